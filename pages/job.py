"""One job, ``?job=ID``: its progress, and then a link to its result, or its error and its form."""

import streamlit as st

from analysis.store.run import Run
from furl.errors import InputError
from furlscope.jobs import Job, Request, Status
from furlscope.widgets.frame import page
from furlscope.widgets.navigation import go_to
from furlscope.widgets.starting.job_forms import FORMS
from furlscope.widgets.starting.progress import progress_bar
from furlscope.widgets.starting.sources import Source
from furlscope.widgets.text import heading, message_for_page, paragraph
from furlscope.workspace import Workspace

# Streamlit has no primary link that opens in the same tab.
_AS_PRIMARY_BUTTON = """<style>
.st-key-result a, .st-key-result a:hover { background: #3E63DD; padding: 0.4rem 1.2rem }
.st-key-result a * { color: white }
</style>"""


def _result_link(label: str, target: str, **parameters: str) -> None:
    st.html(_AS_PRIMARY_BUTTON)
    st.container(key="result").page_link(target, label=label, query_params=parameters)


def _result(workspace: Workspace, job_id: str, request: Request | None) -> None:
    """Link to what a job made. Only an evaluation's job is still there once it is done."""
    if request and request.kind == "evaluate":
        heading(request.title, aside="The methods are compared")
        _result_link("Open the comparison", "pages/accuracy.py", job=job_id)
    elif watch := workspace.watches().get(job_id):
        heading(watch.source, aside="The watch has started" if watch.alive else "It has ended")
        _result_link("Open the watch", "pages/live.py", run=job_id)
    elif job_id in workspace.run_ids():
        summary = Run(workspace.runs / job_id).summary
        heading(summary.title, aside="The scan is done")
        paragraph(summary.headline())
        _result_link("Open the run", "pages/overview.py", run=job_id)
    else:
        raise InputError("There is no such job. It may have been dismissed. Runs lists the others.")


def _setback(workspace: Workspace, job: Job, request: Request, status: Status) -> None:
    """Say why a job has no result, above the form that started it."""
    with st.container(horizontal=True, vertical_alignment="center"):
        heading(request.title)
        if st.button("Dismiss"):
            job.dismiss()
            go_to("pages/start.py", {})
            return
    if status.state == "failed":
        st.error(message_for_page(status.message), icon=":material/error:")
    else:
        st.warning("Cancelled. Nothing was saved.", icon=":material/cancel:")
    if job.id in workspace.run_ids() and request.kind == "watch":  # it is resumed from there
        _result_link("Open the watch", "pages/live.py", run=job.id)
        return
    with st.container(border=True):
        next_job = FORMS[request.kind](workspace, Source.of(job, request), job.id)
    if next_job:
        # Dismissed on the next job's page, so that a second click still finds this one.
        st.session_state[f"replaced by {next_job.id}"] = job
        go_to("pages/job.py", {"job": next_job.id})


with page("Progress", "job") as workspace:
    job_id = st.query_params.get("job", "")
    if replaced := st.session_state.pop(f"replaced by {job_id}", None):
        replaced.dismiss()
    job = Job.all(workspace).get(job_id)
    request = job.request() if job else None
    if job is None or request is None:
        _result(workspace, job_id, None)
    elif job.is_awaited():
        heading(request.title, aside="The work goes on if you leave this page")
        progress_bar(job)
        cancelling = job.cancel_requested
        st.button(
            "Cancelling…" if cancelling else "Cancel", disabled=cancelling, on_click=job.cancel
        )
    elif (status := job.status()).state in ("failed", "cancelled"):
        _setback(workspace, job, request, status)
    else:
        _result(workspace, job_id, request)
