"""A sampler, the kernel and the decay step, run over a stream of edges between integer ids."""

import copy
import threading
from dataclasses import dataclass, field, replace

import numpy as np

from furl.budget import MAX_BUFFER_EDGES, batch_length
from furl.errors import InputError
from furl.methods import Counting, method_named
from furl.options.counting import CountOptions
from furl.runtime.arrays import with_room
from furl.runtime.jit import Array
from furl.sampling.decay import Buckets, decay_shares
from furl.sampling.kernel import HELD_BACK, TALLY_COLUMNS, add_triangles
from furl.sampling.samplers import Bernoulli, MinHash, Reservoir, Sampler, repeats_in


@dataclass
class StreamCounter:
    """Estimates each node's triangles in a stream, a batch of edges at a time.

    Edges wait in ``pending`` until a batch is full. Where batches end depends on the stream alone,
    not on how the caller cut it up or when it asked for results, so neither changes a single bit
    of them.
    """

    sampler: Sampler
    decay: float  # the paper's δ
    bucket_size: int  # the paper's J
    # The counts: a row a node and then spare rows, with the columns that ``kernel`` names.
    tally: Array = field(default_factory=lambda: np.zeros((0, TALLY_COLUMNS)))
    nodes: int = 0  # one more than the largest id counted
    pending: list[Array] = field(default_factory=list)
    pending_rows: int = 0
    reserved_nodes: int = 0  # nodes that have a count even if no edge of theirs comes
    hash_keys: Array | None = None  # by id: what is hashed in its place, if ids may change
    # Shared with the counter's copies, so that only one has a batch's lists in memory at a time.
    batch_lock: "threading.Lock" = field(default_factory=threading.Lock)

    @classmethod
    def create(cls, options: CountOptions, buffer_size: int, share: float) -> "StreamCounter":
        """Return a counter for the options' method. MASCOT keeps the ``share`` of the edges."""
        method = method_named(options.method)
        if buffer_size < method.min_buffer:
            raise InputError(
                f"{method.name} needs a buffer of at least {method.min_buffer} edges, and this "
                f"budget gives it {buffer_size}. Raise the budget."
            )
        if buffer_size > MAX_BUFFER_EDGES:
            raise InputError(
                f"A buffer holds at most {MAX_BUFFER_EDGES:,} edges. Lower the budget."
            )
        sampler: Sampler
        if method.name == "mascot":
            sampler = Bernoulli(seed=options.seed, probability=share)
        elif method.counting is Counting.SIMPLE:
            room = min(int(options.waiting_share * buffer_size), buffer_size - method.min_buffer)
            sampler = Reservoir(seed=options.seed, buffer_size=buffer_size, waiting_room=room)
        else:
            weighted = method.counting is Counting.WEIGHTED
            sampler = MinHash(seed=options.seed, buffer_size=buffer_size, weighted=weighted)
        return cls(
            sampler=sampler,
            decay=options.decay if method.decays else 0.0,
            bucket_size=options.bucket or buffer_size,
        )

    @property
    def weighted(self) -> bool:
        """Whether repeats multiply the counts."""
        return isinstance(self.sampler, MinHash) and self.sampler.weighted

    def update(self, edges: Array) -> None:
        """Take the next edges: two different ids a row and, if weighted, perhaps its repeats."""
        if self.weighted:
            edges = _split_off_first_occurrences(edges)
        self._split_overlong_batch()
        self._enqueue(edges)

    def flush(self) -> None:
        """Count the pending edges now. For the end of a stream; in its middle, flush a copy."""
        self._split_overlong_batch()
        if self.pending:
            with self.batch_lock:
                self._count_batch()

    def reserve(self, nodes: int) -> None:
        """Make room in the tally. A caller who knows the number of nodes saves the copying."""
        self.reserved_nodes = nodes
        self.tally = with_room(self.tally, nodes)

    def keep_nodes(self, kept: Array, ids: Array) -> None:
        """Drop the nodes outside the mask ``kept``, and renumber the rest by ``ids``.

        Flush first. Every node of a held edge must be kept.
        """
        self.sampler.held = ids[self.sampler.held]
        self.tally = self.tally[: len(kept)].compress(kept, axis=0)
        self.nodes = len(self.tally)

    def copy(self) -> "StreamCounter":
        """Return a counter that can be flushed while this one stays as it is."""
        return replace(
            self,
            sampler=copy.copy(self.sampler),
            tally=self.tally[: self.nodes].copy(),
            pending=list(self.pending),
        )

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
                with self.batch_lock:
                    self._count_batch()
            edges = edges[free_rows:]

    def _take_pending(self) -> list[Array]:
        pieces = self.pending
        self.pending = []
        self.pending_rows = 0
        return pieces

    def _split_overlong_batch(self) -> None:
        """Queue the pending edges afresh if they already fill a batch.

        A checkpoint's pending edges were queued under the batch length of the release that wrote
        it, which may be longer. Counting them at once would exceed the memory model. This is not
        done on loading, because a watch sets ``hash_keys`` only after that.
        """
        if self._free_rows() <= 0:
            for edges in self._take_pending():
                self._enqueue(edges)

    def _count_batch(self) -> None:
        """Sample the pending edges, apply the decay, and add their triangles to the tally."""
        batch = self._take_pending()
        repeats = repeats_in(batch)
        self.nodes = max(self.nodes, *(int(piece[:, :2].max()) + 1 for piece in batch))
        self.tally = with_room(self.tally, self.nodes)
        tally = self.tally[: self.nodes]
        time_before = self.sampler.time
        lifetimes, held_rows = self.sampler.advance(batch, self.hash_keys)
        if self.decay and self.sampler.exact_until is not None:
            buckets = Buckets(self.decay, self.bucket_size, self.sampler.exact_until)
            buckets_passed = buckets.number(self.sampler.time) - buckets.number(time_before)
            if buckets_passed:
                tally[:, HELD_BACK] *= self.decay**buckets_passed
            shares = decay_shares(buckets, time_before, lifetimes.arrivals, repeats)
            lifetimes = lifetimes._replace(decay_shares=shares)
        add_triangles(lifetimes, tally)
        self.sampler.hold(lifetimes, held_rows)


def _split_off_first_occurrences(edges: Array) -> Array:
    """Split each row of r repeats into rows of 1 and r - 1. A row with no third column has 1.

    Only an edge's first arrival can change the buffer, so the rest all close the same triangles.
    """
    if edges.shape[1] == 2:
        return np.column_stack([edges, np.ones(len(edges), np.uint32)])
    rows = np.repeat(edges, 2, axis=0)
    rows[::2, 2] = 1
    rows[1::2, 2] -= 1
    return rows.compress(rows[:, 2] > 0, axis=0)
