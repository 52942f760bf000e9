"""Louvain's communities (Blondel et al., 2008) at a fine resolution, level by level.

The first level streams the neighbour lists from disk, and the later ones are in memory.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from furl.graph.adjacency import Adjacency, ListChunk
from furl.runtime.jit import LOOKAHEAD, Array, kernel, prefetch

_RESOLUTION = 10.0
_SWEEPS = 4
# The list entries of the second level. In a larger graph, only the most closed communities go on.
_MAX_HELD_ENTRIES = 1 << 20
# A node with more neighbours stays alone, as no small community can hold them.
_MAX_MOVED_DEGREE = 2000
_NO_WEIGHTS = np.empty(0, np.uint32)
_TIES, _VOLUME = range(2)

_Lists = Callable[[], Iterable[tuple[ListChunk, Array]]]
"""Starts a pass over a level's lists, each chunk with any weights."""


class Level(NamedTuple):
    """The ``community`` of each of some ``nodes``, and each community's edge ends: all, and cut."""

    nodes: Array
    community: Array
    volume: Array
    cut: Array


def levels(lists: Adjacency, degree: Array) -> Iterator[Level]:
    """Yield ever coarser communities, until none merge."""
    total, volume, inside = float(lists.offsets[-1]), degree, np.zeros(len(degree), np.uint32)
    nodes = community = np.arange(len(degree), dtype=np.uint32)

    def on_disk() -> Iterable[tuple[ListChunk, Array]]:
        return ((chunk, _NO_WEIGHTS) for chunk in lists.in_order())

    passes: _Lists = on_disk
    while len(volume):
        label, sums = _moved(passes, volume, total)
        within = np.zeros(len(volume), np.uint32)
        np.add.at(within, label, inside)
        for chunk, weights in passes():
            _count_inside(chunk, weights, label, within)
        community, cut = label[community], sums - within
        yield Level(nodes, community, sums, cut)
        if np.count_nonzero(sums) == np.count_nonzero(volume):
            return
        kept = _most_closed(sums, cut)
        new_ids = np.full(len(volume), len(kept), np.uint32)
        new_ids[kept] = np.arange(len(kept))
        passes = _contracted(passes, new_ids[label], len(kept), int(cut[kept].sum()))
        is_kept = new_ids[community] < len(kept)
        nodes, community = nodes[is_kept], new_ids[community[is_kept]]
        volume, inside = sums[kept], within[kept]


def _moved(passes: _Lists, volume: Array, total: float) -> tuple[Array, Array]:
    """Move nodes between communities. Gives each node's, and each community's volume."""
    label = np.arange(len(volume), dtype=np.uint32)
    communities = np.zeros((len(volume), 2), np.uint32)
    communities[:, _VOLUME] = volume
    is_due, near = np.ones(len(volume), np.bool_), np.empty(_MAX_MOVED_DEGREE + 1, np.uint32)
    for sweep in range(1, _SWEEPS + 1):
        # After the first sweep nearly all are due, and after the last none matters.
        wakes = 1 < sweep < _SWEEPS
        is_due |= sweep == 2
        for chunk, weights in passes() if is_due.any() else ():
            _sweep(
                chunk, weights, volume, _RESOLUTION / total, label, communities, is_due, wakes, near
            )
    return label, communities[:, _VOLUME].copy()


def _most_closed(volume: Array, cut: Array) -> Array:
    """Choose, in order of id, the communities that can still merge and that there is room for."""
    linked = np.flatnonzero(cut)
    by_share = linked[np.argsort(cut[linked] / volume[linked], kind="stable")]
    return np.sort(by_share[np.cumsum(cut[by_share], dtype=np.int64) <= _MAX_HELD_ENTRIES])


def _contracted(passes: _Lists, label: Array, count: int, most_entries: int) -> _Lists:
    """Make the graph of the communities whose ``label`` is under ``count``."""
    entries, used = np.empty((most_entries + 1, 3), np.uint32), 0
    for chunk, weights in passes():
        used = _list_between(chunk, weights, label, count, entries, used)
    keys = entries[:used, 0].astype(np.int64) << 32 | entries[:used, 1]
    keys, places = np.unique(keys, return_inverse=True)
    sums = np.bincount(places, entries[:used, 2]).astype(np.uint32)
    offsets = np.searchsorted(keys >> 32, np.arange(count + 1))
    held = ListChunk(keys.astype(np.uint32), offsets[:-1], offsets[1:], 0), sums
    return lambda: [held]


@kernel
def _sweep(
    lists: ListChunk,
    weights: Array,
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
        if not was_due or stop - start > _MAX_MOVED_DEGREE:
            continue
        count = 0
        for slot in range(start, stop):
            prefetch(label, ids[min(slot + 2 * LOOKAHEAD, last)])
            prefetch(communities, label[ids[min(slot + LOOKAHEAD, last)]])
            near[count] = other = label[ids[slot]]
            count += communities[other, _TIES] == 0
            communities[other, _TIES] += weights[slot] if len(weights) else 1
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
def _count_inside(lists: ListChunk, weights: Array, label: Array, within: Array) -> None:
    for row in range(len(lists.starts)):
        own, ties = label[lists.first + row], 0
        for slot in range(lists.starts[row], lists.stops[row]):
            ties += (label[lists.ids[slot]] == own) * (weights[slot] if len(weights) else 1)
        within[own] += ties


@kernel
def _list_between(
    lists: ListChunk, weights: Array, label: Array, count: int, entries: Array, used: int
) -> int:
    for row in range(len(lists.starts)):
        own = label[lists.first + row]
        for slot in range(lists.starts[row], lists.stops[row] if own < count else 0):
            other = label[lists.ids[slot]]
            entries[used, 0], entries[used, 1] = own, other
            entries[used, 2] = weights[slot] if len(weights) else 1
            used += (other != own) & (other < count)
    return used
