"""A background job's progress: a bar for its own page, and links to that for the others."""

import streamlit as st

from furlscope.jobs import Job, JobKind, Status
from furlscope.widgets.text import escape_markdown
from furlscope.workspace import Workspace

_DOING = {"scan": "Scanning", "evaluate": "Comparing the methods on", "watch": "Starting to watch"}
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


def job_links(workspace: Workspace, kind: JobKind | None = None) -> None:
    """Link to each job, perhaps of one kind, that is under way or has ended with no result."""
    area = st.container()  # so that what is below keeps its place as the links come and go
    for job in Job.all(workspace).values():
        request = job.request()
        if request is None or kind not in (None, request.kind):
            continue
        title = escape_markdown(request.title)
        if job.is_awaited():
            label, icon = f"{_DOING[request.kind]} {title}: see its progress", "hourglass_empty"
        elif (state := job.status().state) == "failed":
            label, icon = f"The work on {title} failed: see why", "error"
        elif state == "cancelled":
            label, icon = (
                f"The work on {title} was cancelled: start it again or dismiss it",
                "cancel",
            )
        else:
            continue
        area.page_link(
            "pages/job.py", label=label, icon=f":material/{icon}:", query_params={"job": job.id}
        )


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
def progress_bar(job: Job) -> None:
    """Redraw a job's progress until the wait is over, and then the page. Put no button in it."""
    status = job.status()
    if not job.is_awaited():
        st.rerun()
    st.progress(_share_done(status), progress_in_words(status))
    if status.message:
        st.caption(status.message)
