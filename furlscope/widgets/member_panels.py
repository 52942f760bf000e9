"""The parts of a page about several nodes."""

from collections.abc import Callable
from typing import Any

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from analysis.findings.finding import Finding
from analysis.store.graphml import finding_graphml
from furl.wording import counted
from furlscope.widgets.downloads import graphml_button
from furlscope.widgets.findings import overlap
from furlscope.widgets.linking import table, table_height
from furlscope.widgets.queue import Queue, triage_bar
from furlscope.widgets.record_panels import RecordPanels, no_records, spyplot_with_direction
from furlscope.widgets.text import heading
from furlscope.widgets.view import NODE_PAGE, View


def finding_header(
    view: View, finding: Finding, edges: int = 0, aside: str = "all figures are exact"
) -> None:
    """Draw the triage bar, a finding's name and reason, and links to overlapping findings."""
    triage_bar(view, finding.key)
    with st.container(horizontal=True, vertical_alignment="center"):
        heading(finding.title, finding.kind.name, f"score {finding.score:+.1f} · {aside}")
        graphml_button(
            lambda: finding_graphml(view.run, finding), f"{finding.kind.name}-{finding.name}", edges
        )
    st.text(finding.reason)
    overlap(view, list(finding.members), finding.key)


def open_node(name: str) -> None:
    """Ask ``follow_click`` to open a node, since a click's callback cannot change the page."""
    st.session_state.opened = name


def follow_click(view: View) -> None:
    """Go to the node that ``open_node`` was given, if any."""
    if opened := st.session_state.pop("opened", None):
        st.switch_page(NODE_PAGE, query_params=view.link(node=opened))


def picture_and_records(view: View, finding: Finding) -> tuple[RecordPanels | None, DeltaGenerator]:
    """Draw the spyplot beside the records' totals, and then their rows.

    Gives the records, and the column beside the spyplot, which is empty if the run has none.
    """
    records = RecordPanels.of_finding(view, finding)
    left, right = st.columns([2, 3], border=True)
    with left:
        spyplot_with_direction(view, view.finding_spyplot(finding), 360)
    if records is None:
        no_records(view)
        return None, right
    with right:
        records.flows()
        records.activity(210)
    with st.container(border=True):
        records.listing()
    return records, right


def member_table(
    view: View,
    finding: Finding,
    records: RecordPanels | None,
    columns: dict[str, list[int]] | None = None,
) -> None:
    """Draw the members with their roles and any further ``columns``; a click opens one."""
    names = list(finding.members)
    st.markdown("**Members** (click one to open its egonet)")
    rows = {
        "Name": view.titles(names),
        "Role": list(finding.roles.values()),
        **(columns or {}),
        **(records.exchanges(finding.main_ids + finding.other_ids) if records else {}),
    }
    table(
        pd.DataFrame(rows | view.verdict_and_attribute_columns(names)),
        "members",
        lambda place: open_node(names[place]),
        subject=finding.key,
        height=table_height(len(names), 360),
    )


def same_kind_table(
    view: View, chosen: Finding, columns: Callable[[Finding], dict[str, object]], **options: Any
) -> None:
    """Draw a table of the findings of one kind, with further ``columns``; a click chooses one."""
    kind = chosen.kind
    queue = Queue.of(view)
    listed = view.of_kind(kind)
    st.markdown(f"**{counted(len(listed), kind.noun)} in all**")
    rows = pd.DataFrame(
        {
            kind.name.capitalize(): finding.number,
            "Score": round(finding.score, 1),
            "Verdict": queue.verdict_on(finding),
            **columns(finding),
        }
        for finding in listed
    )
    table(
        rows,
        f"{kind.name}s",
        lambda place: view.choose_finding(listed[place]),
        listed.index(chosen),
        height=table_height(len(listed), 250),
        **options,
    )
