"""One case at a time: its story, its pictures, its nodes and its records."""

from dataclasses import replace

import streamlit as st

from furlscope.widgets.case_list import cases_table
from furlscope.widgets.case_panels import (
    case_header,
    evidence_picker,
    finding_picture,
    network_picture,
    node_table,
    overlapping_cases,
)
from furlscope.widgets.frame import end_page, page
from furlscope.widgets.nothing_found import nothing_found
from furlscope.widgets.queue import Queue, filters
from furlscope.widgets.record_panels import RecordPanels, no_records
from furlscope.widgets.text import heading
from furlscope.widgets.triage import Subject, queue_bar
from furlscope.widgets.view import current_view

with page("Cases") as workspace:
    view = current_view(workspace)
    queue = Queue.of(view)
    holding = view.cases_holding(view.node) if view.node else []
    case = view.case or next(iter(holding or queue.shown or queue.ordered), None)
    if case is None:
        heading(view.run.summary.title, aside="0 cases")
        nothing_found(view)
        end_page()
    finding = view.finding_in(case)
    if view.case is None:
        view.settle_on(case=case.number)
    whole = replace(case.as_finding, span=finding.span)

    queue_bar(Subject(view, case), queue)
    case_header(view, case, finding, queue.verdicts)
    evidence_picker(view, case, finding)
    left, right = st.columns([2, 3], border=True)
    with left:
        finding_picture(view, case, finding, 400)
    with right:
        network_picture(view, case, whole, queue.verdicts, 440)

    records = RecordPanels.of_case(view, case, whole)
    node_table(view, case, finding, records, queue.verdicts)
    overlapping_cases(view, case, queue)
    if records:
        with st.container(border=True):
            records.flows()
            records.activity(210)
            records.listing()
    else:
        no_records(view)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown("**The queue**", width="content")
        filters(view)
    cases_table(view, queue, 250, reveal="triage")
