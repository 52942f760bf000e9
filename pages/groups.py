"""The address of a group. It leads to that group's case."""

import streamlit as st

from analysis.findings.kinds import GROUP
from furlscope.widgets.case_list import nothing_found
from furlscope.widgets.frame import page
from furlscope.widgets.text import heading
from furlscope.widgets.view import current_view

with page("Groups") as workspace:
    view = current_view(workspace)
    view.open_chosen_or_first(GROUP)
    heading(view.run.summary.title, aside="0 groups")
    nothing_found(view, "No near-clique stands out at this sensitivity.")
    st.page_link("pages/cases.py", label="All cases", query_params=view.link())
