"""Run ``?run=RUN`` again. ``rings=always`` and ``sensitivity=highest`` fill those choices in."""

import streamlit as st

from analysis.findings.options import MAX_SENSITIVITY
from furl.wording import quoted
from furlscope.earlier_run import EarlierRun
from furlscope.widgets.frame import page
from furlscope.widgets.navigation import go_to
from furlscope.widgets.nothing_found import SCAN_AT_ONCE
from furlscope.widgets.starting.form import Names
from furlscope.widgets.starting.job_forms import scan_form
from furlscope.widgets.starting.progress import job_links
from furlscope.widgets.starting.sources import Source
from furlscope.widgets.text import heading, message_for_page


def _introduction(earlier: EarlierRun) -> None:
    """Say which run is run again, what of it is not at hand, and what may not suit a newer file."""
    summary = earlier.run.summary
    heading(f"Run {summary.title} again", aside=earlier.run.path.name)
    st.caption(
        "The form has that run's columns and options. Its verdicts carry over to the new run, which"
        " tells what is new. The earlier run stays, but a node that you take out of"
        " “Names to ignore” is unmarked there too."
    )
    if earlier.why_no_source:
        request = f"Choose {quoted(summary.title)} below, or a newer file."
        st.info(message_for_page(f"{earlier.why_no_source} {request}"), icon=":material/info:")
    if earlier.why_no_node_table:
        message = (
            f"The run had a node table. {earlier.why_no_node_table} Choose it again under"
            " “Node table”, or go on without one."
        )
        st.info(message_for_page(message), icon=":material/info:")
    for warning in earlier.warnings(earlier.options):
        st.warning(message_for_page(warning), icon=":material/warning:")


with page("Run again", "again") as workspace:
    run_id = st.query_params.get("run", "")
    earlier = EarlierRun.open(workspace.run_path(run_id), workspace)
    ignored = Names(tuple(earlier.options["ignore"]))
    options = earlier.options | {"previous": str(earlier.run.path), "ignore": ignored}
    if st.query_params.get("rings") == "always":
        options["rings"] = True
    if st.query_params.get("sensitivity") == "highest":
        options["sensitivity"] = MAX_SENSITIVITY
    _introduction(earlier)
    job_links(workspace, "scan")
    is_at_hand = not (earlier.why_no_source or earlier.why_no_node_table)
    at_once = st.session_state.pop(SCAN_AT_ONCE, None) == run_id and is_at_hand
    with st.container(border=True):
        job = scan_form(
            workspace, Source(earlier.inputs, options), run_id, earlier.columns, at_once
        )
    if job:
        go_to("pages/job.py", {"job": job.id})
