"""Any finding of several nodes. It is the page of each kind that has none of its own."""

import streamlit as st

from furlscope.widgets.frame import page
from furlscope.widgets.member_panels import (
    finding_header,
    follow_click,
    member_table,
    picture_and_records,
)
from furlscope.widgets.view import current_view

with page("Finding") as workspace:
    view = current_view(workspace)
    follow_click(view)
    finding = view.chosen
    if finding is None:
        st.switch_page("pages/overview.py", query_params=view.link())
    finding_header(view, finding)
    records, _ = picture_and_records(view, finding)
    member_table(view, finding, records)
