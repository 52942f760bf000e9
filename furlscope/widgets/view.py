"""Which run a page shows, at what sensitivity, and what is chosen in it. All live in the URL."""

from collections.abc import Collection, Iterable, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NoReturn
from urllib.parse import quote_plus

import numpy as np
import streamlit as st

from analysis.cases.case import Case
from analysis.cases.deciding import Deciding
from analysis.findings.finding import Finding
from analysis.findings.kinds import GROUP, Kind
from analysis.findings.options import MIN_SENSITIVITY
from analysis.store.run import Run
from analysis.store.run_folder import SUMMARY, current_folder
from furl.errors import InputError
from furl.graph.egonet import Egonet
from furl.graph.rows import Rows
from furlscope.figures.scatter import Point, finding_points
from furlscope.figures.spyplot import Spyplot, egonet_spyplot, finding_spyplot
from furlscope.figures.style import name_with_label
from furlscope.widgets.frame import end_page
from furlscope.widgets.navigation import address, href, step_to, this_page
from furlscope.widgets.text import escape_markdown
from furlscope.workspace import Workspace, current_author

Stamp = tuple[str, int]  # the folder with a run's files, and when its summary was written
NODE_PAGE = "pages/egonet.py"
CASES_PAGE = "pages/cases.py"
LEADS_PAGE = "pages/leads.py"
# The parameters in the URL that stay when another node or case is chosen.
_STICKY_PARAMETERS = ("run", "sensitivity", "kind", "verdict", "length", "known", "records")
# What a page chooses. A link to it with nothing in its address returns to its last choice.
_CHOICES = {
    "cases": ("case", "evidence"),
    "egonet": ("node",),
    "leads": ("lead",),
    "timeline": ("window",),
}
_SELECTION = "case", "evidence", "node"  # the latest of these is the choice on any other page
# Records have no index by node. A search of more than this many takes seconds, and so is asked for.
_MAX_RECORDS_SEARCHED_UNASKED = 100_000_000


@dataclass(frozen=True)
class View:
    """A run as a page shows it: at one sensitivity, with a choice in the URL, and with caches.

    ``stamp`` tells the run from one saved in its place later. With the path, it keys the caches.
    """

    run: Run
    stamp: Stamp
    sensitivity: float

    @property
    def id(self) -> str:
        """The run's name in URLs."""
        return self.run.path.name

    @cached_property
    def flags(self) -> dict[str, Finding]:
        """The flagged nodes by name: red ones by rank, then green ones."""
        return _flags(self.run, self.run.path, self.stamp, self.sensitivity)

    @cached_property
    def findings(self) -> list[Finding]:
        """All there is to review at this sensitivity, strongest first."""
        return _findings(self.run, self.run.path, self.stamp, self.sensitivity)

    @property
    def node(self) -> str | None:
        """The chosen node, as the run spells it."""
        text = address().get("node")
        match = None if text is None else self.run.names.find([text]).get(text)
        return match.name if match and not match.namesake else text

    def deciding(self, about: Case | Sequence[str] = ()) -> AbstractContextManager[Deciding]:
        """Do what ``Run.deciding`` does, as the person who is using the dashboard."""
        return self.run.deciding(current_author(), about)

    @cached_property
    def cases(self) -> list[Case]:
        """The cases at this sensitivity, strongest first."""
        return self.run.case_list.cases(self.sensitivity)

    @property
    def case(self) -> Case | None:
        """The case that the URL names."""
        number = address().get("case")
        if number is None:
            return None
        if case := self.case_numbered(number):
            return case
        raise InputError(f"This run has no case {number:.40} at this sensitivity.")

    def case_numbered(self, number: str) -> Case | None:
        """Give the case that has an id, if there is one at this sensitivity."""
        return next((case for case in self.cases if str(case.number) == number), None)

    def finding_in(self, case: Case) -> Finding:
        """Give the finding that the URL chooses as a case's evidence, or else its leading one."""
        places = {str(place): finding for place, finding in enumerate(case.findings, 1)}
        return places.get(address().get("evidence", ""), case.lead)

    def case_of(self, finding: Finding) -> Case:
        """Give the case that one of ``findings`` is in."""
        cases = self.cases_holding(finding.nodes[0])
        return next(case for case in cases if finding in case.findings)

    def cases_holding(self, name: str) -> list[Case]:
        """List the cases that a node is in, first those in which it is a main one."""
        return self._cases_by_node.get(name, [])

    @cached_property
    def _cases_by_node(self) -> dict[str, list[Case]]:
        return _cases_by_node(self.cases, self.run.path, self.stamp, self.sensitivity)

    def of_kind(self, kind: Kind) -> list[Finding]:
        """List the findings of one kind."""
        return [finding for finding in self.findings if finding.kind is kind]

    def attribute_columns(self, names: Sequence[str]) -> dict[str, list[str]]:
        """Make columns for a table of nodes from the node table's attributes."""
        # A trailing space keeps an attribute apart from a column of ours with the same heading.
        return {f"{heading} ": cells for heading, cells in self.run.attributes(names).items()}

    def partners(self, finding: Finding) -> list[int]:
        """Do what ``Run.partners`` does. Cached."""
        key = finding.ids, len(finding.nodes), finding.span and vars(finding.span)
        return _partners(self.run, finding, self.run.path, self.stamp, key)

    @property
    def defers_records(self) -> bool:
        """Whether pages go without the records, as there are many and the URL does not ask."""
        records = self.run.kept_records
        are_many = records is not None and records.contents.kept > _MAX_RECORDS_SEARCHED_UNASKED
        return are_many and "records" not in address()

    def rows(self, ids: Sequence[int], among: bool = False) -> Rows | None:
        """Read the records that touch some ids or, with ``among``, that lie among them. Cached.

        Gives None if the run has no records, or this view ``defers_records``.
        """
        if self.defers_records:
            return None
        return _rows(self.run, self.run.path, self.stamp, np.array(ids, np.int64).tobytes(), among)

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

    def link(self, **chosen: Any) -> dict[str, str]:
        """Make the URL parameters for this run, sensitivity and filters, with something chosen."""
        kept = {key: address()[key] for key in _STICKY_PARAMETERS if key in address()}
        return kept | {key: str(value) for key, value in chosen.items()}

    def href(self, page: str = "", **chosen: Any) -> str:
        """Write the address of a page, or of this one, with something chosen."""
        return href(page or this_page(), self.link(**chosen))

    def href_of(self, case: Case, finding: Finding | None = None, page: str = CASES_PAGE) -> str:
        """Write the address of a case. With "" for the ``page``, it is chosen on this one."""
        return self.href(page, **case_parameters(case, finding))

    def node_hrefs(self, names: Iterable[str], page: str = NODE_PAGE) -> list[str]:
        """Write the addresses of some nodes, likewise."""
        start = self.href(page)
        return [f"{start}&node={quote_plus(name)}" for name in names]

    def settle_on(self, **chosen: Any) -> None:
        """Make something the page's choice, with no step in the browser's history."""
        parameters = self.link(**chosen)
        address().clear()
        address().update(parameters)
        _remember_address()

    def link_to(self, case: Case, label: str, finding: Finding | None = None) -> None:
        """Draw a link to a case's page."""
        st.page_link(
            CASES_PAGE,
            label=label,
            icon=":material/open_in_full:",
            query_params=self.link(**case_parameters(case, finding)),
        )


def case_parameters(case: Case, finding: Finding | None = None) -> dict[str, int]:
    """Name a case in the URL, with a finding's place in it unless that is the leading one."""
    place = case.findings.index(finding) if finding else 0
    return {"case": case.number, "evidence": place + 1} if place else {"case": case.number}


def stamp_of(run: Path) -> Stamp:
    """Make a cache key that changes whenever a run's content does."""
    with suppress(OSError):
        return current_folder(run).name, (current_folder(run) / SUMMARY).stat().st_mtime_ns
    return "", 0


def current_view(workspace: Workspace) -> View:
    """Open the view in the URL; with none there, this tab's last one, or else the newest run."""
    if "run" not in address():
        runs = workspace.run_ids()
        if not runs:
            _no_runs()
        address().update(last_address(runs) or {"run": runs[0]})
    path = workspace.run_path(address()["run"])
    _remember_address()
    stamp = stamp_of(path)
    run = _run(path, stamp)
    wanted = address().get("sensitivity", str(run.summary.sensitivity))
    try:
        sensitivity = run.sensitivity(float(wanted))
    except ValueError:
        sensitivity = run.summary.sensitivity
        valid_range = f"from {MIN_SENSITIVITY:g} to {run.summary.max_sensitivity:g}"
        message = (
            f"This run's sensitivity goes {valid_range}, not to {wanted:.20}. It is shown at"
            f" {sensitivity:g}."
        )
        st.warning(escape_markdown(message), icon=":material/warning:")
    view = View(run=run, stamp=stamp, sensitivity=sensitivity)
    # The scatter of a large run names its many unflagged points by their ids.
    if (node := address().get("id", "")).isdecimal() and len(node) < 11:
        if int(node) >= len(run.graph.adjacency.offsets) - 1:
            raise InputError(f"This run has no node with the id {node}.")
        view.settle_on(node=run.graph.names([int(node)])[0])
    return view


def last_address(runs: Collection[str]) -> dict[str, str]:
    """Give the parameters that return this page to where the user was, if in one of some runs."""
    last = st.session_state.get("last address", {})
    if last.get("run") not in runs:
        return {}
    kept = {key: last[key] for key in _STICKY_PARAMETERS if key in last}
    choices = st.session_state[f"choices {last['run']}"]
    return kept | choices.get(_CHOICES.get(this_page(), _SELECTION), {})


def _remember_address() -> None:
    now = st.session_state["last address"] = dict(address())
    choices = st.session_state.setdefault(f"choices {now['run']}", {})
    for keys in (*_CHOICES.values(), _SELECTION):
        if chosen := {key: now[key] for key in keys if key in now}:
            choices[keys] = chosen


def sensitivity_slider(view: View) -> None:
    """Draw the slider. It only filters what the run has confirmed, so nothing is counted again."""
    key = f"sensitivity {view.id}"
    st.session_state[key] = view.sensitivity

    def changed() -> None:
        wanted = f"{st.session_state[key]:g}"
        parameters = address() | {"sensitivity": wanted}
        at_wanted = replace(view, sensitivity=view.run.sensitivity(float(wanted)))
        is_gone = "case" in parameters and not at_wanted.case_numbered(parameters["case"])
        step_to(view.link(sensitivity=wanted) if is_gone else parameters)

    st.slider(
        "Sensitivity",
        MIN_SENSITIVITY,
        view.run.summary.max_sensitivity,
        step=0.05,
        key=key,
        on_change=changed,
        help=(
            "Higher shows more cases. At 1, a node must be about three standard deviations from"
            " what is usual for its number of neighbours."
        ),
        width=240,
    )


def _no_runs() -> NoReturn:
    st.info("There is no run to show yet.", icon=":material/info:")
    st.page_link(
        "pages/start.py", label="Start with a sample or your own file", icon=":material/add_circle:"
    )
    end_page()


# Streamlit keys each cache below by the arguments whose names have no leading underscore.
@st.cache_resource(max_entries=4, show_spinner=False)
def _run(path: Path, stamp: Stamp) -> Run:
    return Run(path)


@st.cache_resource(max_entries=4, show_spinner=False)
def _flags(_run: Run, path: Path, stamp: Stamp, sensitivity: float) -> dict[str, Finding]:
    return {flag.name: flag for flag in _run.flag_list(sensitivity)}


@st.cache_resource(max_entries=4, show_spinner=False)
def _findings(_run: Run, path: Path, stamp: Stamp, sensitivity: float) -> list[Finding]:
    return _run.findings(sensitivity)


@st.cache_resource(max_entries=4, show_spinner=False)
def _cases_by_node(
    _cases: list[Case], path: Path, stamp: Stamp, sensitivity: float
) -> dict[str, list[Case]]:
    by_node: dict[str, list[Case]] = {}
    for case in _cases:
        for name in case.nodes:
            by_node.setdefault(name, []).append(case)
    for case in _cases:
        for name in case.others:
            by_node.setdefault(name, []).append(case)
    return by_node


@st.cache_resource(max_entries=8, show_spinner=False)
def _partners(_run: Run, _finding: Finding, path: Path, stamp: Stamp, key: object) -> list[int]:
    return _run.partners(_finding)


@st.cache_resource(max_entries=8, show_spinner=False)
def _points(_run: Run, path: Path, stamp: Stamp, sensitivity: float, counts: str) -> list[Point]:
    return finding_points(_run, sensitivity, counts)


@st.cache_resource(max_entries=12, show_spinner=False)
def _egonet(_run: Run, path: Path, stamp: Stamp, name: str) -> Egonet:
    return _run.egonet(name)


@st.cache_resource(max_entries=64, show_spinner=False)
def _egonet_spyplot(
    _view: View, path: Path, stamp: Stamp, name: str, kind: str, named: bool
) -> Spyplot:
    egonet = _view.egonet(name) if named else _view.run.unnamed_egonet(name)
    return egonet_spyplot(_view.run, egonet, kind)


@st.cache_resource(max_entries=16, show_spinner=False)
def _finding_spyplot(_run: Run, _finding: Finding, path: Path, stamp: Stamp, key: str) -> Spyplot:
    return finding_spyplot(_run, _finding)


@st.cache_resource(max_entries=8, show_spinner=False)
def _rows(_run: Run, path: Path, stamp: Stamp, ids: bytes, among: bool) -> Rows | None:
    return _run.rows_touching(np.frombuffer(ids, np.int64).tolist(), ends=2 if among else 1)
