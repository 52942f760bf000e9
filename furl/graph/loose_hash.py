"""A hash on which all spellings of a name agree, and the traits that call for a closer look."""

import numpy as np

from furl.graph.blanks import BLANKS
from furl.runtime.hashing import mix
from furl.runtime.jit import Array, inline, kernel

# A name's traits, as bits that the kernel sets:
NOT_PLAIN = 1  # it has something that the loose hash ignores, such as padding or a capital
NEEDS_PYTHON = 2  # it is not printable ASCII, has an exponent, or is IPv6 that ends in IPv4
MAY_BE_BLANK = 4  # it is as short as a blank, has at most one digit, and is not just that digit
HAS_SEPARATOR = 8  # it has a comma, semicolon or pipe, so it may be a list of names
MAY_HAVE_FRACTION = 16  # it is digits around one point or comma, and does not end in just zeros

_MAX_BLANK_BYTES = max(map(len, BLANKS))
# As long as a UUID's digits. From this length on, an id's 0x and dashes are ignored.
MIN_HEX_ID_BYTES = 32
# An IPv6 address with no :: has at least this many colons. A MAC address has five.
_MIN_IPV6_COLONS = 6

_SPACE = ord(" ")
_DOT = ord(".")
_COLON = ord(":")
_COMMA = ord(",")
_SEMICOLON = ord(";")
_PIPE = ord("|")
_PLUS = ord("+")
_DASH = ord("-")
_ZERO = ord("0")
_UPPER_A = ord("A")
_BACKSLASH = ord("\\")
_LOWER_E = ord("e")
_LOWER_X = ord("x")
_LAST_PRINTABLE = ord("~")
_LOWER_CASE_BIT = 0x20


def hashes_and_traits(text: Array, offsets: Array, two_sided: bool = False) -> tuple[Array, Array]:
    """Examine a table of names. If it is ``two_sided``, each one's side is hashed as typed."""
    hashes = np.empty(len(offsets) - 1, np.uint64)
    traits = np.empty(len(offsets) - 1, np.uint8)
    # numba compiles once for writable arrays and once for read-only ones, so make all read-only.
    text, offsets = (np.broadcast_to(array, array.shape) for array in (text, offsets))
    _hash_loosely(text, offsets, two_sided, hashes, traits)
    return hashes, traits


@inline
def _is_digit(byte: int) -> bool:
    return bool(np.uint8(byte - _ZERO) < 10)


@inline
def _may_be_ipv6(text: Array, start: int, stop: int) -> bool:
    colons = 0
    for place in range(start, stop):
        if text[place] == _COLON:
            colons += 1
            if colons == _MIN_IPV6_COLONS or (place > start and text[place - 1] == _COLON):
                return True
        elif not colons and place - start == 4:  # a group has at most four digits
            break
    return False


@inline
def loose_hash(text: Array, start: int, stop: int) -> tuple[np.uint64, int]:
    """Give a name a hash that ignores what spellings differ in, and its traits.

    That is ASCII case, padding, a fraction of zeros, a long hex id's 0x and dashes, the backslash
    that PostgreSQL writes in place of that 0, and the zeros that an IPv6 address may leave out.
    """
    typed_length = stop - start
    while start < stop and text[start] == _SPACE:
        start += 1
    while start < stop and text[stop - 1] == _SPACE:
        stop -= 1
    # Drop a fraction of zeros, as in 12.00.
    end = stop
    while end > start and text[end - 1] == _ZERO:
        end -= 1
    if end > start + 1 and text[end - 1] in (_DOT, _COMMA) and _is_digit(text[end - 2]):
        stop = end - 1
    may_be_ipv6 = _may_be_ipv6(text, start, stop)
    may_be_hex_id = stop - start >= MIN_HEX_ID_BYTES and not may_be_ipv6
    has_x = stop - start > 2 and text[start + 1] | _LOWER_CASE_BIT == _LOWER_X
    if may_be_hex_id and has_x and text[start] in (_ZERO, _BACKSLASH):
        start += 2
    trait = 0
    if stop - start != typed_length or may_be_ipv6:
        trait |= NOT_PLAIN
    digest = np.uint64(0xCBF29CE484222325)  # FNV-1a, then mixed
    digits = points = 0
    starts_group = True
    for place in range(start, stop):
        byte = text[place]
        if may_be_ipv6:
            if starts_group and byte in (_ZERO, _COLON):
                continue
            starts_group = byte == _COLON
        points += byte in (_DOT, _COMMA)
        if byte == _BACKSLASH:
            trait |= NOT_PLAIN
            byte = np.uint8(_ZERO)
        elif _is_digit(byte):
            digits += 1
        elif np.uint8(byte - _UPPER_A) < 26 or (may_be_hex_id and byte == _DASH):
            trait |= NOT_PLAIN
            if byte == _DASH:
                continue
            byte += np.uint8(_LOWER_CASE_BIT)
        elif byte in (_SEMICOLON, _PIPE, _COMMA):
            trait |= HAS_SEPARATOR
        is_exponent = (
            byte == _LOWER_E
            and digits > 0
            and place + 1 < stop
            and (text[start + 1] in (_DOT, _COMMA) or text[place + 1] == _PLUS)
        )
        if is_exponent or byte < _SPACE or byte > _LAST_PRINTABLE:
            trait |= NEEDS_PYTHON
        digest = (digest ^ np.uint64(byte)) * np.uint64(0x100000001B3)
    if may_be_ipv6 and points:
        trait |= NEEDS_PYTHON
    if points == 1 and digits + 1 + (text[start] == _DASH) == stop - start:
        trait |= MAY_HAVE_FRACTION
    if digits < 2 and stop - start <= _MAX_BLANK_BYTES and digits < max(stop - start, 1):
        trait |= MAY_BE_BLANK
    return mix(digest), trait


@inline
def _side_hash(text: Array, start: int, stop: int) -> tuple[np.uint64, int]:
    """Hash a name up to its first colon, if it has one, and give the place of the rest."""
    digest = np.uint64(0)
    for place in range(start, stop):
        digest = mix(digest ^ np.uint64(text[place]))
        if text[place] == _COLON:
            return digest, place + 1
    return np.uint64(0), start


@kernel
def _hash_loosely(
    text: Array, offsets: Array, two_sided: bool, hashes: Array, traits: Array
) -> None:
    for node in range(len(hashes)):
        start, stop = offsets[node], offsets[node + 1]
        side = np.uint64(0)
        if two_sided:
            side, start = _side_hash(text, start, stop)
        digest, traits[node] = loose_hash(text, start, stop)
        hashes[node] = digest ^ side
