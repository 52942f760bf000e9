"""A saved run: a folder that needs nothing else, not even its source."""

import json
import os
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from analysis.cases.case import Case
from analysis.cases.deciding import Deciding, system_user
from analysis.cases.decisions import CHOICES
from analysis.detectors.detection import Detection
from analysis.findings.finding import FLAG_COLUMNS, Finding
from analysis.findings.kinds import EPISODE, GROUP, RING, Kind
from analysis.findings.options import checked_sensitivity
from analysis.reading.report import in_one_unit
from analysis.store.case_list import CaseList
from analysis.store.casebook import Casebook
from analysis.store.findings_file import read_findings
from analysis.store.history import history_frame, verdicts_frame
from analysis.store.labels import Label, labels_of
from analysis.store.migrations.decisions import OldDecisions
from analysis.store.names import Names
from analysis.store.records import CONTENTS, Contents, Records
from analysis.store.run_files import LABELS, NEIGHBOURS, NODES, TIMELINE, OutdatedError, RunFiles
from analysis.store.run_folder import SUMMARY
from analysis.store.stored_graph import StoredGraph, open_graph
from analysis.store.summary import FORMAT_VERSION, Summary
from furl.errors import InputError
from furl.graph.name_rules import NameRules
from furl.graph.rows import Rows
from furl.wording import quoted

if TYPE_CHECKING:
    import pandas as pd

    from analysis.store.leadbook import Leadbook
    from furl.graph.egonet import Egonet

# In a two-sided graph with fewer edges, chance explains any pattern.
_MIN_TWO_SIDED_EDGES = 200

_Result = TypeVar("_Result")


class Run:
    """Opens the folder that ``scan`` wrote. Files are read as they are needed.

    ``path``, ``summary``, ``nodes``, ``flags``, ``groups``, ``episodes``, ``rings``, ``egonet``,
    ``records``, ``cases``, ``judge``, ``verdicts``, ``history`` and ``leads`` are public.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        while True:
            with suppress(OutdatedError):  # a scan replaced it just now
                self._files = RunFiles.of(self.path)
                self.summary = _read_summary(self._files)
                return

    def __fspath__(self) -> str:
        """Let a run stand for its folder, as in ``scan(..., previous=run)``."""
        return str(self.path)

    def nodes(self) -> "pd.DataFrame":
        """Read the per-node table."""
        with self._files.reading(NODES) as file:
            return pq.read_table(file).to_pandas()

    def flags(self, sensitivity: float | None = None) -> "pd.DataFrame":
        """Give the rows of ``flags.csv``, at the run's own sensitivity or another."""
        import pandas as pd

        rows = [flag.as_flag_row for flag in self.flag_list(sensitivity)]
        frame = pd.DataFrame(rows, columns=list(FLAG_COLUMNS)).astype({"group": "Int64"})
        if self.summary.labelled:
            labels = self.labels(frame["node"])
            frame["label"] = [labels[name].text for name in frame["node"]]
        return frame

    def groups(self, sensitivity: float | None = None) -> list[dict[str, Any]]:
        """Give the content of ``groups.json``, at the run's own sensitivity or another."""
        return self._entries(GROUP, sensitivity)

    def episodes(self, sensitivity: float | None = None) -> list[dict[str, Any]]:
        """Give the content of ``episodes.json``. A run made without windows has none."""
        return self._entries(EPISODE, sensitivity)

    def rings(self, sensitivity: float | None = None) -> list[dict[str, Any]]:
        """Give the content of ``rings.json``. A run in which none were sought has none."""
        return self._entries(RING, sensitivity)

    def egonet(self, node: str) -> "Egonet":
        """Read any node's egonet. It is exact, unless the run's ``evidence`` is only a sample."""
        egonet = self.unnamed_egonet(self.names.nodes([str(node)])[0].name)
        return replace(egonet, neighbours=self.graph.names(egonet.ids[1:]))

    def records(self, *nodes: str) -> "pd.DataFrame":
        """Read the records that touch some nodes, in the source's order; with no node named, all.

        If the run kept only some of its records there is a warning, and ``attrs["complete"]`` is
        False.
        """
        kept = self.kept_records
        if kept is None:
            raise InputError(self.why_no_records)
        ids = [node.id for node in self.names.nodes(list(map(str, nodes)))] if nodes else None
        with self._files.reading("the records"):
            frame = kept.frame(kept.touching(ids))
        if not kept.contents.is_complete:
            warnings.warn(kept.contents.caveat, stacklevel=2)
        frame.attrs["complete"] = kept.contents.is_complete
        return frame

    def cases(self, sensitivity: float | None = None) -> list[dict[str, Any]]:
        """Give the content of ``cases.json``, at the run's own sensitivity or another."""
        return [case.exported for case in self.case_list.cases(sensitivity)]

    def judge(
        self,
        verdict: str | None,
        *,
        case: int | None = None,
        nodes: Iterable[object] | None = None,
        note: str = "",
        by: str | None = None,
    ) -> None:
        """Mark some nodes "suspicious" or "benign", or with None take their verdict away.

        With ``case``, an id, they are that case's main nodes. With ``nodes`` too, they are those of
        its nodes, and a verdict ticks the rest out. A ``note`` is added to any earlier ones. The
        author is ``by``, or else the system's user. If anything is refused, nothing is saved.
        """
        names = _as_names(nodes)
        if verdict not in (*CHOICES, None, ""):
            raise InputError(f"A verdict is suspicious, benign or None, not {verdict!r:.40}.")
        if not isinstance(note, str):
            raise InputError(f"A note is text, not {note!r:.40}.")
        if by is not None and not (isinstance(by, str) and by.strip()):
            raise InputError(f"by= is the name of whoever decided, not {by!r:.40}.")
        if names == [] or (case is None and names is None):
            raise InputError(
                "Say what to judge: give a case's id as case=, or some names as nodes=."
            )
        author, run = system_user() if by is None else by.strip(), self
        while True:
            with suppress(OutdatedError):
                return run._judge(verdict or "", case, names, note, author)
            run = Run(self.path)  # a scan or a watch has moved on, and nothing was saved yet

    def verdicts(self) -> "pd.DataFrame":
        """List the judged nodes: ``node``, ``verdict``, ``note``, ``case``, ``saved``, ``by``."""
        return verdicts_frame(self.casebook.verdicts())

    def history(self) -> "pd.DataFrame":
        """List the decisions, oldest first, with a row for each of a decision's nodes.

        The columns are ``at``, ``by``, ``action``, ``node``, ``case``, ``verdict`` and ``note``.
        """
        return history_frame(self.casebook.decisions(), self._respelled)

    def leads(self, known: Any = None, benign: Any = None, top: int | None = 100) -> "pd.DataFrame":
        """Rank the other nodes by how they resemble the ``known`` bad ones, and are tied to them.

        Each list is names, a pasted text or a file, and defaults to the run's verdicts. The columns
        are ``node``, ``rank``, ``score`` and ``reason``. With ``top=None`` every node is ranked,
        and the first 1,000 have reasons.

        In ``attrs``, ``check`` says how far to trust them and ``beats_chance`` is its outcome,
        ``missing`` has the names that are no nodes, and ``notes`` says what the run lacks. Missing
        names, and leads that are no better than chance, also give a warning.
        """
        import pandas as pd

        leads = self.leadbook.find(known, benign, top)
        if leads.check.beats_chance is False:
            warnings.warn(leads.check.in_words(), stacklevel=2)
        for note in leads.name_notes:
            warnings.warn(note, stacklevel=2)
        frame = pd.DataFrame(leads.columns).astype({"node": "str", "reason": "str"})
        frame.attrs = {
            "check": leads.check.in_words(),
            "beats_chance": leads.check.beats_chance,
            "missing": leads.known.missing + leads.benign.missing,
            "notes": leads.notes,
        }
        return frame

    # The rest is for furlscope's own use.

    @contextmanager
    def deciding(self, by: str, about: Case | Sequence[str] = ()) -> Iterator[Deciding]:
        """Do what ``Casebook.deciding`` does, but refuse a case whose id a scan has changed."""
        present = self
        while True:
            with self.casebook.deciding(by, about) as deciding:
                if not isinstance(about, Case) or present._files.are_current:
                    yield deciding
                    return
            # Not while holding the casebook: this may wait for a scan, which may wait for that.
            present = Run(self.path)
            with suppress(OutdatedError):
                present.case_list.check_id_of(about)

    def _entries(self, kind: Kind, sensitivity: float | None) -> list[dict[str, Any]]:
        return [case.entry_of(one) for one, case in self.case_list.of_kind(kind, sensitivity)]

    def _judge(
        self, verdict: str, number: int | None, texts: list[str] | None, note: str, by: str
    ) -> None:
        names = None if texts is None else self._nodes_to_judge(texts)
        if number is None:
            with self.casebook.deciding(by) as deciding:
                deciding.judge(names or [], verdict, note)
            return
        case = self.case_list.case(number)
        if strangers := [name for name in names or () if name not in case.roles]:
            raise InputError(f"{case.title} has no node {quoted(strangers[0])}.")
        with self.deciding(by, case) as deciding:
            if names is None and verdict and not deciding.verdicts.ticked(case):
                raise InputError(f"No node of case {case.number} is ticked. Give some as nodes=.")
            deciding.judge_case(case, verdict, note, names)

    def _nodes_to_judge(self, texts: list[str]) -> list[str]:
        """A node that the run lacks can be judged if it was before, or if the run lacks many."""

        def may_be_absent(missing: list[str]) -> list[str]:
            return self.casebook.decided_among(missing) if self.graph.has_all_nodes else missing

        return [node.name for node in self.names.nodes(texts, may_be_absent)]

    def unnamed_egonet(self, node: str) -> "Egonet":
        """Read an egonet with blank names for its neighbours, which take longest to look up."""
        from furl.graph.egonet import Egonet, block_order, links_among

        (centre,) = self.graph.ids([str(node)])
        if cause := self.graph.why_no_egonet(centre):
            raise InputError(cause)
        with self._files.reading(NEIGHBOURS):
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

    def moved_to(self, path: Path) -> "Run":
        """Open this run where its folder now is, keeping its findings and cases in memory."""
        run = Run(path)
        if run._files.stamp == self._files.stamp:  # or else another scan has replaced it already
            run.detection = self.detection
            run.case_list.own_cases = self.case_list.own_cases
        return run

    @cached_property
    def leadbook(self) -> "Leadbook":
        """What finds leads."""
        from analysis.store.leadbook import Leadbook  # a scan has no use for it

        return Leadbook(self, self._files)

    @cached_property
    def case_list(self) -> CaseList:
        """The cases."""
        return CaseList(self, self._files)

    @cached_property
    def casebook(self) -> Casebook:
        """The decisions. They outlast the rest, so they can be used even once that is outdated."""
        return Casebook(self.path, self.name_rules.key, self.old_decisions, self._respelled)

    @property
    def old_decisions(self) -> OldDecisions:
        """The decisions that an earlier release stored here."""
        return OldDecisions(self.path, self.case_list.at_any_sensitivity, self.case_list.main_nodes)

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

    def _respelled(self, names: list[str]) -> list[str]:
        with suppress(InputError):  # in a damaged or outdated run, names stay as they were stored
            return self.names.respelled(names) if names else []
        return names

    @cached_property
    def detection(self) -> Detection:
        """All that was confirmed."""
        return read_findings(self._files, self.summary)

    @cached_property
    def graph(self) -> StoredGraph:
        """The per-node table and the neighbour lists."""
        findings = chain(*(self.findings(kind=kind) for kind in self.detection.sought))
        return open_graph(self._files, self.summary.evidence, self.detection.former, findings)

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
    def kept_records(self) -> Records | None:
        """The copy of the source's records, if the run has one."""
        with self._files.reading(CONTENTS):
            contents = Contents.read(self._files.folder)
        if contents is None or not contents.kept:
            return None
        return Records(
            self._files.folder,
            contents,
            self.graph.names,
            zone=self.summary.zone,
            in_one_unit=in_one_unit(self.summary.inputs),
        )

    @property
    def why_no_records(self) -> str:
        """The message to show if ``kept_records`` is None."""
        if (self._files.folder / CONTENTS).exists():
            return "This run has no records: --keep-records left no room for any."
        return "This run has no records. Runs from Spark or from furlscope 1.0 have none."

    def rows_touching(self, ids: Sequence[int], ends: int = 1) -> Rows | None:
        """Read the records with one or both ``ends`` among some ids. None, if none were kept."""
        with self._files.reading("the records"):
            return self.kept_records.touching(ids, ends) if self.kept_records else None

    def partners(self, finding: Finding) -> list[int]:
        """List the outside ids that a finding of only a few main nodes has its own records with.

        With no records, they are those nodes' neighbours. A collective finding has none.
        """
        if finding.is_collective:
            return []
        rows = self.rows_touching(finding.main_ids)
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

    @cached_property
    def timeline(self) -> pa.Table | None:
        """Each window's figures, if any were looked at. Its metadata has the times' ``unit``."""
        with self._files.reading(TIMELINE) as file:
            return pq.ParquetFile(file).read() if file.exists() else None

    @cached_property
    def label_table(self) -> pa.Table | None:
        """The node table that the run was given, if any."""
        with self._files.reading(LABELS) as file:
            return pq.ParquetFile(file).read() if self.summary.labelled else None

    def labels(self, names: Iterable[str]) -> defaultdict[str, Label]:
        """Look some names up in the node table. Those that it lacks get a blank label."""
        table = self.label_table
        return defaultdict(Label, {} if table is None else labels_of(table, list(names)))

    def attributes(self, names: Sequence[str]) -> dict[str, list[str]]:
        """Give the node table's further columns for some names; blank for those that it lacks."""
        import pyarrow.compute as pc

        table = self.label_table
        if table is None:
            return {}
        places = pc.index_in(pa.array(names, pa.large_string()), table["node"].combine_chunks())
        rows = table.drop_columns(["node", "label"]).take(places)
        return {name: rows[name].fill_null("").to_pylist() for name in rows.column_names}


def read_run(path: Path, read: Callable[[Run], _Result]) -> _Result:
    """Open a run and read from it, starting over if a scan or a watch replaces it meanwhile."""
    while True:
        with suppress(OutdatedError):
            return read(Run(path))


def _read_summary(files: RunFiles) -> Summary:
    with files.reading(SUMMARY) as file:
        if not file.is_file():
            raise InputError(f"{files.run} is not a run: it has no {SUMMARY}. Make one with scan.")
        values = json.loads(file.read_bytes())
        if values["format_version"] > FORMAT_VERSION:
            raise InputError(f"{files.run} was saved by a later furlscope. Upgrade to open it.")
        return Summary.from_json(values)


def _as_names(nodes: Iterable[object] | None) -> list[str] | None:
    """Take one name or several, as text or as numbers."""
    if nodes is None:
        return None
    if isinstance(nodes, str) or not isinstance(nodes, Iterable):
        return [str(nodes)]
    return [str(node) for node in nodes]
