"""Charts and tables whose clicks change what the page shows."""

import math
import time
from collections.abc import Callable
from typing import Any

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from furlscope.figures.spyplot import Spy, spy_figure

_ECHO_SECONDS = 3
_HEADER_PIXELS, _ROW_PIXELS = 36, 33
_TOOLBAR = {
    "displaylogo": False,
    "modeBarButtonsToRemove": ["select2d", "lasso2d", "autoScale2d", "zoomIn2d", "zoomOut2d"],
}


def chart(
    figure: go.Figure, key: str, alt: str, on_click: Callable[[int], None] | None = None
) -> None:
    """Draw a chart. ``on_click`` gets the first item of the clicked point's ``customdata``."""

    def clicked() -> None:
        for point in st.session_state[key].selection.points[-1:]:
            # A merged point of a cluster's run stands for no stored node, and has -1.
            if on_click and point.get("customdata") and point["customdata"][0] >= 0:
                on_click(int(point["customdata"][0]))

    if on_click:
        st.plotly_chart(
            figure, key=key, alt=alt, config=_TOOLBAR, on_select=clicked, selection_mode="points"
        )
    else:
        st.plotly_chart(figure, key=key, alt=alt, config=_TOOLBAR)


def spyplot(spy: Spy, key: str, height: int) -> None:
    """Draw a spyplot, and say if it is binned."""
    chart(spy_figure(spy, height), key, "Spyplot: which of these nodes are linked to each other")
    if spy.binning:
        st.caption(spy.binning)


def table_height(rows: int, most: int = 1000) -> int:
    """Enough for a header and some rows, and no more."""
    return min(most, _HEADER_PIXELS + _ROW_PIXELS * rows)


def table(
    rows: pd.DataFrame,
    key: str,
    on_click: Callable[[int], None],
    chosen: int | None = None,
    about: str = "",
    **options: Any,
) -> None:
    """Draw a table in which a click on a row chooses it. ``on_click`` gets the row's place.

    A table that is ``about`` something else than before is a new one, with nothing selected.
    """
    frame, key = st.container(key=key), f"{key} of {about}"

    # When rows move under the selection, a browser that lags sends back a place that we set
    # a moment ago. That is no click, and would choose whatever has since moved there.
    ours: dict[int | None, float] = st.session_state.setdefault(f"{key} set", {})
    now, previous = time.monotonic(), next(reversed(ours), None)
    ours.pop(chosen, None)
    ours |= {previous: now} if previous != chosen else {}
    ours[chosen] = now

    def clicked() -> None:
        selection = st.session_state[key].selection
        ticked = [
            row
            for row in selection.rows
            if time.monotonic() - ours.get(row, -math.inf) > _ECHO_SECONDS
        ]
        places = [place for place, _ in selection.get("cells", [])] or ticked
        if places:
            ours.clear()  # the browser has caught up, so going straight back is a click too
            on_click(places[0])

    st.session_state[key] = {"selection": {"rows": [] if chosen is None else [chosen], "cells": []}}
    frame.dataframe(
        rows,
        key=key,
        hide_index=True,
        on_select=clicked,
        selection_mode=["single-row", "single-cell"],
        **options,
    )
