"""Start a run from a sample or a file."""

from dataclasses import replace

import streamlit as st

from furl.methods import METHODS, Counting
from furlscope.jobs import Job
from furlscope.samples import SAMPLES
from furlscope.widgets.frame import page
from furlscope.widgets.starting.job_panel import job_dialog, job_panel
from furlscope.widgets.starting.settings_form import counting_settings, ring_settings, time_settings
from furlscope.widgets.starting.sources import Source, pick_labels, pick_source

with page("New run") as workspace:
    wanted = st.query_params.get("job", "")
    if wanted in workspace.run_ids():
        st.switch_page("pages/overview.py", query_params={"run": wanted})

    st.title("furlscope", anchor=False)
    st.markdown(
        "Find the nodes whose neighbours are unusually :red[**▲ tightly knit**] or unusually"
        " :green[**★ unconnected**], the dense :violet[**◆ groups**] behind them, what formed in a"
        " hurry, and accounts that act alike, in a graph of any size."
    )
    progress = st.container()

    st.subheader("Try a sample", anchor=False)
    for column, sample in zip(st.columns(len(SAMPLES), border=True), SAMPLES.values(), strict=True):
        column.markdown(f"**{sample.title}**")
        column.caption(sample.description)
        if column.button(f"Scan {sample.title}", icon=":material/play_arrow:"):
            Source([sample]).start(workspace, "scan", {"window": "if-timed"})
            st.rerun()

    jobs = {
        key: job
        for key, job in Job.all(workspace).items()
        if (asked := job.request()) and asked.kind == "scan"
    }
    with progress:
        for key, job in jobs.items():
            job_dialog(job) if key == wanted else job_panel(job)
    if wanted not in jobs and wanted in workspace.run_ids():  # it ended just now
        st.rerun()

    st.subheader("Or scan your own graph", anchor=False)
    with st.container(border=True):
        edges = st.container()
        settings = counting_settings() | time_settings() | ring_settings()
        with edges:
            source = pick_source(
                workspace, METHODS[settings["method"]].counting is Counting.WEIGHTED
            )
        labels, columns = pick_labels(workspace)
        busy = wanted in jobs and jobs[wanted].status().state == "running"
        if st.button("Find anomalies", type="primary", disabled=not source or busy) and source:
            replace(source, labels=labels).start(workspace, "scan", settings, **columns)
            st.rerun()
