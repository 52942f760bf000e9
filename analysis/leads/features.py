"""Describe every node by percentiles: of its own figures, and of their means over 1 and 2 hops."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np

from analysis.estimates.norm import wedge_count
from analysis.leads.activity import Columns, activity_by_range
from analysis.leads.graph import LeadGraph
from analysis.sides.sides import find_sides
from furl.graph.adjacency import Adjacency, ListChunk
from furl.runtime.heap import release_memory
from furl.runtime.jit import LOOKAHEAD, Array, kernel, prefetch
from furl.runtime.progress import Progress
from furl.runtime.threads import ordered_map

HOPS = 2
# The figures that need no records.
STRUCTURE = ("degree", "triangles", "clustering", "finding_score")
# A percentile is stored in 16 bits, from 0 to this.
TOP_LEVEL = 2**16 - 1
LEVEL = np.dtype(np.uint16)
FIGURE = np.dtype(np.float32)
# Figures are ranked by the first bits of their 32-bit floats, which tells apart 1 part in 2,000.
_RANKED_BITS = 20
# A tree can always be two-coloured, and so can nearly all of a graph with few cycles. With this
# many edges a node, chance would leave twice as many within a side as a two-sided graph may have.
_MIN_EDGES_PER_NODE_TO_COLOUR = 1.25
# Bounds the memory of a pass over one figure.
_SLICE_NODES = 1 << 18


@dataclass(frozen=True, kw_only=True)
class Description:
    """What the percentiles are of.

    ``usual`` has each figure's median on each side, among the nodes that it applies to. A graph
    that is not ``two_sided`` has all its nodes on side 0.
    """

    figures: list[str]
    usual: dict[str, list[float]]
    two_sided: bool


def write_features(
    graph: LeadGraph, file: IO[bytes], work: Path, progress: Progress
) -> Description:
    """Write the nodes' sides, their figures, and their percentiles at each hop from 0.

    A side is a byte, a figure is a column of 32-bit floats, and a hop is a matrix with a row for
    each node. Percentiles are taken within a side. Only one matrix is in memory at a time.
    """
    paths = _save_columns(_structure_by_range(graph), work)
    if graph.records:
        paths |= _save_columns(activity_by_range(graph.records, graph.node_count, progress), work)
    release_memory()
    sides = _sides(graph, np.fromfile(paths["sent_share"], FIGURE) if graph.records else None)
    file.write(sides.data)

    # Degree stays even in a regular graph, so that there is always something to learn from.
    figures = [
        name for name in paths if name == "degree" or _varies(np.fromfile(paths[name], FIGURE))
    ]
    matrix = np.empty((graph.node_count, len(figures)), LEVEL)
    usual = {}
    for column, name in enumerate(figures):
        progress("Ranking figures", column, len(figures))
        values = np.fromfile(paths[name], FIGURE)
        file.write(values.data)
        usual[name] = [lower_median(values[sides == side]) for side in (0, 1)]
        matrix[:, column] = _percentiles(_sort_keys(values), _RANKED_BITS, sides)
    file.write(matrix.data)
    for hop in range(1, HOPS + 1):
        release_memory()
        _average_over_neighbours(matrix, graph.adjacency, work / "means", hop, progress)
        for column in range(len(figures)):
            matrix[:, column] = _percentiles(matrix[:, column], LEVEL.itemsize * 8, sides)
        file.write(matrix.data)
    return Description(figures=figures, usual=usual, two_sided=bool(sides.any()))


def _structure_by_range(graph: LeadGraph) -> Iterator[Columns]:
    """Yield the ``STRUCTURE`` of a range of nodes at a time."""
    scores = np.zeros(graph.node_count, FIGURE)
    for finding in reversed(graph.findings):
        scores[[node for node in finding.main_ids if node < len(scores)]] = abs(finding.score)
    for start in range(0, graph.node_count, _SLICE_NODES):
        nodes = np.arange(start, min(start + _SLICE_NODES, graph.node_count))
        degree, triangles = graph.adjacency.sizes(nodes), graph.triangles[nodes]
        clustering = np.where(degree > 1, triangles / wedge_count(degree.clip(2)), np.nan)
        yield dict(zip(STRUCTURE, (degree, triangles, clustering, scores[nodes]), strict=True))


def _save_columns(slices: Iterable[Columns], folder: Path) -> dict[str, Path]:
    """Write each figure to a file of 32-bit floats."""
    paths = {}
    limit = np.finfo(np.float32).max
    for columns in slices:
        for name, values in columns.items():
            paths[name] = folder / f"{name}.figure"
            with paths[name].open("ab") as file:
                file.write(values.astype(np.float64).clip(-limit, limit).astype(np.float32).data)
    return paths


def _sides(graph: LeadGraph, sent_share: Array | None) -> Array:
    """Give each node's side, as 0 or 1."""
    one_side = np.zeros(graph.node_count, np.bool_)
    if not graph.may_be_two_sided:
        return one_side.view(np.uint8)
    is_sender = one_side if sent_share is None else sent_share > 0.5
    degree = np.diff(graph.adjacency.offsets).astype(np.uint32)
    found = find_sides(graph.adjacency.edge_blocks, degree, is_sender, graph.names())
    side, _ = found or (one_side, degree)
    if side is not is_sender and degree.mean() / 2 < _MIN_EDGES_PER_NODE_TO_COLOUR:
        side = one_side
    return side.view(np.uint8)


def _varies(values: Array) -> bool:
    """Tell whether a figure differs among the nodes that it applies to."""
    return bool(np.fmin.reduce(values) < np.fmax.reduce(values))


def lower_median(values: Array) -> float:
    """Find the median, or the lower of two, so that it is some node's value. NaNs are left out."""
    values = values[~np.isnan(values)]
    return float(np.quantile(values, 0.5, method="lower")) if len(values) else math.nan


def _sort_keys(values: Array) -> Array:
    """Map floats to whole numbers of ``_RANKED_BITS`` in the same order. NaN comes after all."""
    bits, sign_bit = values.view(np.uint32), 1 << 31
    keys = np.where(values < 0, ~bits, bits | sign_bit) >> (32 - _RANKED_BITS)
    keys[np.isnan(values)] = 1 << _RANKED_BITS
    return keys


def _percentiles(keys: Array, bits: int, sides: Array) -> Array:
    """Rank keys within their sides. Equal ones share their mean rank.

    A key of 2**bits is for a figure that does not apply, and gets the middle percentile.
    """
    width = (1 << bits) + 1
    cells = sides * np.uint32(width) + keys
    counts = np.zeros(2 * width, np.int64)
    np.add.at(counts, cells, 1)
    used = np.flatnonzero(counts)
    levels = np.full(len(counts), TOP_LEVEL // 2, LEVEL)
    for side in (0, 1):
        of_side = used[(used >= side * width) & (used < (side + 1) * width - 1)]
        sizes = counts[of_side]
        levels[of_side] = np.round(TOP_LEVEL * (sizes.cumsum() - sizes / 2) / max(sizes.sum(), 1))
    return levels[cells]


def _average_over_neighbours(
    matrix: Array, adjacency: Adjacency, scratch: Path, hop: int, progress: Progress
) -> None:
    """Replace each row with the mean of its node's neighbours' rows, by way of a file."""

    def means_of(lists: ListChunk) -> Array:
        means = np.empty((len(lists.starts), matrix.shape[1]), LEVEL)
        _mean_rows(lists, matrix, np.empty(matrix.shape[1], np.uint64), means)
        return means

    with scratch.open("w+b") as file:
        done = 0
        for means in ordered_map(means_of, adjacency.in_order()):
            file.write(means.data)
            done += len(means)
            progress(f"Describing neighbours, hop {hop} of {HOPS}", done, len(matrix))
        file.seek(0)
        file.readinto(matrix.data)


@kernel
def _mean_rows(lists: ListChunk, matrix: Array, sums: Array, means: Array) -> None:
    last = len(lists.ids) - 1
    for row in range(len(lists.starts)):
        for column in range(len(sums)):
            sums[column] = 0
        for place in range(lists.starts[row], lists.stops[row]):
            prefetch(matrix, lists.ids[min(place + LOOKAHEAD, last)])
            neighbour = lists.ids[place]
            for column in range(len(sums)):
                sums[column] += matrix[neighbour, column]
        size = max(lists.stops[row] - lists.starts[row], 1)
        for column in range(len(sums)):
            means[row, column] = sums[column] / size + 0.5
