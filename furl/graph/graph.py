"""A graph as every later stage takes it: its names in memory, its edges in a spool."""

from dataclasses import dataclass

import pyarrow as pa

from furl.graph.spool import Spool
from furl.runtime.jit import Array


@dataclass(frozen=True)
class Graph:
    """An undirected graph without self-loops. ``names`` and ``degree`` are by node id."""

    names: pa.LargeStringArray
    degree: Array
    edges: Spool  # each edge once, in order of first arrival
    arrivals: Spool | None  # the edges with their repeats; kept only for the multigraph methods
