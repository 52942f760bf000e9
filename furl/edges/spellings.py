"""Find the names that are spellings of one node, such as 12 and 12.0, and those that are blanks.

This is done once, on the table of names, and costs little if all are plain. A kernel gives each
name a loose hash, which all spellings of one node share. Only names whose loose hashes collide are
then compared in Python, by their ``plain_form``.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice

import numpy as np
import pyarrow as pa

from furl.edges.blanks import BLANKS, is_a_name
from furl.edges.cells import Cells
from furl.edges.names import name_buffers
from furl.runtime.hashing import mix
from furl.runtime.jit import Array, inline, kernel

NO_NODE = 2**32 - 1  # in place of the id of a name that is not a node

# A name's traits, as bits that the kernel sets:
_NOT_PLAIN = 1  # it has something that the loose hash ignores, such as padding or a capital
NEEDS_PYTHON = 2  # the kernel cannot normalise it: it is not printable ASCII, or has an exponent
_MAY_BE_BLANK = 4  # it is as short as a blank, has at most one digit, and is not just that digit
_HAS_SEPARATOR = 8  # it has a comma, semicolon or pipe, so it may be a list of names

_MAX_BLANK_BYTES = max(map(len, BLANKS))
# As long as a UUID's digits. From this length on, an id's 0x and dashes are ignored.
MIN_HEX_ID_BYTES = 32
# Names are decoded to Python strings about this many at a time, which bounds their memory.
_CHUNK_NAMES = 1 << 16
# This many names are enough to judge what a table's names look like.
_SAMPLE_NAMES = 2000

_SPACE = ord(" ")
_DOT = ord(".")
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

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u202a\u202c\u2060\xad"))
_WHOLE_NUMBER = re.compile(r"(-?\d+)(?:\.0*|,00?)")
_SCIENTIFIC = re.compile(r"-?\d(?:[.,]\d+[eE]\+?|[eE]\+)\d\d?")
_HEX = re.compile(r"(?:0x)?([0-9a-f-]{32,})|0x[0-9a-f]+|(?:[0-9a-f]{0,4}:){2,7}[0-9a-f]{0,4}")
_POSTGRESQL_HEX = re.compile(r"^\\x")
_E_MAIL = re.compile(r"[^@\s]+@[^@\s]+\.[^@\s]+")


def plain_form(name: str) -> str:
    """Normalise a name, so that all spellings of one node give the same text.

    >>> [plain_form(name) for name in ("12.0", "1e+05", "007", "Ann\\xa0Lee ", "Ann@X.org")]
    ['12', '100000', '007', 'Ann Lee', 'ann@x.org']
    """
    if not name.isascii():
        name = unicodedata.normalize("NFC", name.translate(_INVISIBLE))
    name = re.sub(r"\r\n|[^\S ]", " ", name).strip()
    if whole := _WHOLE_NUMBER.fullmatch(name):
        return whole[1]
    if _SCIENTIFIC.fullmatch(name) and (number := Decimal(name.replace(",", "."))) == int(number):
        return str(int(number))
    if digits := _HEX.fullmatch(_POSTGRESQL_HEX.sub("0x", name.lower())):
        return digits[1].replace("-", "") if digits[1] else digits[0]
    return name.lower() if _E_MAIL.fullmatch(name) else name


def spelling_hashes(names: pa.LargeStringArray) -> Array:
    """Hash some names so that all spellings of one node agree. A few other names agree too."""
    hashes, traits = _hashes_and_traits(*name_buffers(names))
    for ids, texts in _in_chunks(names, np.flatnonzero(traits & NEEDS_PYTHON)):
        hashes[ids] = _loose_hashes([plain_form(text).casefold() for text in texts])
    return hashes


@dataclass(frozen=True)
class Variants:
    """How many names are a variant of another name, with one such pair to show."""

    count: int = 0
    example: tuple[str, ...] = ()

    def plus(self, count: int, example: Sequence[str]) -> "Variants":
        """Return these with ``count`` more. The first example stays."""
        return Variants(self.count + count, self.example or tuple(example))


@dataclass(frozen=True)
class Spellings:
    """Which names of a table are one node, which are blanks, and which look suspect."""

    # For each id, the id of the spelling that stands for it, or NO_NODE for a blank.
    # None if every name is a node by itself.
    canonical_ids: Array | None = None
    merged: Variants = Variants()  # other spellings of a node
    case_variants: Variants = Variants()  # differ only in case, and stay separate nodes
    blanks: tuple[str, ...] = ()  # marks for a missing value, which are no nodes
    marks_kept: tuple[str, ...] = ()  # such marks that stay nodes, as other names look like them
    list_example: str = ""  # a name that looks like a list of other names
    rounded_id: str = ""  # an id that has lost digits to a spreadsheet or a float

    @classmethod
    def of(cls, names: pa.LargeStringArray) -> "Spellings":
        """Examine a table of names."""
        hashes, traits = _hashes_and_traits(*name_buffers(names))
        if not traits.any():
            return cls()
        rounded_id = ""
        for ids, texts in _in_chunks(names, np.flatnonzero(traits & NEEDS_PYTHON)):
            hashes[ids] = _loose_hashes([plain_form(text).casefold() for text in texts])
            rounded_id = rounded_id or next(filter(_is_rounded, texts), "")
        sample = _sample_without_blanks(names)
        if 2 * sum(plain_form(name).isdecimal() for name in sample) < len(sample):
            rounded_id = ""  # where most names are words, 1e+20 is one more word

        same, merged, case_variants = None, Variants(), Variants()
        if (traits & (_NOT_PLAIN | NEEDS_PYTHON)).any():
            same, merged, case_variants = _merge_spellings(names, hashes)

        short_names = np.flatnonzero(traits & _MAY_BE_BLANK)
        marks = short_names[np.isin(hashes[short_names], _loose_hashes(["", *BLANKS]))]
        blanks, marks_kept = _classify_marks(names, marks, sample)
        if blanks:
            if same is None:
                same = np.arange(len(names), dtype=np.uint32)
            same[list(blanks)] = NO_NODE

        with_separators = _texts(names, np.flatnonzero(traits & _HAS_SEPARATOR)[:_SAMPLE_NAMES])
        return cls(
            canonical_ids=same,
            merged=merged,
            case_variants=case_variants,
            blanks=tuple(blanks.values()),
            marks_kept=tuple(marks_kept),
            list_example=_list_example(with_separators, hashes),
            rounded_id=rounded_id,
        )


def _sample_without_blanks(names: pa.LargeStringArray) -> list[str]:
    """Take evenly spaced names, to tell what the table's names look like."""
    ids = np.unique(np.linspace(0, len(names) - 1, _SAMPLE_NAMES).astype(np.int64))
    return [name for name in _texts(names, ids) if name.strip() not in BLANKS]


def _merge_spellings(
    names: pa.LargeStringArray, hashes: Array
) -> tuple[Array | None, Variants, Variants]:
    """Return ``canonical_ids``, ``merged`` and ``case_variants``, as ``Spellings`` has them.

    A node's plain form stands for it if that is among its spellings, and otherwise the first does.
    """
    same = None
    merged = case_variants = Variants()
    for ids in _colliding_ids(hashes):
        by_plain_form: defaultdict[str, dict[str, int]] = defaultdict(dict)
        for node, name in zip(ids.tolist(), _texts(names, ids), strict=True):
            by_plain_form[plain_form(name)][name] = node
        by_folded_case: dict[str, str] = {}
        for plain, id_of in by_plain_form.items():
            if len(id_of) > 1:
                if same is None:
                    same = np.arange(len(names), dtype=np.uint32)
                same[list(id_of.values())] = id_of.get(plain, min(id_of.values()))
                merged = merged.plus(len(id_of) - 1, list(id_of)[:2])
            first = by_folded_case.setdefault(plain.casefold(), plain)
            if first != plain:
                case_variants = case_variants.plus(1, (first, plain))
    return same, merged, case_variants


def _colliding_ids(hashes: Array) -> Iterator[Array]:
    """Yield the ids that share their hash with another, in parts. Equal hashes share a part."""
    ordered = np.sort(hashes)
    shared = np.unique(ordered[1:][ordered[1:] == ordered[:-1]])
    del ordered
    if not len(shared):
        return
    colliding = np.flatnonzero(
        shared[np.searchsorted(shared, hashes).clip(max=len(shared) - 1)] == hashes
    )
    parts = hashes[colliding] % np.uint64(1 + len(colliding) // _CHUNK_NAMES)
    for part in np.unique(parts):
        yield colliding[parts == part]


def _classify_marks(
    names: pa.LargeStringArray, ids: Array, sample: list[str]
) -> tuple[dict[int, str], list[str]]:
    """Split marks for a missing value into blanks, by id, and those that are names after all."""
    blanks, kept = {}, []
    for node, name in zip(ids.tolist(), _texts(names, ids), strict=True):
        mark = plain_form(name)
        if mark in BLANKS and is_a_name(mark, sample):
            kept.append(name)
        elif mark in BLANKS or not mark:
            blanks[node] = name
    return blanks, kept


def _list_example(with_separators: list[str], hashes: Array) -> str:
    """Return a name that is a list of other names, if a fifth of those with a separator are.

    The reader decides from the first rows whether to split cells, so it misses later lists.
    """
    split_names = [
        [piece for piece in re.split(r"\s*[;|,]\s*", name) if piece] for name in with_separators
    ]
    wanted = _loose_hashes([piece for pieces in split_names for piece in pieces])
    is_node = iter(np.isin(wanted, hashes[np.isin(hashes, wanted)]).tolist())
    lists = []
    for name, pieces in zip(with_separators, split_names, strict=True):
        nodes = sum(islice(is_node, len(pieces)))
        if nodes == len(pieces) > 1 and not _WHOLE_NUMBER.fullmatch(name):
            lists.append(name)
    return lists[0] if lists and 5 * len(lists) >= len(with_separators) else ""


def suspect_name(names: pa.LargeStringArray) -> str:
    """Return a name that may be a blank or another's spelling, or "" if none seems to be.

    This is for a caller that sees only some of the names, and so cannot use ``Spellings``.
    """
    _, traits = _hashes_and_traits(*name_buffers(names))
    texts = _texts(names, np.flatnonzero(traits & ~np.uint8(_HAS_SEPARATOR))[:_SAMPLE_NAMES])
    return next((name for name in texts if name in BLANKS or plain_form(name) != name), "")


def _is_rounded(name: str) -> bool:
    """Tell whether a name is a long id in scientific notation that has lost digits.

    Spreadsheets show six digits of an id of twelve or more, and a float holds fifteen.
    """
    if not _SCIENTIFIC.fullmatch(name):
        return False
    number = Decimal(name.replace(",", ".")).normalize()
    length = number.adjusted() + 1
    significant_digits = len(number.as_tuple().digits)
    return length > 15 or (length >= 12 and significant_digits <= 6)


def _texts(names: pa.LargeStringArray, ids: Array) -> list[str]:
    """Decode the names of some ids."""
    text, offsets = name_buffers(names)
    return Cells(text, np.column_stack([offsets[ids], offsets[ids + 1]])).strings()


def _in_chunks(names: pa.LargeStringArray, ids: Array) -> Iterator[tuple[Array, list[str]]]:
    for start in range(0, len(ids), _CHUNK_NAMES):
        yield ids[start : start + _CHUNK_NAMES], _texts(names, ids[start : start + _CHUNK_NAMES])


def _loose_hashes(names: list[str]) -> Array:
    text, spans = Cells.of(names)
    return _hashes_and_traits(text, np.append(0, spans[:, 1]))[0]


def _hashes_and_traits(text: Array, offsets: Array) -> tuple[Array, Array]:
    hashes = np.empty(len(offsets) - 1, np.uint64)
    traits = np.empty(len(offsets) - 1, np.uint8)
    # numba compiles once for writable arrays and once for read-only ones, so make all read-only.
    text, offsets = (np.broadcast_to(array, array.shape) for array in (text, offsets))
    _hash_loosely(text, offsets, hashes, traits)
    return hashes, traits


@inline
def _is_digit(byte: int) -> bool:
    return bool(np.uint8(byte - _ZERO) < 10)


@inline
def loose_hash(text: Array, start: int, stop: int) -> tuple[np.uint64, int]:
    """Give a name a hash that ignores what spellings differ in, and its traits.

    That is ASCII case, padding, a fraction of zeros, a long hex id's 0x and dashes, and the
    backslash that PostgreSQL writes in place of that 0.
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
    may_be_hex_id = stop - start >= MIN_HEX_ID_BYTES
    has_x = stop - start > 2 and text[start + 1] | _LOWER_CASE_BIT == _LOWER_X
    if may_be_hex_id and has_x and text[start] in (_ZERO, _BACKSLASH):
        start += 2
    trait = 0
    if stop - start != typed_length:
        trait |= _NOT_PLAIN
    digest = np.uint64(0xCBF29CE484222325)  # FNV-1a, then mixed
    digits = 0
    for place in range(start, stop):
        byte = text[place]
        if byte == _BACKSLASH:
            trait |= _NOT_PLAIN
            byte = np.uint8(_ZERO)
        elif _is_digit(byte):
            digits += 1
        elif np.uint8(byte - _UPPER_A) < 26 or (may_be_hex_id and byte == _DASH):
            trait |= _NOT_PLAIN
            if byte == _DASH:
                continue
            byte += np.uint8(_LOWER_CASE_BIT)
        elif byte in (_SEMICOLON, _PIPE, _COMMA):
            trait |= _HAS_SEPARATOR
        is_exponent = (
            byte == _LOWER_E
            and digits > 0
            and place + 1 < stop
            and (text[start + 1] in (_DOT, _COMMA) or text[place + 1] == _PLUS)
        )
        if is_exponent or byte < _SPACE or byte > _LAST_PRINTABLE:
            trait |= NEEDS_PYTHON
        digest = (digest ^ np.uint64(byte)) * np.uint64(0x100000001B3)
    if digits < 2 and stop - start <= _MAX_BLANK_BYTES and digits < max(stop - start, 1):
        trait |= _MAY_BE_BLANK
    return mix(digest), trait


@kernel
def _hash_loosely(text: Array, offsets: Array, hashes: Array, traits: Array) -> None:
    for node in range(len(hashes)):
        hashes[node], traits[node] = loose_hash(text, offsets[node], offsets[node + 1])
