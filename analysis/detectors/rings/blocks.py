"""Grow a dense block of members and items from a pair of members, and test it against chance.

The null model is the bipartite configuration model: among m edges, a member of degree a and an item
of degree b are linked with probability q = 1 - exp(-ab/m). In a block of density p, a cell's
log-likelihood ratio is log(p/q) if it is linked, and log((1 - p)/(1 - q)) if not.

A block's *surprise* is the sum of those ratios, less its description length: the log of the number
of ways to choose so many members and items. It is kept if that is above 0, which corrects for the
many blocks that chance could have made dense.
"""

import math
from dataclasses import dataclass

import numpy as np

from analysis.detectors.rings.partners import MIN_RING_MEMBERS
from analysis.sides.sides import Sides
from furl.runtime.jit import Array
from furl.runtime.progress import Progress
from furl.wording import Note

# The density that a row or a column is tested against, before the block's own is known.
_ASSUMED_DENSITY = 0.8
# A block's own density is capped at this, so that the ratio of an unlinked cell stays finite.
_MAX_FITTED_DENSITY = 0.99
# A member is linked to at least this share of the block's items, and an item likewise of members.
_MIN_LINKED_SHARE = 0.5
# While a block grows, a node needs this many links to join it, as one link is no sharing.
_MIN_LINKS_TO_JOIN = 2
# A finished block's members each have this many of its items.
_MIN_ITEMS_PER_MEMBER = 3
# A search ends if either side falls below this size. Any two nodes share two others too easily.
_MIN_SIDE_SIZE = 3
# A search that has not converged after this many rounds keeps what it has.
_MAX_GROWTH_ROUNDS = 4
# A block with more than this share of its members in earlier blocks is a duplicate.
_MAX_MEMBER_OVERLAP = 0.5
# A self-contained block's own links cause over this share of those that the null expects.
_MIN_SELF_CAUSED_SHARE = 0.5
# A self-contained block has over this many times the links that the edges outside it predict.
_MIN_ODDS_RATIO = 20
# A self-contained block has at most this share of all members: any more, and it is the norm.
_MAX_GRAPH_SHARE = 0.5
# Such a block is scored as if the graph had at least this many edges for each of its links.
_MIN_EDGES_PER_LINK = 50
# A block makes its own items popular. In its score, its members count toward that only up to this
# share of all members.
_MAX_OWN_SHARE = 0.05
# The most searches in one scan, which bounds the time.
MAX_SEARCHES = 3000
# The most entries of neighbour lists that one step reads to find candidates.
_MAX_IDS_READ = 500_000
# The most cells of the matrix in which one step compares its candidates.
_MAX_CELLS = 1_000_000


@dataclass(frozen=True, kw_only=True)
class Block:
    """A dense block of a two-sided graph."""

    members: Array  # sorted ids
    items: Array  # sorted ids
    links: Array  # a boolean matrix of members by items
    surprise: float  # in nats
    scored_surprise: float  # against a null that the block itself has less of a part in
    # Whether it is self-contained, and has a large share of the graph's edges.
    dominates_graph: bool


def find_blocks(sides: Sides, seeds: Array, progress: Progress) -> tuple[list[Block], list[Note]]:
    """Grow a block from each pair of ``seeds``, and keep those that chance does not explain.

    Also gives a note if some seeds were left.
    """
    in_grown_block = np.zeros(len(sides.degree), np.bool_)
    in_kept_block = np.zeros(len(sides.degree), np.bool_)
    search = _BlockSearch(sides)
    blocks = []
    searches = 0
    seeds_left = False

    def is_new_and_surprising(block: Block) -> bool:
        return block.surprise > 0 and in_kept_block[block.members].mean() <= _MAX_MEMBER_OVERLAP

    for member, partner in seeds.tolist():
        if in_grown_block[member]:
            continue
        if searches == MAX_SEARCHES:
            seeds_left = True
            break
        searches += 1
        progress("Finding rings", searches, None)
        if block := search.grow(member, partner):
            in_grown_block[block.members] = True
            if is_new_and_surprising(block):
                in_kept_block[block.members] = True
                blocks.append(block)
    # The members of a block that has most of the edges share no rare items, and may give no seed.
    # Pairing a typical member with itself starts from all of its items.
    typical = _member_of_median_edge(sides)
    block = (
        None
        if in_kept_block[typical]
        else search.grow(typical, typical, null_scale=_MIN_EDGES_PER_LINK)
    )
    if block and block.dominates_graph and is_new_and_surprising(block):
        blocks.append(block)
    if not seeds_left:
        return blocks, []
    text = (
        f"The search for rings stopped after its {MAX_SEARCHES:,} most promising starting points,"
        " so weaker rings may be missing."
    )
    return blocks, [Note("ring searches used up", text)]


def _member_of_median_edge(sides: Sides) -> int:
    """Give a member whose degree is the edge-weighted median of the members' degrees."""
    degree = np.where(sides.is_member, sides.degree, 0)
    members_by_degree = np.bincount(degree)
    edges_up_to = np.cumsum(members_by_degree * np.arange(len(members_by_degree)))
    return int(np.argmax(degree == np.searchsorted(edges_up_to, edges_up_to[-1] / 2)))


class _BlockSearch:
    """A local search that chooses a block's members and its items in turn."""

    def __init__(self, sides: Sides) -> None:
        self._sides = sides
        self._edge_count = float(sides.degree[sides.is_member].sum())
        self._member_count = int(np.sum(sides.is_member & (sides.degree > 0)))
        self._item_count = int(np.sum(~sides.is_member & (sides.degree > 0)))

    def grow(self, member: int, partner: int, null_scale: float = 1) -> Block | None:
        """Grow a block from the items that two members share. Give None if it stays too small.

        Its nodes are chosen as if the graph had ``null_scale`` times its edges.
        """
        edge_count = null_scale * self._edge_count
        lists = self._sides.lists
        items = np.intersect1d(lists.neighbours(member), lists.neighbours(partner))
        items = items[~self._sides.is_member[items]]
        members = np.empty(0, np.int64)
        for _ in range(_MAX_GROWTH_ROUNDS):
            if len(items) < _MIN_SIDE_SIZE:
                return None
            previous_members = members
            members, _ = self._choose_other_side(items, edge_count, want_members=True)
            if len(members) < _MIN_SIDE_SIZE:
                return None
            items, links = self._choose_other_side(members, edge_count, want_members=False)
            if np.array_equal(members, previous_members):
                break
        kept = links.sum(axis=0) >= max(_MIN_LINKED_SHARE * len(items), _MIN_ITEMS_PER_MEMBER)
        members, links = members[kept], links.T[kept]
        if len(members) < MIN_RING_MEMBERS:
            return None
        density = min(links.mean(), _MAX_FITTED_DENSITY)
        description_length = _log_binomial(self._member_count, len(members))
        description_length += _log_binomial(self._item_count, len(items))

        def surprise_among(edges: float, discount: float = 0.0) -> float:
            item_degree = self._sides.degree[items] - discount * links.sum(axis=0)
            ratios = self._log_likelihood_ratios(members, items, links, density, edges, item_degree)
            return float(ratios.sum() - description_length)

        scored_edge_count = self._edges_to_score_among(members, items, int(links.sum()))
        share = len(members) / self._member_count
        discount = 1 - _MAX_OWN_SHARE / share if _MAX_OWN_SHARE < share <= _MAX_GRAPH_SHARE else 0
        return Block(
            members=members,
            items=items,
            links=links,
            surprise=surprise_among(self._edge_count),
            scored_surprise=max(
                surprise_among(scored_edge_count), surprise_among(self._edge_count, discount)
            ),
            dominates_graph=scored_edge_count > self._edge_count,
        )

    def _edges_to_score_among(self, members: Array, items: Array, link_count: int) -> float:
        """Give the number of edges of the null model that a block is scored against.

        The null model is built from degrees, and a self-contained block's own L links supply most
        of its nodes' degrees. Its surprise per link is then about log(m/L), and falls as it grows.
        """
        member_edges = float(self._sides.degree[members].sum())
        item_edges = float(self._sides.degree[items].sum())
        outside_edges = self._edge_count - member_edges - item_edges + link_count
        is_self_contained = (
            link_count**2 > _MIN_SELF_CAUSED_SHARE * member_edges * item_edges
            # The odds ratio of (member in block) by (item in block), which rules out mere hubs.
            and link_count * outside_edges
            > _MIN_ODDS_RATIO * (member_edges - link_count) * (item_edges - link_count)
            and len(members) <= _MAX_GRAPH_SHARE * self._member_count
        )
        if not is_self_contained:
            return self._edge_count
        return max(self._edge_count, _MIN_EDGES_PER_LINK * link_count)

    def _choose_other_side(
        self, nodes: Array, edge_count: float, *, want_members: bool
    ) -> tuple[Array, Array]:
        """Given one side of a block, choose the other side that maximises the block's surprise.

        Returns the chosen nodes, sorted, and the matrix of their links to ``nodes``.
        """
        min_links = max(math.ceil(_MIN_LINKED_SHARE * len(nodes)), _MIN_LINKS_TO_JOIN)
        candidates = self._candidates(nodes, min_links, want_members)
        if not len(candidates):
            return candidates, np.zeros((0, len(nodes)), np.bool_)
        links = self._link_matrix(candidates, nodes)
        ratios = self._log_likelihood_ratios(
            candidates, nodes, links, _ASSUMED_DENSITY, edge_count, self._sides.degree[nodes]
        ).sum(axis=1)
        ratios[links.sum(axis=1) < min_links] = -np.inf
        # The k-th node chosen from n adds about log(n/k) to the description length.
        side_size = self._member_count if want_members else self._item_count
        costs = np.log(side_size / np.arange(1, len(candidates) + 1))
        order = np.argsort(-ratios, kind="stable")
        best_size = np.argmax(np.append(0, np.cumsum(ratios[order] - costs)))
        kept = np.sort(order[:best_size])
        return candidates[kept], links[kept]

    def _candidates(self, nodes: Array, min_links: int, want_members: bool) -> Array:
        """List the nodes of one side that may have ``min_links`` links to ``nodes``, sorted.

        If k lists are too long to read, a candidate needs only ``min_links`` - k links in the
        others. If there are too many candidates, those of least degree stay.
        """
        sides = self._sides
        by_degree = nodes[np.argsort(sides.degree[nodes], kind="stable")]
        is_read = np.cumsum(sides.degree[by_degree], dtype=np.int64) <= _MAX_IDS_READ
        if not is_read.any():
            return nodes[:0]
        min_links_read = max(min_links - int(np.sum(~is_read)), 1)
        candidates = sides.lists.nodes_adjacent_to(np.sort(by_degree[is_read]), min_links_read)
        candidates = candidates[sides.is_member[candidates] == want_members]
        candidates = candidates[np.argsort(sides.degree[candidates], kind="stable")]
        return np.sort(candidates[: _MAX_CELLS // len(nodes)])

    def _link_matrix(self, row_nodes: Array, column_nodes: Array) -> Array:
        """Build the matrix of links between two sorted sets, from the set with shorter lists."""
        sides = self._sides
        links = np.zeros((len(row_nodes), len(column_nodes)), np.bool_)
        if sides.degree[row_nodes].sum() <= sides.degree[column_nodes].sum():
            for rows, columns in sides.lists.edges_between(row_nodes, column_nodes):
                links[rows, columns] = True
        else:
            for columns, rows in sides.lists.edges_between(column_nodes, row_nodes):
                links[rows, columns] = True
        return links

    def _log_likelihood_ratios(
        self,
        rows: Array,
        columns: Array,
        links: Array,
        density: float,
        edge_count: float,
        column_degree: Array,
    ) -> Array:
        """Compute each cell's log-likelihood ratio, of a block of this density to the null."""
        sides = self._sides
        expected_edges = np.outer(sides.degree[rows] / edge_count, column_degree)
        null = np.minimum(-np.expm1(-expected_edges), density)
        ratios = np.log(np.where(links, density / null, (1 - density) / (1 - null)))
        # With sides by direction, a node as a sender and itself as a receiver cannot be linked.
        is_same_node = (rows % sides.node_count)[:, None] == columns % sides.node_count
        return np.where(is_same_node, 0.0, ratios)


def _log_binomial(total: int, chosen: int) -> float:
    return math.lgamma(total + 1) - math.lgamma(chosen + 1) - math.lgamma(total - chosen + 1)
