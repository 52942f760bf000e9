"""Saved runs, and work in progress."""

import math
from collections import Counter
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import streamlit as st

from analysis.cases.decisions import Action
from analysis.store.decision_log import CASEBOOK
from analysis.store.run import Run
from analysis.store.run_folder import SUMMARY, current_folder
from furl.errors import InputError
from furl.wording import counted
from furlscope.jobs import Job
from furlscope.origin import kept_upload_bytes
from furlscope.widgets.frame import page, showing_input_errors
from furlscope.widgets.resume_button import resume_button
from furlscope.widgets.starting.progress import job_links
from furlscope.widgets.text import heading
from furlscope.workspace import modified_time


def _format_disk_use(size: int) -> str:
    if 0 < size < 1e4:
        return f"{math.ceil(size / 1e3)} kB"
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:.2f} MB"


@st.cache_data(max_entries=1000, show_spinner=False)
def _cases_in_words(_run: Run, folder: Path, modified_times: tuple[float, ...]) -> str:
    """Count a run's cases. It is cached, as those of an earlier release's run must be built."""
    counts = _run.case_counts()
    if not counts.cases:
        return "No cases"
    return f"{counted(counts.cases, 'case')}, {f'{counts.open:,}' if counts.open else 'none'} open"


@st.cache_resource(max_entries=1000, show_spinner=False)
def _decision_ids(_run: Run, folder: Path, modified_times: tuple[float, ...]) -> frozenset[str]:
    decisions = _run.casebook.decisions()
    return frozenset(one.id for one in decisions if one.action is not Action.RENUMBERED)


def _version(run: Run) -> tuple[Path, tuple[float, ...]]:
    """Make the key of what is cached of a run."""
    folder = current_folder(run.path)
    return folder, tuple(map(modified_time, (folder / SUMMARY, run.path / CASEBOOK)))


def _sole_keepers(runs: list[Run]) -> set[Path]:
    """Find the runs that have a decision which none of the others has."""
    ids = {}
    for run in runs:
        with suppress(InputError):  # its row tells of that
            ids[run.path] = _decision_ids(run, *_version(run))
    copies = Counter(one for own in ids.values() for one in own)
    return {path for path, own in ids.items() if any(copies[one] == 1 for one in own)}


with page("Runs") as workspace:
    sizes = {run_id: workspace.disk_use(run_id) for run_id in workspace.run_ids()}
    total = _format_disk_use(workspace.disk_use(*sizes))
    heading("Runs", aside=f"{len(sizes):,} saved, taking {total} in {workspace.runs}")
    job_links(workspace)
    if not sizes:
        st.info("There are no saved runs yet.", icon=":material/info:")
        st.page_link(
            "pages/start.py",
            label="Start with a sample or your own file",
            icon=":material/add_circle:",
        )

    watches = workspace.watches()
    case_areas, warning_areas = {}, {}
    for run_id, size in sizes.items():
        run = None
        with st.container(border=True, horizontal=True, vertical_alignment="center"):
            with st.container(gap="xxsmall"), showing_input_errors():
                run = Run(workspace.runs / run_id)
                summary = run.summary
                heading(
                    summary.title,
                    aside=" · ".join(filter(None, [run_id, summary.filtered])),
                    level=3,
                )
                created = datetime.fromisoformat(summary.created)
                st.text(f"{summary.headline()} Made {created:%Y-%m-%d %H:%M} UTC.")
            if run_id in watches:
                resume_button(workspace, run_id, watches[run_id], key="resume")
            if run:
                case_areas[run] = st.container(width=170)
            with st.container(gap="xxsmall", width=170):
                st.text(_format_disk_use(size))
                if upload_bytes := kept_upload_bytes(workspace.runs / run_id):
                    st.caption(f"with {_format_disk_use(upload_bytes)} of uploads")
            st.page_link(
                "pages/overview.py",
                label="Open",
                icon=":material/scatter_plot:",
                query_params={"run": run_id},
            )
            st.page_link(
                "pages/again.py",
                label="Run again",
                icon=":material/replay:",
                query_params={"run": run_id},
                disabled=run is None,
            )
            with st.popover("Delete", icon=":material/delete:", key=f"ask {run_id}"):
                st.write(
                    "This removes the run, its verdicts, their history and any upload for good."
                )
                warning_areas[workspace.runs / run_id] = st.container()
                if st.button("Delete this run", key=f"delete {run_id}", type="primary"):
                    with showing_input_errors():
                        Job.check_none_follows(workspace, run_id)
                        workspace.delete(run_id)
                        st.rerun()
    # Last, so that the list is there even while a large run's cases are being built.
    for run, area in case_areas.items():
        with area, showing_input_errors():
            st.markdown(f"**{_cases_in_words(run, *_version(run))}**")
    for path in _sole_keepers(list(case_areas)):
        warning_areas[path].warning(
            "It holds decisions that no other run here has.", icon=":material/warning:"
        )
