"""Adjacency matrices as pictures. Large ones are binned, never sampled: every edge is in them."""

import base64
import html
import io
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import plotly.graph_objects as go
from PIL import Image

from analysis.findings.finding import Finding, unpack_links
from analysis.findings.kinds import Picture
from analysis.store.run import Run
from furl.graph.egonet import Egonet
from furl.graph.rows import NO_TIME, Rows, Span
from furl.runtime.jit import Array
from furl.wording import and_more
from furlscope.figures.style import (
    FAINT,
    NEGATIVE,
    OTHER_NODES,
    RECEIVED,
    SENT,
    blank_figure,
    escape_for_plotly,
    fitted,
    in_page_ink,
    look_of,
    name_with_label,
    rgb_channels,
    text_pixels,
    tint,
)

# Cells along a side: about one to two pixels each on a screen.
_MAX_CELLS = 240
_MAX_OUTLINED_COMPONENTS = 12
_MIN_PIXELS_WITH_GAPS = 10  # of the figure's height for each cell; smaller ones are drawn joined
# A cell with a single edge must stay visible beside full ones.
_MIN_OPACITY = 0.25
_THUMBNAIL_PIXELS = 360
# A name is written if its row is as tall as the smallest font that can be read.
_MIN_FONT_SIZE, _MAX_FONT_SIZE = 9, 11
_MAX_NAME_SHARE = 0.27  # of the figure's height, for the length of a name
_PADDING_PIXELS = 22  # the margins, and the gap between names and cells
_BLOCK_LABEL_PIXELS = 14
_MAX_ITEM_NAMES = 30  # over the columns of a biadjacency matrix, which may fill any width
_ITEM_NAME_PIXELS = 170
# A heatmap has one colour scale. Each colour gets a stretch of it: 0 to 100%, and a gap.
_SCALE_PER_COLOUR = 101


@dataclass(frozen=True)
class Spyplot:
    """An adjacency matrix, binned for drawing.

    ``density`` is the share of linked pairs in each cell, and is below 0 where most records are
    negative. A row or column covers up to ``step`` nodes: node ``ids[i]`` is in number
    ``cells[i]``.

    ``labels`` name the rows, and the columns too unless ``columns`` does. ``blocks`` are the
    squares on the diagonal to outline: a start, a stop and a label that may be empty. ``kind`` is a
    key for ``look_of``. Its colour is for the links among the first ``main_cells`` rows or, if
    that is None, for all.
    """

    density: Array
    labels: list[str]
    step: int
    blocks: list[tuple[float, float, str]]
    kind: str
    ids: Array
    cells: Array
    columns: list[str] | None = None
    main_cells: int | None = None
    is_directed: bool = False

    @property
    def binning(self) -> str:
        """A caption that says how the matrix was binned; empty if it was not."""
        if self.step == 1:
            return ""
        return (
            f"Each cell covers up to {self.step:,} × {self.step:,} pairs; bolder means more are"
            " linked."
        )


def egonet_spyplot(run: Run, egonet: Egonet, kind: str) -> Spyplot:
    """Make an egonet's matrix: the node, then its neighbours with their components outlined."""
    step = math.ceil(egonet.degree / _MAX_CELLS)
    cells = np.append(0, 1 + np.arange(egonet.degree) // step)
    bounds = 1 + np.cumsum([0, *egonet.component_sizes]) / step
    sizes = egonet.component_sizes[:_MAX_OUTLINED_COMPONENTS]
    blocks = [
        (bounds[i], bounds[i + 1], "")
        for i, size in enumerate(sizes)
        if step < size < egonet.degree
    ]
    cell_of = cells[1:].astype(np.int32)  # a hub has millions of links
    rows = np.repeat(cell_of, np.diff(egonet.links.indptr))
    links = _count_by_cell(rows, cell_of[egonet.links.indices], int(cells[-1]) + 1)
    links[0] = links[:, 0] = np.bincount(cell_of, minlength=1)  # the node's own
    return Spyplot(
        density=_density(links, cells),
        labels=_cell_labels(run, [egonet.node, *egonet.neighbours], cells),
        step=step,
        blocks=blocks,
        kind=kind,
        ids=egonet.ids,
        cells=cells,
    )


def finding_spyplot(run: Run, finding: Finding) -> Spyplot:
    """Make the picture that a finding's kind asks for."""
    if finding.kind.picture is Picture.EGONET:
        return egonet_spyplot(run, run.egonet(finding.name), finding.kind.name)
    if finding.kind.picture is Picture.BIADJACENCY:
        return _biadjacency_spyplot(run, finding)
    if finding.span and run.kept_records:
        matrix = _members_spyplot(run, finding)
        rows = run.rows_touching(matrix.ids.tolist(), ends=2)
        assert rows is not None
        times = rows.window_times(finding.span.unit)
        return _undirected_spyplot(matrix, rows.take(_is_during(times, finding.span)))
    return _members_spyplot(run, finding)


def _biadjacency_spyplot(run: Run, finding: Finding) -> Spyplot:
    """Draw the main nodes by the others, each of those with its number of outside users."""
    links = unpack_links(finding)
    row_cells, column_cells = (
        np.arange(size) // math.ceil(size / _MAX_CELLS) for size in links.shape
    )
    sums = np.zeros((row_cells[-1] + 1, column_cells[-1] + 1))
    np.add.at(sums, (row_cells[:, None], column_cells), links)
    columns = _cell_labels(run, finding.others, column_cells)
    if len(column_cells) <= _MAX_CELLS:
        outsiders = finding.figures["outsiders"]
        columns = [f"(+{count:,}) {label}" for label, count in zip(columns, outsiders, strict=True)]
    return Spyplot(
        density=sums / np.outer(np.bincount(row_cells), np.bincount(column_cells)),
        labels=_cell_labels(run, finding.nodes, row_cells),
        step=math.ceil(max(links.shape) / _MAX_CELLS),
        blocks=[],
        kind=finding.kind.name,
        ids=np.array(finding.main_ids),
        cells=row_cells,
        columns=columns,
    )


def episode_spyplots(run: Run, finding: Finding) -> dict[str, Spyplot]:
    """Make an episode's matrices before, during and after it; with no records, just one."""
    matrix = _members_spyplot(run, finding)
    rows = run.rows_touching(matrix.ids.tolist(), ends=2)
    if rows is None or finding.span is None:
        return {"Ever": matrix}
    span = finding.span
    times = rows.window_times(span.unit)
    masks = {
        "Before": (times < span.start) & (times != NO_TIME),
        "During": _is_during(times, span),
        "After": times > span.end,
    }
    return {label: _undirected_spyplot(matrix, rows.take(mask)) for label, mask in masks.items()}


def _is_during(times: Array, span: Span) -> Array:
    return (times >= span.start) & (times <= span.end)


def _undirected_spyplot(matrix: Spyplot, rows: Rows) -> Spyplot:
    """Refill a matrix from some records, each marked in both directions."""
    ends = np.concatenate([rows.ends, rows.ends[:, ::-1]])
    both_ways = directed_spyplot(matrix, Rows(number=np.arange(len(ends)), ends=ends))
    return replace(both_ways, is_directed=False)


def _members_spyplot(run: Run, finding: Finding) -> Spyplot:
    """Make the matrix of a finding's main nodes, then its others.

    A small core is binned less, so that it stays visible beside a large periphery.
    """
    core, others = finding.main_ids, run.counterparts(finding)
    members = np.array(core + others)
    step = math.ceil(len(members) / _MAX_CELLS)
    core_step = min(step, math.ceil(len(core) / (_MAX_CELLS // 4)))
    cells = np.arange(len(core)) // core_step
    core_cells = int(cells[-1]) + 1
    cells = np.append(cells, core_cells + np.arange(len(others)) // step)
    side = int(cells[-1]) + 1
    links = np.zeros((side, side))
    order = np.argsort(members)
    order = order[~np.isin(members[order], list(run.detection.former))]  # these have no lists
    for rows, columns in run.graph.adjacency.edges_between(members[order], members[order]):
        links += _count_by_cell(cells[order][rows], cells[order][columns], side)
    main_label, other_label = "Members", "Partners"
    if finding.others:
        main_label, other_label = finding.main_role.label, finding.other_role.label
        if others != finding.other_ids:  # partners too, whom its reason does not count
            other_label = "Others"
    # A few nodes leave no room for a label.
    blocks = [
        (0.0, float(core_cells), f"{main_label} ({len(core):,})" if finding.is_collective else "")
    ]
    if others:
        blocks.append((core_cells, side, f"{other_label} ({len(others):,})"))
    names = list(finding.members) if others == finding.other_ids else run.graph.names(members)
    return Spyplot(
        density=_density(links, cells),
        labels=_cell_labels(run, names, cells),
        step=step,
        blocks=blocks,
        kind=finding.kind.name,
        ids=members,
        cells=cells,
        main_cells=core_cells if finding.is_collective else None,
    )


def directed_spyplot(matrix: Spyplot, rows: Rows) -> Spyplot:
    """Refill a matrix from some records, with a mark where the row has sent to the column."""
    order = np.argsort(matrix.ids)
    rows = rows.take(rows.ends[:, 0] != rows.ends[:, 1])
    places = order[np.searchsorted(matrix.ids[order], rows.ends)]
    side = len(matrix.labels)
    cells = matrix.cells[places]
    pairs = matrix.cells[np.unique(places, axis=0)]
    density = _density(_count_by_cell(pairs[:, 0], pairs[:, 1], side), matrix.cells)
    if rows.value is not None:
        signs = np.bincount(
            cells[:, 0] * side + cells[:, 1], np.sign(np.nan_to_num(rows.value)), side**2
        )
        density = np.where(signs.reshape(side, side) < 0, -density, density)
    return replace(matrix, density=density, is_directed=True)


def spyplot_figure(matrix: Spyplot, height: int, width: int = 0) -> go.Figure:
    """Draw an interactive spyplot, with names on the axes where they fit, and all on hover."""
    axis = {
        "type": "category",
        "showgrid": False,
        "showline": True,
        "mirror": True,
        "linecolor": FAINT,
        "constrain": "domain",
        "automargin": True,
        "tickmode": "array",
        "ticks": "",
        "ticklabelstandoff": 3,
    }
    columns = matrix.columns or matrix.labels
    if matrix.columns:
        x_options = _thinned_ticks(columns, max_ticks=_MAX_ITEM_NAMES) | {"tickangle": -60}
        y_options = _thinned_ticks(matrix.labels, max_ticks=height // 18)
    else:
        ticks = _fitting_ticks(matrix, height, width or height)
        x_options = ticks | {"tickangle": -90}
        y_options = ticks | {"scaleanchor": "x"}
    far_margin = 8 + _BLOCK_LABEL_PIXELS if any(label for _, _, label in matrix.blocks) else 8
    figure = blank_figure(
        height,
        margin={"l": 8, "t": 8, "r": far_margin, "b": far_margin, "pad": 0},
        xaxis=axis | {"range": [-0.5, len(columns) - 0.5], "side": "top", **x_options},
        yaxis=axis | {"range": [len(matrix.labels) - 0.5, -0.5], **y_options},
    )
    _add_heatmap(figure, matrix, height)
    _add_blocks(figure, matrix)
    return figure


def _fitting_ticks(matrix: Spyplot, height: int, width: int) -> dict[str, Any]:
    """Name every row of a square matrix, with names as long and as large as there is room for.

    If the rows are too low for that, none is named, as a name would span several.
    """
    longest = _MAX_NAME_SHARE * height
    room = min(height, width) - _PADDING_PIXELS - _BLOCK_LABEL_PIXELS
    for font_size in range(_MAX_FONT_SIZE, _MIN_FONT_SIZE - 1, -1):
        if room / len(matrix.labels) < font_size:
            continue
        short = (fitted(html.unescape(label), longest, font_size) for label in matrix.labels)
        pixels = max(text_pixels(text, font_size) for text in short)
        if (room - pixels) / len(matrix.labels) >= font_size:
            return _ticks(matrix.labels, longest, font_size)
    return _ticks([], longest, _MAX_FONT_SIZE)


def _thinned_ticks(labels: list[str], max_ticks: int) -> dict[str, Any]:
    """Make axis ticks from evenly spaced labels."""
    return _ticks(labels[:: math.ceil(len(labels) / max_ticks)], _ITEM_NAME_PIXELS, _MAX_FONT_SIZE)


def _ticks(labels: list[str], pixels: float, font_size: int) -> dict[str, Any]:
    """Make a tick for each label, leaving out the middle of one that is longer than ``pixels``."""
    short = (fitted(html.unescape(label).rstrip(), pixels, font_size) for label in labels)
    return {
        "tickvals": labels,
        "ticktext": [in_page_ink(escape_for_plotly(text)) for text in short],
        "tickfont": {"size": font_size},
    }


def _add_blocks(figure: go.Figure, matrix: Spyplot) -> None:
    """Outline the blocks, and label them below and on the right, clear of the names."""
    edge = len(matrix.labels) - 0.5
    for start, stop, label in matrix.blocks:
        figure.add_shape(
            type="rect",
            x0=start - 0.5,
            x1=stop - 0.5,
            y0=start - 0.5,
            y1=stop - 0.5,
            line={"color": look_of("ordinary").colour, "width": 1},
        )
        if label:
            middle = (start + stop) / 2 - 0.5
            text = {"text": label, "showarrow": False, "font": {"size": 12}}
            figure.add_annotation(x=middle, y=edge, yanchor="top", **text)
            figure.add_annotation(x=edge, y=middle, xanchor="left", textangle=90, **text)


def _cell_colours(matrix: Spyplot) -> tuple[list[str], Array]:
    """Give a palette, and each cell's index in it. The colours mean what they do in a network."""
    palette = [look_of(matrix.kind).colour, OTHER_NODES, SENT, RECEIVED, NEGATIVE]
    indices = np.zeros(matrix.density.shape, np.int16)
    if matrix.main_cells is not None:
        main, others = slice(matrix.main_cells), slice(matrix.main_cells, None)
        indices[others, :] = indices[:, others] = palette.index(OTHER_NODES)
        if matrix.is_directed:
            indices[main, others] = palette.index(SENT)
            indices[others, main] = palette.index(RECEIVED)
    indices[matrix.density < 0] = palette.index(NEGATIVE)
    return palette, indices


def _add_heatmap(figure: go.Figure, matrix: Spyplot, height: int) -> None:
    """Draw the cells as percentages, rounded up so that a single edge is not 0."""
    columns = matrix.columns or matrix.labels
    percents = np.ceil(100 * np.abs(matrix.density)).astype(np.int8)
    palette, indices = _cell_colours(matrix)
    top = _SCALE_PER_COLOUR * len(palette) - 1
    gap = 1 if height / max(matrix.density.shape) >= _MIN_PIXELS_WITH_GAPS else 0
    figure.add_heatmap(
        z=_SCALE_PER_COLOUR * indices + percents,
        customdata=percents,
        x=columns,
        y=matrix.labels,
        xgap=gap,
        ygap=gap,
        zmin=0,
        zmax=top,
        colorscale=[
            [(_SCALE_PER_COLOUR * index + percent) / top, tint(colour, opacity)]
            for index, colour in enumerate(palette)
            for percent, opacity in ((0, 0), (1, _MIN_OPACITY), (100, 1))
        ],
        showscale=False,
        hovertemplate="%{y}<br>%{x}<br>%{customdata}% linked<extra></extra>",
    )


def spyplot_image(matrix: Spyplot) -> str:
    """Render a spyplot as a PNG in a ``data:`` URL."""
    palette, indices = _cell_colours(matrix)
    density = np.abs(matrix.density)
    pixels = np.empty((*density.shape, 4), np.uint8)
    pixels[..., :3] = np.array([rgb_channels(colour) for colour in palette])[indices]
    pixels[..., 3] = np.where(density > 0, 255 * (_MIN_OPACITY + (1 - _MIN_OPACITY) * density), 0)
    cell_height, cell_width = (math.ceil(_THUMBNAIL_PIXELS / size) for size in density.shape)
    file = io.BytesIO()
    Image.fromarray(pixels.repeat(cell_height, axis=0).repeat(cell_width, axis=1)).save(file, "PNG")
    return "data:image/png;base64," + base64.b64encode(file.getvalue()).decode()


def _count_by_cell(rows: Array, columns: Array, side: int) -> Array:
    """Count the entries in each cell of a square matrix."""
    return np.bincount(rows * side + columns, minlength=side * side).reshape(side, side)


def _density(links: Array, cells: Array) -> Array:
    """Divide each cell's links by the ordered pairs of distinct nodes that it covers."""
    sizes = np.bincount(cells)
    return links / np.maximum(np.outer(sizes, sizes) - np.diag(sizes), 1)


def _cell_labels(run: Run, names: Sequence[str], cells: Array) -> list[str]:
    """Label each row by its first node.

    Plotly would merge equal labels, so a repeat gets a trailing space.
    """
    _, firsts, sizes = np.unique(cells, return_index=True, return_counts=True)
    node_labels = run.labels(names[first] for first in firsts)
    labels: dict[str, None] = {}
    for name, size in zip((names[first] for first in firsts), sizes, strict=True):
        label = and_more(escape_for_plotly(name_with_label(name, node_labels[name])), size)
        while label in labels:
            label += " "
        labels[label] = None
    return list(labels)
