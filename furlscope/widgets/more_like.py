"""The ways to the Leads and Explore pages from a case or a node."""

import streamlit as st

from analysis.cases.known_lists import KnownList
from furlscope.widgets.navigation import go_to
from furlscope.widgets.view import EXPLORE_PAGE, LEADS_PAGE, View


def more_like_button(view: View, names: list[str]) -> None:
    """Draw the button that starts leads from some nodes."""
    why_not = view.run.leadbook.why_no_leads or ("" if names else "No node is ticked.")
    if st.button(
        "Find more like these" if len(names) != 1 else "Find more like this",
        icon=":material/person_search:",
        disabled=bool(why_not),
        help=why_not or "Lists the nodes that resemble these or deal with them. It judges none.",
    ):
        open_leads(view, KnownList(names))


def open_leads(view: View, known: KnownList) -> None:
    """Keep a list of known nodes, and go to its leads."""
    with view.deciding() as deciding:
        deciding.list_known(known)
    go_to(LEADS_PAGE, view.link(known=known.key))


def explore_link(view: View, **chosen: object) -> None:
    """Draw the link that puts a node or a case on the canvas."""
    if view.run.kept_records:
        parameters = view.link(**chosen)
        st.page_link(
            EXPLORE_PAGE, label="Explore it", icon=":material/route:", query_params=parameters
        )
