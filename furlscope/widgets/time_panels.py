"""The parts of the Timeline page: all the windows, one window, and the list of episodes."""

from collections import Counter
from pathlib import Path

import streamlit as st

import analysis
from analysis.findings.finding import Finding
from analysis.findings.kinds import EPISODE
from analysis.store.run import Run
from furl.errors import InputError
from furl.graph.rows import SECOND, Span
from furl.wording import and_more, counted, format_time, in_series
from furlscope.figures.scatter import finding_points, points_of, scatter_figure
from furlscope.figures.windows import MAX_WINDOW_BARS, Bars, windows_figure
from furlscope.widgets.linking import chart, columns_of, table
from furlscope.widgets.navigation import address, step_to
from furlscope.widgets.queue import Queue
from furlscope.widgets.run_data import Stamp
from furlscope.widgets.text import heading, message_for_page
from furlscope.widgets.view import View

# A chosen window is counted afresh in the server's memory.
_MAX_WINDOW_RECORDS = 3_000_000
_MAX_EPISODES_LISTED = 2000
# So that one window's scatter stays readable.
_MAX_EPISODES_MARKED = 10
_MAX_NODES_MARKED_PER_EPISODE = 200
_MAX_EPISODE_LINKS = 4
_SHAPE_LABELS = {
    "group": "Near-clique",
    "burst": "Burst",
    "red": "Tightly knit",
    "green": "Near-star",
}


def chosen_bars(bars_by_length: dict[int, Bars]) -> Bars:
    """Pick the windows whose length is in the URL; by default, the shortest that are few enough."""
    if "length" not in address():
        return next(
            (bars for bars in bars_by_length.values() if len(bars.starts) < MAX_WINDOW_BARS / 2),
            bars_by_length[max(bars_by_length)],
        )
    length = _micros_in_url("length")
    if length not in bars_by_length:
        raise InputError(f"This run has no windows of length {address()['length']:.30}.")
    return bars_by_length[length]


def chosen_window(bars: Bars) -> Span | None:
    """Find the window that holds the time in the URL, if there is one."""
    if "window" not in address():
        return None
    time = _micros_in_url("window")
    return bars.span(time - time % bars.length)


def _micros_in_url(parameter: str) -> int:
    """Read a URL parameter that is in seconds, as microseconds."""
    try:
        seconds = float(address()[parameter])
        if abs(seconds) < 1e12:  # not NaN, and its microseconds fit in 64 bits
            return round(seconds * SECOND)
    except ValueError:
        pass
    raise InputError(
        f"The address has {parameter}={address()[parameter]:.30}, which is no number of seconds."
    )


def _seconds_for_url(micros: int) -> str:
    return f"{micros / SECOND:f}".rstrip("0").rstrip(".")


def windows_chart(
    view: View,
    bars_by_length: dict[int, Bars],
    bars: Bars,
    episodes: list[Finding],
    chosen: Span | None,
) -> None:
    """Chart records and triangles by window. A click chooses a window, or opens an episode."""

    episodes = [finding for finding in episodes if finding.span and finding.span.unit == bars.unit]

    def href_of(index: int) -> str:
        if index >= len(bars.starts):
            episode = episodes[index - len(bars.starts)]
            return view.href_of(view.case_of(episode), episode)
        length, start = map(_seconds_for_url, (bars.length, bars.starts[index]))
        return view.href(length=length, window=start)

    with st.container(border=True, gap=None):
        with st.container(horizontal=True, vertical_alignment="center"):
            caption = "Click a mark to see that finding, or a bar to see that window."
            if bars.thinned:
                caption += " Each bar is the busiest of a few windows."
            if bars.far_records:
                caption += f" Not drawn: {counted(bars.far_records, bars.noun)} far from the rest."
            st.caption(caption)
            st.session_state["length"] = bars.length
            st.segmented_control(
                "Length of a window",
                bars_by_length,
                format_func=bars.clock.window,
                key="length",
                required=True,
                on_change=lambda: step_to(
                    address() | {"length": _seconds_for_url(st.session_state["length"])}
                ),
                label_visibility="collapsed",
            )
        chart(
            windows_figure(bars, episodes, chosen, 250, view.run.summary.zone),
            "windows",
            "Records and triangles over time",
            lambda indices: list(map(href_of, indices)),
        )


def window_scatter(view: View, span: Span, episodes: list[Finding]) -> None:
    """Draw the scatter of one window's graph, and mark the members of episodes that overlap it."""
    records = view.run.kept_records
    if records is None:
        raise InputError(view.run.why_no_records)
    if not records.contents.is_complete:
        st.warning(message_for_page(records.contents.caveat), icon=":material/warning:")
    window = _window_run(view.run, view.run.path, view.stamp, span)
    overlapping = [
        finding
        for finding in episodes
        if finding.basis != "graph"
        and finding.span
        and finding.span.start <= span.end
        and span.start <= finding.span.end
    ]
    members = (
        window.graph.find(name)
        for finding in overlapping[:_MAX_EPISODES_MARKED]
        for name in finding.nodes[:_MAX_NODES_MARKED_PER_EPISODE]
    )
    points = finding_points(window, view.sensitivity, "calibrated")
    points += points_of(
        window, sorted({node for node in members if node is not None}), "episode", "calibrated"
    )
    with st.container(border=True):
        with st.container(horizontal=True, vertical_alignment="center"):
            heading("This window alone", aside=window.summary.headline(), level=3)
            for finding in overlapping[:_MAX_EPISODE_LINKS]:
                view.link_to(view.case_of(finding), finding.title, finding)
        chart(
            scatter_figure(window, "calibrated", view.sensitivity, points, height=380),
            "scatter",
            "Each node's neighbours against its triangles in this window",
            lambda ids: view.node_hrefs(window.graph.names(ids)),
        )


@st.cache_resource(max_entries=4, show_spinner="Counting this window")
def _window_run(_run: Run, path: Path, stamp: Stamp, span: Span) -> Run:
    """Scan one window's records as a temporary run. ``path`` and ``stamp`` key the cache."""
    assert _run.kept_records is not None
    rows = _run.kept_records.during(span)
    rows = rows.take(rows.ends[:, 0] != rows.ends[:, 1])
    if not 0 < len(rows) <= _MAX_WINDOW_RECORDS:
        problem = f"This window has {counted(len(rows), 'record')} between two nodes."
        if len(rows):
            problem += " That is too many to draw here: scan them with --since and --until."
        raise InputError(problem)
    return analysis.scan(
        _run.kept_records.pairs(rows),
        source_column=1,
        target_column=2,
        split="none",
        exact_names=True,
        keep_records=0,
        sensitivity=_run.summary.sensitivity,
    )


def episode_table(view: View, episodes: list[Finding]) -> None:
    """Draw a table of the episodes; a click opens its case."""
    queue = Queue.of(view)
    listed = episodes[:_MAX_EPISODES_LISTED]
    st.markdown(f"**{counts_in_words(episodes)}**")
    rows = [
        {
            "Finding": finding.title,
            "Case": view.case_of(finding).number,
            "Shape": shape_of(finding),
            "Start": format_time(finding.span.start, finding.span.unit, view.run.summary.zone),
            "Nodes": and_more(view.titles(finding.nodes[:1])[0], len(finding.nodes)),
            "Score": round(finding.score, 1),
            "Verdict": queue.verdict_on(view.case_of(finding)),
            "Why": finding.reason,
        }
        for finding in listed
        if finding.span
    ]
    links = [view.href_of(view.case_of(finding), finding) for finding in listed if finding.span]
    table(columns_of(rows), "episodes", links, 550)


def counts_in_words(findings: list[Finding]) -> str:
    """Count some findings by kind."""
    counts = Counter(finding.kind for finding in findings) or {EPISODE: 0}
    return in_series([counted(count, kind.noun) for kind, count in counts.items()])


def shape_of(episode: Finding) -> str:
    """Name an episode's shape in an analyst's words."""
    return _SHAPE_LABELS.get(episode.shape, episode.shape.capitalize())
