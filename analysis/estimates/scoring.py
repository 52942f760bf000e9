"""Score each node's triangles against the norm: screen by estimates, and confirm exactly."""

from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from analysis.estimates.bins import reference_nodes
from analysis.estimates.counted_graph import CountedGraph
from analysis.estimates.law import PowerLaw, fit_power_law
from analysis.estimates.norm import Norm
from analysis.estimates.shortlist import MAX_RECOUNT_ROUNDS, dense_nodes, shortlist
from analysis.estimates.shrinkage import CHUNK_NODES
from analysis.findings.options import DEFAULT_SENSITIVITY, score_threshold
from furl.exact.recount import recount
from furl.graph.adjacency import Adjacency
from furl.graph.names import name_hashes
from furl.runtime.heap import release_memory
from furl.runtime.jit import Array
from furl.runtime.progress import Progress
from furl.wording import Note

_no_nodes = partial(np.empty, 0, np.int64)


@dataclass(frozen=True, kw_only=True)
class ScoredNodes:
    """What the detectors need of a graph's counts: the nodes that are far from the norm."""

    norm: Norm | None = None
    law: PowerLaw | None = None
    nodes: Array = field(default_factory=_no_nodes)
    degree: Array = field(default_factory=_no_nodes)
    triangles: Array = field(default_factory=_no_nodes)
    scores: Array = field(default_factory=_no_nodes)
    seeds: Array = field(default_factory=_no_nodes)  # dense nodes that may be in groups, best first
    without_egonet: frozenset[int] = frozenset()  # those around which the graph lacks edges
    total_triangles: int = 0
    notes: list[Note] = field(default_factory=list)

    def reaching(self, min_score: float) -> "ScoredNodes":
        """Keep the nodes whose scores are at least so far from 0."""
        passed = np.abs(self.scores) >= min_score
        return replace(
            self,
            nodes=self.nodes[passed],
            degree=self.degree[passed],
            triangles=self.triangles[passed],
            scores=self.scores[passed],
        )


def index_and_score(
    counted: CountedGraph, min_score: float, lists_path: Path, progress: Progress
) -> tuple[Adjacency, ScoredNodes]:
    """Write a graph's neighbour lists to ``lists_path``, and score its nodes exactly."""
    if is_quicker_to_recount_all(counted):
        counted = counted.recounted(progress)
    release_memory()
    lists = Adjacency.build(counted.graph.edges, counted.graph.degree, lists_path, progress)
    release_memory()
    hashes = name_hashes(counted.graph.names)
    return lists, exact_scores(counted, lists, min_score, progress, hashes)


def is_quicker_to_recount_all(counted: CountedGraph) -> bool:
    """Tell whether all of a sampled graph can be counted in the passes that a shortlist may take.

    Recounting a shortlist takes up to 8 rounds of two passes over the spool. A round of the exact
    counter takes one pass, and holds 11.25 times the buffer. So 16 passes count every node if the
    buffer has 1/180 (0.56%) of the edges, and then no flag is missed.
    """
    max_edges = 2 * MAX_RECOUNT_ROUNDS * counted.plan.packed_edges
    return not counted.counts.exact and counted.graph.edges.rows <= max_edges


def exact_scores(
    counted: CountedGraph,
    lists: Adjacency,
    min_score: float,
    progress: Progress,
    hashes: Array,
    window_ids: Array | None = None,
) -> ScoredNodes:
    """Find the nodes whose exact score is at least ``min_score`` in absolute value.

    The norm is fitted to exact counts of the reference nodes, and the estimates only decide which
    other nodes are counted exactly. ``hashes`` are those of the graph's names. A batch of
    windows gives its nodes' places among those as ``window_ids``, and gets no power law.
    """
    degree = counted.graph.degree
    reference, is_whole = reference_nodes(degree, hashes, ids=window_ids), window_ids is None
    triangles = exact_counts(counted, reference, progress)
    whole = (len(degree), counted.graph.edges.rows) if is_whole else None
    norm = Norm.fit(degree[reference], triangles, whole)
    law = law_of_ordinary(norm, degree[reference], triangles) if is_whole else None
    scored = ScoredNodes(norm=norm, law=law, total_triangles=counted.total_triangles)
    if norm is None:
        return replace(scored, seeds=dense_nodes(degree, counted.calibrated.best))

    # Exact counts go straight to the thresholds, which is quicker than scoring the reference.
    known = slice(0 if counted.counts.exact else None)
    candidates = shortlist(
        counted, norm, min_score, already_counted=reference[known], lists=lists, progress=progress
    )
    if not counted.counts.exact:
        release_memory()
    nodes = np.concatenate([reference[known], candidates.nodes])
    recounted = exact_counts(counted, candidates.nodes, progress)
    triangles = np.concatenate([triangles[known], recounted])
    return replace(
        scored,
        nodes=nodes,
        degree=degree[nodes],
        triangles=triangles,
        scores=norm.score(degree[nodes], triangles),
        seeds=candidates.seeds,
        notes=candidates.notes,
    ).reaching(min_score)


def estimated_scores(counted: CountedGraph, min_score: float) -> ScoredNodes:
    """Score the value in each node's interval that is nearest to the norm, with no recount."""
    degree, calibrated = counted.graph.degree, counted.calibrated
    reference = reference_nodes(degree, name_hashes(counted.graph.names))
    norm = Norm.fit(
        degree[reference], calibrated.best[reference], (len(degree), int(degree.sum()) // 2)
    )
    scored = ScoredNodes(norm=norm, law=fit_power_law(degree, counted.counts.unbiased))
    if norm is None:
        return scored
    passing = []
    for start in range(0, len(degree), CHUNK_NODES):
        nodes = start + np.flatnonzero(degree[start : start + CHUNK_NODES] > 2)
        nearest = norm.usual(degree[nodes]).clip(calibrated.low[nodes], calibrated.high[nodes])
        scores = norm.score(degree[nodes], nearest)
        passed = np.abs(scores) >= min_score
        passing.append((nodes[passed], scores[passed]))
    nodes, scores = map(np.concatenate, zip(*passing, strict=True))
    return replace(
        scored, nodes=nodes, degree=degree[nodes], triangles=calibrated.best[nodes], scores=scores
    )


def exact_counts(counted: CountedGraph, nodes: Array, progress: Progress) -> Array:
    """Count some nodes' triangles exactly, recounting only those not yet known exactly."""
    triangles = counted.calibrated.floor[nodes].astype(np.float64)
    inexact = counted.calibrated.standard_error[nodes] > 0
    triangles[inexact] = recount(
        counted.graph, nodes[inexact], counted.plan.recount_edges, progress
    )
    return triangles


def law_of_ordinary(norm: Norm | None, degree: Array, triangles: Array) -> PowerLaw | None:
    """Fit the power law to those of the reference nodes that their norm does not flag."""
    if norm is None:
        return None
    ordinary = np.abs(norm.score(degree, triangles)) < score_threshold(DEFAULT_SENSITIVITY)
    return fit_power_law(degree[ordinary], triangles[ordinary])
