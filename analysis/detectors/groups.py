"""Find near-cliques, and the periphery around them: the paper's Observation 3, automated.

A local search starts from a seed node's egonet and alternates two steps until nothing changes: fit
a two-block stochastic block model to split the current nodes into a dense core and the rest, then
take every node in the graph that is adjacent to half of that core. It reads the neighbour lists on
disk, so it finds members that the sample never saw.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa

from analysis.detectors.detection import Detection
from analysis.detectors.detector import Detector, Need, Subject
from analysis.estimates.norm import wedge_count
from analysis.estimates.scoring import ScoredNodes
from analysis.findings.finding import Finding
from analysis.findings.kinds import GROUP, RED
from analysis.findings.reasons import group_reason
from furl.exact.triangles import held_triangles
from furl.graph.adjacency import Adjacency
from furl.graph.spool import HeldSpool
from furl.runtime.arrays import names_at
from furl.runtime.jit import Array, inline, kernel
from furl.wording import Note

# A group's core has at least this share of its pairs linked.
MIN_CORE_DENSITY = 0.8
# Each node of its periphery is adjacent to at least this share of the core.
MIN_CORE_SHARE_ATTACHED = 0.5
# The periphery has at most this share of its own pairs linked.
MAX_PERIPHERY_DENSITY = 0.3
MIN_CORE_SIZE = 5  # smaller cliques are everywhere
MIN_PERIPHERY_SIZE = 5  # fewer attached nodes are only a ragged edge of the core
# If less than this share of the attached nodes is sparse, they are a community and no periphery.
_MIN_PERIPHERY_SHARE = 0.5
# A member of a near-clique with no periphery has at least this share of a typical member's links.
_MIN_MEMBER_LINK_SHARE = 0.75
# A core with more than this share of its nodes in earlier groups' cores is a duplicate.
_MAX_CORE_OVERLAP = 0.5

# A group has the score that this many of its members reach, so one red node makes no group.
_MIN_RED_MEMBERS = 3
# A group scores for its size only if it is sharply bounded. Its fringe, the attached nodes that
# are not periphery, may number at most this share of the core.
_MAX_FRINGE_SHARE = 0.15
# Nor does it score for its size if it is more than this share of the graph: it is then the norm.
_MAX_GRAPH_SHARE = 0.5

# A search that has not converged after this many rounds keeps what it has.
_MAX_GROWTH_ROUNDS = 4
# A search whose core has more than this share of nodes in earlier results has nothing new to find.
_MAX_VISITED_SHARE = 0.9
# A search takes under a millisecond. After this many have led to no group, the only seeds left are
# the red nodes that look like members, whose group would otherwise be a case for each of them.
MAX_FRUITLESS_SEARCHES = 3000
# Such a node has this share of the pairs linked among its neighbours, or among its red ones.
_MIN_MEMBER_DENSITY = 0.5
# The egonets of this many seeds are read at once.
_SEEDS_READ_AHEAD = 1000
# The largest hubs are linked to each other, and pass for a core in thousands of egonets. A core is
# one of hubs if its neighbour lists have over this many ids, and over this many times its size².
_MIN_HUB_CORE_IDS, _MIN_HUB_CORE_RATIO = 100_000, 200
# Those lists are slow to read, so only this many searches go on from such a core.
_MAX_HUB_SEARCHES = 30
# Keeps the logarithms finite for a block that is full or empty.
_LOG_EPSILON = 1e-12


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


def _find_groups(subject: Subject, found: Detection) -> Detection:
    """Search for a group from each red node in turn, and then from the other seeds."""
    lists, scored = subject.lists, subject.scored
    red_scores = {flag.ids[0]: flag.score for flag in found.by_kind[RED]}
    seeds = np.append(np.array(list(red_scores), np.int64), scored.seeds)
    if scored.without_egonet:
        seeds = seeds[~np.isin(seeds, list(scored.without_egonet))]
    search = _CoreSearch(lists)
    in_core = np.zeros_like(search.visited)

    def group_from(seed: int) -> Finding | None:
        core, attached = search.grow(seed)
        if len(core) < MIN_CORE_SIZE or in_core[core].mean() > _MAX_CORE_OVERLAP:
            return None
        group = _measure(lists, subject.graph.names, core, _periphery_among(lists, attached))
        search.visited[group.ids] = True
        score = _score(group, len(attached) - len(group.others), red_scores, subject.total_nodes)
        if score < subject.min_score or group.figures["core_density"] < MIN_CORE_DENSITY:
            return None
        in_core[core] = True
        return replace(group, score=score)

    groups: list[Finding] = []

    def search_from(seeds: Array, max_fruitless: float) -> bool:
        """Add the groups that some seeds lead to. Tell whether any seed was left."""
        fruitless = 0
        for seed in search.untried(seeds):
            if fruitless == max_fruitless:
                return True
            subject.progress("Finding groups", len(groups) + fruitless, None)
            if group := group_from(seed):
                groups.append(group)
            else:
                fruitless += 1
        return False

    if seeds_left := search_from(seeds, MAX_FRUITLESS_SEARCHES):
        search_from(seeds[np.isin(seeds, _likely_members(lists, scored))], math.inf)
    groups.sort(key=lambda group: -edges_with_core(group))  # for those of equal scores
    return found.adding(GROUP, groups, _limit_notes(seeds_left, len(search.hub_seeds)))


GROUPS = Detector(
    name="groups", kinds=(GROUP,), needs=Need.SCORES | Need.EGONETS, find=_find_groups
)


def _likely_members(lists: Adjacency, scored: ScoredNodes) -> Array:
    """Select the red nodes whose neighbours, or whose red neighbours, are mostly linked."""
    rows = np.flatnonzero(scored.scores > 0)
    rows = rows[np.argsort(scored.nodes[rows])]
    red = scored.nodes[rows].astype(np.int64)
    is_dense = scored.triangles[rows] >= _MIN_MEMBER_DENSITY * wedge_count(scored.degree[rows])
    # A dense node is chosen anyway, and leaving those out spares holding the largest cliques.
    rest = red[~is_dense]
    pairs = [np.column_stack(ends)[ends[0] < ends[1]] for ends in lists.edges_between(rest, rest)]
    edges = np.concatenate([np.empty((0, 2)), *pairs]).astype(np.uint32)
    degree = np.bincount(edges.ravel(), minlength=len(rest)).astype(np.uint32)
    triangles = held_triangles(HeldSpool.of(edges), degree)
    in_clique = (degree >= MIN_CORE_SIZE - 1) & (
        triangles >= _MIN_MEMBER_DENSITY * wedge_count(degree)
    )
    return np.append(red[is_dense], rest[in_clique])


def _limit_notes(seeds_left: bool, hub_searches: int) -> list[Note]:
    notes = []
    if seeds_left:
        text = (
            f"The search for groups stopped when {MAX_FRUITLESS_SEARCHES:,} of its most promising"
            " starting points had led to none, so weak groups may be missing."
        )
        notes.append(Note("group searches used up", text))
    if hub_searches > _MAX_HUB_SEARCHES:
        text = (
            f"The search for groups passed over {hub_searches - _MAX_HUB_SEARCHES:,} small cores of"
            " hubs, so a weak group around hubs may be missing."
        )
        notes.append(Note("cores of hubs passed over", text))
    return notes


def _score(
    group: Finding, fringe_size: int, red_scores: dict[int, float], total_nodes: int
) -> float:
    """Score a group by its third highest member score or, if that is more, by its size.

    Where dense communities are common no single member stands out, yet a sharply bounded
    near-clique of 32 nodes is worth a look anywhere. The score for size is log2(n) - 2, where n is
    the size of a clique with as many edges: 3 for 32 nodes, and 1 more for each doubling.
    """
    member_scores = sorted((red_scores.get(node, 0.0) for node in group.ids), reverse=True)
    score = member_scores[_MIN_RED_MEMBERS - 1]
    sharply_bounded = fringe_size <= _MAX_FRINGE_SHARE * len(group.nodes)
    if sharply_bounded and len(group.ids) <= _MAX_GRAPH_SHARE * total_nodes:
        clique_size = math.sqrt(2 * edges_with_core(group) + len(group.nodes))
        score = max(score, math.log2(clique_size) - 2)
    return score


class _CoreSearch:
    """The local search for cores, with what it remembers from one seed to the next."""

    def __init__(self, adjacency: Adjacency) -> None:
        node_count = len(adjacency.offsets) - 1
        self._adjacency = adjacency
        self.tried = np.zeros(node_count, np.bool_)  # as seeds, these would repeat a search
        self.visited = np.zeros(node_count, np.bool_)  # in a group measured so far, kept or not
        self.hub_seeds: list[int] = []  # of the searches that led to a core of hubs

    def untried(self, seeds: Array) -> Iterator[int]:
        """Yield the seeds that no search has reached by their turn, their egonets read ahead."""
        for start in range(0, len(seeds), _SEEDS_READ_AHEAD):
            batch = seeds[start : start + _SEEDS_READ_AHEAD]
            batch = batch[~self.tried[batch]]
            with self._adjacency.reading_ahead(batch):
                yield from (seed for seed in batch.tolist() if not self.tried[seed])

    def grow(self, seed: int) -> tuple[Array, Array]:
        """Find the core near a seed, and the other nodes attached to it, both sorted.

        Both are empty if there is no new core.
        """
        adjacency = self._adjacency
        self.tried[seed] = True
        nodes = np.sort(np.append(adjacency.neighbours(seed), seed))
        nothing = nodes[:0]
        for round_number in range(_MAX_GROWTH_ROUNDS):
            core = _core_among(adjacency, nodes)
            self.tried[core] = True
            if len(core) < MIN_CORE_SIZE or self.visited[core].mean() > _MAX_VISITED_SHARE:
                if round_number > 0 and len(core) > 0:
                    self.tried[nodes] = True
                return nothing, nothing
            list_ids = adjacency.sizes(core).sum()
            if list_ids > max(_MIN_HUB_CORE_IDS, _MIN_HUB_CORE_RATIO * len(core) ** 2):
                if seed not in self.hub_seeds[-1:]:  # once, however many rounds it takes
                    self.hub_seeds.append(seed)
                if len(self.hub_seeds) > _MAX_HUB_SEARCHES:
                    return nothing, nothing
            previous = nodes
            nodes = adjacency.nodes_adjacent_to(core, MIN_CORE_SHARE_ATTACHED * len(core))
            if np.array_equal(nodes, previous):
                break
        self.tried[nodes] = True
        in_core = np.isin(nodes, core, kind="sort")
        return nodes[in_core], nodes[~in_core]


def _core_among(adjacency: Adjacency, nodes: Array) -> Array:
    """Find the dense core of some sorted nodes, which may be empty.

    The nodes are ordered by their degree among themselves. The core is the prefix of that order,
    among those dense enough, that maximises the likelihood of a two-block stochastic block model.
    """
    if len(nodes) < MIN_CORE_SIZE:
        return nodes[:0]
    degree = adjacency.count_neighbours_in(nodes, nodes)
    order = np.argsort(-degree, kind="stable")
    ranked = nodes[order]
    links_to_earlier = adjacency.count_neighbours_in(nodes, ranked, limits=np.argsort(order))
    return np.sort(ranked[: _core_size(degree[order], links_to_earlier[order])])


@kernel
def _core_size(degree: Array, links_to_earlier: Array) -> int:
    """Fit a two-block model with each dense prefix of some nodes as its core. Give the best's size.

    The log-likelihood is a sum over the pairs within the core, across, and within the rest.
    """
    edges = 0
    for links in links_to_earlier:
        edges += links
    best, best_fit, best_edges, best_rest_density = 0, -np.inf, 0, 0.0
    core_edges = core_degrees = 0
    for size in range(1, len(degree) + 1):
        core_edges += links_to_earlier[size - 1]
        core_degrees += degree[size - 1]
        if size < MIN_CORE_SIZE or core_edges / _pairs(size) < MIN_CORE_DENSITY:
            continue
        rest, cross_edges = len(degree) - size, core_degrees - 2 * core_edges
        rest_edges = edges - core_edges - cross_edges
        fit = _log_likelihood(core_edges, _pairs(size)) + _log_likelihood(cross_edges, size * rest)
        fit += _log_likelihood(rest_edges, _pairs(rest))
        if fit > best_fit:
            best, best_fit, best_edges = size, fit, core_edges
            best_rest_density = rest_edges / max(_pairs(rest), 1)
    has_periphery = len(degree) - best >= MIN_PERIPHERY_SIZE
    if not best or (has_periphery and best_rest_density <= MAX_PERIPHERY_DENSITY):
        return best
    # The rest is no periphery, so the cut only parts the best-linked members from the others.
    # Move it on, up to the first node that is not linked like a member.
    member_share = _MIN_MEMBER_LINK_SHARE * (best_edges / _pairs(best))
    while best < len(degree) and links_to_earlier[best] >= member_share * best:
        best_edges += links_to_earlier[best]
        if best_edges / _pairs(best + 1) < MIN_CORE_DENSITY:
            break
        best += 1
    return best


@inline
def _pairs(nodes: int) -> float:
    return nodes * (nodes - 1) / 2


@inline
def _log_likelihood(linked: float, pairs: float) -> float:
    """Compute e log p + (n - e) log(1 - p), where e of n pairs are linked and p = e / n."""
    density = linked / max(pairs, 1)
    of_unlinked = (pairs - linked) * np.log(1 - density + _LOG_EPSILON)
    return linked * np.log(density + _LOG_EPSILON) + of_unlinked


def _periphery_among(adjacency: Adjacency, attached: Array) -> Array:
    """Select the attached nodes that have few links to each other, or none if most have many."""
    max_links = MAX_PERIPHERY_DENSITY * (len(attached) - 1)
    periphery = attached[adjacency.count_neighbours_in(attached, attached) <= max_links]
    if len(periphery) < max(MIN_PERIPHERY_SIZE, _MIN_PERIPHERY_SHARE * len(attached)):
        return attached[:0]
    mean_links = adjacency.count_neighbours_in(periphery, periphery).mean()
    return periphery if mean_links <= MAX_PERIPHERY_DENSITY * (len(periphery) - 1) else attached[:0]


def _measure(adjacency: Adjacency, names: pa.Array, core: Array, periphery: Array) -> Finding:
    """Count a group's edges exactly, and order each part by falling degree within the group."""
    inner, cross = (
        adjacency.count_neighbours_in(core, core),
        adjacency.count_neighbours_in(periphery, core),
    )
    core_order = np.argsort(-inner - adjacency.count_neighbours_in(core, periphery), kind="stable")
    periphery_order = np.argsort(-cross, kind="stable")
    core_ids, periphery_ids = core[core_order].tolist(), periphery[periphery_order].tolist()
    return group_finding(
        core=core_ids,
        periphery=periphery_ids,
        names=names_at(names, core_ids + periphery_ids),
        core_edges=int(inner.sum()) // 2,
        cross_edges=int(cross.sum()),
        periphery_edges=int(adjacency.count_neighbours_in(periphery, periphery).sum()) // 2,
        core_ties=[*inner[core_order].tolist(), *cross[periphery_order].tolist()],
    )
