"""A watched stream over time: when findings appeared, and how one node changed."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

import plotly.graph_objects as go

from analysis.findings.kinds import BURST, EPISODE
from furlscope.figures.style import ACCENT, OTHER_NODES, blank_figure, escape_for_plotly, look_of

_MAX_ALERTS_PER_KIND = 1500
_X_AXIS = {"title": "Records read", "rangemode": "tozero", "automargin": True}


def timeline_figure(
    alerts: Sequence[dict[str, Any]], records: int, exact_until: int | None, height: int
) -> go.Figure:
    """Plot the latest alerts by stream position and score. ``customdata`` indexes ``alerts``."""
    figure = blank_figure(
        height,
        xaxis=_X_AXIS | {"range": [0, 1.03 * max(records, 1)]},
        yaxis={"title": "Score at the time", "automargin": True},
        showlegend=True,
    )
    for kind in dict.fromkeys(["green", "red", "group", *(alert["kind"] for alert in alerts)]):
        look = look_of(EPISODE.name if kind == BURST else kind)  # a burst is only ever an episode
        marked = [(index, alert) for index, alert in enumerate(alerts) if alert["kind"] == kind]
        marked = marked[-_MAX_ALERTS_PER_KIND:]
        figure.add_scatter(
            x=[alert["position"] for _, alert in marked],
            y=[alert["score"] for _, alert in marked],
            customdata=[[index] for index, _ in marked],
            text=[_alert_hover_text(alert, look.label) for _, alert in marked],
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
            line={"dash": "dot", "color": look_of("ordinary").colour},
            annotation_text="buffer full",
        )
    return figure


def _alert_hover_text(alert: dict[str, Any], kind_label: str) -> str:
    subject = escape_for_plotly(alert.get("node", kind_label))
    time = datetime.fromisoformat(alert["time"])
    return f"<b>{subject}</b> at {time:%H:%M:%S} UTC<br>{escape_for_plotly(alert['reason'])}"


def history_figure(points: Sequence[Sequence[float]], height: int) -> go.Figure:
    """Plot a node's degree and triangles at the snapshots that flagged it, or nearly did.

    Each point is a stream position, a degree, a count of triangles and a score.
    """
    positions, degrees, triangles, scores = zip(*points, strict=True)
    figure = blank_figure(height, xaxis=_X_AXIS, yaxis={"rangemode": "tozero", "automargin": True})
    for name, values, colour, symbol in (
        ("Neighbours", degrees, OTHER_NODES, "circle"),
        ("Triangles", triangles, ACCENT, "triangle-up"),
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
