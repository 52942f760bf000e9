"""A node's exact egonet, with the statistics by which the paper tells anomalies apart."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from furl.graph.adjacency import Adjacency
from furl.runtime.jit import Array


@dataclass(frozen=True)
class Egonet:
    """A node, its neighbours, and the edges among those.

    ``links`` is the adjacency matrix of ``neighbours``, without the node itself. The neighbours are
    in spyplot order: component by component, largest first, so that each shows as a block on the
    diagonal.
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
        """The node's triangles: the number of edges among its neighbours."""
        return int(self.links.nnz) // 2

    @property
    def density(self) -> float:
        """The local clustering coefficient: the share of pairs of neighbours that are linked."""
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
        """The mean number of neighbours in a component."""
        return self.degree / self.components


def links_among(adjacency: Adjacency, nodes: Array) -> sparse.csr_array:
    """Build the adjacency matrix of the subgraph induced by ``nodes``, in the order given."""
    order = np.argsort(nodes)
    row_sizes = np.zeros(len(nodes) + 1, np.int64)
    column_chunks = []
    for rows, columns in adjacency.edges_between(nodes[order], nodes):
        row_sizes[1:] += np.bincount(rows, minlength=len(nodes))
        column_chunks.append(columns.copy())
    indices = np.concatenate(column_chunks)
    matrix = (np.ones(len(indices), np.bool_), indices, np.cumsum(row_sizes))
    return sparse.csr_array(matrix, shape=(len(nodes), len(nodes)))[np.argsort(order)]


def block_order(links: sparse.csr_array) -> tuple[Array, list[int]]:
    """Order a matrix's nodes so that components are diagonal blocks. Also give the blocks' sizes.

    Within a component, each node is placed with its leader: whichever of itself and its neighbours
    has the highest degree. That draws communities together.
    """
    # In a symmetric matrix, strong components are the components, and need no transpose.
    _, labels = csgraph.connected_components(links, connection="strong")
    sizes = np.bincount(labels)
    degree = np.diff(links.indptr)
    rank = np.argsort(np.argsort(-degree, kind="stable")).astype(np.int32)  # 0 is the highest
    leader_rank = rank.copy()
    linked = degree > 0
    if linked.any():
        best_neighbour_rank = np.minimum.reduceat(rank[links.indices], links.indptr[:-1][linked])
        leader_rank[linked] = np.minimum(rank[linked], best_neighbour_rank)
    order = np.lexsort((rank, leader_rank, labels, -sizes[labels]))
    return order, np.sort(sizes)[::-1].tolist()
