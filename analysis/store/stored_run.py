"""What a scan stored in a run: its summary, findings, graph, names and records."""

import json
import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from analysis.detectors.detection import Detection
from analysis.findings.finding import Finding
from analysis.findings.kinds import Kind
from analysis.findings.options import checked_sensitivity
from analysis.reading.report import in_one_unit
from analysis.store.findings_file import read_findings
from analysis.store.index_cache import open_index
from analysis.store.labels import Label, labels_of
from analysis.store.names import Names
from analysis.store.records import CONTENTS, Contents, Records
from analysis.store.run_files import LABELS, NEIGHBOURS, TIMELINE, OutdatedError, RunFiles
from analysis.store.run_folder import LIVE, SUMMARY
from analysis.store.stored_graph import IdFinder, StoredGraph, open_graph
from analysis.store.summary import FORMAT_VERSION, Summary
from analysis.tracing.index import RecordIndex
from furl.errors import InputError
from furl.graph.name_rules import NameRules
from furl.graph.rows import Rows
from furl.runtime.jit import Array
from furl.runtime.progress import Progress, silent

if TYPE_CHECKING:
    from furl.graph.egonet import Egonet

# In a two-sided graph with fewer edges, chance explains any pattern.
_MIN_TWO_SIDED_EDGES = 200
RowReader = Callable[[Sequence[int]], Rows | None]


class StoredRun:
    """Reads a run's files as they are needed. It knows nothing of cases, decisions or leads."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self._index: RecordIndex | None = None
        while True:
            with suppress(OutdatedError):  # a scan replaced it just now
                self.files = RunFiles.of(self.path)
                self.summary = _read_summary(self.files)
                return

    def __fspath__(self) -> str:
        """Let a run stand for its folder, as in ``scan(..., previous=run)``."""
        return str(self.path)

    @cached_property
    def detection(self) -> Detection:
        """All that was confirmed."""
        return read_findings(self.files, self.summary)

    def sensitivity(self, sensitivity: float | None) -> float:
        """Check that the run has confirmed as far as a sensitivity asks. None is the run's own."""
        if sensitivity is None:
            return self.summary.sensitivity
        return checked_sensitivity(sensitivity, self.summary.max_sensitivity)

    def findings(self, sensitivity: float | None = None, kind: Kind | None = None) -> list[Finding]:
        """List all there is to review, or the findings of one kind, strongest first."""
        if kind is None:
            return self.detection.findings(self.sensitivity(sensitivity))
        return self.detection.of_kind(kind, self.sensitivity(sensitivity))

    def flag_list(self, sensitivity: float | None = None) -> list[Finding]:
        """List the flagged nodes, with those that a group stands for."""
        return self.detection.flags(self.sensitivity(sensitivity))

    def why_nothing_detectable(self) -> str:
        """Say why finding nothing says nothing of this graph, if that is so."""
        if self.detection.two_sided and self.summary.edges >= _MIN_TWO_SIDED_EDGES:
            return ""
        return self.summary.why_nothing_detectable()

    def usual_triangles(self, degree: int) -> float | None:
        """Give the median triangles of nodes of a degree, if the graph is large enough to say."""
        norm = self.summary.norm
        return float(norm.usual(np.array([degree]))[0]) if norm else None

    @cached_property
    def timeline(self) -> pa.Table | None:
        """Each window's figures, if any were looked at. Its metadata has the times' ``unit``."""
        with self.files.reading(TIMELINE) as file:
            return pq.ParquetFile(file).read() if file.exists() else None

    @cached_property
    def graph(self) -> StoredGraph:
        """The per-node table and the neighbour lists."""
        in_findings = self._id_finder()

        def likely_id(name: str) -> int | None:
            node = in_findings(name)
            return self._index.id_of(name) if node is None and self._index else node

        return open_graph(self.files, self.summary.evidence, self.detection.former, likely_id)

    def _id_finder(self) -> IdFinder:
        """Give what knows the ids of the findings' main nodes."""
        findings = chain(*(self.findings(kind=kind) for kind in self.detection.sought))
        pairs = (zip(finding.nodes, finding.ids, strict=False) for finding in findings)
        return dict(chain.from_iterable(pairs)).get

    def unnamed_egonet(self, node: str) -> "Egonet":
        """Read an egonet with blank names for its neighbours, which take longest to look up."""
        from furl.graph.egonet import Egonet, block_order, links_among

        (centre,) = self.graph.ids([str(node)])
        if cause := self.graph.why_no_egonet(centre):
            raise InputError(cause)
        with self.files.reading(NEIGHBOURS):
            ids = self.graph.adjacency.neighbours(centre)
            links = links_among(self.graph.adjacency, ids)
        order, sizes = block_order(links)
        return Egonet(
            node=str(node),
            neighbours=[""] * len(ids),
            links=links[order][:, order],
            component_sizes=sizes,
            ids=np.append(centre, ids[order]),
        )

    @cached_property
    def name_rules(self) -> NameRules:
        """What is one name in this run."""
        settings = vars(self.summary.settings)
        return NameRules(
            exact=bool(settings.get("exact_names")),
            two_sided=bool(settings.get("two_sided")),
            has_fractions=self.summary.has_fractions,
        )

    @cached_property
    def names(self) -> Names:
        """What finds the nodes that a user means."""
        return Names(self.graph, self.name_rules, self.label_table)

    def respelled(self, names: list[str]) -> list[str]:
        """Write other runs' names as this one does."""
        with suppress(InputError):  # in a damaged or outdated run, names stay as they were stored
            return self.names.respelled(names) if names else []
        return names

    @cached_property
    def label_table(self) -> pa.Table | None:
        """The node table that the run was given, if any."""
        with self.files.reading(LABELS) as file:
            return pq.ParquetFile(file).read() if self.summary.labelled else None

    def labels(self, names: Iterable[str]) -> defaultdict[str, Label]:
        """Look some names up in the node table. Those that it lacks get a blank label."""
        table = self.label_table
        return defaultdict(Label, {} if table is None else labels_of(table, list(names)))

    def label_texts(self, names: Iterable[str]) -> dict[str, str]:
        """Give the readable names of those of some nodes that the node table has."""
        return {name: label.text for name, label in self.labels(names).items()}

    def attributes(self, names: Sequence[str]) -> dict[str, list[str]]:
        """Give the node table's further columns for some names; blank for those that it lacks."""
        import pyarrow.compute as pc

        table = self.label_table
        if table is None:
            return {}
        places = pc.index_in(pa.array(names, pa.large_string()), table["node"].combine_chunks())
        rows = table.drop_columns(["node", "label"]).take(places)
        return {name: rows[name].fill_null("").to_pylist() for name in rows.column_names}

    @cached_property
    def kept_records(self) -> Records | None:
        """The copy of the source's records, if the run has one."""
        with self.files.reading(CONTENTS):
            contents = Contents.read(self.files.folder)
        if contents is None or not contents.kept:
            return None
        return Records(
            self.files,
            contents,
            self._names_in_records,
            zone=self.summary.zone,
            in_one_unit=in_one_unit(self.summary.inputs),
        )

    @property
    def why_no_records(self) -> str:
        """The message to show if ``kept_records`` is None."""
        if (self.files.folder / CONTENTS).exists():
            return "This run has no records: --keep-records left no room for any."
        return "This run has no records. Runs from Spark or from furlscope 1.0 have none."

    @property
    def is_watch(self) -> bool:
        """Whether a watch made it."""
        return (self.path / LIVE).is_dir()

    def record_index(self, progress: Progress = silent) -> RecordIndex:
        """Give the index of the records, which is made at first use. Refuses a run with none."""
        if self.kept_records is None:
            raise InputError(self.why_no_records)
        with self.files.reading("the records"):
            if self._index is None:
                self._index = open_index(self.kept_records, self.graph, self.summary, progress)
            return self._index

    def chunks_touching(self, ids: Sequence[int] | Array, ends: int = 1) -> Iterator[Rows]:
        """Yield, in no order, the records with one or both ``ends`` among some ids."""
        # A watch's records change with each snapshot, and one search is quicker than to index them.
        if self.kept_records and self._index is None and self.is_watch:
            return iter([self.kept_records.touching(ids, ends)])
        return self.record_index().chunks_touching(ids, ends)

    def rows_touching(self, ids: Sequence[int], ends: int = 1) -> Rows | None:
        """Read those records in the source's order. None, if none were kept."""
        if self.kept_records is None:
            return None
        return Rows.joined(list(self.chunks_touching(ids, ends))).in_order()

    def _names_in_records(self, ids: Array) -> list[str]:
        if self._index is None or self.graph.former:
            return self.graph.names(ids)
        return self._index.names_of(ids)

    def partners(self, finding: Finding, read: RowReader | None = None) -> list[int]:
        """List the outside ids that a finding of only a few main nodes has its own records with.

        With no records, they are those nodes' neighbours. A collective finding has none.
        ``read`` takes the place of ``rows_touching``.
        """
        if finding.is_collective or not finding.nodes:
            return []
        rows = (read or self.rows_touching)(finding.main_ids)
        if rows is not None:
            linked = finding.own_records(rows).ends.ravel().tolist()
        else:
            stored = filter(self.graph.has_egonet, finding.main_ids)
            lists = map(self.graph.adjacency.neighbours, stored)
            linked = [node for neighbours in lists for node in neighbours.tolist()]
        inside = set(finding.ids)
        return [node for node in dict.fromkeys(linked) if node not in inside]

    def counterparts(self, finding: Finding) -> list[int]:
        """List the ids to show beside a finding's main nodes: its others, and any partners."""
        return finding.other_ids + self.partners(finding)


def _read_summary(files: RunFiles) -> Summary:
    with files.reading(SUMMARY) as file:
        if not file.is_file():
            raise InputError(f"{files.run} is not a run: it has no {SUMMARY}. Make one with scan.")
        values = json.loads(file.read_bytes())
        if values["format_version"] > FORMAT_VERSION:
            raise InputError(f"{files.run} was saved by a later furlscope. Upgrade to open it.")
        return Summary.from_json(values)
