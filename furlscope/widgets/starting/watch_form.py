"""The form that starts a watch or a replay."""

from contextlib import suppress
from pathlib import Path

import streamlit as st

from analysis.watch.output.files import WatchStatus
from analysis.watch.stream.checkpoint import SavedWatch
from furl.errors import InputError
from furl.options.modes import WATCH
from furl.wording import counted
from furlscope.widgets.resume_button import resume_button
from furlscope.widgets.starting.form import field_row
from furlscope.widgets.starting.settings_form import watch_settings
from furlscope.widgets.starting.sources import pick_source
from furlscope.workspace import Workspace


def start_form(workspace: Workspace, watches: dict[str, WatchStatus]) -> None:
    """Replay any input, or follow a file under the data folder."""
    source = pick_source(workspace, command=WATCH)
    options = watch_settings()
    file = source.inputs[0] if source else None
    if isinstance(file, Path):
        _offer_earlier_watch(workspace, watches, file)
    with field_row():
        replay = st.button(
            "Replay", type="primary", icon=":material/play_arrow:", disabled=not source
        )
        follow = st.button(
            "Follow as it grows",
            icon=":material/sensors:",
            disabled=not isinstance(file, Path),
            help="For a file under the data folder.",
        )
    if source and (replay or follow):
        if len(source.inputs) > 1:
            raise InputError("A watch reads one file. Choose only one.")
        job = source.start(workspace, "watch", options if replay else options | {"pace": None})
        st.query_params.from_dict({"run": job.id})
        st.rerun()


def _offer_earlier_watch(workspace: Workspace, watches: dict[str, WatchStatus], file: Path) -> None:
    """Point to a watch that has read some of a file: one that is running, or else the newest."""
    for run_id, status in watches.items():
        with suppress(InputError):  # its own page tells of a damaged checkpoint
            saved = SavedWatch.of(workspace.runs / run_id)
            if saved is None or saved.is_replayed_whole or Path(saved.source).resolve() != file:
                continue
            with st.container(border=True, horizontal=True, vertical_alignment="center"):
                st.text(
                    f"The watch {run_id} has read {counted(status.records, 'record')} of this file."
                    " A new one starts over, repeats the alerts and has none of the verdicts.",
                    width="stretch",
                )
                st.page_link("pages/live.py", label="Open", query_params={"run": run_id})
                resume_button(workspace, run_id, status, key="resume earlier")
            return
