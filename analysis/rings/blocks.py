"""Grow a dense block of members and items from a pair, and weigh it against chance.

By chance, a member of degree a and an item of degree b among m edges are linked with probability
1 - exp(-ab/m). A block's *surprise* is the log of how much likelier its links are in a dense block,
less the log of the number of ways to choose such a block. So chance alone keeps it below 0.
"""

import math
from dataclasses import dataclass

import numpy as np

from analysis.detection.groups import ATTACHED
from analysis.rings.partners import FEWEST_SHARED, MIN_RING_MEMBERS
from analysis.rings.sides import Sides
from furl.runtime.jit import Array
from furl.runtime.progress import Progress
from furl.wording import Note

_DENSITY = 0.8  # that a row or a column is weighed against, before the block's own is known
_ROUNDS = 4
# The first few rows or columns are charged as if the block had this many already.
_MIN_CODED_SIZE = 5
# A block with this share of members of earlier ones is a second view of those.
_KNOWN = 0.5
# Searches, the list entries that one step of one may read, and the cells of a block.
MAX_SEARCHES, _MOST_READ, _MOST_CELLS = 3000, 500_000, 1_000_000


@dataclass(frozen=True)
class Block:
    """Sorted ids, which are linked, and its surprise in nats."""

    members: Array
    items: Array
    links: Array
    surprise: float


def find_blocks(sides: Sides, seeds: Array, progress: Progress) -> tuple[list[Block], list[Note]]:
    """The blocks that chance does not explain, and a note if some seeds were left."""
    tried, taken = np.zeros((2, len(sides.degree)), np.bool_)
    search, blocks, searches = _Search(sides), [], 0
    for member, partner in seeds.tolist():
        if tried[member]:
            continue
        if searches == MAX_SEARCHES:
            break
        progress("Finding rings", searches := searches + 1, None)
        if block := search.grown(member, partner):
            tried[block.members] = True
            if block.surprise > 0 and taken[block.members].mean() <= _KNOWN:
                taken[block.members] = True
                blocks.append(block)
    if searches < MAX_SEARCHES:
        return blocks, []
    text = (
        f"The search for rings stopped after its {MAX_SEARCHES:,} most promising starting points,"
        " so weaker rings may be missing."
    )
    return blocks, [Note("ring searches used up", text)]


class _Search:
    def __init__(self, sides: Sides) -> None:
        self._sides, self._edges = sides, float(sides.degree[sides.is_member].sum())
        self._sizes = [
            np.sum((sides.is_member == side) & (sides.degree > 0)) for side in (False, True)
        ]

    def grown(self, member: int, partner: int) -> Block | None:
        """Take the members that fit the items, and the items that fit those, until they agree."""
        lists = self._sides.lists
        items = np.intersect1d(lists.neighbours(member), lists.neighbours(partner))
        items, members = items[~self._sides.is_member[items]], np.empty(0, np.int64)
        for _ in range(_ROUNDS):
            if len(items) < FEWEST_SHARED:
                return None
            before, (members, _) = members, self._fitting(items, True)
            if len(members) < FEWEST_SHARED:
                return None
            items, links = self._fitting(members, False)
            if np.array_equal(members, before):
                break
        kept = links.sum(axis=0) >= max(ATTACHED * len(items), FEWEST_SHARED)
        members, links = members[kept], links.T[kept]
        if len(members) < MIN_RING_MEMBERS:
            return None
        evidence = self._evidence(members, items, links, min(links.mean(), 0.99)).sum()
        choices = self._choice(len(members), True) + self._choice(len(items), False)
        return Block(members, items, links, float(evidence - choices))

    def _fitting(self, nodes: Array, side: bool) -> tuple[Array, Array]:
        """Those of a side that are tied to half of some nodes and worth naming, and their links."""
        sides, least = self._sides, max(math.ceil(ATTACHED * len(nodes)), 2)
        # Whoever is tied to half of them is tied to one of the rarer half, so hubs are not read.
        rarest = nodes[np.argsort(sides.degree[nodes], kind="stable")]
        read = np.cumsum(sides.degree[rarest], dtype=np.int64) <= _MOST_READ
        if not read.any():
            return nodes[:0], np.zeros((0, len(nodes)), np.bool_)
        found = sides.lists.tied_to(np.sort(rarest[read]), max(least - int(np.sum(~read)), 1))
        found = found[sides.is_member[found] == side]
        found = found[np.argsort(sides.degree[found], kind="stable")][: _MOST_CELLS // len(nodes)]
        found.sort()
        links = np.zeros((len(found), len(nodes)), np.bool_)
        if sides.degree[found].sum() <= sides.degree[nodes].sum():
            for rows, columns in sides.lists.links(found, nodes):
                links[rows, columns] = True
        else:
            for columns, rows in sides.lists.links(nodes, found):
                links[rows, columns] = True
        evidence = self._evidence(found, nodes, links, _DENSITY).sum(axis=1)
        evidence[links.sum(axis=1) < least] = -np.inf
        # The more there are, the less each further one costs to name.
        order = np.argsort(-evidence, kind="stable")
        costs = np.log(self._sizes[side] / np.arange(1, len(found) + 1).clip(_MIN_CODED_SIZE))
        kept = np.sort(order[: np.argmax(np.append(0, np.cumsum(evidence[order] - costs)))])
        return found[kept], links[kept]

    def _evidence(self, rows: Array, columns: Array, links: Array, density: float) -> Array:
        """For each cell, the log of how much likelier it is in a block than by chance."""
        degree = self._sides.degree
        rate = np.outer(degree[rows] / self._edges, degree[columns])
        chance = np.minimum(-np.expm1(-rate), density)
        itself = (rows % self._sides.nodes)[:, None] == columns % self._sides.nodes  # is no link
        return np.log(np.where(links, density / chance, (1 - density) / (1 - chance))) * ~itself

    def _choice(self, size: int, side: bool) -> float:
        total = self._sizes[side]
        return math.lgamma(total + 1) - math.lgamma(size + 1) - math.lgamma(total - size + 1)
