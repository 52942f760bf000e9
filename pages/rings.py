"""The address of a ring. It leads to that ring's case."""

import streamlit as st

from analysis.findings.kinds import RING
from furlscope.widgets.case_list import nothing_found
from furlscope.widgets.frame import page
from furlscope.widgets.text import heading
from furlscope.widgets.view import current_view

with page("Rings") as workspace:
    view = current_view(workspace)
    view.open_chosen_or_first(RING)
    heading(view.run.summary.title, aside="0 rings")
    if RING in view.run.detection.sought:
        nothing_found(view, "No ring stands out at this sensitivity.")
    else:
        st.info(
            "A ring is a set of accounts that share the same uncommon devices, merchants or tags."
            " None were sought in this run, as is usual unless a graph is two-sided. To seek them"
            " in any graph, set **Rings** under **New run**, or give `scan` the option `--rings`.",
            icon=":material/info:",
        )
    st.page_link("pages/cases.py", label="All cases", query_params=view.link())
