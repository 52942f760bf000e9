"""The dashboard's pages."""

import streamlit as st

from furlscope.warming import browser_warming, wait_until_warm

# The pages have no icons: Streamlit would fetch each from Google, to use as the tab's icon.
START = st.Page("pages/start.py", title="New run", default=True)
PAGES = {
    "": [
        st.Page("pages/overview.py", title="Overview"),
        st.Page("pages/cases.py", title="Cases"),
        st.Page("pages/explore.py", title="Explore"),
        st.Page("pages/leads.py", title="Leads"),
        st.Page("pages/nodes.py", title="Nodes"),
        st.Page("pages/timeline.py", title="Timeline"),
        START,
    ],
    "More": [
        st.Page("pages/egonet.py", title="Egonet"),
        st.Page("pages/live.py", title="Live"),
        st.Page("pages/runs.py", title="Runs"),
        st.Page("pages/accuracy.py", title="Accuracy"),
        st.Page("pages/again.py", title="Run again", visibility="hidden"),
        st.Page("pages/job.py", title="Progress", visibility="hidden"),
    ],
}

wait_until_warm()
page = st.navigation(PAGES, position="top")
page.run()
if page is START:
    st.html(browser_warming(), unsafe_allow_javascript=True)
