"""Charts and tables whose clicks change what the page shows."""

import math
import time
from collections.abc import Callable
from typing import Any

import pandas as pd
import plotly.graph_objects as go
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from furlscope.figures.spyplot import Spyplot, spyplot_figure
from furlscope.widgets.frame import is_fragment_rerun

_ECHO_SECONDS = 3  # for how long a lagging browser may send back a selection that we set
_HEADER_PIXELS = 36
_ROW_PIXELS = 33
_TOOLBAR_PIXELS = 36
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
        # The toolbar stands at the right edge, where it would take the clicks on a hub's point.
        figure.layout.margin.r = max(figure.layout.margin.r or 0, _TOOLBAR_PIXELS)
        st.plotly_chart(
            figure, key=key, alt=alt, config=_TOOLBAR, on_select=clicked, selection_mode="points"
        )
    else:
        st.plotly_chart(figure, key=key, alt=alt, config=_TOOLBAR)


def spyplot(matrix: Spyplot, key: str, height: int, captions: DeltaGenerator | None = None) -> None:
    """Draw a spyplot, and say if it is binned: under it, or in a box for ``captions``."""
    alt = "Spyplot: which of these nodes are linked to each other"
    chart(spyplot_figure(matrix, height), key, alt)
    if matrix.binning:
        (captions or st).caption(matrix.binning)


def table_height(rows: int, max_pixels: int = 1000, row_pixels: int = _ROW_PIXELS) -> int:
    """Compute the pixels that a table's header and rows need, up to ``max_pixels``."""
    return min(max_pixels, _HEADER_PIXELS + row_pixels * rows)


def table(
    rows: pd.DataFrame,
    key: str,
    on_click: Callable[[int], None],
    chosen: int | None = None,
    subject: str = "",
    **options: Any,
) -> None:
    """Draw a table in which a click on a row chooses it. ``on_click`` gets the row's index.

    When the ``subject`` changes, the table is a new one, with nothing selected. Do not draw it in
    a fragment: clicks are ignored while only a fragment runs.
    """
    frame = st.container(key=key)
    key = f"{key} of {subject}"

    # When rows move under the selection, a browser that lags sends back a row that we set
    # a moment ago. That is no click, and would choose whatever has since moved there.
    last_set_at: dict[int | None, float] = st.session_state.setdefault(f"{key} set", {})
    now = time.monotonic()
    previous = next(reversed(last_set_at), None)
    last_set_at.pop(chosen, None)  # so that it is inserted last
    if previous != chosen:
        last_set_at[previous] = now
    last_set_at[chosen] = now
    _select_row(key, chosen)
    # An earlier click, if the browser still has it selected.
    old_cells = list(st.session_state[key]["selection"]["cells"])

    def clicked() -> None:
        if is_fragment_rerun():  # a poll, which repeats a click that has been dealt with
            return
        selection = st.session_state[key].selection
        ticked = [
            row
            for row in selection.rows
            if time.monotonic() - last_set_at.get(row, -math.inf) > _ECHO_SECONDS
        ]
        new_cells = [cell for cell in selection.get("cells", []) if cell not in old_cells]
        clicked_rows = [row for row, _ in new_cells] or ticked
        if clicked_rows:
            last_set_at.clear()  # the browser has caught up, so going straight back is a click too
            on_click(clicked_rows[0])

    frame.dataframe(
        rows,
        key=key,
        hide_index=True,
        on_select=clicked,
        selection_mode=["single-row", "single-cell"],
        **options,
    )


def _select_row(key: str, row: int | None) -> None:
    """Select a table's row, or none, in place of what was clicked.

    The browser ignores a selection that equals the last one sent to it, and keeps what was clicked.
    The server would then disagree with it, and take its next request for a new click. So in that
    case nothing is sent, which makes the browser accept the selection on the page's next run.
    """
    state, sent_key = st.session_state, f"{key} selection sent"
    wanted = {"rows": [] if row is None else [row], "cells": []}
    last_sent = state.pop(sent_key, None)
    if key in state and last_sent == wanted:
        in_browser = {part: state[key]["selection"][part] for part in wanted}
        if in_browser != wanted:
            return
    state[key] = {"selection": wanted}
    state[sent_key] = wanted
