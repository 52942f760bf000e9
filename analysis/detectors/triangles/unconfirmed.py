"""Flags from estimates alone, for edges that cannot be read again."""

import numpy as np

from analysis.detectors.detection import Detection
from analysis.detectors.options import SearchOptions
from analysis.detectors.triangles.flags import flag_findings
from analysis.estimates.bins import reference_nodes
from analysis.estimates.counted_graph import CountedGraph
from analysis.estimates.law import fit_power_law
from analysis.estimates.norm import Norm
from analysis.estimates.shrinkage import CHUNK_NODES
from analysis.findings.kinds import GROUP
from furl.graph.names import name_hashes


def detect_unconfirmed(counted: CountedGraph, search: SearchOptions) -> Detection:
    """Flag nodes from their estimates, scoring the value in each interval nearest to the norm.

    It finds no groups, as those need the neighbour lists.
    """
    graph = counted.graph
    calibrated = counted.calibrated
    reference = reference_nodes(graph.degree, name_hashes(graph.names))
    norm = Norm.fit(graph.degree[reference], calibrated.best[reference])
    law = fit_power_law(graph.degree, counted.counts.unbiased)
    flags = []
    if norm is not None:
        for start in range(0, len(graph.degree), CHUNK_NODES):
            nodes = start + np.flatnonzero(graph.degree[start : start + CHUNK_NODES] > 2)
            degree = graph.degree[nodes]
            least_unusual = norm.usual(degree).clip(calibrated.low[nodes], calibrated.high[nodes])
            scores = norm.score(degree, least_unusual)
            passed = np.abs(scores) >= search.min_score
            nodes, scores = nodes[passed], scores[passed]
            estimates = calibrated.best[nodes]
            flags += flag_findings(graph, norm, nodes, scores, estimates, confirmed=False)
    return Detection(norm=norm, law=law).adding_flags(flags).adding(GROUP, [])
