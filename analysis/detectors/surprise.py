"""How unlikely a count is, and the score that this gives."""

import math

from analysis.findings.options import DEFAULT_SENSITIVITY, score_threshold
from furl.runtime.jit import inline

_FLAGGED = score_threshold(DEFAULT_SENSITIVITY)


@inline
def surprise(hits: float, trials: float, chance: float) -> float:
    """Compute the log-likelihood ratio, in nats, of so many hits in trials that each had a chance.

    It is trials × KL(hits/trials ‖ chance), and exp(−surprise) bounds the binomial's tail.
    """
    misses = trials - hits
    nats = hits * math.log(hits / (trials * chance))
    return nats + misses * math.log(misses / (trials * (1 - chance))) if misses > 0 else nats


def score_of(figure: float, flagged_at: float) -> float:
    """Score a figure that has no bound: the threshold where it is flagged, and 1 more a doubling.

    >>> score_of(300, 300), score_of(2400, 300), least_figure(6, 300)
    (3.0, 6.0, 2400.0)
    """
    return _FLAGGED + math.log2(figure / flagged_at)


def least_figure(score: float, flagged_at: float) -> float:
    """Invert ``score_of``."""
    return flagged_at * 2 ** (score - _FLAGGED)
