"""A graph with every node's triangles, counted within a budget and calibrated."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from analysis.estimates.calibration import Calibrated, calibrate
from furl.budget import Plan, plan_for
from furl.counting import Counts, count_graph
from furl.edges.graph import Graph
from furl.edges.names import name_buffers
from furl.exact.signatures import outline_nodes
from furl.options import CountOptions
from furl.runtime.progress import Progress, silent


@dataclass(frozen=True)
class CountedGraph:
    """What detection starts from. The graph's spools live in the folder it was read into."""

    graph: Graph
    plan: Plan
    counts: Counts
    calibrated: Calibrated

    @classmethod
    def of(
        cls, graph: Graph, options: CountOptions, plan: Plan, progress: Progress
    ) -> "CountedGraph":
        """Count a graph that has been read."""
        # Counting leaves a core idle between its stages, and the outline can use it. But its
        # memory then adds to the buffer's, which is too dear beside a buffer that is small.
        beside = len(graph.degree) // 2 <= plan.buffer_size < graph.edges.rows
        with ThreadPoolExecutor(1) as pool:
            early = (
                [pool.submit(outline_nodes, graph.edges, graph.degree, silent)] if beside else []
            )
            counts = count_graph(graph, options, plan.buffer_size, progress)
            outlines = [early.pop().result()] if early else []
        calibrated = calibrate(graph, counts, options, plan.round_size, progress, outlines)
        return cls(graph, plan, counts, calibrated)


def plan_graph(graph: Graph, options: CountOptions) -> Plan:
    """Size the buffer for a graph that has been read."""
    return plan_for(options, len(graph.names), len(name_buffers(graph.names)[0]), graph.edges.rows)
