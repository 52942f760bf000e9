"""The power law: triangles ≈ coefficient × degree^exponent."""

from dataclasses import dataclass

import numpy as np

from analysis.detection.bins import degree_bins
from analysis.detection.norm import MIN_NODES, repeated_median
from furl.runtime.jit import Array

_FEWEST_BINS = 3
# Bins further from the line than this, in log, pull on it no harder (Huber's loss).
_OUTLYING = 0.3


@dataclass(frozen=True)
class PowerLaw:
    """``r_squared`` and ``bins`` give the quality of the line through the bins' means."""

    exponent: float
    coefficient: float
    r_squared: float
    bins: int

    def triangles(self, degree: Array) -> Array:
        """The law's mean count."""
        return self.coefficient * np.asarray(degree, np.float64) ** self.exponent


def fit_power_law(degree: Array, triangles: Array) -> PowerLaw | None:
    """Fit the mean triangles of logarithmic degree bins, zeros included; None if there are too few.

    Means are linear, so the counts may be unbiased estimates. Least squares on the nodes' own
    logarithms would have to drop the zeros, and sampling makes mostly zeros.

    >>> degree = np.repeat(np.arange(2, 200), 10)
    >>> round(fit_power_law(degree, 0.3 * degree**1.5).exponent, 2)
    1.5
    """
    bins = [nodes for nodes in degree_bins(degree) if triangles[nodes].sum() > 0]
    if len(bins) < _FEWEST_BINS or sum(map(len, bins)) < MIN_NODES:
        return None
    x = np.log([degree[nodes].mean() for nodes in bins])
    y = np.log([triangles[nodes].mean() for nodes in bins])
    # A thin bin's mean is noisy; past some dozens of nodes, the law's own misfit matters more.
    trust = np.array([len(nodes) / (len(nodes) + 30) for nodes in bins])
    slope, intercept = repeated_median(x, y)
    for _ in range(20):
        weights = trust / np.maximum(np.abs(y - slope * x - intercept), _OUTLYING)
        slope, intercept = np.polyfit(x, y, 1, w=np.sqrt(weights))
    misfit = np.average((y - slope * x - intercept) ** 2, weights=trust)
    spread = np.average((y - np.average(y, weights=trust)) ** 2, weights=trust)
    r_squared = max(0.0, 1 - misfit / spread) if spread else 1.0
    return PowerLaw(float(slope), float(np.exp(intercept)), float(r_squared), len(bins))
