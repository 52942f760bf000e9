"""The button that resumes a stopped watch."""

import streamlit as st

from analysis.watch.output.files import WatchStatus
from furlscope.jobs import Job
from furlscope.stopped_watch import StoppedWatch
from furlscope.widgets.frame import showing_input_errors
from furlscope.widgets.navigation import go_to
from furlscope.workspace import Workspace

_ICON = ":material/play_arrow:"


def resume_button(workspace: Workspace, run_id: str, status: WatchStatus, key: str) -> None:
    """Draw Resume, if a watch can go on. It starts a job, or else shows the terminal's command."""
    if Job(workspace.jobs / run_id).status().state == "running":
        return
    with showing_input_errors():
        watch = StoppedWatch.of(workspace, run_id, status)
        if watch is None:
            return
        if (file := watch.file) is None:
            with st.popover("Resume", icon=_ICON, key=f"{key} command {run_id}"):
                st.markdown(
                    "This watch's source is not a file under the dashboard's `--data-dir`. Resume"
                    " it in a terminal, with its `--kafka-config` if it had one:"
                )
                st.code(watch.command, language=None, wrap_lines=True)
        elif st.button("Resume", icon=_ICON, type="primary", key=f"{key} {run_id}"):
            watch.resume(file)
            go_to("pages/job.py", {"job": run_id})
