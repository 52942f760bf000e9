"""Start a run from a sample or a file."""

import streamlit as st

from analysis.findings.options import WINDOW_IF_TIMED
from furlscope.jobs import Job
from furlscope.samples import SAMPLES
from furlscope.widgets.frame import page
from furlscope.widgets.navigation import go_to
from furlscope.widgets.starting.job_forms import scan_form
from furlscope.widgets.starting.progress import job_links
from furlscope.widgets.starting.sources import Source
from furlscope.workspace import Workspace


def _introduction() -> None:
    st.title("furlscope", anchor=False)
    st.markdown(
        "Find the nodes whose neighbours are unusually :red[**▲ tightly knit**] or unusually"
        " :green[**★ unconnected**], and the dense :violet[**◆ groups**] behind them. Find floods,"
        " distrusted accounts, islands and accounts that act alike, in a graph of any size."
    )


def _samples(workspace: Workspace) -> Job | None:
    job = None
    st.subheader("Try a sample", anchor=False)
    for column, sample in zip(st.columns(len(SAMPLES), border=True), SAMPLES.values(), strict=True):
        column.markdown(f"**{sample.title}**")
        column.caption(sample.description)
        if column.button(f"Scan {sample.title}", icon=":material/play_arrow:"):
            job = Source([sample]).start(workspace, "scan", {"window": WINDOW_IF_TIMED})
    return job


with page("New run", "start") as workspace:
    _introduction()
    job_links(workspace, "scan")
    job = _samples(workspace)
    st.subheader("Or scan your own graph", anchor=False)
    with st.container(border=True):
        job = job or scan_form(workspace)
    if job:
        go_to("pages/job.py", {"job": job.id})
