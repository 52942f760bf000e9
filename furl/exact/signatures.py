"""Bound every node's triangles from above, with 64 bits a node and two passes over the spool.

A node's signature is a Bloom filter of its neighbours, with one hash: each sets one bit. A bit that
u has and v lacks stands for at least one neighbour that they do not share, which bounds the
triangles on the edge u-v. And if fewer bits differ than expected by chance, the two probably do
share neighbours, which helps to predict the count.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from furl.graph.spool import Spool
from furl.runtime.jit import (
    LOOKAHEAD,
    Array,
    bit_count,
    bit_length,
    inline,
    kernel,
    prefetch,
    signed,
)
from furl.runtime.progress import Progress
from furl.runtime.threads import ordered_map

# All that a pass reads and writes of a node is in one row, so an edge costs two cache misses.
# The last four fields are as in ``SignatureStats``.
_ROW = np.dtype(
    [
        ("signature", np.uint64),
        ("degree", np.uint32),
        ("shared", np.uint32),  # a bound on the common neighbours, summed over the node's edges
        ("open_edges", np.uint32),
        ("missed", np.float32),
        ("chance", np.float32),
        ("log_degrees", np.float32),
    ]
)
_SATURATED = 2**32 - 1  # a sum in ``shared`` that reaches this has overflowed, and bounds nothing


@dataclass(frozen=True)
class SignatureStats:
    """What the signatures say of each node, as arrays by node id.

    ``ceiling`` is a certain bound. The others are sums over the node's edges, and are features
    from which to predict its count.
    """

    ceiling: Array  # an upper bound on its triangles
    open_edges: Array  # how many of its edges may be in a triangle
    missed: Array  # the bits that an edge's end of lower degree has, and its other end lacks
    chance: Array  # the expected value of ``missed``, had the ends no neighbour in common
    log_degrees: Array  # the bit length of the neighbour's degree

    @classmethod
    def of_degrees(cls, degree: Array) -> "SignatureStats":
        """Bound the triangles by d(d - 1)/2, for a graph whose edges cannot be read again."""
        zeros = np.broadcast_to(np.float32(0), len(degree))
        return cls(
            ceiling=degree * (degree - 1.0) / 2,
            open_edges=degree,
            missed=zeros,
            chance=zeros,
            log_degrees=zeros,
        )


def signature_stats(spool: Spool, degree: Array, progress: Progress) -> SignatureStats:
    """Compute every node's bound and features from a spool of distinct edges."""
    rows = np.zeros(len(degree), _ROW)
    rows["degree"] = degree
    rows["signature"] = _signatures(spool, len(degree))
    done = 0
    for count in ordered_map(partial(_compare_ends, rows), spool.blocks(), threads=1):
        done += count
        progress("Calibrating", done, spool.rows)
    ceiling = rows["signature"].view(np.float64)  # reuses the memory of the signatures
    _fill_ceilings(rows, ceiling)
    return SignatureStats(
        ceiling=ceiling,
        open_edges=rows["open_edges"],
        missed=rows["missed"],
        chance=rows["chance"],
        log_degrees=rows["log_degrees"],
    )


def _signatures(spool: Spool, nodes: int) -> Array:
    signatures = np.zeros(nodes, np.uint64)
    for _ in ordered_map(partial(_set_neighbour_bits, signatures), spool.blocks(), threads=1):
        pass
    return signatures


@inline
def _bit(node: int) -> np.uint64:
    """Return the bit that a node sets in its neighbours' signatures, by Fibonacci hashing."""
    return np.uint64(1) << ((np.uint64(node) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(58))


@kernel
def _set_neighbour_bits(signatures: Array, block: Array) -> None:
    for row in range(len(block)):
        ahead = min(row + 2 * LOOKAHEAD, len(block) - 1)
        prefetch(signatures, block[ahead, 0])
        prefetch(signatures, block[ahead, 1])
        signatures[block[row, 0]] |= _bit(block[row, 1])
        signatures[block[row, 1]] |= _bit(block[row, 0])


@inline
def _add_edge(row: Any, other: Any, shared: int, missed: int, chance: float) -> None:
    """Add one edge's figures to the row of one of its ends."""
    row.shared = min(row.shared + shared, _SATURATED)
    row.open_edges += shared > 0
    row.missed += np.float32(missed)
    row.chance += np.float32(chance)
    row.log_degrees += np.float32(bit_length(other.degree))


@kernel
def _compare_ends(rows: Array, block: Array) -> int:
    """Compare the signatures of each edge's ends, and add the result to the rows of both."""
    for row in range(len(block)):
        ahead = min(row + LOOKAHEAD, len(block) - 1)
        prefetch(rows, block[ahead, 0])
        prefetch(rows, block[ahead, 1])
        u, v = block[row, 0], block[row, 1]
        # Swap, without a branch, so that u is the end of lower degree.
        swap = (u ^ v) * (rows[u].degree > rows[v].degree)
        u, v = u ^ swap, v ^ swap
        small, large = rows[np.uint64(u)], rows[np.uint64(v)]
        other_bits = small.signature & ~_bit(v)
        missed = bit_count(other_bits & ~large.signature)
        missed_by_small = bit_count(large.signature & ~_bit(u) & ~small.signature)
        # A common neighbour is not the other end, and not behind a bit that only one end has.
        shared = min(signed(small.degree) - missed, signed(large.degree) - missed_by_small) - 1
        shared *= (small.signature & large.signature) != 0  # none if no bit is common; no branch
        chance = bit_count(other_bits) * bit_count(~large.signature) / 64
        _add_edge(small, large, shared, missed, chance)
        _add_edge(large, small, shared, missed, chance)
    return len(block)


@kernel
def _fill_ceilings(rows: Array, ceiling: Array) -> None:
    """Bound each node's triangles by its pairs of open edges, and by half of ``shared``."""
    for node in range(len(rows)):
        edges = signed(rows[node].open_edges)
        ceiling[node] = edges * (edges - 1) // 2
        if rows[node].shared < _SATURATED:
            ceiling[node] = min(ceiling[node], rows[node].shared // 2)
