"""Saved runs, and work in progress."""

from datetime import datetime

import streamlit as st

from analysis.store.run import Run
from furlscope.jobs import Job
from furlscope.widgets.frame import page, showing_input_errors
from furlscope.widgets.starting.job_panel import job_panel
from furlscope.widgets.text import heading


def _format_disk_use(size: int) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:.2f} MB"


with page("Runs") as workspace:
    sizes = {run_id: workspace.disk_use(run_id) for run_id in workspace.run_ids()}
    total = _format_disk_use(sum(sizes.values()))
    heading("Runs", aside=f"{len(sizes):,} saved, taking {total} in {workspace.runs}")
    for job in Job.all(workspace).values():
        if job.id not in sizes:
            job_panel(job)
    if not sizes:
        st.info("There are no saved runs yet.", icon=":material/info:")
        st.page_link(
            "pages/start.py",
            label="Start with a sample or your own file",
            icon=":material/add_circle:",
        )

    for run_id, size in sizes.items():
        with st.container(border=True, horizontal=True, vertical_alignment="center"):
            with st.container(gap="xxsmall"), showing_input_errors():
                summary = Run(workspace.runs / run_id).summary
                heading(summary.title, aside=run_id, level=3)
                created = datetime.fromisoformat(summary.created)
                st.text(f"{summary.headline()} Made {created:%Y-%m-%d %H:%M} UTC.")
            st.text(_format_disk_use(size))
            st.page_link(
                "pages/overview.py",
                label="Open",
                icon=":material/scatter_plot:",
                query_params={"run": run_id},
            )
            with st.popover("Delete", icon=":material/delete:", key=f"ask {run_id}"):
                st.write("This removes the run and its verdicts for good.")
                if st.button("Delete this run", key=f"delete {run_id}", type="primary"):
                    workspace.delete(run_id)
                    st.rerun()
