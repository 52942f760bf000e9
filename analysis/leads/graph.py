"""What leads are worked out from."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import pyarrow as pa

from analysis.findings.finding import Finding
from analysis.tracing.index import RecordIndex
from furl.graph.adjacency import Adjacency
from furl.runtime.jit import Array


@dataclass(frozen=True, kw_only=True)
class LeadGraph:
    """A whole graph, with what a scan learned of it. Its ``records`` may be only some, or None."""

    adjacency: Adjacency
    names: Callable[[], Iterable[pa.LargeStringArray]]  # reads them, in slices
    triangles: Array  # of each node
    findings: list[Finding]  # strongest first
    records: RecordIndex | None
    may_be_two_sided: bool

    @property
    def node_count(self) -> int:
        """How many nodes it has."""
        return len(self.triangles)
