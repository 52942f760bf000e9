"""The graph over time: its windows, and what was found, by when it happened."""

import streamlit as st

from analysis.findings.kinds import EPISODE, RING
from furlscope.figures.windows import Bars
from furlscope.widgets.frame import end_page, page, showing_input_errors
from furlscope.widgets.nothing_found import nothing_found
from furlscope.widgets.text import heading
from furlscope.widgets.time_panels import (
    chosen_bars,
    chosen_window,
    counts_in_words,
    episode_table,
    window_scatter,
    windows_chart,
)
from furlscope.widgets.view import current_view

with page("Timeline") as workspace:
    view = current_view(workspace)
    run = view.run
    episodes = view.dated
    if not (episodes or EPISODE in run.detection.sought):
        heading(run.summary.title)
        st.info(
            (
                "This run looked at no windows of time. Scan a file with a time column under"
                " **New run**, or give `scan` the option `--window auto`."
            ),
            icon=":material/info:",
        )
        end_page()

    # A watch may have no windows.
    bars_by_length = Bars.by_length(run.timeline, run.summary.zone) if run.timeline else {}
    bars = chosen_bars(bars_by_length) if bars_by_length else None
    window = chosen_window(bars) if bars else None
    if window and bars:
        heading(bars.title(window.start))
    else:
        heading(run.summary.title, aside=counts_in_words(episodes))
    if bars:
        windows_chart(view, bars_by_length, bars, episodes, window)
    if window:
        with showing_input_errors():
            window_scatter(view, window, episodes)
    if episodes:
        episode_table(view, episodes)
    elif not run.summary.triangles:
        advice = (
            " The rings under **Cases** also say when they formed." if view.of_kind(RING) else ""
        )
        st.warning(
            f"Episodes are made of triangles, and this graph has none.{advice}",
            icon=":material/visibility_off:",
        )
    else:
        nothing_found(view, "No episode stands out at this sensitivity.")
