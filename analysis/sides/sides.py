"""Split a graph into two sides: the members, and the items that they may share."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from analysis.sides.islands import aligned
from furl.exact.triangles import degrees
from furl.graph.adjacency import Adjacency
from furl.graph.graph import Graph
from furl.graph.repeats import distinct
from furl.graph.rows import RowSource
from furl.runtime.jit import Array, inline, kernel
from furl.runtime.progress import Progress

EdgeBlocks = Callable[[], Iterable[Array]]
"""Starts a pass over a graph's distinct edges, as blocks with a pair of 32-bit ids a row."""

# A graph is nearly two-sided if no more than this share of its edges lie within a side.
_MAX_WITHIN_SIDE_SHARE = 0.05
# With more triangles for each edge than this, a graph is not tested for two sides. An edge within a
# side may close many triangles, so this only spares the common case.
_MAX_TRIANGLES_PER_EDGE = 4 * _MAX_WITHIN_SIDE_SHARE
# Records go both ways if each side is the source of more than this share of them.
_MIN_TWO_WAY_SHARE = 0.4


@dataclass(frozen=True, kw_only=True)
class Sides:
    """A bipartite view of a graph.

    A graph that is not ``two_sided`` is made so by doubling its nodes: node u sends as u, and
    receives as u + ``node_count``.
    """

    is_member: Array
    degree: Array  # counts only the neighbours on the other side
    lists: Adjacency  # may also have neighbours on the same side
    node_count: int  # before any doubling
    two_sided: bool

    @classmethod
    def of_two_sided(
        cls, graph: Graph, records: RowSource, lists: Adjacency, swap: bool
    ) -> "Sides | None":
        """Find the sides of a graph that is bipartite or nearly so, or else give None.

        The members are the records' sources or, if records go both ways, the larger side. ``swap``
        reverses that.
        """
        found = find_sides(graph.edges.blocks, graph.degree, _mostly_senders(graph), [graph.names])
        if found is None:
            return None
        is_member, degree = found
        if _records_go_both_ways(records, is_member) and 2 * is_member.sum() < len(degree):
            is_member = ~is_member
        return cls(
            is_member=~is_member if swap else is_member,
            degree=degree,
            lists=lists,
            node_count=len(degree),
            two_sided=True,
        )

    @classmethod
    def by_direction(
        cls, node_count: int, records: RowSource, folder: Path, swap: bool, progress: Progress
    ) -> "Sides":
        """Double the nodes of any graph, so that senders are members and receivers are items."""
        id_offsets = np.array([0, node_count], np.uint32)
        ends = (rows.ends for rows in records.blocks())
        links = (block.compress(block[:, 0] != block[:, 1], axis=0) for block in ends)
        edges = distinct((block + id_offsets for block in links), folder)
        degree = degrees(edges, 2 * node_count)
        is_sender = np.arange(2 * node_count) < node_count
        return cls(
            is_member=~is_sender if swap else is_sender,
            degree=degree,
            lists=Adjacency.build(edges, degree, folder / "lists.bin", progress),
            node_count=node_count,
            two_sided=False,
        )


def may_be_two_sided(triangles: int, edges: int) -> bool:
    """Tell whether a graph has few enough triangles to be worth testing for two sides."""
    return triangles <= _MAX_TRIANGLES_PER_EDGE * edges


def find_sides(
    edges: EdgeBlocks, degree: Array, is_sender: Array, names: Iterable[pa.LargeStringArray]
) -> tuple[Array, Array] | None:
    """Split a graph that is bipartite or nearly so; or else give None.

    Gives which nodes are on the first side, and how many neighbours each has on the other. The
    first side is ``is_sender`` itself if that works, and else the larger one of a two-colouring.
    The ``names`` come in slices, and are read only if the graph has several components.
    """

    def guesses() -> Iterator[Array]:
        yield is_sender
        if (colouring := _two_colouring(edges, degree)) is not None:
            yield aligned(*colouring, is_sender, names)

    for on_first_side in guesses():
        across = degree.copy()
        within = sum(_drop_within(block, on_first_side, across) for block in edges())
        if within <= _max_edges_within(degree):
            return on_first_side, across
    return None


def _max_edges_within(degree: Array) -> float:
    return _MAX_WITHIN_SIDE_SHARE * (int(degree.sum(dtype=np.int64)) // 2)


def _records_go_both_ways(records: RowSource, is_member: Array) -> bool:
    sent_by_side = sum(
        np.bincount(is_member.take(rows.ends[:, 0], mode="clip"), minlength=2)
        for rows in records.blocks()
    )
    return bool(np.min(sent_by_side) > _MIN_TWO_WAY_SHARE * np.sum(sent_by_side))


def _mostly_senders(graph: Graph) -> Array:
    """Mark the nodes that are the source of most of their edges."""
    sent = np.zeros(len(graph.degree), np.uint32)
    for block in graph.edges.blocks():
        _count_sent(block, sent)
    return 2 * sent > graph.degree


def _two_colouring(edges: EdgeBlocks, degree: Array) -> tuple[Array, Array] | None:
    """Mark each component's larger side, and give each node's component. None, if many edges clash.

    It uses a union-find with parity: ``flips`` says whether a node differs from its parent.
    """
    parents = np.arange(len(degree), dtype=np.uint32)
    flips = np.zeros(len(parents), np.bool_)
    clashes, max_clashes = 0, _max_edges_within(degree)
    for block in edges():
        clashes += _union_edges(block, parents, flips)
        if clashes > max_clashes:
            return None
    _flatten(parents, flips)
    flipped_majority = np.bincount(parents, weights=np.where(flips, 1.0, -1.0)) > 0
    return flips == flipped_majority[parents], parents


@kernel
def _count_sent(block: Array, sent: Array) -> None:
    for row in range(len(block)):
        sent[block[row, 0]] += 1


@kernel
def _drop_within(block: Array, is_member: Array, degree: Array) -> int:
    """Take the edges within a side out of ``degree``, and count them."""
    within = 0
    for row in range(len(block)):
        if is_member[block[row, 0]] == is_member[block[row, 1]]:
            degree[block[row, 0]] -= 1
            degree[block[row, 1]] -= 1
            within += 1
    return within


@inline
def _find_root(parents: Array, flips: Array, node: int) -> tuple[int, bool]:
    """Find a node's root, and whether their colours differ, halving the path on the way."""
    flipped = False
    while parents[node] != node:
        flips[node] ^= flips[parents[node]]
        parents[node] = parents[parents[node]]
        flipped ^= flips[node]
        node = parents[node]
    return node, flipped


@kernel
def _union_edges(block: Array, parents: Array, flips: Array) -> int:
    """Give each edge's ends opposite colours. Count the edges where it is too late for that."""
    clashes = 0
    for row in range(len(block)):
        a, a_flipped = _find_root(parents, flips, block[row, 0])
        b, b_flipped = _find_root(parents, flips, block[row, 1])
        if a == b:
            clashes += a_flipped == b_flipped
        else:
            parents[max(a, b)] = min(a, b)
            flips[max(a, b)] = a_flipped == b_flipped
    return clashes


@kernel
def _flatten(parents: Array, flips: Array) -> None:
    """Point every node at its root, so that ``flips`` has its colour."""
    for node in range(len(parents)):
        flips[node] ^= flips[parents[node]]  # a parent comes before its children
        parents[node] = parents[parents[node]]
