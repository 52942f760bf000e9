"""The one path from a counted graph to its flags and groups."""

from pathlib import Path

import numpy as np

from analysis.detection.confirming import confirm
from analysis.detection.flags import with_components
from analysis.detection.groups import find_groups
from analysis.detection.results import Detection
from analysis.estimates.counted_graph import CountedGraph
from analysis.findings.finding import Finding
from analysis.findings.kinds import GROUP, RED
from furl.edges.adjacency import Adjacency
from furl.edges.graph import Graph
from furl.runtime.heap import release_memory
from furl.runtime.jit import Array
from furl.runtime.progress import Progress
from furl.wording import Note


def detect(counted: CountedGraph, min_score: float, lists: Path, progress: Progress) -> Detection:
    """Confirm the flags, then find the groups. The neighbour lists are left in ``lists``."""
    graph = counted.graph
    release_memory()
    adjacency = Adjacency.build(graph.edges, graph.degree, lists, progress)
    flagged, seeds = confirm(counted, adjacency, min_score, progress)
    return explain_flags(
        flagged,
        graph,
        adjacency,
        seeds=seeds,
        min_score=min_score,
        budget=counted.plan.recount_edges,
        total_nodes=len(graph.degree),
        progress=progress,
    )


def explain_flags(
    flagged: Detection,
    graph: Graph,
    adjacency: Adjacency,
    *,
    seeds: Array,
    min_score: float,
    budget: int,
    total_nodes: int,
    progress: Progress,
) -> Detection:
    """Add the groups around the red nodes and the ``seeds``, and the other flags' components.

    ``graph`` may be only the part around those nodes of a graph with ``total_nodes``. ``budget``
    is the most edges to hold at a time.
    """
    release_memory()
    groups, notes = groups_around(
        flagged,
        graph,
        adjacency,
        seeds=seeds,
        min_score=min_score,
        total_nodes=total_nodes,
        progress=progress,
    )
    release_memory()
    # A red node in a group that scores as much is explained by it at any sensitivity. Components
    # cost the most for just those nodes, so they are not counted there.
    group_scores = {node: group.score for group in reversed(groups) for node in group.ids}
    flags = flagged.scored_nodes
    unexplained = [
        flag.ids[0] for flag in flags if not 0 < flag.score <= group_scores.get(flag.ids[0], 0)
    ]
    flags = with_components(flags, graph, unexplained, budget, progress)
    return flagged.adding_flags(flags).adding(GROUP, groups, notes)


def groups_around(
    flagged: Detection,
    graph: Graph,
    adjacency: Adjacency,
    *,
    seeds: Array,
    min_score: float,
    total_nodes: int,
    progress: Progress,
) -> tuple[list[Finding], list[Note]]:
    """Search for groups from the red nodes, and then from the ``seeds``."""
    red_scores = {flag.ids[0]: flag.score for flag in flagged.by_kind[RED]}
    return find_groups(
        adjacency,
        graph.names,
        seeds=np.append(np.array(list(red_scores), np.int64), seeds),
        red_scores=red_scores,
        min_score=min_score,
        total_nodes=total_nodes,
        progress=progress,
    )
