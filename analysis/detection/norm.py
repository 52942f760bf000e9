"""What is usual for a node of each degree, and how far from it a node stands.

Triangles are compared on a scale of *tightness*, the log odds that two neighbours are linked. The
norm is the median tightness by degree, with a spread above and a spread below. It follows the
graph where the power law bends, so hubs are measured against hubs.
"""

from dataclasses import dataclass

import numpy as np

from analysis.detection.bins import degree_bins
from furl.runtime.jit import Array

# Added to counts, so that a handful of triangles more or less is never a large step.
_FEW_TRIANGLES = 10.0
# Odds are taken against slightly more pairs than there are, or a perfect clique would be
# infinitely far from one that lacks an edge.
_HEADROOM = 1.05
# Neighbours linked half again as often as usual are not remarkable, however uniform the graph.
_LEAST_SPREAD = 0.2
# A bin's norm comes from this many bins around it, so anomalies may fill three and not move it.
_WINDOW = 7
_UNEVEN = 2.5
_FEWEST_BINS = 5
MIN_NODES = 20
_ONE_SIGMA = 0.8413
# What a clique's member looks like. More than a few cliques' worth of them are the graph's nature.
_CLIQUE_DEGREE, _CLIQUE_DENSITY, _FEW_MEMBERS, _FEWEST_OTHERS = 8, 0.4, 100, 4


def pairs(degree: Array) -> Array:
    """d(d - 1)/2: the triangles of a node whose neighbours form a clique."""
    degree = np.asarray(degree, np.float64)
    return degree * (degree - 1) / 2


def tightness(degree: Array, triangles: Array | float) -> Array:
    """The softened log odds that two neighbours are linked."""
    most = pairs(degree)
    triangles = np.minimum(triangles, most)
    return np.log((triangles + _FEW_TRIANGLES) / (_HEADROOM * most - triangles + _FEW_TRIANGLES))


@dataclass(frozen=True)
class Norm:
    """Tightness at some degrees, between which it is interpolated."""

    degrees: list[float]
    centre: list[float]
    above: list[float]
    below: list[float]

    @classmethod
    def fit(cls, degree: Array, triangles: Array) -> "Norm | None":
        """The norm of some nodes' exact counts, or None if they are too few."""
        bins = degree_bins(degree)
        if sum(map(len, bins)) < MIN_NODES:
            return None
        triangles = _without_lone_cliques(degree, triangles)
        knots = np.log([np.median(degree[nodes]) for nodes in bins])
        spots = np.unique([np.log(2), *knots, np.log(degree.max())])

        def density(nodes: Array) -> float:
            return float(np.median(triangles[nodes] / pairs(degree[nodes])))

        if len(bins) < _FEWEST_BINS:
            # Too narrow a range of degrees for a trend: take the density to be the same for all.
            bins, knots = [np.concatenate(bins)], knots[:1]
            spots = np.linspace(np.log(2), np.log(degree.max() + 1), 32)
            centre = tightness(np.exp(spots), density(bins[0]) * pairs(np.exp(spots)))
        else:
            values = tightness(degree, triangles)
            medians = np.array([np.median(values[nodes]) for nodes in bins])
            densities = np.array([density(nodes) for nodes in bins])
            centre = np.array(
                [min(_trend(knots, medians, s), _most_usual(knots, densities, s)) for s in spots]
            )
        errors = [
            tightness(degree[nodes], triangles[nodes])
            - np.interp(np.log(degree[nodes]), spots, centre)
            for nodes in bins
        ]
        spreads = np.array([np.quantile(error, [_ONE_SIGMA, 1 - _ONE_SIGMA]) for error in errors])
        spreads = (spreads * [1, -1]).clip(0)
        above, below = np.array([_usual_spread(spreads[_nearest(knots, spot)]) for spot in spots]).T
        return cls(np.exp(spots).tolist(), centre.tolist(), above.tolist(), below.tolist())

    def score(self, degree: Array, triangles: Array) -> Array:
        """Spreads above (+, toward a clique) or below (-, toward a star) the usual tightness."""
        _, upper, above, lower, below = self._at(degree)
        tight = tightness(degree, triangles)
        return (tight - upper).clip(0) / above - (lower - tight).clip(0) / below

    def triangles_at(self, degree: Array, score: float) -> Array:
        """The count that has a given score. It may lie outside what the degree allows."""
        _, upper, above, lower, below = self._at(degree)
        return _triangles(degree, upper + score * above if score > 0 else lower + score * below)

    def usual(self, degree: Array) -> Array:
        """The median count."""
        return _triangles(degree, self._at(degree)[0]).clip(0, pairs(degree))

    def _at(self, degree: Array) -> tuple[Array, Array, Array, Array, Array]:
        """The centre; where scores above it start, and their unit; the same for those below."""
        spot, spots = np.log(degree), np.log(self.degrees)
        centre = np.clip(
            np.interp(spot, spots, self.centre), tightness(degree, 0.0), tightness(degree, np.inf)
        )
        # Even where all nodes are alike, counts would vary by chance: this is the binomial's part.
        usual = _triangles(degree, centre)
        chance = 1 / (usual + _FEW_TRIANGLES) + 1 / (
            _HEADROOM * pairs(degree) - usual + _FEW_TRIANGLES
        )
        least = np.sqrt(chance + _LEAST_SPREAD**2)
        above, below = (np.interp(spot, spots, side) for side in (self.above, self.below))
        # Whatever is usual, neighbours with under one link each are not tightly knit, and those
        # with half of all links are no star.
        upper = np.maximum(centre, tightness(degree, degree / 2))
        lower = np.minimum(centre, tightness(degree, pairs(degree) / 2))
        return centre, upper, np.maximum(above, least), lower, np.maximum(below, least)


def _without_lone_cliques(degree: Array, triangles: Array) -> Array:
    """In a small, sparse graph a clique's members may be most of the nodes of their degree.

    They would then be their own norm, so they are given the density of the other nodes.
    """
    density = triangles / pairs(np.maximum(degree, 2))
    dense = (degree >= _CLIQUE_DEGREE) & (density >= _CLIQUE_DENSITY)
    others = density[~dense & (degree > 1)]
    if not (0 < dense.sum() <= _FEW_MEMBERS and len(others) >= _FEWEST_OTHERS):
        return triangles
    bends = 3 * dense.sum() >= np.sum(degree >= degree[dense].min())
    sparse = np.median(others) <= _CLIQUE_DENSITY / 2
    return np.where(dense & bends & sparse, np.median(others) * pairs(degree), triangles)


def _triangles(degree: Array, tight: Array) -> Array:
    total = _HEADROOM * pairs(degree) + 2 * _FEW_TRIANGLES
    return total / (1 + np.exp(-np.clip(tight, -100, 100))) - _FEW_TRIANGLES


def _nearest(knots: Array, spot: float) -> Array:
    return np.argsort(np.abs(knots - spot), kind="stable")[:_WINDOW]


def _usual_spread(spreads: Array) -> Array:
    """The median of some bins' spreads, capped in case anomalies fill most of those bins."""
    low, middle = np.quantile(spreads, [0.25, 0.5], axis=0, method="lower")
    return np.minimum(middle, _UNEVEN * np.maximum(low, _LEAST_SPREAD))


def _trend(knots: Array, values: Array, spot: float) -> float:
    """Siegel's repeated-median line through the nearest bins, at ``spot``."""
    near = _nearest(knots, spot)
    slope, intercept = repeated_median(knots[near], values[near])
    return slope * spot + intercept


def _most_usual(knots: Array, densities: Array, spot: float) -> float:
    """Where most bins have no triangles, the nearest one's own density; else no limit.

    The tightness of such bins is all softening, and its trend would promise triangles to the hubs
    of a bipartite graph.
    """
    near, degree = densities[_nearest(knots, spot)], np.exp(spot)
    return np.inf if np.median(near) else float(tightness(degree, near[0] * pairs(degree)))


def repeated_median(x: Array, y: Array) -> tuple[float, float]:
    """Slope and intercept of a line that up to half of the points cannot move."""
    others = ~np.eye(len(x), dtype=bool)
    slopes = (y[:, None] - y)[others] / (x[:, None] - x)[others]
    slope = float(np.median(np.median(slopes.reshape(len(x), -1), axis=1)))
    return slope, float(np.median(y - slope * x))
