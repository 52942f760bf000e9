"""The graph over time: its windows, and the episodes found in them."""

import streamlit as st

from analysis.findings.kinds import EPISODE, RING
from furl.wording import duration, format_time
from furlscope.figures.spyplot import episode_spyplots
from furlscope.figures.windows import Bars
from furlscope.widgets.findings import nothing_found
from furlscope.widgets.frame import page, showing_input_errors
from furlscope.widgets.linking import spyplot
from furlscope.widgets.member_panels import finding_header, follow_click, member_table
from furlscope.widgets.record_panels import RecordPanels, no_records
from furlscope.widgets.text import heading
from furlscope.widgets.time_panels import (
    chosen_bars,
    chosen_window,
    episode_table,
    shape_of,
    window_scatter,
    windows_chart,
)
from furlscope.widgets.view import current_view

with page("Timeline") as workspace:
    view = current_view(workspace)
    follow_click(view)
    run = view.run
    episodes = view.of_kind(EPISODE)
    if EPISODE not in run.detection.sought:
        heading(run.summary.title)
        st.info(
            (
                "This run looked at no windows of time. Scan a file with a time column under"
                " **New run**, or give `scan` the option `--window auto`."
            ),
            icon=":material/info:",
        )
        st.stop()

    # A watch may have no windows.
    bars_by_length = Bars.by_length(run.timeline) if run.timeline else {}
    bars = chosen_bars(bars_by_length) if bars_by_length else None
    window = chosen_window(bars) if bars else None
    episode = None if window else view.chosen_of(EPISODE)
    if episode and episode.span:
        finding_header(view, episode, aside=f"{shape_of(episode)} · {episode.span.in_words()}")
    elif window and bars:
        heading(f"{duration(bars.length, bars.unit)} from {format_time(window.start, bars.unit)}")
    else:
        heading(run.summary.title, aside="0 episodes")
    if bars:
        windows_chart(view, bars_by_length, bars, episodes, episode.span if episode else window)

    if window:
        with showing_input_errors():
            window_scatter(view, window, episodes)
    elif episode:
        spyplots = episode_spyplots(run, episode)
        for column, (label, matrix) in zip(
            st.columns(len(spyplots), border=True), spyplots.items(), strict=True
        ):
            with column:
                st.markdown(
                    f"**{label}**",
                    help=(
                        "Who was linked to whom. Each picture has the same nodes in the same order."
                    ),
                )
                spyplot(matrix, label.lower(), 260)
        if records := RecordPanels.of_finding(view, episode):
            with st.container(border=True):
                records.flows()
                records.listing()
        else:
            no_records(view)
        member_table(view, episode, records)
    if episodes:
        episode_table(view, episodes, episode)
    elif not run.summary.triangles:
        advice = " See **Rings**, which also say when they formed." if view.of_kind(RING) else ""
        st.warning(
            f"Episodes are made of triangles, and this graph has none.{advice}",
            icon=":material/visibility_off:",
        )
    else:
        nothing_found(view, "No episode stands out at this sensitivity.")
