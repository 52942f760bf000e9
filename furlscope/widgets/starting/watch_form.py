"""The form that starts a watch or a replay."""

from pathlib import Path

import streamlit as st

from furl.errors import InputError
from furl.options.modes import WATCH
from furlscope.widgets.starting.form import field_row
from furlscope.widgets.starting.settings_form import watch_settings
from furlscope.widgets.starting.sources import pick_source
from furlscope.workspace import Workspace


def start_form(workspace: Workspace) -> None:
    """Replay any input, or follow a file under the data folder."""
    source = pick_source(workspace, command=WATCH)
    options = watch_settings()
    with field_row():
        replay = st.button(
            "Replay", type="primary", icon=":material/play_arrow:", disabled=not source
        )
        followable = bool(source and isinstance(source.inputs[0], Path))
        follow = st.button(
            "Follow as it grows",
            icon=":material/sensors:",
            disabled=not followable,
            help="For a file under the data folder.",
        )
    if source and (replay or follow):
        if len(source.inputs) > 1:
            raise InputError("A watch reads one file. Choose only one.")
        job = source.start(workspace, "watch", options if replay else options | {"pace": None})
        st.query_params.from_dict({"run": job.id})
        st.rerun()
