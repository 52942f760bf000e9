"""Shrink each node's noisy count toward the prior, and keep it between its two certain bounds."""

import numpy as np

from analysis.estimates.prior import Observations, Prior
from furl.counting import Counts
from furl.exact.signatures import SignatureStats
from furl.methods import Counting
from furl.runtime.jit import Array
from furl.runtime.threads import run_all

# The prior is fitted on about this many nodes, so its cost does not grow with the graph.
TRAINING_NODES = 20_000
# Nodes are estimated this many at a time, which bounds the temporary arrays.
CHUNK_NODES = 1 << 15
# Truncating a distribution at a bound moves its mean inside by about this many standard deviations.
_TRUNCATION_SHIFT = 0.3
# Keeps an estimate's standard error above 0, which is the mark of an exact count.
_MIN_STANDARD_ERROR = 1e-6


def learn_prior(
    degree: Array,
    counts: Counts,
    stats: SignatureStats,
    counting: Counting,
    random: np.random.Generator,
) -> Prior:
    """Fit the prior on a sample of nodes, each drawn in proportion to sqrt(ceiling - certain)."""
    probability = np.sqrt(np.subtract(stats.ceiling, counts.certain, dtype=np.float32).clip(0))
    probability *= TRAINING_NODES / max(probability.sum(), 1)
    training = np.flatnonzero(random.random(len(probability), np.float32) < probability)
    # FURL-MB counts a triangle only if its last edge is sampled too; the others need the first two.
    sampled_edges = 3 if counting is Counting.BINARY else 2
    return Prior.fit(_observations(degree, counts, stats, training), sampled_edges)


def shrink(
    prior: Prior, degree: Array, counts: Counts, stats: SignatureStats
) -> tuple[Array, Array]:
    """Return each node's best estimate, and the standard error of log(1 + estimate).

    The error is 0 where the triangles seen reach the ceiling, so that the count is exact.
    """
    best = counts.seen.copy()
    standard_error = np.zeros(len(degree), np.float32)

    def estimate(start: int) -> None:
        chunk = slice(start, start + CHUNK_NODES)
        ids = start + np.flatnonzero(counts.seen[chunk] < stats.ceiling[chunk])
        mean, variance = prior.posterior(_observations(degree, counts, stats, ids))
        mean += counts.certain[ids]
        best[ids], standard_error[ids] = _bounded_estimate(
            mean, variance, floor=counts.seen[ids], ceiling=stats.ceiling[ids]
        )

    run_all(estimate, range(0, len(degree), CHUNK_NODES))
    return best, standard_error


def _observations(
    degrees: Array, counts: Counts, stats: SignatureStats, ids: Array
) -> Observations:
    """Gather the features and estimates of some nodes, as the prior takes them."""
    degree = degrees[ids].astype(np.float32)
    ceiling = stats.ceiling[ids]
    certain = counts.certain[ids]
    expected_misses = stats.chance[ids]
    uncertain_ceiling = ceiling - certain
    features = np.array(
        [
            np.log(uncertain_ceiling),
            np.log(degree),
            np.log(2 * ceiling / (degree * (degree - 1))),  # the most that its clustering can be
            (expected_misses - stats.missed[ids]) / (expected_misses + 1),  # overlap above chance
            np.log1p(expected_misses / degree),
            stats.log_degrees[ids] / degree,  # its neighbours' mean log degree
            np.log1p(certain) / np.log1p(ceiling),
            certain / ceiling,
        ],
        np.float32,
    )
    return Observations(
        features=features,
        ceiling=uncertain_ceiling,
        estimate=np.maximum(counts.unbiased[ids] - certain, 0),
        variance=counts.variance[ids].clip(0),
        open_edges=stats.open_edges[ids],
    )


def _bounded_estimate(
    mean: Array, variance: Array, floor: Array, ceiling: Array
) -> tuple[Array, Array]:
    """Estimate a count from its mean and variance, given that it lies between two bounds.

    The moments are moved within the bounds, and 1 + count is then taken as log-normal. Returns the
    count's median, and the standard deviation of log(1 + count).
    """
    width = ceiling - floor
    margin = _TRUNCATION_SHIFT * np.minimum(np.sqrt(variance), width / 2)
    min_excess = np.where(mean < floor + margin / 10, margin, 0)
    excess = np.clip(mean - floor, min_excess, width - margin)  # of the mean over the floor
    variance = np.minimum(variance, excess * (width - excess))  # the Bhatia-Davis inequality
    log_variance = np.log1p(variance / (1 + floor + excess) ** 2)
    best = np.maximum((1 + floor + excess) * np.exp(-log_variance / 2) - 1, floor)
    return best, np.sqrt(log_variance) + _MIN_STANDARD_ERROR
