"""The graph over time: its windows, and the episodes found in them."""

import streamlit as st

from furl.wording import duration, moment
from furlscope.figures.spyplot import episode_spies
from furlscope.figures.windows import Bars
from furlscope.widgets.findings import nothing_found
from furlscope.widgets.frame import alerts, page
from furlscope.widgets.linking import spyplot
from furlscope.widgets.member_panels import finding_head, follow_click, member_table
from furlscope.widgets.record_panels import Evidence, no_records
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
    run, episodes = view.run, [found for found in view.findings if found.kind == "episode"]
    if run.detection.episodes is None:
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
    found = None if window else view.chosen_of("episode")
    if found and found.span:
        finding_head(view, found, aside=f"{shape_of(found)} · {found.span.in_words()}")
    elif window and bars:
        heading(f"{duration(bars.length, bars.unit)} from {moment(window.start, bars.unit)}")
    else:
        heading(run.summary.title, aside="0 episodes")
    if bars:
        windows_chart(view, choices, bars, episodes, found.span if found else window)

    if window:
        with alerts():
            window_scatter(view, window, episodes)
    elif found:
        spies = episode_spies(run, found)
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
        if records := Evidence.of(view, found.parts, f"episode-{found.name}", found.span):
            with st.container(border=True):
                records.flows()
                records.listing()
        else:
            no_records(view)
        member_table(view, found, records, {"Role": list(found.roles.values())})
    if episodes:
        episode_table(view, episodes, found)
    elif not run.summary.triangles:
        advice = " See **Rings**, which also say when they formed." * bool(run.detection.rings)
        st.warning(
            f"Episodes are made of triangles, and this graph has none.{advice}",
            icon=":material/visibility_off:",
        )
    else:
        nothing_found(view, "No episode stands out at this sensitivity.")
