"""The parts of the Live page."""

from pathlib import Path

import streamlit as st

from analysis.live.board import Board, Pulse
from furl.errors import InputError
from furl.options import DEFAULT_MEMORY
from furlscope.figures.watching import history_figure, timeline_figure
from furlscope.widgets.linking import chart
from furlscope.widgets.starting.sources import pick_source
from furlscope.widgets.text import heading
from furlscope.widgets.view import Stamp, View, stamp_of
from furlscope.workspace import Workspace

_POLL_SECONDS = 1.0
_STATES = {
    "running": "Running",
    "paused": "Paused",
    "ended": "Ended, and saved as a run",
    "lost": "Its process is gone. Run the same command again to go on.",
}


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


def status_bar(board: Board, drawn: Stamp, alive: bool) -> None:
    """The watch's figures and buttons. It has the page redrawn when there is a new snapshot."""

    @st.fragment(run_every=_POLL_SECONDS if alive else None)
    def bar() -> None:
        pulse = board.pulse()
        polled = st.session_state.get("live drawn") == (board.run, drawn)
        st.session_state["live drawn"] = board.run, drawn
        if pulse is None or (polled and (stamp_of(board.run) != drawn or pulse.alive != alive)):
            st.rerun()
        _figures(board, pulse)

    st.session_state.pop("live drawn", None)
    bar()


def _figures(board: Board, pulse: Pulse) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        heading(pulse.source, aside=_STATES[pulse.state])
        if pulse.alive:
            paused = board.requested("pause")
            label, icon = ("Resume", "play_arrow") if paused else ("Pause", "pause")
            st.button(
                label, icon=f":material/{icon}:", on_click=board.request, args=("pause", not paused)
            )
            st.button(
                "Stop and save", icon=":material/stop:", on_click=board.request, args=("stop",)
            )
    with st.container(horizontal=True):
        st.metric("Edges seen", f"{pulse.records:,}")
        st.metric("Edges a second", f"{pulse.rate:,.0f}")
        st.metric(
            "Buffer filled",
            f"{pulse.held / pulse.buffer:.0%}",
            help=f"It holds {pulse.buffer:,} distinct edges.",
        )
        st.metric(
            "Counts exact",
            "so far" if pulse.exact_until is None else f"until edge {pulse.exact_until:,}",
        )
        st.metric("Malformed lines", f"{pulse.malformed:,}")


def over_time(view: View, board: Board, pulse: Pulse) -> None:
    """When each finding first appeared, and the chosen node's history."""
    alerts = board.alerts()
    left, right = st.columns([5, 3], border=True)
    with left:
        st.markdown(f"**When findings first appeared** ({len(alerts):,} alerts)")
        figure = timeline_figure(alerts, view.run.summary.records, pulse.exact_until, 280)
        chart(
            figure,
            "timeline",
            "Findings by when they appeared",
            lambda place: view.choose(node=alerts[place].get("node") or alerts[place]["core"][0]),
        )
    with right:
        st.markdown("**The chosen node's history**")
        if points := board.history().get(view.node or ""):
            chart(
                history_figure(points, 280),
                "history",
                "The node's neighbours and triangles over time",
            )
        else:
            st.caption(
                "Choose a flagged node. Its history starts when it first comes near the threshold."
            )
