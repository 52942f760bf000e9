"""The parts of the Live page."""

import html
from datetime import UTC, datetime

import streamlit as st

from analysis.findings.finding import Finding
from analysis.findings.matching import FindingIndex
from analysis.watch.output.alerts import Alert, finding_of, micros_of
from analysis.watch.output.files import WatchFiles, WatchStatus
from analysis.watch.stream.accounts import REASONS, RecordAccount
from furl.sizes import format_size
from furl.wording import and_more, counted, format_time
from furlscope.console import printable
from furlscope.figures.style import ACCENT
from furlscope.figures.watching import history_figure, timeline_figure
from furlscope.widgets.linking import chart, columns_of, table
from furlscope.widgets.navigation import address, go_to, this_page
from furlscope.widgets.queue import Queue
from furlscope.widgets.resume_button import resume_button
from furlscope.widgets.run_data import stamp_of
from furlscope.widgets.text import escape_markdown, heading
from furlscope.widgets.view import View, case_parameters
from furlscope.workspace import Workspace

_POLL_SECONDS = 1.0
_MAX_ALERTS_LISTED = 200
_EVIDENCE_LABELS = {"all": "All edges", "recent": "Recent edges", "sample": "Unconfirmed"}
_STATES = {
    "running": "Running",
    "paused": "Running",  # until it has seen that it may go on
    "ended": "Ended, and saved as a run",
    "lost": "Its process is gone",
}


def watch_menu(watches: dict[str, WatchStatus], shown: str) -> None:
    """Draw the menu of watches. Running ones come first, by name, for a steady order."""
    running = sorted(run_id for run_id, status in watches.items() if status.alive)
    others = [run_id for run_id, status in watches.items() if not status.alive]
    run_ids = running + others
    key = f"watch menu {shown}"
    chosen = st.selectbox(
        "Watch", run_ids, run_ids.index(shown), key=key, label_visibility="collapsed", width=420
    )
    if chosen != shown:
        del st.session_state[key]
        go_to(this_page(), {"run": chosen})


def status_bar(workspace: Workspace, files: WatchFiles, status: WatchStatus, alerts: int) -> None:
    """Draw a watch's buttons, and its figures and news, which alone are redrawn by a timer.

    The rest of the page holds still with so many ``alerts``, or a click there could be lost.
    """
    drawn_stamp = stamp_of(files.run)
    paused = files.requested("pause")

    @st.fragment(run_every=_POLL_SECONDS if status.alive else None)
    def figures() -> None:
        now, stamp = files.status(), stamp_of(files.run)
        is_first_snapshot = stamp[1] and not drawn_stamp[1]
        if now is None or now.alive != status.alive or is_first_snapshot:
            st.rerun()
        _draw_figures(now)
        if now.alive:
            _draw_news(files.alerts()[alerts:], is_outdated=stamp != drawn_stamp)

    with st.container(horizontal=True, vertical_alignment="center"):
        heading(status.source, aside="Paused" if paused and status.alive else _STATES[status.state])
        if status.alive:
            st.button("Show the latest", icon=":material/refresh:", type="primary")
            label, icon = ("Resume", "play_arrow") if paused else ("Pause", "pause")
            st.button(
                label, icon=f":material/{icon}:", on_click=files.request, args=("pause", not paused)
            )
            st.button(
                "Stop and save", icon=":material/stop:", on_click=files.request, args=("stop",)
            )
        else:
            resume_button(workspace, files.run.name, status, key="resume")
    figures()


def _draw_news(new_alerts: list[Alert], is_outdated: bool) -> None:
    """Say what the page does not show yet, in one line, so that nothing under it moves."""
    text = "The plots hold still while records arrive." if is_outdated else "The plots are current."
    if new_alerts:
        newest = finding_of(new_alerts[-1])
        nodes = and_more(newest.nodes[0], len(newest.nodes))
        text = f"{counted(len(new_alerts), 'new alert')}. Show the latest to list them. The newest"
        text += f" is on {nodes}: {newest.reason}"
    style = f"font-weight: 600; color: {ACCENT}" if new_alerts else "opacity: 0.7"
    st.html(
        f'<p role="status" style="margin: 0; white-space: nowrap; overflow: hidden; text-overflow:'
        f' ellipsis; {style}">{html.escape(printable(text))}</p>'
    )


def _draw_figures(status: WatchStatus) -> None:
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
    rows = [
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
    ]
    links = [view.href(alert=alert["alert"]) for alert in newest]
    table(columns_of(rows), "alerts", links, 235, reveal="preview")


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


def follow_alert(view: View, alerts: list[Alert]) -> None:
    """Choose the case of the alert in the URL, or else its node. Both may be newer than a link."""
    number = address().get("alert")
    for alert in (alert for alert in alerts if str(alert["alert"]) == number):
        if finding := _findings_of(view, [alert])[0]:
            view.settle_on(**case_parameters(view.case_of(finding), finding))
        elif "node" in alert:
            view.settle_on(node=alert["node"])
        else:
            st.toast(f"Alert {number} has no case now: it is too new, or no longer stands out.")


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
            lambda places: [view.href(alert=alerts[place]["alert"]) for place in places],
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
