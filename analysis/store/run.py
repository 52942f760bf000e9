"""A saved run: a folder that needs nothing else, its source included."""

import json
import os
import struct
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from analysis.detection.groups import FEWEST, Group
from analysis.detection.options import checked
from analysis.detection.results import FLAG_COLUMNS, Candidate, Detection, Episode, Flag, Ring
from analysis.findings.finding import (
    Finding,
    episode_findings,
    group_findings,
    node_findings,
    ring_findings,
)
from analysis.store.labels import Label, labels_of
from analysis.store.records import CONTENTS, Contents, Records
from analysis.store.run_folder import SUMMARY, current_files
from analysis.store.summary import FORMAT_VERSION, Summary
from furl.edges.adjacency import Adjacency
from furl.edges.rows import Rows, Span
from furl.errors import InputError
from furl.runtime.arrays import column, numbers
from furl.runtime.jit import Array

if TYPE_CHECKING:
    import pandas as pd

    from analysis.detection.egonet import Egonet

NODES, FLAGS, GROUPS = "nodes.parquet", "flags.csv", "groups.json"
EPISODES, TIMELINE, RINGS = "episodes.json", "timeline.parquet", "rings.json"
FINDINGS, NEIGHBOURS, LABELS = "findings.json", "neighbours.bin", "labels.parquet"
# Only in runs that lack some edges: each stored list's length, and the nodes that have a list.
LENGTHS, GATHERED = "lengths.parquet", "gathered.parquet"
_NOT_STORED = {
    "former": "The watch has forgotten this node. Only its episodes and their records remain.",
    "sample": "None of this node's edges is in the sample, so there is nothing to draw.",
    "gathered": "This run was made on a cluster, and this node's egonet was not gathered.",
}
# With fewer edges, chance explains any ring.
_FEWEST_FOR_RINGS = 200


def cloud_file(counts: str) -> str:
    """The file with the merged scatter points for one column of counts."""
    return f"cloud-{counts}.parquet"


class Run:
    """Opens the folder that ``scan`` wrote. Files are read as they are needed.

    ``path``, ``summary``, ``nodes``, ``flags``, ``groups``, ``episodes``, ``rings``, ``egonet``
    and ``records`` are public.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self._files = current_files(self.path)
        if not (self._files / SUMMARY).is_file():
            raise InputError(f"{self.path} is not a run: it has no {SUMMARY}. Make one with scan.")
        with self._reading(SUMMARY) as file:
            values = json.loads(file.read_bytes())
            if values["format_version"] > FORMAT_VERSION:
                raise InputError(f"{self.path} was saved by a later furlscope. Upgrade to open it.")
            self.summary = Summary.from_json(values)
        self._table = GATHERED if self.summary.evidence == "gathered" else NODES

    def nodes(self) -> "pd.DataFrame":
        """The per-node table."""
        with self._reading(NODES) as file:
            return pq.read_table(file).to_pandas()

    def flags(self, sensitivity: float | None = None) -> "pd.DataFrame":
        """The rows of ``flags.csv``, at the run's own sensitivity or another."""
        import pandas as pd

        rows = map(vars, self.flag_list(sensitivity))
        return pd.DataFrame(rows, columns=list(FLAG_COLUMNS)).astype({"group": "Int64"})

    def groups(self, sensitivity: float | None = None) -> list[dict[str, Any]]:
        """The content of ``groups.json``, at the run's own sensitivity or another."""
        return [found.exported for found in self.findings(sensitivity, "group")]

    def episodes(self, sensitivity: float | None = None) -> list[dict[str, Any]]:
        """The content of ``episodes.json``. A run made without windows has none."""
        return [found.exported for found in self.findings(sensitivity, "episode")]

    def rings(self, sensitivity: float | None = None) -> list[dict[str, Any]]:
        """The content of ``rings.json``. A run in which none were sought has none."""
        return [found.exported for found in self.findings(sensitivity, "ring")]

    def egonet(self, node: str) -> "Egonet":
        """Any node's egonet: exact, unless the run's ``evidence`` is only a sample."""
        from analysis.detection.egonet import Egonet, block_order, links_among

        (found,) = self.ids([str(node)])
        if not self.has_egonet(found):
            cause = "former" if found in self.detection.former else self.summary.evidence
            raise InputError(_NOT_STORED[cause])
        with self._reading(NEIGHBOURS):
            ids = self.adjacency.neighbours(found)
            links = links_among(self.adjacency, ids)
        order, sizes = block_order(links)
        return Egonet(
            str(node),
            self.names(ids[order]),
            links[order][:, order],
            sizes,
            np.append(found, ids[order]),
        )

    def records(self, *nodes: str) -> "pd.DataFrame":
        """The records that touch some nodes, in the source's order; with no node named, all.

        If the run kept only some of its records there is a warning, and ``attrs["complete"]`` is
        False.
        """
        if not (kept := self.kept_records):
            raise InputError(self.why_no_records)
        with self._reading("the records"):
            frame = kept.frame(kept.touching(self.ids(list(map(str, nodes))) if nodes else None))
        if caveat := kept.contents.caveat:
            warnings.warn(caveat, stacklevel=2)
        frame.attrs["complete"] = not caveat
        return frame

    @cached_property
    def kept_records(self) -> Records | None:
        """The copy of the source's records, if the run has one."""
        with self._reading(CONTENTS):
            contents = Contents.read(self._files)
        return Records(self._files, contents, self.names) if contents and contents.kept else None

    @property
    def why_no_records(self) -> str:
        """For a run that has none."""
        if (self._files / CONTENTS).exists():
            return "This run has no records: --keep-records left no room for any."
        return "This run has no records. Runs from Spark or from furlscope 1.0 have none."

    def rows_touching(self, ids: Sequence[int], ends: int = 1) -> Rows | None:
        """The numbers of the records with one or both ends among some ids, if any were kept."""
        with self._reading("the records"):
            return self.kept_records.touching(ids, ends) if self.kept_records else None

    def involved(self, found: Finding) -> tuple[list[int], list[int]]:
        """The ids of its core, and of its periphery or else of a few nodes' partners."""
        core, periphery = found.parts
        if len(core) >= FEWEST or (rows := self.rows_touching(core)) is None:
            return core, periphery
        ends = found.own(rows).ends.ravel().tolist()
        return core, [node for node in dict.fromkeys(ends) if node not in core]

    def ring(self, found: Finding) -> Ring:
        """The figures of a finding that is one."""
        return (self.detection.rings or [])[int(found.name) - 1]

    def blindness(self) -> str:
        """Why finding nothing says nothing of this graph, if that is so."""
        return (
            ""
            if self.detection.two_sided and self.summary.edges >= _FEWEST_FOR_RINGS
            else self.summary.blindness()
        )

    def has_egonet(self, node: int) -> bool:
        """Whether there is anything to draw for an id."""
        if node in self.detection.former:
            return False
        if self.summary.evidence == "gathered":
            return node in self.whole_egonets
        return (
            self.summary.evidence == "all"
            or self.adjacency.offsets[node + 1] > self.adjacency.offsets[node]
        )

    def flag_list(self, sensitivity: float | None = None) -> list[Flag]:
        """The flags as objects."""
        return self.detection.flags_at(self.sensitivity(sensitivity))

    def findings(self, sensitivity: float | None = None, kind: str | None = None) -> list[Finding]:
        """Everything to look at, strongest first. A group stands for its flagged members."""
        sensitivity = self.sensitivity(sensitivity)
        found = []
        for name, of in {
            "group": group_findings,
            "episode": episode_findings,
            "ring": ring_findings,
        }.items():
            found += of(self.detection, sensitivity, self.names) if kind in (None, name) else []
        found += node_findings(self.detection, sensitivity) if kind is None else []
        return sorted(found, key=lambda finding: -abs(finding.score))

    @cached_property
    def detection(self) -> Detection:
        """All that was confirmed."""
        with self._reading(FINDINGS) as file:
            stored = json.loads(file.read_bytes())
            episodes, rings = stored.get("episodes"), stored.get("rings")
            return Detection(
                [Candidate(**node) for node in stored["candidates"]],
                [Group(**group) for group in stored["groups"]],
                self.summary.norm,
                self.summary.fit,
                list(self.summary.notes),
                stored["confirmed"],
                episodes and [Episode(**own | {"span": Span(**own["span"])}) for own in episodes],
                {int(node): name for node, name in stored.get("former", {}).items()},
                rings and [Ring(**own) for own in rings],
                stored.get("two_sided", False),
            )

    @cached_property
    def timeline(self) -> pa.Table | None:
        """Each window's figures, if any were looked at. Its metadata has the times' ``unit``."""
        with self._reading(TIMELINE) as file:
            return pq.ParquetFile(file).read() if file.exists() else None

    @cached_property
    def adjacency(self) -> Adjacency:
        """The neighbour lists."""
        if self.summary.evidence == "all":
            lengths = np.concatenate(
                [numbers(table["degree"]) for table in self.tables(["degree"])]
            )
        else:
            with self._reading(LENGTHS) as file:
                lengths = numbers(pq.ParquetFile(file).read()["length"])
        return Adjacency.at(self._files / NEIGHBOURS, lengths)

    @cached_property
    def label_table(self) -> pa.Table | None:
        """The node table that the run was given, if any."""
        with self._reading(LABELS) as file:
            return pq.ParquetFile(file).read() if self.summary.labelled else None

    def labels(self, names: Iterable[str]) -> defaultdict[str, Label]:
        """What the node table says of some names; blank for those that it lacks."""
        table = self.label_table
        return defaultdict(Label, {} if table is None else labels_of(table, list(names)))

    def attributes(self, names: Sequence[str]) -> dict[str, list[str]]:
        """The node table's further columns for some names; blank for those that it lacks."""
        import pyarrow.compute as pc

        if (table := self.label_table) is None:
            return {}
        places = pc.index_in(pa.array(names, pa.large_string()), table["node"].combine_chunks())
        rows = table.drop_columns(["node", "label"]).take(places)
        return {name: rows[name].fill_null("").to_pylist() for name in rows.column_names}

    def cloud(self, counts: str) -> pa.Table:
        """The merged scatter points for a column of the per-node table."""
        with self._reading(cloud_file(counts)) as file:
            return pq.ParquetFile(file).read()

    def tables(self, columns: list[str] | None = None) -> Iterator[pa.Table]:
        """The per-node table, a slice at a time."""
        with self._reading(self._table) as path, pq.ParquetFile(path) as file:
            for group in range(file.num_row_groups):
                yield file.read_row_group(group, columns)

    def rows(self, ids: Sequence[int] | Array, columns: list[str] | None = None) -> pa.Table:
        """Some rows of the per-node table, in the order given. Only their slices are read."""
        ids = np.asarray(ids, np.int64)
        with self._reading(self._table) as path, pq.ParquetFile(path) as file:
            groups, places = np.divmod(ids, file.metadata.row_group(0).num_rows)
            parts = [
                file.read_row_group(group, columns).take(column(places[groups == group], np.int64))
                for group in np.unique(groups).tolist() or [0]
            ]
        back = np.argsort(np.argsort(groups, kind="stable"))
        return pa.concat_tables(parts).take(column(back, np.int64))

    def names(self, ids: Sequence[int] | Array) -> list[str]:
        """The names that some ids stand for."""
        former = self.detection.former
        names = iter(self.rows([i for i in ids if i not in former], ["node"])["node"].to_pylist())
        return [former[i] if i in former else next(names) for i in ids]

    def find(self, name: str) -> int | None:
        """The id of a name."""
        start = 0
        for table in self.tables(["node"]):
            if (place := table["node"].index(name).as_py()) >= 0:
                return int(start + place)
            start += len(table)
        return None

    def ids(self, names: Sequence[str]) -> list[int]:
        """The ids of some names, all of which must be nodes."""
        import pyarrow.compute as pc

        found = {name: node for node, name in self.detection.former.items() if name in names}
        start = 0
        for table in self.tables(["node"]):
            cells = table["node"].combine_chunks()
            places = pc.indices_nonzero(pc.is_in(cells, pa.array(names, cells.type)))
            found |= zip(
                cells.take(places).to_pylist(),
                (start + place for place in places.to_pylist()),
                strict=True,
            )
            start += len(table)
            if len(found) == len(set(names)):
                break
        for name in set(names) - set(found):
            raise InputError(f"There is no node {name!r:.80} in this run.")
        return [found[name] for name in names]

    def usual(self, degree: int) -> float | None:
        """The median triangles of nodes of a degree, if the graph is large enough to say."""
        norm = self.summary.norm
        return float(norm.usual(np.array([degree]))[0]) if norm else None

    def sensitivity(self, sensitivity: float | None) -> float:
        """The sensitivity asked for, if the run has confirmed that far; by default its own."""
        if sensitivity is None:
            return self.summary.sensitivity
        return checked(sensitivity, self.summary.max_sensitivity)

    @cached_property
    def whole_egonets(self) -> set[int]:
        """The ids that can be drawn, in a run from a cluster."""
        return set(
            np.flatnonzero(
                np.concatenate([numbers(t["whole"]) for t in self.tables(["whole"])])
            ).tolist()
        )

    @contextmanager
    def _reading(self, name: str) -> Iterator[Path]:
        try:
            yield self._files / name
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError, struct.error, pa.ArrowException) as error:
            raise InputError(
                f"The run {self.path.name} is damaged: {name} cannot be read "
                f"({type(error).__name__}). Scan the source again."
            ) from None
