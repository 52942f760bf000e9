"""Saved runs, and work in progress."""

import math
from collections import Counter
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import streamlit as st

from analysis.cases.decisions import Action
from analysis.store.casebook import Casebook
from analysis.store.decision_log import CASEBOOK
from analysis.store.run import Run
from analysis.store.run_folder import SUMMARY, current_folder
from furl.errors import InputError
from furl.wording import counted
from furlscope.jobs import Job
from furlscope.origin import kept_upload_bytes
from furlscope.widgets.events import guarded
from furlscope.widgets.frame import page, showing_input_errors
from furlscope.widgets.person import Person
from furlscope.widgets.resume_button import resume_button
from furlscope.widgets.starting.progress import job_links
from furlscope.widgets.text import heading
from furlscope.workspace import Workspace, modified_time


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


def _delete(run_id: str, decisions_told: int | None) -> None:
    workspace = Workspace.current()
    if not Person.current().is_admin:
        raise InputError("Only an admin can delete a run.")
    if _count_decisions(workspace.run_path(run_id)) != decisions_told:
        raise InputError("More was decided in that run meanwhile, so it was not deleted.")
    Job.check_none_follows(workspace, run_id)
    workspace.delete(run_id)


def _count_decisions(path: Path) -> int | None:
    with suppress(InputError):  # its row tells of that
        run = Run(path)
        return len(_decision_ids(run, *_version(run)))
    with suppress(InputError):
        return len(Casebook(path, str).decisions())
    return None


def _delete_form(path: Path, is_sole_keeper: bool) -> None:
    count = _count_decisions(path)
    lost = "its decisions, which cannot be counted" if count is None else counted(count, "decision")
    st.write(f"This removes the run, any upload and **{lost}** for good.")
    if is_sole_keeper:
        st.warning("It holds decisions that no other run here has.", icon=":material/warning:")
    st.button(
        "Delete this run",
        f"delete {path.name}",
        type="primary",
        on_click=guarded(_delete),
        args=(path.name, count),
    )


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
    case_areas, delete_menus, is_admin = {}, {}, Person.current().is_admin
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
            delete_menus[workspace.runs / run_id] = st.popover(
                "Delete",
                icon=":material/delete:",
                key=f"ask {run_id}",
                disabled=not is_admin,
                help=None if is_admin else "Only an admin can delete a run.",
            )
    # Last, so that the list is there even while a large run's cases are being built.
    for run, area in case_areas.items():
        with area, showing_input_errors():
            st.markdown(f"**{_cases_in_words(run, *_version(run))}**")
    sole_keepers = _sole_keepers(list(case_areas))
    for path, menu in delete_menus.items() if is_admin else ():
        with menu:
            _delete_form(path, path in sole_keepers)
