"""Count chosen nodes exactly by rereading the spool, in rounds that fit the budget.

A round holds only the chosen nodes' own edges, listed under the neighbour. Every edge of the spool
then closes a triangle for each chosen node that both of its ends have on their lists.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from furl.edges.graph import Graph
from furl.edges.spool import Spool
from furl.runtime.grouping import Lists, group_rows
from furl.runtime.jit import LOOKAHEAD, Array, inline, kernel, prefetch, signed
from furl.runtime.progress import Progress, silent
from furl.runtime.threads import THREADS, ordered_map

# Beyond this ratio of lengths, searching the longer list beats marking one and walking the other.
_SEARCH_RATIO = 32
_LINE, _FETCHED = 8, 48  # a list's entries in a cache line, and those asked for ahead of time
_UNMARKED = 2**32 - 1
_NOT_WANTED = np.zeros(0, np.uint32)


@dataclass(frozen=True)
class Components:
    """For each chosen node, how many separate groups its neighbours form, and the largest."""

    count: Array
    largest: Array


class _Spokes(NamedTuple):
    """A spoke is an edge of a chosen node. A chosen node's spokes are numbered consecutively."""

    lists: Lists  # under each neighbour: (place among the chosen, spoke), by place
    filters: Array  # by node: one bit for each place on its list, modulo 32
    repeats: Array  # by spoke; empty unless counting is weighted


def rounds(degree: Array, budget: int) -> Iterator[slice]:
    """Cut a list of nodes so that each run's edges fit the budget, or are one node's."""
    ends = np.cumsum(degree, dtype=np.int64)
    start = 0
    while start < len(degree):
        stop = max(
            start + 1, int(np.searchsorted(ends, ends[start] - degree[start] + budget, "right"))
        )
        yield slice(start, stop)
        start = stop


def recount(
    graph: Graph, nodes: Array, budget: int, progress: Progress = silent, weighted: bool = False
) -> Array:
    """The exact triangles of distinct ``nodes``, holding at most ``budget`` edges at a time."""
    triangles = np.zeros(len(nodes))
    spool = graph.arrivals if weighted else graph.edges
    assert spool is not None, "weighted counting needs a graph loaded with its repeats"
    for run in rounds(graph.degree[nodes], budget):
        progress("Counting chosen nodes exactly", run.start, len(nodes))
        spokes = _gather_spokes(graph, nodes[run], spool if weighted else None)
        triangles[run] = _close(spokes, spool, len(nodes[run]), _NOT_WANTED)
        del spokes  # or two rounds would be in memory at once
    return triangles


def components(graph: Graph, nodes: Array, budget: int, progress: Progress = silent) -> Components:
    """How the neighbours of distinct ``nodes`` hang together once the node itself is taken out."""
    count, largest = np.zeros((2, len(nodes)), np.int64)
    for run in rounds(graph.degree[nodes], budget):
        progress("Gathering evidence", run.start, len(nodes))
        degree = graph.degree[nodes[run]].astype(np.int64)
        parents = np.arange(degree.sum(), dtype=np.uint32)
        _close(_gather_spokes(graph, nodes[run]), graph.edges, len(degree), parents)
        _point_at_roots(parents)
        sizes, starts = np.bincount(parents, minlength=len(parents)), np.cumsum(degree) - degree
        count[run] = np.add.reduceat(sizes > 0, starts, dtype=np.int64)
        largest[run] = np.maximum.reduceat(sizes, starts)
    return Components(count, largest)


def _gather_spokes(graph: Graph, nodes: Array, arrivals: Spool | None = None) -> _Spokes:
    total = len(graph.degree)
    places = np.zeros(total, np.uint32)
    places[nodes] = np.arange(1, len(nodes) + 1)
    chosen = np.packbits(places > 0, bitorder="little")

    def touching(block: Array) -> Array:
        return block[: _keep_touching(block, chosen)]

    cursors = np.cumsum(graph.degree[nodes], dtype=np.int64)
    pairs = np.empty((cursors[-1], 2), np.uint32)
    for block in ordered_map(touching, graph.edges.blocks()):
        _add_spokes(block, places, cursors, pairs)
    lists = group_rows(pairs, np.ones(len(pairs), np.uint8), 0, total, both_ends=False)
    repeats = np.zeros(len(pairs) if arrivals else 0)
    for block in ordered_map(touching, arrivals.blocks() if arrivals else ()):
        _add_repeats(block, places, lists, repeats)
    filters = np.zeros(total, np.uint32)
    _fill_filters(pairs, filters)
    return _Spokes(lists, filters, repeats)


def _close(spokes: _Spokes, spool: Spool, chosen: int, parents: Array) -> Array:
    def close(block: Array) -> Array:
        triangles, marks = np.zeros(chosen), np.full(chosen, _UNMARKED, np.uint32)
        likely, forest = block[: _keep_likely(block, spokes.filters)], forests.pop()
        _close_wedges(spokes, likely, marks, triangles, forest)
        forests.append(forest)
        return triangles

    copies = [parents.copy() for _ in range(THREADS - 1)]  # a union-find cannot be shared
    forests = [*copies, parents]
    triangles = sum(ordered_map(close, spool.blocks()), np.zeros(chosen))
    for copy in copies:
        _merge(parents, copy)
    return triangles


@inline
def _move_row(block: Array, row: int, to: int) -> None:
    block[to, 0], block[to, 1] = block[row, 0], block[row, 1]
    block[to, block.shape[1] - 1] = block[row, block.shape[1] - 1]


@kernel
def _keep_touching(block: Array, chosen: Array) -> int:
    kept = 0
    for row in range(len(block)):
        u, v = block[row, 0], block[row, 1]
        if (chosen[np.uint32(u >> 3)] >> (u & 7) | chosen[np.uint32(v >> 3)] >> (v & 7)) & 1:
            _move_row(block, row, kept)
            kept += 1
    return kept


@kernel
def _keep_likely(block: Array, filters: Array) -> int:
    kept = 0
    for row in range(len(block)):
        ahead = min(row + 2 * LOOKAHEAD, len(block) - 1)
        prefetch(filters, block[ahead, 0])
        prefetch(filters, block[ahead, 1])
        if filters[block[row, 0]] & filters[block[row, 1]]:
            _move_row(block, row, kept)
            kept += 1
    return kept


@kernel
def _add_spokes(block: Array, places: Array, cursors: Array, pairs: Array) -> None:
    for row in range(len(block)):
        for end in range(2):
            place = signed(places[block[row, end]]) - 1
            if place >= 0:
                cursors[place] -= 1
                pairs[cursors[place], 0], pairs[cursors[place], 1] = block[row, 1 - end], place


@kernel
def _fill_filters(pairs: Array, filters: Array) -> None:
    for spoke in range(len(pairs)):
        filters[pairs[spoke, 0]] |= 1 << (pairs[spoke, 1] & 31)


@inline
def _search(entries: Array, low: int, high: int, place: int) -> int:
    """The first entry in a list that is not before ``place``."""
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if entries[middle, 0] < place else (low, middle)
    return low


@inline
def _repeats_of(block: Array, row: int) -> float:
    return float(block[row, 2]) if block.shape[1] == 3 else 1.0


@kernel
def _add_repeats(block: Array, places: Array, lists: Lists, repeats: Array) -> None:
    offsets, entries = lists
    for row in range(len(block)):
        for end in range(2):
            place, other = signed(places[block[row, end]]) - 1, block[row, 1 - end]
            if place >= 0:
                entry = _search(entries, signed(offsets[other]), signed(offsets[other + 1]), place)
                repeats[entries[entry, 1]] += _repeats_of(block, row)


@inline
def _root(parents: Array, spoke: int) -> int:
    while parents[spoke] != spoke:
        parents[spoke] = parents[parents[spoke]]
        spoke = parents[spoke]
    return spoke


@kernel
def _point_at_roots(parents: Array) -> None:
    for spoke in range(len(parents)):
        parents[spoke] = parents[parents[spoke]]  # a parent comes before its children


@inline
def _join(parents: Array, a: int, b: int) -> None:
    a, b = _root(parents, a), _root(parents, b)
    parents[max(a, b)] = min(a, b)


@kernel
def _merge(parents: Array, others: Array) -> None:
    for spoke in range(len(parents)):
        _join(parents, spoke, others[spoke])


@kernel
def _close_wedges(
    spokes: _Spokes, block: Array, marks: Array, triangles: Array, parents: Array
) -> None:
    """``marks`` has for each place the last entry that was marked with it, by any list."""
    (offsets, entries), repeats, last = spokes.lists, spokes.repeats, len(block) - 1
    for row in range(len(block)):
        for end in range(2):
            prefetch(offsets, block[min(row + LOOKAHEAD, last), end])
            ahead = block[min(row + LOOKAHEAD // 2, last), end]
            first = signed(offsets[ahead])
            for entry in range(first, min(offsets[ahead + 1], first + _FETCHED) + _LINE - 1, _LINE):
                prefetch(entries, entry)
        u, v = block[row, 0], block[row, 1]
        if offsets[u + 1] - offsets[u] > offsets[v + 1] - offsets[v]:
            u, v = v, u
        searching = offsets[v + 1] - offsets[v] > _SEARCH_RATIO * (offsets[u + 1] - offsets[u])
        if not searching:
            for entry in range(offsets[u], offsets[u + 1]):
                marks[entries[entry, 0]] = entry
            u, v = v, u
        start, stop = signed(offsets[v]), signed(offsets[v + 1])
        for entry in range(offsets[u], offsets[u + 1]):
            place = entries[entry, 0]
            if searching:
                other = start = _search(entries, start, stop, place)
                found = other < stop and entries[other, 0] == place
            else:
                other = signed(marks[place])
                found = np.uint64(other - start) < np.uint64(stop - start)
            if found:
                a, b = entries[entry, 1], entries[np.uint64(other), 1]
                weighted = len(repeats) > 0
                triangles[place] += (
                    repeats[a] * repeats[b] * _repeats_of(block, row) if weighted else 1.0
                )
                if len(parents):
                    _join(parents, a, b)
