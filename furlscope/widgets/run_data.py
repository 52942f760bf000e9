"""What the pages read of a run at one sensitivity, and the caches that keep it between clicks."""

import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import streamlit as st

from analysis.cases.case import Case
from analysis.cases.memory import KnownCase
from analysis.detectors.detection import Detection, Membership
from analysis.findings.finding import Finding
from analysis.findings.kinds import DISTRUST, EPISODE, FLOOD, GROUP, ISLAND, OWN, Kind
from analysis.store.catalogue import Catalogue
from analysis.store.docket import Docket
from analysis.store.record_totals import RecordTotals
from analysis.store.run import Run
from analysis.store.run_folder import SUMMARY, current_folder
from furl.graph.egonet import Egonet
from furl.graph.rows import NO_TIME, Rows, Span
from furl.runtime.progress import Progress
from furlscope.figures.scatter import Point, finding_points
from furlscope.figures.spyplot import Spyplot, egonet_spyplot, finding_spyplot
from furlscope.figures.style import name_with_label

Stamp = tuple[str, int]  # the folder with a run's files, and when its summary was written
# Work that ends sooner needs no progress bar, and a bar is redrawn no more often.
_MIN_SECONDS_FOR_BAR = 0.3
_MAX_DATED = 200  # the strongest findings that are given a span from their records
_MAX_ID_DIGITS = 18  # which fit in 64 bits


@dataclass(frozen=True)
class RunData:
    """A run at one sensitivity. Cases and flags are read one by one, so go through few of them.

    ``stamp`` tells the run from one saved in its place later. With the path, it keys the caches.
    """

    run: Run
    stamp: Stamp
    sensitivity: float

    @cached_property
    def catalogue(self) -> Catalogue:
        """The index of the cases and flags."""
        return self.run.catalogue(self.sensitivity)

    @cached_property
    def docket(self) -> Docket:
        """The index of the cases as they stand."""
        return self.run.docket(self.sensitivity)

    @property
    def flags(self) -> Mapping[str, Finding]:
        """The flagged nodes by name: red ones by rank, then green ones."""
        return self.catalogue.flags

    @cached_property
    def findings(self) -> list[Finding]:
        """All there is to review, strongest first. This reads every one."""
        return _findings(self.run, self.run.path, self.stamp, self.sensitivity)

    @property
    def cases(self) -> Sequence[Case]:
        """The found cases, strongest first, and then people's own."""
        return self.docket.cases

    @property
    def gone(self) -> Sequence[KnownCase]:
        """The previous run's cases that this one lacks."""
        return self.catalogue.gone

    @property
    def kinds_in_cases(self) -> list[Kind]:
        """The kinds that some case has a finding of. A group stands for its red members."""
        return [
            kind for kind in (*self.run.detection.sought, OWN) if len(self.docket.turns(kind.name))
        ]

    def count_of(self, kind: Kind) -> int:
        """Count the findings of one kind, with the red nodes that a group stands for."""
        return self.run.detection.count_of(kind, self.sensitivity)

    def of_kind(self, kind: Kind) -> list[Finding]:
        """List those findings."""
        return self.run.findings(self.sensitivity, kind)

    @cached_property
    def dated(self) -> list[Finding]:
        """The findings for the Timeline page, each with a span, strongest first. Cached."""
        return _dated(self.run, self.run.path, self.stamp, self.sensitivity)

    def case_numbered(self, number: str) -> Case | None:
        """Give the case whose id is some text, if there is one."""
        ids = [int(number)] if number.isdecimal() and len(number) <= _MAX_ID_DIGITS else []
        return next(iter(self.docket.in_turns(self.docket.turns_of(ids))), None)

    def case_of(self, finding: Finding) -> Case:
        """Give the case that one of ``findings`` is in."""
        cases = map(self.docket.at, self.catalogue.turns_holding(finding.nodes[0]))
        return next(case for case in cases if case.place_of(finding) is not None)

    def cases_holding(self, name: str) -> list[Case]:
        """List the cases that a node is in, first those in which it is a main one."""
        return self.docket.holding(name)

    def membership(self, name: str, node: int) -> Membership | None:
        """Find a node's strongest group, given its name and its id."""
        findings = (finding for case in self.cases_holding(name) for finding in case.findings)
        groups = sorted((one for one in findings if one.kind is GROUP), key=lambda one: one.number)
        return Detection(by_kind={GROUP: groups}).memberships(self.sensitivity, [node]).get(node)

    def attribute_columns(self, names: Sequence[str]) -> dict[str, list[str]]:
        """Make columns for a table of nodes from the node table's attributes."""
        # A trailing space keeps an attribute apart from a column of ours with the same heading.
        return {f"{heading} ": cells for heading, cells in self.run.attributes(names).items()}

    def partners(self, finding: Finding) -> list[int]:
        """Do what ``Run.partners`` does, with the records that a case's page reads anyway."""
        return self.run.partners(finding, self.rows)

    def rows(self, ids: Sequence[int], among: bool = False) -> Rows | None:
        """Read the records that touch some ids or, with ``among``, that lie among them. Cached.

        Gives None if the run has no records.
        """
        key = np.sort(np.array(ids, np.int64)).tobytes()
        if self.run.kept_records and not self.run.is_watch:
            with waiting_bar() as progress:
                self.run.record_index(progress)
        return _rows(self.run, self.run.path, self.stamp, key, among)

    @property
    def record_totals(self) -> RecordTotals:
        """What the records come to. The run must have some. Cached."""
        return _record_totals(self.run, self.run.path, self.stamp)

    def kind_of(self, name: str) -> str:
        """Give a node's key for ``look_of``."""
        flag = self.flags.get(name)
        if flag is None:
            return "ordinary"
        if number := flag.figures.get("group"):
            group = self.run.detection.by_kind[GROUP][number - 1]
            if name not in group.nodes:
                return "periphery"
        return flag.kind.name

    def titles(self, names: Sequence[str]) -> list[str]:
        """Write each name with its label."""
        labels = self.run.labels(names)
        return [name_with_label(name, labels[name]) for name in names]

    def points(self, counts: str) -> list[Point]:
        """Make the findings' markers for the scatter. Cached."""
        return _points(self.run, self.run.path, self.stamp, self.sensitivity, counts)

    def egonet(self, name: str) -> Egonet:
        """Read a node's egonet. Cached."""
        return _egonet(self.run, self.run.path, self.stamp, name)

    def node_spyplot(self, name: str, named: bool = True) -> Spyplot:
        """Make a node's spyplot, with or without its neighbours' names. Cached."""
        return _egonet_spyplot(self, self.run.path, self.stamp, name, self.kind_of(name), named)

    def finding_spyplot(self, finding: Finding) -> Spyplot:
        """Make the spyplot of a finding of several nodes. Cached."""
        return _finding_spyplot(self.run, finding, self.run.path, self.stamp, finding.key)


@contextmanager
def waiting_bar(first_stage: str = "") -> Iterator[Progress]:
    """Give a callback that draws a bar for slow work. A ``first_stage`` is shown at once."""
    box, drawn_at = st.empty(), time.monotonic()

    def progress(stage: str, done: int, total: int | None) -> None:
        nonlocal drawn_at
        if time.monotonic() - drawn_at > _MIN_SECONDS_FOR_BAR:
            box.progress(min(done / (total or 1), 1.0), stage)
            drawn_at = time.monotonic()

    if first_stage:
        box.progress(0.0, first_stage)
    yield progress
    box.empty()


def stamp_of(run: Path) -> Stamp:
    """Make a cache key that changes whenever a run's content does."""
    with suppress(OSError):
        return current_folder(run).name, (current_folder(run) / SUMMARY).stat().st_mtime_ns
    return "", 0


# Streamlit keys each cache below by the arguments whose names have no leading underscore.
@st.cache_resource(max_entries=4, show_spinner=False)
def open_run(path: Path, stamp: Stamp) -> Run:
    """Open a run, once for all pages and users."""
    return Run(path)


@st.cache_resource(max_entries=4, show_spinner=False)
def _findings(_run: Run, path: Path, stamp: Stamp, sensitivity: float) -> list[Finding]:
    return _run.findings(sensitivity)


@st.cache_resource(max_entries=4, show_spinner=False)
def _dated(_run: Run, path: Path, stamp: Stamp, sensitivity: float) -> list[Finding]:
    """A distrusted node is dated by its negative values, and an island by its own records."""
    kinds = EPISODE, FLOOD, DISTRUST, ISLAND
    findings = [one for kind in kinds for one in _run.findings(sensitivity, kind)]
    dated, records = [one for one in findings if one.span], _run.kept_records
    timeless = [one for one in findings if not one.span][:_MAX_DATED]
    if timeless and records and records.has_times:
        rows = _run.rows_touching([node for one in timeless for node in one.main_ids])
        assert rows is not None
        for finding in timeless:
            own = finding.own_records(rows)
            if finding.kind is DISTRUST and own.value is not None:
                own = own.take((own.value < 0) & (own.ends[:, 1] == finding.ids[0]))
            if len(times := own.window_times("")[own.window_times("") != NO_TIME]):
                span = Span(int(times.min()), int(times.max()), records.unit)
                dated.append(replace(finding, span=span))
    return sorted(dated, key=lambda finding: -abs(finding.score))


@st.cache_resource(max_entries=8, show_spinner=False)
def _points(_run: Run, path: Path, stamp: Stamp, sensitivity: float, counts: str) -> list[Point]:
    return finding_points(_run, sensitivity, counts)


@st.cache_resource(max_entries=12, show_spinner=False)
def _egonet(_run: Run, path: Path, stamp: Stamp, name: str) -> Egonet:
    return _run.egonet(name)


@st.cache_resource(max_entries=64, show_spinner=False)
def _egonet_spyplot(
    _view: RunData, path: Path, stamp: Stamp, name: str, kind: str, named: bool
) -> Spyplot:
    egonet = _view.egonet(name) if named else _view.run.unnamed_egonet(name)
    return egonet_spyplot(_view.run, egonet, kind)


@st.cache_resource(max_entries=16, show_spinner=False)
def _finding_spyplot(_run: Run, _finding: Finding, path: Path, stamp: Stamp, key: str) -> Spyplot:
    return finding_spyplot(_run, _finding)


@st.cache_resource(max_entries=8, show_spinner=False)
def _rows(_run: Run, path: Path, stamp: Stamp, ids: bytes, among: bool) -> Rows | None:
    return _run.rows_touching(np.frombuffer(ids, np.int64).tolist(), ends=2 if among else 1)


@st.cache_resource(max_entries=4, show_spinner=False)
def _record_totals(_run: Run, path: Path, stamp: Stamp) -> RecordTotals:
    assert _run.kept_records is not None
    return RecordTotals.of(_run.kept_records)
