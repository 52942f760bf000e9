"""All the nodes of a scatter plot as a few thousand merged points."""

import numpy as np
import pyarrow as pa

from analysis.tables import column
from furl.jit import Array

# Cells along each axis: about five pixels wide on a screen.
_COLUMNS, _ROWS = 140, 90
_CHUNK = 1 << 18


def merged_points(degree: Array, triangles: Array) -> pa.Table:
    """One row a cell of the log-log plane: how many nodes it holds, and one of them."""
    widest, tallest = np.log(float(degree.max()) + 1), np.log(float(triangles.max()) + 2)
    counts, examples = np.zeros((2, _COLUMNS * _ROWS), np.int64)
    for start in range(0, len(degree), _CHUNK):
        rows = slice(start, start + _CHUNK)
        across = (np.log(degree[rows], dtype=np.float32) * ((_COLUMNS - 1) / widest)).astype(
            np.int32
        )
        # Rounding up keeps the nodes with no triangles in a row of their own.
        up = np.ceil(np.log1p(triangles[rows], dtype=np.float32) * ((_ROWS - 1) / tallest)).astype(
            np.int32
        )
        cells = across * _ROWS + up.clip(0, _ROWS - 1)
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
