"""Exact degrees and triangle counts from a spool of distinct edges.

This is the forward algorithm. Nodes are ranked by degree, and each edge is stored once, at its end
of lower rank. That keeps every list short (at most sqrt(2m)), finds each triangle exactly once, and
takes 4 bytes an edge. With less memory, it counts in rounds that each hold a part of the lists.
"""

import errno
import math
import os
import tempfile
from collections.abc import Iterator
from functools import partial
from itertools import chain
from queue import SimpleQueue
from typing import NamedTuple

import numpy as np

from furl.graph.spool import HeldSpool, Spool
from furl.runtime.arrays import fitting_ranges
from furl.runtime.jit import LOOKAHEAD, Array, inline, kernel, prefetch
from furl.runtime.progress import Progress, silent
from furl.runtime.threads import THREADS, ordered_map, run_all

# Work is spread unevenly over the nodes, so threads take it in many pieces, but not tiny ones.
_MAX_PIECES = 256
_MIN_PIECE_EDGES = 4096
# In a count by rounds, a piece has this many edges: half a megabyte.
_STREAMED_EDGES = 1 << 17


class _Lists(NamedTuple):
    """The neighbours of higher rank of each rank from ``first`` up to ``stop``, end to end."""

    first: int
    stop: int
    higher: Array


class _Scratch(NamedTuple):
    """One thread's working arrays, by rank."""

    marks: Array
    counts: Array


def degrees(spool: Spool, nodes: int) -> Array:
    """Count the rows of the spool that touch each node."""
    degree = np.zeros(nodes, np.uint32)
    run_all(partial(_add_degrees, degree), spool.blocks(), threads=1)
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
    spool: Spool,
    degree: Array,
    progress: Progress,
    threads: int = THREADS,
    max_held: int | None = None,
) -> Array:
    """Count each node's triangles exactly, with all the edges in memory or at most ``max_held``."""
    rank = np.empty(len(degree), np.uint32)
    _rank_by_degree(degree, np.zeros(int(degree.max()) + 2, np.int64), rank)
    offsets = _list_offsets(spool, rank)
    tally = _Tally(offsets, threads)
    if max_held is None or max_held >= spool.rows:
        _count_in_memory(spool, rank, tally, progress)
    else:
        _count_in_rounds(spool, rank, tally, max_held, progress)
    return tally.total().take(rank)


class _Tally:
    """The triangles of each rank so far, to which several threads add."""

    def __init__(self, offsets: Array, threads: int) -> None:
        nodes = len(offsets) - 1
        self.offsets = offsets
        self.threads = threads
        self._idle: SimpleQueue[_Scratch] = SimpleQueue()
        for _ in range(threads):
            self._idle.put(
                _Scratch(marks=np.zeros(nodes, np.uint32), counts=np.zeros(nodes, np.int64))
            )

    def add(self, lowest: _Lists, middle: _Lists) -> None:
        """Add the triangles of ranks a < b < c that have a in ``lowest`` and b in ``middle``."""
        scratch = self._idle.get()
        _count_triangles(self.offsets, lowest, middle, scratch.marks, scratch.counts)
        self._idle.put(scratch)

    def total(self) -> Array:
        """Sum the threads' counts, and free the rest of their arrays."""
        total = self._idle.get().counts
        while not self._idle.empty():
            total += self._idle.get().counts
        return total


def _count_in_memory(spool: Spool, rank: Array, tally: _Tally, progress: Progress) -> None:
    held = _read_lists(spool, rank, tally.offsets, first=0, stop=len(rank))
    count = min(_MAX_PIECES if tally.threads > 1 else 1, 1 + spool.rows // _MIN_PIECE_EDGES)
    pieces = _pieces(held, tally.offsets, math.ceil(spool.rows / count))
    for done, _ in enumerate(ordered_map(partial(tally.add, middle=held), pieces, tally.threads)):
        progress("Counting triangles", done + 1, len(pieces))


def _count_in_rounds(
    spool: Spool, rank: Array, tally: _Tally, max_held: int, progress: Progress
) -> None:
    """Count in rounds, each of which holds the lists of one range of ranks.

    A round counts the triangles of ranks a < b < c that have b in its range. Then a is in that
    range or an earlier one. So each round leaves its lists in a file beside the spool's, from which
    the later rounds stream them.
    """
    offsets = tally.offsets
    with tempfile.TemporaryFile(dir=spool.path.parent) as file:

        def earlier_lists(stop: int) -> Iterator[_Lists]:
            file.seek(0)
            for first, end in fitting_ranges(offsets, 0, stop, _STREAMED_EDGES):
                higher = np.empty(offsets[end] - offsets[first], np.uint32)
                if file.readinto(higher.data) != higher.nbytes:
                    raise OSError(errno.EIO, "a temporary file was cut short")
                yield _Lists(first, end, higher)

        for first, stop in fitting_ranges(offsets, 0, len(rank), max_held):
            progress("Counting triangles", int(offsets[first]), spool.rows)
            held = _read_lists(spool, rank, offsets, first, stop)
            pieces = chain(earlier_lists(first), _pieces(held, offsets, _STREAMED_EDGES))
            run_all(partial(tally.add, middle=held), pieces, tally.threads)
            file.seek(0, os.SEEK_END)
            file.write(held.higher.data)
            del held, pieces  # or two rounds would be in memory at once


def _pieces(lists: _Lists, offsets: Array, max_edges: int) -> list[_Lists]:
    """Split some lists into pieces of work, without copying them."""
    base = offsets[lists.first]
    return [
        _Lists(first, stop, lists.higher[offsets[first] - base : offsets[stop] - base])
        for first, stop in fitting_ranges(offsets, lists.first, lists.stop, max_edges)
    ]


def _list_offsets(spool: Spool, rank: Array) -> Array:
    """Find where each rank's list starts, if every edge is listed at its end of lower rank."""
    offsets = np.zeros(len(rank) + 1, np.int64)
    for block in ordered_map(partial(_to_ranks, rank, 0, len(rank)), spool.blocks()):
        _count_lower_ends(block, offsets[1:])
    return np.cumsum(offsets, out=offsets)


def _read_lists(spool: Spool, rank: Array, offsets: Array, first: int, stop: int) -> _Lists:
    """Build the lists of the ranks from ``first`` up to ``stop``, in one pass over the spool."""
    base, end = offsets[first], offsets[stop]
    higher = np.empty(end - base, np.uint32)
    # The offsets serve as cursors, as a copy would add to the peak. Filling advances each to the
    # next list's start, so they are shifted back afterwards.
    for block in ordered_map(partial(_to_ranks, rank, first, stop), spool.blocks()):
        _fill_lists(block, offsets, base, higher)
    _restore_offsets(offsets[first : stop + 1], base)
    return _Lists(first, stop, higher)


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


def _to_ranks(rank: Array, first: int, stop: int, block: Array) -> Array:
    return block[: _relabel(rank, first, stop, block)]


@kernel
def _relabel(rank: Array, first: int, stop: int, block: Array) -> int:
    """Replace each edge's ends by their ranks, the lower first.

    The edges whose lower rank is from ``first`` up to ``stop`` move to the front, and are counted.
    """
    kept = 0
    for row in range(len(block)):
        ahead = min(row + LOOKAHEAD, len(block) - 1)
        prefetch(rank, block[ahead, 0])
        prefetch(rank, block[ahead, 1])
        u, v = rank[block[row, 0]], rank[block[row, 1]]
        block[np.uint64(kept), 0], block[np.uint64(kept), 1] = min(u, v), max(u, v)
        kept += (first <= min(u, v)) & (min(u, v) < stop)
    return kept


@kernel
def _count_lower_ends(block: Array, sizes: Array) -> None:
    for row in range(len(block)):
        sizes[block[row, 0]] += 1


@kernel
def _fill_lists(block: Array, cursors: Array, base: int, higher: Array) -> None:
    last = len(block) - 1
    for row in range(len(block)):
        prefetch(cursors, block[min(row + 4 * LOOKAHEAD, last), 0])
        prefetch(higher, cursors[block[min(row + 2 * LOOKAHEAD, last), 0]] - base)
        higher[np.uint64(cursors[block[row, 0]] - base)] = block[row, 1]
        cursors[block[row, 0]] += 1


@kernel
def _restore_offsets(offsets: Array, first_offset: int) -> None:
    for place in range(len(offsets) - 1, 0, -1):
        offsets[place] = offsets[place - 1]
    offsets[0] = first_offset


@inline
def _has_any(ranks: Array, first: int, stop: int) -> bool:
    for rank in ranks:  # noqa: SIM110, as a kernel can have no generator
        if first <= rank < stop:
            return True
    return False


@inline
def _close_wedges(higher: Array, begin: int, end: int, marks: Array) -> int:
    """Count the marked nodes on one list, and add one to each of their marks."""
    closed = 0
    for slot in range(np.uint64(begin), np.uint64(end)):
        if marks[higher[slot]]:
            marks[higher[slot]] += 1
            closed += 1
    return closed


@kernel
def _count_triangles(
    offsets: Array, lowest: _Lists, middle: _Lists, marks: Array, counts: Array
) -> None:
    """Count the triangles of ranks a < b < c that have a in ``lowest`` and b in ``middle``.

    The current node's higher neighbours are marked. A mark is 1, plus the triangles found so far
    that have both the current node and the marked one.
    """
    higher = lowest.higher
    last = len(higher) - 1
    lowest_base, middle_base = offsets[lowest.first], offsets[middle.first]
    for node in range(lowest.first, lowest.stop):
        begin, end = offsets[node] - lowest_base, offsets[node + 1] - lowest_base
        if not _has_any(higher[begin:end], middle.first, middle.stop):
            continue
        for slot in range(begin, end):
            marks[higher[slot]] = 1
        for slot in range(begin, end):
            prefetch(offsets, higher[min(slot + LOOKAHEAD, last)])
            prefetch(middle.higher, offsets[higher[min(slot + LOOKAHEAD // 2, last)]] - middle_base)
            other = higher[slot]
            if middle.first <= other < middle.stop:
                start, stop = offsets[other] - middle_base, offsets[other + 1] - middle_base
                closed = _close_wedges(middle.higher, start, stop, marks)
                marks[other] += closed
                counts[node] += closed
        for slot in range(begin, end):
            if marks[higher[slot]] > 1:
                counts[higher[slot]] += marks[higher[slot]] - 1
            marks[higher[slot]] = 0
