"""Louvain's communities (Blondel et al., 2008) at a fine resolution, with every level on disk.

A later level keeps each edge between two communities as an entry of its own, and so has no weights.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from furl.exact.triangles import degrees
from furl.graph.adjacency import Adjacency, ListChunk
from furl.graph.spool import Spool
from furl.runtime.jit import LOOKAHEAD, Array, kernel, prefetch
from furl.runtime.progress import silent

_RESOLUTION = 10.0
_SWEEPS = 4
# The list entries of the second level, which bound the time. In a larger graph, those communities
# go on that have least to do with large ones, as an island's parts have only each other.
_MAX_ENTRIES = 1 << 22
_LARGE_VOLUME = 1000
# One with a longer list stays alone, as no small community can hold what it is linked to.
_MAX_MOVED_ENTRIES = 20_000
_TIES, _VOLUME = range(2)


class Level(NamedTuple):
    """The ``community`` of each of some ``nodes``, and each community's edge ends: all, and cut."""

    nodes: Array
    community: Array
    volume: Array
    cut: Array


def levels(lists: Adjacency, degree: Array, work: Path) -> Iterator[Level]:
    """Yield ever coarser communities, until none merge."""
    total, volume, inside = float(lists.offsets[-1]), degree, np.zeros(len(degree), np.uint32)
    nodes = community = np.arange(len(degree), dtype=np.uint32)
    while True:
        label, sums = _moved(lists, volume, total)
        within, to_large = np.zeros((2, len(volume)), np.uint32)
        marked = label << 1 | (sums > _LARGE_VOLUME).take(label)
        np.add.at(within, label, inside)
        for chunk in lists.in_order():
            _count_ties(chunk, marked, within, to_large)
        community, cut = label[community], sums - within
        yield Level(nodes, community, sums, cut)
        kept = _most_secluded(sums, cut, to_large)
        new_ids = np.full(len(volume), len(kept), np.uint32)
        new_ids[kept] = np.arange(len(kept))
        if np.count_nonzero(sums) == np.count_nonzero(volume):
            return
        edges = Spool.write(work / "between.bin", _edges_between(lists, new_ids[label], len(kept)))
        if not edges.rows:
            return
        lists = Adjacency.build(edges, degrees(edges, len(kept)), work / "level.bin", silent)
        is_kept = new_ids[community] < len(kept)
        nodes, community = nodes[is_kept], new_ids[community[is_kept]]
        volume, inside = sums[kept], within[kept]


def _moved(lists: Adjacency, volume: Array, total: float) -> tuple[Array, Array]:
    """Move nodes between communities. Gives each node's, and each community's volume."""
    label = np.arange(len(volume), dtype=np.uint32)
    communities = np.zeros((len(volume), 2), np.uint32)
    communities[:, _VOLUME] = volume
    is_due, near = np.ones(len(volume), np.bool_), np.empty(_MAX_MOVED_ENTRIES + 1, np.uint32)
    for sweep in range(1, _SWEEPS + 1):
        # After the first sweep nearly all are due, and after the last none matters.
        wakes = 1 < sweep < _SWEEPS
        is_due |= sweep == 2
        for chunk in lists.in_order() if is_due.any() else ():
            _sweep(chunk, volume, _RESOLUTION / total, label, communities, is_due, wakes, near)
    return label, communities[:, _VOLUME].copy()


def _most_secluded(volume: Array, cut: Array, to_large: Array) -> Array:
    """Choose, in order of id, the communities that can still merge and that there is time for."""
    linked = np.flatnonzero((cut > 0) & (cut <= _MAX_MOVED_ENTRIES))
    by_share = linked[np.lexsort((cut[linked] / volume[linked], to_large[linked] / volume[linked]))]
    return np.sort(by_share[np.cumsum(cut[by_share], dtype=np.int64) <= _MAX_ENTRIES])


def _edges_between(lists: Adjacency, label: Array, count: int) -> Iterator[Array]:
    """Yield the edges between the communities whose ``label`` is under ``count``."""
    for chunk in lists.in_order():
        edges = np.empty((len(chunk.ids) + 1, 2), np.uint32)
        yield edges[: _list_between(chunk, label, count, edges)]


@kernel
def _sweep(
    lists: ListChunk,
    volume: Array,
    penalty: float,
    label: Array,
    communities: Array,
    is_due: Array,
    wakes: bool,
    near: Array,
) -> None:
    """Move each node that ``is_due`` to the community with most ties, less those of chance.

    One that moves makes its neighbours due, if it ``wakes`` them.
    """
    ids, last = lists.ids, len(lists.ids) - 1
    for row in range(len(lists.starts)):
        node, start, stop = lists.first + row, lists.starts[row], lists.stops[row]
        was_due, is_due[node] = is_due[node], False
        if not was_due or stop - start > _MAX_MOVED_ENTRIES:
            continue
        count = 0
        for slot in range(start, stop):
            prefetch(label, ids[min(slot + 2 * LOOKAHEAD, last)])
            prefetch(communities, label[ids[min(slot + LOOKAHEAD, last)]])
            near[count] = other = label[ids[slot]]
            count += communities[other, _TIES] == 0
            communities[other, _TIES] += 1
        own = best = label[node]
        communities[own, _VOLUME] -= volume[node]
        cost = penalty * volume[node]
        most = communities[own, _TIES] - cost * communities[own, _VOLUME]
        for other in near[:count]:
            gain = communities[other, _TIES] - cost * communities[other, _VOLUME]
            best, most = (other, gain) if gain > most else (best, most)
            communities[other, _TIES] = 0
        communities[best, _VOLUME] += volume[node]
        if best != own:
            label[node] = best
            for slot in range(start, stop if wakes else start):
                is_due[ids[slot]] |= label[ids[slot]] != best


@kernel
def _count_ties(lists: ListChunk, marked: Array, within: Array, to_large: Array) -> None:
    """Count by community. ``marked`` has each node's, and in the last bit whether that is large."""
    for row in range(len(lists.starts)):
        own, inside, outside = marked[lists.first + row], 0, 0
        for other in lists.ids[lists.starts[row] : lists.stops[row]]:
            inside += marked[other] == own
            outside += (marked[other] != own) & (marked[other] & 1 == 1)
        within[own >> 1] += inside
        to_large[own >> 1] += outside


@kernel
def _list_between(lists: ListChunk, label: Array, count: int, edges: Array) -> int:
    used = 0
    for row in range(len(lists.starts)):
        own = label[lists.first + row]
        for slot in range(lists.starts[row], lists.stops[row] if own < count else 0):
            edges[used, 0], edges[used, 1] = own, label[lists.ids[slot]]
            used += own < edges[used, 1] < count
    return used
