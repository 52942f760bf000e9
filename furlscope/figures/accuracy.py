"""The results of ``evaluate`` as charts."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np
import plotly.graph_objects as go

from analysis.estimates.method_errors import ExampleEstimates, MethodErrors
from furlscope.figures.style import ACCENT, blank_figure, count_axis, look_of, tint

MEASURES = {
    "mre": "Mean relative error",
    "log_rmse": "RMSE of log(1 + count)",
    "bias": "Bias of the total",
}
_NAMES = {
    "furl-s": "FURL-S (TRIEST)",
    "auto": "auto (waiting room)",
    "calibrated": "Calibrated",
    "zero": "Always zero",
}
_COLOUR_AND_SYMBOL = {
    "mascot": ("#DD8A0B", "square"),
    "auto": ("#8E5BE8", "diamond"),
    "calibrated": ("#1F9D63", "star"),
    "zero": (look_of("ordinary").colour, "x"),
}
_DASH_BY_DECAY = {0.1: "dot", 0.7: "dash"}


def method_label(method: str, decay: float | None) -> str:
    """Write a method's name as the paper does."""
    return _NAMES.get(method, method.upper() + (f", δ = {decay:g}" if decay else ""))


def error_figure(results: Sequence[MethodErrors], measure: str, height: int) -> go.Figure:
    """Plot one error measure against the share of the edges held, with a line for each method."""
    figure = blank_figure(
        height,
        xaxis={
            "title": "Share of the edges kept in memory",
            "tickformat": ".0%",
            "automargin": True,
        },
        yaxis={
            "title": MEASURES[measure],
            "rangemode": "tozero",
            "automargin": True,
            "tickformat": ".0%" if measure == "bias" else "",
        },
        legend={"orientation": "v"},
    )

    def line_of(result: MethodErrors) -> tuple[str, float]:
        return result.method, result.decay or 0.0

    for (method, decay), rows in groupby(sorted(results, key=line_of), line_of):
        if (method, measure) == ("zero", "bias"):
            continue  # always -100%, and it would flatten the rest
        default_style = (ACCENT, "circle") if decay else ("#E5484D", "triangle-up")
        colour, symbol = _COLOUR_AND_SYMBOL.get(method, default_style)
        shares, values = zip(
            *sorted((row.fraction, getattr(row, measure)) for row in rows), strict=True
        )
        figure.add_scatter(
            x=shares,
            y=values,
            name=method_label(method, decay),
            mode="lines+markers",
            line={"color": colour, "dash": _DASH_BY_DECAY.get(decay, "solid")},
            marker={"symbol": symbol, "size": 8},
            hovertemplate="%{y:.3f} at %{x:.0%}",
        )
    return figure


def truth_figure(example: ExampleEstimates, height: int) -> go.Figure:
    """Plot estimates against true counts. A perfect method lies on the diagonal."""
    truth, estimate = np.array(example.truth), np.array(example.estimate)
    largest = max(truth.max(), estimate.max(), 10)
    figure = blank_figure(
        height,
        xaxis=count_axis("True triangles", largest),
        yaxis=count_axis("Estimate", largest),
        showlegend=False,
    )
    diagonal = {"color": look_of("ordinary").colour, "dash": "dot"}
    figure.add_scatter(
        x=[1, largest], y=[1, largest], mode="lines", line=diagonal, hoverinfo="skip"
    )
    figure.add_scatter(
        x=truth + 1,
        y=estimate + 1,
        customdata=np.column_stack([truth, estimate]),
        mode="markers",
        marker={"size": 5, "color": tint(ACCENT, 0.45)},
        hovertemplate="true %{customdata[0]:,}, estimated %{customdata[1]:,}<extra></extra>",
    )
    return figure
