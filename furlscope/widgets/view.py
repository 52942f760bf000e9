"""Which run a page shows, at what sensitivity, and what is chosen in it. All live in the URL."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import streamlit as st

from analysis.detection.egonet import Egonet
from analysis.detection.options import MIN_SENSITIVITY
from analysis.findings.finding import Finding
from analysis.findings.kinds import GROUP, KINDS, Kind
from analysis.store.run import Run
from analysis.store.run_folder import SUMMARY, current_folder
from analysis.store.verdicts import load_verdicts, verdicts_by_node
from furl.edges.rows import Rows
from furl.errors import InputError
from furlscope.figures.scatter import Point, finding_points
from furlscope.figures.spyplot import Spyplot, egonet_spyplot, finding_spyplot
from furlscope.figures.style import name_with_label
from furlscope.widgets.text import escape_markdown
from furlscope.workspace import Workspace

Stamp = tuple[str, int]  # the folder with a run's files, and when its summary was written
NODE_PAGE = "pages/egonet.py"
# The parameters in the URL that stay when another node or finding is chosen.
_STICKY_PARAMETERS = ("run", "sensitivity", "kind", "verdict", "length")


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
        """The chosen node."""
        return st.query_params.get("node")

    @property
    def has_choice(self) -> bool:
        """Whether the URL names a node or a finding."""
        return any(kind.parameter in st.query_params for kind in KINDS.values())

    @property
    def chosen(self) -> Finding | None:
        """The finding of several nodes that the URL names."""
        for kind in KINDS.values():
            if not kind.is_flag and kind.parameter in st.query_params:
                name = st.query_params[kind.parameter]
                for finding in self.of_kind(kind):
                    if finding.name == name:
                        return finding
                raise InputError(f"This run has no {kind.name} {name:.40} at this sensitivity.")
        return None

    def of_kind(self, kind: Kind) -> list[Finding]:
        """List the findings of one kind."""
        return [finding for finding in self.findings if finding.kind is kind]

    def chosen_of(self, kind: Kind) -> Finding | None:
        """Give the chosen finding of a kind. If none is chosen, choose the first."""
        if kind.parameter not in st.query_params:
            if not self.of_kind(kind):
                return None
            self.choose_finding(self.of_kind(kind)[0])
        return self.chosen

    def overlapping_findings(
        self, names: Sequence[str], excluding: str
    ) -> list[tuple[Finding, int]]:
        """List the findings that hold some of these nodes, and how many, the most first."""
        wanted = set(names)
        shared = (
            (finding, len(finding.members.keys() & wanted))
            for finding in self.findings
            if finding.key != excluding
        )
        return sorted((pair for pair in shared if pair[1]), key=lambda pair: -pair[1])

    def verdict_and_attribute_columns(self, names: Sequence[str]) -> dict[str, list[str]]:
        """Make columns for a table of nodes: any verdicts, and the node table's attributes."""
        verdict_of = verdicts_by_node(self.findings, load_verdicts(self.run.path))
        columns = {}
        if verdict_of.keys() & set(names):
            columns["Verdict"] = [verdict_of.get(name, "") for name in names]
        # A trailing space keeps an attribute apart from a column of ours with the same heading.
        return columns | {
            f"{heading} ": cells for heading, cells in self.run.attributes(names).items()
        }

    def rows(self, ids: Sequence[int], among: bool = False) -> Rows | None:
        """Read the records that touch some ids or, with ``among``, that lie among them. Cached."""
        return _rows(self.run, self.run.path, self.stamp, np.array(ids, np.int64).tobytes(), among)

    def kind_of(self, name: str) -> str:
        """Give a node's key in ``LOOKS``."""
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

    def node_spyplot(self, name: str) -> Spyplot:
        """Make a node's spyplot. Cached."""
        return _egonet_spyplot(self, self.run.path, self.stamp, name, self.kind_of(name))

    def finding_spyplot(self, finding: Finding) -> Spyplot:
        """Make the spyplot of a finding of several nodes. Cached."""
        return _finding_spyplot(self.run, finding, self.run.path, self.stamp, finding.key)

    def link(self, **chosen: Any) -> dict[str, str]:
        """Make the URL parameters for this run, sensitivity and filters, with something chosen."""
        kept = {key: st.query_params[key] for key in _STICKY_PARAMETERS if key in st.query_params}
        return kept | {key: str(value) for key, value in chosen.items()}

    def choose(self, **chosen: Any) -> None:
        """Put a node or a group in the URL, in place of the one there."""
        st.query_params.from_dict(self.link(**chosen))

    def choose_finding(self, finding: Finding) -> None:
        """Put a finding in the URL, and stay on this page."""
        st.query_params.from_dict(self._parameters_for(finding))

    def open(self, finding: Finding) -> None:
        """Go to a finding's own page."""
        st.switch_page(finding.kind.page, query_params=self._parameters_for(finding))

    def link_to(self, finding: Finding, label: str) -> None:
        """Draw a link to a finding's own page."""
        st.page_link(
            finding.kind.page,
            label=label,
            icon=":material/open_in_full:",
            query_params=self._parameters_for(finding),
        )

    def _parameters_for(self, finding: Finding) -> dict[str, str]:
        return self.link(**{finding.kind.parameter: finding.name})


def stamp_of(run: Path) -> Stamp:
    """Make a cache key that changes whenever a run's content does."""
    with suppress(OSError):
        return current_folder(run).name, (current_folder(run) / SUMMARY).stat().st_mtime_ns
    return "", 0


def current_view(workspace: Workspace) -> View:
    """Open the view in the URL; with none there, this tab's last one, or else the newest run."""
    if "run" not in st.query_params:
        runs = workspace.run_ids()
        if not runs:
            _no_runs()
        last = st.session_state.get("view", {})
        st.query_params.update(last if last.get("run") in runs else {"run": runs[0]})
    path = workspace.run_path(st.query_params["run"])
    remembered = (*_STICKY_PARAMETERS, *(kind.parameter for kind in KINDS.values()))
    st.session_state.view = {
        key: st.query_params[key] for key in remembered if key in st.query_params
    }
    stamp = stamp_of(path)
    run = _run(path, stamp)
    wanted = st.query_params.get("sensitivity", str(run.summary.sensitivity))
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
    return View(run=run, stamp=stamp, sensitivity=sensitivity)


def sensitivity_slider(view: View) -> None:
    """Draw the slider. It only filters what the run has confirmed, so nothing is counted again."""
    key = f"sensitivity {view.id}"
    st.session_state[key] = view.sensitivity
    st.slider(
        "Sensitivity",
        MIN_SENSITIVITY,
        view.run.summary.max_sensitivity,
        step=0.05,
        key=key,
        on_change=lambda: st.query_params.update(sensitivity=f"{st.session_state[key]:g}"),
        help=(
            "Higher flags more. At 1, a node must be three spreads away from nodes of like degree."
        ),
        width=240,
    )


def _no_runs() -> NoReturn:
    st.info("There is no run to show yet.", icon=":material/info:")
    st.page_link(
        "pages/start.py", label="Start with a sample or your own file", icon=":material/add_circle:"
    )
    st.stop()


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


@st.cache_resource(max_entries=8, show_spinner=False)
def _points(_run: Run, path: Path, stamp: Stamp, sensitivity: float, counts: str) -> list[Point]:
    return finding_points(_run, sensitivity, counts)


@st.cache_resource(max_entries=12, show_spinner=False)
def _egonet(_run: Run, path: Path, stamp: Stamp, name: str) -> Egonet:
    return _run.egonet(name)


@st.cache_resource(max_entries=64, show_spinner=False)
def _egonet_spyplot(_view: View, path: Path, stamp: Stamp, name: str, kind: str) -> Spyplot:
    return egonet_spyplot(_view.run, _view.egonet(name), kind)


@st.cache_resource(max_entries=16, show_spinner=False)
def _finding_spyplot(_run: Run, _finding: Finding, path: Path, stamp: Stamp, key: str) -> Spyplot:
    return finding_spyplot(_run, _finding)


@st.cache_resource(max_entries=8, show_spinner=False)
def _rows(_run: Run, path: Path, stamp: Stamp, ids: bytes, among: bool) -> Rows | None:
    return _run.rows_touching(np.frombuffer(ids, np.int64).tolist(), ends=2 if among else 1)
