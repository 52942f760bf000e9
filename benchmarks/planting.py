"""Plant anomalies on the low-degree nodes of an existing graph."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from furl.runtime.jit import Array


@dataclass(frozen=True)
class Recipe:
    """Sizes and densities of what to plant."""

    clique: int = 60
    clique_density: float = 0.95
    stars: int = 3
    leaves: int = 600
    core: int = 80
    periphery: int = 300
    cross_density: float = 0.9


@dataclass(frozen=True)
class Planted:
    """The new graph, and who is what in it."""

    edges: Array
    clique: Array
    stars: Array
    core: Array
    periphery: Array


def plant(edges: Array, recipe: Recipe, seed: int) -> Planted:
    """Add a clique, stars and a core with a periphery to a graph, and shuffle its edges.

    Members and leaves are drawn from the half of the nodes with the fewest edges.
    """
    random = np.random.default_rng(seed)
    degree = np.bincount(edges.ravel())
    low_degree = random.permutation(
        np.flatnonzero((degree > 0) & (degree <= np.median(degree[degree > 0])))
    )
    sizes = np.cumsum([recipe.clique, recipe.stars, recipe.core, recipe.periphery])
    clique, stars, core, periphery, rest = np.split(low_degree, sizes)

    def links(left: Array, right: Array, density: float) -> Array:
        drawn = random.random((len(left), len(right))) < density
        rows, columns = np.nonzero(np.triu(drawn, 1) if left is right else drawn)
        return np.column_stack([left[rows], right[columns]])

    added = [
        links(clique, clique, recipe.clique_density),
        links(core, core, recipe.clique_density),
        links(core, periphery, recipe.cross_density),
        *(
            links(star, random.choice(rest, recipe.leaves, replace=False), 1)
            for star in stars[:, None]
        ),
    ]
    return Planted(
        edges=random.permutation(np.concatenate([edges, *added])),
        clique=clique,
        stars=stars,
        core=core,
        periphery=periphery,
    )


def small_anomalies(
    low_degree: Array, cliques: Sequence[int], stars: Sequence[int]
) -> tuple[Array, list[Array], Array]:
    """Make cliques and stars of the given sizes among some nodes.

    Gives their edges, each clique's members, and the stars' centres.
    """
    sizes = [*cliques, *stars, len(stars)]
    chosen = np.random.default_rng(0).choice(low_degree, sum(sizes), replace=False)
    *parts, centres = np.split(chosen, np.cumsum(sizes)[:-1])
    members, leaves = parts[: len(cliques)], parts[len(cliques) :]
    edges = [clique[np.column_stack(np.triu_indices(len(clique), 1))] for clique in members]
    edges.append(np.column_stack([np.repeat(centres, stars), np.concatenate(leaves)]))
    return np.concatenate(edges).astype(np.uint32), members, centres


def jaccard(found: Iterable[object], truth: Iterable[object]) -> float:
    """Compute the Jaccard index, |A ∩ B| / |A ∪ B|, comparing the items as text."""
    left, right = set(map(str, found)), set(map(str, truth))
    return len(left & right) / len(left | right)
