"""Start a run from a sample or a file or, with ``?again=RUN``, from an earlier run."""

import streamlit as st

from analysis.findings.options import WINDOW_IF_TIMED
from furl.methods import METHODS, Counting
from furlscope.earlier_run import EarlierRun
from furlscope.jobs import Job
from furlscope.samples import SAMPLES
from furlscope.widgets.frame import page
from furlscope.widgets.navigation import go_to
from furlscope.widgets.starting.again_form import (
    again_heading,
    as_first_shown,
    names_to_ignore_now,
    pick_source_again,
)
from furlscope.widgets.starting.job_panel import job_dialog, job_panel
from furlscope.widgets.starting.settings_form import scan_settings
from furlscope.widgets.starting.sources import Source, pick_source
from furlscope.workspace import Workspace


def _introduction() -> None:
    st.title("furlscope", anchor=False)
    st.markdown(
        "Find the nodes whose neighbours are unusually :red[**▲ tightly knit**] or unusually"
        " :green[**★ unconnected**], the dense :violet[**◆ groups**] behind them, what formed in a"
        " hurry, and accounts that act alike, in a graph of any size."
    )


def _samples(workspace: Workspace) -> None:
    st.subheader("Try a sample", anchor=False)
    for column, sample in zip(st.columns(len(SAMPLES), border=True), SAMPLES.values(), strict=True):
        column.markdown(f"**{sample.title}**")
        column.caption(sample.description)
        if column.button(f"Scan {sample.title}", icon=":material/play_arrow:"):
            Source([sample]).start(workspace, "scan", {"window": WINDOW_IF_TIMED})
            st.rerun()
    st.subheader("Or scan your own graph", anchor=False)


def _scan_form(workspace: Workspace, earlier: EarlierRun | None, busy: bool) -> None:
    # The source comes first on the page, but its form depends on the method, which is below.
    source_area = st.container()
    options = scan_settings(earlier.key, earlier.options) if earlier else scan_settings()
    weighted = METHODS[options["method"]].counting is Counting.WEIGHTED
    with source_area:
        if earlier:
            source = pick_source_again(workspace, earlier, weighted)
            options["previous"] = str(earlier.run.path)
        else:
            source = pick_source(workspace, weighted)
    label = "Run again" if earlier else "Find anomalies"
    if st.button(label, type="primary", disabled=not source or busy) and source:
        if earlier:
            options["ignore"] = names_to_ignore_now(earlier, options["ignore"])
        source.start(workspace, "scan", options)
        st.rerun()


with page("Run again" if "again" in st.query_params else "New run", "start") as workspace:
    followed_id = st.query_params.get("job", "")
    if followed_id in workspace.run_ids():
        go_to("pages/overview.py", {"run": followed_id})

    earlier = None
    if "again" in st.query_params:
        earlier = as_first_shown(EarlierRun.open(workspace, st.query_params["again"]))
        again_heading(earlier)
    else:
        _introduction()
    jobs_area = st.container()
    if earlier is None:
        _samples(workspace)

    jobs = Job.of_kind(workspace, "scan")
    with jobs_area:
        for job_id, job in jobs.items():
            if job_id == followed_id:
                job_dialog(job)
            else:
                job_panel(job)
    if followed_id not in jobs and followed_id in workspace.run_ids():  # it ended just now
        st.rerun()

    with st.container(border=True):
        busy = followed_id in jobs and jobs[followed_id].status().state == "running"
        _scan_form(workspace, earlier, busy)
