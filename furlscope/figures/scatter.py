"""Degree against triangles, on log axes."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
import plotly.graph_objects as go

from analysis.estimates.norm import wedge_count
from analysis.findings.finding import Finding
from analysis.findings.kinds import GROUP
from analysis.findings.options import score_threshold
from analysis.store.run import Run
from furl.runtime.arrays import to_numpy
from furl.runtime.jit import Array
from furlscope.figures.style import ACCENT, blank_figure, count_axis, hover_text, look_of, tint

# Beyond this a browser slows down, and the weakest would be hidden anyway.
_MAX_MARKERS_PER_KIND = 1500
_FLAG_KINDS = "red", "green", "known", "lead"  # these are each of one node, and are drawn larger
# Markers in one cell of a grid would cover each other. These are its cells along the y axis.
_FLAG_GRID_CELLS = 400  # a pixel each
_MEMBER_GRID_CELLS = 120  # half a marker each
_KEEP_OPAQUE = {"selected": {"marker": {"opacity": 1}}, "unselected": {"marker": {"opacity": 0.85}}}


class Point(NamedTuple):
    """A node to mark. ``kind`` is a key for ``look_of``."""

    id: int
    name: str
    kind: str
    degree: int
    triangles: float


def points_of(run: Run, ids: Sequence[int], kind: str, counts: str) -> list[Point]:
    """Make points for some ids. ``counts`` names the per-node column that gives their heights."""
    rows = run.graph.rows(ids, ["node", "degree", counts]).to_pylist()
    return [
        Point(id=node, name=row["node"], kind=kind, degree=row["degree"], triangles=row[counts])
        for node, row in zip(ids, rows, strict=True)
    ]


def finding_points(run: Run, sensitivity: float, counts: str) -> list[Point]:
    """Make points for the unflagged members of groups, then for flags at their exact counts."""
    flags = run.flag_list(sensitivity)
    members = [node for group in run.findings(sensitivity, GROUP) for node in group.ids]
    roles = {
        node: "core" if membership.in_core else "periphery"
        for node, membership in run.detection.memberships(sensitivity, members).items()
    }
    flagged_ids = [flag.ids[0] for flag in flags]
    unflagged = roles.keys() - flagged_ids
    points = []
    for role in ("periphery", "core"):
        members = [node for node in roles if roles[node] == role and node in unflagged]
        points += points_of(run, members, role, counts)
    for flag, point in zip(flags, points_of(run, flagged_ids, "", counts), strict=True):
        # A periphery node only looks like a clique's member, so it is not drawn as one.
        in_periphery = "group" in flag.figures and roles[point.id] == "periphery"
        kind = "periphery" if in_periphery else flag.kind.name
        points.append(as_confirmed(point._replace(kind=kind), flag, counts))
    return _without_overlaps(
        points, _max_triangles(to_numpy(run.graph.scatter_points(counts)["triangles"]), points)
    )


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

    A point's ``customdata`` starts with the id of the node that a click on it opens. With
    ``only_points_respond`` the merged ones ignore the pointer, which they would take from a marker.
    """
    cloud = run.graph.scatter_points(counts)
    degree, triangles, nodes_per_point = (
        to_numpy(cloud[name]) for name in ("degree", "triangles", "nodes")
    )
    max_triangles = _max_triangles(triangles, points)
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
        yaxis=count_axis(title, max_triangles) | {"range": [-0.15, np.log10(max_triangles) + 0.3]},
        uirevision=f"{run.path.name} {counts}",
    )
    if counts != "weighted" and degree.max() > 2:
        _add_reference_lines(figure, run, sensitivity, int(degree.max()))
    grey = look_of("ordinary").colour
    figure.add_scatter(
        x=degree.astype(np.float32),
        y=triangles + 1,
        customdata=np.column_stack([to_numpy(cloud["id"]), nodes_per_point, triangles])
        .round(1)
        .tolist(),
        mode="markers",
        name="Nodes",
        marker={
            "size": 5,
            "color": np.log(nodes_per_point).astype(np.float32),
            "cmin": 0,
            "colorscale": [[0, tint(grey, 0.4)], [1, tint(grey, 1)]],
        },
        hovertemplate=(
            "%{customdata[1]:,} node(s) with about %{x:,} neighbours<br>and %{customdata[2]:,}"
            " triangles<extra></extra>"
        ),
        **_KEEP_OPAQUE,
    )
    if only_points_respond:
        figure.data[-1].update(hoverinfo="skip", hovertemplate=None)
    points = _without_overlaps(points, max_triangles)
    for kind in ("periphery", "core", "green", "red", "episode", "lead", "known"):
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


def _max_triangles(triangles: Array, points: Sequence[Point]) -> float:
    """Find the top of the y axis, which is at least 10."""
    return float(max(triangles.max(), *(point.triangles for point in points), 10))


def _without_overlaps(points: Sequence[Point], max_triangles: float) -> list[Point]:
    """Keep only the first of the points of one kind that would cover each other."""
    cells_by_kind: defaultdict[str, dict[tuple[int, int], Point]] = defaultdict(dict)
    for point in points:
        scale = (_FLAG_GRID_CELLS if point.kind in _FLAG_KINDS else _MEMBER_GRID_CELLS) / math.log(
            max_triangles
        )
        cell = int(math.log(point.degree) * scale), int(math.log1p(point.triangles) * scale)
        cells_by_kind[point.kind].setdefault(cell, point)
    return [
        point
        for cells in cells_by_kind.values()
        for point in islice(cells.values(), _MAX_MARKERS_PER_KIND)
    ]


def _add_markers(figure: go.Figure, run: Run, kind: str, points: list[Point]) -> None:
    if not points:
        return
    look = look_of(kind)
    labels = run.labels(point.name for point in points)
    figure.add_scatter(
        x=[point.degree for point in points],
        y=[point.triangles + 1 for point in points],
        customdata=[[point.id, round(point.triangles, 1)] for point in points],
        text=[hover_text(point.name, labels[point.name]) for point in points],
        mode="markers",
        name=look.label,
        marker={
            "size": 10 if kind in _FLAG_KINDS else 7,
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
