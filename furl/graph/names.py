"""Node names, kept as the bytes that were typed, and the dense ids that stand for them."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from furl.errors import InputError
from furl.graph.batch import Batch
from furl.graph.cells import PADDING
from furl.runtime.hashing import mix
from furl.runtime.jit import Array, inline, kernel, prefetch, signed, word_at

MAX_NODES = 2**31 - 1  # ids are 32 bits, and the upper half is kept for marks and self-loops
# A name this short is stored in its slot of the hash table, and is found with one cache miss.
_MAX_INLINE_BYTES = 12
# The hash table grows beyond this load factor, to keep linear probing short.
_MAX_LOAD = 0.7
# Most files number their nodes. A name of up to seven digits indexes an array, with no hashing.
_MAX_NUMBERED = 10**7
# That array grows with the table, to this many entries a name. A number past its end is hashed.
_NUMBERED_PER_NAME = 64
# Names are keyed, prefetched and looked up this many at a time, to keep the keys in the L1 cache.
_LOOKUP_BATCH = 128
# A table is restored this many names at a time, which bounds the temporary copies.
_RESTORE_BATCH = 1 << 17
_ID_BITS = np.uint64(0xFFFFFFFF)  # the part of a slot's second word that is the id


class _Store(NamedTuple):
    """The arrays of a ``NameTable``."""

    slots: Array  # a hash table with linear probing; a row is a 96-bit key and a 32-bit id
    numbered: Array  # by a numeric name's value: its id + 1, or 0 if it has not occurred
    text: Array  # all names, in order of id
    offsets: Array  # where each starts in ``text``


class NameTable:
    """An interning table, which gives each name an id in order of first appearance."""

    def __init__(self) -> None:
        self._store = _Store(
            slots=np.zeros((1024, 2), np.uint64),
            numbered=np.zeros(0, np.uint32),
            text=np.empty(1024, np.uint8),
            offsets=np.zeros(1024, np.int64),
        )
        self._count = 0
        self._used_slots = 0

    def __len__(self) -> int:
        return self._count

    @property
    def text_bytes(self) -> int:
        """The names' total length."""
        return int(self._store.offsets[self._count])

    def edges(self, batch: Batch) -> tuple[Array, Array]:
        """Convert a batch's records to edges, leaving out self-loops.

        Returns the edges, as two ids and any number of repeats, and a mask of the records kept.
        """
        is_edge = np.empty(batch.size, np.bool_)
        loops = _mark_loops(batch.ends.text, batch.ends.spans, is_edge)
        spans = (
            batch.ends.spans.reshape(-1, 4)[is_edge].reshape(-1, 2) if loops else batch.ends.spans
        )
        rows = self.ids(batch.ends.text, spans).reshape(-1, 2)
        if batch.repeats is not None:
            rows = np.column_stack([rows, batch.repeats[is_edge]])
        return rows, is_edge

    def names(self) -> pa.LargeStringArray:
        """Return the names so far, by id, without a copy."""
        offsets = pa.py_buffer(self._store.offsets[: self._count + 1])
        text = pa.py_buffer(self._store.text[: self.text_bytes])
        return pa.LargeStringArray.from_buffers(self._count, offsets, text)

    @classmethod
    def restore(cls, text: Array, offsets: Array) -> "NameTable":
        """Rebuild the table whose ``names()`` had these two buffers."""
        table = cls()
        for start in range(0, len(offsets) - 1, _RESTORE_BATCH):
            bounds = offsets[start : start + _RESTORE_BATCH + 1]
            spans = np.column_stack([bounds[:-1], bounds[1:]]) - bounds[0]
            table.ids(np.pad(text[bounds[0] : bounds[-1]], (0, PADDING)), spans)
        return table

    def ids(self, text: Array, spans: Array) -> Array:
        """Return the id of the name at each span of ``text``, adding those that are new."""
        ids = np.empty(len(spans), np.uint32)
        self._reserve(len(spans), self.text_bytes + len(text) + PADDING)
        keys = np.empty((_LOOKUP_BATCH, 3), np.uint64)
        self._count, hashed = _intern(self._store, self._count, text, spans, keys, ids)
        self._used_slots += hashed
        return ids

    def _reserve(self, more: int, text_bytes: int) -> None:
        """Make room for ``more`` new names, and for ``text_bytes`` of text in all."""
        names = self._count + more
        hashed = self._used_slots + more
        if names > MAX_NODES:
            raise InputError(f"The graph has more than {MAX_NODES:,} nodes, the most supported.")
        slots, numbered, text, offsets = self._store
        if hashed > _MAX_LOAD * len(slots):
            slots = np.zeros((1 << int(hashed / _MAX_LOAD).bit_length(), 2), np.uint64)
            _rehash(self._store.slots, slots)
        if len(numbered) < min(_NUMBERED_PER_NAME * self._count // 2, _MAX_NUMBERED):
            numbered = np.zeros(min(_NUMBERED_PER_NAME * self._count, _MAX_NUMBERED), np.uint32)
            _index_numbers(text, offsets[: self._count + 1], numbered)
        self._store = _Store(
            slots=slots,
            numbered=numbered,
            text=_grown(text, used=self.text_bytes, needed=text_bytes),
            offsets=_grown(offsets, used=self._count + 1, needed=names + 1),
        )


def name_buffers(names: pa.LargeStringArray) -> tuple[Array, Array]:
    """View an array of names as its text, and the offset at which each name starts."""
    _, offsets, text = names.buffers()
    return (
        np.frombuffer(text, np.uint8),
        np.frombuffer(offsets, np.int64, count=len(names) + 1, offset=8 * names.offset),
    )


def name_hashes(names: pa.LargeStringArray) -> Array:
    """Hash each name to 32 bits, which unlike its id do not depend on the order of the file."""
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
    """Return the array if it has ``needed`` items, or else a larger one with its first ``used``."""
    if needed <= len(array):
        return array
    larger = np.empty(2 * needed, array.dtype)  # pages cost nothing until they are written
    larger[:used] = array[:used]
    return larger


@inline
def first_bytes(text: Array, start: int, length: int) -> np.uint64:
    """Read up to eight bytes as a word, padded with zeros."""
    mask = ~np.uint64(0) if length >= 8 else (np.uint64(1) << np.uint64(8 * length)) - np.uint64(1)
    return word_at(text, start) & mask


@inline
def same_text(left: Array, left_start: int, right: Array, right_start: int, length: int) -> bool:
    """Tell whether two padded buffers hold the same ``length`` bytes from the given starts."""
    done = 0
    while done < length:
        word = first_bytes(left, left_start + done, length - done)
        if word != first_bytes(right, right_start + done, length - done):
            return False
        done += 8
    return True


@kernel
def _mark_loops(text: Array, spans: Array, is_edge: Array) -> int:
    """Mark the records whose ends differ, and count the others, which are self-loops."""
    loops = 0
    for record in range(len(is_edge)):
        source, target = spans[2 * record, 0], spans[2 * record + 1, 0]
        length = spans[2 * record, 1] - source
        differ = (length != spans[2 * record + 1, 1] - target) | (
            first_bytes(text, source, length) != first_bytes(text, target, length)
        )
        is_edge[record] = differ or not same_text(text, source, text, target, length)
        loops += not is_edge[record]
    return loops


@inline
def _key(text: Array, start: int, length: int) -> tuple[np.uint64, np.uint64]:
    """Make a name's 96-bit key, as two words, the head and the tail.

    A short name's key is its bytes. A long name's is its hash and length, with 0 for the first byte
    to tell the two apart. The head is never 0, which marks an empty slot.
    """
    if length <= _MAX_INLINE_BYTES and text[start] != 0 and text[start + length - 1] != 0:
        tail = first_bytes(text, start + 8, max(length - 8, 0))
        return first_bytes(text, start, length), tail << np.uint64(32)
    digest = np.uint64(0)
    for done in range(0, length, 8):
        digest = mix(digest ^ first_bytes(text, start + done, length - done))
    return (digest | np.uint64(1)) << np.uint64(8), np.uint64(length) << np.uint64(32)


@inline
def _home_slot(slots: Array, head: np.uint64, tail: np.uint64) -> np.uint64:
    """Return the slot at which probing for a key starts."""
    return mix(head ^ mix(tail)) & np.uint64(len(slots) - 1)


@inline
def _is_hashed(head: np.uint64) -> bool:
    """Tell whether a key is a long name's, so that a match must be checked against the text."""
    return bool(head & np.uint64(0xFF) == 0)


@inline
def _numeric_value(text: Array, start: int, length: int) -> int:
    """Parse a name of up to seven digits with no leading zero. Return -1 for any other name."""
    if not 0 < length < 8:
        return -1
    digits = (word_at(text, start) ^ np.uint64(0x3030303030303030)) << np.uint64(64 - 8 * length)
    # Eight bytes are tested at once: a high nibble is set wherever a byte is not 0 to 9.
    non_digits = (digits | (digits + np.uint64(0x0606060606060606))) & np.uint64(0xF0F0F0F0F0F0F0F0)
    if (non_digits != 0) | ((text[start] == 0x30) & (length > 1)):
        return -1
    # Join neighbouring digits, then pairs, then fours.
    digits = (digits * np.uint64(10) + (digits >> np.uint64(8))) & np.uint64(0x00FF00FF00FF00FF)
    digits = (digits * np.uint64(100) + (digits >> np.uint64(16))) & np.uint64(0x0000FFFF0000FFFF)
    return signed((digits * np.uint64(10000) + (digits >> np.uint64(32))) & _ID_BITS)


@inline
def _append(store: _Store, count: int, text: Array, start: int, length: int) -> None:
    """Store a new name's text under the id ``count``."""
    end = store.offsets[count]
    for done in range(length):
        store.text[np.uint64(end + done)] = text[np.uint64(start + done)]
    store.offsets[count + 1] = end + length


@kernel
def _intern(
    store: _Store, count: int, text: Array, spans: Array, keys: Array, ids: Array
) -> tuple[int, int]:
    """Write each name's id to ``ids``, adding new names to a store that has ``count``.

    Returns the new number of names, and how many were added to the hash table. A row of the scratch
    array ``keys`` is (head, tail, home slot), or (0, unused, value) for a numeric name.
    """
    slots, numbered, stored, offsets = store
    mask = np.uint64(len(slots) - 1)
    hashed = 0
    for base in range(0, len(spans), _LOOKUP_BATCH):
        batch = spans[base : base + _LOOKUP_BATCH]
        long_names = False
        # First make each name's key, and prefetch its slot.
        for i in range(len(batch)):
            start, length = batch[i, 0], batch[i, 1] - batch[i, 0]
            number = _numeric_value(text, start, length)
            if 0 <= number < len(numbered):
                keys[i, 0], keys[i, 2] = 0, number
                prefetch(numbered, number)
            else:
                head, tail = _key(text, start, length)
                keys[i, 0], keys[i, 1], keys[i, 2] = head, tail, _home_slot(slots, head, tail)
                prefetch(slots, keys[i, 2])
                long_names |= _is_hashed(head)
        if long_names:  # these are compared with the stored text, so prefetch that too
            for i in range(len(batch)):
                if keys[i, 0]:
                    prefetch(stored, offsets[slots[keys[i, 2], 1] & _ID_BITS])
        # Then look each name up, and add it if it is new.
        for i in range(len(batch)):
            head, tail, slot = keys[i, 0], keys[i, 1], keys[i, 2]
            start, length = batch[i, 0], batch[i, 1] - batch[i, 0]
            if head == 0:  # a numeric name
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
def _index_numbers(text: Array, offsets: Array, numbered: Array) -> None:
    """Enter the stored names that are numbers in a new array, as far as it reaches."""
    for node in range(len(offsets) - 1):
        number = _numeric_value(text, offsets[node], offsets[node + 1] - offsets[node])
        if 0 <= number < len(numbered):
            numbered[number] = node + 1


@kernel
def _rehash(old: Array, new: Array) -> None:
    """Insert every slot of one hash table into a larger, empty one."""
    for row in range(len(old)):
        if old[row, 0] != 0:
            slot = _home_slot(new, old[row, 0], old[row, 1] & ~_ID_BITS)
            while new[slot, 0] != 0:
                slot = (slot + np.uint64(1)) & np.uint64(len(new) - 1)
            new[slot, 0], new[slot, 1] = old[row, 0], old[row, 1]
