"""The one path from a counted graph to its flags and groups."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analysis.detectors.detection import Detection
from analysis.detectors.triangles.confirming import confirm, is_quicker_to_recount_all
from analysis.detectors.triangles.flags import with_components
from analysis.detectors.triangles.groups import find_groups
from analysis.estimates.counted_graph import CountedGraph
from analysis.findings.finding import Finding
from analysis.findings.kinds import GROUP, RED
from furl.budget import Plan
from furl.graph.adjacency import Adjacency
from furl.graph.graph import Graph
from furl.runtime.heap import release_memory
from furl.runtime.jit import Array
from furl.runtime.progress import Progress
from furl.wording import Note


def detect(
    counted: CountedGraph, min_score: float, lists_path: Path, progress: Progress
) -> Detection:
    """Confirm the flags, then find the groups. The neighbour lists are left in ``lists_path``."""
    return Flagged.of(counted, min_score, lists_path, progress).with_groups(progress)


@dataclass(frozen=True, kw_only=True)
class Flagged:
    """The first half of ``detect``: a graph's confirmed flags, and where to seek its groups."""

    detection: Detection
    seeds: Array
    graph: Graph
    adjacency: Adjacency
    plan: Plan
    min_score: float

    @classmethod
    def of(
        cls, counted: CountedGraph, min_score: float, lists_path: Path, progress: Progress
    ) -> "Flagged":
        """Write the neighbour lists to ``lists_path``, and confirm the flags."""
        graph = counted.graph
        if is_quicker_to_recount_all(counted):
            counted = counted.recounted(progress)
        release_memory()
        adjacency = Adjacency.build(graph.edges, graph.degree, lists_path, progress)
        release_memory()
        detection, seeds = confirm(counted, adjacency, min_score, progress)
        return cls(
            detection=detection,
            seeds=seeds,
            graph=graph,
            adjacency=adjacency,
            plan=counted.plan,
            min_score=min_score,
        )

    def with_groups(self, progress: Progress) -> Detection:
        """Find the groups and explain the flags. This needs no triangle counts."""
        return explain_flags(
            self.detection,
            self.graph,
            self.adjacency,
            seeds=self.seeds,
            min_score=self.min_score,
            max_edges=self.plan.recount_edges,
            total_nodes=len(self.graph.degree),
            progress=progress,
        )


def explain_flags(
    detection: Detection,
    graph: Graph,
    adjacency: Adjacency,
    *,
    seeds: Array,
    min_score: float,
    max_edges: int,
    total_nodes: int,
    progress: Progress,
) -> Detection:
    """Add the groups around the red nodes and the ``seeds``, and complete the flags' reasons.

    A flag that no group explains is told how many components its neighbours form. ``graph`` may be
    only the part around those nodes of a graph with ``total_nodes``. At most ``max_edges`` are
    held at a time.
    """
    release_memory()
    groups, notes = groups_around(
        detection,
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
    # Groups come strongest first, so in reverse each node ends with its highest score.
    group_scores = {node: group.score for group in reversed(groups) for node in group.ids}
    flags = detection.scored_nodes
    unexplained = [
        flag.ids[0]
        for flag in flags
        if flag.kind is not RED or flag.score > group_scores.get(flag.ids[0], 0)
    ]
    flags = with_components(flags, graph, unexplained, max_edges, progress)
    return detection.adding_flags(flags).adding(GROUP, groups, notes)


def groups_around(
    detection: Detection,
    graph: Graph,
    adjacency: Adjacency,
    *,
    seeds: Array,
    min_score: float,
    total_nodes: int,
    progress: Progress,
) -> tuple[list[Finding], list[Note]]:
    """Search for groups from the red nodes, and then from the ``seeds``."""
    red_scores = {flag.ids[0]: flag.score for flag in detection.by_kind[RED]}
    return find_groups(
        adjacency,
        graph.names,
        seeds=np.append(np.array(list(red_scores), np.int64), seeds),
        red_scores=red_scores,
        min_score=min_score,
        total_nodes=total_nodes,
        progress=progress,
    )
