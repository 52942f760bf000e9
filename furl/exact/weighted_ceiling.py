"""An upper bound on weighted triangle counts."""

import numpy as np

from furl.graph.graph import Graph
from furl.runtime.jit import Array, kernel


def weighted_ceiling(graph: Graph, ceiling: Array) -> Array:
    """Turn an upper bound on each node's distinct triangles into one on their weighted count.

    A triangle counts as the product of its three edges' multiplicities. If a node has d edges whose
    multiplicities sum to s, its strength, then none exceeds s - d + 1, and the products of its
    pairs of edges sum to at most s²(d - 1)/2d. A triangle's third edge joins two neighbours, so its
    multiplicity is at most the second largest s - d + 1 among the neighbours.
    """
    assert graph.arrivals is not None, "weighted counting needs a graph loaded with its repeats"
    degree = graph.degree.astype(np.float64)
    strength = np.zeros(len(degree))
    for block in graph.arrivals.blocks():
        _add_strengths(block, strength)
    max_multiplicity = strength - degree + 1
    top_two = np.zeros((len(degree), 2))
    for block in graph.edges.blocks():
        _update_top_two(block, max_multiplicity, top_two)
    all_wedges = np.floor(strength**2 * (degree - 1) / (2 * degree) + 0.25)
    closed_wedges = np.minimum(all_wedges, ceiling * max_multiplicity**2)
    return closed_wedges * top_two[:, 1]


@kernel
def _add_strengths(block: Array, strength: Array) -> None:
    for row in range(len(block)):
        repeats = block[row, 2] if block.shape[1] == 3 else 1
        strength[block[row, 0]] += repeats
        strength[block[row, 1]] += repeats


@kernel
def _update_top_two(block: Array, values: Array, top_two: Array) -> None:
    """Keep in ``top_two`` the largest and second largest ``values`` of each node's neighbours."""
    for row in range(len(block)):
        for end in range(2):
            node = block[row, end]
            value = values[block[row, 1 - end]]
            top_two[node, 1] = max(top_two[node, 1], min(top_two[node, 0], value))
            top_two[node, 0] = max(top_two[node, 0], value)
