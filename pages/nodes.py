"""Every node with its activity, attributes and verdict, and the largest records."""

import streamlit as st

from furlscope.widgets.frame import page
from furlscope.widgets.node_list import largest_records, node_list
from furlscope.widgets.text import heading, message_for_page
from furlscope.widgets.view import current_view

with page("Nodes") as workspace:
    view = current_view(workspace)
    heading("Nodes", aside=view.run.summary.title)
    records = view.run.kept_records
    if limit := records.contents.caveat if records else view.run.why_no_records:
        st.warning(message_for_page(limit), icon=":material/warning:")
    node_list(view)
    largest_records(view)
