"""Adjacency lists on disk, in order of node, from which any part of the graph is quick to read."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from io import FileIO
from itertools import pairwise
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from furl.errors import InputError
from furl.graph.partitions import Partitions, part_count
from furl.graph.spool import HeldSpool, Spool
from furl.runtime.jit import LOOKAHEAD, Array, kernel, prefetch
from furl.runtime.progress import Progress
from furl.runtime.threads import ordered_map

_ID = np.dtype("<u4")
# Lists that are at most this many ids apart are fetched in one read, with the gap between them.
_MAX_GAP_IDS = 2048
# Lists are fetched about this many ids (1 MB) at a time, which bounds the memory of a query.
_CHUNK_IDS = 1 << 18
# A file of up to 24 MB is read once and kept, which the budget's fixed part allows for. Of a larger
# one, that much may be read ahead.
_MAX_CACHED_IDS = 6_000_000
# The least degree of a hub. Hubs are in most egonets, so a query avoids reading their lists.
_MIN_HUB_DEGREE = 2000
# The adjacency matrix of this many hubs takes 4 MB.
_MAX_HUBS = 2048
# That matrix is used only by a query that would otherwise read at least this many of hubs' ids.
_MIN_IDS_FOR_HUB_MATRIX = 100_000


class ListChunk(NamedTuple):
    """A chunk of the lists asked for: ``ids[starts[i] : stops[i]]`` is list ``first + i``."""

    ids: Array
    starts: Array
    stops: Array
    first: int


class _HeldLists(NamedTuple):
    """The lists of some sorted nodes, in memory."""

    nodes: Array
    lists: ListChunk

    def of(self, nodes: Array) -> ListChunk | None:
        """Give the lists of some sorted nodes, if all of them are here."""
        places = self.nodes.searchsorted(nodes).clip(max=len(self.nodes) - 1)
        if not (self.nodes[places] == nodes).all():
            return None
        return ListChunk(self.lists.ids, self.lists.starts[places], self.lists.stops[places], 0)


@dataclass(frozen=True)
class Adjacency:
    """A graph's adjacency lists, in compressed sparse row form with the ids in a file.

    Node u's neighbours are the file's 32-bit ids from ``offsets[u]`` to ``offsets[u + 1]``.
    """

    path: Path
    offsets: Array
    _scratch_arrays: list[Array] = field(default_factory=list)
    # What was read ahead, and the last small fetch: a search asks for those lists again and again.
    _held: dict[Literal["ahead", "last"], _HeldLists] = field(default_factory=dict)

    @classmethod
    def at(cls, path: Path, degree: Array) -> "Adjacency":
        """Open the lists in a file. The degrees alone say where each list starts."""
        offsets = np.zeros(len(degree) + 1, np.int64)
        np.cumsum(degree, dtype=np.int64, out=offsets[1:])
        return cls(path, offsets)

    @classmethod
    def build(cls, spool: Spool, degree: Array, path: Path, progress: Progress) -> "Adjacency":
        """Write the lists of a spool of distinct edges to ``path``, a range of nodes at a time."""
        adjacency = cls.at(path, degree)
        offsets = adjacency.offsets
        parts = part_count(2 * spool.rows)
        even_cuts = np.linspace(0, offsets[-1], parts + 1).astype(np.int64)
        first_nodes = np.searchsorted(offsets, even_cuts)
        part_of = np.repeat(np.arange(parts, dtype=np.uint16), np.diff(first_nodes))

        def assign_parts(block: Array, _: int) -> tuple[Array, Array]:
            rows = np.empty((2 * len(block), 2), _ID)
            row_parts = np.empty(2 * len(block), np.uint16)
            _in_both_directions(block, part_of, rows, row_parts)
            return rows, row_parts

        progress("Indexing neighbours", 0, parts)
        partitions = Partitions.write(spool, path.with_suffix(".parts"), parts, assign_parts)

        def lists(part: int) -> Array:
            first, stop = first_nodes[part], first_nodes[part + 1]
            cursors = offsets[first : stop + 1] - offsets[first]
            neighbours = np.empty(cursors[-1], _ID)
            for _, piece in partitions.pieces(part):
                _fill_lists(piece, first, cursors, neighbours)
            return neighbours

        with path.open("wb") as file:
            for part, neighbours in enumerate(ordered_map(lists, range(parts))):
                file.write(neighbours.data)
                progress("Indexing neighbours", part + 1, parts)
        partitions.spool.path.unlink()
        return adjacency

    def neighbours(self, node: int) -> Array:
        """Return one node's neighbours, in order of id."""
        ids, starts, stops, _ = next(self.fetch(np.array([node])))
        return np.sort(ids[starts[0] : stops[0]]).astype(np.int64)

    @contextmanager
    def reading_ahead(self, centres: Array) -> Iterator[None]:
        """Keep the lists of some nodes and of their neighbours in memory for a while.

        One sweep through the file is several times quicker than a read for each list. If they do
        not all fit, it takes the first half of the ``centres``, and so on.
        """
        while len(centres) > 1 and self._cached_ids is None:
            nodes = np.union1d(centres, self.nodes_adjacent_to(np.unique(centres), 1))
            if self.sizes(nodes).sum() <= _MAX_CACHED_IDS:
                self._held["ahead"] = _HeldLists(nodes, self._joined_lists(nodes))
                break
            centres = centres[: len(centres) // 2]
        try:
            yield
        finally:
            self._held.pop("ahead", None)

    def _joined_lists(self, nodes: Array) -> ListChunk:
        """Read the lists of sorted ``nodes`` into one chunk, end to end."""
        stops = np.cumsum(self.sizes(nodes))
        joined = ListChunk(
            ids=np.empty(stops[-1], _ID), starts=stops - self.sizes(nodes), stops=stops, first=0
        )
        for lists in self.fetch(nodes):
            _copy_lists(lists, joined)
        return joined

    def in_order(self) -> Iterator[ListChunk]:
        """Yield every node's list, in order of id. A chunk's ``ids`` are its lists, end to end."""
        cuts = np.searchsorted(self.offsets, np.arange(0, self.offsets[-1], _CHUNK_IDS))
        bounds = np.unique([0, *cuts, len(self.offsets) - 1]).tolist()
        self._check_size()
        with self.path.open("rb") as file:
            for first, stop in pairwise(bounds):
                offsets = self.offsets[first : stop + 1] - self.offsets[first]
                ids = np.fromfile(file, _ID, offsets[-1])
                yield ListChunk(ids=ids, starts=offsets[:-1], stops=offsets[1:], first=first)

    def edge_blocks(self) -> Iterator[Array]:
        """Yield each edge once, in blocks with a pair of ids a row, as a spool does."""
        for ids, starts, stops, first in self.in_order():
            owners = np.repeat(np.arange(first, first + len(starts), dtype=_ID), stops - starts)
            is_forward = owners < ids
            yield np.column_stack([owners[is_forward], ids[is_forward]])

    def count_neighbours_in(
        self, nodes: Array, targets: Array, limits: Array | None = None
    ) -> Array:
        """Count the neighbours that each of sorted ``nodes`` has among ``targets``.

        With ``limits``, only the first ``limits[i]`` targets count for node i.
        """
        if limits is None:
            limits = np.full(len(nodes), len(targets))
        sizes = self.sizes(nodes)
        hub_ids_to_read = sizes[sizes >= _MIN_HUB_DEGREE].sum()
        if hub_ids_to_read < _MIN_IDS_FOR_HUB_MATRIX:
            return self._read_ties(nodes, targets, limits)
        # A hub's edges to other hubs are in the matrix, and the rest are on the other ends' lists.
        hubs, hub_matrix = self._hubs
        is_hub = np.isin(nodes, hubs)
        is_hub_target = np.isin(targets, hubs)
        # The places of the targets that are not hubs, in order of id.
        others = np.flatnonzero(~is_hub_target)[np.argsort(targets[~is_hub_target])]
        if self.sizes(targets[others]).sum() > hub_ids_to_read:
            return self._read_ties(nodes, targets, limits)
        counts = np.empty(len(nodes), np.int64)
        counts[~is_hub] = self._read_ties(nodes[~is_hub], targets, limits[~is_hub])

        hub_limits = limits[is_hub]
        matrix_rows = np.searchsorted(hubs, nodes[is_hub])
        matrix_columns = np.searchsorted(hubs, targets[is_hub_target])
        linked = hub_matrix[np.ix_(matrix_rows, matrix_columns)]
        hub_counts = (linked & (np.flatnonzero(is_hub_target) < hub_limits[:, None])).sum(axis=1)
        for rows, columns in self.edges_between(targets[others], nodes[is_hub]):
            within_limit = others[rows] < hub_limits[columns]
            hub_counts += np.bincount(columns[within_limit], minlength=len(hub_limits))
        counts[is_hub] = hub_counts
        return counts

    def _read_ties(self, nodes: Array, targets: Array, limits: Array) -> Array:
        """Count as ``count_neighbours_in`` does, by reading the list of every node."""
        counts = np.zeros(len(nodes), np.int64)
        with self._places_among(targets) as places:
            for lists in self.fetch(nodes):
                _count_ties(lists, places, limits, counts)
        return counts

    def sizes(self, nodes: Array) -> Array:
        """Return the lengths of some nodes' lists."""
        return self.offsets[nodes + 1] - self.offsets[nodes]

    @cached_property
    def _hubs(self) -> tuple[Array, Array]:
        """The nodes with the longest lists, in order of id, and their adjacency matrix."""
        hubs = np.flatnonzero(np.diff(self.offsets) >= _MIN_HUB_DEGREE)
        hubs = np.sort(hubs[np.argsort(-self.sizes(hubs), kind="stable")[:_MAX_HUBS]])
        linked = np.zeros((len(hubs), len(hubs)), np.bool_)
        for rows, columns in self.edges_between(hubs, hubs):
            linked[rows, columns] = True
        return hubs, linked

    def edges_between(self, nodes: Array, targets: Array) -> Iterator[tuple[Array, Array]]:
        """Yield the edges from sorted ``nodes`` to ``targets``, a chunk at a time.

        A chunk is two arrays: each edge's index in ``nodes``, and its index in ``targets``.
        """
        with self._places_among(targets) as places:
            for lists in self.fetch(nodes):
                pairs = np.empty((2, (lists.stops - lists.starts).sum() + 1), np.int32)
                used = _list_links(lists, places, pairs)
                rows, columns = pairs[:, :used]
                yield rows, columns

    def nodes_adjacent_to(self, nodes: Array, least: float) -> Array:
        """Find all nodes with at least ``least`` neighbours among sorted ``nodes``, by id."""
        with self._places_among(nodes[:0]) as counts:  # borrows an array of zeros
            touched = []
            for lists in self.fetch(nodes):
                first_visits = np.empty((lists.stops - lists.starts).sum() + 1, np.int64)
                touched.append(first_visits[: _count_visits(lists, counts, first_visits)].copy())
            visited = np.concatenate(touched)
            tied = visited[counts[visited] >= least]
            counts[visited] = 0
        return np.sort(tied)

    @contextmanager
    def _places_among(self, nodes: Array) -> Iterator[Array]:
        """Lend an array that has, by node id, 1 + the index in ``nodes``, or 0 for other nodes.

        It is reused between calls, so the borrower must undo any change.
        """
        if self._scratch_arrays:
            places = self._scratch_arrays.pop()
        else:
            places = np.zeros(len(self.offsets) - 1, np.uint32)
        places[nodes] = np.arange(1, len(nodes) + 1)
        yield places
        places[nodes] = 0
        self._scratch_arrays.append(places)

    @cached_property
    def _cached_ids(self) -> Array | None:
        """The whole file if it is small, or else None. The first use also checks its size."""
        self._check_size()
        return np.fromfile(self.path, _ID) if self.offsets[-1] <= _MAX_CACHED_IDS else None

    def _check_size(self) -> None:
        if self.path.stat().st_size != self.offsets[-1] * _ID.itemsize:
            raise InputError(f"{self.path} is cut short or damaged. Scan the source again.")

    def fetch(self, nodes: Array) -> Iterator[ListChunk]:
        """Yield the lists of sorted ``nodes``, in chunks of bounded size."""
        if not len(nodes):
            return
        for held in list(self._held.values()):
            if lists := held.of(nodes):
                yield lists
                return
        starts, stops = self.offsets[nodes], self.offsets[nodes + 1]
        if self._cached_ids is not None:
            yield ListChunk(ids=self._cached_ids, starts=starts, stops=stops, first=0)
            return
        for lists in self._read_lists(starts, stops):
            if len(lists.starts) == len(nodes) and len(lists.ids) <= _CHUNK_IDS:
                self._held["last"] = _HeldLists(nodes.copy(), lists)
            yield lists

    def _read_lists(self, starts: Array, stops: Array) -> Iterator[ListChunk]:
        """Read the ids from each start to its stop, joining near lists into one read."""
        # The lists of one read all start in the same chunk of the file, which bounds its size.
        begins_read = np.ones(len(starts), np.bool_)
        after_gap = starts[1:] - stops[:-1] > _MAX_GAP_IDS
        begins_read[1:] = after_gap | (np.diff(starts // _CHUNK_IDS) > 0)
        read_of_list = np.cumsum(begins_read) - 1
        first_lists = np.append(np.flatnonzero(begins_read), len(starts))
        read_starts = starts[first_lists[:-1]]
        read_sizes = stops[first_lists[1:] - 1] - read_starts
        ids_before = np.cumsum(read_sizes) - read_sizes
        # Consecutive reads fill one buffer, of about a chunk.
        cuts = np.flatnonzero(np.diff(ids_before // _CHUNK_IDS, prepend=-1, append=-1)).tolist()
        with self.path.open("rb", buffering=0) as file:
            for first, stop in pairwise(cuts):
                places = ids_before[first:stop] - ids_before[first]
                ids = np.empty(places[-1] + read_sizes[stop - 1], _ID)
                view = ids.data
                reads = np.column_stack([places, read_starts[first:stop], read_sizes[first:stop]])
                for place, start, size in reads.tolist():
                    _read_at(file, start * _ID.itemsize, view[place : place + size])
                lists = slice(first_lists[first], first_lists[stop])
                shift = (places - read_starts[first:stop])[read_of_list[lists] - first]
                yield ListChunk(
                    ids=ids,
                    starts=starts[lists] + shift,
                    stops=stops[lists] + shift,
                    first=int(first_lists[first]),
                )


def _read_at(file: FileIO, position: int, into: memoryview) -> None:
    """Fill a buffer from a place in a file: in one system call, where the system has it."""
    if hasattr(os, "preadv"):
        os.preadv(file.fileno(), [into], position)
    else:
        file.seek(position)
        file.readinto(into)


@dataclass(frozen=True, kw_only=True)
class HeldAdjacency(Adjacency):
    """The lists of edges that are in memory. They are built when one is first asked for."""

    edges: Array

    @classmethod
    def of(cls, spool: HeldSpool, degree: Array) -> "HeldAdjacency":
        """Take some distinct edges, and their nodes' degrees."""
        return cls(spool.path, Adjacency.at(spool.path, degree).offsets, edges=spool.edges)

    @cached_property
    def _cached_ids(self) -> Array:
        both_ways = self.edges.take([0, 1, 1, 0], axis=1).reshape(-1, 2)
        ids = np.empty(self.offsets[-1], _ID)
        _fill_lists(both_ways, 0, self.offsets.copy(), ids)
        return ids


@kernel
def _in_both_directions(block: Array, part_of: Array, rows: Array, row_parts: Array) -> None:
    """Write each edge as two rows, u-v and v-u, and the part of each row's first end."""
    for row in range(len(block)):
        for end in range(2):
            prefetch(part_of, block[min(row + LOOKAHEAD, len(block) - 1), end])
            rows[2 * row + end, 0], rows[2 * row + end, 1] = block[row, end], block[row, 1 - end]
            row_parts[2 * row + end] = part_of[block[row, end]]


@kernel
def _fill_lists(piece: Array, first: int, cursors: Array, neighbours: Array) -> None:
    for row in range(len(piece)):
        neighbours[cursors[piece[row, 0] - first]] = piece[row, 1]
        cursors[piece[row, 0] - first] += 1


@kernel
def _copy_lists(lists: ListChunk, into: ListChunk) -> None:
    for row in range(len(lists.starts)):
        shift = into.starts[lists.first + row] - lists.starts[row]
        for slot in range(lists.starts[row], lists.stops[row]):
            into.ids[np.uint64(slot + shift)] = lists.ids[np.uint64(slot)]


@kernel
def _count_ties(lists: ListChunk, places: Array, limits: Array, counts: Array) -> None:
    for row in range(len(lists.starts)):
        limit = limits[lists.first + row]
        count = 0
        for other in lists.ids[lists.starts[row] : lists.stops[row]]:
            # A node that is no target has place 0, which wraps round to the largest number.
            count += np.uint32(places[other] - 1) < limit
        counts[lists.first + row] = count


@kernel
def _list_links(lists: ListChunk, places: Array, pairs: Array) -> int:
    """Write the edges to nodes that have a place as ``links`` yields them, and count them.

    To avoid a branch, unwanted edges are written and overwritten, so ``pairs`` needs a spare slot.
    """
    used = 0
    for row in range(len(lists.starts)):
        for other in lists.ids[lists.starts[row] : lists.stops[row]]:
            pairs[0, used], pairs[1, used] = lists.first + row, places[other] - 1
            used += places[other] > 0
    return used


@kernel
def _count_visits(lists: ListChunk, counts: Array, first_visits: Array) -> int:
    """Add one to the count of each id on the lists. List and count those whose count was 0.

    To avoid a branch, other ids are written and overwritten, so the list needs a spare slot.
    """
    used = 0
    for row in range(len(lists.starts)):
        for other in lists.ids[lists.starts[row] : lists.stops[row]]:
            first_visits[used] = other
            used += counts[other] == 0
            counts[other] += 1
    return used
