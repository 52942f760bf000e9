"""A watched stream over time: when findings appeared, and how one node changed."""

from collections.abc import Sequence
from typing import Any

import plotly.graph_objects as go

from furlscope.figures.style import ACCENT, LOOKS, blank_figure, plain

_MOST_ALERTS = 1500
_X_AXIS = {"title": "Records read", "rangemode": "tozero", "automargin": True}


def timeline_figure(
    alerts: Sequence[dict[str, Any]], records: int, exact_until: int | None, height: int
) -> go.Figure:
    """The latest findings at their first appearance. ``customdata`` is a place in ``alerts``."""
    figure = blank_figure(
        height,
        xaxis=_X_AXIS | {"range": [0, 1.03 * max(records, 1)]},
        yaxis={"title": "Score at the time", "automargin": True},
        showlegend=True,
    )
    for kind in dict.fromkeys(["green", "red", "group", *(alert["kind"] for alert in alerts)]):
        look = LOOKS.get(kind, LOOKS["episode"])  # a burst is only ever an episode
        marked = [(place, alert) for place, alert in enumerate(alerts) if alert["kind"] == kind]
        marked = marked[-_MOST_ALERTS:]
        figure.add_scatter(
            x=[alert["position"] for _, alert in marked],
            y=[alert["score"] for _, alert in marked],
            customdata=[[place] for place, _ in marked],
            text=[
                f"<b>{plain(alert.get('node', look.label))}</b> at {alert['time'][11:19]}"
                f" UTC<br>{plain(alert['reason'])}"
                for _, alert in marked
            ],
            mode="markers",
            name=look.label,
            marker={
                "color": look.colour,
                "symbol": look.symbol,
                "size": 14 if kind == "group" else 9,
            },
            hovertemplate="%{text}<extra></extra>",
        )
    if exact_until:
        figure.add_vline(
            exact_until,
            line={"dash": "dot", "color": LOOKS["ordinary"].colour},
            annotation_text="buffer full",
        )
    return figure


def history_figure(points: Sequence[Sequence[float]], height: int) -> go.Figure:
    """A node's neighbours and triangles at the snapshots in which it was flagged, or nearly."""
    positions, degrees, triangles, scores = zip(*points, strict=True)
    figure = blank_figure(height, xaxis=_X_AXIS, yaxis={"rangemode": "tozero", "automargin": True})
    for name, values, colour, symbol in (
        ("Neighbours", degrees, ACCENT, "circle"),
        ("Triangles", triangles, LOOKS["periphery"].colour, "triangle-up"),
    ):
        figure.add_scatter(
            x=positions,
            y=values,
            customdata=scores,
            name=name,
            mode="lines+markers",
            marker={"color": colour, "symbol": symbol},
            hovertemplate="%{y:,}; score %{customdata}",
        )
    return figure
