"""The form that starts a watch or a replay."""

from pathlib import Path

import streamlit as st

from furl.errors import InputError
from furl.options import DEFAULT_MEMORY
from furlscope.widgets.starting.sources import pick_source
from furlscope.workspace import Workspace


def start_form(workspace: Workspace) -> None:
    """Replay any input, or follow a file under the data folder."""
    source = pick_source(workspace)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        pace = st.number_input("Records a second, in a replay", 1, None, 1000, 500, width=220)
        memory = st.text_input("Peak memory", DEFAULT_MEMORY, width=140)
        buffer = st.number_input(
            "Edges kept in memory", 4, None, None, 10_000, placeholder="As many as fit", width=220
        )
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
        job = source.start(
            workspace, "watch", {"memory": memory, "buffer": buffer}, pace=pace if replay else None
        )
        st.query_params.from_dict({"run": job.id})
        st.rerun()
