"""Degree against triangles, on log axes."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
import plotly.graph_objects as go

from analysis.detection.norm import pairs
from analysis.detection.options import threshold
from analysis.store.run import Run
from furl.runtime.arrays import numbers
from furl.runtime.jit import Array
from furlscope.figures.style import ACCENT, LOOKS, blank_figure, count_axis, hover, tint

# Of each kind. Beyond this a browser slows down, and the weakest would be hidden anyway.
MOST_MARKERS = 1500
_FLAGS = "red", "green"
# Places along the axis of triangles: a pixel apart for flags, and half a marker for members.
_FLAG_SPOTS, _MEMBER_SPOTS = 400, 120
_KEEP_OPAQUE = {"selected": {"marker": {"opacity": 1}}, "unselected": {"marker": {"opacity": 0.85}}}


class Point(NamedTuple):
    """A node to mark. ``kind`` is a key of ``LOOKS``."""

    id: int
    name: str
    kind: str
    degree: int
    triangles: float


def points_of(run: Run, ids: Sequence[int], kind: str, counts: str) -> list[Point]:
    """Some nodes, at their values in a column of the per-node table."""
    rows = run.graph.rows(ids, ["node", "degree", counts]).to_pydict().values()
    return [
        Point(node, name, kind, *values) for node, name, *values in zip(ids, *rows, strict=True)
    ]


def finding_points(run: Run, sensitivity: float, counts: str) -> list[Point]:
    """Group members that are not flagged themselves, then the flags at their exact counts."""
    flags = run.flag_list(sensitivity)
    roles = {
        node: "core" if membership.in_core else "periphery"
        for node, membership in run.detection.memberships(sensitivity).items()
    }
    flagged_ids = [flag.ids[0] for flag in flags]
    unflagged = roles.keys() - flagged_ids
    points = []
    for role in ("periphery", "core"):
        members = [node for node in roles if roles[node] == role and node in unflagged]
        points += points_of(run, members, role, counts)
    heights = [float(flag.figures["triangles"]) for flag in flags]
    if counts == "weighted":
        heights = run.graph.rows(flagged_ids, [counts])[counts].to_pylist()
    for flag, node, height in zip(flags, flagged_ids, heights, strict=True):
        # A periphery node only looks like a clique's member, so it is not drawn as one.
        in_periphery = "group" in flag.figures and roles[node] == "periphery"
        kind = "periphery" if in_periphery else flag.kind.name
        points.append(Point(node, flag.name, kind, flag.figures["degree"], height))
    return _distinct(points, _tallest(numbers(run.graph.cloud(counts)["triangles"]), points))


def scatter_figure(
    run: Run,
    counts: str,
    sensitivity: float,
    points: Sequence[Point],
    chosen: Point | None = None,
    height: int = 470,
) -> go.Figure:
    """Every node as a merged point, the law and the norm, and ``points`` as markers.

    A point's ``customdata`` starts with the id of the node that a click on it opens.
    """
    cloud = run.graph.cloud(counts)
    degree, triangles, merged = (numbers(cloud[name]) for name in ("degree", "triangles", "nodes"))
    tallest = _tallest(triangles, points)
    title = "Weighted triangles" if counts == "weighted" else "Triangles"
    figure = blank_figure(
        height,
        xaxis={
            "title": "Neighbours (degree)",
            "type": "log",
            **({"dtick": 1} if degree.max() > 60 else {"tickvals": [1, 2, 5, 10, 20, 50]}),
            "automargin": True,
            "range": [-0.05, np.log10(degree.max()) + 0.1],
        },
        yaxis=count_axis(title, tallest) | {"range": [-0.15, np.log10(tallest) + 0.3]},
        uirevision=f"{run.path.name} {counts}",
    )
    if counts != "weighted" and degree.max() > 2:
        _add_lines(figure, run, sensitivity, int(degree.max()))
    grey = LOOKS["ordinary"].colour
    figure.add_scatter(
        x=degree.astype(np.float32),
        y=triangles + 1,
        customdata=np.column_stack([numbers(cloud["id"]), merged, triangles]).round(1).tolist(),
        mode="markers",
        name="Nodes (bolder: more)",
        marker={
            "size": 5,
            "color": np.log(merged).astype(np.float32),
            "cmin": 0,
            "colorscale": [[0, tint(grey, 0.4)], [1, tint(grey, 1)]],
        },
        hovertemplate=(
            "%{customdata[1]:,} node(s) with about %{x:,} neighbours<br>and %{customdata[2]:,}"
            " triangles<extra></extra>"
        ),
        **_KEEP_OPAQUE,
    )
    points = _distinct(points, tallest)
    for kind in ("periphery", "core", "green", "red", "episode"):
        _add_markers(figure, run, kind, [point for point in points if point.kind == kind])
    if chosen:
        halo = {"size": 20, "symbol": "circle-open", "color": ACCENT, "line": {"width": 3}}
        figure.add_scatter(
            x=[chosen.degree],
            y=[chosen.triangles + 1],
            mode="markers",
            marker=halo,
            hoverinfo="skip",
            showlegend=False,
            **_KEEP_OPAQUE,
        )
    return figure


def _tallest(triangles: Array, points: Sequence[Point]) -> float:
    return float(max(triangles.max(), *(point.triangles for point in points), 10))


def _distinct(points: Sequence[Point], tallest: float) -> list[Point]:
    """Of each kind, the first of the points that would cover each other."""
    kinds: defaultdict[str, dict[tuple[int, int], Point]] = defaultdict(dict)
    for point in points:
        scale = (_FLAG_SPOTS if point.kind in _FLAGS else _MEMBER_SPOTS) / math.log(tallest)
        spot = int(math.log(point.degree) * scale), int(math.log1p(point.triangles) * scale)
        kinds[point.kind].setdefault(spot, point)
    return [point for spots in kinds.values() for point in islice(spots.values(), MOST_MARKERS)]


def _add_markers(figure: go.Figure, run: Run, kind: str, points: list[Point]) -> None:
    if not points:
        return
    look, labels = LOOKS[kind], run.labels(point.name for point in points)
    figure.add_scatter(
        x=[point.degree for point in points],
        y=[point.triangles + 1 for point in points],
        customdata=[[point.id, round(point.triangles, 1)] for point in points],
        text=[hover(point.name, labels[point.name]) for point in points],
        mode="markers",
        name=look.label,
        marker={
            "size": 10 if kind in _FLAGS else 7,
            "symbol": look.symbol,
            "color": look.colour,
            "opacity": 0.85,
        },
        hovertemplate=(
            f"%{{text}}<br>{look.label}<br>%{{x:,}} neighbours, %{{customdata[1]:,}}"
            " triangles<extra></extra>"
        ),
        **_KEEP_OPAQUE,
    )


def _add_lines(figure: go.Figure, run: Run, sensitivity: float, largest: int) -> None:
    degrees = np.geomspace(2, largest, 120)
    line = {"x": degrees, "mode": "lines", "hoverinfo": "skip"}
    if norm := run.summary.norm:
        low, high = (
            norm.triangles_at(degrees, side * threshold(sensitivity)).clip(0, pairs(degrees)) + 1
            for side in (-1, 1)
        )
        outline = {"x": np.append(degrees, degrees[::-1]), "y": np.append(low, high[::-1])}
        figure.add_scatter(
            **line | outline,
            name="Normal band",
            line={"width": 0},
            fill="toself",
            fillcolor=tint(ACCENT, 0.13),
        )
    dotted = {"color": LOOKS["ordinary"].colour, "dash": "dot", "width": 1.5}
    figure.add_scatter(**line, y=pairs(degrees) + 1, name="Clique: d(d−1)/2", line=dotted)
    if law := run.summary.fit:
        name = f"Power law, exponent {law.exponent:.2f}"
        figure.add_scatter(
            **line,
            y=law.triangles(degrees) + 1,
            name=name,
            line={"color": ACCENT, "width": 2},
            zorder=0,
        )
