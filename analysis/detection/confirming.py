"""Screen, then confirm: find the nodes that might be anomalies, and count those exactly."""

import numpy as np

from analysis.detection.bins import reference_nodes
from analysis.detection.flags import flag_findings
from analysis.detection.groups import dense_nodes
from analysis.detection.law import PowerLaw, fit_power_law
from analysis.detection.norm import Norm
from analysis.detection.options import DEFAULT_SENSITIVITY, threshold
from analysis.detection.results import Detection
from analysis.detection.shortlist import shortlist
from analysis.estimates.counted_graph import CountedGraph
from furl.edges.adjacency import Adjacency
from furl.edges.names import name_hashes
from furl.exact.recount import recount
from furl.runtime.heap import release_memory
from furl.runtime.jit import Array
from furl.runtime.progress import Progress


def confirm(
    counted: CountedGraph, lists: Adjacency, least_score: float, progress: Progress
) -> tuple[Detection, Array]:
    """Find every node whose score is ``least_score`` or more in size; and where groups may be."""
    degree = counted.graph.degree
    reference = reference_nodes(degree, name_hashes(counted.graph.names))
    truth = exact_counts(counted, reference, progress)
    norm, law = fit_reference(degree[reference], truth)
    if norm is None:
        return Detection().adding_flags([]), dense_nodes(degree, counted.calibrated.best)

    chosen, seeds, notes = shortlist(counted, norm, least_score, reference, lists, progress)
    release_memory()
    nodes = np.concatenate([reference, chosen])
    truth = np.concatenate([truth, exact_counts(counted, chosen, progress)])
    scores = norm.score(degree[nodes], truth)
    passed = np.abs(scores) >= least_score
    flags = flag_findings(counted.graph, norm, nodes[passed], scores[passed], truth[passed])
    return Detection(norm=norm, law=law, notes=notes).adding_flags(flags), seeds


def exact_counts(counted: CountedGraph, nodes: Array, progress: Progress) -> Array:
    """Exact counts; only nodes that the bounds leave in doubt are recounted."""
    triangles = counted.calibrated.floor[nodes].astype(np.float64)
    doubtful = counted.calibrated.doubt[nodes] > 0
    triangles[doubtful] = recount(counted.graph, nodes[doubtful], counted.plan.round_size, progress)
    return triangles


def fit_reference(degree: Array, truth: Array) -> tuple[Norm | None, PowerLaw | None]:
    """The norm of the reference nodes, and the law of those among them that are no anomalies."""
    if (norm := Norm.fit(degree, truth)) is None:
        return None, None
    ordinary = np.abs(norm.score(degree, truth)) < threshold(DEFAULT_SENSITIVITY)
    return norm, fit_power_law(degree[ordinary], truth[ordinary])
