"""Records over time."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import plotly.graph_objects as go

from furl.edges.rows import MISSING, SECOND
from furl.runtime.jit import Array
from furlscope.figures.style import ACCENT, LOOKS, blank_figure

_BARS, _MOST_STEPS = 60, 500


def on_axis(times: Array, unit: str) -> Any:
    """Times as a chart takes them."""
    return (
        np.asarray(times) / SECOND
        if unit
        else np.asarray(times, np.int64).astype("M8[us]").astype("M8[ms]")
    )


def time_axis(unit: str) -> dict[str, Any]:
    """The axis for those."""
    return {"title": unit.capitalize() or None, "automargin": True}


def bars_of(series: list[Array]) -> tuple[Array, list[Array]]:
    """The edges of even bars over all the times, and each series' counts in them."""
    known = [times[times != MISSING] for times in series]
    everything = np.concatenate(known)
    first, last = (int(everything.min()), int(everything.max())) if len(everything) else (0, 0)
    width = max((last - first) // _BARS + 1, SECOND)
    edges = first + width * np.arange((last - first) // width + 2)
    return edges, [
        np.bincount((times - first) // width, minlength=len(edges) - 1) for times in known
    ]


def activity_figure(series: Mapping[str, tuple[Array, str]], unit: str, height: int) -> go.Figure:
    """Stacked bars for each label's times, in its colour."""
    edges, counts = bars_of([times for times, _ in series.values()])
    figure = blank_figure(
        height,
        xaxis=time_axis(unit),
        yaxis={"title": "Records", "automargin": True},
        barmode="stack",
        bargap=0.1,
        showlegend=True,
    )
    figure.update_layout(legend_traceorder="normal")
    middles = on_axis(edges[:-1] + np.diff(edges) // 2, unit)
    for (label, (_, colour)), own in zip(series.items(), counts, strict=True):
        figure.add_bar(
            x=middles, y=own, name=label, marker_color=colour, hovertemplate="%{y:,} around %{x}"
        )
    return figure


def growth_figure(edges: Array, triangles: Array, unit: str, height: int) -> go.Figure:
    """A node's neighbours and triangles so far, from the sorted times at which each came."""
    axis = {"rangemode": "tozero", "automargin": True}
    figure = blank_figure(
        height,
        xaxis=time_axis(unit),
        yaxis=axis | {"title": "Neighbours"},
        yaxis2=axis
        | {
            "title": "Triangles",
            "overlaying": "y",
            "side": "right",
            "tickmode": "auto",
            "showgrid": False,
        },
        hovermode="x unified",
    )
    times = np.union1d(edges, triangles)
    times = np.union1d(times[:: len(times) // _MOST_STEPS + 1], times[-1:])
    for name, own, line, y_axis in (
        ("Neighbours", edges, {"color": ACCENT}, "y"),
        ("Triangles", triangles, {"color": LOOKS["core"].colour, "dash": "dot"}, "y2"),
    ):
        figure.add_scatter(
            x=on_axis(times, unit),
            y=np.searchsorted(own, times, "right"),
            yaxis=y_axis,
            name=f"{name} so far",
            mode="lines" if len(times) > 1 else "markers",
            line=line | {"shape": "hv"},
        )
    return figure
