"""An egonet as nodes and links, and the sizes of its components."""

from collections import Counter

import networkx as nx
import numpy as np
import plotly.graph_objects as go

from analysis.store.run import Run
from furl.graph.egonet import Egonet
from furlscope.figures.style import FAINT, OTHER_NODES, blank_figure, hover_text, look_of, tint

# More than this is a hairball, and takes too long to lay out.
MAX_NEIGHBOURS_DRAWN = 120
_MAX_COMPONENT_BARS = 12


def network_figure(run: Run, egonet: Egonet, kind: str, height: int) -> go.Figure:
    """Draw an egonet with a spring layout, or an even sample of a large one.

    A marker's ``customdata`` is its index in ``egonet.neighbours``.
    """
    drawn = np.unique(np.linspace(0, egonet.degree - 1, MAX_NEIGHBOURS_DRAWN).astype(np.int64))
    graph = nx.from_scipy_sparse_array(egonet.links[drawn][:, drawn].astype(float))
    links = list(graph.edges)
    centre = len(drawn)
    graph.add_weighted_edges_from((centre, node, 0.3) for node in range(centre))
    layout = nx.spring_layout(graph, k=2.5 / np.sqrt(centre + 1), seed=0, iterations=60)
    positions = np.array([layout[node] for node in range(centre + 1)], np.float32)

    hidden = {"visible": False}
    figure = blank_figure(
        height, xaxis=hidden, yaxis=hidden | {"scaleanchor": "x"}, showlegend=False
    )
    spokes = [(centre, node) for node in range(centre)]
    opacity = float(np.clip(8 / np.sqrt(len(links) + 1), 0.12, 0.8))
    for edges, colour in ((spokes, FAINT), (links, tint(look_of(kind).colour, opacity))):
        path = np.full((len(edges), 3, 2), np.nan, np.float32)  # a gap after each line
        path[:, :2] = positions[np.array(edges, np.int64).reshape(-1, 2)]
        x, y = path.reshape(-1, 2).T
        figure.add_scatter(
            x=x, y=y, mode="lines", line={"color": colour, "width": 0.8}, hoverinfo="skip"
        )
    names = [*(egonet.neighbours[place] for place in drawn), egonet.node]
    labels = run.labels(names)
    texts = [hover_text(name, labels[name]) for name in names]
    marker_options = {"mode": "markers", "hovertemplate": "%{text}<extra></extra>"}
    figure.add_scatter(
        x=positions[:centre, 0],
        y=positions[:centre, 1],
        text=texts[:centre],
        customdata=drawn[:, None].tolist(),
        marker={"size": 8, "color": OTHER_NODES},
        **marker_options,
    )
    marker = {"size": 18, "color": look_of(kind).colour, "symbol": look_of(kind).symbol}
    figure.add_scatter(
        x=positions[centre:, 0],
        y=positions[centre:, 1],
        text=texts[centre:],
        marker=marker,
        **marker_options,
    )
    return figure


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
