"""One case at a time: its story, its pictures, its nodes and its records."""

from dataclasses import replace

import streamlit as st

from analysis.findings.kinds import FLOOD
from furlscope.widgets.case_file import history_panel
from furlscope.widgets.case_list import cases_table
from furlscope.widgets.case_panels import (
    case_header,
    evidence_picker,
    finding_picture,
    network_picture,
    node_table,
    overlapping_cases,
)
from furlscope.widgets.filing import new_case_menu
from furlscope.widgets.frame import end_page, page
from furlscope.widgets.nothing_found import nothing_found
from furlscope.widgets.presence import be_at
from furlscope.widgets.queue import Queue, filters
from furlscope.widgets.record_panels import RecordPanels, flood_charts, no_records
from furlscope.widgets.text import heading
from furlscope.widgets.triage import Subject, queue_bar
from furlscope.widgets.view import current_view

with page("Cases") as workspace:
    view = current_view(workspace)
    queue = Queue.of(view)
    holding = view.cases_holding(view.node) if view.node else []
    case = view.case or next(iter(holding), None) or next(filter(queue.is_free, queue.shown), None)
    case = case or next(iter(queue.shown or queue.ordered), None)
    if case is None:
        with st.container(horizontal=True, vertical_alignment="center"):
            heading(view.run.summary.title, aside="0 cases")
            new_case_menu(view)
        nothing_found(view)
        end_page()
    finding = view.finding_in(case)
    if view.case is None:
        view.settle_on(case=case.number)
    whole = replace(case.as_finding, span=None if case.placed else finding.span)
    be_at(view.id, case.number)

    queue_bar(Subject(view, case), queue)
    case_header(view, case, finding, queue.verdicts)
    if case.findings:
        evidence_picker(view, case, finding)
    if finding.kind is FLOOD:
        flood_charts(view, finding, 200)
    records = None
    if whole.nodes:
        left, right = st.columns([2, 3], border=True)
        with left:
            finding_picture(view, case, finding, 400)
        with right:
            network_picture(view, case, whole, queue.verdicts, 440)
        records = RecordPanels.of_case(view, case, whole)
    if case.roles:
        node_table(view, case, finding, records, queue.verdicts)
    else:
        st.info("It has no nodes yet. Use **Edit**, or **Add to case** on any page.")
    overlapping_cases(view, case, queue)
    history_panel(view, case)
    if records:
        with st.container(border=True):
            records.flows()
            records.activity(210)
            records.listing()
    elif view.run.kept_records is None:
        no_records(view)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown("**The queue**", width="content")
        filters(view)
        new_case_menu(view)
    cases_table(view, queue, 250, reveal="triage")
