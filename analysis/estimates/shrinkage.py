"""Shrink each node's noisy count toward the prior, and keep it between its two certain bounds."""

import numpy as np

from analysis.estimates.prior import Evidence, Prior
from furl.counting import Counts
from furl.exact.signatures import Outline
from furl.methods import Counting
from furl.runtime.jit import Array
from furl.runtime.threads import run_all

TRAINING_NODES = 20_000
CHUNK = 1 << 15


def learn_prior(
    degree: Array, counts: Counts, outline: Outline, counting: Counting, random: np.random.Generator
) -> Prior:
    """Fit on a sample of the nodes, favouring those with more room for triangles."""
    appeal = np.sqrt(np.subtract(outline.ceiling, counts.certain, dtype=np.float32).clip(0))
    appeal *= TRAINING_NODES / max(appeal.sum(), 1)
    learners = np.flatnonzero(random.random(len(appeal), np.float32) < appeal)
    sampled_edges = 3 if counting is Counting.BINARY else 2
    return Prior.fit(_evidence(degree, counts, outline, learners), sampled_edges)


def shrink(prior: Prior, degree: Array, counts: Counts, outline: Outline) -> tuple[Array, Array]:
    """Each node's best estimate and its doubt, which is 0 where the bounds meet."""
    best, doubt = counts.seen.copy(), np.zeros(len(degree), np.float32)

    def estimate(start: int) -> None:
        chunk = slice(start, start + CHUNK)
        ids = start + np.flatnonzero(counts.seen[chunk] < outline.ceiling[chunk])
        mean, variance = prior.posterior(_evidence(degree, counts, outline, ids))
        mean += counts.certain[ids]
        best[ids], doubt[ids] = _bounded(mean, variance, counts.seen[ids], outline.ceiling[ids])

    run_all(estimate, range(0, len(degree), CHUNK))
    return best, doubt


def _evidence(degrees: Array, counts: Counts, outline: Outline, ids: Array) -> Evidence:
    degree, top, certain = (
        degrees[ids].astype(np.float32),
        outline.ceiling[ids],
        counts.certain[ids],
    )
    chance, room = outline.chance[ids], top - certain
    features = np.array(
        [
            np.log(room),
            np.log(degree),
            np.log(2 * top / (degree * (degree - 1))),
            (chance - outline.missed[ids]) / (chance + 1),
            np.log1p(chance / degree),
            outline.log_degrees[ids] / degree,
            np.log1p(certain) / np.log1p(top),
            certain / top,
        ],
        np.float32,
    )
    estimate = np.maximum(counts.unbiased[ids] - certain, 0)
    return Evidence(features, room, estimate, counts.variance[ids].clip(0), outline.open_edges[ids])


def _bounded(mean: Array, variance: Array, floor: Array, ceiling: Array) -> tuple[Array, Array]:
    """The best estimate and its doubt, for a count with these moments that lies within bounds."""
    spread, room = np.sqrt(variance), ceiling - floor
    # Cutting a distribution off moves its mean inside the bound by some share of its spread.
    edge = 0.3 * np.minimum(spread, room / 2)
    above = np.clip(mean - floor, np.where(mean < floor + edge / 10, edge, 0), room - edge)
    variance = np.minimum(variance, above * (room - above))
    log_variance = np.log1p(variance / (1 + floor + above) ** 2)
    best = np.maximum((1 + floor + above) * np.exp(-log_variance / 2) - 1, floor)
    return best, np.sqrt(log_variance) + 1e-6
