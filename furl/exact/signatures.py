"""What can be known of every node's triangles from 64 bits a node and two passes over the spool.

A node's signature has one bit set for each neighbour. A bit that u has and v lacks stands for at
least one neighbour that they do not share, which bounds the triangles on the edge u-v from above.
And if fewer bits differ than chance would have it, they probably do share neighbours.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from furl.edges.spool import Spool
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

# All that a pass reads and writes of a node is in one row, so an edge costs two trips to memory.
_ROW = np.dtype(
    [
        ("signature", np.uint64),
        ("degree", np.uint32),
        ("shared", np.uint32),
        ("open_edges", np.uint32),
        ("missed", np.float32),
        ("chance", np.float32),
        ("log_degrees", np.float32),
    ]
)
_SATURATED = 2**32 - 1


@dataclass(frozen=True)
class Outline:
    """By node id. ``ceiling`` is certain; the rest is evidence, summed over the node's edges."""

    ceiling: Array  # it has no more triangles than this
    open_edges: Array  # edges that may be in a triangle
    missed: Array  # bits of an edge's smaller end that the larger one lacks
    chance: Array  # the same, as expected of ends with no neighbour in common
    log_degrees: Array  # the bit length of the neighbour's degree

    @classmethod
    def of_degrees(cls, degree: Array) -> "Outline":
        """All that can be said without the edges."""
        nothing = np.broadcast_to(np.float32(0), len(degree))
        return cls(degree * (degree - 1.0) / 2, degree, nothing, nothing, nothing)


def outline_nodes(spool: Spool, degree: Array, progress: Progress) -> Outline:
    """Outline every node of a spool of distinct edges."""
    rows = np.zeros(len(degree), _ROW)
    rows["degree"] = degree
    signatures = np.zeros(len(degree), np.uint64)
    for _ in ordered_map(partial(_sign, signatures), spool.blocks(), threads=1):
        pass
    rows["signature"] = signatures
    del signatures
    done = 0
    for count in ordered_map(partial(_compare, rows), spool.blocks(), threads=1):
        done += count
        progress("Calibrating", done, spool.rows)
    ceiling = rows["signature"].view(np.float64)  # in the place of the signatures, now spent
    _fill_ceilings(rows, ceiling)
    return Outline(ceiling, rows["open_edges"], rows["missed"], rows["chance"], rows["log_degrees"])


@inline
def _bit(node: int) -> np.uint64:
    return np.uint64(1) << ((np.uint64(node) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(58))


@kernel
def _sign(signatures: Array, block: Array) -> None:
    for row in range(len(block)):
        ahead = min(row + 2 * LOOKAHEAD, len(block) - 1)
        prefetch(signatures, block[ahead, 0])
        prefetch(signatures, block[ahead, 1])
        signatures[block[row, 0]] |= _bit(block[row, 1])
        signatures[block[row, 1]] |= _bit(block[row, 0])


@inline
def _add_edge(row: Any, other: Any, shared: int, missed: int, chance: float) -> None:
    row.shared = min(row.shared + shared, _SATURATED)
    row.open_edges += shared > 0
    row.missed += np.float32(missed)
    row.chance += np.float32(chance)
    row.log_degrees += np.float32(bit_length(other.degree))


@kernel
def _compare(rows: Array, block: Array) -> int:
    for row in range(len(block)):
        ahead = min(row + LOOKAHEAD, len(block) - 1)
        prefetch(rows, block[ahead, 0])
        prefetch(rows, block[ahead, 1])
        u, v = block[row, 0], block[row, 1]
        swap = (u ^ v) * (rows[u].degree > rows[v].degree)
        u, v = u ^ swap, v ^ swap
        small, large = rows[np.uint64(u)], rows[np.uint64(v)]
        others = small.signature & ~_bit(v)
        missed = bit_count(others & ~large.signature)
        foreign = bit_count(large.signature & ~_bit(u) & ~small.signature)
        shared = min(signed(small.degree) - missed, signed(large.degree) - foreign) - 1
        shared *= (small.signature & large.signature) != 0
        chance = bit_count(others) * bit_count(~large.signature) / 64
        _add_edge(small, large, shared, missed, chance)
        _add_edge(large, small, shared, missed, chance)
    return len(block)


@kernel
def _fill_ceilings(rows: Array, ceiling: Array) -> None:
    for node in range(len(rows)):
        edges = signed(rows[node].open_edges)
        ceiling[node] = edges * (edges - 1) // 2
        if rows[node].shared < _SATURATED:
            ceiling[node] = min(ceiling[node], rows[node].shared // 2)
