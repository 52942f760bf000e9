"""Rank nodes by three views of the known ones, each weighted by how well it finds them.

The views are trees, likeness and ties. A node's *surprisal* in a view is −ln of its rank over the
number of candidates, which for a random node has a mean of 1. Its score is the weighted mean of its
surprisals. A view's weight grows with the surprisal that it gives known nodes that are hidden.
"""

from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from analysis.leads.feature_file import Features
from analysis.leads.models import Examples, Trees, likeness
from analysis.leads.self_check import SelfCheck
from analysis.leads.ties import ties_to
from furl.graph.adjacency import Adjacency
from furl.runtime.heap import release_memory
from furl.runtime.jit import Array
from furl.runtime.progress import Progress
from furl.runtime.threads import ordered_map

_TREE_COUNT = 100
# With fewer trees, the check costs less and errs towards "no better than chance".
_TREES_PER_FOLD = 25
# Up to this many known nodes are hidden one at a time. More are hidden in this many groups.
_MAX_FOLDS = 10
# No more known nodes than this are learned from, nor benign ones. Ties are to all of them.
_MAX_EXAMPLES = 500
# Random candidates: those that trees draw their background from, and as many others that a hidden
# node is ranked among.
_SAMPLE_NODES = 3000
# Of trees, likeness and ties. Likeness adds least, since it sees the same features as the trees.
_PRIOR_WEIGHTS = np.array([3.0, 1.0, 2.0])
# The evidence, in nats, that each view has before any node is hidden. It is all that a view keeps
# if it does no better than chance.
_PRIOR_EVIDENCE = 0.5
# Bounds the memory of turning scores into ranks.
_SLICE_NODES = 1 << 17


@dataclass(frozen=True, kw_only=True)
class Ranking:
    """All the candidates' ids, best first, with their scores. A score of 3 is 1 in 10³."""

    nodes: Array
    scores: Array
    check: SelfCheck


def rank_candidates(
    features: Features,
    adjacency: Adjacency,
    *,
    known: Array,
    benign: Array,
    seed: int,
    progress: Progress,
) -> Ranking:
    """Rank the nodes that are neither ``known`` nor ``benign``, and are on a known node's side."""
    is_candidate = np.isin(features.sides, features.sides[known])
    is_candidate[known] = is_candidate[benign] = False
    candidates = np.flatnonzero(is_candidate).astype(np.uint32)
    if len(candidates) < 2:
        check = SelfCheck(known=len(known), candidates=len(candidates))
        return Ranking(nodes=candidates, scores=np.zeros(len(candidates)), check=check)

    random = np.random.default_rng(seed)
    known, benign = random.permutation(np.sort(known)), random.permutation(np.sort(benign))
    sample = random.choice(candidates, min(2 * _SAMPLE_NODES, len(candidates)), replace=False)
    examples = Examples(
        known=features.rows(known[:_MAX_EXAMPLES]),
        benign=features.rows(benign[:_MAX_EXAMPLES]),
        background=features.rows(sample),
    )
    ties, trials = _hide_in_turn(adjacency, examples, known, sample, random, progress)
    release_memory()
    trees = Trees(examples, _TREE_COUNT, random)
    views = _views(features, candidates, examples, trees, ties, progress)
    scores = _combined(views, _weights(trials.evidence()))
    # Equal scores are in random order, as an id would tell when a node first appeared.
    order = random.permutation(np.arange(len(candidates), dtype=np.uint32))
    order = order[np.argsort(-scores[order], kind="stable")]
    check = SelfCheck(
        known=len(known),
        candidates=len(candidates),
        places=trials.places(),
        places_by_degree=trials.places_by_degree(adjacency),
    )
    return Ranking(nodes=candidates[order], scores=scores[order], check=check)


@dataclass(frozen=True, kw_only=True)
class _Fold:
    """Some hidden nodes, and each view's scores for them and then for the reference nodes."""

    hidden: Array
    views: Array

    def shares_ahead(self, scores: Array) -> Array:
        """Give each hidden node's place among the reference nodes by some scores, from 0 to 1."""
        hidden, reference = np.split(scores, [len(self.hidden)])
        return _mid_ranks(np.sort(reference), hidden) / (len(reference) + 1)

    def evidence(self) -> Array:
        """Give each view's surprisal for the hidden nodes, summed, less what chance would give."""
        return np.array([np.sum(-np.log(self.shares_ahead(view)) - 1) for view in self.views])


@dataclass(frozen=True, kw_only=True)
class _Trials:
    """How the known nodes ranked among random ``reference`` nodes, when hidden a fold at a time."""

    folds: list[_Fold]
    reference: Array

    def evidence(self) -> Array:
        """Sum each view's evidence over all folds."""
        return sum((fold.evidence() for fold in self.folds), np.zeros(3))

    def places(self) -> list[float]:
        """Place each hidden node by all views, with weights that its own fold had no say in."""
        total, places = self.evidence(), []
        for fold in self.folds:
            weights = _weights(total - fold.evidence())
            places += fold.shares_ahead(_combined(fold.views, weights)).tolist()
        return places

    def places_by_degree(self, adjacency: Adjacency) -> list[float]:
        """Place each hidden node by its degree alone, the highest first."""
        return [
            place
            for fold in self.folds
            for place in fold.shares_ahead(adjacency.sizes(np.append(fold.hidden, self.reference)))
        ]


def _hide_in_turn(
    adjacency: Adjacency,
    examples: Examples,
    known: Array,
    sample: Array,
    random: np.random.Generator,
    progress: Progress,
) -> tuple[Array, _Trials]:
    """Cross-validate each view. Also gives every node's ties to all the known, found on the way."""
    fold_of = np.arange(len(known)) % _MAX_FOLDS
    fold_count = min(len(known), _MAX_FOLDS)
    # A reference node must not be in the background, which would lower its score.
    half, example_count = len(sample) // 2, len(examples.known)
    scored = np.append(known[:example_count], sample[half:])
    scored_features = np.vstack([examples.known, examples.background[half:]])

    ties = np.zeros(len(adjacency.offsets) - 1, np.float32)
    ties_by_fold = []
    for fold in range(fold_count):
        progress("Following ties", fold, fold_count)
        fold_ties = ties_to(adjacency, known[fold_of == fold], walks=len(known))
        ties += fold_ties
        ties_by_fold.append(fold_ties[scored])

    folds = []
    for fold in range(fold_count if len(known) > 1 else 0):
        progress("Hiding known nodes in turn", fold, fold_count)
        is_hidden = fold_of[:example_count] == fold
        rest = replace(
            examples, known=examples.known[~is_hidden], background=examples.background[:half]
        )
        rows = np.append(np.flatnonzero(is_hidden), np.arange(example_count, len(scored)))
        views = [
            Trees(rest, _TREES_PER_FOLD, random).scores(scored_features[rows]),
            likeness(rest, scored_features[rows]),
            np.delete(ties_by_fold, fold, axis=0).sum(axis=0)[rows],
        ]
        folds.append(_Fold(hidden=known[:example_count][is_hidden], views=np.array(views)))
    return ties, _Trials(folds=folds, reference=sample[half:])


def _views(
    features: Features,
    candidates: Array,
    examples: Examples,
    trees: Trees,
    ties: Array,
    progress: Progress,
) -> Array:
    """Score the candidates, whose ids are sorted, in a row for each view."""
    views = np.empty((len(_PRIOR_WEIGHTS), len(candidates)), np.float32)

    def score(nodes: slice) -> None:
        first, stop = np.searchsorted(candidates, np.array([nodes.start, nodes.stop], np.uint32))
        ids = candidates[first:stop]
        rows = features.in_range(nodes)[ids - nodes.start]
        views[:, first:stop] = trees.scores(rows), likeness(examples, rows), ties[ids]

    ranges = list(features.ranges())
    # Our own threads fill the cores, and BLAS's would spin beside them.
    with threadpool_limits(1, "blas"):
        for done, _ in enumerate(ordered_map(score, ranges), 1):
            progress("Ranking nodes", done, len(ranges))
    release_memory()
    return views


def _weights(evidence: Array) -> Array:
    weights = _PRIOR_WEIGHTS * (evidence.clip(0) + _PRIOR_EVIDENCE)
    return weights / weights.sum()


def _combined(views: Array, weights: Array) -> Array:
    """Give the weighted mean of each node's surprisals, in powers of ten."""
    count = views.shape[1]
    scores = np.zeros(count, np.float32)
    for view, weight in zip(views, weights, strict=True):
        order = np.argsort(view)
        ordered = view[order]
        for start in range(0, count, _SLICE_NODES):  # in order, which is several times quicker
            part = slice(start, start + _SLICE_NODES)
            scores[order[part]] -= weight * np.log10(_mid_ranks(ordered, ordered[part]) / count)
    return scores


def _mid_ranks(ordered: Array, scores: Array) -> Array:
    """Count the ``ordered`` values above each score, half of the equal ones, and a half more."""
    ranks = np.full(len(scores), len(ordered) + 0.5, np.float64)
    for side in ("left", "right"):
        ranks -= np.searchsorted(ordered, scores, side) / 2
    return ranks
