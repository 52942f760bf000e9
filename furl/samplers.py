"""Which edges are held, and what a triangle found among them is worth.

==============  =========================================================
``Reservoir``   Algorithms 1 and 4 (FURL-S, FURL-SX), and the waiting room
``MinHash``     Algorithms 2 and 5 (binary), 3 and 6 (weighted)
``CoinFlips``   MASCOT
==============  =========================================================
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from furl.hashing import edge_hash, salt_of, to_unit, uniform
from furl.jit import Array, inline, kernel
from furl.window import (
    BOTH_SAMPLED,
    NEVER_HELD,
    ONE_SAMPLED,
    STILL_HELD,
    Multiplicities,
    Window,
)


@dataclass(kw_only=True)
class Sampler(ABC):
    """``time`` is the paper's T and ``exact_until`` its T_M, None until the buffer overflows.

    A sampler replaces its arrays and never writes into them, so a shallow copy is a snapshot.
    """

    seed: int
    time: int = 0
    exact_until: int | None = None
    held: Array = field(default_factory=lambda: np.empty((0, 2), np.uint32))

    @abstractmethod
    def advance(self, batch: Array) -> Window:
        """Take in the next edges."""


@dataclass(kw_only=True)
class Reservoir(Sampler):
    """A uniform sample of a stream without repeats, behind a queue of its newest edges.

    With no waiting room this is the paper's sampler. ``held`` is the reservoir, then the queue.
    """

    buffer_size: int
    waiting_room: int = 0

    def advance(self, batch: Array) -> Window:
        window = Window.over(self.held, batch, self.waiting_room)
        capacity = self.buffer_size - self.waiting_room
        offered = max(self.time + len(batch) - self.waiting_room, 0)
        slots = np.arange(min(capacity, offered), dtype=np.int32)
        _sample_reservoir(window, slots, capacity, self.time, salt_of(self.seed, "reservoir"))
        self.time += len(batch)
        queue = window.edges[len(window.edges) - (self.time - offered) :]
        self.held = np.concatenate([window.edges.take(slots, axis=0), queue])
        if self.time > self.buffer_size:
            self.exact_until = self.buffer_size + 1
        return window


@kernel
def _sample_reservoir(
    window: Window, slots: Array, capacity: int, time: int, salt: np.uint64
) -> None:
    for arrival in range(len(window.weights)):
        row = window.start + arrival
        # The paper's T: the number of edges offered to the reservoir once this one has arrived.
        offered = time + arrival + 1 - window.waiting_room
        one = max((offered - 1) / capacity, 1.0)
        window.weights[arrival, ONE_SAMPLED] = one
        window.weights[arrival, BOTH_SAMPLED] = one * max((offered - 2) / (capacity - 1), 1.0)
        if offered > capacity:
            leaving = row - window.waiting_room
            slot = int(uniform(salt, offered) * offered)
            if slot < capacity:
                leaving, slots[slot] = slots[slot], leaving
            window.last_seen[leaving] = row if leaving < row else NEVER_HELD


@dataclass(kw_only=True)
class CoinFlips(Sampler):
    """Keeps each edge with a fixed probability, so its memory grows with the stream."""

    probability: float

    def advance(self, batch: Array) -> Window:
        window = Window.over(self.held, batch)
        _flip_coins(window, self.probability, self.time, salt_of(self.seed, "coins"))
        self.held = window.edges[window.last_seen == STILL_HELD]
        self.time += len(batch)
        if self.probability < 1:
            self.exact_until = 0
        return window


@kernel
def _flip_coins(window: Window, probability: float, time: int, salt: np.uint64) -> None:
    for arrival in range(len(window.weights)):
        window.weights[arrival, BOTH_SAMPLED] = 1.0 / (probability * probability)
        if uniform(salt, time + arrival + 1) >= probability:
            window.last_seen[window.start + arrival] = NEVER_HELD


class _HashedBuffer(NamedTuple):
    hashes: Array  # by window row
    heap: Array  # rows of the held edges, the largest hash first
    table: Array  # hash -> row + 1; an evicted edge can stay, as its hash is turned away earlier
    owners: Array  # by window row: the row under which its edge is held, or NEVER_HELD


@dataclass(kw_only=True)
class MinHash(Sampler):
    """Holds the distinct edges with the smallest hashes, however often each repeats.

    A weighted batch has a third column, its rows' repeats. ``held`` is in heap order.
    """

    buffer_size: int
    weighted: bool
    occurrences: Array = field(default_factory=lambda: np.empty(0))

    def advance(self, batch: Array) -> Window:
        window = Window.over(self.held, batch)
        rows = len(window.edges)
        buffer = _HashedBuffer(
            np.empty(rows, np.uint64),
            np.arange(min(self.buffer_size, rows), dtype=np.int32),
            np.zeros(1 << (3 * rows // 2).bit_length(), np.int32),
            np.arange(rows, dtype=np.int32),
        )
        size, overflow = _sample_by_hash(
            window, buffer, self.buffer_size, self.weighted, self.exact_until is None,
            salt_of(self.seed, "hash"),
        )  # fmt: skip
        repeats = batch[:, 2] if self.weighted else np.ones(len(batch), np.uint8)
        if overflow >= 0:
            # Binary counting samples first, so the edge that overflows is already an estimate.
            self.exact_until = self.time + int(repeats[:overflow].sum()) + self.weighted
        self.time += int(repeats.sum())
        self.held = window.edges.take(buffer.heap[:size], axis=0)
        if not self.weighted:
            return window
        multiplicities = Multiplicities(
            np.concatenate([self.occurrences, repeats]),
            np.zeros(rows + 1, np.int64),
            np.empty(rows, np.int32),
            np.empty(rows),
        )
        _list_repeats(buffer.owners, multiplicities)
        self.occurrences = multiplicities.totals[multiplicities.offsets[buffer.heap[:size] + 1] - 1]
        return window._replace(multiplicities=multiplicities)


@inline
def _slot_of(buffer: _HashedBuffer, value: np.uint64) -> np.uint64:
    mask = np.uint64(len(buffer.table) - 1)
    slot = value & mask
    while buffer.table[slot] and buffer.hashes[buffer.table[slot] - 1] != value:
        slot = (slot + np.uint64(1)) & mask
    return slot


@inline
def _push(buffer: _HashedBuffer, place: int, row: int) -> None:
    while place and buffer.hashes[buffer.heap[(place - 1) // 2]] < buffer.hashes[row]:
        buffer.heap[place] = buffer.heap[(place - 1) // 2]
        place = (place - 1) // 2
    buffer.heap[place] = row


@inline
def _replace_largest(buffer: _HashedBuffer, row: int) -> None:
    heap, hashes = buffer.heap, buffer.hashes
    place, child = 0, 1
    while child < len(heap):
        if child + 1 < len(heap):
            child += hashes[heap[child + 1]] > hashes[heap[child]]
        heap[place] = heap[child]
        place, child = child, 2 * child + 1
    _push(buffer, place, row)


@kernel
def _sample_by_hash(
    window: Window,
    buffer: _HashedBuffer,
    capacity: int,
    weighted: bool,
    exact: bool,
    salt: np.uint64,
) -> tuple[int, int]:
    """Returns the number of edges held, and the arrival that first overflowed, or -1."""
    hashes, heap = buffer.hashes, buffer.heap
    for row in range(len(window.edges)):
        hashes[row] = edge_hash(salt, window.edges[row, 0], window.edges[row, 1])
    for row in range(window.start):
        buffer.table[_slot_of(buffer, hashes[row])] = row + 1
    size, overflow = window.start, -1
    for arrival in range(len(window.weights)):
        row = window.start + arrival
        weight = 0.0
        if weighted:  # counts, then samples
            weight = 1.0 if exact else (capacity - 2) / capacity / to_unit(hashes[heap[0]]) ** 2
        admitted = size < capacity or hashes[row] <= hashes[heap[0]]
        slot = _slot_of(buffer, hashes[row]) if admitted else np.uint64(0)
        repeated = admitted and buffer.table[slot] != 0
        if exact and size == capacity and not repeated:
            exact, overflow = False, arrival
        if admitted and not repeated:
            buffer.table[slot] = row + 1
            if size < capacity:
                _push(buffer, size, row)
                size += 1
            else:
                window.last_seen[heap[0]] = row if weighted else row - 1
                _replace_largest(buffer, row)
            if not weighted:  # samples, then counts
                weight = 1.0 if exact else (capacity - 3) / capacity / to_unit(hashes[heap[0]]) ** 3
        else:
            window.last_seen[row] = NEVER_HELD
            buffer.owners[row] = buffer.table[slot] - 1 if repeated else NEVER_HELD
        window.weights[arrival, BOTH_SAMPLED] = weight
    return size, overflow


@kernel
def _list_repeats(owners: Array, lists: Multiplicities) -> None:
    offsets = lists.offsets
    for owner in owners:
        if owner != NEVER_HELD:
            offsets[owner] += 1
    for row in range(1, len(offsets)):
        offsets[row] += offsets[row - 1]
    for row in range(len(owners) - 1, -1, -1):
        if owners[row] != NEVER_HELD:
            offsets[owners[row]] -= 1
            lists.rows[offsets[owners[row]]] = row
    for owner in range(len(owners)):
        total = 0.0
        for entry in range(offsets[owner], offsets[owner + 1]):
            total += lists.repeats[lists.rows[entry]]
            lists.totals[entry] = total
