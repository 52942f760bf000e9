"""The edge samplers: which edges are held, and the weight of a triangle found among them.

==============  =========================================================
``Reservoir``   Algorithms 1 and 4 (FURL-S, FURL-SX), and the waiting room
``MinHash``     Algorithms 2 and 5 (binary), 3 and 6 (weighted)
``Bernoulli``   MASCOT
==============  =========================================================
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from furl.runtime.hashing import edge_hash, salt_of, to_unit, uniform
from furl.runtime.jit import LOOKAHEAD, Array, inline, kernel, prefetch
from furl.sampling.lifetimes import NEVER_HELD, STILL_HELD, Lifetimes, Multiplicities


@dataclass(kw_only=True)
class Sampler(ABC):
    """Chooses the edges of a stream that are held in the buffer, a batch at a time.

    A sampler replaces its arrays and never writes into them, so a shallow copy is a snapshot.
    Checkpoints store its fields by name.
    """

    seed: int
    time: int = 0  # the paper's T
    exact_until: int | None = None  # the paper's T_M; None until the buffer overflows
    held: Array = field(default_factory=lambda: np.empty((0, 2), np.uint32))  # the paper's D

    @abstractmethod
    def advance(self, batch: list[Array], keys: Array | None = None) -> tuple[Lifetimes, Array]:
        """Sample a batch. Return each edge's lifetime, and the rows that are held at its end.

        ``keys``, by id, are hashed in place of ids that may change. So that no edge is in memory
        twice, ``batch`` is emptied, and so is ``held`` until the rows are passed to ``hold``.
        """

    def hold(self, lifetimes: Lifetimes, rows: Array) -> None:
        """End a batch once it is counted: the rows that ``advance`` returned become the sample."""
        self.held = lifetimes.edges.take(rows, axis=0)

    def _begin_batch(self, batch: list[Array]) -> Lifetimes:
        """Move the held edges and the batch into new lifetimes."""
        lifetimes = Lifetimes.for_batch(self.held, batch)
        self.held = self.held[:0].copy()
        return lifetimes


@dataclass(kw_only=True)
class Reservoir(Sampler):
    """Reservoir sampling of a stream without repeats, behind a queue of its newest edges.

    The queue is the *waiting room*, and takes that many of the buffer's edges. With none, this is
    the paper's sampler. ``held`` is the reservoir, then the queue.
    """

    buffer_size: int
    waiting_room: int = 0

    def advance(self, batch: list[Array], keys: Array | None = None) -> tuple[Lifetimes, Array]:
        lifetimes = self._begin_batch(batch)._replace(
            waiting_room=self.waiting_room,
            capacity=self.buffer_size - self.waiting_room,
            offered=self.time - self.waiting_room,
        )
        self.time += lifetimes.arrivals
        held_rows = np.arange(min(self.buffer_size, self.time), dtype=np.int32)
        in_reservoir = len(held_rows) - min(self.waiting_room, self.time)
        _sample_reservoir(lifetimes, held_rows[:in_reservoir], salt_of(self.seed, "reservoir"))
        held_rows[in_reservoir:] += len(lifetimes.edges) - len(held_rows)  # the newest rows
        if self.time > self.buffer_size and self.exact_until is None:
            self.exact_until = self.buffer_size + 1
        return lifetimes, held_rows

    def shrink(self, size: int) -> None:
        """Go on with a smaller buffer, which keeps a uniform subsample."""
        assert not self.waiting_room, "only a watch shrinks its buffer, and it has no waiting room"
        if size < len(self.held):
            self.held = np.random.default_rng([self.seed, self.time]).permutation(self.held)[:size]
            self.exact_until = self.exact_until or self.time
        self.buffer_size = size


@kernel
def _sample_reservoir(lifetimes: Lifetimes, slots: Array, salt: np.uint64) -> None:
    """Run the paper's ReplaceEdge-S on each edge that leaves the waiting room.

    ``slots`` has the row of the edge in each of the reservoir's places.
    """
    capacity = lifetimes.capacity
    held_until = lifetimes.held_until
    for row in range(lifetimes.start, len(held_until)):
        # The paper's T: the number of edges offered to the reservoir once this one has arrived.
        offered = lifetimes.offered + row - lifetimes.start + 1
        ahead = offered + 2 * LOOKAHEAD
        prefetch(slots, min(int(uniform(salt, ahead) * ahead), capacity))
        if offered > capacity:
            leaving = row - lifetimes.waiting_room
            slot = int(uniform(salt, offered) * offered)
            if slot < capacity:
                leaving, slots[slot] = slots[slot], leaving
            held_until[leaving] = row if leaving < row else NEVER_HELD


@dataclass(kw_only=True)
class Bernoulli(Sampler):
    """Keeps each edge with a fixed probability p, so its memory grows with the stream.

    A triangle's weight is 1 / p².
    """

    probability: float

    def advance(self, batch: list[Array], keys: Array | None = None) -> tuple[Lifetimes, Array]:
        lifetimes = self._begin_batch(batch)
        weights = np.full(lifetimes.arrivals, 1.0 / self.probability**2)
        lifetimes = lifetimes._replace(weights=weights)
        _flip_coins(lifetimes, self.probability, self.time, salt_of(self.seed, "coins"))
        self.time += lifetimes.arrivals
        if self.probability < 1:
            self.exact_until = 0
        return lifetimes, np.flatnonzero(lifetimes.held_until == STILL_HELD)


@kernel
def _flip_coins(lifetimes: Lifetimes, probability: float, time: int, salt: np.uint64) -> None:
    for arrival in range(len(lifetimes.weights)):
        if uniform(salt, time + arrival + 1) >= probability:
            lifetimes.held_until[lifetimes.start + arrival] = NEVER_HELD


class _Ranking(NamedTuple):
    """The edges in ``Lifetimes`` that could be held, ranked by hash. Copies of one share a rank."""

    hashes: Array  # by row
    ranks: Array  # by row; NEVER_HELD where the hash is too large from the start
    row_of_rank: Array  # the row in which that edge entered the sample, or NEVER_HELD
    entry_rows: Array  # by row: the same, for each arrival of an edge that is held


@dataclass(kw_only=True)
class MinHash(Sampler):
    """Bottom-k sampling: holds the distinct edges with the smallest hashes, whatever their repeats.

    ``held`` is in order of hash. A weighted batch has a third column, its rows' repeats. The
    largest hash held (the paper's h_max) only ever falls, so one sort a batch does the work of a
    heap.
    """

    buffer_size: int
    weighted: bool
    occurrences: Array = field(default_factory=lambda: np.empty(0))  # O_e, if weighted

    def advance(self, batch: list[Array], keys: Array | None = None) -> tuple[Lifetimes, Array]:
        repeats = repeats_in(batch)
        lifetimes = self._begin_batch(batch)
        ranking = self._rank(lifetimes, keys)
        lifetimes = lifetimes._replace(weights=np.empty(lifetimes.arrivals))
        largest_rank, first_overflow = _sample_by_hash(
            lifetimes,
            ranking,
            capacity=self.buffer_size,
            weighted=self.weighted,
            exact=self.exact_until is None,
        )
        held_rows = ranking.row_of_rank[: largest_rank + 1]
        held_rows = held_rows[held_rows != NEVER_HELD]
        if repeats is None:
            repeats = np.ones(lifetimes.arrivals, np.uint8)
        if first_overflow >= 0:
            # Binary counting samples first, so the edge that overflows is already an estimate.
            # Weighted counting counts first, and is exact for that edge too.
            time_before = self.time + int(repeats[:first_overflow].sum())
            self.exact_until = time_before + 1 if self.weighted else time_before
        self.time += int(repeats.sum())
        if self.weighted:
            multiplicities = self._multiplicities(ranking, repeats)
            last_entries = multiplicities.offsets[held_rows + 1] - 1
            self.occurrences = multiplicities.totals[last_entries]
            lifetimes = lifetimes._replace(multiplicities=multiplicities)
        return lifetimes, held_rows

    def shrink(self, size: int) -> None:
        """Go on with a smaller buffer, and the sample that such a buffer would have had."""
        if size < len(self.held):
            self.held = self.held[:size]
            self.occurrences = self.occurrences[:size]
            self.exact_until = self.exact_until or self.time
        self.buffer_size = size

    def _rank(self, lifetimes: Lifetimes, keys: Array | None) -> _Ranking:
        """Hash every row, and rank those whose hash is small enough to be held."""
        rows = len(lifetimes.edges)
        hashes = np.empty(rows, np.uint64)
        _hash_edges(
            lifetimes.edges if keys is None else keys[lifetimes.edges],
            salt_of(self.seed, "hash"),
            hashes,
        )
        buffer_is_full = lifetimes.start == self.buffer_size
        max_hash = hashes[: lifetimes.start].max() if buffer_is_full else hashes.max()
        by_hash = np.flatnonzero(hashes <= max_hash).astype(np.int32)
        by_hash = by_hash[np.argsort(hashes[by_hash])]
        ranking = _Ranking(
            hashes=hashes,
            ranks=np.full(rows, NEVER_HELD, np.int32),
            row_of_rank=np.full(len(by_hash), NEVER_HELD, np.int32),
            entry_rows=np.full(rows, NEVER_HELD, np.int32),
        )
        _assign_dense_ranks(hashes, by_hash, ranking.ranks)
        return ranking

    def _multiplicities(self, ranking: _Ranking, repeats: Array) -> Multiplicities:
        """Return how each held edge's occurrences grow during a sampled batch."""
        rows = len(ranking.entry_rows)
        multiplicities = Multiplicities(
            repeats=np.concatenate([self.occurrences, repeats]),
            offsets=np.zeros(rows + 1, np.int64),
            rows=np.empty(rows, np.int32),
            totals=np.empty(rows),
        )
        _fill_multiplicities(ranking.entry_rows, multiplicities)
        return multiplicities


def repeats_in(batch: list[Array]) -> Array | None:
    """Return a weighted batch's third column, each row's repeats; None for any other batch."""
    return np.concatenate([piece[:, 2] for piece in batch]) if batch[0].shape[1] == 3 else None


@kernel
def _hash_edges(edges: Array, salt: np.uint64, hashes: Array) -> None:
    for row in range(len(edges)):
        hashes[row] = edge_hash(salt, edges[row, 0], edges[row, 1])


@kernel
def _assign_dense_ranks(hashes: Array, by_hash: Array, ranks: Array) -> None:
    """Rank the rows ``by_hash`` from 0, with one rank for each distinct hash."""
    rank = 0
    for place in range(len(by_hash)):
        rank += hashes[by_hash[place]] != hashes[by_hash[max(place - 1, 0)]]  # with no branch
        ranks[by_hash[place]] = rank


@inline
def _binary_weight(capacity: int, max_hash: np.uint64) -> float:
    """Return Algorithm 2's q_T = (M - 3) / M / h_max³."""
    return (capacity - 3) / capacity / to_unit(max_hash) ** 3


@inline
def _weighted_weight(capacity: int, max_hash: np.uint64) -> float:
    """Return Algorithm 3's q_T = (M - 2) / M / h_max²."""
    return (capacity - 2) / capacity / to_unit(max_hash) ** 2


@kernel
def _sample_by_hash(
    lifetimes: Lifetimes, ranking: _Ranking, capacity: int, weighted: bool, exact: bool
) -> tuple[int, int]:
    """Run the paper's SampleNewEdge-M on each arrival, and set its lifetime and its weight.

    Return the largest rank held at the end, and the arrival that first overflowed, or -1.
    """
    hashes, ranks, row_of_rank, entry_rows = ranking
    size = lifetimes.start
    largest_rank = 0
    first_overflow = -1
    for row in range(lifetimes.start):
        row_of_rank[ranks[row]] = entry_rows[row] = row
        largest_rank = max(largest_rank, ranks[row])
    for row in range(lifetimes.start, len(lifetimes.edges)):
        weight = 0.0
        if weighted:  # counts, then samples
            weight = 1.0 if exact else _weighted_weight(capacity, hashes[row_of_rank[largest_rank]])
        rank = ranks[row]
        admitted = rank != NEVER_HELD and (size < capacity or rank <= largest_rank)
        repeated = admitted and row_of_rank[rank] != NEVER_HELD
        if exact and size == capacity and not repeated:
            exact = False
            first_overflow = row - lifetimes.start
        if admitted and not repeated:
            row_of_rank[rank] = row
            if size < capacity:
                size += 1
                largest_rank = max(largest_rank, rank)
            else:  # ReplaceEdge-M: the edge with the largest hash leaves
                lifetimes.held_until[row_of_rank[largest_rank]] = row if weighted else row - 1
                largest_rank -= 1
                while row_of_rank[largest_rank] == NEVER_HELD:
                    largest_rank -= 1
            if not weighted:  # samples, then counts
                weight = (
                    1.0 if exact else _binary_weight(capacity, hashes[row_of_rank[largest_rank]])
                )
        else:
            lifetimes.held_until[row] = NEVER_HELD
        if admitted:
            entry_rows[row] = row_of_rank[rank]
        lifetimes.weights[row - lifetimes.start] = weight
    return largest_rank, first_overflow


@kernel
def _fill_multiplicities(entry_rows: Array, multiplicities: Multiplicities) -> None:
    """Group the rows by their edge's entry row (a counting sort), and sum each group's repeats."""
    offsets = multiplicities.offsets
    for edge in entry_rows:
        if edge != NEVER_HELD:
            offsets[edge] += 1
    for row in range(1, len(offsets)):
        offsets[row] += offsets[row - 1]
    for row in range(len(entry_rows) - 1, -1, -1):
        if entry_rows[row] != NEVER_HELD:
            offsets[entry_rows[row]] -= 1
            multiplicities.rows[offsets[entry_rows[row]]] = row
    for edge in range(len(entry_rows)):
        total = 0.0
        for entry in range(offsets[edge], offsets[edge + 1]):
            total += multiplicities.repeats[multiplicities.rows[entry]]
            multiplicities.totals[entry] = total
