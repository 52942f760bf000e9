"""Screen, then confirm: find the nodes that might be anomalies, and count those exactly."""

import numpy as np

from analysis.detection.bins import reference_nodes
from analysis.detection.groups import cliquishness, dense_nodes
from analysis.detection.law import PowerLaw, fit_power_law
from analysis.detection.norm import Norm, pairs
from analysis.detection.options import DEFAULT_SENSITIVITY, threshold
from analysis.detection.results import Candidate, Detection
from analysis.estimates.calibration import Calibrated
from analysis.estimates.counted_graph import CountedGraph
from analysis.estimates.wedges import Wedges
from furl.budget import release_memory
from furl.edges.adjacency import Adjacency
from furl.edges.graph import Graph
from furl.edges.names import name_hashes
from furl.exact.recount import recount
from furl.runtime.arrays import names_at
from furl.runtime.jit import Array
from furl.runtime.progress import Progress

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


def confirm(
    counted: CountedGraph, lists: Adjacency, least_score: float, progress: Progress
) -> tuple[Detection, Array]:
    """Find every node whose score is ``least_score`` or more in size; and where groups may be."""
    degree = counted.graph.degree
    reference = reference_nodes(degree, name_hashes(counted.graph.names))
    truth = exact_counts(counted, reference, progress)
    norm, law = fit_reference(degree[reference], truth)
    if norm is None:
        return Detection([], [], None, None, []), dense_nodes(degree, counted.calibrated.best)

    counts, notes, wedges = counted.counts, [], None
    if not counts.exact:
        sampled = np.sum(counts.seen), np.sum(counts.unbiased), int(degree.max()), norm, least_score
        if blind_spots(*sampled):
            wedges = Wedges.of(counted.graph.edges, len(degree), counted.plan.buffer_size)
            notes = blind_spots(*sampled, wedges)
    shortlist, left, seeds = _shortlist(
        counted, norm, least_score, reference, wedges, lists, progress
    )
    del wedges
    release_memory()
    notes += cut_short(left)
    nodes = np.concatenate([reference, shortlist])
    truth = np.concatenate([truth, exact_counts(counted, shortlist, progress)])
    scores = norm.score(degree[nodes], truth)
    passed = np.abs(scores) >= least_score
    found = candidates_of(counted.graph, nodes[passed], scores[passed], truth[passed])
    return Detection(ranked(found), [], norm, law, notes), seeds


def candidates_of(graph: Graph, nodes: Array, scores: Array, triangles: Array) -> list[Candidate]:
    """Some nodes with their names and figures, in the order given."""
    names = names_at(graph.names, nodes)
    figures = scores, graph.degree[nodes], triangles.round().astype(np.int64)
    rows = zip(nodes.tolist(), names, *(values.tolist() for values in figures), strict=True)
    return [Candidate(*row) for row in rows]


def ranked(candidates: list[Candidate]) -> list[Candidate]:
    """By falling size of score, and then by name."""
    return sorted(candidates, key=lambda node: (-abs(node.score), node.name))


def exact_counts(counted: CountedGraph, nodes: Array, progress: Progress) -> Array:
    """Exact counts; only nodes that the bounds leave in doubt are recounted."""
    triangles = counted.calibrated.floor[nodes].astype(np.float64)
    doubtful = counted.calibrated.doubt[nodes] > 0
    triangles[doubtful] = recount(counted.graph, nodes[doubtful], counted.plan.round_size, progress)
    return triangles


def _shortlist(
    counted: CountedGraph,
    norm: Norm,
    least_score: float,
    known: Array,
    wedges: Wedges | None,
    lists: Adjacency,
    progress: Progress,
) -> tuple[Array, int, Array]:
    """The nodes nearest to a flag that the rounds can take, and how many likely ones are left.

    Also gives the nodes that look like members of a near-clique, the most promising first.
    """
    degree, doubt = counted.graph.degree, counted.calibrated.doubt
    nodes, distances = np.empty(0, np.uint32), np.empty(0, np.float32)
    likely, kept, seeds, promises = 0, 0, [], []
    for start in range(0, len(degree), _CHUNK):
        rows = slice(start, start + _CHUNK)
        distance = doubts_away(norm, least_score, degree[rows], counted.calibrated, rows)
        best = counted.calibrated.best[rows].copy()
        if wedges:
            progress("Trying pairs of neighbours", start, len(degree))
            dense = cliquishness(degree[rows], counted.calibrated.ceiling[rows]) > 0
            own = np.flatnonzero((np.isfinite(distance) | dense) & (doubt[rows] > 0))
            sizes = degree[rows][own]
            second, share = _tried(wedges, lists, start + own, sizes, norm, least_score)
            # More tries cost far less than an exact count, and clear most of the doubtful.
            again = np.flatnonzero(second < _RETRIED)
            second[again], share[again] = _tried(
                wedges, lists, start + own[again], sizes[again], norm, least_score, _EFFORT
            )
            # A sample that saw several of a node's triangles may know more than the tries.
            first, telling = distance[own], counted.counts.seen[rows][own] > _TELLING_HITS
            second = np.where(telling, np.minimum(first, second), second)
            distance[own] = np.where(np.isfinite(first), second, np.inf)
            best[own] = np.minimum(share * pairs(sizes), counted.calibrated.ceiling[rows][own])
        seeds.append(start + (dense := dense_nodes(degree[rows], best)))
        promises.append(cliquishness(degree[rows][dense], best[dense]))
        distance[known[(known >= start) & (known < rows.stop)] - start] = np.inf
        near = np.flatnonzero(distance < WITHIN)
        nodes = np.append(nodes, (start + near).astype(np.uint32))
        distances = np.append(distances, distance[near].astype(np.float32))
        likely += int(np.sum(distances[len(distances) - len(near) :] < LIKELY))
        # In a thin sample half of all nodes may be near, so the list is cut as it grows.
        if len(nodes) > 1.5 * kept + _CHUNK or rows.stop >= len(degree):
            order = np.argsort(distances, kind="stable")
            cost = np.cumsum((degree[nodes] * (doubt[nodes] > 0))[order], dtype=np.int64)
            kept = int(np.searchsorted(cost, MAX_ROUNDS * counted.plan.round_size, "right"))
            nodes, distances = nodes[order[:kept]], distances[order[:kept]]
    order = np.argsort(-np.concatenate(promises), kind="stable")
    return nodes, likely - int(np.sum(distances < LIKELY)), np.concatenate(seeds)[order]


def _tried(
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


def fit_reference(degree: Array, truth: Array) -> tuple[Norm | None, PowerLaw | None]:
    """The norm of the reference nodes, and the law of those among them that are no anomalies."""
    if (norm := Norm.fit(degree, truth)) is None:
        return None, None
    ordinary = np.abs(norm.score(degree, truth)) < threshold(DEFAULT_SENSITIVITY)
    return norm, fit_power_law(degree[ordinary], truth[ordinary])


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


def cut_short(left: int) -> list[str]:
    """A note, if likely candidates were left unchecked."""
    note = (
        f"The budget cut the shortlist short: {left:,} less likely candidates were not counted "
        "exactly, so some anomalies may be missing. Raise the budget to check them."
    )
    return [note] * bool(left)


def blind_spots(
    seen: float,
    total: float,
    largest: int,
    norm: Norm,
    least_score: float,
    wedges: Wedges | None = None,
) -> list[str]:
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
    return [f"The sample is too thin to see {' or '.join(hidden)}, so some of those may be missed."]
