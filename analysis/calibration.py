"""Turn a sampler's noisy counts into best estimates with intervals that have been checked.

Each estimate is shrunk toward a prior (``analysis.prior``) and kept between two certain bounds:
the triangles seen, and the ceiling from neighbour signatures. A few hundred random nodes are then
counted exactly, and the intervals are made just wide enough to hold 90% of those.
"""

from dataclasses import dataclass

import numpy as np

from analysis.prior import Evidence, Prior
from furl.counting import Counts
from furl.graph import Graph
from furl.jit import Array
from furl.methods import Counting, method_named
from furl.progress import Progress
from furl.recount import recount
from furl.settings import Settings
from furl.signatures import Outline, outline_nodes
from furl.threads import run_all
from furl.weights import weighted_ceiling

COVERAGE = 0.9
# Errors differ in kind between nodes of few neighbours and of many, so each class is checked alone.
_DEGREE_CLASSES = (6, 20)
# Holds a class's coverage to within about 1.3 points (one standard error).
_CHECKED_NODES = 500
_TRAINING_NODES = 20_000
_CHUNK = 1 << 15


@dataclass(frozen=True)
class Calibrated:
    """By node id. ``floor`` and ``ceiling`` are certain; ``doubt`` is the error of log(1 + best)."""

    best: Array
    low: Array
    high: Array
    floor: Array
    ceiling: Array
    doubt: Array


def calibrate(
    graph: Graph, counts: Counts, settings: Settings, budget: int, progress: Progress
) -> Calibrated:
    """``best`` minimises the expected squared error of log(1 + count), so its total runs low."""
    nodes = len(graph.degree)
    if counts.exact:
        exact = counts.triangles
        return Calibrated(exact, exact, exact, exact, exact, np.broadcast_to(0.0, nodes))
    counting = method_named(settings.method).counting
    random = np.random.default_rng(settings.seed)
    best, doubt, ceiling = _shrunk(graph, counts, counting, random, progress)
    result = Calibrated(best, np.empty(nodes), np.empty(nodes), counts.seen, ceiling, doubt)

    classes = np.zeros(nodes, np.uint8)
    for least in _DEGREE_CLASSES:
        classes += graph.degree >= least
    checked = []
    for number in range(len(_DEGREE_CLASSES) + 1):
        members = np.flatnonzero((classes == number) & (doubt > 0))
        checked.append(random.choice(members, min(len(members), _CHECKED_NODES), replace=False))
    ids = np.concatenate(checked)
    truth = recount(graph, ids, budget, progress, weighted=counting is Counting.WEIGHTED)
    reaches = np.array(
        [_reach(result, own, truth[classes[ids] == number]) for number, own in enumerate(checked)]
    )

    def fill(start: int) -> None:
        chunk = slice(start, start + _CHUNK)
        result.low[chunk], result.high[chunk] = _interval(result, chunk, *reaches[classes[chunk]].T)

    run_all(fill, range(0, nodes, _CHUNK))
    return result


def _shrunk(
    graph: Graph,
    counts: Counts,
    counting: Counting,
    random: np.random.Generator,
    progress: Progress,
) -> tuple[Array, Array, Array]:
    """Each node's best estimate, its doubt and its ceiling."""
    outline = outline_nodes(graph.edges, graph.degree, progress)
    ceiling = outline.ceiling
    if counting is Counting.WEIGHTED:
        ceiling = weighted_ceiling(graph, ceiling)
    learners = _learners(ceiling, counts.certain, random)
    best, doubt = counts.seen.copy(), np.zeros(len(ceiling), np.float32)
    if not len(learners):
        return best, doubt, ceiling
    sampled_edges = 3 if counting is Counting.BINARY else 2
    prior = Prior.fit(_evidence(graph, counts, outline, ceiling, learners), sampled_edges)

    def estimate(start: int) -> None:
        chunk = slice(start, start + _CHUNK)
        ids = start + np.flatnonzero(counts.seen[chunk] < ceiling[chunk])
        mean, variance = prior.posterior(_evidence(graph, counts, outline, ceiling, ids))
        mean += counts.certain[ids]
        best[ids], doubt[ids] = _bounded(mean, variance, counts.seen[ids], ceiling[ids])

    run_all(estimate, range(0, len(ceiling), _CHUNK))
    return best, doubt, ceiling


def _learners(ceiling: Array, certain: Array, random: np.random.Generator) -> Array:
    """Nodes to fit the prior on; those with more room for triangles say more, and are favoured."""
    appeal = np.subtract(ceiling, certain, dtype=np.float32).clip(0) ** np.float32(0.5)
    appeal *= _TRAINING_NODES / max(appeal.sum(), 1)
    return np.flatnonzero(random.random(len(appeal), np.float32) < appeal)


def _evidence(
    graph: Graph, counts: Counts, outline: Outline, ceiling: Array, ids: Array
) -> Evidence:
    degree, top, certain = graph.degree[ids].astype(np.float32), ceiling[ids], counts.certain[ids]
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


def _interval(
    result: Calibrated, ids: Array | slice, down: Array, up: Array
) -> tuple[Array, Array]:
    """Whole numbers ``down`` and ``up`` doubts away from the best estimate, within the bounds."""
    best, doubt = result.best[ids], result.doubt[ids]
    low = np.round((1 + best) * np.exp(-down * doubt) - 1)
    high = np.round((1 + best) * np.exp(np.minimum(up * doubt, 200)) - 1)
    return np.clip(low, result.floor[ids], best), np.clip(high, best, result.ceiling[ids])


def _reach(result: Calibrated, ids: Array, truth: Array) -> Array:
    """The least reach down and up that holds the checked nodes' truth often enough (split conformal)."""
    if not len(ids):
        return np.zeros(2)
    errors = (np.log1p(truth) - np.log1p(result.best[ids])) / result.doubt[ids]
    # Never narrower than one doubt, or an interval could say less than the model itself knows.
    tails = np.linspace(0.25, 0, 101)
    reaches = np.maximum([-np.quantile(errors, tails), np.quantile(errors, 1 - tails)], 1.0)
    low, high = _interval(result, ids, reaches[0, :, None], reaches[1, :, None])
    held = ((low <= truth) & (truth <= high)).mean(axis=1)
    return reaches[:, np.argmax(held >= min(COVERAGE, held.max()))]
