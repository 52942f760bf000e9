"""Screen, then confirm: find the nodes that might be anomalies, and count those exactly."""

import numpy as np

from analysis.detectors.detection import Detection
from analysis.detectors.options import DEFAULT_SENSITIVITY, score_threshold
from analysis.detectors.triangles.flags import flag_findings
from analysis.detectors.triangles.groups import dense_nodes
from analysis.detectors.triangles.shortlist import MAX_RECOUNT_ROUNDS, shortlist
from analysis.estimates.bins import reference_nodes
from analysis.estimates.counted_graph import CountedGraph
from analysis.estimates.law import PowerLaw, fit_power_law
from analysis.estimates.norm import Norm
from furl.exact.recount import recount
from furl.graph.adjacency import Adjacency
from furl.graph.names import name_hashes
from furl.runtime.heap import release_memory
from furl.runtime.jit import Array
from furl.runtime.progress import Progress


def is_quicker_to_recount_all(counted: CountedGraph) -> bool:
    """Tell whether all of a sampled graph can be counted in the passes that a shortlist may take.

    Recounting a shortlist takes up to 8 rounds of two passes over the spool. A round of the exact
    counter takes one pass, and holds 11.25 times the buffer. So 16 passes count every node if the
    buffer has 1/180 (0.56%) of the edges, and then no flag is missed.
    """
    max_edges = 2 * MAX_RECOUNT_ROUNDS * counted.plan.packed_edges
    return not counted.counts.exact and counted.graph.edges.rows <= max_edges


def confirm(
    counted: CountedGraph,
    adjacency: Adjacency,
    min_score: float,
    progress: Progress,
    hashes: Array | None = None,
) -> tuple[Detection, Array]:
    """Flag the nodes whose exact score is at least ``min_score`` in absolute value.

    The norm is fitted to exact counts of the reference nodes, and the estimates only decide which
    other nodes are counted exactly. Also returns the seed nodes for the search for groups.
    ``hashes`` are those of the graph's names, for a caller that has them already.
    """
    degree = counted.graph.degree
    reference = reference_nodes(
        degree, name_hashes(counted.graph.names) if hashes is None else hashes
    )
    triangles = exact_counts(counted, reference, progress)
    norm, law = fit_reference(degree[reference], triangles)
    if norm is None:
        return Detection().adding_flags([]), dense_nodes(degree, counted.calibrated.best)

    candidates = shortlist(
        counted,
        norm,
        min_score,
        already_counted=reference,
        lists=adjacency,
        progress=progress,
    )
    if not counted.counts.exact:
        release_memory()
    nodes = np.concatenate([reference, candidates.nodes])
    triangles = np.concatenate([triangles, exact_counts(counted, candidates.nodes, progress)])
    scores = norm.score(degree[nodes], triangles)
    passed = np.abs(scores) >= min_score
    flags = flag_findings(counted.graph, norm, nodes[passed], scores[passed], triangles[passed])
    detection = Detection(norm=norm, law=law, notes=candidates.notes).adding_flags(flags)
    return detection, candidates.seeds


def exact_counts(counted: CountedGraph, nodes: Array, progress: Progress) -> Array:
    """Count some nodes' triangles exactly, recounting only those not yet known exactly."""
    triangles = counted.calibrated.floor[nodes].astype(np.float64)
    inexact = counted.calibrated.standard_error[nodes] > 0
    triangles[inexact] = recount(
        counted.graph, nodes[inexact], counted.plan.recount_edges, progress
    )
    return triangles


def fit_reference(degree: Array, triangles: Array) -> tuple[Norm | None, PowerLaw | None]:
    """Fit the norm to the reference nodes, and the power law to those that it does not flag."""
    norm = Norm.fit(degree, triangles)
    if norm is None:
        return None, None
    ordinary = np.abs(norm.score(degree, triangles)) < score_threshold(DEFAULT_SENSITIVITY)
    return norm, fit_power_law(degree[ordinary], triangles[ordinary])
