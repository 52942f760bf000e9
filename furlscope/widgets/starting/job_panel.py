"""A background job's progress, and how it ended."""

from collections.abc import Callable

import streamlit as st

from furlscope.jobs import Job, Status
from furlscope.widgets.text import heading, on_the_page

_POLL_SECONDS = 0.4
# Stages whose work is counted in a unit that means something to the user.
_UNITS = {
    "Reading": (1e6, "MB"),
    "Counting triangles": (1e6, "million edges"),
    "Calibrating": (1e6, "million edges"),
}


def job_panel(job: Job, until: Callable[[], bool] = bool, border: bool = True) -> None:
    """Follow a job. The whole page is run again when it ends, or ``until`` holds."""
    request, status = job.request(), job.status()
    if request is None or status.state == "done":
        return
    with st.container(border=border):
        heading(request.title, level=3)
        if status.state == "running":
            _follow(job, until)
            return
        if status.state == "failed":
            st.error(on_the_page(status.message), icon=":material/error:")
        else:
            st.warning("Cancelled. Nothing was saved.", icon=":material/cancel:")
        if st.button("Dismiss", key=f"dismiss {job.id}"):
            job.dismiss()
            st.query_params.clear()
            st.rerun()


def job_dialog(job: Job) -> None:
    """The same in front of the page, so that it is in view wherever the button was."""

    def closed() -> None:
        st.query_params.clear()
        if job.status().state != "running":
            job.dismiss()

    st.dialog("Finding anomalies", width="medium", on_dismiss=closed)(
        lambda: job_panel(job, border=False)
    )()


def progress_in_words(status: Status) -> str:
    """The stage, its rate and its time left.

    >>> progress_in_words(Status("running", "Reading", 50_000_000, 200_000_000, 2.0))
    'Reading: 25% · 25.0 MB a second · about 6 s left in this step'
    """
    if not status.total or not status.done:
        return f"{status.stage}…"
    parts = [f"{status.stage}: {min(status.done / status.total, 1):.0%}"]
    if status.seconds > 0.2:
        rate = status.done / status.seconds
        if status.stage in _UNITS:
            size, unit = _UNITS[status.stage]
            parts.append(f"{rate / size:,.1f} {unit} a second")
        left = max(status.total - status.done, 0) / rate
        parts.append(
            f"about {f'{left / 60:.0f} min' if left > 90 else f'{max(left, 1):.0f} s'} left in this"
            " step"
        )
    return " · ".join(parts)


@st.fragment(run_every=_POLL_SECONDS)
def _follow(job: Job, until: Callable[[], bool]) -> None:
    status = job.status()
    if status.state != "running" or until():
        st.rerun()
    st.progress(min(status.done / (status.total or float("inf")), 1.0), progress_in_words(status))
    if status.message:
        st.caption(status.message)
    cancelling = job.signalled("cancel")
    label = "Cancelling…" if cancelling else "Cancel"
    st.button(
        label, key=f"cancel {job.id}", disabled=cancelling, on_click=job.signal, args=("cancel",)
    )
