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
from analysis.detection.options import LEAST_SENSITIVITY
from analysis.detection.results import Flag
from analysis.findings.finding import Finding
from analysis.store.run import Run
from analysis.store.run_folder import SUMMARY, current_files
from analysis.store.verdicts import load_verdicts, verdicts_by_node
from furl.edges.rows import Rows
from furl.errors import InputError
from furlscope.figures.scatter import Point, finding_points
from furlscope.figures.spyplot import Spy, egonet_spy, finding_spy
from furlscope.figures.style import titled
from furlscope.widgets.text import literal
from furlscope.workspace import Workspace

Stamp = tuple[str, int]
# Where each subject of a finding has its page. The subject is also its parameter in the URL.
PAGES = {
    "node": "pages/egonet.py",
    "group": "pages/groups.py",
    "episode": "pages/timeline.py",
    "ring": "pages/rings.py",
}
_KEPT = ("run", "sensitivity", "kind", "verdict", "length")


@dataclass(frozen=True)
class View:
    """``stamp`` tells a run from one saved in its place later; with its path it keys the caches."""

    run: Run
    stamp: Stamp
    sensitivity: float

    @property
    def id(self) -> str:
        """The run's name in URLs."""
        return self.run.path.name

    @cached_property
    def flags(self) -> dict[str, Flag]:
        """By name; red ones by rank, then green ones."""
        return _flags(self.run, self.run.path, self.stamp, self.sensitivity)

    @cached_property
    def findings(self) -> list[Finding]:
        """The list that people read."""
        return _findings(self.run, self.run.path, self.stamp, self.sensitivity)

    @property
    def node(self) -> str | None:
        """The chosen node."""
        return st.query_params.get("node")

    @property
    def chosen(self) -> Finding | None:
        """The group or the like that the URL names."""
        for subject in PAGES.keys() - {"node"} & st.query_params.keys():
            name = st.query_params[subject]
            found = next((f for f in self.findings if (f.subject, f.name) == (subject, name)), None)
            if found is None:
                raise InputError(f"This run has no {subject} {name:.40} at this sensitivity.")
            return found
        return None

    def chosen_of(self, kind: str) -> Finding | None:
        """The chosen finding of a kind. If none is, the first is chosen."""
        if kind not in st.query_params:
            first = next((found for found in self.findings if found.kind == kind), None)
            if first is None:
                return None
            self.choose(**{kind: first.name})
        return self.chosen

    def sharing(self, names: Sequence[str], but: str) -> list[tuple[Finding, int]]:
        """The findings that hold some of these nodes, and how many, the most first."""
        own = set(names)
        shared = (
            (f, len(own.intersection(f.nodes + f.periphery))) for f in self.findings if f.key != but
        )
        return sorted((pair for pair in shared if pair[1]), key=lambda pair: -pair[1])

    def about(self, names: Sequence[str]) -> dict[str, list[str]]:
        """Columns for a table of nodes: any verdicts, and the node table's attributes."""
        judged = verdicts_by_node(self.findings, load_verdicts(self.run.path))
        columns = (
            {"Verdict": [judged.get(name, "") for name in names]}
            if judged.keys() & set(names)
            else {}
        )
        # A trailing space keeps an attribute apart from a column of ours with the same heading.
        return columns | {
            f"{heading} ": cells for heading, cells in self.run.attributes(names).items()
        }

    def rows(self, ids: Sequence[int], among: bool = False) -> Rows | None:
        """The records that touch some nodes, or lie among them, cached."""
        return _rows(self.run, self.run.path, self.stamp, np.array(ids, np.int64).tobytes(), among)

    def kind_of(self, name: str) -> str:
        """A node's key in ``LOOKS``."""
        flag = self.flags.get(name)
        if flag and flag.group and flag.id in self.run.detection.groups[flag.group - 1].periphery:
            return "periphery"
        return flag.kind if flag else "ordinary"

    def titles(self, names: Sequence[str]) -> list[str]:
        """Names with their labels."""
        labels = self.run.labels(names)
        return [titled(name, labels[name]) for name in names]

    def points(self, counts: str) -> list[Point]:
        """The findings' markers on the scatter, cached."""
        return _points(self.run, self.run.path, self.stamp, self.sensitivity, counts)

    def egonet(self, name: str) -> Egonet:
        """A node's egonet, cached."""
        return _egonet(self.run, self.run.path, self.stamp, name)

    def spy(self, name: str) -> Spy:
        """A node's spyplot, cached."""
        return _egonet_spy(self, self.run.path, self.stamp, name, self.kind_of(name))

    def finding_spy(self, found: Finding) -> Spy:
        """The spyplot of a finding of several nodes, cached."""
        return _finding_spy(self.run, found, self.run.path, self.stamp, found.key)

    def link(self, **chosen: Any) -> dict[str, str]:
        """URL parameters for this run, sensitivity and filters, with something chosen."""
        kept = {key: st.query_params[key] for key in _KEPT if key in st.query_params}
        return kept | {key: str(value) for key, value in chosen.items()}

    def choose(self, **chosen: Any) -> None:
        """Put a node or a group in the URL, in place of the one there."""
        st.query_params.from_dict(self.link(**chosen))

    def open(self, found: Finding) -> None:
        """Go to a finding's own page."""
        st.switch_page(PAGES[found.subject], query_params=self.link(**{found.subject: found.name}))

    def link_to(self, found: Finding, label: str) -> None:
        """Draw a link to that page."""
        st.page_link(
            PAGES[found.subject],
            label=label,
            icon=":material/open_in_full:",
            query_params=self.link(**{found.subject: found.name}),
        )


def stamp_of(run: Path) -> Stamp:
    """Changes whenever a run's content does."""
    with suppress(OSError):
        return current_files(run).name, (current_files(run) / SUMMARY).stat().st_mtime_ns
    return "", 0


def current_view(workspace: Workspace) -> View:
    """The view in the URL; with none there, this tab's last one, or else the newest run."""
    if "run" not in st.query_params:
        runs = workspace.run_ids()
        if not runs:
            _no_runs()
        last = st.session_state.get("view", {})
        st.query_params.update(last if last.get("run") in runs else {"run": runs[0]})
    path = workspace.run_path(st.query_params["run"])
    st.session_state.view = {
        key: st.query_params[key] for key in (*_KEPT, *PAGES) if key in st.query_params
    }
    stamp = stamp_of(path)
    run = _run(path, stamp)
    wanted = st.query_params.get("sensitivity", str(run.summary.sensitivity))
    try:
        sensitivity = run.sensitivity(float(wanted))
    except ValueError:
        sensitivity = run.summary.sensitivity
        reach = f"from {LEAST_SENSITIVITY:g} to {run.summary.max_sensitivity:g}"
        message = (
            f"This run's sensitivity goes {reach}, not to {wanted:.20}. It is shown at"
            f" {sensitivity:g}."
        )
        st.warning(literal(message), icon=":material/warning:")
    return View(run, stamp, sensitivity)


def sensitivity_slider(view: View) -> None:
    """Moves the threshold over what the run has already confirmed, so nothing is counted again."""
    key = f"sensitivity {view.id}"
    st.session_state[key] = view.sensitivity
    st.slider(
        "Sensitivity",
        LEAST_SENSITIVITY,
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


@st.cache_resource(max_entries=4, show_spinner=False)
def _run(path: Path, stamp: Stamp) -> Run:
    return Run(path)


@st.cache_resource(max_entries=4, show_spinner=False)
def _flags(_run: Run, path: Path, stamp: Stamp, sensitivity: float) -> dict[str, Flag]:
    return {flag.node: flag for flag in _run.flag_list(sensitivity)}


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
def _egonet_spy(_view: View, path: Path, stamp: Stamp, name: str, kind: str) -> Spy:
    return egonet_spy(_view.run, _view.egonet(name), kind)


@st.cache_resource(max_entries=16, show_spinner=False)
def _finding_spy(_run: Run, _found: Finding, path: Path, stamp: Stamp, key: str) -> Spy:
    return finding_spy(_run, _found)


@st.cache_resource(max_entries=8, show_spinner=False)
def _rows(_run: Run, path: Path, stamp: Stamp, ids: bytes, among: bool) -> Rows | None:
    return _run.rows_touching(np.frombuffer(ids, np.int64).tolist(), 1 + among)
