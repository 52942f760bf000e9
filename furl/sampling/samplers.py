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

from furl.runtime.hashing import edge_hash, salt_of, to_unit, uniform
from furl.runtime.jit import LOOKAHEAD, Array, kernel, prefetch
from furl.sampling.lifetimes import (
    NEVER_HELD,
    STILL_HELD,
    Lifetimes,
    Multiplicities,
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
    def advance(self, batch: list[Array], keys: Array | None = None) -> tuple[Lifetimes, Array]:
        """Take in the next edges. ``keys``, by id, are hashed in place of ids that may change.

        Also gives the rows to ``hold`` once they are counted. Until then no edge is here twice.
        """

    def hold(self, lifetimes: Lifetimes, rows: Array) -> None:
        """End a batch."""
        self.held = lifetimes.edges.take(rows, axis=0)

    def _begin(self, batch: list[Array]) -> tuple[Lifetimes, int]:
        lifetimes, self.held = Lifetimes.over(self.held, batch), self.held[:0].copy()
        return lifetimes, len(lifetimes.edges) - lifetimes.start


@dataclass(kw_only=True)
class Reservoir(Sampler):
    """A uniform sample of a stream without repeats, behind a queue of its newest edges.

    With no waiting room this is the paper's sampler. ``held`` is the reservoir, then the queue.
    """

    buffer_size: int
    waiting_room: int = 0

    def advance(self, batch: list[Array], keys: Array | None = None) -> tuple[Lifetimes, Array]:
        lifetimes, arrivals = self._begin(batch)
        room, capacity = self.waiting_room, self.buffer_size - self.waiting_room
        lifetimes = lifetimes._replace(
            waiting_room=room, capacity=capacity, offered=self.time - room
        )
        self.time += arrivals
        rows, queued = (
            np.arange(min(self.buffer_size, self.time), dtype=np.int32),
            min(room, self.time),
        )
        _sample_reservoir(lifetimes, rows[: len(rows) - queued], salt_of(self.seed, "reservoir"))
        rows[len(rows) - queued :] += len(lifetimes.edges) - len(rows)
        if self.time > self.buffer_size and self.exact_until is None:
            self.exact_until = self.buffer_size + 1
        return lifetimes, rows

    def shrink(self, size: int) -> None:
        """Go on with a smaller buffer, and a sample that such a buffer could have had."""
        assert not self.waiting_room, "only a watch shrinks its buffer, and it has no waiting room"
        if size < len(self.held):
            self.held = np.random.default_rng([self.seed, self.time]).permutation(self.held)[:size]
            self.exact_until = self.exact_until or self.time
        self.buffer_size = size


@kernel
def _sample_reservoir(lifetimes: Lifetimes, slots: Array, salt: np.uint64) -> None:
    capacity, last_seen = lifetimes.capacity, lifetimes.last_seen
    for row in range(lifetimes.start, len(last_seen)):
        # The paper's T: the number of edges offered to the reservoir once this one has arrived.
        offered = lifetimes.offered + row - lifetimes.start + 1
        ahead = offered + 2 * LOOKAHEAD
        prefetch(slots, min(int(uniform(salt, ahead) * ahead), capacity))
        if offered > capacity:
            leaving = row - lifetimes.waiting_room
            slot = int(uniform(salt, offered) * offered)
            if slot < capacity:
                leaving, slots[slot] = slots[slot], leaving
            last_seen[leaving] = row if leaving < row else NEVER_HELD


@dataclass(kw_only=True)
class CoinFlips(Sampler):
    """Keeps each edge with a fixed probability, so its memory grows with the stream."""

    probability: float

    def advance(self, batch: list[Array], keys: Array | None = None) -> tuple[Lifetimes, Array]:
        lifetimes, arrivals = self._begin(batch)
        lifetimes = lifetimes._replace(weights=np.full(arrivals, 1.0 / self.probability**2))
        _flip_coins(lifetimes, self.probability, self.time, salt_of(self.seed, "coins"))
        self.time += arrivals
        if self.probability < 1:
            self.exact_until = 0
        return lifetimes, np.flatnonzero(lifetimes.last_seen == STILL_HELD)


@kernel
def _flip_coins(lifetimes: Lifetimes, probability: float, time: int, salt: np.uint64) -> None:
    for arrival in range(len(lifetimes.weights)):
        if uniform(salt, time + arrival + 1) >= probability:
            lifetimes.last_seen[lifetimes.start + arrival] = NEVER_HELD


class _Ranking(NamedTuple):
    """The edges in ``Lifetimes`` that could be held, ranked by hash. Copies of one share a rank."""

    hashes: Array  # by row
    ranks: Array  # by row; NEVER_HELD where the hash is too large from the start
    rows: Array  # by rank: the row under which the edge was taken in, or NEVER_HELD
    owners: Array  # by row: the same, for each arrival of an edge that is held


@dataclass(kw_only=True)
class MinHash(Sampler):
    """Holds the distinct edges with the smallest hashes, however often each repeats.

    A weighted batch has a third column, its rows' repeats. The largest hash held only ever falls,
    so one sort a batch does the work of a heap.
    """

    buffer_size: int
    weighted: bool
    occurrences: Array = field(default_factory=lambda: np.empty(0))

    def advance(self, batch: list[Array], keys: Array | None = None) -> tuple[Lifetimes, Array]:
        repeats = repeats_in(batch)
        lifetimes, arrivals = self._begin(batch)
        rows = len(lifetimes.edges)
        ranking = self._rank(lifetimes, keys)
        lifetimes = lifetimes._replace(weights=np.empty(arrivals))
        largest, overflow = _sample_by_hash(
            lifetimes, ranking, self.buffer_size, self.weighted, self.exact_until is None
        )
        kept = ranking.rows[: largest + 1]
        kept = kept[kept != NEVER_HELD]
        repeats = np.ones(arrivals, np.uint8) if repeats is None else repeats
        if overflow >= 0:
            # Binary counting samples first, so the edge that overflows is already an estimate.
            self.exact_until = self.time + int(repeats[:overflow].sum()) + self.weighted
        self.time += int(repeats.sum())
        if not self.weighted:
            return lifetimes, kept
        multiplicities = Multiplicities(
            np.concatenate([self.occurrences, repeats]),
            np.zeros(rows + 1, np.int64),
            np.empty(rows, np.int32),
            np.empty(rows),
        )
        _list_repeats(ranking.owners, multiplicities)
        self.occurrences = multiplicities.totals[multiplicities.offsets[kept + 1] - 1]
        return lifetimes._replace(multiplicities=multiplicities), kept

    def shrink(self, size: int) -> None:
        """Go on with a smaller buffer, and the sample that such a buffer would have had."""
        if size < len(self.held):  # they are in order of hash
            self.held, self.occurrences = self.held[:size], self.occurrences[:size]
            self.exact_until = self.exact_until or self.time
        self.buffer_size = size

    def _rank(self, lifetimes: Lifetimes, keys: Array | None) -> _Ranking:
        hashes = np.empty(len(lifetimes.edges), np.uint64)
        _hash_edges(
            lifetimes.edges if keys is None else keys[lifetimes.edges],
            salt_of(self.seed, "hash"),
            hashes,
        )
        full = lifetimes.start == self.buffer_size
        hopeful = np.flatnonzero(hashes <= hashes[: lifetimes.start if full else None].max())
        hopeful = hopeful.astype(np.int32)
        order = hopeful[np.argsort(hashes[hopeful])]
        del hopeful
        ranks, rows, owners = (
            np.full(size, NEVER_HELD, np.int32) for size in (len(hashes), len(order), len(hashes))
        )
        _number_ranks(hashes, order, ranks)
        return _Ranking(hashes, ranks, rows, owners)


def repeats_in(batch: list[Array]) -> Array | None:
    """Its third column, if it is weighted."""
    return np.concatenate([piece[:, 2] for piece in batch]) if batch[0].shape[1] == 3 else None


@kernel
def _hash_edges(edges: Array, salt: np.uint64, hashes: Array) -> None:
    for row in range(len(edges)):
        hashes[row] = edge_hash(salt, edges[row, 0], edges[row, 1])


@kernel
def _number_ranks(hashes: Array, order: Array, ranks: Array) -> None:
    rank = 0
    for place in range(len(order)):
        rank += hashes[order[place]] != hashes[order[max(place - 1, 0)]]
        ranks[order[place]] = rank


@kernel
def _sample_by_hash(
    lifetimes: Lifetimes, ranking: _Ranking, capacity: int, weighted: bool, exact: bool
) -> tuple[int, int]:
    """Returns the largest rank held, and the arrival that first overflowed, or -1."""
    hashes, ranks, rows, owners = ranking
    size, largest, overflow = lifetimes.start, 0, -1
    for row in range(lifetimes.start):
        rows[ranks[row]] = owners[row] = row
        largest = max(largest, ranks[row])
    for row in range(lifetimes.start, len(lifetimes.edges)):
        weight = 0.0
        if weighted:  # counts, then samples
            weight = (
                1.0 if exact else (capacity - 2) / capacity / to_unit(hashes[rows[largest]]) ** 2
            )
        rank = ranks[row]
        admitted = rank != NEVER_HELD and (size < capacity or rank <= largest)
        repeated = admitted and rows[rank] != NEVER_HELD
        if exact and size == capacity and not repeated:
            exact, overflow = False, row - lifetimes.start
        if admitted and not repeated:
            rows[rank] = row
            if size < capacity:
                size, largest = size + 1, max(largest, rank)
            else:
                lifetimes.last_seen[rows[largest]] = row if weighted else row - 1
                largest -= 1
                while rows[largest] == NEVER_HELD:
                    largest -= 1
            if not weighted:  # samples, then counts
                weight = (
                    1.0
                    if exact
                    else (capacity - 3) / capacity / to_unit(hashes[rows[largest]]) ** 3
                )
        else:
            lifetimes.last_seen[row] = NEVER_HELD
        if admitted:
            owners[row] = rows[rank]
        lifetimes.weights[row - lifetimes.start] = weight
    return largest, overflow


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
