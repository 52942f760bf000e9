"""Which nodes are members and which are items."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from furl.edges.adjacency import Adjacency
from furl.edges.graph import Graph
from furl.edges.repeats import distinct
from furl.edges.rows import RowSource
from furl.exact.triangles import degrees
from furl.runtime.jit import Array, inline, kernel
from furl.runtime.progress import Progress

# A graph is nearly two-sided if no more than this share of its edges lie within a side.
NEARLY = 0.05
# Records go both ways if each side is the source of this share of them.
_BOTH_WAYS = 0.4


@dataclass(frozen=True)
class Sides:
    """``degree`` counts a node's neighbours on the other side. ``lists`` may have others too.

    In a graph that is not ``two_sided``, node u sends as u and receives as u + ``nodes``.
    """

    is_member: Array
    degree: Array
    lists: Adjacency
    nodes: int
    two_sided: bool

    @classmethod
    def of_two_sided(
        cls, graph: Graph, records: RowSource, lists: Path, swap: bool
    ) -> "Sides | None":
        """The members are the sources or, if records go both ways, the larger side."""
        for guess in (_senders, _colours):
            if (is_member := guess(graph)) is None:
                continue
            degree = graph.degree.copy()
            within = sum(_drop_within(block, is_member, degree) for block in graph.edges.blocks())
            if within > NEARLY * graph.edges.rows:
                continue
            sources = sum(
                np.bincount(is_member.take(rows.ends[:, 0], mode="clip"), minlength=2)
                for rows in records.blocks()
            )
            if np.min(sources) > _BOTH_WAYS * np.sum(sources):
                swap ^= 2 * int(is_member.sum()) < len(degree)
            return cls(
                is_member ^ swap, degree, Adjacency.at(lists, graph.degree), len(degree), True
            )
        return None

    @classmethod
    def by_direction(cls, graph: Graph, folder: Path, swap: bool, progress: Progress) -> "Sides":
        """Every node is a member, and its items are whom it sends to."""
        assert graph.arrivals is not None, "an edge's direction is that of its first arrival alone"
        nodes = len(graph.degree)
        apart = np.array([0, nodes], np.uint32)
        edges = distinct((block[:, :2] + apart for block in graph.arrivals.blocks()), folder)
        degree = degrees(edges, 2 * nodes)
        lists = Adjacency.build(edges, degree, folder / "lists.bin", progress)
        return cls((np.arange(2 * nodes) < nodes) ^ swap, degree, lists, nodes, False)


def _senders(graph: Graph) -> Array:
    sent = np.zeros(len(graph.degree), np.uint32)
    for block in graph.edges.blocks():
        _count_sent(block, sent)
    return 2 * sent > graph.degree


def _colours(graph: Graph) -> Array | None:
    """Two colours that differ along the edges, by a union-find that keeps each node's parity."""
    parents = np.arange(len(graph.degree), dtype=np.uint32)
    flips, clashes = np.zeros(len(parents), np.bool_), 0
    for block in graph.edges.blocks():
        clashes += _join(block, parents, flips)
        if clashes > NEARLY * graph.edges.rows:
            return None
    _flatten(parents, flips)
    balance = np.bincount(parents, 2.0 * flips - 1)  # each part's larger side is its members
    return flips == (balance[parents] > 0)


@kernel
def _count_sent(block: Array, sent: Array) -> None:
    for row in range(len(block)):
        sent[block[row, 0]] += 1


@kernel
def _drop_within(block: Array, is_member: Array, degree: Array) -> int:
    within = 0
    for row in range(len(block)):
        if is_member[block[row, 0]] == is_member[block[row, 1]]:
            degree[block[row, 0]] -= 1
            degree[block[row, 1]] -= 1
            within += 1
    return within


@inline
def _root(parents: Array, flips: Array, node: int) -> tuple[int, bool]:
    flipped = False
    while parents[node] != node:
        flips[node] ^= flips[parents[node]]
        parents[node] = parents[parents[node]]
        flipped ^= flips[node]
        node = parents[node]
    return node, flipped


@kernel
def _join(block: Array, parents: Array, flips: Array) -> int:
    clashes = 0
    for row in range(len(block)):
        a, a_flipped = _root(parents, flips, block[row, 0])
        b, b_flipped = _root(parents, flips, block[row, 1])
        if a == b:
            clashes += a_flipped == b_flipped
        else:
            parents[max(a, b)], flips[max(a, b)] = min(a, b), a_flipped == b_flipped
    return clashes


@kernel
def _flatten(parents: Array, flips: Array) -> None:
    for node in range(len(parents)):
        flips[node] ^= flips[parents[node]]  # a parent comes before its children
        parents[node] = parents[parents[node]]
