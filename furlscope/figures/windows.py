"""A run's windows side by side, with its episodes marked."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import plotly.graph_objects as go
import pyarrow as pa

from analysis.findings.finding import Finding
from furl.graph.rows import DAY, Span, counted_noun
from furl.runtime.arrays import to_numpy
from furl.runtime.jit import Array
from furl.wording import Clock, format_time
from furlscope.figures.activity import axis_times, time_axis, wall_times
from furlscope.figures.style import ACCENT, blank_figure, escape_for_plotly, look_of, tint

# About one to a pixel. With more windows, a bar shows the one with most triangles among a few.
MAX_WINDOW_BARS = 1000
_MAX_EPISODE_MARKERS = 500
# A few wrong times must not squeeze the chart into a line. The bulk of the records is all but this
# share at either end, and a window is far if it is this many times the bulk's length away from it.
_TAIL_SHARE = 0.01
_FAR_LENGTHS = 3
_KEEP_OPAQUE = {"unselected": {"marker": {"opacity": 1}}}  # Plotly would dim these after a click


@dataclass(frozen=True)
class Bars:
    """The non-overlapping windows of one length, as bars.

    ``thinned`` says if each stands for a few. ``far_records`` are in windows that are too far from
    the rest to be drawn. ``noun`` says whether records are counted, or the rows that gave them.
    ``has_dates`` says that the times are whole dates in the clock's zone.
    """

    length: int
    clock: Clock
    has_dates: bool
    starts: Array
    records: Array
    triangles: Array
    thinned: bool
    far_records: int = 0
    noun: str = "record"

    @classmethod
    def by_length(cls, timeline: pa.Table, zone: str = "") -> dict[int, "Bars"]:
        """Split a run's ``timeline`` by the windows' length, shortest first."""
        noun = counted_noun("rows" in timeline.column_names)
        lengths, starts, records, triangles = (
            to_numpy(timeline[name]) for name in ("length", "start", f"{noun}s", "triangles")
        )
        about = timeline.schema.metadata  # an older run's has only the unit
        clock = Clock(about[b"unit"].decode(), int(about.get(b"tick", 1)), zone)
        first = wall_times(np.array([int(about.get(b"first", 0))]), clock.unit, zone)[0]
        # Windows no longer than a tick all hold the same records, so the longest stands for them.
        shortest = lengths[lengths <= clock.tick].max(initial=0)
        by_length = {}
        for length in np.unique(lengths[lengths >= shortest]).tolist():
            rows = np.flatnonzero((lengths == length) & (starts % length == 0))
            is_far = _is_far(starts[rows], records[rows], length) & (triangles[rows] == 0)
            far_records, rows = int(records[rows[is_far]].sum()), rows[~is_far]
            thinned = len(rows) > MAX_WINDOW_BARS
            if thinned:
                rows = np.array(
                    [
                        part[triangles[part].argmax()]
                        for part in np.array_split(rows, MAX_WINDOW_BARS)
                    ]
                )
            by_length[length] = cls(
                length=length,
                clock=clock,
                has_dates=clock.tick >= DAY and first % DAY == 0,
                starts=starts[rows],
                records=records[rows],
                triangles=triangles[rows],
                thinned=thinned,
                far_records=far_records,
                noun=noun,
            )
        return by_length

    @property
    def unit(self) -> str:
        """That of the times, or "" for dates."""
        return self.clock.unit

    def shown_starts(self, starts: Array) -> Array:
        """Give windows' starts in ``wall_times``. With whole dates, each is the first it holds."""
        starts = wall_times(starts, self.unit, self.clock.zone)
        return starts + -starts % DAY if self.has_dates else starts

    def title(self, start: int) -> str:
        """Word the window that begins at ``start``, no more finely than the times are known."""
        if self.has_dates:
            when = format_time(int(self.shown_starts(np.array([start]))[0]))
        else:
            when = format_time(start, self.unit, self.clock.zone)
        return f"{self.clock.window(self.length)} from {when}"

    def span(self, start: int) -> Span:
        """Give the span of the window that begins at ``start``."""
        return Span(start, start + self.length - 1, self.unit)


def _is_far(starts: Array, records: Array, length: int) -> Array:
    """Mark the windows that are far from the bulk of the records."""
    if not len(starts):
        return np.zeros(0, np.bool_)
    shares = [_TAIL_SHARE, 1 - _TAIL_SHARE]
    first, last = np.quantile(starts, shares, weights=records, method="inverted_cdf")
    margin = _FAR_LENGTHS * (last - first + length)
    is_far: Array = (starts < first - margin) | (starts > last + margin)
    return is_far


def windows_figure(
    bars: Bars, episodes: Sequence[Finding], chosen: Span | None, height: int, zone: str = ""
) -> go.Figure:
    """Plot records and triangles by window, under a row of markers for the episodes.

    A bar's ``customdata`` is its index. An episode's is its index plus the number of bars.
    """
    axis = {"automargin": True, "fixedrange": True, "rangemode": "tozero", "nticks": 3}
    figure = blank_figure(
        height,
        xaxis=time_axis(bars.unit, zone) | {"anchor": "y"},
        yaxis=axis | {"title": f"{bars.noun.capitalize()}s", "domain": [0, 0.3]},
        yaxis2=axis | {"title": "Triangles", "domain": [0.36, 0.66]},
        yaxis3=axis
        | {
            "title": "Findings",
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
    titles = list(map(bars.title, bars.starts.tolist()))
    for name, values, colour, y_axis in (
        (f"{bars.noun}s", bars.records, look_of("ordinary").colour, "y"),
        ("triangles", bars.triangles, ACCENT, "y2"),
    ):
        figure.add_bar(
            x=axis_times(bars.shown_starts(bars.starts) + bars.length // 2, bars.unit, ""),
            y=values,
            yaxis=y_axis,
            customdata=[[index] for index in range(len(values))],
            marker={"color": colour, "line_width": 0},
            hovertext=titles,
            hovertemplate=f"%{{y:,}} {name} in %{{hovertext}}<extra></extra>",
            **_KEEP_OPAQUE,
        )
    _add_episode_markers(figure, bars, episodes, chosen, zone)
    if chosen:
        _shade_span(figure, chosen, bars)
    return figure


def _add_episode_markers(
    figure: go.Figure, bars: Bars, episodes: Sequence[Finding], chosen: Span | None, zone: str
) -> None:
    marked = [
        (finding, finding.span) for finding in episodes[:_MAX_EPISODE_MARKERS] if finding.span
    ]
    looks = [finding.kind.look for finding, _ in marked]
    figure.add_scatter(
        x=axis_times(
            np.array([(span.start + span.end) // 2 for _, span in marked]), bars.unit, zone
        ),
        y=[abs(finding.score) for finding, _ in marked],
        yaxis="y3",
        customdata=[[len(bars.starts) + index] for index in range(len(marked))],
        text=[
            "<br>".join(
                [
                    f"<b>{finding.title}</b>",
                    *map(escape_for_plotly, textwrap.wrap(finding.reason, 60)),
                ]
            )
            for finding, _ in marked
        ],
        mode="markers",
        marker={
            "color": [look.colour for look in looks],
            "symbol": [look.symbol for look in looks],
            "size": [16 if span == chosen else 9 for _, span in marked],
            "opacity": 1,
        },
        cliponaxis=False,
        hovertemplate="%{text}<extra></extra>",
        **_KEEP_OPAQUE,
    )


def _shade_span(figure: go.Figure, span: Span, bars: Bars) -> None:
    edges = bars.shown_starts(np.array([span.start])) + np.array([0, bars.length])
    start, end = axis_times(edges, bars.unit, "").tolist()
    colour = look_of("episode").colour
    figure.add_shape(
        type="rect",
        x0=start,
        x1=end,
        y0=0,
        y1=1,
        yref="paper",
        layer="below",
        fillcolor=tint(colour, 0.2),
        line={"color": tint(colour, 0.6), "width": 1},
    )
