"""A node's neighbours and the edges among them, read back exactly, with the paper's evidence."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from furl.edges.adjacency import Adjacency
from furl.runtime.jit import Array


@dataclass(frozen=True)
class Egonet:
    """``links`` is the adjacency matrix of ``neighbours``, without the node itself.

    The neighbours are in spyplot order: component by component, largest first, so that each shows
    as a block on the diagonal.
    """

    node: str
    neighbours: list[str]
    links: sparse.csr_array
    component_sizes: list[int]
    ids: Array  # of the node, then of its neighbours

    @property
    def degree(self) -> int:
        """The number of neighbours."""
        return len(self.neighbours)

    @property
    def triangles(self) -> int:
        """The number of edges among them."""
        return int(self.links.nnz) // 2

    @property
    def density(self) -> float:
        """The share of pairs of neighbours that are linked."""
        return int(self.links.nnz) / max(self.degree * (self.degree - 1), 1)

    @property
    def components(self) -> int:
        """How many connected components the neighbours form."""
        return len(self.component_sizes)

    @property
    def largest_share(self) -> float:
        """The share of the neighbours in the largest component."""
        return self.component_sizes[0] / self.degree

    @property
    def mean_component_size(self) -> float:
        """Neighbours a component."""
        return self.degree / self.components

    def with_centre(self) -> sparse.csr_array:
        """``links`` with the node itself as a first row and column."""
        spokes = np.ones((1, self.degree), np.bool_)
        blocks = [[np.zeros((1, 1), np.bool_), spokes], [spokes.T, self.links]]
        return sparse.block_array(
            [[sparse.csr_array(block) for block in row] for row in blocks], format="csr"
        )


def links_among(adjacency: Adjacency, nodes: Array) -> sparse.csr_array:
    """The adjacency matrix of some nodes, in the order given."""
    order = np.argsort(nodes)
    sizes, columns = np.zeros(len(nodes) + 1, np.int64), []
    for rows, found in adjacency.links(nodes[order], nodes):
        sizes[1:] += np.bincount(rows, minlength=len(nodes))
        columns.append(found.copy())
    indices = np.concatenate(columns)
    matrix = (np.ones(len(indices), np.bool_), indices, np.cumsum(sizes))
    return sparse.csr_array(matrix, shape=(len(nodes), len(nodes)))[np.argsort(order)]


def block_order(links: sparse.csr_array) -> tuple[Array, list[int]]:
    """An order that shows components as blocks, and their sizes.

    Within a component, nodes go with their best-linked neighbour, which draws circles together.
    """
    # In a symmetric matrix, strong components are the components, and need no transpose.
    _, labels = csgraph.connected_components(links, connection="strong")
    sizes, ties = np.bincount(labels), np.diff(links.indptr)
    standing = np.argsort(np.argsort(-ties, kind="stable")).astype(np.int32)
    leader, linked = standing.copy(), ties > 0
    if linked.any():
        best = np.minimum.reduceat(standing[links.indices], links.indptr[:-1][linked])
        leader[linked] = np.minimum(standing[linked], best)
    order = np.lexsort((standing, leader, labels, -sizes[labels]))
    return order, np.sort(sizes)[::-1].tolist()
