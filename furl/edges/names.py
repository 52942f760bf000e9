"""Node names, kept as the bytes that were typed, and the dense ids that stand for them."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from furl.edges.batch import Batch
from furl.edges.cells import PADDING
from furl.errors import InputError
from furl.runtime.hashing import mix
from furl.runtime.jit import Array, inline, kernel, prefetch, signed, word_at

MAX_NODES = 2**31 - 1
# A name this short is its own key in the table, and is found with one trip to memory.
_INLINE_BYTES = 12
_MAX_LOAD = 0.7
# Most files number their nodes. A name of up to seven digits indexes an array, with no hashing.
NUMBERED_NAMES = 10**7
# Names are keyed, prefetched and looked up this many at a time, to keep the keys in the L1 cache.
_STRIDE = 128
_RESTORED_AT_ONCE = 1 << 17
_ID_BITS = np.uint64(0xFFFFFFFF)


class _Store(NamedTuple):
    slots: Array  # open addressing; a row is a 96-bit key and a 32-bit id
    numbered: Array  # id + 1
    text: Array
    offsets: Array


class NameTable:
    """Gives each name an id, in order of first appearance."""

    def __init__(self) -> None:
        self._store = _Store(
            np.zeros((1024, 2), np.uint64),
            np.zeros(NUMBERED_NAMES, np.uint32),
            np.empty(1024, np.uint8),
            np.zeros(1024, np.int64),
        )
        self._count = self._hashed = 0

    def __len__(self) -> int:
        return self._count

    @property
    def text_bytes(self) -> int:
        """The names' total length."""
        return int(self._store.offsets[self._count])

    def edges(self, batch: Batch) -> tuple[Array, Array]:
        """Two ids and any repeats for each record that is no self-loop, and which those are."""
        keep = np.empty(batch.size, np.bool_)
        loops = _mark_loops(batch.text, batch.spans, keep)
        spans = batch.spans.reshape(-1, 4)[keep].reshape(-1, 2) if loops else batch.spans
        rows = self.ids(batch.text, spans).reshape(-1, 2)
        return rows if batch.repeats is None else np.column_stack([rows, batch.repeats[keep]]), keep

    def names(self) -> pa.LargeStringArray:
        """The names so far, by id."""
        offsets = pa.py_buffer(self._store.offsets[: self._count + 1])
        text = pa.py_buffer(self._store.text[: self.text_bytes])
        return pa.LargeStringArray.from_buffers(self._count, offsets, text)

    @classmethod
    def restore(cls, text: Array, offsets: Array) -> "NameTable":
        """Rebuild the table whose ``names()`` had these two buffers."""
        table = cls()
        for start in range(0, len(offsets) - 1, _RESTORED_AT_ONCE):
            own = offsets[start : start + _RESTORED_AT_ONCE + 1]
            spans = np.column_stack([own[:-1], own[1:]]) - own[0]
            table.ids(np.pad(text[own[0] : own[-1]], (0, PADDING)), spans)
        return table

    def ids(self, text: Array, spans: Array) -> Array:
        """Each name's id, new or known."""
        ids = np.empty(len(spans), np.uint32)
        self._reserve(len(spans), self.text_bytes + len(text) + PADDING)
        keys = np.empty((_STRIDE, 3), np.uint64)
        self._count, hashed = _intern(self._store, self._count, text, spans, keys, ids)
        self._hashed += hashed
        return ids

    def _reserve(self, more: int, text_bytes: int) -> None:
        names, hashed = self._count + more, self._hashed + more
        if names > MAX_NODES:
            raise InputError(f"The graph has more than {MAX_NODES:,} nodes, the most supported.")
        slots, numbered, text, offsets = self._store
        if hashed > _MAX_LOAD * len(slots):
            slots = np.zeros((1 << int(hashed / _MAX_LOAD).bit_length(), 2), np.uint64)
            _rehash(self._store.slots, slots)
        self._store = _Store(
            slots,
            numbered,
            _grown(text, self.text_bytes, text_bytes),
            _grown(offsets, self._count + 1, names + 1),
        )


def name_buffers(names: pa.LargeStringArray) -> tuple[Array, Array]:
    """The text and the offsets of a table's names."""
    _, offsets, text = names.buffers()
    return np.frombuffer(text, np.uint8), np.frombuffer(
        offsets, np.int64, len(names) + 1, 8 * names.offset
    )


def name_hashes(names: pa.LargeStringArray) -> Array:
    """32 random bits a node that depend on its name alone, not on the order of the file."""
    hashes = np.empty(len(names), np.uint32)
    _hash_names(*name_buffers(names), hashes)
    return hashes


@kernel
def _hash_names(text: Array, offsets: Array, hashes: Array) -> None:
    for node in range(len(hashes)):
        digest = np.uint64(0xCBF29CE484222325)  # FNV-1a, then mixed
        for place in range(offsets[node], offsets[node + 1]):
            digest = (digest ^ np.uint64(text[place])) * np.uint64(0x100000001B3)
        hashes[node] = mix(digest) >> np.uint64(32)


def _grown(array: Array, used: int, needed: int) -> Array:
    if needed <= len(array):
        return array
    larger = np.empty(2 * needed, array.dtype)  # pages cost nothing until they are written
    larger[:used] = array[:used]
    return larger


@inline
def _first_bytes(text: Array, start: int, length: int) -> np.uint64:
    """Up to eight bytes as a word, zero-padded."""
    mask = ~np.uint64(0) if length >= 8 else (np.uint64(1) << np.uint64(8 * length)) - np.uint64(1)
    return word_at(text, start) & mask


@inline
def same_text(left: Array, left_start: int, right: Array, right_start: int, length: int) -> bool:
    """Whether two padded buffers hold the same bytes from the given places on."""
    done = 0
    while done < length:
        word = _first_bytes(left, left_start + done, length - done)
        if word != _first_bytes(right, right_start + done, length - done):
            return False
        done += 8
    return True


@kernel
def _mark_loops(text: Array, spans: Array, keep: Array) -> int:
    loops = 0
    for record in range(len(keep)):
        source, target = spans[2 * record, 0], spans[2 * record + 1, 0]
        length = spans[2 * record, 1] - source
        differ = (length != spans[2 * record + 1, 1] - target) | (
            _first_bytes(text, source, length) != _first_bytes(text, target, length)
        )
        keep[record] = differ or not same_text(text, source, text, target, length)
        loops += not keep[record]
    return loops


@inline
def _key(text: Array, start: int, length: int) -> tuple[np.uint64, np.uint64]:
    """A short name's own bytes, or a long name's hash and length. The latter starts with 0."""
    if length <= _INLINE_BYTES and text[start] != 0 and text[start + length - 1] != 0:
        tail = _first_bytes(text, start + 8, max(length - 8, 0))
        return _first_bytes(text, start, length), tail << np.uint64(32)
    digest = np.uint64(0)
    for done in range(0, length, 8):
        digest = mix(digest ^ _first_bytes(text, start + done, length - done))
    return (digest | np.uint64(1)) << np.uint64(8), np.uint64(length) << np.uint64(32)


@inline
def _home(slots: Array, head: np.uint64, tail: np.uint64) -> np.uint64:
    return mix(head ^ mix(tail)) & np.uint64(len(slots) - 1)


@inline
def _is_hashed(head: np.uint64) -> bool:
    return bool(head & np.uint64(0xFF) == 0)


@inline
def _number(text: Array, start: int, length: int) -> int:
    """The value of a name of up to seven digits, with no leading zero, or else -1."""
    if not 0 < length < 8:
        return -1
    digits = (word_at(text, start) ^ np.uint64(0x3030303030303030)) << np.uint64(64 - 8 * length)
    others = (digits | (digits + np.uint64(0x0606060606060606))) & np.uint64(0xF0F0F0F0F0F0F0F0)
    if (others != 0) | ((text[start] == 0x30) & (length > 1)):
        return -1
    # Join neighbouring digits, then pairs, then fours.
    digits = (digits * np.uint64(10) + (digits >> np.uint64(8))) & np.uint64(0x00FF00FF00FF00FF)
    digits = (digits * np.uint64(100) + (digits >> np.uint64(16))) & np.uint64(0x0000FFFF0000FFFF)
    return signed((digits * np.uint64(10000) + (digits >> np.uint64(32))) & _ID_BITS)


@inline
def _append(store: _Store, count: int, text: Array, start: int, length: int) -> None:
    end = store.offsets[count]
    for done in range(length):
        store.text[np.uint64(end + done)] = text[np.uint64(start + done)]
    store.offsets[count + 1] = end + length


@kernel
def _intern(
    store: _Store, count: int, text: Array, spans: Array, keys: Array, ids: Array
) -> tuple[int, int]:
    """Returns the new number of names, and how many were added to the hash table."""
    slots, numbered, stored, offsets = store
    mask, hashed = np.uint64(len(slots) - 1), 0
    for base in range(0, len(spans), _STRIDE):
        strip, long_names = spans[base : base + _STRIDE], False
        for i in range(len(strip)):
            start, length = strip[i, 0], strip[i, 1] - strip[i, 0]
            number = _number(text, start, length)
            if number >= 0:
                keys[i, 0], keys[i, 2] = 0, number
                prefetch(numbered, number)
            else:
                head, tail = _key(text, start, length)
                keys[i, 0], keys[i, 1], keys[i, 2] = head, tail, _home(slots, head, tail)
                prefetch(slots, keys[i, 2])
                long_names |= _is_hashed(head)
        for i in range(len(strip) * long_names):
            if keys[i, 0]:
                prefetch(stored, offsets[slots[keys[i, 2], 1] & _ID_BITS])
        for i in range(len(strip)):
            head, tail, slot = keys[i, 0], keys[i, 1], keys[i, 2]
            start, length = strip[i, 0], strip[i, 1] - strip[i, 0]
            if head == 0:
                if numbered[slot] == 0:
                    _append(store, count, text, start, length)
                    count += 1
                    numbered[slot] = count
                ids[base + i] = numbered[slot] - 1
                continue
            while slots[slot, 0] != 0:
                if (slots[slot, 0] == head) & (slots[slot, 1] & ~_ID_BITS == tail) and (
                    not _is_hashed(head)
                    or same_text(text, start, stored, offsets[slots[slot, 1] & _ID_BITS], length)
                ):
                    break
                slot = (slot + np.uint64(1)) & mask
            else:
                slots[slot, 0], slots[slot, 1] = head, tail | np.uint64(count)
                _append(store, count, text, start, length)
                count += 1
                hashed += 1
            ids[base + i] = slots[slot, 1] & _ID_BITS
    return count, hashed


@kernel
def _rehash(old: Array, new: Array) -> None:
    for row in range(len(old)):
        if old[row, 0] != 0:
            slot = _home(new, old[row, 0], old[row, 1] & ~_ID_BITS)
            while new[slot, 0] != 0:
                slot = (slot + np.uint64(1)) & np.uint64(len(new) - 1)
            new[slot, 0], new[slot, 1] = old[row, 0], old[row, 1]
