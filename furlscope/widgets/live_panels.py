"""The parts of the Live page."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
import streamlit as st

from analysis.findings.finding import Finding
from analysis.live.board import Board, Pulse
from analysis.live.sightings import Ledger, Subject
from furl.errors import InputError
from furl.options import DEFAULT_MEMORY
from furl.sizes import format_size
from furl.wording import counted
from furlscope.figures.style import LOOKS
from furlscope.figures.watching import history_figure, timeline_figure
from furlscope.widgets.linking import chart, table, table_height
from furlscope.widgets.queue import Queue
from furlscope.widgets.starting.sources import pick_source
from furlscope.widgets.text import heading
from furlscope.widgets.view import Stamp, View, stamp_of
from furlscope.workspace import Workspace

_POLL_SECONDS = 1.0
_MOST_LISTED = 1000
_EVIDENCE = {"all": "All edges", "recent": "Recent edges", "sample": "Unconfirmed"}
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


def status_bar(board: Board, alive: bool) -> None:
    """The watch's figures and buttons. It has the page redrawn for a new snapshot or alert."""

    def news() -> tuple[Stamp, int]:
        with suppress(OSError):
            return stamp_of(board.run), board.alert_log.stat().st_size
        return stamp_of(board.run), 0

    drawn = news()

    @st.fragment(run_every=_POLL_SECONDS if alive else None)
    def bar() -> None:
        pulse = board.pulse()
        polled = st.session_state.get("live drawn") == (board.run, drawn)
        st.session_state["live drawn"] = board.run, drawn
        if pulse is None or (polled and (news() != drawn or pulse.alive != alive)):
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
        st.metric("Records read", f"{pulse.records:,}")
        st.metric("Records a second", f"{pulse.rate:,.0f}")
        st.metric(
            "Buffer filled",
            f"{pulse.held / pulse.buffer:.0%}",
            help=f"It holds {pulse.buffer:,} distinct edges.",
        )
        unbroken = "so far" if pulse.alive else "throughout"
        until = pulse.exact_until
        st.metric("Counts exact", f"until edge {until:,}" if until else unbroken)
        st.metric("Malformed lines", f"{pulse.malformed:,}")
        if pulse.alive and pulse.behind is not None:
            by_size = pulse.behind_unit == "bytes"
            behind = format_size(pulse.behind) if by_size else counted(pulse.behind, "message")
            st.metric("Behind the source", behind if pulse.behind else "caught up")
        if pulse.remembered is not None:
            st.metric(
                "Exact memory reaches back to",
                pulse.since or "the start",
                help=(
                    f"Every edge of the last {pulse.remembered:,} records is at hand, and what"
                    " forms among them is confirmed."
                ),
            )


def alert_list(view: View, alerts: list[dict[str, Any]]) -> None:
    """The newest first. A click chooses the alert's own finding."""
    st.markdown(f"**{counted(len(alerts), 'alert')}**" + ", newest first" * bool(alerts))
    if not (newest := alerts[: -_MOST_LISTED - 1 : -1]):
        return
    findings, queue = _findings_of(view, newest), Queue.of(view)
    rows = pd.DataFrame(
        {
            "Time (UTC)": alert["time"][:19].replace("T", " "),
            "Kind": f"{look.glyph} {look.label}",
            "Finding": found.title if found else alert.get("node", "Not in the last snapshot"),
            "Evidence": _EVIDENCE[alert.get("evidence", "all" if alert["confirmed"] else "sample")],
            "Verdict": queue.verdict_on(found) if found else "",
            "Why": alert["reason"],
        }
        for alert, found in zip(newest, findings, strict=True)
        for look in [LOOKS["episode" if "nodes" in alert else alert["kind"]]]
    )
    table(
        rows,
        "alerts",
        lambda place: _choose(view, newest[place]),
        about=str(len(alerts)),
        height=table_height(len(rows), 235),
        column_config={"Why": st.column_config.TextColumn(width=1000)},
    )
    if st.session_state.pop("not in the run", False):
        st.info(
            "That finding is not in the last snapshot. It is newer, or no longer stands out.",
            icon=":material/info:",
        )


def _findings_of(view: View, alerts: list[dict[str, Any]]) -> list[Finding | None]:
    """What each alert has become in the run. Groups are numbered afresh in every snapshot."""
    ledger = Ledger[Finding]()
    for found in sorted(view.findings, key=lambda found: found.subject == "node"):
        ledger.add(Subject.of({"kind": found.kind, **found.figures}), found)
    numbers = [ledger.covering(Subject.of(alert)) for alert in alerts]
    return [None if number is None else ledger.entries[number][1] for number in numbers]


def _choose(view: View, alert: dict[str, Any]) -> None:
    if found := _findings_of(view, [alert])[0]:
        view.choose(**{found.subject: found.name})
    elif "node" in alert:
        view.choose(node=alert["node"])
    else:
        st.session_state["not in the run"] = True


def over_time(view: View, board: Board, pulse: Pulse, alerts: list[dict[str, Any]]) -> None:
    """When each finding first appeared, and the chosen node's history."""
    left, right = st.columns([5, 3], border=True)
    with left:
        st.markdown("**When findings first appeared**")
        figure = timeline_figure(alerts, pulse.records, pulse.exact_until, 280)
        chart(
            figure,
            "timeline",
            "Findings by when they appeared",
            lambda place: _choose(view, alerts[place]),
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
