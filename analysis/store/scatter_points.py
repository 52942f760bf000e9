"""Bin the nodes of the degree-triangle scatter plot into a few thousand merged points."""

import math

import numpy as np
import pyarrow as pa

from furl.runtime.arrays import to_arrow
from furl.runtime.jit import Array

# Cells along each axis: about five pixels wide on a screen.
_COLUMNS, _ROWS = 140, 90
_CHUNK_NODES = 1 << 18


def grid_cells(degree: Array, triangles: Array, max_degree: float, max_triangles: float) -> Array:
    """Number each node's cell in a grid over the log-log plane of degree and triangles."""
    grid_column = np.log(degree, dtype=np.float32) * ((_COLUMNS - 1) / math.log(max_degree + 1))
    grid_row = np.log1p(triangles, dtype=np.float32) * ((_ROWS - 1) / math.log(max_triangles + 2))
    # Rounding up keeps the nodes with no triangles in a row of their own.
    return grid_column.astype(np.int32) * _ROWS + np.ceil(grid_row).astype(np.int32).clip(
        0, _ROWS - 1
    )


def merged_points(degree: Array, triangles: Array) -> pa.Table:
    """Make a row for each occupied cell: how many nodes it holds, and one of them."""
    max_degree = float(degree.max())
    max_triangles = float(triangles.max())
    counts, examples = np.zeros((2, _COLUMNS * _ROWS), np.int64)
    for start in range(0, len(degree), _CHUNK_NODES):
        chunk = slice(start, start + _CHUNK_NODES)
        cells = grid_cells(degree[chunk], triangles[chunk], max_degree, max_triangles)
        counts += np.bincount(cells, minlength=len(counts))
        examples[cells] = np.arange(start, start + len(cells))
    ids = examples[counts > 0]
    columns = {
        "id": to_arrow(ids, np.int64),
        "degree": to_arrow(degree[ids], np.int64),
        "triangles": to_arrow(triangles[ids], np.float64),
        "nodes": to_arrow(counts[counts > 0], np.int64),
    }
    return pa.Table.from_arrays(list(columns.values()), list(columns))
