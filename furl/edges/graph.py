"""A graph as every later stage takes it: its names in memory, its edges in a spool."""

from dataclasses import dataclass

import pyarrow as pa

from furl.edges.spool import Spool
from furl.runtime.jit import Array


@dataclass(frozen=True)
class Graph:
    """``edges`` holds each edge once, in order of first arrival.

    ``arrivals`` still has the repeats, and is kept only for the methods that are meant to see them.
    """

    names: pa.LargeStringArray
    degree: Array
    edges: Spool
    arrivals: Spool | None
