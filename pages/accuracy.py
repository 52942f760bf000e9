"""The paper's experiment on a graph of the user's."""

import json

import streamlit as st

from analysis.estimates.method_errors import ExampleEstimates, MethodErrors
from analysis.estimates.options import Experiment
from analysis.store.exports import results_csv
from furlscope.figures.accuracy import MEASURES, error_figure, method_label, truth_figure
from furlscope.jobs import Job, Request
from furlscope.widgets.frame import page
from furlscope.widgets.linking import chart
from furlscope.widgets.navigation import go_to
from furlscope.widgets.starting.job_forms import evaluation_form
from furlscope.widgets.starting.progress import job_links
from furlscope.widgets.text import heading
from furlscope.workspace import Workspace

# In pixels. The last chart is shorter by the row of menus above it.
_ERROR_CHART_HEIGHT = 340
_TRUTH_CHART_HEIGHT = 290


def _shown_job(workspace: Workspace) -> Job | None:
    """Find the finished evaluation that the URL names, or else the newest."""
    jobs = {job.id: job for job in Job.all(workspace).values() if job.result.exists()}
    named = jobs.get(st.query_params.get("job", ""))
    return named or max(jobs.values(), key=lambda job: job.folder.stat().st_mtime, default=None)


def _toolbar(job: Job, request: Request, results: list[MethodErrors]) -> str:
    """Draw the results' title and buttons. Returns the kind of counting to show."""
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
    return counting


def _estimates_against_truth(examples: list[ExampleEstimates]) -> None:
    """Draw one run's estimates against the true counts, for a chosen method and share."""
    by_choice = {
        (method_label(example.method, example.decay), example.fraction): example
        for example in examples
    }
    with st.container(horizontal=True):
        method = st.selectbox(
            "Method",
            dict.fromkeys(method for method, _ in by_choice),
            index=1,
            label_visibility="collapsed",
        )
        share = st.selectbox(
            "Share",
            dict.fromkeys(share for _, share in by_choice),
            index=1,
            format_func="{:.0%} of the edges".format,
            label_visibility="collapsed",
        )
    figure = truth_figure(by_choice[method, share], _TRUTH_CHART_HEIGHT)
    chart(figure, "truth", "Estimates against true counts")


def _results(job: Job, request: Request) -> None:
    """Draw a chart for each measure of error, and one of the estimates themselves."""
    stored = json.loads(job.result.read_bytes())
    results = [MethodErrors(**row) for row in stored["results"]]
    counting = _toolbar(job, request, results)
    st.caption(
        "Simple: repeats are removed first. Binary: the stream repeats edges, and each counts once."
        " Weighted: repeats multiply. Mean relative error, the paper's measure, rewards answering"
        " zero; the calibrated values aim at log error, which makes their total run low."
        " On shuffled edges auto has no waiting room, and its line is FURL-SX's at δ = 0.4."
    )
    shown = [result for result in results if result.counting == counting]
    *error_cells, last_cell = [*st.columns(2, border=True), *st.columns(2, border=True)]
    for cell, (measure, title) in zip(error_cells, MEASURES.items(), strict=True):
        with cell:
            chart(error_figure(shown, measure, _ERROR_CHART_HEIGHT), measure, title)
    with last_cell:
        _estimates_against_truth(
            [ExampleEstimates(**row) for row in stored["examples"] if row["counting"] == counting]
        )


with page("Accuracy") as workspace:
    heading("Accuracy", aside="How far each method is from the exact counts, at each budget")
    job = _shown_job(workspace)
    with st.expander("Compare the methods on a graph", expanded=job is None):
        if started := evaluation_form(workspace):
            go_to("pages/job.py", {"job": started.id})
    job_links(workspace, "evaluate")
    if job and (request := job.request()):
        _results(job, request)
