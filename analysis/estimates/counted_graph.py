"""A graph with every node's triangles, counted within a budget and calibrated."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

from analysis.estimates.calibration import (
    Calibrated,
    PointEstimates,
    point_estimates,
    with_checked_intervals,
)
from furl.budget import Plan, plan_for
from furl.counting import Counts, count_graph
from furl.exact.signatures import signature_stats
from furl.exact.triangles import exact_triangles
from furl.graph.graph import Graph
from furl.graph.names import name_buffers
from furl.options.counting import CountOptions
from furl.runtime.heap import release_memory
from furl.runtime.progress import Progress, silent
from furl.runtime.threads import THREADS

# Each thread takes 12 bytes a node, and beside the estimates the budget has room for this many.
_MAX_RECOUNTING_THREADS = 2


@dataclass(frozen=True)
class CountedGraph:
    """A graph with its raw and calibrated triangle counts, from which detection starts.

    The graph's spools live in the folder that it was read into.
    """

    graph: Graph
    plan: Plan
    counts: Counts
    calibrated: Calibrated

    @classmethod
    def of(
        cls, graph: Graph, options: CountOptions, plan: Plan, progress: Progress
    ) -> "CountedGraph":
        """Count and calibrate the triangles of a graph that has been read."""
        counts, estimates = _count_and_estimate(graph, options, plan, progress)
        if estimates is None:
            calibrated = Calibrated.of_exact(counts.triangles)
        else:
            calibrated = with_checked_intervals(
                estimates, graph, counts, options, plan.recount_edges, progress
            )
        return cls(graph=graph, plan=plan, counts=counts, calibrated=calibrated)

    @property
    def total_triangles(self) -> int:
        """Those of the whole graph, by the counts without decay."""
        return round(float(self.counts.unbiased.sum()) / 3)

    def recounted(self, progress: Progress) -> "CountedGraph":
        """Count every node exactly, in rounds that each take no more memory than the buffer did."""
        release_memory()
        triangles = exact_triangles(
            self.graph.edges,
            self.graph.degree,
            progress,
            threads=min(THREADS, _MAX_RECOUNTING_THREADS),
            max_held=self.plan.packed_edges,
        )
        return replace(
            self, counts=Counts.of_exact(triangles), calibrated=Calibrated.of_exact(triangles)
        )


def _count_and_estimate(
    graph: Graph, options: CountOptions, plan: Plan, progress: Progress
) -> tuple[Counts, PointEstimates | None]:
    """Count triangles and, unless the counts are exact, shrink them to point estimates.

    The stats are local to this step, so they are freed before the intervals' recount needs memory.
    """
    stats = None
    # Counting leaves a core idle between its stages, and the stats can use it. But their memory
    # then adds to the buffer's, which costs too much if the buffer is small.
    if len(graph.degree) // 2 <= plan.buffer_size < graph.edges.rows:
        with ThreadPoolExecutor(1) as pool:
            outlining = pool.submit(signature_stats, graph.edges, graph.degree, silent)
            counts = count_graph(graph, options, plan.buffer_size, progress)
            stats = outlining.result()
    else:
        counts = count_graph(graph, options, plan.buffer_size, progress)
    if counts.exact:
        return counts, None
    return counts, point_estimates(graph, counts, options, progress, stats)


def plan_graph(graph: Graph, options: CountOptions) -> Plan:
    """Size the buffer for a graph that has been read."""
    name_text, _ = name_buffers(graph.names)
    return plan_for(options, len(graph.names), len(name_text), graph.edges.rows)
