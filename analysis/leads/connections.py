"""What joins some known nodes: the neighbours that they share, and the short paths between them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.cluster.hierarchy import DisjointSet

from furl.graph.adjacency import Adjacency
from furl.runtime.jit import Array

# A path of three links is sought through no more than this many of the known nodes' neighbours,
# those of least degree. A path through a hub says little.
_MAX_NEIGHBOURS_SEARCHED = 5000
_MAX_SHARED_LISTED = 200


class SharedNeighbour(NamedTuple):
    """A node that is linked to several known ones."""

    node: int
    known: list[int]
    degree: int


@dataclass(frozen=True, kw_only=True)
class Connections:
    """``paths`` are the fewest, shortest ones that join all the known nodes that can be joined.

    Each lists the ids from one known node to another, and has three links at most.
    """

    shared: list[SharedNeighbour]  # the most telling first
    shared_count: int
    paths: list[list[int]]
    apart: list[int]  # known nodes on no path


def neighbour_matrix(adjacency: Adjacency, nodes: Array) -> sparse.csr_array:
    """Read the lists of sorted ``nodes`` as their rows of the adjacency matrix."""
    lists = [
        ids[start:stop]
        for ids, starts, stops, _ in adjacency.fetch(nodes)
        for start, stop in zip(starts.tolist(), stops.tolist(), strict=True)
    ]
    columns = np.concatenate([np.empty(0, np.uint32), *lists])
    bounds = np.append(0, adjacency.sizes(nodes).cumsum())
    shape = len(nodes), len(adjacency.offsets) - 1
    return sparse.csr_array((np.ones(len(columns), np.bool_), columns, bounds), shape)


def connections_among(adjacency: Adjacency, known: Array) -> Connections:
    """Find what joins some nodes, whose ids are sorted."""
    users = neighbour_matrix(adjacency, known).tocsc()
    user_counts = np.diff(users.indptr)

    def known_beside(node: int) -> list[int]:
        return known[users.indices[users.indptr[node] : users.indptr[node + 1]]].tolist()

    neighbours = np.setdiff1d(np.flatnonzero(user_counts), known)
    neighbours = neighbours[np.argsort(adjacency.sizes(neighbours), kind="stable")]
    shared = neighbours[user_counts[neighbours] > 1]
    # Each further known node counts for less at a hub, as in the index of Adamic and Adar.
    strengths = (user_counts[shared] - 1) / np.log(adjacency.sizes(shared))
    strongest = shared[np.argsort(-strengths, kind="stable")]

    joined, paths = DisjointSet(known.tolist()), []

    def offer(*path: int) -> None:
        if joined.merge(path[0], path[-1]):
            paths.append(list(path))

    for node in known.tolist():
        for other in known_beside(node):
            offer(node, other)
    for node in shared[:_MAX_NEIGHBOURS_SEARCHED].tolist():
        first, *others = known_beside(node)
        for other in others:
            offer(first, node, other)
    if joined.n_subsets > 1:
        searched = neighbours[:_MAX_NEIGHBOURS_SEARCHED]
        # After the paths of two links, all the known nodes beside one neighbour are in one set.
        ends = np.array([known_beside(node)[0] for node in searched.tolist()], np.int64)
        sets = np.array([joined[end] for end in ends.tolist()], np.int64)
        for first, second in _links_across(adjacency, searched, sets):
            offer(int(ends[first]), int(searched[first]), int(searched[second]), int(ends[second]))
    return Connections(
        shared=[
            SharedNeighbour(node, known_beside(node), int(adjacency.sizes(np.array([node]))[0]))
            for node in strongest[:_MAX_SHARED_LISTED].tolist()
        ],
        shared_count=len(shared),
        paths=paths,
        apart=[node for node in known.tolist() if joined.subset_size(node) == 1],
    )


def _links_across(adjacency: Adjacency, nodes: Array, sets: Array) -> list[list[int]]:
    """Find a link between each two ``sets`` of nodes, as places in ``nodes``, earliest first."""
    by_id = np.argsort(nodes)
    pairs = [np.empty((0, 2), np.int64)]
    if len(nodes):
        for rows, columns in adjacency.edges_between(nodes[by_id], nodes):
            is_across = sets[by_id[rows]] < sets[columns]
            pairs.append(np.column_stack([by_id[rows], columns])[is_across])
    links = np.concatenate(pairs)
    links = links[np.argsort(links.sum(axis=1), kind="stable")]
    _, firsts = np.unique(sets[links], axis=0, return_index=True)
    return links[np.sort(firsts)].tolist()
