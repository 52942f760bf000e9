"""A background job's progress, and how it ended."""

from collections.abc import Callable

import streamlit as st

from furlscope.jobs import Job, Status
from furlscope.widgets.text import heading, message_for_page

_POLL_SECONDS = 0.4
# A rate measured over less time than this is mostly noise.
_MIN_SECONDS_FOR_RATE = 0.2
# A longer wait is given in minutes.
_MAX_WAIT_IN_SECONDS = 90
# The size and name of a unit, for stages whose work is counted in one that the user knows.
_RATE_UNITS = {
    "Reading": (1e6, "MB"),
    "Counting triangles": (1e6, "million edges"),
    "Calibrating": (1e6, "million edges"),
}


def follow_job(job: Job | None) -> None:
    """Put a job in the URL, or none. A form that runs a run again stays, with what was typed."""
    parameters = {"again": st.query_params.get("again"), "job": job and job.id}
    st.query_params.from_dict({name: value for name, value in parameters.items() if value})


def job_panel(job: Job, until: Callable[[], bool] | None = None, border: bool = True) -> None:
    """Draw a job's progress or failure. The whole page reruns when it ends, or ``until`` holds."""
    request = job.request()
    status = job.status()
    if request is None or status.state == "done":
        return
    with st.container(border=border):
        heading(request.title, level=3)
        if status.state == "running":
            _follow(job, until)
            return
        if status.state == "failed":
            st.error(message_for_page(status.message), icon=":material/error:")
        else:
            st.warning("Cancelled. Nothing was saved.", icon=":material/cancel:")
        if st.button("Dismiss", key=f"dismiss {job.id}"):
            job.dismiss()
            follow_job(None)
            st.rerun()


def job_dialog(job: Job) -> None:
    """Draw a job's panel in front of the page, so that it is in view wherever the button was."""

    def on_close() -> None:
        follow_job(None)
        if job.status().state != "running":
            job.dismiss()

    @st.dialog("Finding anomalies", width="medium", on_dismiss=on_close)
    def dialog() -> None:
        job_panel(job, border=False)

    dialog()


def progress_in_words(status: Status) -> str:
    """Describe the stage, its rate and its time left.

    >>> progress_in_words(Status("running", "Reading", 50_000_000, 200_000_000, 2.0))
    'Reading: 25% · 25.0 MB a second · about 6 s left in this step'
    """
    if not status.total or not status.done:
        return f"{status.stage}…"
    parts = [f"{status.stage}: {_share_done(status):.0%}"]
    if status.seconds > _MIN_SECONDS_FOR_RATE:
        rate = status.done / status.seconds
        if status.stage in _RATE_UNITS:
            size, unit = _RATE_UNITS[status.stage]
            parts.append(f"{rate / size:,.1f} {unit} a second")
        seconds_left = max(status.total - status.done, 0) / rate
        parts.append(f"about {_wait_in_words(seconds_left)} left in this step")
    return " · ".join(parts)


def _share_done(status: Status) -> float:
    return min(status.done / status.total, 1.0) if status.total else 0.0


def _wait_in_words(seconds: float) -> str:
    if seconds > _MAX_WAIT_IN_SECONDS:
        return f"{seconds / 60:.0f} min"
    return f"{max(seconds, 1):.0f} s"


@st.fragment(run_every=_POLL_SECONDS)
def _follow(job: Job, until: Callable[[], bool] | None) -> None:
    """Redraw the progress bar and the Cancel button until the job ends."""
    status = job.status()
    if status.state != "running" or (until is not None and until()):
        st.rerun()
    st.progress(_share_done(status), progress_in_words(status))
    if status.message:
        st.caption(status.message)
    cancelling = job.cancel_requested
    label = "Cancelling…" if cancelling else "Cancel"
    st.button(label, key=f"cancel {job.id}", disabled=cancelling, on_click=job.cancel)
