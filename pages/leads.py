"""From a few nodes that are known to be bad to the others like them."""

import streamlit as st

from furl.errors import InputError
from furl.wording import counted
from furlscope.widgets.downloads import export_menu
from furlscope.widgets.frame import end_page, page, showing_input_errors
from furlscope.widgets.known_panels import (
    chosen_list,
    known_form,
    known_in_run,
    known_overview,
    other_lists,
)
from furlscope.widgets.lead_panels import LeadPanels
from furlscope.widgets.text import heading, message_for_page
from furlscope.widgets.view import current_view

with page("Leads") as workspace:
    view = current_view(workspace)
    title = st.container(horizontal=True, vertical_alignment="center")
    with title:
        heading("Leads", aside=view.run.summary.title)
    if view.run.leadbook.why_no_leads:
        raise InputError(view.run.leadbook.why_no_leads)
    known = None
    with showing_input_errors():
        known = chosen_list(view)
    with title:
        other_lists(view, known)
        export_menu(view)
    if known is None:
        st.markdown(
            "Give a few nodes that you know to be bad; one is enough. The others are ranked by how"
            " they resemble those, and how they are tied to them."
        )
        known_form(view)
        end_page()

    trust_box = st.container()
    with st.expander("Start from other nodes", key=f"start {known.key}"):
        known_form(view, known)
    matched = known_in_run(view, known)
    is_one = len(matched.id_of) == 1
    subject = "this node" if is_one else f"the {len(matched.id_of):,} nodes"
    st.subheader(f"What is known of {subject}", anchor=False)
    for note in dict.fromkeys([*known.remarks, *matched.notes("known")]):
        st.warning(message_for_page(note), icon=":material/warning:")
    known_overview(view, known, 340)

    st.subheader("Nodes like it" if is_one else "Nodes like them", anchor="leads")
    panels = LeadPanels(view, known)
    with trust_box:
        panels.rank_if_due()
        check = panels.lead_list.check
        alert = st.warning if check.beats_chance is False else st.info
        way_down = f" [Go to the {counted(len(panels.lead_list.leads), 'lead')} ↓](#leads)"
        alert(message_for_page(check.in_words()) + way_down, icon=":material/fact_check:")
    notes = ["A lead is a suggestion, not a verdict.", *panels.lead_list.notes]
    st.caption(message_for_page(" ".join(notes)))
    if not panels.lead_list.leads:
        st.info("No other node is left to rank.", icon=":material/info:")
        end_page()

    verdicts = view.run.casebook.verdicts()
    place = panels.chosen(verdicts)
    panels.bar(place, verdicts)
    panels.title(place, verdicts)
    left, right = st.columns([2, 1], border=True)
    with left:
        panels.listing(place, verdicts)
    with right:
        panels.scatter(place, 480)
    panels.evidence(place, verdicts, 340)
