"""Near-cliques, and the periphery around them: the paper's Observation 3, found automatically.

A search starts from one node's egonet and alternates two steps until they agree: split the current
nodes into a dense core and the rest, then take every node in the graph that is tied to half of that
core. It reads the neighbour lists on disk, so it finds members that the sample never saw.
"""

import math
from dataclasses import replace

import numpy as np
import pyarrow as pa

from analysis.detection.norm import pairs
from analysis.detection.reasons import group_reason
from analysis.findings.finding import Finding
from analysis.findings.kinds import GROUP
from furl.edges.adjacency import Adjacency
from furl.runtime.arrays import names_at
from furl.runtime.jit import Array
from furl.runtime.progress import Progress
from furl.wording import Note

CORE_DENSITY = 0.8  # at least, among the core
ATTACHED = 0.5  # the share of the core that a periphery node is tied to, at least
PERIPHERY_DENSITY = 0.3  # at most, among the periphery
MIN_CORE_SIZE = 5  # smaller cliques are everywhere
MIN_PERIPHERY_SIZE = 5  # fewer attached nodes are only a ragged edge of the core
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


def group_finding(
    *,
    core: list[int],
    periphery: list[int],
    names: list[str],
    core_edges: int,
    cross_edges: int,
    periphery_edges: int,
    core_ties: list[int],
    score: float = 0.0,
) -> Finding:
    """Make a group's finding from its exact edge counts.

    ``names`` and ``core_ties``, the number of neighbours in the core, are those of each member:
    the core first.
    """
    core_pairs = math.comb(len(core), 2)
    figures = {
        "core_edges": core_edges,
        "cross_edges": cross_edges,
        "periphery_edges": periphery_edges,
        "core_ties": core_ties,
        "missing_edges": core_pairs - core_edges,
        "core_density": core_edges / core_pairs,
        "cross_density": cross_edges / max(len(core) * len(periphery), 1),
        "periphery_density": periphery_edges / max(math.comb(len(periphery), 2), 1),
    }
    return Finding(
        kind=GROUP,
        nodes=names[: len(core)],
        others=names[len(core) :],
        ids=core + periphery,
        score=score,
        description=group_reason(len(core), len(periphery), figures),
        figures=figures,
    )


def edges_with_core(group: Finding) -> int:
    """Count a group's edges that have an end in its core."""
    return group.figures["core_edges"] + group.figures["cross_edges"]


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
    names: pa.Array,
    *,
    seeds: Array,
    red_scores: dict[int, float],
    least_score: float,
    total_nodes: int,
    progress: Progress,
) -> tuple[list[Finding], list[Note]]:
    """Search from each seed in turn. Gives the groups, strongest first, and notes on any limits.

    The lists may be those of only a part of a graph with ``total_nodes``.
    """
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
        if len(core) < MIN_CORE_SIZE or in_core[core].mean() > 0.5:
            continue
        group = _measure(adjacency, names, core, _sparse_part(adjacency, outer))
        visited[group.ids] = True
        score = _score(group, len(outer) - len(group.others), red_scores, total_nodes)
        if score >= least_score and group.figures["core_density"] >= CORE_DENSITY:
            in_core[core] = True
            groups.append(replace(group, score=score))
    groups.sort(key=lambda group: (-group.score, -edges_with_core(group)))
    notes = []
    if searches == MAX_SEARCHES:
        text = (
            f"The search for groups stopped after its {MAX_SEARCHES:,} most promising starting"
            " points, so smaller groups may be missing."
        )
        notes.append(Note("group searches used up", text))
    if len(costly) > _MOST_COSTLY:
        text = (
            f"The search for groups passed over {len(costly) - _MOST_COSTLY:,} small cores of hubs,"
            " so a weak group around hubs may be missing."
        )
        notes.append(Note("cores of hubs passed over", text))
    return groups, notes


def _score(group: Finding, fringe: int, red_scores: dict[int, float], total_nodes: int) -> float:
    """The score of its third reddest member or, if that is more, a score for sheer size.

    Where dense circles are common no single member stands out, yet a sharply bounded near-clique
    of 32 nodes is worth a look anywhere. That size, in edges, scores 3, and each doubling 1 more.
    """
    members = sorted((red_scores.get(node, 0.0) for node in group.ids), reverse=True)
    score = members[_RED_MEMBERS - 1]
    if fringe <= _FRINGE * len(group.nodes) and 2 * len(members) <= total_nodes:
        size = math.sqrt(2 * edges_with_core(group) + len(group.nodes))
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
        if len(core) < MIN_CORE_SIZE or visited[core].mean() > _KNOWN:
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
    if len(nodes) < MIN_CORE_SIZE:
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
    dense = (density[0] >= CORE_DENSITY) & (size >= MIN_CORE_SIZE)
    if not dense.any():
        return nodes[:0]
    cut = int(np.argmax(np.where(dense, fit, -np.inf)))
    if rest[cut] < MIN_PERIPHERY_SIZE or density[2, cut] > PERIPHERY_DENSITY:
        # No periphery here: the cut only parts the best-linked members from the others.
        belongs = dense & (earlier >= _MEMBER * density[0, cut] * (size - 1))
        cut += int(np.argmin(np.append(belongs[cut + 1 :], False)))
    return np.sort(nodes[order[: cut + 1]])


def _sparse_part(adjacency: Adjacency, outer: Array) -> Array:
    """The attached nodes that are a periphery. If most are tied to each other, there is none."""
    periphery = outer[adjacency.ties(outer, outer) <= PERIPHERY_DENSITY * (len(outer) - 1)]
    if len(periphery) < max(MIN_PERIPHERY_SIZE, len(outer) / 2):
        return outer[:0]
    sparse = adjacency.ties(periphery, periphery).mean() <= PERIPHERY_DENSITY * (len(periphery) - 1)
    return periphery if sparse else outer[:0]


def _measure(adjacency: Adjacency, names: pa.Array, core: Array, periphery: Array) -> Finding:
    """Count a group's edges exactly, and put each part in order of falling ties to the group."""
    inner, cross = adjacency.ties(core, core), adjacency.ties(periphery, core)
    core_order = np.argsort(-inner - adjacency.ties(core, periphery), kind="stable")
    periphery_order = np.argsort(-cross, kind="stable")
    core_ids, periphery_ids = core[core_order].tolist(), periphery[periphery_order].tolist()
    return group_finding(
        core=core_ids,
        periphery=periphery_ids,
        names=names_at(names, core_ids + periphery_ids),
        core_edges=int(inner.sum()) // 2,
        cross_edges=int(cross.sum()),
        periphery_edges=int(adjacency.ties(periphery, periphery).sum()) // 2,
        core_ties=[*inner[core_order].tolist(), *cross[periphery_order].tolist()],
    )
