"""The disjoint union of several windows' graphs, with a copy of a node for each of its windows.

That graph takes the usual path to its findings. So thousands of small windows cost no more than
one large one, and they share a norm that no single window's clique can bend.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from analysis.windows.layout import Windows
from analysis.windows.ordering import SortedStream
from furl.exact.triangles import degrees
from furl.graph.graph import Graph
from furl.graph.repeats import distinct, held_distinct
from furl.graph.spool import HeldSpool
from furl.runtime.arrays import to_arrow
from furl.runtime.jit import LOOKAHEAD, Array, kernel, prefetch


@dataclass(frozen=True)
class WindowGraphs:
    """Some windows, and the disjoint union of their graphs, whose nodes are called *copies*."""

    windows: Windows
    graph: Graph
    nodes: Array  # each copy's node id in the stream
    first_copies: Array  # window i has the copies from first_copies[i] up to first_copies[i + 1]

    @classmethod
    def on_disk(
        cls, windows: Windows, stream: SortedStream, names: pa.LargeStringArray, folder: Path
    ) -> "WindowGraphs":
        """Build the graph of some windows of a stream. Its spools are left in ``folder``."""
        graph, nodes, first_copies = disjoint_union(
            (stream.blocks(start, stop) for start, stop in windows.ranges.tolist()), names, folder
        )
        return cls(windows=windows, graph=graph, nodes=nodes, first_copies=first_copies)

    @classmethod
    def in_memory(
        cls,
        windows: Windows,
        stream: SortedStream,
        names: pa.LargeStringArray,
        scratch: Array,
        has_repeats: bool = True,
    ) -> "WindowGraphs":
        """Build the same graph with no file. ``scratch`` has a 0 for each name, and is left so."""
        first_row = int(windows.ranges[0, 0])
        rows = stream.rows(first_row, int(windows.ranges[-1, 1]))
        edges = np.empty((windows.total_rows, 2), np.uint32)
        nodes = np.empty(2 * len(edges), np.uint32)
        first_copies = np.zeros(len(windows) + 1, np.int64)
        _renumber_windows(rows, windows.ranges - first_row, scratch, edges, nodes, first_copies)
        nodes = nodes[: first_copies[-1]]
        spool = held_distinct(edges) if has_repeats else HeldSpool.of(edges)
        # A view of the stream's names, since few of the copies' are ever looked up.
        copies_names = pa.DictionaryArray.from_arrays(to_arrow(nodes, np.uint32), names, safe=False)
        graph = Graph(
            names=copies_names, degree=degrees(spool, len(nodes)), edges=spool, arrivals=None
        )
        return cls(windows=windows, graph=graph, nodes=nodes, first_copies=first_copies)

    def window_of(self, copies: Array | int) -> Array:
        """Give the index in ``windows`` of each copy's window."""
        return np.searchsorted(self.first_copies, copies, "right") - 1

    def window_sums(self, values: Array) -> Array:
        """Sum a value for each copy over each window."""
        return np.add.reduceat(values, self.first_copies[:-1], dtype=values.dtype).astype(
            np.float64
        )


def disjoint_union(
    parts: Iterable[Iterable[Array]], names: pa.LargeStringArray, folder: Path
) -> tuple[Graph, Array, Array]:
    """Build the disjoint union of some graphs, each given as blocks of edges that may repeat.

    Returns the union, the original id of each of its nodes, and each part's first node in it,
    followed by the number of nodes.
    """
    latest_copies = np.zeros(len(names), np.uint32)
    id_chunks = [np.empty(0, np.uint32)]
    first_copies = [0]

    def renumbered() -> Iterator[Array]:
        copy_count = 0
        for blocks in parts:
            for block in blocks:
                edges = np.empty((len(block), 2), np.uint32)
                new_nodes = np.empty(2 * len(block), np.uint32)
                added = _renumber(
                    block=block,
                    latest_copies=latest_copies,
                    first_copy=first_copies[-1],
                    copy_count=copy_count,
                    edges=edges,
                    new_nodes=new_nodes,
                )
                id_chunks.append(new_nodes[:added].copy())
                copy_count += added
                yield edges
            first_copies.append(copy_count)

    edges = distinct(renumbered(), folder)
    ids = np.concatenate(id_chunks)  # complete only now that the edges have been read
    graph = Graph(
        names=names.take(to_arrow(ids, np.uint32)),
        degree=degrees(edges, len(ids)),
        edges=edges,
        arrivals=None,
    )
    return graph, ids, np.array(first_copies)


@kernel
def _renumber(
    block: Array,
    latest_copies: Array,
    first_copy: int,
    copy_count: int,
    edges: Array,
    new_nodes: Array,
) -> int:
    """Write a block to ``edges`` with copies for nodes. Return how many copies that added.

    ``latest_copies`` has each node's latest copy plus one, or 0. A node whose latest is before
    ``first_copy`` has none in this part yet, so it gets one and is written to ``new_nodes``.
    """
    added = 0
    for row in range(len(block)):
        for end in range(2):
            prefetch(latest_copies, block[min(row + LOOKAHEAD, len(block) - 1), end])
            node = block[row, end]
            if latest_copies[node] <= first_copy:
                new_nodes[added] = node
                added += 1
                latest_copies[node] = copy_count + added
            edges[row, end] = latest_copies[node] - 1
    return added


@kernel
def _renumber_windows(
    rows: Array,
    ranges: Array,
    latest_copies: Array,
    edges: Array,
    nodes: Array,
    first_copies: Array,
) -> None:
    """Renumber each range of some rows as a part of its own, and then clear ``latest_copies``."""
    written = 0
    for window in range(len(ranges)):
        block, first = rows[ranges[window, 0] : ranges[window, 1]], first_copies[window]
        added = _renumber(block, latest_copies, first, first, edges[written:], nodes[first:])
        first_copies[window + 1] = first + added
        written += len(block)
    for copy in range(first_copies[-1]):
        latest_copies[nodes[copy]] = 0
