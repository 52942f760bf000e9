"""The parts of the Live page."""

from contextlib import suppress
from datetime import UTC, datetime

import pandas as pd
import streamlit as st

from analysis.findings.finding import Finding
from analysis.findings.matching import FindingIndex
from analysis.watch.output.alerts import Alert, finding_of, micros_of
from analysis.watch.output.files import WatchFiles, WatchStatus
from analysis.watch.stream.accounts import REASONS, RecordAccount
from furl.sizes import format_size
from furl.wording import and_more, counted, format_time
from furlscope.figures.watching import history_figure, timeline_figure
from furlscope.widgets.frame import is_fragment_rerun, redraw_page
from furlscope.widgets.linking import chart, table, table_height
from furlscope.widgets.queue import Queue
from furlscope.widgets.resume_button import resume_button
from furlscope.widgets.run_data import Stamp, stamp_of
from furlscope.widgets.text import escape_markdown, heading
from furlscope.widgets.view import View
from furlscope.workspace import Workspace

_POLL_SECONDS = 1.0
_MAX_ALERTS_LISTED = 1000
_EVIDENCE_LABELS = {"all": "All edges", "recent": "Recent edges", "sample": "Unconfirmed"}
_STATE_LABELS = {
    "running": "Running",
    "paused": "Paused",
    "ended": "Ended, and saved as a run",
    "lost": "Its process is gone",
}


def watch_menu(watches: dict[str, WatchStatus], shown: str) -> None:
    """Draw the menu of watches. Running ones come first, by name, for a steady order."""
    running = sorted(run_id for run_id, status in watches.items() if status.alive)
    others = [run_id for run_id, status in watches.items() if not status.alive]
    run_ids = running + others
    key = f"watch menu {shown}"
    st.selectbox(
        "Watch",
        run_ids,
        run_ids.index(shown),
        key=key,
        on_change=lambda: st.query_params.from_dict({"run": st.session_state[key]}),
        label_visibility="collapsed",
        width=420,
    )


def status_bar(workspace: Workspace, files: WatchFiles, alive: bool) -> None:
    """Draw a watch's figures and buttons, and redraw the page on a new snapshot or alert."""

    def files_version() -> tuple[Stamp, int]:
        with suppress(OSError):
            return stamp_of(files.run), files.alert_log.stat().st_size
        return stamp_of(files.run), 0

    drawn_version = files_version()

    @st.fragment(run_every=_POLL_SECONDS if alive else None)
    def bar() -> None:
        status = files.status()
        if status is None or (
            is_fragment_rerun() and (files_version() != drawn_version or status.alive != alive)
        ):
            redraw_page()
        _draw_status(workspace, files, status)

    bar()


def _draw_status(workspace: Workspace, files: WatchFiles, status: WatchStatus) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        heading(status.source, aside=_STATE_LABELS[status.state])
        if status.alive:
            paused = files.requested("pause")
            label, icon = ("Resume", "play_arrow") if paused else ("Pause", "pause")
            st.button(
                label, icon=f":material/{icon}:", on_click=files.request, args=("pause", not paused)
            )
            st.button(
                "Stop and save", icon=":material/stop:", on_click=files.request, args=("stop",)
            )
        else:
            resume_button(workspace, files.run.name, status, key="resume")
    with st.container(horizontal=True):
        st.metric("Records read", f"{status.records:,}")
        st.metric("Records a second", f"{status.rate if status.alive else 0:,.0f}")
        st.metric(
            "Buffer filled",
            f"{status.held / status.buffer:.0%}",
            help=(
                f"The buffer holds {status.buffer:,} distinct edges in memory. Once it is full, it"
                " keeps a random sample, and triangle counts are estimates."
            ),
        )
        until = status.exact_until
        st.metric(
            "Triangle counts",
            "estimated" if until else "exact",
            help=f"They were exact for the first {until:,} edges." if until else None,
        )
        if status.stream_time:
            clock = f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC"
            st.metric(
                "Records' time",
                status.stream_time,
                delta=f"The clock: {clock}" if status.alive else None,
                delta_color="off",
                delta_arrow="off",
                help="The time that the newest records give. A few wrong times do not move it.",
            )
        if status.alive and status.behind is not None:
            unit = status.behind_unit.removesuffix("s")
            behind = format_size(status.behind) if unit == "byte" else counted(status.behind, unit)
            is_caught_up = not status.behind and status.state == "running"
            st.metric("Behind the source", "caught up" if is_caught_up else behind)
        if status.remembered is not None:
            st.metric(
                "Findings can be confirmed since",
                status.since or "the first record",
                help=(
                    f"The journal has every edge of the last {status.remembered:,} records, so what"
                    " forms among them is counted exactly."
                ),
            )
    _draw_account(status)


def _draw_account(status: WatchStatus) -> None:
    """Say what became of the source's records, and what is wrong now."""
    if status.account:
        account = RecordAccount(**status.account)
        reasons = (reason for reason in REASONS if status.account[reason])
        meanings = "\n\n".join(
            f"**{reason.capitalize()}.** {REASONS[reason]}" for reason in reasons
        )
        words = f"{account.in_words()} {status.last_malformed}"
        st.caption(escape_markdown(words), help=meanings or None)
    for warning in status.warnings:
        st.warning(escape_markdown(warning), icon=":material/warning:")


def alert_list(view: View, alerts: list[Alert]) -> None:
    """Draw the alerts as a table, newest first. A click chooses the alert's case."""
    if not alerts:
        st.markdown("**0 alerts**")
        return
    st.markdown(f"**{counted(len(alerts), 'alert')}**, newest first")
    newest = alerts[::-1][:_MAX_ALERTS_LISTED]
    findings = _findings_of(view, newest)
    queue = Queue.of(view)
    rows = pd.DataFrame(
        {
            "Alert": alert["alert"],
            "Announced (UTC)": f"{datetime.fromisoformat(alert['time']):%Y-%m-%d %H:%M:%S}",
            "Records' time": _records_time(alert, view.run.summary.zone),
            "Kind": f"{announced.kind.look.glyph} {announced.kind.look.label}",
            "Nodes": and_more(announced.nodes[0], len(announced.nodes)),
            "Case": view.case_of(finding).title if finding else "None now",
            "Evidence": _EVIDENCE_LABELS[alert["evidence"]],
            "Verdict": queue.verdict_on(view.case_of(finding)) if finding else "",
            "Why": alert["reason"],
        }
        for alert, announced, finding in zip(newest, map(finding_of, newest), findings, strict=True)
    )
    table(
        rows,
        "alerts",
        lambda place: _choose(view, newest[place]),
        subject=str(len(alerts)),
        height=table_height(len(rows), 235),
        column_config={"Why": st.column_config.TextColumn(width=1000)},
    )
    if st.session_state.pop("not in the run", False):
        st.info(
            "That finding is not among the cases now. It is too new, or no longer stands out.",
            icon=":material/info:",
        )


def _records_time(alert: Alert, zone: str) -> str:
    """Word the time that the stream had reached when an alert was given."""
    time = alert.get("stream_time")
    if time is None:
        return ""
    return format_time(micros_of(time), "" if isinstance(time, str) else "step", zone)


def _findings_of(view: View, alerts: list[Alert]) -> list[Finding | None]:
    """Match each alert to a finding by its nodes, as every snapshot numbers groups afresh."""
    index = FindingIndex(sorted(view.findings, key=lambda finding: finding.kind.is_flag))
    handles = [index.first_covering(finding_of(alert)) for alert in alerts]
    return [None if handle is None else index.entries[handle] for handle in handles]


def _choose(view: View, alert: Alert) -> None:
    """Choose an alert's case, or else its node, or else note that the run has neither."""
    if finding := _findings_of(view, [alert])[0]:
        view.choose_case(view.case_of(finding), finding)
    elif "node" in alert:
        view.choose(node=alert["node"])
    else:
        st.session_state["not in the run"] = True


def over_time(view: View, files: WatchFiles, status: WatchStatus, alerts: list[Alert]) -> None:
    """Chart when each finding first appeared, and the chosen node's history."""
    left, right = st.columns([5, 3], border=True)
    with left:
        st.markdown("**When findings first appeared**")
        figure = timeline_figure(alerts, status.records, status.exact_until, 280)
        chart(
            figure,
            "timeline",
            "Findings by when they appeared",
            lambda place: _choose(view, alerts[place]),
        )
    with right:
        st.markdown("**The chosen node's history**")
        if points := files.history().get(view.node or ""):
            chart(
                history_figure(points, 280),
                "history",
                "The node's neighbours and triangles over time",
            )
        else:
            st.caption(
                "Choose a flagged node. Its history starts when it first comes near the threshold."
            )
