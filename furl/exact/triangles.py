"""Exact degrees and triangle counts from a spool of distinct edges.

This is the forward algorithm. Nodes are ranked by degree, and each edge is stored once, at its end
of lower rank. That keeps every list short (at most sqrt(2m)), finds each triangle exactly once, and
takes 4 bytes an edge.
"""

from functools import partial
from queue import SimpleQueue
from typing import NamedTuple

import numpy as np

from furl.edges.spool import HeldSpool, Spool
from furl.runtime.jit import LOOKAHEAD, Array, inline, kernel, prefetch
from furl.runtime.progress import Progress, silent
from furl.runtime.threads import THREADS, ordered_map

# Work is spread unevenly over the nodes, so threads take it in many pieces, but not tiny ones.
_MAX_PIECES = 256
_MIN_PIECE_EDGES = 4096


class _Scratch(NamedTuple):
    """One thread's working arrays, by rank."""

    marks: Array
    counts: Array


def degrees(spool: Spool, nodes: int) -> Array:
    """Count the rows of the spool that touch each node."""
    degree = np.zeros(nodes, np.uint32)
    for _ in ordered_map(partial(_add_degrees, degree), spool.blocks(), threads=1):
        pass
    return degree


def held_triangles(spool: HeldSpool, degree: Array) -> Array:
    """Count each node's triangles exactly, in this thread alone.

    A node of degree 1 is in no triangle, and in a short window most nodes are such. So the count
    is of the graph without them.
    """
    kept = np.flatnonzero(degree > 1)
    new_ids = np.zeros(len(degree), np.uint32)
    new_ids[kept] = np.arange(1, len(kept) + 1, dtype=np.uint32)
    edges = np.empty((spool.rows + 1, 2), np.uint32)
    inner = HeldSpool.of(edges[: _keep_inner_edges(spool.edges, new_ids, edges)])
    triangles = np.zeros(len(degree), np.int64)
    if inner.rows:
        triangles[kept] = exact_triangles(inner, degree[kept], silent, threads=1)
    return triangles


def exact_triangles(
    spool: Spool, degree: Array, progress: Progress, threads: int = THREADS
) -> Array:
    """Count each node's triangles exactly."""
    nodes = len(degree)
    rank = np.empty(nodes, np.uint32)
    _rank_by_degree(degree, np.zeros(int(degree.max()) + 2, np.int64), rank)
    offsets, higher = _orient(spool, rank)

    scratches = [
        _Scratch(marks=np.zeros(nodes, np.uint32), counts=np.zeros(nodes, np.int64))
        for _ in range(threads)
    ]
    idle: SimpleQueue[_Scratch] = SimpleQueue()
    for scratch in scratches:
        idle.put(scratch)
    pieces = min(_MAX_PIECES if threads > 1 else 1, 1 + spool.rows // _MIN_PIECE_EDGES)
    cuts = np.searchsorted(offsets, np.linspace(0, spool.rows, pieces + 1).astype(np.int64))

    def count(piece: int) -> None:
        scratch = idle.get()
        _count_triangles(
            offsets, higher, cuts[piece], cuts[piece + 1], scratch.marks, scratch.counts
        )
        idle.put(scratch)

    for piece, _ in enumerate(ordered_map(count, range(pieces), threads)):
        progress("Counting triangles", piece + 1, pieces)
    total = scratches[0].counts
    for scratch in scratches[1:]:
        total += scratch.counts
    return total.take(rank)


def _orient(spool: Spool, rank: Array) -> tuple[Array, Array]:
    """Build adjacency lists over ranks, with each edge listed at its end of lower rank.

    The neighbours above rank r are ``higher[offsets[r] : offsets[r + 1]]``.
    """
    offsets = np.zeros(len(rank) + 1, np.int64)
    for block in ordered_map(partial(_to_ranks, rank), spool.blocks()):
        _count_lower_ends(block, offsets)
    np.cumsum(offsets, out=offsets)
    higher = np.empty(spool.rows, np.uint32)
    for block in ordered_map(partial(_to_ranks, rank), spool.blocks()):
        _fill_lists(block, offsets, higher)
    return offsets, higher


@kernel
def _add_degrees(degree: Array, block: Array) -> None:
    for row in range(len(block)):
        degree[block[row, 0]] += 1
        degree[block[row, 1]] += 1


@kernel
def _keep_inner_edges(edges: Array, new_ids: Array, kept: Array) -> int:
    """Write the edges whose ends both have ``new_ids``, which count from 1, and count them.

    To avoid a branch, other edges are written and overwritten, so ``kept`` needs a spare row.
    """
    used = 0
    for row in range(len(edges)):
        u, v = new_ids[edges[row, 0]], new_ids[edges[row, 1]]
        kept[used, 0], kept[used, 1] = u - 1, v - 1
        used += (u > 0) & (v > 0)
    return used


@kernel
def _rank_by_degree(degree: Array, starts: Array, rank: Array) -> None:
    """Rank the nodes by degree and then by id, with a counting sort. ``starts`` is scratch."""
    for value in degree:
        starts[value + 1] += 1
    for value in range(1, len(starts)):
        starts[value] += starts[value - 1]
    for node in range(len(degree)):
        rank[node] = starts[degree[node]]
        starts[degree[node]] += 1


def _to_ranks(rank: Array, block: Array) -> Array:
    _relabel(rank, block)
    return block


@kernel
def _relabel(rank: Array, block: Array) -> None:
    """Replace each edge's ends by their ranks, the lower first."""
    for row in range(len(block)):
        u, v = rank[block[row, 0]], rank[block[row, 1]]
        block[row, 0], block[row, 1] = min(u, v), max(u, v)


@kernel
def _count_lower_ends(block: Array, offsets: Array) -> None:
    for row in range(len(block)):
        offsets[block[row, 0]] += 1


@kernel
def _fill_lists(block: Array, ends: Array, higher: Array) -> None:
    """Fill each list from its end, which leaves ``ends`` holding the starts."""
    last = len(block) - 1
    for row in range(len(block)):
        prefetch(ends, block[min(row + 4 * LOOKAHEAD, last), 0])
        prefetch(higher, ends[block[min(row + 2 * LOOKAHEAD, last), 0]] - 1)
        ends[block[row, 0]] -= 1
        higher[ends[block[row, 0]]] = block[row, 1]


@inline
def _close_wedges(offsets: Array, higher: Array, middle: int, marks: Array) -> int:
    """Count the marked nodes on the list of ``middle``, and add one to each of their marks."""
    closed = 0
    for slot in range(np.uint64(offsets[middle]), np.uint64(offsets[middle + 1])):
        if marks[higher[slot]]:
            marks[higher[slot]] += 1
            closed += 1
    return closed


@kernel
def _count_triangles(
    offsets: Array, higher: Array, first: int, stop: int, marks: Array, counts: Array
) -> None:
    """Add to ``counts`` each triangle whose lowest rank is from ``first`` up to ``stop``.

    The current node's higher neighbours are marked. A mark is 1, plus the triangles found so far
    that have both the current node and the marked one.
    """
    last = len(higher) - 1
    for node in range(first, stop):
        begin, end = offsets[node], offsets[node + 1]
        for slot in range(begin, end):
            marks[higher[slot]] = 1
        for slot in range(begin, end):
            prefetch(offsets, higher[min(slot + LOOKAHEAD, last)])
            prefetch(higher, offsets[higher[min(slot + LOOKAHEAD // 2, last)]])
            closed = _close_wedges(offsets, higher, higher[slot], marks)
            marks[higher[slot]] += closed
            counts[node] += closed
        for slot in range(begin, end):
            if marks[higher[slot]] > 1:
                counts[higher[slot]] += marks[higher[slot]] - 1
            marks[higher[slot]] = 0
