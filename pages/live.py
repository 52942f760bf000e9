"""Watch anomalies form in a stream."""

import streamlit as st

from analysis.watch.output.files import WatchFiles
from furlscope.jobs import Job
from furlscope.widgets.explorer import explorer
from furlscope.widgets.frame import end_page, page, showing_input_errors
from furlscope.widgets.live_panels import (
    alert_list,
    follow_alert,
    over_time,
    status_bar,
    watch_menu,
)
from furlscope.widgets.navigation import address, go_to
from furlscope.widgets.starting.job_forms import watch_form
from furlscope.widgets.starting.progress import job_links
from furlscope.widgets.view import current_view, last_address

with page("Live") as workspace:
    watches = workspace.watches()
    jobs = Job.all(workspace)
    if "run" not in address():
        address().update(last_address(watches))
    run_id = address().get("run", "")
    if run_id not in watches and run_id not in jobs and watches:
        run_id = next(iter(watches))
        address().clear()
        address()["run"] = run_id

    with (
        st.expander(
            "Start a watch or a replay",
            expanded=run_id not in watches | jobs,
            key=f"start {run_id}",
        ),
        showing_input_errors(),
    ):
        st.caption(
            "A `furlscope watch` started in a terminal shows up here too, if its `--out` is in the"
            " runs folder."
        )
        if started := watch_form(workspace):
            go_to("pages/job.py", {"job": started.id})
            end_page()
    if len(watches) > 1 and run_id in watches:
        watch_menu(watches, run_id)

    files = WatchFiles(workspace.runs / run_id)
    job_links(workspace, "watch")
    if run_id not in watches:
        end_page()
    announced = files.alerts()
    status_bar(workspace, files, watches[run_id], len(announced))
    if run_id not in workspace.run_ids():
        st.info("Waiting for the first edges.", icon=":material/hourglass_empty:")
        end_page()
    view = current_view(workspace)
    follow_alert(view, announced)
    alert_list(view, announced)
    explorer(view)
    over_time(view, files, watches[run_id], announced)
