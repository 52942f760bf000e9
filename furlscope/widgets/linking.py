"""Charts and tables whose clicks change what the page shows."""

import math
import time
from collections.abc import Callable
from typing import Any

import pandas as pd
import plotly.graph_objects as go
import streamlit as st
from streamlit.delta_generator import DeltaGenerator
from streamlit.runtime.scriptrunner import get_script_run_ctx

from furlscope.figures.spyplot import Spyplot, spyplot_figure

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

    When the ``subject`` changes, the table is a new one, with nothing selected. It must not be
    drawn in a fragment.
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
    old_cells = list(st.session_state[key]["selection"]["cells"])

    def clicked() -> None:
        if _only_a_fragment_runs():  # a poll, which repeats a click that has been dealt with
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

    The browser ignores a selection that is the same as the last one set. It would keep its click,
    and its next request would look like a new one. So then the click stays for one more drawing.
    """
    state = st.session_state
    wanted = {"rows": [] if row is None else [row], "cells": []}
    would_be_ignored = state.pop(f"{key} last set", None) == wanted and key in state
    if would_be_ignored and any(state[key]["selection"][part] != wanted[part] for part in wanted):
        return
    state[key] = {"selection": wanted}
    state[f"{key} last set"] = wanted


def _only_a_fragment_runs() -> bool:
    context = get_script_run_ctx()
    return bool(context and context.fragment_ids_this_run)
