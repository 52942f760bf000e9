"""Turn a sampler's noisy counts into best estimates with intervals that have been checked.

Each estimate is shrunk toward a prior (see ``prior``) and kept between two certain bounds:
the triangles seen, and the ceiling from neighbour signatures. A few hundred random nodes are then
counted exactly, and the intervals are made just wide enough to hold 90% of those, as in split
conformal prediction.
"""

from dataclasses import dataclass, replace

import numpy as np

from analysis.estimates.prior import Prior
from analysis.estimates.shrinkage import CHUNK_NODES, learn_prior, shrink
from furl.counting import Counts
from furl.exact.recount import recount
from furl.exact.signatures import SignatureStats, signature_stats
from furl.exact.weighted_ceiling import weighted_ceiling
from furl.graph.graph import Graph
from furl.methods import Counting
from furl.options.counting import CountOptions
from furl.runtime.heap import release_memory
from furl.runtime.jit import Array
from furl.runtime.progress import Progress
from furl.runtime.threads import run_all

COVERAGE = 0.9  # the share of nodes whose true count an interval is to hold
# Errors differ in kind between nodes of few neighbours and of many, so each class is checked alone.
# These are the degrees at which the second and third classes begin.
_DEGREE_CLASS_STARTS = (6, 20)
# Holds a class's coverage to within about 1.3 points (one standard error).
_CHECKED_NODES_PER_CLASS = 500
# Standard errors on each side of an interval that cannot be checked: a normal's 1.64, and a margin
# for the model. It is a numpy float, so that the interval is computed in double precision.
_UNCHECKED_Z = np.float64(2.0)
# A checked interval has at least this many on each side, or it would claim more than the model.
_MIN_Z = 1.0
_MAX_LOG_FACTOR = 200  # keeps exp() finite


@dataclass(frozen=True)
class Calibrated:
    """Each node's best estimate of its triangles, with an interval and bounds, by node id."""

    best: Array  # minimises the expected squared error of log(1 + count), so its total runs low
    low: Array  # the ends of the 90% interval
    high: Array
    floor: Array  # certain bounds
    ceiling: Array
    standard_error: Array  # the standard error of log(1 + best); 0 where the count is known exactly

    @classmethod
    def of_exact(cls, exact: Array) -> "Calibrated":
        """Wrap exact counts, whose intervals and bounds have no width."""
        return cls(
            best=exact,
            low=exact,
            high=exact,
            floor=exact,
            ceiling=exact,
            standard_error=np.broadcast_to(0.0, len(exact)),
        )


@dataclass(frozen=True)
class PointEstimates:
    """The first half of calibration: estimates without intervals. It holds no signature stats."""

    best: Array
    standard_error: Array
    ceiling: Array  # in the memory of ``Counts.variance``
    random: np.random.Generator  # chose the prior's training nodes; will choose the checked ones


def calibrate(
    graph: Graph, counts: Counts, options: CountOptions, budget: int, progress: Progress
) -> Calibrated:
    """Shrink a graph's counts, and give them intervals that are checked against exact recounts.

    A recount holds ``budget`` edges at a time. This overwrites ``counts.certain`` and
    ``counts.variance``, whose memory the intervals take over.
    """
    if counts.exact:
        return Calibrated.of_exact(counts.triangles)
    estimates = point_estimates(graph, counts, options, progress)
    return with_checked_intervals(estimates, graph, counts, options, budget, progress)


def point_estimates(
    graph: Graph,
    counts: Counts,
    options: CountOptions,
    progress: Progress,
    stats: SignatureStats | None = None,
) -> PointEstimates:
    """Learn a prior and shrink sampled counts toward it. This overwrites ``counts.variance``.

    ``stats`` is the graph's, for a caller that has it already.
    """
    random = np.random.default_rng(options.seed)
    release_memory()
    if stats is None:
        stats = signature_stats(graph.edges, graph.degree, progress)
    if options.counting is Counting.WEIGHTED:
        stats = replace(stats, ceiling=weighted_ceiling(graph, stats.ceiling))
    prior = learn_prior(graph.degree, counts, stats, options.counting, random)
    best, standard_error = shrink(prior, graph.degree, counts, stats)
    # The ceiling is a view that keeps all the stats alive, and a copy would add to the peak.
    counts.variance[:] = stats.ceiling
    return PointEstimates(
        best=best, standard_error=standard_error, ceiling=counts.variance, random=random
    )


def with_checked_intervals(
    estimates: PointEstimates,
    graph: Graph,
    counts: Counts,
    options: CountOptions,
    budget: int,
    progress: Progress,
) -> Calibrated:
    """Recount random nodes of each degree class, and fit that class's intervals to their errors."""
    result = Calibrated(
        best=estimates.best,
        low=counts.certain,  # these two only lend their memory, and are filled below
        high=counts.variance,
        floor=counts.seen,
        ceiling=estimates.ceiling.copy(),
        standard_error=estimates.standard_error,
    )
    classes = _degree_classes(graph.degree)
    checked_by_class = _nodes_to_check(estimates, classes)
    checked = np.concatenate(checked_by_class)
    weighted = options.counting is Counting.WEIGHTED
    truth = recount(graph, checked, budget, progress, weighted=weighted)
    z_by_class = np.array(
        [
            _conformal_z(result, ids, truth[classes[checked] == number])
            for number, ids in enumerate(checked_by_class)
        ]
    )

    def fill(start: int) -> None:
        chunk = slice(start, start + CHUNK_NODES)
        z_below, z_above = z_by_class[classes[chunk]].T
        result.low[chunk], result.high[chunk] = _interval(result, chunk, z_below, z_above)

    run_all(fill, range(0, len(classes), CHUNK_NODES))
    return result


def calibrate_unchecked(
    prior: Prior, degree: Array, counts: Counts, overwrite_counts: bool = False
) -> Calibrated:
    """Calibrate counts whose edges cannot be read again, so with no signatures and no recount.

    The ceiling comes from the degrees, and the intervals from the model alone. With
    ``overwrite_counts``,
    they overwrite ``counts.certain`` and ``counts.variance``, as in ``calibrate``.
    """
    stats = SignatureStats.of_degrees(degree)
    best, standard_error = shrink(prior, degree, counts, stats)
    low, high = (
        (counts.certain, counts.variance) if overwrite_counts else np.empty((2, len(degree)))
    )
    result = Calibrated(
        best=best,
        low=low,
        high=high,
        floor=counts.seen,
        ceiling=stats.ceiling,
        standard_error=standard_error,
    )
    for start in range(0, len(degree), CHUNK_NODES):
        chunk = slice(start, start + CHUNK_NODES)
        result.low[chunk], result.high[chunk] = _interval(result, chunk, _UNCHECKED_Z, _UNCHECKED_Z)
    return result


def _degree_classes(degree: Array) -> Array:
    """Give each node the number of its degree class, from 0."""
    classes = np.zeros(len(degree), np.uint8)
    for start in _DEGREE_CLASS_STARTS:
        classes += degree >= start
    return classes


def _nodes_to_check(estimates: PointEstimates, classes: Array) -> list[Array]:
    """Sample, from each degree class, nodes whose count the bounds leave open."""
    samples = []
    for number in range(len(_DEGREE_CLASS_STARTS) + 1):
        members = np.flatnonzero((classes == number) & (estimates.standard_error > 0))
        size = min(len(members), _CHECKED_NODES_PER_CLASS)
        samples.append(estimates.random.choice(members, size, replace=False))
    return samples


def _interval(
    result: Calibrated, ids: Array | slice, z_below: Array | float, z_above: Array | float
) -> tuple[Array, Array]:
    """Compute (1 + best) exp(±z × standard error) - 1, rounded, and kept within the bounds."""
    best = result.best[ids]
    standard_error = result.standard_error[ids]
    low = np.round((1 + best) * np.exp(-z_below * standard_error) - 1)
    high = np.round((1 + best) * np.exp(np.minimum(z_above * standard_error, _MAX_LOG_FACTOR)) - 1)
    return np.clip(low, result.floor[ids], best), np.clip(high, best, result.ceiling[ids])


def _conformal_z(result: Calibrated, ids: Array, truth: Array) -> Array:
    """Find the least z below and above with which the intervals of ``ids`` cover their ``truth``.

    The candidates cut equal tails, from a quarter to nothing, off the nodes' standardised errors.
    """
    if not len(ids):
        return np.zeros(2)
    errors = (np.log1p(truth) - np.log1p(result.best[ids])) / result.standard_error[ids]
    tails = np.linspace(0.25, 0, 101)
    candidates = np.maximum([-np.quantile(errors, tails), np.quantile(errors, 1 - tails)], _MIN_Z)
    low, high = _interval(result, ids, candidates[0, :, None], candidates[1, :, None])
    coverage = ((low <= truth) & (truth <= high)).mean(axis=1)
    return candidates[:, np.argmax(coverage >= min(COVERAGE, coverage.max()))]
