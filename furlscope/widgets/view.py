"""Which run a page shows, at what sensitivity, and what is chosen in it. All live in the URL."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any, NoReturn

import streamlit as st

from analysis.cases.case import Case
from analysis.cases.deciding import Deciding
from analysis.findings.finding import Finding
from analysis.findings.options import MIN_SENSITIVITY
from furl.errors import InputError
from furl.graph.rows import Rows
from furlscope.widgets.frame import end_page
from furlscope.widgets.navigation import go_to
from furlscope.widgets.run_data import RunData, open_run, stamp_of
from furlscope.widgets.text import escape_markdown
from furlscope.workspace import Workspace, current_author

NODE_PAGE = "pages/egonet.py"
CASES_PAGE = "pages/cases.py"
LEADS_PAGE = "pages/leads.py"
# The parameters in the URL that stay when another node or case is chosen.
_STICKY_PARAMETERS = ("run", "sensitivity", "kind", "verdict", "length", "known", "records")
# Records have no index by node. A search of more than this many takes seconds, and so is asked for.
_MAX_RECORDS_SEARCHED_UNASKED = 100_000_000


class View(RunData):
    """A run as a page shows it: at one sensitivity, and with a choice in the URL."""

    @property
    def id(self) -> str:
        """The run's name in URLs."""
        return self.run.path.name

    @property
    def node(self) -> str | None:
        """The chosen node, as the run spells it."""
        text = st.query_params.get("node")
        match = None if text is None else self.run.names.find([text]).get(text)
        return match.name if match and not match.namesake else text

    def deciding(self, about: Case | Sequence[str] = ()) -> AbstractContextManager[Deciding]:
        """Do what ``Run.deciding`` does, as the person who is using the dashboard."""
        return self.run.deciding(current_author(), about)

    @property
    def case(self) -> Case | None:
        """The case that the URL names."""
        number = st.query_params.get("case")
        if number is None:
            return None
        if case := self.case_numbered(number):
            return case
        raise InputError(f"This run has no case {number:.40} at this sensitivity.")

    def finding_in(self, case: Case) -> Finding:
        """Give the finding that the URL chooses as a case's evidence, or else its leading one."""
        places = {str(place): finding for place, finding in enumerate(case.findings, 1)}
        return places.get(st.query_params.get("evidence", ""), case.lead)

    @property
    def defers_records(self) -> bool:
        """Whether pages go without the records, as there are many and the URL does not ask."""
        records = self.run.kept_records
        are_many = records is not None and records.contents.kept > _MAX_RECORDS_SEARCHED_UNASKED
        return are_many and "records" not in st.query_params

    def rows(self, ids: Sequence[int], among: bool = False) -> Rows | None:
        """Do what ``RunData.rows`` does, but give None if this view ``defers_records``."""
        return None if self.defers_records else super().rows(ids, among)

    def link(self, **chosen: Any) -> dict[str, str]:
        """Make the URL parameters for this run, sensitivity and filters, with something chosen."""
        kept = {key: st.query_params[key] for key in _STICKY_PARAMETERS if key in st.query_params}
        return kept | {key: str(value) for key, value in chosen.items()}

    def choose(self, **chosen: Any) -> None:
        """Put a node or a window in the URL, in place of what was chosen."""
        st.query_params.from_dict(self.link(**chosen))

    def choose_case(self, case: Case, finding: Finding | None = None) -> None:
        """Put a case, and perhaps one of its findings, in the URL, and stay on this page."""
        parameters = self.link(**case_parameters(case, finding))
        if parameters != st.query_params.to_dict():
            st.query_params.from_dict(parameters)

    def drop_missing_case(self) -> None:
        """Take the chosen case out of the URL, if the run has no such case at this sensitivity."""
        if "case" in st.query_params and not self.case_numbered(st.query_params["case"]):
            self.choose()

    def open(self, case: Case, finding: Finding | None = None) -> None:
        """Go to a case's page."""
        go_to(CASES_PAGE, self.link(**case_parameters(case, finding)))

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


def open_later(**chosen: Any) -> None:
    """Have the page's next run go to a node or a case, which a click's callback cannot do."""
    st.session_state.to_open = chosen


def current_view(workspace: Workspace) -> View:
    """Open the view in the URL; with none there, this tab's last one, or else the newest run."""
    if "run" not in st.query_params:
        runs = workspace.run_ids()
        if not runs:
            _no_runs()
        last = st.session_state.get("view", {})
        st.query_params.update(last if last.get("run") in runs else {"run": runs[0]})
    path = workspace.run_path(st.query_params["run"])
    remembered = (*_STICKY_PARAMETERS, "node", "case", "evidence", "lead")
    st.session_state.view = {
        key: st.query_params[key] for key in remembered if key in st.query_params
    }
    stamp = stamp_of(path)
    run = open_run(path, stamp)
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
    view = View(run=run, stamp=stamp, sensitivity=sensitivity)
    if chosen := st.session_state.pop("to_open", None):
        target = NODE_PAGE if "node" in chosen else CASES_PAGE
        go_to(target, view.link(**chosen))
    return view


def sensitivity_slider(view: View) -> None:
    """Draw the slider. It only filters what the run has confirmed, so nothing is counted again."""
    key = f"sensitivity {view.id}"
    st.session_state[key] = view.sensitivity

    def changed() -> None:
        st.query_params["sensitivity"] = f"{st.session_state[key]:g}"
        sensitivity = view.run.sensitivity(float(st.query_params["sensitivity"]))
        replace(view, sensitivity=sensitivity).drop_missing_case()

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
