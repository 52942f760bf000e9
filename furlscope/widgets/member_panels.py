"""The parts of a page about several nodes."""

from collections.abc import Callable
from typing import Any

import pandas as pd
import streamlit as st

from analysis.findings.finding import Finding
from analysis.store.graphml import finding_graphml
from furl.wording import counted
from furlscope.widgets.downloads import graphml_button
from furlscope.widgets.findings import overlap
from furlscope.widgets.linking import table, table_height
from furlscope.widgets.queue import Queue, triage_bar
from furlscope.widgets.record_panels import Evidence
from furlscope.widgets.text import heading
from furlscope.widgets.view import PAGES, View


def finding_head(
    view: View, found: Finding, edges: int = 0, aside: str = "all figures are exact"
) -> None:
    """The queue, the finding's name and reason, and what it overlaps with."""
    triage_bar(view, found.key)
    with st.container(horizontal=True, vertical_alignment="center"):
        heading(found.title, found.kind, f"score {found.score:+.1f} · {aside}")
        graphml_button(
            lambda: finding_graphml(view.run, found), f"{found.kind}-{found.name}", edges
        )
    st.text(found.reason)
    overlap(view, found.nodes + found.periphery, found.key)


def open_node(name: str) -> None:
    """For a click, whose callback cannot change the page itself."""
    st.session_state.opened = name


def follow_click(view: View) -> None:
    """Go to the node that ``open_node`` was given, if any."""
    if opened := st.session_state.pop("opened", None):
        st.switch_page(PAGES["node"], query_params=view.link(node=opened))


def member_table(
    view: View, found: Finding, records: Evidence | None, columns: dict[str, list[object]]
) -> None:
    """The members with some ``columns`` of the finding's own; a click opens one."""
    names = found.nodes + found.periphery
    st.markdown("**Members** (click one to open its egonet)")
    rows = {
        "Name": view.titles(names),
        **columns,
        **(records.exchanges(found.ids) if records else {}),
    }
    table(
        pd.DataFrame(rows | view.about(names)),
        "members",
        lambda place: open_node(names[place]),
        about=found.key,
        height=table_height(len(names), 360),
    )


def all_of_its_kind(
    view: View, chosen: Finding, columns: Callable[[Finding], dict[str, object]], **options: Any
) -> None:
    """The findings of one kind, each with some ``columns`` of its own; a click chooses one."""
    kind, queue = chosen.kind, Queue.of(view)
    listed = [found for found in view.findings if found.kind == kind]
    st.markdown(f"**{counted(len(listed), kind)} in all**")
    rows = pd.DataFrame(
        {
            kind.capitalize(): int(own.name),
            "Score": round(own.score, 1),
            "Verdict": queue.verdict_on(own),
            **columns(own),
        }
        for own in listed
    )
    table(
        rows,
        f"{kind}s",
        lambda place: view.choose(**{kind: listed[place].name}),
        listed.index(chosen),
        height=table_height(len(listed), 250),
        **options,
    )
