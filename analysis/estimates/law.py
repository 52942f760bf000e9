"""The power law: triangles ≈ coefficient × degree^exponent."""

from dataclasses import dataclass

import numpy as np

from analysis.estimates.bins import degree_bins
from analysis.estimates.norm import MIN_NODES_TO_FIT, repeated_median
from furl.runtime.jit import Array

_MIN_BINS = 3  # any two lie on a line
# The threshold of Huber's loss, in log triangles: bins further from the line pull on it no harder.
_HUBER_THRESHOLD = 0.3
# Rounds of iteratively reweighted least squares, which minimise that loss.
_REWEIGHTING_ROUNDS = 20
# A bin of n nodes has the weight n / (n + this). A small bin's mean is noisy, but past some dozens
# of nodes the error of the power law itself matters more.
_HALF_WEIGHT_NODES = 30


@dataclass(frozen=True)
class PowerLaw:
    """A fitted power law. The fields' names are stored in a run's summary.

    ``r_squared`` is the weighted R² of the log-log line through the means of ``bins`` degree bins.
    """

    exponent: float
    coefficient: float
    r_squared: float
    bins: int

    def triangles(self, degree: Array) -> Array:
        """Predict the mean number of triangles at each degree."""
        return self.coefficient * np.asarray(degree, np.float64) ** self.exponent


def fit_power_law(degree: Array, triangles: Array) -> PowerLaw | None:
    """Fit the mean triangles of logarithmic degree bins, zeros included; None if there are too few.

    Means are linear, so the counts may be unbiased estimates. Least squares on the logarithms
    of single nodes' counts would have to drop the zeros, and sampling makes mostly zeros.

    >>> degree = np.repeat(np.arange(2, 200), 10)
    >>> round(fit_power_law(degree, 0.3 * degree**1.5).exponent, 2)
    1.5
    """
    bins = [nodes for nodes in degree_bins(degree) if triangles[nodes].sum() > 0]
    if len(bins) < _MIN_BINS or sum(map(len, bins)) < MIN_NODES_TO_FIT:
        return None
    x = np.log([degree[nodes].mean() for nodes in bins])
    y = np.log([triangles[nodes].mean() for nodes in bins])
    bin_weights = np.array([len(nodes) / (len(nodes) + _HALF_WEIGHT_NODES) for nodes in bins])
    slope, intercept = repeated_median(x, y)
    for _ in range(_REWEIGHTING_ROUNDS):
        weights = bin_weights / np.maximum(np.abs(y - slope * x - intercept), _HUBER_THRESHOLD)
        slope, intercept = np.polyfit(x, y, 1, w=np.sqrt(weights))
    residual_variance = np.average((y - slope * x - intercept) ** 2, weights=bin_weights)
    total_variance = np.average((y - np.average(y, weights=bin_weights)) ** 2, weights=bin_weights)
    r_squared = max(0.0, 1 - residual_variance / total_variance) if total_variance else 1.0
    return PowerLaw(float(slope), float(np.exp(intercept)), float(r_squared), len(bins))
