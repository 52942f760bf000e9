"""A run's per-node table and neighbour lists. There is a class for each ``Evidence`` of a run."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar, TypeVar, cast

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from analysis.store.run_files import (
    GATHERED,
    LENGTHS,
    NEIGHBOURS,
    NODES,
    RunFiles,
    scatter_points_file,
)
from analysis.store.summary import Evidence
from furl.errors import InputError
from furl.graph.adjacency import Adjacency
from furl.runtime.arrays import text_array, to_arrow, to_numpy
from furl.runtime.jit import Array
from furl.runtime.threads import ordered_map

Result = TypeVar("Result")
IdFinder = Callable[[str], int | None]

# About 20 MB of names.
_MAX_RECENT_NAMES = 100_000


@dataclass(frozen=True)
class StoredGraph(ABC):
    """Looks nodes up by id or by name. An id is a row of the per-node table.

    ``former`` has the names that a watch has forgotten but its episodes still use, by the ids that
    follow the table's. ``likely_id`` spares a search of the table for the names that are likely to
    be asked for, which are those in findings. The last names to be looked up are kept too.
    """

    files: RunFiles
    former: dict[int, str]
    likely_id: IdFinder
    _recent_ids: dict[str, int] = field(default_factory=dict)
    _recent_names: dict[int, str] = field(default_factory=dict)

    table_file: ClassVar[str] = NODES
    has_all_nodes: ClassVar[bool] = True
    has_exact_egonets: ClassVar[bool] = True

    @abstractmethod
    def exact_egonets_among(self, nodes: Array) -> Array:
        """Select the ids whose whole egonets are stored."""

    def why_no_egonet(self, node: int) -> str:
        """Say why there is nothing to draw for an id; or nothing, if there is."""
        if node in self.former:
            return "The watch has forgotten this node. Only its episodes and their records remain."
        return ""

    def has_egonet(self, node: int) -> bool:
        """Tell whether there is anything to draw for an id."""
        return not self.why_no_egonet(node)

    @cached_property
    def adjacency(self) -> Adjacency:
        """The neighbour lists."""
        return Adjacency.at(self.files.folder / NEIGHBOURS, self._list_lengths())

    def name_slices(self) -> Iterator[pa.LargeStringArray]:
        """Read all the names, some at a time."""
        for table in self.tables(["node"]):
            yield table["node"].combine_chunks().cast(pa.large_string())

    def tables(self, columns: list[str] | None = None) -> Iterator[pa.Table]:
        """Read the per-node table, a slice at a time."""
        return self._map_slices(lambda _, table: table, columns)

    def _map_slices(
        self,
        function: Callable[[int, pa.Table], Result],
        columns: list[str] | None,
        slices: Iterable[int] | None = None,
    ) -> Iterator[Result]:
        """Call a function on threads with each slice's number and table, or with those of some."""
        metadata = self._metadata

        def read(number: int) -> Result:
            with (
                self.files.reading(self.table_file) as path,
                pq.ParquetFile(path, metadata=metadata, pre_buffer=False) as file,
            ):
                table = file.read_row_group(number, columns, use_threads=False)
            return function(number, table)

        return ordered_map(read, range(metadata.num_row_groups) if slices is None else slices)

    @cached_property
    def _metadata(self) -> pq.FileMetaData:
        with self.files.reading(self.table_file) as path:
            return pq.read_metadata(path)

    @property
    def _slice_rows(self) -> int:
        return self._metadata.row_group(0).num_rows

    def rows(self, ids: Sequence[int] | Array, columns: list[str] | None = None) -> pa.Table:
        """Read some rows of the per-node table, in the order given. Only their slices are read."""
        slices, places = np.divmod(np.asarray(ids, np.int64), self._slice_rows)

        def pick(number: int, table: pa.Table) -> pa.Table:
            return table.take(to_arrow(places[slices == number], np.int64))

        parts = self._map_slices(pick, columns, np.unique(slices).tolist() or [0])
        asked_order = np.argsort(np.argsort(slices, kind="stable"))
        return pa.concat_tables(parts).take(to_arrow(asked_order, np.int64))

    def names(self, ids: Sequence[int] | Array) -> list[str]:
        """Give the names that some ids stand for."""
        ids = np.asarray(ids, np.int64).tolist()
        name_of = {node: self.former.get(node, self._recent_names.get(node)) for node in ids}
        if unread := [node for node, name in name_of.items() if name is None]:
            name_of.update(
                zip(unread, self.rows(unread, ["node"])["node"].to_pylist(), strict=True)
            )
        in_order = cast("list[str]", [name_of[node] for node in ids])
        self._remember(dict(zip(in_order, ids, strict=True)))
        return in_order

    def find(self, name: str) -> int | None:
        """Give the id of a name, if the table has it."""
        node = self.ids_of([name]).get(name)
        return None if node in self.former else node

    def ids(self, names: Sequence[str]) -> list[int]:
        """Give the ids of some names. Refuses a name that is no node."""
        id_of = self.ids_of(names)
        if missing := [name for name in names if name not in id_of]:
            raise InputError(f"There is no node {missing[0]!r:.80} in this run.")
        return [id_of[name] for name in names]

    def scatter_points(self, counts: str) -> pa.Table:
        """Read the merged scatter points for a column of the per-node table."""
        with self.files.reading(scatter_points_file(counts)) as file:
            return pq.ParquetFile(file).read()

    def column(self, name: str) -> Array:
        """Read a whole column of numbers from the per-node table."""
        return np.concatenate([to_numpy(table[name]) for table in self.tables([name])])

    def ids_of(self, names: Sequence[str]) -> dict[str, int]:
        """Look some names up as they are spelt, leaving out those that are no nodes."""
        import pyarrow.compute as pc

        recent = ((name, self._recent_ids.get(name)) for name in names)
        recalled = ((name, self.likely_id(name) if node is None else node) for name, node in recent)
        id_of = {name: node for name, node in recalled if node is not None}
        sought = set(names) - id_of.keys()
        wanted = text_array(sought) if sought else None

        def search(number: int, table: pa.Table) -> dict[str, int]:
            cells = table["node"].combine_chunks()
            places = pc.indices_nonzero(pc.is_in(cells, wanted))
            ids = (number * self._slice_rows + place for place in places.to_pylist())
            return dict(zip(cells.take(places).to_pylist(), ids, strict=True))

        found: dict[str, int] = {}
        for in_slice in self._map_slices(search, ["node"]) if sought else ():
            found |= in_slice
            if len(found) == len(sought):
                break
        self._remember(found)
        return id_of | found

    def _remember(self, ids: dict[str, int]) -> None:
        recent = self._recent_ids
        if len(recent) + len(ids) > _MAX_RECENT_NAMES:
            recent.clear()
            self._recent_names.clear()
        if len(ids) <= _MAX_RECENT_NAMES:
            recent.update(ids)
            self._recent_names.update(zip(ids.values(), ids, strict=True))

    def _list_lengths(self) -> Array:
        with self.files.reading(LENGTHS) as file:
            return to_numpy(pq.ParquetFile(file).read()["length"])


class WholeGraph(StoredGraph):
    """Has every edge: a scan's, or that of a watch that has not outgrown its journal."""

    def exact_egonets_among(self, nodes: Array) -> Array:
        return nodes

    def _list_lengths(self) -> Array:
        def narrowed(_: int, table: pa.Table) -> Array:
            return to_numpy(table["degree"]).astype(np.uint32)

        return np.concatenate(list(self._map_slices(narrowed, ["degree"])))


class SampledGraph(StoredGraph):
    """Has only the edges in a watch's sample. Its degrees are estimates too."""

    has_exact_egonets = False

    def exact_egonets_among(self, nodes: Array) -> Array:
        return nodes[:0]

    def why_no_egonet(self, node: int) -> str:
        offsets = self.adjacency.offsets
        if node not in self.former and offsets[node + 1] == offsets[node]:
            return "None of this node's edges is in the sample, so there is nothing to draw."
        return super().why_no_egonet(node)


class GatheredGraph(StoredGraph):
    """Has only the nodes and edges around the findings, gathered from a cluster."""

    table_file = GATHERED
    has_all_nodes = False

    def exact_egonets_among(self, nodes: Array) -> Array:
        return nodes[self._is_whole[nodes]]

    def why_no_egonet(self, node: int) -> str:
        if self._is_whole[node]:
            return ""
        return "This run was made on a cluster, and this node's egonet was not gathered."

    @cached_property
    def _is_whole(self) -> Array:
        return self.column("whole").astype(np.bool_)


def open_graph(
    files: RunFiles, evidence: Evidence, former: dict[int, str], likely_id: IdFinder
) -> StoredGraph:
    """Choose the class for the edges that a run has."""
    classes: dict[Evidence, type[WholeGraph | SampledGraph | GatheredGraph]] = {
        "all": WholeGraph,
        "sample": SampledGraph,
        "gathered": GatheredGraph,
    }
    former_ids = {name: node for node, name in former.items()}
    return classes[evidence](files, former, lambda name: former_ids.get(name, likely_id(name)))
