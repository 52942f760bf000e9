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

from analysis.detection.egonet import Egonet
from analysis.findings.finding import Finding, unpack_links
from analysis.findings.kinds import Picture
from analysis.store.run import Run
from furl.edges.rows import MISSING, Rows
from furl.runtime.jit import Array
from furlscope.figures.style import FAINT, LOOKS, blank_figure, channels, plain, tint, titled

# Cells along a side: about one to two pixels each on a screen.
MOST_CELLS = 240
_MOST_OUTLINES, _MOST_GAPS = 12, 60
# A cell with a single edge must stay visible beside full ones.
_FAINTEST = 0.25
_THUMBNAIL_PIXELS = 360


@dataclass(frozen=True)
class Spy:
    """``density`` has a row and a column for each run of up to ``step`` nodes.

    ``blocks`` are the stretches of cells to outline, each with a label that may be empty. Node
    ``ids[i]`` is in row and column ``cells[i]``. A density below 0 is that of negative records.
    ``columns`` has the columns' labels, if they are other nodes than the rows.
    """

    density: Array
    labels: list[str]
    step: int
    blocks: list[tuple[float, float, str]]
    kind: str
    ids: Array
    cells: Array
    columns: list[str] | None = None

    @property
    def binning(self) -> str:
        """How the picture was reduced, or nothing."""
        if self.step == 1:
            return ""
        return (
            f"Each cell covers up to {self.step:,} × {self.step:,} pairs; bolder means more are"
            " linked."
        )


def egonet_spy(run: Run, egonet: Egonet, kind: str) -> Spy:
    """The node first, then its neighbours, with their components outlined."""
    step = math.ceil(egonet.degree / MOST_CELLS)
    cells = np.append(0, 1 + np.arange(egonet.degree) // step)
    rows, columns = egonet.with_centre().nonzero()
    ends = 1 + np.cumsum([0, *egonet.component_sizes]) / step
    sizes = egonet.component_sizes[:_MOST_OUTLINES]
    blocks = [
        (ends[i], ends[i + 1], "") for i, size in enumerate(sizes) if step < size < egonet.degree
    ]
    links = _tally(cells[rows], cells[columns], cells[-1] + 1)
    return Spy(
        density=_density(links, cells),
        labels=_labels(run, [egonet.node, *egonet.neighbours], cells),
        step=step,
        blocks=blocks,
        kind=kind,
        ids=egonet.ids,
        cells=cells,
    )


def finding_spy(run: Run, finding: Finding) -> Spy:
    """Make the picture that a finding's kind asks for."""
    if finding.kind.picture is Picture.EGONET:
        return egonet_spy(run, run.egonet(finding.name), finding.kind.name)
    if finding.kind.picture is Picture.BIADJACENCY:
        return _biadjacency_spy(run, finding)
    if finding.span and run.kept_records:
        return episode_spies(run, finding)["During"]
    return _members_spy(run, finding)


def _biadjacency_spy(run: Run, finding: Finding) -> Spy:
    """Draw the main nodes by the others, each of those with its number of outside users."""
    links = unpack_links(finding)
    down, across = (np.arange(size) // math.ceil(size / MOST_CELLS) for size in links.shape)
    sums = np.zeros((down[-1] + 1, across[-1] + 1))
    np.add.at(sums, (down[:, None], across), links)
    columns = _labels(run, finding.others, across)
    if len(across) <= MOST_CELLS:
        outsiders = finding.figures["outsiders"]
        columns = [f"{label} (+{count:,})" for label, count in zip(columns, outsiders, strict=True)]
    return Spy(
        density=sums / np.outer(np.bincount(down), np.bincount(across)),
        labels=_labels(run, finding.nodes, down),
        step=math.ceil(max(links.shape) / MOST_CELLS),
        blocks=[],
        kind=finding.kind.name,
        ids=np.array(finding.main_ids),
        cells=down,
        columns=columns,
    )


def episode_spies(run: Run, finding: Finding) -> dict[str, Spy]:
    """Its nodes' links before, during and after it. With no records, those of all time."""
    spy = _members_spy(run, finding)
    rows = run.rows_touching(spy.ids.tolist(), ends=2)
    if rows is None or finding.span is None:
        return {"Ever": spy}
    times, span = rows.clock(finding.span.unit), finding.span
    parts = {
        "Before": (times < span.start) & (times != MISSING),
        "During": (times >= span.start) & (times <= span.end),
        "After": times > span.end,
    }
    both_ways = {
        label: np.concatenate([rows.ends[chosen], rows.ends[chosen, ::-1]])
        for label, chosen in parts.items()
    }
    return {
        label: directed(spy, Rows(np.arange(len(ends)), ends)) for label, ends in both_ways.items()
    }


def _members_spy(run: Run, finding: Finding) -> Spy:
    """The core, then the others. A small core is given more than its share of the cells."""
    core, others = finding.main_ids, run.counterparts(finding)
    members = np.array(core + others)
    step = math.ceil(len(members) / MOST_CELLS)
    core_step = min(step, math.ceil(len(core) / (MOST_CELLS // 4)))
    cells = np.arange(len(core)) // core_step
    split = int(cells[-1]) + 1
    cells = np.append(cells, split + np.arange(len(others)) // step)
    order, side = np.argsort(members), int(cells[-1]) + 1
    links = np.zeros((side, side))
    order = order[~np.isin(members[order], list(run.detection.former))]
    for rows, columns in run.graph.adjacency.links(members[order], members[order]):
        links += _tally(cells[order][rows], cells[order][columns], side)
    main_label, other_label = "Members", "Partners"
    if finding.others:
        main_label, other_label = finding.kind.main_role.label, finding.kind.other_role.label
    # A few nodes leave no room for a label.
    blocks = [(0.0, float(split), f"{main_label} ({len(core):,})" if finding.is_collective else "")]
    if others:
        blocks.append((split, side, f"{other_label} ({len(others):,})"))
    names = list(finding.members) if others == finding.other_ids else run.graph.names(members)
    return Spy(
        density=_density(links, cells),
        labels=_labels(run, names, cells),
        step=step,
        blocks=blocks,
        kind=finding.kind.name,
        ids=members,
        cells=cells,
    )


def directed(spy: Spy, rows: Rows) -> Spy:
    """The same nodes in the same order, with a mark where the row has sent to the column."""
    order = np.argsort(spy.ids)
    rows = rows.take(rows.ends[:, 0] != rows.ends[:, 1])
    places = order[np.searchsorted(spy.ids[order], rows.ends)]
    side, cells = len(spy.labels), spy.cells[places]
    pairs = spy.cells[np.unique(places, axis=0)]
    density = _density(_tally(pairs[:, 0], pairs[:, 1], side), spy.cells)
    if rows.value is not None:
        signs = np.bincount(
            cells[:, 0] * side + cells[:, 1], np.sign(np.nan_to_num(rows.value)), side**2
        )
        density = np.where(signs.reshape(side, side) < 0, -density, density)
    return replace(spy, density=density, kind="group" if density.min() < 0 else spy.kind)


def spy_figure(spy: Spy, height: int) -> go.Figure:
    """An interactive spyplot with names on hover."""
    axis = {
        "type": "category",
        "showgrid": False,
        "showline": True,
        "mirror": True,
        "linecolor": FAINT,
        "constrain": "domain",
        "automargin": True,
        "tickmode": "array",
        "tickvals": [
            spy.labels[int((start + stop) / 2)] for start, stop, label in spy.blocks if label
        ],
        "ticktext": [label for _, _, label in spy.blocks if label],
    }
    columns = spy.columns or spy.labels
    across: dict[str, Any] = {"tickangle": 0}
    down: dict[str, Any] = {"scaleanchor": "x", "tickangle": -90}
    if spy.columns:
        across, down = (
            _named_ticks(columns, 30) | {"tickangle": -40},
            _named_ticks(spy.labels, height // 18),
        )
    figure = blank_figure(
        height,
        xaxis=axis | {"range": [-0.5, len(columns) - 0.5], "side": "top", **across},
        yaxis=axis | {"range": [len(spy.labels) - 0.5, -0.5], **down},
        shapes=[
            {
                "type": "rect",
                "x0": start - 0.5,
                "x1": stop - 0.5,
                "y0": start - 0.5,
                "y1": stop - 0.5,
                "line": {"color": LOOKS["ordinary"].colour, "width": 1},
            }
            for start, stop, _ in spy.blocks
        ],
    )
    colour = LOOKS[spy.kind].colour
    against = LOOKS["periphery"].colour
    figure.add_heatmap(
        z=(np.sign(spy.density) * np.ceil(100 * np.abs(spy.density))).astype(np.int8),
        x=columns,
        xgap=int(bool(spy.columns) and len(columns) <= _MOST_GAPS),
        ygap=int(bool(spy.columns) and len(spy.labels) <= _MOST_GAPS),
        y=spy.labels,
        zmin=-100,
        zmax=100,
        colorscale=[
            [0, tint(against, 1)],
            [0.495, tint(against, _FAINTEST)],
            [0.5, tint(colour, 0)],
            [0.505, tint(colour, _FAINTEST)],
            [1, tint(colour, 1)],
        ],
        showscale=False,
        hovertemplate="%{y}<br>%{x}<br>%{z}% linked<extra></extra>",
    )
    return figure


def _named_ticks(labels: list[str], most: int) -> dict[str, Any]:
    """Every so many labels, with the middle of a long one left out."""
    shown = labels[:: math.ceil(len(labels) / most)]
    texts = (html.unescape(label) for label in shown)
    short = [plain(text if len(text) <= 28 else f"{text[:14]}…{text[-13:]}") for text in texts]
    return {"tickvals": shown, "ticktext": short, "tickfont": {"size": 11}}


def spy_image(spy: Spy) -> str:
    """A still spyplot as a ``data:`` URL."""
    pixels = np.empty((*spy.density.shape, 4), np.uint8)
    pixels[..., :3] = channels(LOOKS[spy.kind].colour)
    pixels[..., 3] = np.where(spy.density > 0, 255 * (_FAINTEST + (1 - _FAINTEST) * spy.density), 0)
    down, across = (math.ceil(_THUMBNAIL_PIXELS / size) for size in spy.density.shape)
    file = io.BytesIO()
    Image.fromarray(pixels.repeat(down, axis=0).repeat(across, axis=1)).save(file, "PNG")
    return "data:image/png;base64," + base64.b64encode(file.getvalue()).decode()


def _tally(rows: Array, columns: Array, side: int) -> Array:
    return np.bincount(rows * side + columns, minlength=side * side).reshape(side, side)


def _density(links: Array, cells: Array) -> Array:
    sizes = np.bincount(cells)
    return links / np.maximum(np.outer(sizes, sizes) - np.diag(sizes), 1)


def _labels(run: Run, names: Sequence[str], cells: Array) -> list[str]:
    """A cell's first name. Plotly would merge equal labels, so a repeat gets a trailing space."""
    _, firsts, sizes = np.unique(cells, return_index=True, return_counts=True)
    known = run.labels(names[first] for first in firsts)
    labels: dict[str, None] = {}
    for name, size in zip((names[first] for first in firsts), sizes, strict=True):
        label = plain(titled(name, known[name])) + (f" and {size - 1:,} more" if size > 1 else "")
        while label in labels:
            label += " "
        labels[label] = None
    return list(labels)
