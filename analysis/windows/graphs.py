"""Several windows' graphs side by side, as one graph with a copy of a node for each of its windows.

That graph takes the usual path to its findings. So thousands of small windows cost no more than
one large one, and they share a norm that no single window's clique can bend.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from analysis.windows.layout import Windows
from analysis.windows.ordering import Stream
from furl.edges.graph import Graph
from furl.edges.repeats import distinct
from furl.exact.triangles import degrees
from furl.runtime.arrays import column
from furl.runtime.jit import Array, kernel


@dataclass(frozen=True)
class WindowGraphs:
    """Window i has the copies ``firsts[i]`` to ``firsts[i + 1]``, and ``nodes`` has their ids."""

    windows: Windows
    graph: Graph
    nodes: Array
    firsts: Array

    @classmethod
    def of(
        cls, windows: Windows, stream: Stream, names: pa.LargeStringArray, folder: Path
    ) -> "WindowGraphs":
        """The spools are left in ``folder``."""
        parts = (stream.blocks(start, stop) for start, stop in windows.ranges.tolist())
        return cls(windows, *side_by_side(parts, names, folder))

    def window_of(self, copies: Array | int) -> Array:
        """The place among the windows that some copies are in."""
        return np.searchsorted(self.firsts, copies, "right") - 1

    def sums(self, values: Array) -> Array:
        """Each window's sum of a figure by copy."""
        return np.add.reduceat(values, self.firsts[:-1], dtype=np.float64)


def side_by_side(
    parts: Iterable[Iterable[Array]], names: pa.LargeStringArray, folder: Path
) -> tuple[Graph, Array, Array]:
    """One graph of some parts' edges, each of its nodes' id, and each part's first node."""
    copies, nodes, firsts = np.zeros(len(names), np.uint32), [np.empty(0, np.uint32)], [0]

    def renumbered() -> Iterator[Array]:
        count = 0
        for blocks in parts:
            for block in blocks:
                edges = np.empty((len(block), 2), np.uint32)
                fresh = np.empty(2 * len(block), np.uint32)
                found = _copy(block, copies, firsts[-1], count, edges, fresh)
                nodes.append(fresh[:found].copy())
                count += found
                yield edges
            firsts.append(count)

    edges, ids = distinct(renumbered(), folder), np.concatenate(nodes)
    graph = Graph(names.take(column(ids, np.uint32)), degrees(edges, len(ids)), edges, None)
    return graph, ids, np.array(firsts)


@kernel
def _copy(block: Array, copies: Array, first: int, count: int, edges: Array, fresh: Array) -> int:
    """``copies`` has each node's latest copy, plus one.

    Those before ``first`` are another window's.
    """
    found = 0
    for row in range(len(block)):
        for end in range(2):
            node = block[row, end]
            if copies[node] <= first:
                fresh[found] = node
                found += 1
                copies[node] = count + found
            edges[row, end] = copies[node] - 1
    return found
