"""Which run a page shows, at what sensitivity, and what is chosen in it. All live in the URL."""

from collections.abc import Collection, Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any, NoReturn
from urllib.parse import quote_plus

import streamlit as st

from analysis.cases.case import Case
from analysis.cases.deciding import Deciding
from analysis.findings.finding import Finding
from analysis.findings.options import MIN_SENSITIVITY
from furl.errors import InputError
from furlscope.widgets.frame import end_page
from furlscope.widgets.navigation import address, href, step_to, this_page
from furlscope.widgets.person import Person
from furlscope.widgets.run_data import RunData, open_run, stamp_of
from furlscope.widgets.text import escape_markdown
from furlscope.workspace import Workspace

NODE_PAGE = "pages/egonet.py"
CASES_PAGE = "pages/cases.py"
EXPLORE_PAGE = "pages/explore.py"
LEADS_PAGE = "pages/leads.py"
# The parameters in the URL that stay when another node or case is chosen.
_STICKY_PARAMETERS = ("run", "sensitivity", "kind", "verdict", "owner", "length", "known")
# What a page chooses. A link to it with nothing in its address returns to its last choice.
_CHOICES = {
    "cases": ("case", "evidence"),
    "egonet": ("node",),
    "leads": ("lead",),
    "timeline": ("window",),
}
_KEPT_WHOLE = "explore", "nodes"  # these return to all of their last address
_SELECTION = "case", "evidence", "node"  # the latest of these is the choice on any other page


class View(RunData):
    """A run as a page shows it: at one sensitivity, and with a choice in the URL."""

    @property
    def id(self) -> str:
        """The run's name in URLs."""
        return self.run.path.name

    @property
    def node(self) -> str | None:
        """The chosen node, as the run spells it."""
        text = address().get("node")
        match = None if text is None else self.run.names.find([text]).get(text)
        return match.name if match and not match.namesake else text

    def deciding(self, about: Case | Sequence[str] = ()) -> AbstractContextManager[Deciding]:
        """Do what ``Run.deciding`` does, as the person who is using the dashboard."""
        return self.run.deciding(Person.current().author, about)

    @property
    def case(self) -> Case | None:
        """The case that the URL names."""
        number = address().get("case")
        if number is None:
            return None
        if case := self.case_numbered(number):
            return case
        raise InputError(f"This run has no case {number:.40} at this sensitivity.")

    def finding_in(self, case: Case) -> Finding:
        """Give the finding that the URL chooses as a case's evidence, or else its leading one."""
        places = {str(place): finding for place, finding in enumerate(case.findings, 1)}
        return places.get(address().get("evidence", ""), case.lead)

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
    place = finding and case.place_of(finding)
    return {"case": case.number, "evidence": place + 1} if place else {"case": case.number}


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
    run = open_run(path, stamp)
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
    if this_page() in _KEPT_WHOLE:
        return kept | choices.get(this_page(), {})
    return kept | choices.get(_CHOICES.get(this_page(), _SELECTION), {})


def _remember_address() -> None:
    now = st.session_state["last address"] = dict(address())
    choices = st.session_state.setdefault(f"choices {now['run']}", {})
    if this_page() in _KEPT_WHOLE:
        choices[this_page()] = now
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
