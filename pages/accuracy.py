"""The paper's experiment on a graph of the user's."""

import json

import streamlit as st

from analysis.estimates.method_errors import Example, Result
from analysis.estimates.options import Experiment
from analysis.store.exports import results_csv
from furlscope.figures.accuracy import MEASURES, error_figure, method_label, truth_figure
from furlscope.jobs import Job
from furlscope.widgets.frame import page
from furlscope.widgets.linking import chart
from furlscope.widgets.starting.job_panel import job_panel
from furlscope.widgets.starting.sources import pick_source
from furlscope.widgets.text import heading

with page("Accuracy") as workspace:
    heading("Accuracy", aside="How far each method is from the exact counts, at each budget")
    jobs = {
        key: job
        for key, job in Job.all(workspace).items()
        if (asked := job.request()) and asked.kind == "evaluate"
    }
    job = jobs.get(st.query_params.get("job", "")) or max(
        jobs.values(), key=lambda job: job.folder.stat().st_mtime, default=None
    )

    with st.expander("Compare the methods on a graph", expanded=job is None):
        source = pick_source(workspace, weighted=True)
        with st.container(horizontal=True, vertical_alignment="bottom"):
            runs = st.number_input("Runs at each budget", 1, 100, Experiment.runs, width=200)
            shuffle = st.checkbox("Shuffle the edges, as the paper does", True)
        if st.button("Compare", type="primary", disabled=not source) and source:
            source.start(
                workspace, "evaluate", {"method": "furl-mw", "shuffle": shuffle}, runs=runs
            )
            st.rerun()
    if job is None:
        st.stop()
    job_panel(job)
    if not job.result.exists() or (request := job.request()) is None:
        st.stop()

    stored = json.loads(job.result.read_bytes())
    results = [Result(**row) for row in stored["results"]]
    with st.container(horizontal=True, vertical_alignment="center"):
        heading(request.title, aside=f"mean of {request.extra['runs']} runs", level=3)
        counting = st.segmented_control(
            "Counting",
            Experiment.countings,
            default="simple",
            required=True,
            format_func=str.capitalize,
            label_visibility="collapsed",
        )
        st.download_button(
            "CSV",
            results_csv(results),
            "accuracy.csv",
            icon=":material/download:",
            on_click="ignore",
        )
        st.button("Delete", icon=":material/delete:", on_click=job.dismiss)
    st.caption(
        "Simple: repeats are removed first. Binary: the stream repeats edges, and each counts once."
        " Weighted: repeats multiply. Mean relative error, the paper's measure, rewards answering"
        " zero; the calibrated values aim at log error, which makes their total run low."
        " On shuffled edges auto has no waiting room, and its line is FURL-SX's at δ = 0.4."
    )
    cells = [*st.columns(2, border=True), *st.columns(2, border=True)]
    for cell, measure in zip(cells, MEASURES, strict=False):
        with cell:
            chart(
                error_figure([row for row in results if row.counting == counting], measure, 340),
                measure,
                MEASURES[measure],
            )
    with cells[-1]:
        examples = {
            (method_label(row["method"], row["decay"]), row["fraction"]): Example(**row)
            for row in stored["examples"]
            if row["counting"] == counting
        }
        with st.container(horizontal=True):
            method = st.selectbox(
                "Method",
                dict.fromkeys(key[0] for key in examples),
                index=1,
                label_visibility="collapsed",
            )
            share = st.selectbox(
                "Share",
                dict.fromkeys(key[1] for key in examples),
                index=1,
                format_func="{:.0%} of the edges".format,
                label_visibility="collapsed",
            )
        chart(truth_figure(examples[method, share], 290), "truth", "Estimates against true counts")
