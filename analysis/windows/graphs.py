"""Several windows' graphs side by side, as one graph with a copy of a node for each of its windows.

That graph takes the usual path to its findings. So thousands of small windows cost no more than
one large one, and they share a norm that no single window's clique can bend.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from analysis.windows.layout import Windows
from analysis.windows.ordering import Stream
from furl.edges.graph import Graph
from furl.edges.repeats import without_repeats
from furl.edges.spool import Spool
from furl.exact.triangles import degrees
from furl.runtime.arrays import column
from furl.runtime.jit import Array, kernel
from furl.runtime.progress import silent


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
        copies, nodes, firsts = np.zeros(len(names), np.uint32), [], [0]

        def renumbered() -> Iterator[Array]:
            count = 0
            for start, stop in windows.ranges.tolist():
                for block in stream.blocks(start, stop):
                    edges, fresh = (
                        np.empty((len(block), 2), np.uint32),
                        np.empty(2 * len(block), np.uint32),
                    )
                    found = _copy(block, copies, firsts[-1], count, edges, fresh)
                    nodes.append(fresh[:found].copy())
                    count += found
                    yield edges
                firsts.append(count)

        arrivals = Spool.write(folder / "window-arrivals.bin", renumbered())
        edges, ids = (
            without_repeats(arrivals, folder / "window-edges.bin", silent),
            np.concatenate(nodes),
        )
        graph = Graph(names.take(column(ids, np.uint32)), degrees(edges, len(ids)), edges, None)
        return cls(windows, graph, ids, np.array(firsts))

    def window_of(self, copies: Array | int) -> Array:
        """The place among the windows that some copies are in."""
        return np.searchsorted(self.firsts, copies, "right") - 1

    def sums(self, values: Array) -> Array:
        """Each window's sum of a figure by copy."""
        return np.add.reduceat(values, self.firsts[:-1], dtype=np.float64)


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
