"""The graph over time: its windows, and the episodes found in them."""

import streamlit as st

from analysis.findings.kinds import EPISODE, RING
from furl.wording import duration, moment
from furlscope.figures.spyplot import episode_spies
from furlscope.figures.windows import Bars
from furlscope.widgets.findings import nothing_found
from furlscope.widgets.frame import alerts, page
from furlscope.widgets.linking import spyplot
from furlscope.widgets.member_panels import finding_head, follow_click, member_table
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
    run, episodes = view.run, view.of_kind(EPISODE)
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

    choices = Bars.by_length(run.timeline) if run.timeline else {}  # a watch may have no windows
    bars = chosen_bars(choices) if choices else None
    window = chosen_window(bars) if bars else None
    episode = None if window else view.chosen_of(EPISODE)
    if episode and episode.span:
        finding_head(view, episode, aside=f"{shape_of(episode)} · {episode.span.in_words()}")
    elif window and bars:
        heading(f"{duration(bars.length, bars.unit)} from {moment(window.start, bars.unit)}")
    else:
        heading(run.summary.title, aside="0 episodes")
    if bars:
        windows_chart(view, choices, bars, episodes, episode.span if episode else window)

    if window:
        with alerts():
            window_scatter(view, window, episodes)
    elif episode:
        spies = episode_spies(run, episode)
        for column, (label, spy) in zip(
            st.columns(len(spies), border=True), spies.items(), strict=True
        ):
            with column:
                st.markdown(
                    f"**{label}**",
                    help=(
                        "Who was linked to whom. Each picture has the same nodes in the same order."
                    ),
                )
                spyplot(spy, label.lower(), 260)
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
