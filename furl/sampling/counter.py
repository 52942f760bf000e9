"""A sampler, the kernel and the decay step, run over a stream of edges between integer ids."""

import copy
import threading
from dataclasses import dataclass, field, replace

import numpy as np

from furl.budget import MAX_BUFFER, batch_length
from furl.errors import InputError
from furl.methods import Counting, method_named
from furl.options import CountOptions
from furl.runtime.jit import Array
from furl.sampling.decay import Buckets, fades_of
from furl.sampling.kernel import HELD_BACK, TALLY_COLUMNS, add_triangles
from furl.sampling.samplers import CoinFlips, MinHash, Reservoir, Sampler, repeats_in


@dataclass
class StreamCounter:
    """Edges wait in ``pending`` until a batch is full.

    Where batches end depends on the stream alone, not on how the caller cut it up or when it
    asked for results, so neither changes a single bit of them.
    """

    sampler: Sampler
    decay: float
    bucket_size: int
    tally: Array = field(default_factory=lambda: np.zeros((0, TALLY_COLUMNS)))
    nodes: int = 0
    pending: list[Array] = field(default_factory=list)
    pending_rows: int = 0
    reserved: int = 0  # nodes that have a count even if no edge of theirs comes
    keys: Array | None = None  # see ``Sampler.advance``
    # A counter and its copies take turns, so that only one's lists are in memory.
    turn: "threading.Lock" = field(default_factory=threading.Lock)

    @classmethod
    def create(cls, options: CountOptions, buffer_size: int, share: float) -> "StreamCounter":
        """A counter for the options' method. MASCOT takes its probability from ``share``."""
        method = method_named(options.method)
        if buffer_size < method.min_buffer:
            raise InputError(
                f"{method.name} needs a buffer of at least {method.min_buffer} edges, and this "
                f"budget gives it {buffer_size}. Raise the budget."
            )
        if buffer_size > MAX_BUFFER:
            raise InputError(f"A buffer holds at most {MAX_BUFFER:,} edges. Lower the budget.")
        sampler: Sampler
        if method.name == "mascot":
            sampler = CoinFlips(seed=options.seed, probability=share)
        elif method.counting is Counting.SIMPLE:
            room = min(int(options.waiting_share * buffer_size), buffer_size - method.min_buffer)
            sampler = Reservoir(seed=options.seed, buffer_size=buffer_size, waiting_room=room)
        else:
            weighted = method.counting is Counting.WEIGHTED
            sampler = MinHash(seed=options.seed, buffer_size=buffer_size, weighted=weighted)
        return cls(sampler, options.decay if method.decays else 0.0, options.bucket or buffer_size)

    @property
    def weighted(self) -> bool:
        """Whether repeats multiply the counts."""
        return isinstance(self.sampler, MinHash) and self.sampler.weighted

    def update(self, edges: Array) -> None:
        """Take rows of two different ids and, for a weighted method, perhaps their repeats."""
        if self.weighted:
            edges = _first_repeats_apart(edges)
        self._split_overlong_batch()
        self._enqueue(edges)

    def flush(self) -> None:
        """Count the pending edges now. For the end of a stream; in its middle, flush a copy."""
        self._split_overlong_batch()
        if self.pending:
            with self.turn:
                self._count_pending()

    def _free_rows(self) -> int:
        """Return how many more rows the pending batch takes."""
        return batch_length(len(self.sampler.held), self.nodes) - self.pending_rows

    def _enqueue(self, edges: Array) -> None:
        """Add rows to the pending batch, and count it each time it fills."""
        while len(edges):
            free_rows = self._free_rows()
            self.pending.append(edges[:free_rows])
            self.pending_rows += len(self.pending[-1])
            if len(edges) >= free_rows:
                with self.turn:
                    self._count_pending()
            edges = edges[free_rows:]

    def _split_overlong_batch(self) -> None:
        """Queue the pending edges afresh if they already fill a batch.

        A checkpoint's pending edges were queued under the batch length of the release that wrote
        it, which may be longer. Counting them at once would exceed the memory model. This is not
        done on loading, because a watch sets ``keys`` only after that.
        """
        if self._free_rows() <= 0:
            backlog = self.pending
            self.pending = []
            self.pending_rows = 0
            for edges in backlog:
                self._enqueue(edges)

    def _count_pending(self) -> None:
        batch, arrivals, repeats = self.pending, self.pending_rows, repeats_in(self.pending)
        self.pending, self.pending_rows = [], 0
        self.nodes = max(self.nodes, *(int(piece[:, :2].max()) + 1 for piece in batch))
        if self.nodes > len(self.tally):  # pages cost nothing until they are written
            self._enlarge(self.nodes + self.nodes // 2)
        tally = self.tally[: self.nodes]
        before = self.sampler.time
        lifetimes, kept = self.sampler.advance(batch, self.keys)
        if self.decay and self.sampler.exact_until is not None:
            buckets = Buckets(self.decay, self.bucket_size, self.sampler.exact_until)
            current = buckets.number(self.sampler.time)
            if passed := current - buckets.number(before):
                tally[:, HELD_BACK] *= self.decay**passed
            lifetimes = lifetimes._replace(fades=fades_of(buckets, before, arrivals, repeats))
        add_triangles(lifetimes, tally)
        self.sampler.hold(lifetimes, kept)

    def reserve(self, nodes: int) -> None:
        """Make room in the tally. A caller who knows the number of nodes saves the copying."""
        self.reserved = nodes
        self._enlarge(nodes)

    def _enlarge(self, nodes: int) -> None:
        if nodes > len(self.tally):
            larger = np.zeros((nodes, TALLY_COLUMNS))
            larger[: len(self.tally)] = self.tally
            self.tally = larger

    def keep(self, kept: Array, ids: Array) -> None:
        """Drop the nodes that are not ``kept``, and give the others new ids. Flush first."""
        self.sampler.held = ids[self.sampler.held]
        self.tally = self.tally[: len(kept)].compress(kept, axis=0)
        self.nodes = len(self.tally)

    def copy(self) -> "StreamCounter":
        """One that can be flushed while this counter stays as it is."""
        sampler, tally = copy.copy(self.sampler), self.tally[: self.nodes].copy()
        return replace(self, sampler=sampler, tally=tally, pending=list(self.pending))


def _first_repeats_apart(edges: Array) -> Array:
    """Split each row of r repeats into rows of 1 and r - 1.

    Only an edge's first arrival can change the buffer, so the rest all close the same triangles.
    """
    if edges.shape[1] == 2:
        return np.column_stack([edges, np.ones(len(edges), np.uint32)])
    rows = np.repeat(edges, 2, axis=0)
    rows[::2, 2] = 1
    rows[1::2, 2] -= 1
    return rows.compress(rows[:, 2] > 0, axis=0)
