"""An upper bound on weighted triangle counts."""

import numpy as np

from furl.edges.graph import Graph
from furl.runtime.jit import Array, kernel


def weighted_ceiling(graph: Graph, ceiling: Array) -> Array:
    """Raise a ceiling on each node's distinct triangles to one on their weighted count.

    With s repeats over d edges, the products of pairs of edges sum to at most s²(d - 1)/2d. And no
    edge between two neighbours repeats more often than both of its ends have repeats to spare.
    """
    assert graph.arrivals is not None, "weighted counting needs a graph loaded with its repeats"
    degree = graph.degree.astype(np.float64)
    strength = np.zeros(len(degree))
    for block in graph.arrivals.blocks():
        _add_strengths(block, strength)
    most = strength - degree + 1  # the most that any one of a node's edges can repeat
    top_two = np.zeros((len(degree), 2))
    for block in graph.edges.blocks():
        _note_largest(block, most, top_two)
    pairs = np.minimum(
        np.floor(strength**2 * (degree - 1) / (2 * degree) + 0.25), ceiling * most**2
    )
    return pairs * top_two[:, 1]


@kernel
def _add_strengths(block: Array, strength: Array) -> None:
    for row in range(len(block)):
        repeats = block[row, 2] if block.shape[1] == 3 else 1
        strength[block[row, 0]] += repeats
        strength[block[row, 1]] += repeats


@kernel
def _note_largest(block: Array, values: Array, top_two: Array) -> None:
    for row in range(len(block)):
        for end in range(2):
            node, value = block[row, end], values[block[row, 1 - end]]
            top_two[node, 1] = max(top_two[node, 1], min(top_two[node, 0], value))
            top_two[node, 0] = max(top_two[node, 0], value)
