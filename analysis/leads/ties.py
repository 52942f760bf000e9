"""How closely each node is tied to some others: personalised PageRank, over √degree.

PageRank itself favours hubs, and divided by the degree it favours the leaves that hang on a known
node. The root is the symmetric normalisation of label spreading (Zhou and others, 2003).

PageRank is approximated by pushing (Andersen, Chung and Lang, 2006), whose work depends on the
tolerance and not on the graph's size. All the nodes that are due push in one round, so that their
lists are read from the disk in order.
"""

import numpy as np

from furl.graph.adjacency import Adjacency, ListChunk
from furl.runtime.jit import Array, kernel

# The chance that a walk goes back to where it began, at each step.
_RESTART = 0.15
# Pushing stops when no node has more of a walk left for each of its edges than this share of what
# an even spread would give it.
_TOLERANCE = 0.25
# In a graph with more ends of edges, the tolerance is as for this many, which bounds the work.
_MAX_ENDS_RESOLVED = 500_000


def ties_to(adjacency: Adjacency, seeds: Array, walks: int) -> Array:
    """Give each node's ties, from a walk of weight 1 from each of ``seeds``.

    The results of several calls add up. ``walks`` is the number of seeds in all of them, by which
    the tolerance is set. A node that no walk reaches has 0.
    """
    offsets = adjacency.offsets
    degree = np.diff(offsets).clip(1).astype(np.float32)
    tolerance = _TOLERANCE * walks / min(offsets[-1], _MAX_ENDS_RESOLVED)
    settled, residual = np.zeros((2, len(degree)), np.float32)
    residual[seeds] = 1
    due = np.sort(seeds)  # even a hub's walk takes its first step
    while len(due):
        settled[due] += residual[due]
        shares = (1 - _RESTART) * residual[due] / degree[due]
        residual[due] = 0
        for lists in adjacency.fetch(due):
            _spread(lists, shares, residual)
        due = np.flatnonzero(residual > np.float32(tolerance) * degree)
    return _RESTART * (settled + residual) / np.sqrt(degree)


@kernel
def _spread(lists: ListChunk, shares: Array, residual: Array) -> None:
    for row in range(len(lists.starts)):
        for neighbour in lists.ids[lists.starts[row] : lists.stops[row]]:
            residual[neighbour] += shares[lists.first + row]
