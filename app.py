"""The dashboard's pages."""

import streamlit as st

PAGES = [
    st.Page("pages/start.py", title="New run", icon=":material/add_circle:", default=True),
    st.Page("pages/overview.py", title="Overview", icon=":material/scatter_plot:"),
    st.Page("pages/egonet.py", title="Egonet", icon=":material/hub:"),
    st.Page("pages/groups.py", title="Groups", icon=":material/groups:"),
    st.Page("pages/live.py", title="Live", icon=":material/sensors:"),
    st.Page("pages/runs.py", title="Runs", icon=":material/folder_open:"),
    st.Page("pages/accuracy.py", title="Accuracy", icon=":material/target:"),
]

st.navigation(PAGES, position="top").run()
