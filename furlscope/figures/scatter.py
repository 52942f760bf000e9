"""Degree against triangles, on log axes."""

import json
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import plotly.graph_objects as go
import pyarrow as pa
from scipy.spatial import KDTree

from analysis.estimates.norm import wedge_count
from analysis.findings.finding import Finding
from analysis.findings.options import score_threshold
from analysis.store.run import Run
from furl.runtime.arrays import to_numpy
from furl.runtime.jit import Array
from furlscope.figures.style import ACCENT, blank_figure, count_axis, hover_text, look_of, tint

# The looks of a finding's members, which are drawn smaller, and give way to a node's own marker.
_MEMBER_LOOKS = "episode", "core", "accuser", "periphery"
_PLOT_PIXELS = 420, 170  # the least area inside the axes, in a window 1,280 wide
# Plotly gives the pointer to the smallest point under it. So that a marker gets it at its centre,
# no other marker is this near, and no grey dot that is this near responds.
_MARKER_GAP_PIXELS, _DOT_GAP_PIXELS = 6.5, 9
_KEEP_OPAQUE = {"selected": {"marker": {"opacity": 1}}, "unselected": {"marker": {"opacity": 0.85}}}


class Point(NamedTuple):
    """A node to mark. ``kind`` is a key for ``look_of``."""

    id: int
    name: str
    kind: str
    degree: int
    triangles: float
    more: int = 0  # the marked nodes that it covers


class _Axes(NamedTuple):
    """The ranges of the two axes, as powers of ten."""

    x: tuple[float, float]
    y: tuple[float, float]
    max_triangles: float

    @classmethod
    def around(cls, cloud: pa.Table, marked_triangles: Array) -> "_Axes":
        top = float(max(to_numpy(cloud["triangles"]).max(), marked_triangles.max(initial=10)))
        right = math.log10(to_numpy(cloud["degree"]).max())
        return cls((-0.05, right + 0.1), (-0.15, math.log10(top) + 0.3), top)

    def pixels(self, degree: Array, triangles: Array) -> Array:
        """Give a row of x and y for each of some nodes."""
        logs = np.log10(np.column_stack([degree, triangles + 1]).clip(1))
        return logs * _PLOT_PIXELS / np.ptp([self.x, self.y], axis=1)


def points_of(run: Run, ids: Sequence[int], kind: str, counts: str) -> list[Point]:
    """Make points for some ids. ``counts`` names the per-node column that gives their heights."""
    rows = run.graph.rows(ids, ["node", "degree", counts]).to_pylist()
    return [
        Point(id=node, name=row["node"], kind=kind, degree=row["degree"], triangles=row[counts])
        for node, row in zip(ids, rows, strict=True)
    ]


def finding_points(run: Run, sensitivity: float, counts: str) -> list[Point]:
    """Make points for the flags, at their exact counts, and for the other members of groups."""
    marks = run.catalogue(sensitivity).columns
    degree, triangles = marks["mark degree"], marks[f"mark {counts}"]
    names = marks["mark name"].tobytes().splitlines()
    axes = _Axes.around(run.graph.scatter_points(counts), triangles)
    return [
        Point(
            id=int(marks["mark id"][place]),
            name=json.loads(names[place]),
            kind=str(marks["looks"][marks["mark look"][place]]),
            degree=int(degree[place]),
            triangles=float(triangles[place]),
            more=count - 1,
        )
        for place, count in _thinned(axes.pixels(degree, triangles), np.ones(len(degree))).items()
    ]


def as_confirmed(point: Point, flag: Finding, counts: str) -> Point:
    """Move a flagged node's point to the triangles that its flag has, if it has them."""
    if counts == "weighted":
        return point
    return point._replace(triangles=float(flag.figures.get("triangles", point.triangles)))


def scatter_figure(
    run: Run,
    counts: str,
    sensitivity: float,
    points: Sequence[Point],
    chosen: Point | None = None,
    height: int = 470,
    *,
    only_points_respond: bool = False,
) -> go.Figure:
    """Plot all nodes as merged points, the power law, the normal band, and ``points`` on top.

    A point's ``customdata`` starts with the id of the node that a click on it opens. Merged points
    ignore the pointer near a marker and, with ``only_points_respond``, everywhere.
    """
    cloud = run.graph.scatter_points(counts)
    degree, triangles = to_numpy(cloud["degree"]), to_numpy(cloud["triangles"])
    points = sorted(points, key=lambda point: _precedence(point.kind))
    marked = np.array([(one.degree, one.triangles, one.more + 1) for one in points]).reshape(-1, 3)
    axes = _Axes.around(cloud, marked[:, 1])
    pixels = axes.pixels(marked[:, 0], marked[:, 1])
    kept = _thinned(pixels, marked[:, 2])
    points = [points[place]._replace(more=count - 1) for place, count in kept.items()]
    title = "Weighted triangles" if counts == "weighted" else "Triangles"
    figure = blank_figure(
        height,
        xaxis={
            "title": "Neighbours (degree)",
            "type": "log",
            **({"dtick": 1} if degree.max() > 60 else {"tickvals": [1, 2, 5, 10, 20, 50]}),
            "automargin": True,
            "range": axes.x,
        },
        yaxis=count_axis(title, axes.max_triangles) | {"range": axes.y},
        uirevision=f"{run.path.name} {counts}",
    )
    if counts != "weighted" and degree.max() > 2:
        _add_reference_lines(figure, run, sensitivity, int(degree.max()))
    gaps, _ = KDTree(pixels[list(kept)]).query(axes.pixels(degree, triangles))
    _add_dots(figure, cloud, (gaps > _DOT_GAP_PIXELS) & (not only_points_respond))
    for kind in reversed(dict.fromkeys(point.kind for point in points)):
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


def _precedence(kind: str) -> int:
    """Rank a look. A lead is there to be clicked, so it is never hidden under a known node."""
    return _MEMBER_LOOKS.index(kind) + 1 if kind in _MEMBER_LOOKS else -(kind == "lead")


def _thinned(pixels: Array, weights: Array) -> dict[int, int]:
    """Keep each point that no earlier kept one is too near to. Sum the weights that each covers."""
    tree, is_free = KDTree(pixels), np.ones(len(pixels), np.bool_)
    kept = {}
    while is_free.any():
        place = int(is_free.argmax())
        near = np.array(tree.query_ball_point(pixels[place], _MARKER_GAP_PIXELS))
        kept[place] = int(weights[near[is_free[near]]].sum())
        is_free[near] = False
    return kept


def _add_dots(figure: go.Figure, cloud: pa.Table, responds: Array) -> None:
    """Draw the merged points in two traces, since only a whole trace can ignore the pointer."""
    ids, degree, triangles, nodes = (
        to_numpy(cloud[name]) for name in ("id", "degree", "triangles", "nodes")
    )
    grey = look_of("ordinary").colour
    hover = {
        "customdata": np.column_stack([ids, nodes, triangles])[responds].round(1).tolist(),
        "hovertemplate": (
            "%{customdata[1]:,} node(s) with about %{x:,} neighbours<br>and %{customdata[2]:,}"
            " triangles<extra></extra>"
        ),
    }
    for part, options in ((responds, hover), (~responds, {"hoverinfo": "skip"})):
        if part.any():
            figure.add_scatter(
                x=degree[part].astype(np.float32),
                y=triangles[part] + 1,
                mode="markers",
                name="Nodes",
                legendgroup="Nodes",
                showlegend=part is responds or not responds.any(),
                marker={
                    "size": 5,
                    "color": np.log(nodes[part]).astype(np.float32),
                    "cmin": 0,
                    "cmax": math.log(max(nodes.max(), 2)),
                    "colorscale": [[0, tint(grey, 0.4)], [1, tint(grey, 1)]],
                },
                **options | _KEEP_OPAQUE,
            )


def _add_markers(figure: go.Figure, run: Run, kind: str, points: list[Point]) -> None:
    look = look_of(kind)
    labels = run.labels(point.name for point in points)
    figure.add_scatter(
        x=[point.degree for point in points],
        y=[point.triangles + 1 for point in points],
        customdata=[[point.id, round(point.triangles, 1)] for point in points],
        text=[hover_text(point.name, labels[point.name]) for point in points],
        hovertext=[f"<br>and {one.more:,} more here" if one.more else " " for one in points],
        mode="markers",
        name=look.label,
        marker={
            "size": 7 if kind in _MEMBER_LOOKS else 10,
            "symbol": look.symbol,
            "color": look.colour,
            "opacity": 0.85,
        },
        hovertemplate=(
            f"%{{text}}<br>{look.label}<br>%{{x:,}} neighbours, %{{customdata[1]:,}}"
            " triangles%{hovertext}<extra></extra>"
        ),
        **_KEEP_OPAQUE,
    )


def _add_reference_lines(figure: go.Figure, run: Run, sensitivity: float, max_degree: int) -> None:
    """Draw the band of scores that are not flagged, the clique bound and the power law."""
    degrees = np.geomspace(2, max_degree, 120)
    line = {"x": degrees, "mode": "lines", "hoverinfo": "skip"}
    if norm := run.summary.norm:
        low, high = (
            norm.triangles_at(degrees, side * score_threshold(sensitivity)).clip(
                0, wedge_count(degrees)
            )
            + 1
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
    dotted = {"color": look_of("ordinary").colour, "dash": "dot", "width": 1.5}
    figure.add_scatter(**line, y=wedge_count(degrees) + 1, name="Clique: d(d−1)/2", line=dotted)
    if law := run.summary.fit:
        name = f"Power law, exponent {law.exponent:.2f}"
        figure.add_scatter(
            **line,
            y=law.triangles(degrees) + 1,
            name=name,
            line={"color": ACCENT, "width": 2},
            zorder=0,
        )
