"""Count chosen nodes' triangles exactly by rereading the spool, in rounds that fit the budget.

A round holds only the edges of its chosen nodes, called spokes. Each is listed under its other end,
the neighbour. An edge u-v of the spool then closes a triangle for each chosen node that is on the
lists of both u and v. A chosen node is known by its place: its index among those of the round.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import starmap
from typing import NamedTuple

import numpy as np

from furl.graph.graph import Graph
from furl.graph.spool import Spool
from furl.runtime.arrays import fitting_ranges
from furl.runtime.grouping import Lists, group_rows
from furl.runtime.jit import LOOKAHEAD, Array, inline, kernel, prefetch, signed
from furl.runtime.progress import Progress, silent
from furl.runtime.threads import THREADS, ordered_map

# Beyond this ratio of lengths, searching the longer list beats marking one and walking the other.
_MIN_SEARCH_RATIO = 32
_ENTRIES_PER_CACHE_LINE = 8
_MAX_PREFETCHED_ENTRIES = 48  # of one list: six cache lines
_UNMARKED = 2**32 - 1  # the index of no entry
_NO_UNION_FIND = np.zeros(0, np.uint32)  # in place of ``parents``, if no components are wanted


@dataclass(frozen=True)
class Components:
    """The connected components of each chosen node's neighbours: how many, and the largest size."""

    count: Array
    largest: Array


class _Spokes(NamedTuple):
    """The edges of a round's chosen nodes. Those of one node are numbered consecutively."""

    lists: Lists  # under each neighbour: (place among the chosen, spoke), by place
    filters: Array  # by node: a 32-bit Bloom filter of the places on its list
    repeats: Array  # each spoke's multiplicity; empty unless counting is weighted


def rounds(degree: Array, budget: int) -> Iterator[slice]:
    """Split a list of nodes into slices of at most ``budget`` edges, or else of a single node."""
    offsets = np.zeros(len(degree) + 1, np.int64)
    np.cumsum(degree, dtype=np.int64, out=offsets[1:])
    return starmap(slice, fitting_ranges(offsets, 0, len(degree), budget))


def recount(
    graph: Graph, nodes: Array, budget: int, progress: Progress = silent, weighted: bool = False
) -> Array:
    """Count the triangles of distinct ``nodes`` exactly, holding ``budget`` edges at a time."""
    triangles = np.zeros(len(nodes))
    spool = graph.arrivals if weighted else graph.edges
    assert spool is not None, "weighted counting needs a graph loaded with its repeats"
    for batch in rounds(graph.degree[nodes], budget):
        progress("Counting chosen nodes exactly", batch.start, len(nodes))
        spokes = _gather_spokes(graph, nodes[batch], spool if weighted else None)
        triangles[batch] = _count_round(spokes, spool, len(nodes[batch]), _NO_UNION_FIND)
        del spokes  # or two rounds would be in memory at once
    return triangles


def components(graph: Graph, nodes: Array, budget: int, progress: Progress = silent) -> Components:
    """Find the connected components of each of distinct ``nodes``' egonets, without the node."""
    count, largest = np.zeros((2, len(nodes)), np.int64)
    for batch in rounds(graph.degree[nodes], budget):
        progress("Gathering evidence", batch.start, len(nodes))
        degree = graph.degree[nodes[batch]].astype(np.int64)
        parents = np.arange(degree.sum(), dtype=np.uint32)
        _count_round(_gather_spokes(graph, nodes[batch]), graph.edges, len(degree), parents)
        _point_at_roots(parents)
        sizes = np.bincount(parents, minlength=len(parents))  # of each component, at its root
        starts = np.cumsum(degree) - degree
        count[batch] = np.add.reduceat(sizes > 0, starts, dtype=np.int64)
        largest[batch] = np.maximum.reduceat(sizes, starts)
    return Components(count, largest)


def _gather_spokes(graph: Graph, nodes: Array, arrivals: Spool | None = None) -> _Spokes:
    """Read the edges of ``nodes`` into memory, with their multiplicities if given ``arrivals``."""
    node_count = len(graph.degree)
    places = np.zeros(node_count, np.uint32)  # from 1; 0 for a node that is not chosen
    places[nodes] = np.arange(1, len(nodes) + 1)
    chosen_bits = np.packbits(places > 0, bitorder="little")

    def touching(block: Array) -> Array:
        return block[: _keep_touching(block, chosen_bits)]

    cursors = np.cumsum(graph.degree[nodes], dtype=np.int64)
    pairs = np.empty((cursors[-1], 2), np.uint32)  # by spoke: (neighbour, place)
    for block in ordered_map(touching, graph.edges.blocks()):
        _add_spokes(block, places, cursors, pairs)
    lists = group_rows(
        pairs, np.ones(len(pairs), np.uint8), first=0, nodes=node_count, both_ends=False
    )
    repeats = np.zeros(len(pairs) if arrivals else 0)
    for block in ordered_map(touching, arrivals.blocks() if arrivals else ()):
        _add_repeats(block, places, lists, repeats)
    filters = np.zeros(node_count, np.uint32)
    _fill_filters(pairs, filters)
    return _Spokes(lists, filters, repeats)


def _count_round(spokes: _Spokes, spool: Spool, chosen: int, parents: Array) -> Array:
    """Count the triangles of a round's ``chosen`` nodes in one pass over the spool.

    ``parents`` is a union-find over the spokes, in which a triangle joins its two spokes. It may
    be empty, if no components are wanted.
    """

    def close(block: Array) -> Array:
        triangles = np.zeros(chosen)
        marks = np.full(chosen, _UNMARKED, np.uint32)
        likely = block[: _keep_likely(block, spokes.filters)]
        forest = forests.pop()
        _close_wedges(spokes, likely, marks, triangles, forest)
        forests.append(forest)
        return triangles

    copies = [
        parents.copy() for _ in range(THREADS - 1)
    ]  # a union-find cannot be shared by threads
    forests = [*copies, parents]
    triangles = sum(ordered_map(close, spool.blocks()), np.zeros(chosen))
    for copy in copies:
        _merge_forests(parents, copy)
    return triangles


@inline
def _move_row(block: Array, row: int, to: int) -> None:
    block[to, 0], block[to, 1] = block[row, 0], block[row, 1]
    block[to, block.shape[1] - 1] = block[row, block.shape[1] - 1]


@kernel
def _keep_touching(block: Array, chosen: Array) -> int:
    """Move the edges with an end in the bitmap ``chosen`` to the front, and count them."""
    kept = 0
    for row in range(len(block)):
        u, v = block[row, 0], block[row, 1]
        if (chosen[np.uint32(u >> 3)] >> (u & 7) | chosen[np.uint32(v >> 3)] >> (v & 7)) & 1:
            _move_row(block, row, kept)
            kept += 1
    return kept


@kernel
def _keep_likely(block: Array, filters: Array) -> int:
    """Move the edges whose ends' filters overlap to the front, and count them."""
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
def _lower_bound(entries: Array, low: int, high: int, place: int) -> int:
    """Find the first entry from ``low`` to ``high`` whose place is at least ``place``."""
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
            place = signed(places[block[row, end]]) - 1
            other = block[row, 1 - end]
            if place >= 0:
                entry = _lower_bound(
                    entries, signed(offsets[other]), signed(offsets[other + 1]), place
                )
                repeats[entries[entry, 1]] += _repeats_of(block, row)


@inline
def _find_root(parents: Array, spoke: int) -> int:
    """Find a spoke's root in the union-find, with path halving."""
    while parents[spoke] != spoke:
        parents[spoke] = parents[parents[spoke]]
        spoke = parents[spoke]
    return spoke


@kernel
def _point_at_roots(parents: Array) -> None:
    for spoke in range(len(parents)):
        parents[spoke] = parents[parents[spoke]]  # a parent comes before its children


@inline
def _union(parents: Array, a: int, b: int) -> None:
    a, b = _find_root(parents, a), _find_root(parents, b)
    parents[max(a, b)] = min(a, b)


@kernel
def _merge_forests(parents: Array, others: Array) -> None:
    for spoke in range(len(parents)):
        _union(parents, spoke, others[spoke])


@kernel
def _close_wedges(
    spokes: _Spokes, block: Array, marks: Array, triangles: Array, parents: Array
) -> None:
    """Intersect the lists of each edge's ends. Each place on both gains a triangle.

    If one list is far longer, it is binary-searched. Otherwise the shorter is marked and the longer
    walked. ``marks`` has, for each place, the entry that marked it last. It is never cleared, since
    a mark counts only if it lies within the list that was just marked.
    """
    offsets, entries = spokes.lists
    repeats = spokes.repeats
    last = len(block) - 1
    for row in range(len(block)):
        for end in range(2):
            prefetch(offsets, block[min(row + LOOKAHEAD, last), end])
            ahead = block[min(row + LOOKAHEAD // 2, last), end]
            first = signed(offsets[ahead])
            beyond = min(offsets[ahead + 1], first + _MAX_PREFETCHED_ENTRIES)
            for entry in range(
                first, beyond + _ENTRIES_PER_CACHE_LINE - 1, _ENTRIES_PER_CACHE_LINE
            ):
                prefetch(entries, entry)
        u, v = block[row, 0], block[row, 1]
        if offsets[u + 1] - offsets[u] > offsets[v + 1] - offsets[v]:
            u, v = v, u
        searching = offsets[v + 1] - offsets[v] > _MIN_SEARCH_RATIO * (offsets[u + 1] - offsets[u])
        if not searching:
            for entry in range(offsets[u], offsets[u + 1]):
                marks[entries[entry, 0]] = entry
            u, v = v, u
        start, stop = signed(offsets[v]), signed(offsets[v + 1])
        for entry in range(offsets[u], offsets[u + 1]):
            place = entries[entry, 0]
            if searching:
                other = start = _lower_bound(entries, start, stop, place)
                on_both_lists = other < stop and entries[other, 0] == place
            else:
                other = signed(marks[place])
                # start <= other < stop, in one comparison
                on_both_lists = np.uint64(other - start) < np.uint64(stop - start)
            if on_both_lists:
                a, b = entries[entry, 1], entries[np.uint64(other), 1]
                weighted = len(repeats) > 0
                triangles[place] += (
                    repeats[a] * repeats[b] * _repeats_of(block, row) if weighted else 1.0
                )
                if len(parents):
                    _union(parents, a, b)
