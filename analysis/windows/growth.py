"""The growth of one node's degree and triangle count over time."""

import numpy as np

from furl.graph.rows import NO_TIME, Rows
from furl.runtime.jit import Array


def growth_times(node: int, rows: Rows, unit: str) -> tuple[Array, Array]:
    """List the times at which a node's edges were made, and at which its triangles closed.

    Both are sorted. ``rows`` are the records among the node and its neighbours.
    """
    times = rows.window_times(unit)
    order = np.argsort(times, kind="stable")
    order = order[(times[order] != NO_TIME) & (rows.ends[order, 0] != rows.ends[order, 1])]
    ends = np.sort(rows.ends[order]).astype(np.int64)
    _, first_records = np.unique(ends[:, 0] << 32 | ends[:, 1], return_index=True)
    ends, made = ends[first_records], times[order][first_records]
    is_spoke = (ends == node).any(axis=1)
    neighbours = ends[is_spoke].sum(axis=1) - node
    by_id = np.argsort(neighbours)
    # An edge between two neighbours is a triangle, from the time of the last of its three edges.
    is_rim = ~is_spoke & np.isin(ends, neighbours).all(axis=1)
    spoke_times = made[is_spoke][by_id][np.searchsorted(neighbours[by_id], ends[is_rim])]
    closed = np.maximum(made[is_rim], spoke_times.max(axis=1, initial=NO_TIME))
    return np.sort(made[is_spoke]), np.sort(closed)
