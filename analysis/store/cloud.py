"""All the nodes of a scatter plot as a few thousand merged points."""

import math

import numpy as np
import pyarrow as pa

from furl.runtime.arrays import column
from furl.runtime.jit import Array

# Cells along each axis: about five pixels wide on a screen.
_COLUMNS, _ROWS = 140, 90
_CHUNK = 1 << 18


def cells_of(degree: Array, triangles: Array, most_degree: float, most_triangles: float) -> Array:
    """Each node's cell of the log-log plane."""
    across = np.log(degree, dtype=np.float32) * ((_COLUMNS - 1) / math.log(most_degree + 1))
    up = np.log1p(triangles, dtype=np.float32) * ((_ROWS - 1) / math.log(most_triangles + 2))
    # Rounding up keeps the nodes with no triangles in a row of their own.
    return across.astype(np.int32) * _ROWS + np.ceil(up).astype(np.int32).clip(0, _ROWS - 1)


def merged_points(degree: Array, triangles: Array) -> pa.Table:
    """One row a cell: how many nodes it holds, and one of them."""
    extent = float(degree.max()), float(triangles.max())
    counts, examples = np.zeros((2, _COLUMNS * _ROWS), np.int64)
    for start in range(0, len(degree), _CHUNK):
        cells = cells_of(degree[start : start + _CHUNK], triangles[start : start + _CHUNK], *extent)
        counts += np.bincount(cells, minlength=len(counts))
        examples[cells] = np.arange(start, start + len(cells))
    ids = examples[counts > 0]
    columns = {
        "id": column(ids, np.int64),
        "degree": column(degree[ids], np.int64),
        "triangles": column(triangles[ids], np.float64),
        "nodes": column(counts[counts > 0], np.int64),
    }
    return pa.Table.from_arrays(list(columns.values()), list(columns))
