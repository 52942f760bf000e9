"""Turn a sampler's noisy counts into best estimates with intervals that have been checked.

Each estimate is shrunk toward a prior (see ``prior``) and kept between two certain bounds:
the triangles seen, and the ceiling from neighbour signatures. A few hundred random nodes are then
counted exactly, and the intervals are made just wide enough to hold 90% of those.
"""

from dataclasses import dataclass, replace

import numpy as np

from analysis.estimates.prior import Prior
from analysis.estimates.shrinkage import CHUNK, learn_prior, shrink
from furl.counting import Counts
from furl.edges.graph import Graph
from furl.exact.recount import recount
from furl.exact.signatures import Outline, outline_nodes
from furl.exact.weighted_ceiling import weighted_ceiling
from furl.methods import Counting
from furl.options import CountOptions
from furl.runtime.heap import release_memory
from furl.runtime.jit import Array
from furl.runtime.progress import Progress
from furl.runtime.threads import run_all

COVERAGE = 0.9
# Errors differ in kind between nodes of few neighbours and of many, so each class is checked alone.
_DEGREE_CLASSES = (6, 20)
# Holds a class's coverage to within about 1.3 points (one standard error).
_CHECKED_NODES = 500
# Doubts down and up where nothing can be checked: a normal's 1.64, and a margin for the model.
_UNCHECKED_REACH = np.array([2.0, 2.0])


@dataclass(frozen=True)
class Calibrated:
    """By node id. ``floor`` and ``ceiling`` are certain; ``doubt`` is log(1 + best)'s error."""

    best: Array
    low: Array
    high: Array
    floor: Array
    ceiling: Array
    doubt: Array

    @classmethod
    def known(cls, exact: Array) -> "Calibrated":
        """Counts that are in no doubt."""
        return cls(exact, exact, exact, exact, exact, np.broadcast_to(0.0, len(exact)))


def calibrate(
    graph: Graph,
    counts: Counts,
    options: CountOptions,
    budget: int,
    progress: Progress,
    outlines: list[Outline] | None = None,
) -> Calibrated:
    """``best`` minimises the expected squared error of log(1 + count), so its total runs low.

    This uses up ``counts.certain`` and ``counts.variance``, whose memory the intervals take over.
    An outline that is ready is taken out of ``outlines``, so that it too can be freed.
    """
    nodes = len(graph.degree)
    if counts.exact:
        return Calibrated.known(counts.triangles)
    counting = options.counting
    random = np.random.default_rng(options.seed)
    release_memory()
    outline = outlines.pop() if outlines else outline_nodes(graph.edges, graph.degree, progress)
    if counting is Counting.WEIGHTED:
        outline = replace(outline, ceiling=weighted_ceiling(graph, outline.ceiling))
    prior = learn_prior(graph.degree, counts, outline, counting, random)
    best, doubt = shrink(prior, graph.degree, counts, outline)
    counts.variance[:] = outline.ceiling  # parked there, so that the rest of the outline can go
    del outline
    ceiling = counts.variance.copy()
    result = Calibrated(best, counts.certain, counts.variance, counts.seen, ceiling, doubt)

    classes = np.zeros(nodes, np.uint8)
    for least in _DEGREE_CLASSES:
        classes += graph.degree >= least
    checked = []
    for number in range(len(_DEGREE_CLASSES) + 1):
        members = np.flatnonzero((classes == number) & (doubt > 0))
        checked.append(random.choice(members, min(len(members), _CHECKED_NODES), replace=False))
    ids = np.concatenate(checked)
    truth = recount(graph, ids, budget, progress, weighted=counting is Counting.WEIGHTED)
    reaches = np.array(
        [_reach(result, own, truth[classes[ids] == number]) for number, own in enumerate(checked)]
    )

    def fill(start: int) -> None:
        chunk = slice(start, start + CHUNK)
        result.low[chunk], result.high[chunk] = _interval(result, chunk, *reaches[classes[chunk]].T)

    run_all(fill, range(0, nodes, CHUNK))
    return result


def calibrate_unchecked(
    prior: Prior, degree: Array, counts: Counts, use_up: bool = False
) -> Calibrated:
    """For edges that cannot be read again: no signatures, and the model's own intervals.

    It may ``use_up`` the counts, as ``calibrate`` does.
    """
    outline = Outline.of_degrees(degree)
    best, doubt = shrink(prior, degree, counts, outline)
    low, high = (counts.certain, counts.variance) if use_up else np.empty((2, len(degree)))
    result = Calibrated(best, low, high, counts.seen, outline.ceiling, doubt)
    for start in range(0, len(degree), CHUNK):
        chunk = slice(start, start + CHUNK)
        result.low[chunk], result.high[chunk] = _interval(result, chunk, *_UNCHECKED_REACH)
    return result


def _interval(
    result: Calibrated, ids: Array | slice, down: Array, up: Array
) -> tuple[Array, Array]:
    """Whole numbers ``down`` and ``up`` doubts away from the best estimate, within the bounds."""
    best, doubt = result.best[ids], result.doubt[ids]
    low = np.round((1 + best) * np.exp(-down * doubt) - 1)
    high = np.round((1 + best) * np.exp(np.minimum(up * doubt, 200)) - 1)
    return np.clip(low, result.floor[ids], best), np.clip(high, best, result.ceiling[ids])


def _reach(result: Calibrated, ids: Array, truth: Array) -> Array:
    """The least reach down and up that holds the checked nodes' truth (split conformal)."""
    if not len(ids):
        return np.zeros(2)
    errors = (np.log1p(truth) - np.log1p(result.best[ids])) / result.doubt[ids]
    # Never narrower than one doubt, or an interval could say less than the model itself knows.
    tails = np.linspace(0.25, 0, 101)
    reaches = np.maximum([-np.quantile(errors, tails), np.quantile(errors, 1 - tails)], 1.0)
    low, high = _interval(result, ids, reaches[0, :, None], reaches[1, :, None])
    held = ((low <= truth) & (truth <= high)).mean(axis=1)
    return reaches[:, np.argmax(held >= min(COVERAGE, held.max()))]
