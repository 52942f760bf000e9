"""Each node's number of distinct neighbours in a stream with repeats, in 64 bytes a node.

This is a HyperLogLog sketch with the historic inverse probability (HIP) estimator: whenever a
neighbour changes a register, the count grows by one over the probability that a new neighbour would
have. That is unbiased, nearly exact for a few neighbours, and within about 11% (one standard error)
for many.
"""

import numpy as np

from furl.runtime.arrays import with_room
from furl.runtime.hashing import mix
from furl.runtime.jit import LOOKAHEAD, Array, kernel, prefetch, trailing_zeros

# With the count, a node's registers fill one cache line. Checkpoints store rows of this type.
_REGISTERS = 60
_ROW = np.dtype([("count", np.float32), ("ranks", np.uint8, _REGISTERS)])


class DegreeSketch:
    """Estimates every node's degree. ``rows``, one a node, is its whole state."""

    def __init__(self, rows: Array | None = None) -> None:
        self.rows = np.zeros(0, _ROW) if rows is None else rows

    def update(self, edges: Array, nodes: int, keys: Array | None = None) -> None:
        """Add edges between ids below ``nodes``. ``keys``, by id, are hashed in the ids' place."""
        self.rows = with_room(self.rows, nodes)
        _add_edges(self.rows, edges, edges if keys is None else keys[edges])

    def degrees(self, nodes: Array | slice) -> Array:
        """Return some nodes' estimated degrees, rounded."""
        return self.rows["count"][nodes].round().astype(np.uint32)


@kernel
def _add_edges(rows: Array, edges: Array, end_keys: Array) -> None:
    for edge in range(len(edges)):
        for end in range(2):
            prefetch(rows, edges[min(edge + LOOKAHEAD, len(edges) - 1), end])
            row = rows[edges[edge, end]]
            # Hashing both ends keeps the errors of nodes with the same neighbours apart.
            bits = mix(
                np.uint64(end_keys[edge, end]) << np.uint64(32) | np.uint64(end_keys[edge, 1 - end])
            )
            # The hash's high half chooses the register, and its low half gives the rank.
            register = ((bits >> np.uint64(32)) * np.uint64(_REGISTERS)) >> np.uint64(32)
            rank = 1 + trailing_zeros(bits | np.uint64(1 << 31))
            if rank > row.ranks[register]:
                summed_probability = 0  # of raising each register, in units of 2^-32
                for other in range(_REGISTERS):
                    summed_probability += (1 << 32) >> row.ranks[other]
                row.count += (_REGISTERS << 32) / summed_probability
                row.ranks[register] = rank
