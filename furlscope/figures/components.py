"""The sizes of an egonet's components."""

from collections import Counter

import plotly.graph_objects as go

from furl.graph.egonet import Egonet
from furlscope.figures.style import blank_figure, look_of

_MAX_COMPONENT_BARS = 12


def components_figure(egonet: Egonet, kind: str, height: int) -> go.Figure:
    """Plot how many neighbours are in components of each size."""
    sizes = sorted(Counter(egonet.component_sizes).items(), reverse=True)
    bars = [(f"{count:,} × {size:,}", size * count) for size, count in sizes]
    if len(bars) > _MAX_COMPONENT_BARS:
        middle = slice(_MAX_COMPONENT_BARS - 3, -2)
        bars[middle] = [("sizes between", sum(total for _, total in bars[middle]))]
    figure = blank_figure(
        height,
        xaxis={"title": "Neighbours in them", "automargin": True},
        yaxis={
            "title": "Groups × size",
            "type": "category",
            "automargin": True,
            "range": [max(len(bars), 5) - 0.5, -0.5],
        },
    )
    labels, totals = zip(*bars, strict=True)
    figure.add_bar(
        x=totals,
        y=labels,
        orientation="h",
        marker_color=look_of(kind).colour,
        hovertemplate="%{x:,} neighbours<extra></extra>",
    )
    return figure
