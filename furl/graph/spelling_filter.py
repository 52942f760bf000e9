"""Rule out, by a hash, the cells that spell none of some names.

Most cells are *simple*: short ASCII with no space, point, colon, comma, plus or leading backslash.
Such a cell differs from its plain form in case at most, so it is hashed eight bytes at a time. Any
other gets the slower loose hash. The table holds both hashes of each name.
"""

import numpy as np

from furl.graph.cells import Cells
from furl.graph.loose_hash import MIN_HEX_ID_BYTES, NEEDS_PYTHON, loose_hash
from furl.graph.names import first_bytes
from furl.runtime.hashing import mix
from furl.runtime.jit import Array, inline, kernel

# With this many, nearly every cell that is no name is ruled out by its first slot, which is empty.
_SLOTS_PER_NAME = 16
# The lowest and the highest bit of each byte of a word, and the bit that sets ASCII's case.
_LOW_BITS, _HIGH_BITS = np.uint64(0x0101010101010101), np.uint64(0x8080808080808080)
_CASE_BITS = np.uint64(0x2020202020202020)
# Control characters, the space, the plus and the comma all come before the dash in ASCII.
_DASH, _DOT, _COLON, _BACKSLASH = b"-.:\\"


class SpellingFilter:
    """A hash table of names' 16-bit fingerprints, with linear probing. 0 marks an empty slot."""

    def __init__(self, names: list[str], *, exact: bool) -> None:
        self._exact = exact
        self._slots = np.zeros(1 << (_SLOTS_PER_NAME * len(names)).bit_length(), np.uint16)
        _insert(*Cells.of(names), self._slots)

    def may_contain(self, cells: Cells) -> Array:
        """Mark every cell that is a name or, unless exact, has one as its plain form.

        A few others are marked too, and unless exact so is every cell that is not ASCII.
        """
        candidates = np.empty(len(cells.spans), np.bool_)
        _mark_candidates(*cells, self._slots, self._exact, candidates)
        return candidates


@inline
def _has_byte_below(word: np.uint64, limit: int) -> np.uint64:
    """Set the high bit of a word's first byte that is less than ``limit``, and of none before."""
    return (word - _LOW_BITS * np.uint64(limit)) & ~word & _HIGH_BITS


@inline
def _word_hash(text: Array, start: int, stop: int) -> tuple[np.uint64, bool]:
    """Hash a cell whatever its ASCII case, and tell whether it is simple."""
    digest = odd_bytes = np.uint64(0)
    for at in range(start, stop, 8):
        word = first_bytes(text, at, stop - at)
        in_cell = ~np.uint64(0) >> np.uint64(8 * max(at + 8 - stop, 0))
        dots = _has_byte_below(word ^ (_LOW_BITS * np.uint64(_DOT)), 1)
        colons = _has_byte_below(word ^ (_LOW_BITS * np.uint64(_COLON)), 1)
        not_printable = (word | (word + _LOW_BITS)) & _HIGH_BITS
        odd_bytes |= (_has_byte_below(word, _DASH) | dots | colons | not_printable) & in_cell
        digest = mix(digest ^ (word | _CASE_BITS))
    is_short = stop - start < MIN_HEX_ID_BYTES
    return digest, bool(odd_bytes == 0) and is_short and text[start] != _BACKSLASH


@inline
def _find_slot(slots: Array, digest: np.uint64) -> tuple[np.uint64, np.uint16]:
    """Find the slot that has a hash's fingerprint, or else an empty one. Returns both."""
    mask = np.uint64(len(slots) - 1)
    fingerprint = np.uint16((digest >> np.uint64(48)) | np.uint64(1))
    slot = digest & mask
    while slots[slot] != 0 and slots[slot] != fingerprint:
        slot = (slot + np.uint64(1)) & mask
    return slot, fingerprint


@kernel
def _insert(text: Array, spans: Array, slots: Array) -> None:
    for name in range(len(spans)):
        start, stop = spans[name, 0], spans[name, 1]
        for digest in (_word_hash(text, start, stop)[0], loose_hash(text, start, stop)[0]):
            slot, fingerprint = _find_slot(slots, digest)
            slots[slot] = fingerprint


@kernel
def _mark_candidates(
    text: Array, spans: Array, slots: Array, exact: bool, candidates: Array
) -> None:
    for cell in range(len(spans)):
        start, stop = spans[cell, 0], spans[cell, 1]
        digest, is_simple = _word_hash(text, start, stop)
        traits = 0
        if not (is_simple or exact):
            digest, traits = loose_hash(text, start, stop)
        slot, _ = _find_slot(slots, digest)
        candidates[cell] = slots[slot] != 0 or traits & NEEDS_PYTHON != 0
