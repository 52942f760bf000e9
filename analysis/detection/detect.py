"""The one path from a counted graph to what is found in it."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from analysis.detection.confirming import confirm
from analysis.detection.groups import find_groups
from analysis.detection.results import Candidate, Detection
from analysis.estimates.counted_graph import CountedGraph
from furl.edges.adjacency import Adjacency
from furl.edges.graph import Graph
from furl.exact.recount import components
from furl.runtime.heap import release_memory
from furl.runtime.jit import Array
from furl.runtime.progress import Progress


def detect(counted: CountedGraph, least_score: float, lists: Path, progress: Progress) -> Detection:
    """Confirm the flags, then find the groups. The neighbour lists are left in ``lists``."""
    graph = counted.graph
    release_memory()
    adjacency = Adjacency.build(graph.edges, graph.degree, lists, progress)
    found, seeds = confirm(counted, adjacency, least_score, progress)
    budget, nodes = counted.plan.round_size, len(graph.degree)
    return explained(found, graph, seeds, least_score, budget, adjacency, progress, nodes)


def explained(
    found: Detection,
    graph: Graph,
    seeds: Array,
    least_score: float,
    budget: int,
    adjacency: Adjacency,
    progress: Progress,
    nodes: int,
) -> Detection:
    """Add the groups around the red nodes and some seeds, and the others' components.

    ``graph`` may be the part around them of a graph of so many ``nodes``.
    """
    release_memory()
    red = {node.id: node.score for node in found.candidates if node.score > 0}
    seeds = np.append(np.array(list(red), np.int64), seeds)
    groups, notes = find_groups(adjacency, seeds, red, least_score, nodes, progress)
    release_memory()
    # Components cost the most where a group always explains the node, and are not needed there.
    covering = {
        node: group.score for group in reversed(groups) for node in group.core + group.periphery
    }
    alone = (node.id for node in found.candidates if not 0 < node.score <= covering.get(node.id, 0))
    candidates = with_components(found.candidates, graph, alone, budget, progress)
    return replace(found, candidates=candidates, groups=groups, notes=found.notes + notes)


def with_components(
    candidates: list[Candidate],
    graph: Graph,
    chosen: Iterable[int],
    budget: int,
    progress: Progress,
) -> list[Candidate]:
    """Add to the chosen candidates how their neighbours hang together."""
    ids = list(chosen)
    found = components(graph, np.array(ids, np.int64), budget, progress)
    parts = zip(ids, found.count.tolist(), found.largest.tolist(), strict=True)
    evidence = {node: {"components": count, "largest": largest} for node, count, largest in parts}
    return [replace(node, **evidence.get(node.id, {})) for node in candidates]
