"""Near-cliques, and the periphery around them: the paper's Observation 3, found automatically.

A search starts from one node's egonet and alternates two steps until they agree: split the current
nodes into a dense core and the rest, then take every node in the graph that is tied to half of that
core. It reads the neighbour lists on disk, so it finds members that the sample never saw.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from analysis.detection.norm import pairs
from furl.edges.adjacency import Adjacency
from furl.runtime.jit import Array
from furl.runtime.progress import Progress

CORE_DENSITY = 0.8  # at least, among the core
ATTACHED = 0.5  # the share of the core that a periphery node is tied to, at least
PERIPHERY_DENSITY = 0.3  # at most, among the periphery
FEWEST = 5  # nodes in a core, and in a periphery
# A group gathers at least this many red nodes, or else stands out by size with a sharp edge:
# outsiders tied to half the core and to each other number at most this share of the core.
_RED_MEMBERS = 3
_FRINGE = 0.15
# A member of a plain near-clique has at least this share of a typical member's ties.
_MEMBER = 0.75
_SEED_DEGREE, _SEED_DENSITY = 16, 0.5
_ROUNDS = 4
# A search that arrives at a core with this share of known nodes has nothing new to find.
_KNOWN = 0.9
# A search takes about a millisecond. Seeds inside an earlier search's result cost nothing.
MAX_SEARCHES = 3000
# The largest hubs are linked to each other, and pass for a core in thousands of egonets. A core is
# costly if its lists are this long, and this many times its own links. Only so many are followed.
_COSTLY_IDS, _COSTLY_RATIO, _MOST_COSTLY = 100_000, 200, 30


@dataclass(frozen=True)
class Group:
    """Node ids, each part in order of falling ties to the group, and the exact edge counts."""

    core: list[int]
    periphery: list[int]
    core_edges: int
    cross_edges: int
    periphery_edges: int
    core_ties: list[int]  # for each member, core first, its neighbours in the core
    score: float = 0.0
    story: str = ""  # a sentence from its records

    @property
    def missing_edges(self) -> int:
        """Edges that the core lacks to be a clique."""
        return math.comb(len(self.core), 2) - self.core_edges

    @property
    def core_density(self) -> float:
        """The share of pairs in the core that are linked."""
        return self.core_edges / math.comb(len(self.core), 2)

    @property
    def cross_density(self) -> float:
        """The same between core and periphery; 0 if there is no periphery."""
        return self.cross_edges / max(len(self.core) * len(self.periphery), 1)

    @property
    def periphery_density(self) -> float:
        """The same within the periphery."""
        return self.periphery_edges / max(math.comb(len(self.periphery), 2), 1)


def cliquishness(degree: Array, triangles: Array) -> Array:
    """How promising a node is to search from, red or not: 0 unless it is large and dense."""
    density = triangles / pairs(np.maximum(degree, 2))
    return triangles * density**2 * ((degree >= _SEED_DEGREE) & (density >= _SEED_DENSITY))


def dense_nodes(degree: Array, triangles: Array) -> Array:
    """The promising nodes, the most promising first."""
    large = np.flatnonzero(degree >= _SEED_DEGREE)
    promise = cliquishness(degree[large], triangles[large])
    return large[np.argsort(-promise, kind="stable")[: np.count_nonzero(promise)]]


def find_groups(
    adjacency: Adjacency,
    seeds: Array,
    red_scores: dict[int, float],
    least_score: float,
    nodes: int,
    progress: Progress,
) -> tuple[list[Group], list[str]]:
    """A graph of ``nodes`` nodes' groups by falling score, and a note if some seeds were left."""
    tried, visited, in_core = np.zeros((3, len(adjacency.offsets) - 1), np.bool_)
    groups, searches, costly = [], 0, list[int]()
    for seed in seeds:
        if tried[seed]:
            continue
        if searches == MAX_SEARCHES:
            break
        progress("Finding groups", searches, None)
        searches += 1
        core, outer = _grow(adjacency, int(seed), visited, tried, costly)
        if len(core) < FEWEST or in_core[core].mean() > 0.5:
            continue
        group = _measure(adjacency, core, _sparse_part(adjacency, outer))
        visited[core] = visited[group.periphery] = True
        score = _score(group, len(outer) - len(group.periphery), red_scores, nodes)
        if score >= least_score and group.core_density >= CORE_DENSITY:
            in_core[core] = True
            groups.append(replace(group, score=score))
    groups.sort(key=lambda group: (-group.score, -group.core_edges - group.cross_edges))
    stopped = (
        f"The search for groups stopped after its {MAX_SEARCHES:,} most promising starting points,"
        " so smaller groups may be missing."
    )
    skipped = (
        f"The search for groups passed over {len(costly) - _MOST_COSTLY:,} small cores of hubs, so"
        " a weak group around hubs may be missing."
    )
    return groups, [stopped] * (searches == MAX_SEARCHES) + [skipped] * (len(costly) > _MOST_COSTLY)


def _score(group: Group, fringe: int, red_scores: dict[int, float], nodes: int) -> float:
    """The score of its third reddest member or, if that is more, a score for sheer size.

    Where dense circles are common no single member stands out, yet a sharply bounded near-clique
    of 32 nodes is worth a look anywhere. That size, in edges, scores 3, and each doubling 1 more.
    """
    members = sorted(
        (red_scores.get(node, 0.0) for node in group.core + group.periphery), reverse=True
    )
    score = members[_RED_MEMBERS - 1]
    if fringe <= _FRINGE * len(group.core) and 2 * len(members) <= nodes:
        size = math.sqrt(2 * (group.core_edges + group.cross_edges) + len(group.core))
        score = max(score, math.log2(size) - 2)
    return score


def _grow(
    adjacency: Adjacency, seed: int, visited: Array, tried: Array, costly: list[int]
) -> tuple[Array, Array]:
    """The core near a node and the other nodes attached to it, both sorted; or no core.

    Marks as ``tried`` the nodes from which a search would only come the same way again, and adds
    the seed to the ``costly`` if it is one.
    """
    nodes = np.sort(np.append(adjacency.neighbours(seed), seed))
    core = nodes[:0]
    for step in range(_ROUNDS):
        core = _dense_part(adjacency, nodes)
        tried[core] = True
        if len(core) < FEWEST or visited[core].mean() > _KNOWN:
            tried[nodes] |= step > 0 and len(core) > 0
            return core[:0], core[:0]
        if adjacency.sizes(core).sum() > max(_COSTLY_IDS, _COSTLY_RATIO * len(core) ** 2):
            costly += [seed] * (seed not in costly[-1:])
            if len(costly) > _MOST_COSTLY:
                return core[:0], core[:0]
        previous, nodes = nodes, adjacency.tied_to(core, ATTACHED * len(core))
        if np.array_equal(nodes, previous):
            break
    tried[nodes] = True
    inside = np.isin(nodes, core, kind="sort")
    return nodes[inside], nodes[~inside]


def _dense_part(adjacency: Adjacency, nodes: Array) -> Array:
    """Order the nodes by their ties to one another, and cut where three even blocks fit best."""
    if len(nodes) < FEWEST:
        return nodes[:0]
    ties = adjacency.ties(nodes, nodes)
    order = np.argsort(-ties, kind="stable")
    earlier = adjacency.ties(nodes, nodes[order], limits=np.argsort(order))[order]
    size, rest = np.arange(1, len(nodes) + 1), np.arange(len(nodes))[::-1]
    inner = np.cumsum(earlier)
    cross = np.cumsum(ties[order]) - 2 * inner
    edges = np.array([inner, cross, inner[-1] - inner - cross])
    room = np.array([size * (size - 1) / 2, size * rest, rest * (rest - 1) / 2])
    density = edges / np.maximum(room, 1)
    fit = (edges * np.log(density + 1e-12) + (room - edges) * np.log(1 - density + 1e-12)).sum(0)
    dense = (density[0] >= CORE_DENSITY) & (size >= FEWEST)
    if not dense.any():
        return nodes[:0]
    cut = int(np.argmax(np.where(dense, fit, -np.inf)))
    if rest[cut] < FEWEST or density[2, cut] > PERIPHERY_DENSITY:
        # No periphery here: the cut only parts the best-linked members from the others.
        belongs = dense & (earlier >= _MEMBER * density[0, cut] * (size - 1))
        cut += int(np.argmin(np.append(belongs[cut + 1 :], False)))
    return np.sort(nodes[order[: cut + 1]])


def _sparse_part(adjacency: Adjacency, outer: Array) -> Array:
    """The attached nodes that are a periphery. If most are tied to each other, there is none."""
    periphery = outer[adjacency.ties(outer, outer) <= PERIPHERY_DENSITY * (len(outer) - 1)]
    if len(periphery) < max(FEWEST, len(outer) / 2):
        return outer[:0]
    sparse = adjacency.ties(periphery, periphery).mean() <= PERIPHERY_DENSITY * (len(periphery) - 1)
    return periphery if sparse else outer[:0]


def _measure(adjacency: Adjacency, core: Array, periphery: Array) -> Group:
    inner, cross = adjacency.ties(core, core), adjacency.ties(periphery, core)
    first = np.argsort(-inner - adjacency.ties(core, periphery), kind="stable")
    second = np.argsort(-cross, kind="stable")
    return Group(
        core[first].tolist(),
        periphery[second].tolist(),
        int(inner.sum()) // 2,
        int(cross.sum()),
        int(adjacency.ties(periphery, periphery).sum()) // 2,
        [*inner[first].tolist(), *cross[second].tolist()],
    )
