"""A run's windows side by side, with its episodes marked."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import plotly.graph_objects as go
import pyarrow as pa

from analysis.findings.finding import Finding
from furl.edges.rows import Span
from furl.runtime.arrays import numbers
from furl.runtime.jit import Array
from furlscope.figures.activity import on_axis, time_axis
from furlscope.figures.style import ACCENT, LOOKS, blank_figure, plain, tint

# About one to a pixel. Of more, each stretch shows its window with the most triangles.
MOST_BARS = 1000
_MOST_MARKS = 500


@dataclass(frozen=True)
class Bars:
    """The windows of one length that lie end to end. ``thinned``, if some are left out."""

    length: int
    unit: str
    starts: Array
    records: Array
    triangles: Array
    thinned: bool

    @classmethod
    def by_length(cls, timeline: pa.Table) -> dict[int, "Bars"]:
        """From a run's ``timeline``, shortest first."""
        lengths, starts, records, triangles = (
            numbers(timeline[name]) for name in ("length", "start", "records", "triangles")
        )
        unit, by_length = timeline.schema.metadata[b"unit"].decode(), {}
        for length in np.unique(lengths).tolist():
            places = np.flatnonzero((lengths == length) & (starts % length == 0))
            if thinned := len(places) > MOST_BARS:
                places = np.array(
                    [part[triangles[part].argmax()] for part in np.array_split(places, MOST_BARS)]
                )
            by_length[length] = cls(
                length, unit, starts[places], records[places], triangles[places], thinned
            )
        return by_length

    def span(self, start: int) -> Span:
        """The window that begins then."""
        return Span(start, start + self.length - 1, self.unit)


def windows_figure(
    bars: Bars, episodes: Sequence[Finding], chosen: Span | None, height: int
) -> go.Figure:
    """``customdata`` is a place among the bars or, past those, among the episodes."""
    axis = {"automargin": True, "fixedrange": True, "rangemode": "tozero", "nticks": 3}
    figure = blank_figure(
        height,
        xaxis=time_axis(bars.unit) | {"anchor": "y"},
        yaxis=axis | {"title": "Records", "domain": [0, 0.3]},
        yaxis2=axis | {"title": "Triangles", "domain": [0.36, 0.66]},
        yaxis3=axis
        | {
            "title": "Episodes",
            "domain": [0.72, 1],
            "rangemode": "normal",
            "showticklabels": False,
            "showgrid": False,
        },
        hovermode="x",
        showlegend=False,
        bargap=0,
        uirevision=bars.length,
    )
    opaque = {"unselected": {"marker": {"opacity": 1}}}
    for name, values, colour, y_axis in (
        ("records", bars.records, LOOKS["ordinary"].colour, "y"),
        ("triangles", bars.triangles, ACCENT, "y2"),
    ):
        figure.add_bar(
            x=on_axis(bars.starts + bars.length // 2, bars.unit),
            y=values,
            yaxis=y_axis,
            customdata=[[place] for place in range(len(values))],
            marker={"color": colour, "line_width": 0},
            hovertemplate=f"%{{y:,}} {name}<extra></extra>",
            **opaque,
        )
    marked, look = (
        [(finding, finding.span) for finding in episodes[:_MOST_MARKS] if finding.span],
        LOOKS["episode"],
    )
    figure.add_scatter(
        x=on_axis(np.array([(span.start + span.end) // 2 for _, span in marked]), bars.unit),
        y=[abs(finding.score) for finding, _ in marked],
        yaxis="y3",
        customdata=[[len(bars.starts) + place] for place in range(len(marked))],
        text=[
            "<br>".join([f"<b>{finding.title}</b>", *map(plain, textwrap.wrap(finding.reason, 60))])
            for finding, _ in marked
        ],
        mode="markers",
        marker={
            "color": look.colour,
            "symbol": look.symbol,
            "size": [16 if span == chosen else 9 for _, span in marked],
            "opacity": 1,
        },
        cliponaxis=False,
        hovertemplate="%{text}<extra></extra>",
        **opaque,
    )
    if chosen:
        start, end = on_axis(np.array([chosen.start, chosen.end]), bars.unit).tolist()
        figure.add_shape(
            type="rect",
            x0=start,
            x1=end,
            y0=0,
            y1=1,
            yref="paper",
            layer="below",
            fillcolor=tint(look.colour, 0.2),
            line={"color": tint(look.colour, 0.6), "width": 1},
        )
    return figure
