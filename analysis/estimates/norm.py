"""The norm: the usual triangle count at each degree, and a robust z-score against it.

Counts are compared as the smoothed log odds that two of a node's neighbours are linked, which is
the logit of its clustering coefficient. The norm is the median log odds by degree, with one spread
above and another below. It follows the graph where the power law bends, so hubs are measured
against hubs.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from analysis.estimates.bins import degree_bins
from furl.runtime.jit import Array

# Added to the linked and the unlinked pairs, so that a handful of triangles is never a large step.
_PSEUDOCOUNT = 10.0
# Odds are taken against slightly more pairs than there are, or a perfect clique would be
# infinitely far from one that lacks an edge.
_PAIRS_HEADROOM = 1.05
# Log odds are clipped to this size before they are exponentiated, against overflow.
_MAX_LOG_ODDS = 100
# In log odds. Neighbours linked half again as often as usual are not remarkable in any graph.
_MIN_SPREAD = 0.2
# The norm at a degree comes from this many bins around it, so anomalies may fill three of them.
_SMOOTHING_BINS = 7
# A spread is at most this many times the lower quartile of those bins' spreads.
_MAX_SPREAD_RATIO = 2.5
# With fewer bins, the range of degrees is too narrow for a trend.
_MIN_BINS_FOR_TREND = 5
# The norm is then that of one density, tabulated at this many degrees.
_CONSTANT_DENSITY_KNOTS = 32
# With fewer nodes of degree 2 or more, neither a norm nor a power law is fitted.
MIN_NODES_TO_FIT = 20
# The quantile of a normal distribution that lies one standard deviation above its median.
_ONE_SIGMA_QUANTILE = 0.8413

# A node looks like a clique's member from this degree and this clustering coefficient.
_MIN_CLIQUE_DEGREE, _MIN_CLIQUE_DENSITY = 8, 0.4
# More such nodes than this, a few cliques' worth, are the graph's nature and belong in its norm.
_MAX_MASKED_MEMBERS = 100
# They can bend the norm if they are at least one in this many of the nodes of their degree or more.
_MAX_NODES_PER_MASKED_MEMBER = 3
# They are given the other nodes' median density, which takes this many of those.
_MIN_OTHER_NODES = 4
# They are given it only if it is clearly below a clique's.
_MAX_OTHERS_DENSITY = _MIN_CLIQUE_DENSITY / 2

# A node with this share of all nodes as its neighbours, and this many, has few peers, and they may
# be of its making. So it is also scored as each smaller node of the same density would be.
_LARGE_SHARE, _MIN_LARGE_DEGREE = 0.02, 100.0
_SMALLER_DEGREES = 8 * 2 ** (np.arange(60) / 2)
# Hubs are always sparser than smaller nodes. So toward a star, that holds only for neighbours that
# are at most this many times as densely linked as nodes taken at random.
_MAX_CHANCE_RATIO = 2
_MAX_CHANCE_DENSITY = 0.2  # or a clique with most of a graph's edges would be no denser than chance

_BinChoice = Callable[[Array, Array], Array]


def wedge_count(degree: Array) -> Array:
    """Count a node's pairs of neighbours, d(d - 1)/2: the most triangles that it can have."""
    degree = np.asarray(degree, np.float64)
    return degree * (degree - 1) / 2


def log_odds(degree: Array, triangles: Array | float) -> Array:
    """Compute the smoothed log odds that two of a node's neighbours are linked.

    With t triangles among P pairs of neighbours, that is log((t + 10) / (1.05 P - t + 10)).
    """
    possible = wedge_count(degree)
    triangles = np.minimum(triangles, possible)
    unlinked = _PAIRS_HEADROOM * possible - triangles
    return np.log((triangles + _PSEUDOCOUNT) / (unlinked + _PSEUDOCOUNT))


def _triangles_from_log_odds(degree: Array, value: Array) -> Array:
    """Invert ``log_odds``."""
    total = _PAIRS_HEADROOM * wedge_count(degree) + 2 * _PSEUDOCOUNT
    return total / (1 + np.exp(-np.clip(value, -_MAX_LOG_ODDS, _MAX_LOG_ODDS))) - _PSEUDOCOUNT


class _ScoreScale(NamedTuple):
    """How log odds become scores at some degrees. Between ``lower`` and ``upper`` they score 0."""

    centre: Array
    upper: Array
    lower: Array
    spread_above: Array
    spread_below: Array


@dataclass(frozen=True)
class Norm:
    """The median log odds and their spreads, as piecewise linear functions of log degree.

    ``degrees`` are the knots. At each, ``centre`` is the median, and ``above`` and ``below`` are
    its distances to the 84th and the 16th percentile. The fields' names are stored in runs.
    """

    degrees: list[float]
    centre: list[float]
    above: list[float]
    below: list[float]
    # Of a whole graph: the least degree of a large node, and the most density that is chance.
    large_degree: float | None = None
    chance_density: float = 0.0
    # And ``centre`` and ``above`` once more, each from the bins at its knot and below alone.
    from_below: list[list[float]] | None = None

    @classmethod
    def fit(
        cls, degree: Array, triangles: Array, whole: tuple[int, int] | None = None
    ) -> "Norm | None":
        """Fit the norm to some nodes' triangle counts. Give None if the nodes are too few.

        Given the nodes and the edges of the ``whole`` graph, no large node can be its own norm.
        """
        norm = cls._fit(degree, triangles, _nearest_bins)
        if norm is None or whole is None:
            return norm
        nodes, edges = whole
        chance = _MAX_CHANCE_RATIO * edges / float(wedge_count(np.array(nodes)))
        lower = cls._fit(degree, triangles, _bins_below) or norm
        return replace(
            norm,
            large_degree=max(_LARGE_SHARE * nodes, _MIN_LARGE_DEGREE),
            chance_density=min(chance, _MAX_CHANCE_DENSITY),
            from_below=[lower.centre, lower.above],
        )

    @classmethod
    def _fit(cls, degree: Array, triangles: Array, bins_for: _BinChoice) -> "Norm | None":
        bins = degree_bins(degree)
        if sum(map(len, bins)) < MIN_NODES_TO_FIT:
            return None
        triangles = _mask_lone_cliques(degree, triangles)
        # These, like the knots, are logarithms of degrees.
        bin_positions = np.log([_median(degree[nodes]) for nodes in bins])
        if len(bins) < _MIN_BINS_FOR_TREND:
            bins = [np.concatenate(bins)]
            bin_positions = bin_positions[:1]
            knots = np.linspace(np.log(2), np.log(degree.max() + 1), _CONSTANT_DENSITY_KNOTS)
            density = _median_density(degree[bins[0]], triangles[bins[0]])
            centre = log_odds(np.exp(knots), density * wedge_count(np.exp(knots)))
        else:
            knots = np.unique([np.log(2), *bin_positions, np.log(degree.max())])
            centre = _smoothed_medians(degree, triangles, bins, bin_positions, knots, bins_for)
        residuals = log_odds(degree, triangles) - np.interp(np.log(degree.clip(1)), knots, centre)
        above, below = _smoothed_spreads(
            [residuals[nodes] for nodes in bins], bins_for(bin_positions, knots)
        )
        return cls(
            degrees=np.exp(knots).tolist(),
            centre=centre.tolist(),
            above=above.tolist(),
            below=below.tolist(),
        )

    def score(self, degree: Array, triangles: Array) -> Array:
        """Compute robust z-scores: positive toward a clique, and negative toward a star."""
        return self._scored(degree, triangles)[0]

    def expected(self, degree: Array, triangles: Array) -> Array:
        """Give the usual triangles, at the density of the nodes that each is scored against."""
        return self._scored(degree, triangles)[1]

    def triangles_at(self, degree: Array, score: float) -> Array:
        """Find the triangle count that has a given score. It may be one that no node can have."""
        triangles = self._triangles_among_peers(degree, score)
        large, smaller = self._large(degree)
        if not len(large):
            return triangles
        norm, own, pairs = self._for_large(score > 0), triangles[large], wedge_count(degree[large])
        densities = norm._triangles_among_peers(smaller, score) / wedge_count(smaller)
        if score > 0:
            least = np.where(densities > 1, np.inf, densities).min(axis=1).clip(self.chance_density)
            triangles[large] = np.minimum(own, least * pairs)
        else:
            most = densities.max(axis=1).clip(max=self.chance_density)
            triangles[large] = np.where(most < 0, own, np.maximum(own, most * pairs))
        return triangles

    def _large(self, degree: Array) -> tuple[Array, Array]:
        """Give the places of the large nodes, and a row of degrees up to each one's own."""
        large = np.flatnonzero(degree >= (self.large_degree or np.inf))
        return large, np.minimum(_SMALLER_DEGREES, degree[large, None])

    def _for_large(self, toward_clique: bool) -> "Norm":
        """A red node's neighbours are tightly knit too, and may fill the bins above any knot."""
        if not (toward_clique and self.from_below):
            return self
        return replace(self, centre=self.from_below[0], above=self.from_below[1])

    def _scored(self, degree: Array, triangles: Array) -> tuple[Array, Array]:
        """Give the scores, and the usual triangles that they are against."""
        scores, usual = self._score_among_peers(degree, triangles), self.usual(degree)
        large, smaller = self._large(degree)
        pairs = wedge_count(degree[large])
        density = triangles[large] / pairs
        for sign, is_on_side in (
            (1, density > self.chance_density),
            (-1, density <= self.chance_density),
        ):
            if not is_on_side.any():
                continue
            norm = self._for_large(sign > 0)
            tried = sign * norm._score_among_peers(smaller, density[:, None] * wedge_count(smaller))
            best, peers = tried.max(axis=1), smaller[np.arange(len(large)), tried.argmax(axis=1)]
            taken = is_on_side & (best > np.abs(scores[large]) if sign > 0 else best > 0)
            scores[large[taken]] = sign * best[taken]
            usual[large[taken]] = (norm.usual(peers) * pairs / wedge_count(peers))[taken]
        return scores, usual

    def _score_among_peers(self, degree: Array, triangles: Array) -> Array:
        scale = self._scale_at(degree)
        observed = log_odds(degree, triangles)
        excess = (observed - scale.upper).clip(0)
        deficit = (scale.lower - observed).clip(0)
        return excess / scale.spread_above - deficit / scale.spread_below

    def _triangles_among_peers(self, degree: Array, score: float) -> Array:
        scale = self._scale_at(degree)
        if score > 0:
            return _triangles_from_log_odds(degree, scale.upper + score * scale.spread_above)
        return _triangles_from_log_odds(degree, scale.lower + score * scale.spread_below)

    def usual(self, degree: Array) -> Array:
        """Give the median triangle count at each degree."""
        centre = self._scale_at(degree).centre
        return _triangles_from_log_odds(degree, centre).clip(0, wedge_count(degree))

    def _scale_at(self, degree: Array) -> _ScoreScale:
        """Interpolate the norm at some degrees, and apply the limits that hold in any graph."""
        position, knots = np.log(degree), np.log(self.degrees)
        centre = np.clip(
            np.interp(position, knots, self.centre), log_odds(degree, 0.0), log_odds(degree, np.inf)
        )
        # Even where all nodes are alike, counts vary by chance. The variance of a binomial's log
        # odds is about 1/successes + 1/failures.
        linked = _triangles_from_log_odds(degree, centre)
        unlinked = _PAIRS_HEADROOM * wedge_count(degree) - linked
        binomial_variance = 1 / (linked + _PSEUDOCOUNT) + 1 / (unlinked + _PSEUDOCOUNT)
        min_spread = np.sqrt(binomial_variance + _MIN_SPREAD**2)
        return _ScoreScale(
            centre=centre,
            # Whatever is usual, neighbours with under one link each are not tightly knit,
            upper=np.maximum(centre, log_odds(degree, degree / 2)),
            # and those with half of all possible links are no star.
            lower=np.minimum(centre, log_odds(degree, wedge_count(degree) / 2)),
            spread_above=np.maximum(np.interp(position, knots, self.above), min_spread),
            spread_below=np.maximum(np.interp(position, knots, self.below), min_spread),
        )


def _mask_lone_cliques(degree: Array, triangles: Array) -> Array:
    """Give the members of a few cliques in a sparse graph the other nodes' median density.

    In a small graph they may be most of the nodes of their degree, and would then set the norm
    that they are measured against.
    """
    density = triangles / wedge_count(np.maximum(degree, 2))
    in_clique = (degree >= _MIN_CLIQUE_DEGREE) & (density >= _MIN_CLIQUE_DENSITY)
    members = in_clique.sum()
    other_densities = density[~in_clique & (degree > 1)]
    if not 0 < members <= _MAX_MASKED_MEMBERS or len(other_densities) < _MIN_OTHER_NODES:
        return triangles
    nodes_as_large = np.sum(degree >= degree[in_clique].min())
    bends_norm = nodes_as_large <= _MAX_NODES_PER_MASKED_MEMBER * members
    usual_density = np.median(other_densities)
    masked = in_clique & bends_norm & (usual_density <= _MAX_OTHERS_DENSITY)
    return np.where(masked, usual_density * wedge_count(degree), triangles)


def _median_density(degree: Array, triangles: Array) -> float:
    return float(_median(triangles / wedge_count(degree)))


def _median(values: Array) -> Array:
    """Take medians along the last axis. Each batch of windows has a norm, and np.median is slow."""
    ordered, size = np.sort(values), values.shape[-1]
    return (ordered[..., (size - 1) // 2] + ordered[..., size // 2]) / 2


def _nearest_bins(bin_positions: Array, knots: Array) -> Array:
    """List for each knot the bins that the norm there is smoothed over, the nearest first."""
    return np.argsort(np.abs(bin_positions - knots[:, None]), kind="stable")[:, :_SMOOTHING_BINS]


def _bins_below(bin_positions: Array, knots: Array) -> Array:
    """List likewise the nearest bins that are not above each knot, as far as there are enough."""
    distances = np.abs(bin_positions - knots[:, None])
    distances += (bin_positions > knots[:, None]) * bin_positions[-1]
    return np.argsort(distances, kind="stable")[:, :_MIN_BINS_FOR_TREND]


def _smoothed_medians(
    degree: Array,
    triangles: Array,
    bins: list[Array],
    bin_positions: Array,
    knots: Array,
    bins_for: _BinChoice,
) -> Array:
    """Estimate the median log odds at each knot, by a robust line through the nearest bins."""
    values = log_odds(degree, triangles)
    medians = np.array([_median(values[nodes]) for nodes in bins])
    densities = np.array([_median_density(degree[nodes], triangles[nodes]) for nodes in bins])
    near = bins_for(bin_positions, knots)
    slopes, intercepts = repeated_median(bin_positions[near], medians[near])
    centre = slopes * knots + intercepts
    # Where most of those bins have no triangles, their log odds are all pseudocount. That trend
    # would promise triangles to a bipartite graph's hubs, so the nearest bin's density caps it.
    cap = log_odds(np.exp(knots), densities[near[:, 0]] * wedge_count(np.exp(knots)))
    return np.where(_median(densities[near]) == 0, np.minimum(centre, cap), centre)


def _smoothed_spreads(residuals: list[Array], near_bins: Array) -> Array:
    """Estimate the spreads at each knot from each bin's residuals: a row above, and a row below.

    Each is the median of the nearest bins' spreads, capped in case anomalies fill most of those.
    """
    levels = np.array([_ONE_SIGMA_QUANTILE, 1 - _ONE_SIGMA_QUANTILE])
    quantiles = [
        np.interp(levels * (len(of_bin) - 1), np.arange(len(of_bin)), np.sort(of_bin))
        for of_bin in residuals
    ]
    near = (np.array(quantiles) * [1, -1]).clip(0)[near_bins]
    quartile, median = np.quantile(near, [0.25, 0.5], axis=1, method="lower")
    return np.minimum(median, _MAX_SPREAD_RATIO * np.maximum(quartile, _MIN_SPREAD)).T


def repeated_median(x: Array, y: Array) -> tuple[Array, Array]:
    """Fit lines along the last axis by Siegel's repeated medians, which tolerate half as outliers.

    The slope is the median over i of the median over j ≠ i of the slope from point i to point j.
    Returns the slopes and the intercepts.
    """
    others = ~np.eye(x.shape[-1], dtype=bool)
    rise, run = ((axis[..., None] - axis[..., None, :])[..., others] for axis in (y, x))
    slope = _median(_median((rise / run).reshape(*x.shape, -1)))
    return slope, _median(y - slope[..., None] * x)
