"""Two ways to score how much nodes resemble the known ones, from their features."""

from dataclasses import dataclass

import numpy as np
from sklearn.tree import ExtraTreeClassifier

from furl.runtime.jit import Array

# Each tree tells the known nodes from this many random ones, which are taken to be mostly harmless.
_BACKGROUND_PER_TREE = 1000
# So that a leaf holds more than the one known node that it was grown around.
_MIN_LEAF_NODES = 3
# A split is the best of random cuts in this share of the features. With the customary square root,
# too few splits meet the handful of features in which the known nodes stand out.
_FEATURES_PER_SPLIT = 0.35
# Likeness is to this many of the nearest known nodes, so they need not all be of one sort.
_NEAREST = 3
# It is measured to no more known nodes than this, as each adds to the cost of every candidate.
_MAX_COMPARED = 100


@dataclass(frozen=True, kw_only=True)
class Examples:
    """The features to learn from, a row a node, in random order."""

    known: Array
    benign: Array
    background: Array


class Trees:
    """Extremely randomised trees, bagged for positive and unlabelled data.

    Each has its own sample of the background (Mordelet and Vert, 2014), so that no candidate is
    held down by having been a negative example throughout.
    """

    def __init__(self, examples: Examples, count: int, random: np.random.Generator) -> None:
        known, benign, background = examples.known, examples.benign, examples.background
        drawn = min(_BACKGROUND_PER_TREE, max(len(background) // 2, 1))
        sizes = len(known), len(benign), drawn
        labels = np.repeat([1, 0, 0], sizes)
        # The background weighs as much as the known nodes, and a benign node as much as one of
        # them.
        weights = np.repeat([1, 1, len(known) / drawn], sizes)
        self._trees = []
        for seed in random.integers(2**32, size=count).tolist():
            sample = background[random.choice(len(background), drawn, replace=False)]
            tree = ExtraTreeClassifier(
                min_samples_leaf=_MIN_LEAF_NODES,
                max_features=_FEATURES_PER_SPLIT,
                random_state=seed,
            )
            tree.fit(np.vstack([known, benign, sample]), labels, weights, check_input=False)
            self._trees.append(tree.tree_)

    def scores(self, features: Array) -> Array:
        """Give the mean weighted share of known nodes in the leaves that each row falls in."""
        total = np.zeros(len(features))
        for tree in self._trees:
            total += tree.value[:, 0, 1].take(tree.apply(features))
        return total / len(self._trees)


def likeness(examples: Examples, features: Array) -> Array:
    """Give minus the mean Euclidean distance from each row to its nearest known nodes."""
    known = examples.known[:_MAX_COMPARED]
    # |a − b|² = |a|² − 2a·b + |b|², of which the first term does not change which are nearest.
    partial = (known**2).sum(axis=1) - 2 * features @ known.T
    nearest = np.sort(partial, axis=1)[:, :_NEAREST]
    squares = nearest + np.einsum("ij,ij->i", features, features)[:, None]
    return -np.sqrt(squares.clip(0)).mean(axis=1)
