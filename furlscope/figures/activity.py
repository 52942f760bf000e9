"""Records over time."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import plotly.graph_objects as go

from analysis.windows.resolution import time_resolution
from furl.graph.rows import DAY, NO_TIME, SECOND
from furl.runtime.jit import Array
from furl.timezones import in_zone_all
from furl.wording import duration, format_time
from furlscope.figures.style import OTHER_NODES, blank_figure, look_of

_MAX_BARS = 90
# Each of these divides a day. A longer bar is of whole days.
_BAR_SECONDS = (1, 5, 15, 60, 300, 900, 3600, 3 * 3600, 6 * 3600)
_MAX_GROWTH_STEPS = 500  # a line with more is thinned


def axis_times(times: Array, unit: str, zone: str) -> Any:
    """Convert stored times to Plotly's values: a zone's datetimes, or numbers if with a unit."""
    return np.asarray(times) / SECOND if unit else in_zone_all(times, zone).astype("M8[ms]")


def time_axis(unit: str, zone: str) -> dict[str, Any]:
    """Lay out an axis for such times."""
    return {"title": unit.capitalize() or zone or None, "automargin": True}


def wall_times(times: Array, unit: str, zone: str) -> Array:
    """Convert stored times to those of a zone's clocks, in which each day begins at midnight."""
    return times if unit else in_zone_all(times, zone).view(np.int64)


def time_histogram(series: list[Array], unit: str, zone: str) -> tuple[Array, int, list[Array]]:
    """Count times in round bins, no finer than they are. Gives starts, a width and the counts."""
    timed = [wall_times(times[times != NO_TIME], unit, zone) for times in series]
    all_times = np.concatenate(timed)
    first, last = (int(all_times.min()), int(all_times.max())) if len(all_times) else (0, 0)
    least = max((last - first) // _MAX_BARS, min(time_resolution(timed, unit), DAY))
    widths = (seconds * SECOND for seconds in _BAR_SECONDS if seconds * SECOND >= least)
    step = SECOND if unit else next(widths, DAY)
    width = -(-least // step) * step
    starts = np.arange(first - first % step, last + 1, width)
    bins = [(times - starts[0]) // width for times in timed]
    return starts, width, [np.bincount(each, minlength=len(starts)) for each in bins]


def activity_figure(
    series: Mapping[str, tuple[Array, str]],
    unit: str,
    height: int,
    zone: str = "",
    title: str = "Records",
    period: Array | None = None,
) -> go.Figure:
    """Plot records over time as stacked bars. ``series`` maps a label to times and a colour.

    The axis also covers any times in ``period``.
    """
    all_times = [times for times, _ in series.values()] + ([] if period is None else [period])
    starts, width, counts = time_histogram(all_times, unit, zone)
    figure = blank_figure(
        height,
        xaxis=time_axis(unit, zone),
        yaxis={"title": title, "automargin": True},
        barmode="stack",
        bargap=0.1,
        showlegend=True,
    )
    figure.update_layout(legend_traceorder="normal")
    periods = [
        f"{duration(width, unit)} from {format_time(start, unit)}" for start in starts.tolist()
    ]
    for (label, (_, colour)), heights in zip(series.items(), counts, strict=False):
        figure.add_bar(
            x=axis_times(starts + width // 2, unit, ""),
            y=heights,
            name=label,
            marker_color=colour,
            hovertext=periods,
            hovertemplate="%{y:,} in %{hovertext}",
        )
    return figure


def growth_figure(
    edge_times: Array,
    triangle_times: Array,
    unit: str,
    height: int,
    kind: str = "ordinary",
    zone: str = "",
) -> go.Figure:
    """Plot a node's cumulative neighbours and triangles, from their sorted arrival times.

    Triangles have the colour of its ``kind``, as have the links that close them in its spyplot.
    """
    axis = {"rangemode": "tozero", "automargin": True}
    figure = blank_figure(
        height,
        xaxis=time_axis(unit, zone),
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
    times = np.union1d(edge_times, triangle_times)
    times = np.union1d(times[:: len(times) // _MAX_GROWTH_STEPS + 1], times[-1:])
    for name, arrivals, line, y_axis in (
        ("Neighbours", edge_times, {"color": OTHER_NODES}, "y"),
        ("Triangles", triangle_times, {"color": look_of(kind).colour, "dash": "dot"}, "y2"),
    ):
        figure.add_scatter(
            x=axis_times(times, unit, zone),
            y=np.searchsorted(arrivals, times, "right"),
            yaxis=y_axis,
            name=f"{name} so far",
            mode="lines" if len(times) > 1 else "markers",
            line=line | {"shape": "hv"},
        )
    return figure
