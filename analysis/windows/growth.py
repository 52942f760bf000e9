"""How one node's neighbours and triangles came about."""

import numpy as np

from furl.edges.rows import MISSING, Rows
from furl.runtime.jit import Array


def growth(node: int, rows: Rows, unit: str) -> tuple[Array, Array]:
    """When each of its edges was made, and when each of its triangles closed, both in order.

    ``rows`` are the records among the node and its neighbours.
    """
    times = rows.clock(unit)
    order = np.argsort(times, kind="stable")
    order = order[(times[order] != MISSING) & (rows.ends[order, 0] != rows.ends[order, 1])]
    ends = np.sort(rows.ends[order]).astype(np.int64)
    _, firsts = np.unique(ends[:, 0] << 32 | ends[:, 1], return_index=True)
    ends, made = ends[firsts], times[order][firsts]
    own = (ends == node).any(axis=1)
    neighbours = ends[own].sum(axis=1) - node
    by_id = np.argsort(neighbours)
    closing = ~own & np.isin(ends, neighbours).all(axis=1)
    joined = made[own][by_id][np.searchsorted(neighbours[by_id], ends[closing])]
    return np.sort(made[own]), np.sort(
        np.maximum(made[closing], joined.max(axis=1, initial=MISSING))
    )
