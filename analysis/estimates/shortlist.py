"""Choose the nodes that are worth an exact count, and say what a sample may have hidden.

Nodes are ranked by their *z-distance*: how many standard errors an estimate lies short of the
nearer threshold for a flag. It is negative past a threshold, and infinite if no flag is possible.
Where the edge sample is too thin to see small anomalies, wedge sampling gives a second estimate.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analysis.estimates.calibration import Calibrated
from analysis.estimates.counted_graph import CountedGraph
from analysis.estimates.norm import Norm, wedge_count
from analysis.estimates.wedges import WedgeSampler
from furl.graph.adjacency import Adjacency
from furl.runtime.jit import Array, kernel
from furl.runtime.progress import Progress
from furl.wording import Note

# A node is shortlisted if its z-distance is below this.
MAX_SHORTLIST_Z = 3.5
# Below this z-distance a node may well be an anomaly. A run that leaves such a node out says so.
MAX_LIKELY_Z = 2.0
# Anomalies are the nodes that the prior fits worst, so this is added in quadrature to every
# standard error of log(1 + triangles).
_EXTRA_STANDARD_ERROR = 0.25
# Each round of recounting is two passes over the spool. This many keep a scan within a few times
# the cost of a count.
MAX_RECOUNT_ROUNDS = 8
# With fewer sampled triangles to expect than this, seeing none or one says nothing.
_MIN_EXPECTED_HITS = 3
# A node that wedge sampling leaves below this z-distance is sampled again, this many times harder.
_MAX_RESAMPLED_Z, _RESAMPLING_EFFORT = 0.5, 4
# Nodes are screened this many at a time, which bounds the temporary arrays.
_CHUNK_NODES = 1 << 17
# The candidates are trimmed once they have grown by this factor and a chunk, so sorts are few.
_TRIM_GROWTH = 1.5
# Blind spots are sought at this many degrees, evenly spaced in log.
_PROBED_DEGREES = 200
# A node that is not red is a seed for groups only with this degree and this clustering coefficient.
_MIN_SEED_DEGREE, _MIN_SEED_DENSITY = 16, 0.5


class Shortlist(NamedTuple):
    """The ``nodes`` to count exactly, and the ``seeds`` to seek groups from, each best first."""

    nodes: Array
    seeds: Array
    notes: list[Note]


def shortlist(
    counted: CountedGraph,
    norm: Norm,
    min_score: float,
    *,
    already_counted: Array,
    lists: Adjacency,
    progress: Progress,
) -> Shortlist:
    """Choose the nodes with the lowest z-distances, as many as the recount's budget allows."""
    degree = counted.graph.degree
    if counted.counts.exact:
        return _past_thresholds(degree, counted.calibrated.best, norm, min_score)
    sampler, notes = _wedge_sampler_if_needed(counted, norm, min_score)
    screen = None
    if sampler:
        screen = _WedgeScreen(
            sampler=sampler, counted=counted, lists=lists, norm=norm, min_score=min_score
        )
    candidates = _Candidates(counted)
    seeds, seed_ratings = [], []
    for start in range(0, len(degree), _CHUNK_NODES):
        rows = slice(start, start + _CHUNK_NODES)
        distances = z_distances(norm, min_score, degree[rows], counted.calibrated, rows)
        estimates = counted.calibrated.best[rows].copy()
        if screen:
            progress("Sampling pairs of neighbours", start, len(degree))
            screen.revise(rows, distances, estimates)
        dense = dense_nodes(degree[rows], estimates)
        seeds.append(start + dense)
        seed_ratings.append(cliquishness(degree[rows][dense], estimates[dense]))
        in_chunk = (already_counted >= start) & (already_counted < rows.stop)
        distances[already_counted[in_chunk] - start] = np.inf
        candidates.add(start, distances)
    candidates.trim()
    seed_order = np.argsort(-np.concatenate(seed_ratings), kind="stable")
    return Shortlist(
        nodes=candidates.nodes,
        seeds=np.concatenate(seeds)[seed_order],
        notes=notes + cut_short_notes(candidates.likely_dropped),
    )


def cliquishness(degree: Array, triangles: Array) -> Array:
    """Rate nodes as seeds: triangles × clustering coefficient², or 0 if too small or sparse."""
    density = triangles / wedge_count(np.maximum(degree, 2))
    eligible = (degree >= _MIN_SEED_DEGREE) & (density >= _MIN_SEED_DENSITY)
    return np.where(eligible, triangles * density**2, 0.0)


def dense_nodes(degree: Array, triangles: Array) -> Array:
    """List the nodes with any ``cliquishness``, the highest first."""
    large = np.flatnonzero(degree >= _MIN_SEED_DEGREE)
    ratings = cliquishness(degree[large], triangles[large])
    return large[np.argsort(-ratings, kind="stable")[: np.count_nonzero(ratings)]]


def _past_thresholds(degree: Array, triangles: Array, norm: Norm, min_score: float) -> Shortlist:
    """Where counts are exact, choose just the nodes that reach a threshold."""
    red, green = _thresholds_by_degree(norm, min_score, degree)
    is_past = np.empty(len(degree), np.bool_)
    _mark_past(degree, triangles, red, green, is_past)
    return Shortlist(nodes=np.flatnonzero(is_past), seeds=dense_nodes(degree, triangles), notes=[])


def _thresholds_by_degree(norm: Norm, min_score: float, degree: Array) -> tuple[Array, Array]:
    """Tabulate the triangles of a red flag and of a green one, at the degrees that occur."""
    occurs = np.zeros(int(degree.max(initial=0)) + 1, np.bool_)
    _mark_degrees(degree, occurs)
    distinct = np.flatnonzero(occurs)
    red, green = np.zeros((2, len(occurs)))
    red[distinct] = norm.triangles_at(distinct, min_score)
    green[distinct] = norm.triangles_at(distinct, -min_score)
    return red, green


@kernel
def _mark_degrees(degree: Array, occurs: Array) -> None:
    for value in degree:
        occurs[value] = True


@kernel
def _mark_past(degree: Array, triangles: Array, red: Array, green: Array, is_past: Array) -> None:
    for node in range(len(degree)):
        count = triangles[node]
        is_past[node] = (count >= red[degree[node]]) | (count <= green[degree[node]])


def _wedge_sampler_if_needed(
    counted: CountedGraph, norm: Norm, min_score: float
) -> tuple[WedgeSampler | None, list[Note]]:
    """Build a wedge sampler if the edge sample has blind spots, and note any that remain."""
    graph = counted.graph

    def blind_spots(sampler: WedgeSampler | None) -> list[Note]:
        return blind_spot_notes(
            norm,
            min_score,
            sampled_triangles=np.sum(counted.counts.seen),
            total_triangles=np.sum(counted.counts.unbiased),
            max_degree=int(graph.degree.max()),
            sampler=sampler,
        )

    if not blind_spots(None):
        return None, []
    sampler = WedgeSampler.of(graph.edges, len(graph.degree), counted.plan.buffer_size)
    return sampler, blind_spots(sampler)


class _Candidates:
    """The nodes with the lowest z-distances so far.

    In a thin sample half of all nodes may be near a flag, so the list is trimmed as it grows.
    """

    def __init__(self, counted: CountedGraph) -> None:
        self.nodes = np.empty(0, np.uint32)
        self.likely_dropped = 0  # nodes below ``MAX_LIKELY_Z`` that the budget had no room for
        self._counted = counted
        self._distances = np.empty(0, np.float32)
        self._size_after_trim = 0

    def add(self, start: int, distances: Array) -> None:
        """Add the nodes that are near enough to a flag, of a chunk whose first id is ``start``."""
        near = np.flatnonzero(distances < MAX_SHORTLIST_Z)
        self.nodes = np.append(self.nodes, (start + near).astype(np.uint32))
        self._distances = np.append(self._distances, distances[near].astype(np.float32))
        if len(self.nodes) > _TRIM_GROWTH * self._size_after_trim + _CHUNK_NODES:
            self.trim()

    def trim(self) -> None:
        """Sort by z-distance, and keep as many as can be recounted. Exact counts cost nothing."""
        counted = self._counted
        order = np.argsort(self._distances, kind="stable")
        nodes = self.nodes[order]
        cost = np.where(
            counted.calibrated.standard_error[nodes] > 0, counted.graph.degree[nodes], 0
        )
        budget = MAX_RECOUNT_ROUNDS * counted.plan.recount_edges
        fits = (np.cumsum(cost, dtype=np.int64) <= budget) | (cost == 0)
        self.likely_dropped += int(np.sum(self._distances[order[~fits]] < MAX_LIKELY_Z))
        self.nodes, self._distances = nodes[fits], self._distances[order[fits]]
        self._size_after_trim = len(self.nodes)


@dataclass(frozen=True, kw_only=True)
class _WedgeScreen:
    """A second estimate of z-distances, from the share of a node's wedges that are closed."""

    sampler: WedgeSampler
    counted: CountedGraph
    lists: Adjacency
    norm: Norm
    min_score: float

    def revise(self, rows: slice, distances: Array, estimates: Array) -> None:
        """Overwrite a chunk's z-distances and triangle estimates with those of wedge sampling.

        Only nodes that may be flags or seeds, and are not known exactly, are sampled.
        """
        calibrated = self.counted.calibrated
        degree = self.counted.graph.degree[rows]
        ceiling = calibrated.ceiling[rows]
        may_matter = np.isfinite(distances) | (cliquishness(degree, ceiling) > 0)
        sampled = np.flatnonzero(may_matter & (calibrated.standard_error[rows] > 0))
        nodes = rows.start + sampled
        wedge_z, closed_share = self._sample(nodes)
        # More samples cost far less than an exact count, and clear most nodes near a threshold.
        near = np.flatnonzero(wedge_z < _MAX_RESAMPLED_Z)
        wedge_z[near], closed_share[near] = self._sample(nodes[near], _RESAMPLING_EFFORT)
        distances[sampled] = np.where(np.isfinite(distances[sampled]), wedge_z, np.inf)
        estimates[sampled] = np.minimum(
            closed_share * wedge_count(degree[sampled]), ceiling[sampled]
        )

    def _sample(self, nodes: Array, effort: int = 1) -> tuple[Array, Array]:
        """Sample some nodes' wedges. Give their z-distances, and the share of wedges closed.

        Shares are compared after the variance-stabilising transform arcsin √p, whose standard
        error from n samples is 1 / (2√n) whatever p is.
        """
        sampler = self.sampler
        degree = self.counted.graph.degree[nodes]
        red, green, usual = self._densities(degree)
        # Where a near-star is possible, the usual density must be told from 0. Elsewhere, only a
        # red node's must be.
        density_to_resolve = np.where(green >= 0, usual, red.clip(max=1))
        samples, closed_share = sampler.sample(self.lists, nodes, density_to_resolve, effort)
        standard_error = 0.5 / np.sqrt(sampler.effective_samples(degree, samples))

        def z_up_to(density: Array) -> Array:
            """Count the standard errors from the observed share up to that of a true density."""
            expected = (density + sampler.false_positive_rate * (1 - density)).clip(0, 1)
            gap = np.arcsin(np.sqrt(expected)) - np.arcsin(np.sqrt(closed_share))
            return gap / standard_error

        distances = []
        for sign, threshold in ((1, red), (-1, green)):
            distance = sign * z_up_to(threshold)
            # Of the nodes that may be past a threshold, those furthest past the usual come first.
            past_usual = (sign * z_up_to(usual)).clip(max=0)
            distance += np.where(distance < MAX_LIKELY_Z, past_usual, 0)
            distances.append(np.where((threshold >= 0) & (threshold <= 1), distance, np.inf))
        return np.minimum(*distances), closed_share

    def _densities(self, degree: Array) -> tuple[Array, Array, Array]:
        """Give the clustering coefficients at the red threshold, the green one, and the norm."""
        distinct, inverse = np.unique(degree, return_inverse=True)
        wedges = wedge_count(distinct)
        red = self.norm.triangles_at(distinct, self.min_score) / wedges
        green = self.norm.triangles_at(distinct, -self.min_score) / wedges
        usual = self.norm.usual(distinct) / wedges
        return red[inverse], green[inverse], usual[inverse]


def z_distances(
    norm: Norm, min_score: float, degree: Array, calibrated: Calibrated, rows: slice
) -> Array:
    """Compute the z-distances of some ``rows`` of estimates, whose nodes have this ``degree``.

    For an estimate t and a red threshold r, that is (log(1 + r) - log(1 + t)) / standard error, and
    the reverse for a green one. A threshold that the certain bounds rule out is infinitely far.
    """
    red, green = (table[degree] for table in _thresholds_by_degree(norm, min_score, degree))
    estimate = np.log1p(calibrated.best[rows])
    gap = np.minimum(
        np.where(calibrated.ceiling[rows] >= red, np.log1p(red.clip(0)) - estimate, np.inf),
        np.where(calibrated.floor[rows] <= green, estimate - np.log1p(green.clip(0)), np.inf),
    )
    return gap / np.hypot(calibrated.standard_error[rows], _EXTRA_STANDARD_ERROR)


def cut_short_notes(unchecked: int) -> list[Note]:
    """Give a note if any likely candidates were left ``unchecked``."""
    if not unchecked:
        return []
    text = (
        f"The budget cut the shortlist short: {unchecked:,} less likely candidates were not counted"
        " exactly, so some anomalies may be missing. Raise the budget to check them."
    )
    return [Note("shortlist cut short", text)]


def blind_spot_notes(
    norm: Norm,
    min_score: float,
    *,
    sampled_triangles: float,
    total_triangles: float,
    max_degree: int,
    sampler: WedgeSampler | None = None,
) -> list[Note]:
    """Give a note if, at some degrees, the sample is too thin to tell an anomaly from the norm.

    A clique shows by the triangles that are sampled, and a star by the lack of the usual ones.
    Either way, a few hits must be expected, from the edge sample or from the wedge ``sampler``.
    """
    degrees = np.unique(np.geomspace(2, max_degree, _PROBED_DEGREES).astype(np.int64))
    sampling_rate = (sampled_triangles + 1) / (total_triangles + 1)
    hidden = []
    for anomaly, its_triangles, triangles_to_see in (
        ("near-cliques", wedge_count(degrees), wedge_count(degrees)),
        ("near-stars", np.zeros(len(degrees)), norm.usual(degrees)),
    ):
        flaggable = np.abs(norm.score(degrees, its_triangles)) >= min_score
        hits = sampling_rate * triangles_to_see
        if sampler:  # closed wedges must also stand out from the false positives
            density = triangles_to_see / wedge_count(degrees)
            wedge_hits = (
                sampler.max_effective_samples(degrees)
                * density**2
                / (density + sampler.false_positive_rate)
            )
            hits = np.maximum(hits, wedge_hits)
        blind_degrees = degrees[flaggable & (hits < _MIN_EXPECTED_HITS)]
        if len(blind_degrees):
            hidden.append(f"{anomaly} of up to {blind_degrees[-1]:,} neighbours")
    if not hidden:
        return []
    text = f"The sample is too thin to see {' or '.join(hidden)}, so some of those may be missed."
    return [Note("sample too thin", text)]
