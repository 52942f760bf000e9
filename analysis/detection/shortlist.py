"""Choose the nodes that are worth an exact count, and say what a sample may have hidden."""

from typing import NamedTuple

import numpy as np

from analysis.detection.groups import cliquishness, dense_nodes
from analysis.detection.norm import Norm, pairs
from analysis.estimates.calibration import Calibrated
from analysis.estimates.counted_graph import CountedGraph
from analysis.estimates.wedges import Wedges
from furl.edges.adjacency import Adjacency
from furl.runtime.jit import Array
from furl.runtime.progress import Progress
from furl.wording import Note

# A node is shortlisted if its estimate is within this many doubts of a threshold, and a run that
# had to leave out any within the second distance says so.
WITHIN, LIKELY = 3.5, 2.0
# Anomalies are the nodes that the prior fits worst, so every estimate gets this much more doubt.
_EXTRA_DOUBT = 0.25
# Each round is two passes over the spool. This many keep a scan within a few times a count.
MAX_ROUNDS = 8
# With fewer sampled triangles to expect than this, seeing none or one says nothing.
_TELLING_HITS = 3
# A node that tried pairs leave within this many standard errors gets this many times more tries.
_RETRIED, _EFFORT = 0.5, 4
_CHUNK = 1 << 17


class Shortlist(NamedTuple):
    """The nodes nearest to a flag, and those that look like a near-clique's, each best first."""

    nodes: Array
    seeds: Array
    notes: list[Note]


def shortlist(
    counted: CountedGraph,
    norm: Norm,
    least_score: float,
    known: Array,
    lists: Adjacency,
    progress: Progress,
) -> Shortlist:
    """As many as the rounds can take, leaving out the nodes whose counts are ``known``."""
    degree, counts = counted.graph.degree, counted.counts
    notes, wedges = [], None
    if not counts.exact:
        sampled = np.sum(counts.seen), np.sum(counts.unbiased), int(degree.max()), norm, least_score
        if blind_spots(*sampled):
            wedges = Wedges.of(counted.graph.edges, len(degree), counted.plan.buffer_size)
            notes = blind_spots(*sampled, wedges)
    nearest, seeds, promises = _Nearest(counted), [], []
    for start in range(0, len(degree), _CHUNK):
        rows = slice(start, start + _CHUNK)
        distance = doubts_away(norm, least_score, degree[rows], counted.calibrated, rows)
        best = counted.calibrated.best[rows].copy()
        if wedges:
            progress("Trying pairs of neighbours", start, len(degree))
            _revise(distance, best, rows, counted, wedges, lists, norm, least_score)
        seeds.append(start + (dense := dense_nodes(degree[rows], best)))
        promises.append(cliquishness(degree[rows][dense], best[dense]))
        distance[known[(known >= start) & (known < rows.stop)] - start] = np.inf
        nearest.offer(start, distance)
    nearest.cut()
    order = np.argsort(-np.concatenate(promises), kind="stable")
    return Shortlist(nearest.nodes, np.concatenate(seeds)[order], notes + cut_short(nearest.left))


class _Nearest:
    """In a thin sample half of all nodes may be near a flag, so the list is cut as it grows."""

    def __init__(self, counted: CountedGraph) -> None:
        self.counted = counted
        self.nodes, self.distances = np.empty(0, np.uint32), np.empty(0, np.float32)
        self.kept = self.left = 0  # at the last cut; and the likely ones that all cuts dropped

    def offer(self, start: int, distance: Array) -> None:
        near = np.flatnonzero(distance < WITHIN)
        self.nodes = np.append(self.nodes, (start + near).astype(np.uint32))
        self.distances = np.append(self.distances, distance[near].astype(np.float32))
        if len(self.nodes) > 1.5 * self.kept + _CHUNK:
            self.cut()

    def cut(self) -> None:
        counted, order = self.counted, np.argsort(self.distances, kind="stable")
        edges = counted.graph.degree[self.nodes] * (counted.calibrated.doubt[self.nodes] > 0)
        fits = np.cumsum(edges[order], dtype=np.int64) <= MAX_ROUNDS * counted.plan.round_size
        fits |= edges[order] == 0  # known already
        self.left += int(np.sum(self.distances[order[~fits]] < LIKELY))
        order, self.kept = order[fits], int(fits.sum())
        self.nodes, self.distances = self.nodes[order], self.distances[order]


def _revise(
    distance: Array,
    best: Array,
    rows: slice,
    counted: CountedGraph,
    wedges: Wedges,
    lists: Adjacency,
    norm: Norm,
    least_score: float,
) -> None:
    """Change some rows' distances and best estimates to what tried pairs say of them."""
    degree, ceiling = counted.graph.degree[rows], counted.calibrated.ceiling[rows]
    possible = np.isfinite(distance) | (cliquishness(degree, ceiling) > 0)
    own = np.flatnonzero(possible & (counted.calibrated.doubt[rows] > 0))
    nodes, degree = rows.start + own, degree[own]
    second, share = _try_pairs(wedges, lists, nodes, degree, norm, least_score)
    # More tries cost far less than an exact count, and clear most of the doubtful.
    again = np.flatnonzero(second < _RETRIED)
    second[again], share[again] = _try_pairs(
        wedges, lists, nodes[again], degree[again], norm, least_score, _EFFORT
    )
    # A sample that saw several of a node's triangles may know more than the tries.
    first, telling = distance[own], counted.counts.seen[nodes] > _TELLING_HITS
    second = np.where(telling, np.minimum(first, second), second)
    distance[own] = np.where(np.isfinite(first), second, np.inf)
    best[own] = np.minimum(share * pairs(degree), ceiling[own])


def _try_pairs(
    wedges: Wedges,
    lists: Adjacency,
    nodes: Array,
    degree: Array,
    norm: Norm,
    least_score: float,
    effort: int = 1,
) -> tuple[Array, Array]:
    """Try pairs of some nodes' neighbours: the standard errors to a flag, and the share linked."""
    degrees, which = np.unique(degree, return_inverse=True)
    red, green, usual = (
        (own / pairs(degrees))[which]
        for own in (
            *(norm.triangles_at(degrees, s * least_score) for s in (1, -1)),
            norm.usual(degrees),
        )
    )
    tried, share = wedges.tried(lists, nodes, np.where(green >= 0, usual, red.clip(max=1)), effort)
    errors, gaps = 0.5 / np.sqrt(wedges.worth(degree, tried)), []

    def away(density: Array) -> Array:
        """On this scale a share's standard error is the same whatever the share."""
        expected = (density + wedges.chance * (1 - density)).clip(0, 1)
        return (np.arcsin(np.sqrt(expected)) - np.arcsin(np.sqrt(share))) / errors

    for side, density in ((1, red), (-1, green)):
        # Of those that may be past a threshold, the ones that are surely not usual come first.
        gap = side * away(density)
        gap += (side * away(usual)).clip(max=0) * (gap < LIKELY)
        gaps.append(np.where((density >= 0) & (density <= 1), gap, np.inf))
    return np.minimum(*gaps), share


def doubts_away(
    norm: Norm, least_score: float, degree: Array, known: Calibrated, rows: slice
) -> Array:
    """How far some estimates are from being flagged; infinite where the bounds rule it out."""
    degrees, which = np.unique(degree, return_inverse=True)
    red, green = (norm.triangles_at(degrees, side * least_score)[which] for side in (1, -1))
    best = np.log1p(known.best[rows])
    gap = np.minimum(
        np.where(known.ceiling[rows] >= red, np.log1p(red.clip(0)) - best, np.inf),
        np.where(known.floor[rows] <= green, best - np.log1p(green.clip(0)), np.inf),
    )
    return gap / np.hypot(known.doubt[rows], _EXTRA_DOUBT)


def cut_short(left: int) -> list[Note]:
    """A note, if likely candidates were left unchecked."""
    if not left:
        return []
    text = (
        f"The budget cut the shortlist short: {left:,} less likely candidates were not counted "
        "exactly, so some anomalies may be missing. Raise the budget to check them."
    )
    return [Note("shortlist cut short", text)]


def blind_spots(
    seen: float,
    total: float,
    largest: int,
    norm: Norm,
    least_score: float,
    wedges: Wedges | None = None,
) -> list[Note]:
    """A note, if a sample that saw this share of all triangles says nothing of small anomalies."""
    degrees = np.unique(np.geomspace(2, largest, 200).astype(np.int64))
    rate = (seen + 1) / (total + 1)
    hidden = []
    for kind, extreme, telling in (
        ("near-cliques", pairs(degrees), pairs(degrees)),
        ("near-stars", np.zeros(len(degrees)), norm.usual(degrees)),
    ):
        flaggable = np.abs(norm.score(degrees, extreme)) >= least_score
        hits = rate * telling
        if wedges:  # linked pairs must also stand out from those that pass by chance
            density = telling / pairs(degrees)
            hits = np.maximum(hits, wedges.tries(degrees) * density**2 / (density + wedges.chance))
        if len(unseen := degrees[flaggable & (hits < _TELLING_HITS)]):
            hidden.append(f"{kind} of up to {unseen[-1]:,} neighbours")
    if not hidden:
        return []
    text = f"The sample is too thin to see {' or '.join(hidden)}, so some of those may be missed."
    return [Note("sample too thin", text)]
