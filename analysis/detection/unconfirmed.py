"""Flags from estimates alone, for edges that cannot be read again."""

import numpy as np

from analysis.detection.bins import reference_nodes
from analysis.detection.confirming import candidates_of, ranked
from analysis.detection.law import fit_power_law
from analysis.detection.norm import Norm
from analysis.detection.options import SearchOptions
from analysis.detection.results import Detection
from analysis.estimates.counted_graph import CountedGraph
from analysis.estimates.shrinkage import CHUNK
from furl.edges.names import name_hashes


def detect_unconfirmed(counted: CountedGraph, search: SearchOptions, note: str) -> Detection:
    """A node is scored by the end of its interval nearer the norm. No groups are sought."""
    graph, known = counted.graph, counted.calibrated
    reference = reference_nodes(graph.degree, name_hashes(graph.names))
    norm = Norm.fit(graph.degree[reference], known.best[reference])
    law = fit_power_law(graph.degree, counted.counts.unbiased)
    if norm is None:
        return Detection([], [], None, law, [note], confirmed=False)
    candidates = []
    for start in range(0, len(graph.degree), CHUNK):
        large = start + np.flatnonzero(graph.degree[start : start + CHUNK] > 2)
        usual = norm.usual(graph.degree[large]).clip(known.low[large], known.high[large])
        scores = norm.score(graph.degree[large], usual)
        passed = np.abs(scores) >= search.least_score
        candidates += candidates_of(graph, large[passed], scores[passed], known.best[large[passed]])
    return Detection(ranked(candidates), [], norm, law, [note], confirmed=False)
