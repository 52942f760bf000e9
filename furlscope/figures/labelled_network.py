"""A few dozen nodes as a network with names, arrows, amounts, roles and verdicts."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
import plotly.graph_objects as go

from analysis.reading.report import in_one_unit
from analysis.store.labels import Label
from analysis.store.run import Run
from furl.graph.rows import Rows
from furl.runtime.jit import Array
from furl.wording import counted
from furlscope.figures.network_layout import Curves, Sides, arrange
from furlscope.figures.network_links import add_links, link_key
from furlscope.figures.style import (
    OTHER_NODES,
    blank_figure,
    escape_for_plotly,
    fitted,
    hover_text,
    in_page_ink,
    look_of,
    name_with_label,
    text_pixels,
)
from furlscope.figures.subgraph import (
    Links,
    NetworkNode,
    links_of_graph,
    links_of_records,
    strongest_part,
)

__all__ = ["LabelledNetwork", "NetworkNode", "labelled_network"]

# The width that the layout assumes. In another, the links stretch and the names keep their room.
_NOMINAL_WIDTH = 660
_LEGEND_PIXELS = 30
_MIN_ROW_PIXELS = 16  # a line of text
_MAX_SIDE_LENGTH = 40  # however tall the figure
_MAX_NAME_PIXELS = 150
_NAME_FONT_SIZE = 12
_MAX_MARKER_PIXELS = 15
_OUTLINE_GAP_PIXELS = 8  # how much wider than its marker an outline is

_ROLE_SYMBOLS = {
    "core": "circle",
    "member": "circle",
    "periphery": "square",
    "shared": "diamond",
    "accuser": "x",
    "nearby": "pentagon",
    "partner": "hexagon2",
    "known": "x",
    "lead": "diamond",
    "shared neighbour": "square",
    "on a path": "circle",
}
# For any other role. Stars and upward triangles are left to the flags.
_SPARE_SYMBOLS = ("circle", "square", "diamond", "cross", "triangle-down", "hourglass", "bowtie")


class _VerdictMark(NamedTuple):
    glyph: str
    outline_width: float
    outline: str  # in words


_VERDICT_MARKS = {
    "suspicious": _VerdictMark("⚑", 2.5, "a thick ring"),
    "benign": _VerdictMark("✓", 1, "a thin ring"),
}


@dataclass
class LabelledNetwork:
    """A drawing, and plain text with the key to its marks and what it leaves out."""

    figure: go.Figure
    caption: str


def labelled_network(
    run: Run,
    nodes: Sequence[NetworkNode],
    rows: Rows | None,
    *,
    colour: str,
    two_sided: bool,
    height: int,
) -> LabelledNetwork:
    """Draw some nodes and the records among them, or the strongest part if they are too many.

    With no ``rows``, the links are the run's edges, and have no direction. ``colour`` is for the
    main nodes and the links among them. A node's ``customdata`` is its place in ``nodes``.
    """
    ids = np.array([node.id for node in nodes], np.int64)
    if rows is None or run.kept_records is None:
        all_links = links_of_graph(run, ids)
    else:
        all_links = links_of_records(ids, rows, in_one_unit(run.summary.inputs))
    inner_height = height - _LEGEND_PIXELS
    side_length = int(np.clip(inner_height // _MIN_ROW_PIXELS, 1, _MAX_SIDE_LENGTH))
    places = strongest_part(nodes, all_links, side_length=side_length, two_sided=two_sided)
    drawn = [nodes[place] for place in places]
    links = all_links.among(places, len(nodes))
    sides = arrange(drawn, links, side_length=side_length, two_sided=two_sided)

    labels = run.labels(node.name for node in drawn)
    row_pixels = np.full(len(drawn), float(inner_height))
    for side in (sides.left, sides.right):
        row_pixels[side] = inner_height / max(len(side), 1)
    names = [
        _name_lines(node, labels[node.name], pixels)
        for node, pixels in zip(drawn, row_pixels, strict=True)
    ]
    left_margin, right_margin = (
        _margin_for([line for place in side for line in names[place]])
        for side in (sides.left, sides.right)
    )
    inner_width = _NOMINAL_WIDTH - left_margin - right_margin
    positions = sides.positions(inner_width, inner_height)
    axis = {"visible": False, "fixedrange": True}
    figure = blank_figure(
        height,
        xaxis=axis | {"range": [-inner_width / 2, inner_width / 2]},
        yaxis=axis | {"range": [-inner_height / 2, inner_height / 2]},
        margin={"l": left_margin, "r": right_margin, "t": _LEGEND_PIXELS, "b": 0, "pad": 0},
        showlegend=True,
    )
    # A legend that starts left of the axes may be wider than they are before it wraps.
    figure.update_layout(legend={"x": -0.05, "itemclick": False, "itemdoubleclick": False})
    curves = Curves.of(links, positions, sides.hub)
    titled = [node._replace(name=name_with_label(node.name, labels[node.name])) for node in drawn]
    add_links(figure, titled, links, curves, colour=colour, hub=sides.hub)
    sizes = np.minimum(0.6 * row_pixels, _MAX_MARKER_PIXELS)
    _add_outlines(figure, drawn, positions, sizes)
    _add_names(figure, drawn, names, sides, positions, sizes)
    hovers = [_node_hover(node, labels[node.name]) for node in drawn]
    _add_markers(figure, drawn, places, positions, sizes, hovers=hovers, colour=colour)

    sentences = [
        *_left_out(nodes, drawn, all_links, links),
        *_not_drawable(rows),
        *link_key(drawn, links),
        *_verdict_key(drawn),
    ]
    return LabelledNetwork(figure, " ".join(sentences))


def _name_lines(node: NetworkNode, label: Label, row_pixels: float) -> list[str]:
    """Fit a node's verdict mark, label and name into one line, or two if its row has room."""
    text = name_with_label(node.name, label)
    if node.verdict:
        text = f"{_VERDICT_MARKS[node.verdict].glyph} {text}"
    if text_pixels(text, _NAME_FONT_SIZE) <= _MAX_NAME_PIXELS or row_pixels < 2 * _MIN_ROW_PIXELS:
        lines = [text]
    elif label.text:
        lines = [text.removesuffix(node.name), node.name]
    else:
        middle = len(text) // 2
        space = text.find(" ", middle - 3, middle + 4)
        cut = space if space > 0 else middle
        lines = [text[:cut], text[cut:].lstrip()]
    return [fitted(line, _MAX_NAME_PIXELS, _NAME_FONT_SIZE) for line in lines]


def _margin_for(lines: list[str]) -> int:
    """Compute the pixels that a side needs for its markers and names."""
    widest = max((text_pixels(line, _NAME_FONT_SIZE) for line in lines), default=0)
    return math.ceil(widest) + _MAX_MARKER_PIXELS + 2 * _OUTLINE_GAP_PIXELS


def _node_hover(node: NetworkNode, label: Label) -> str:
    standing = ", ".join(part for part in (node.role, node.verdict) if part)
    return f"{hover_text(node.name, label)}<br>{escape_for_plotly(standing.capitalize())}"


def _add_outlines(
    figure: go.Figure, nodes: Sequence[NetworkNode], positions: Array, sizes: Array
) -> None:
    for verdict, mark in _VERDICT_MARKS.items():
        judged = [index for index, node in enumerate(nodes) if node.verdict == verdict]
        if judged:
            figure.add_scatter(
                **_points(positions[judged]),
                name=verdict,
                mode="markers",
                marker={
                    "size": (sizes[judged] + _OUTLINE_GAP_PIXELS - mark.outline_width).tolist(),
                    "color": "rgba(0,0,0,0)",
                    "opacity": 1,
                    "line": {"color": look_of("ordinary").colour, "width": mark.outline_width},
                },
                hoverinfo="skip",
                showlegend=False,
            )


def _add_names(
    figure: go.Figure,
    nodes: Sequence[NetworkNode],
    names: list[list[str]],
    sides: Sides,
    positions: Array,
    sizes: Array,
) -> None:
    """Write each name on the outer side of its node, and a hub's above it."""
    texts = []
    for index, (node, lines) in enumerate(zip(nodes, names, strict=True)):
        halo = index == sides.hub
        text = "<br>".join(in_page_ink(escape_for_plotly(line), halo=halo) for line in lines)
        texts.append(f"<b>{text}</b>" if node.verdict == "suspicious" else text)
    anchors = dict.fromkeys(sides.left, "middle left") | dict.fromkeys(sides.right, "middle right")
    figure.add_scatter(
        **_points(positions),
        name="names",
        mode="markers+text",
        text=texts,
        textposition=[anchors.get(index, "top center") for index in range(len(nodes))],
        textfont={"size": _NAME_FONT_SIZE},
        # Plotly keeps text clear of its marker, so an unseen one leaves room for an outline.
        marker={"size": (sizes + _OUTLINE_GAP_PIXELS).tolist(), "color": "rgba(0,0,0,0)"},
        marker_line_width=0,
        hoverinfo="skip",
        showlegend=False,
    )


def _add_markers(
    figure: go.Figure,
    nodes: Sequence[NetworkNode],
    places: Array,
    positions: Array,
    sizes: Array,
    *,
    hovers: list[str],
    colour: str,
) -> None:
    """Draw the nodes, with a trace and an entry in the legend for each role."""
    by_role: dict[tuple[bool, str], list[int]] = {}
    for index, node in enumerate(nodes):
        by_role.setdefault((not node.is_main, node.role), []).append(index)
    symbols = _role_symbols([role for _, role in sorted(by_role)])
    for (is_other, role), members in sorted(by_role.items()):
        label = f"other {role}" if is_other and (False, role) in by_role else role
        figure.add_scatter(
            **_points(positions[members]),
            name=escape_for_plotly(label.capitalize()),
            mode="markers",
            marker={
                "symbol": symbols[role],
                "size": sizes[members].tolist(),
                "color": OTHER_NODES if is_other else colour,
                "opacity": 1,
                "line": {"width": 0},
            },
            customdata=places[members, None].tolist(),
            text=[hovers[index] for index in members],
            hovertemplate="%{text}<extra></extra>",
            legendrank=1,
        )


def _role_symbols(roles: list[str]) -> dict[str, str]:
    """Give each role its usual shape or, if it has none or that is taken, a spare one."""
    usual = {_ROLE_SYMBOLS.get(role) for role in roles}
    spare = cycle(symbol for symbol in _SPARE_SYMBOLS if symbol not in usual)
    symbols: dict[str, str] = {}
    for role in dict.fromkeys(roles):
        symbol = _ROLE_SYMBOLS.get(role)
        symbols[role] = symbol if symbol and symbol not in symbols.values() else next(spare)
    return symbols


def _points(positions: Array) -> dict[str, Any]:
    """Give the options of a trace at some nodes, which may reach into the margins."""
    x, y = positions.round(1).T.tolist()
    keep_opaque = {"marker": {"opacity": 1}}  # Plotly would dim the rest after a click
    return {"x": x, "y": y, "cliponaxis": False, "unselected": keep_opaque}


def _left_out(
    nodes: Sequence[NetworkNode], drawn: Sequence[NetworkNode], all_links: Links, links: Links
) -> list[str]:
    """Say how much of the whole is drawn, unless all of it is."""
    if len(drawn) == len(nodes):
        return []
    totals, shown = (Counter(node.role for node in part) for part in (nodes, drawn))
    by_role = ""
    if len(totals) > 1:
        shares = (f"{role}: {shown[role]:,} of {total:,}" for role, total in totals.items())
        by_role = f" ({'; '.join(shares)})"
    nodes_shown = f"{len(drawn):,} of {counted(len(nodes), 'node')}{by_role}"
    links_shown = f"{len(links):,} of {counted(len(all_links), 'link')}"
    return [f"This is the strongest part: {nodes_shown} and {links_shown}."]


def _not_drawable(rows: Rows | None) -> list[str]:
    loops = 0 if rows is None else int((rows.ends[:, 0] == rows.ends[:, 1]).sum())
    return [f"It leaves out {counted(loops, 'record')} from a node to itself."] if loops else []


def _verdict_key(nodes: Sequence[NetworkNode]) -> list[str]:
    verdicts = {node.verdict for node in nodes}
    return [
        f"{verdict.capitalize()} nodes have {mark.glyph} and {mark.outline}."
        for verdict, mark in _VERDICT_MARKS.items()
        if verdict in verdicts
    ]
