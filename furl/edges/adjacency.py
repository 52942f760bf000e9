"""Every node's neighbours on disk, one list after another, for looking at any part of the graph."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from furl.edges.partitions import Partitions, part_count
from furl.edges.spool import Spool
from furl.errors import InputError
from furl.runtime.jit import LOOKAHEAD, Array, kernel, prefetch
from furl.runtime.progress import Progress
from furl.runtime.threads import ordered_map

_ID = np.dtype("<u4")
# Lists closer together than this many ids are fetched in one read, gap and all.
_SMALL_GAP = 2048
_CHUNK_IDS = 1 << 18
# A file of up to 24 MB is read once and kept, which the budget's fixed part allows for.
_SMALL_FILE_IDS = 6_000_000
# A hub's list is this long. The table of their links takes 4 MB, and spares reads of so many ids.
_HUB, _MOST_HUBS, _WORTH_SPARING = 2000, 2048, 100_000


class Fetched(NamedTuple):
    """The lists of some of the nodes asked for, from the one at place ``first`` on."""

    ids: Array
    starts: Array
    stops: Array
    first: int


@dataclass(frozen=True)
class Adjacency:
    """Node u's neighbours are the file's 32-bit ids from ``offsets[u]`` to ``offsets[u + 1]``."""

    path: Path
    offsets: Array
    _spare: list[Array] = field(default_factory=list)

    @classmethod
    def at(cls, path: Path, degree: Array) -> "Adjacency":
        """The lists in a file, which the degrees alone are enough to find."""
        offsets = np.zeros(len(degree) + 1, np.int64)
        np.cumsum(degree, dtype=np.int64, out=offsets[1:])
        return cls(path, offsets)

    @classmethod
    def build(cls, spool: Spool, degree: Array, path: Path, progress: Progress) -> "Adjacency":
        """Sort a spool of distinct edges by node, a range of nodes at a time."""
        adjacency = cls.at(path, degree)
        offsets = adjacency.offsets
        parts = part_count(2 * spool.rows)
        firsts = np.searchsorted(offsets, np.linspace(0, offsets[-1], parts + 1).astype(np.int64))
        part_of = np.repeat(np.arange(parts, dtype=np.uint16), np.diff(firsts))

        def dealer(block: Array, _: int) -> tuple[Array, Array]:
            rows, chosen = np.empty((2 * len(block), 2), _ID), np.empty(2 * len(block), np.uint16)
            _both_ways(block, part_of, rows, chosen)
            return rows, chosen

        progress("Indexing neighbours", 0, parts)
        dealt = Partitions.deal(spool, path.with_suffix(".parts"), parts, dealer)

        def lists(part: int) -> Array:
            cursors = offsets[firsts[part] : firsts[part + 1] + 1] - offsets[firsts[part]]
            neighbours = np.empty(cursors[-1], _ID)
            for _, piece in dealt.pieces(part):
                _place(piece, firsts[part], cursors, neighbours)
            return neighbours

        with path.open("wb") as file:
            for part, neighbours in enumerate(ordered_map(lists, range(parts))):
                file.write(neighbours.data)
                progress("Indexing neighbours", part + 1, parts)
        dealt.spool.path.unlink()
        return adjacency

    def neighbours(self, node: int) -> Array:
        """One node's neighbours, in order of id."""
        ids, starts, stops, _ = next(self.fetch(np.array([node])))
        return np.sort(ids[starts[0] : stops[0]]).astype(np.int64)

    def ties(self, nodes: Array, targets: Array, limits: Array | None = None) -> Array:
        """Each of sorted ``nodes``' ties to ``targets``, or to the first ``limits`` of them."""
        limits = np.full(len(nodes), len(targets)) if limits is None else limits
        sizes = self.sizes(nodes)
        if (long := sizes[sizes >= _HUB].sum()) < _WORTH_SPARING:
            return self._read_ties(nodes, targets, limits)
        # Hubs are in most egonets. Their ties are had from the other ends' lists, or from a table.
        hubs, linked = self._hubs
        is_hub, to_hub = np.isin(nodes, hubs), np.isin(targets, hubs)
        others = np.flatnonzero(~to_hub)[np.argsort(targets[~to_hub])]
        if self.sizes(targets[others]).sum() > long:
            return self._read_ties(nodes, targets, limits)
        counts, own = np.empty(len(nodes), np.int64), limits[is_hub]
        counts[~is_hub] = self._read_ties(nodes[~is_hub], targets, limits[~is_hub])
        table = linked[
            np.ix_(*(np.searchsorted(hubs, ids) for ids in (nodes[is_hub], targets[to_hub])))
        ]
        found = (table & (np.flatnonzero(to_hub) < own[:, None])).sum(axis=1)
        for rows, columns in self.links(targets[others], nodes[is_hub]):
            found += np.bincount(columns[others[rows] < own[columns]], minlength=len(own))
        counts[is_hub] = found
        return counts

    def _read_ties(self, nodes: Array, targets: Array, limits: Array) -> Array:
        counts = np.zeros(len(nodes), np.int64)
        with self._numbered(targets) as places:
            for lists in self.fetch(nodes):
                _count_ties(lists, places, limits, counts)
        return counts

    def sizes(self, nodes: Array) -> Array:
        """The lengths of some nodes' lists."""
        return self.offsets[nodes + 1] - self.offsets[nodes]

    @cached_property
    def _hubs(self) -> tuple[Array, Array]:
        """The nodes with the longest lists, sorted, and which of them are linked."""
        hubs = np.flatnonzero(np.diff(self.offsets) >= _HUB)
        hubs = np.sort(hubs[np.argsort(-self.sizes(hubs), kind="stable")[:_MOST_HUBS]])
        linked = np.zeros((len(hubs), len(hubs)), np.bool_)
        for rows, columns in self.links(hubs, hubs):
            linked[rows, columns] = True
        return hubs, linked

    def links(self, nodes: Array, targets: Array) -> Iterator[tuple[Array, Array]]:
        """The edges from sorted ``nodes`` to ``targets``, in chunks of places in the two."""
        with self._numbered(targets) as places:
            for lists in self.fetch(nodes):
                found = np.empty((2, (lists.stops - lists.starts).sum() + 1), np.int32)
                rows, columns = found[:, : _list_links(lists, places, found)]
                yield rows, columns

    def tied_to(self, nodes: Array, least: float) -> Array:
        """All nodes with at least ``least`` neighbours among sorted ``nodes``, in order of id."""
        with self._numbered(nodes[:0]) as counts:
            touched = []
            for lists in self.fetch(nodes):
                fresh = np.empty((lists.stops - lists.starts).sum() + 1, np.int64)
                touched.append(fresh[: _touch(lists, counts, fresh)].copy())
            everyone = np.concatenate(touched)
            tied = everyone[counts[everyone] >= least]
            counts[everyone] = 0
        return np.sort(tied)

    @contextmanager
    def _numbered(self, nodes: Array) -> Iterator[Array]:
        """Each node's place among ``nodes``, from 1, in an array that is reused between calls."""
        places = self._spare.pop() if self._spare else np.zeros(len(self.offsets) - 1, np.uint32)
        places[nodes] = np.arange(1, len(nodes) + 1)
        yield places
        places[nodes] = 0
        self._spare.append(places)

    @cached_property
    def _whole(self) -> Array | None:
        if self.path.stat().st_size != self.offsets[-1] * _ID.itemsize:
            raise InputError(f"{self.path} is cut short or damaged. Scan the source again.")
        return np.fromfile(self.path, _ID) if self.offsets[-1] <= _SMALL_FILE_IDS else None

    def fetch(self, nodes: Array) -> Iterator[Fetched]:
        """The lists of sorted ``nodes``, a bounded number at a time."""
        starts, stops = self.offsets[nodes], self.offsets[nodes + 1]
        if not len(nodes):
            return
        if self._whole is not None:
            yield Fetched(self._whole, starts, stops, 0)
            return
        # A span is one read. Its lists all start in the same stretch of the file, so it is bounded.
        opens = np.ones(len(nodes), np.bool_)
        opens[1:] = (starts[1:] - stops[:-1] > _SMALL_GAP) | (np.diff(starts // _CHUNK_IDS) > 0)
        span_of, heads = np.cumsum(opens) - 1, np.append(np.flatnonzero(opens), len(nodes))
        sources = starts[heads[:-1]]
        sizes = stops[heads[1:] - 1] - sources
        before = np.cumsum(sizes) - sizes
        cuts = np.flatnonzero(np.diff(before // _CHUNK_IDS, prepend=-1, append=-1)).tolist()
        with self.path.open("rb", buffering=0) as file:
            for first, stop in pairwise(cuts):
                places = before[first:stop] - before[first]
                ids = np.empty(places[-1] + sizes[stop - 1], _ID)
                view = ids.data
                for place, source, size in np.column_stack(
                    [places, sources[first:stop], sizes[first:stop]]
                ).tolist():
                    file.seek(source * _ID.itemsize)
                    file.readinto(view[place : place + size])
                rows = slice(heads[first], heads[stop])
                shift = (places - sources[first:stop])[span_of[rows] - first]
                yield Fetched(ids, starts[rows] + shift, stops[rows] + shift, int(heads[first]))


@kernel
def _both_ways(block: Array, part_of: Array, rows: Array, chosen: Array) -> None:
    for row in range(len(block)):
        for end in range(2):
            prefetch(part_of, block[min(row + LOOKAHEAD, len(block) - 1), end])
            rows[2 * row + end, 0], rows[2 * row + end, 1] = block[row, end], block[row, 1 - end]
            chosen[2 * row + end] = part_of[block[row, end]]


@kernel
def _place(piece: Array, first: int, cursors: Array, neighbours: Array) -> None:
    for row in range(len(piece)):
        neighbours[cursors[piece[row, 0] - first]] = piece[row, 1]
        cursors[piece[row, 0] - first] += 1


@kernel
def _count_ties(lists: Fetched, places: Array, limits: Array, counts: Array) -> None:
    for row in range(len(lists.starts)):
        limit, count = limits[lists.first + row], 0
        for other in lists.ids[lists.starts[row] : lists.stops[row]]:
            count += (places[other] > 0) & (places[other] <= limit)
        counts[lists.first + row] = count


@kernel
def _list_links(lists: Fetched, places: Array, found: Array) -> int:
    used = 0
    for row in range(len(lists.starts)):
        for other in lists.ids[lists.starts[row] : lists.stops[row]]:
            found[0, used], found[1, used] = lists.first + row, places[other] - 1
            used += places[other] > 0
    return used


@kernel
def _touch(lists: Fetched, counts: Array, fresh: Array) -> int:
    used = 0
    for row in range(len(lists.starts)):
        for other in lists.ids[lists.starts[row] : lists.stops[row]]:
            fresh[used] = other
            used += counts[other] == 0
            counts[other] += 1
    return used
