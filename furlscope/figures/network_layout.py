"""Where a labelled network's nodes and links go.

Every node has a row of its own on the left or the right of an oval. Names point outwards and links
stay inside, so that no name meets a link or another name, whatever the graph.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from furl.runtime.jit import Array
from furlscope.figures.subgraph import Links, NetworkNode

_OVAL_ROUNDNESS = 0.92  # 0 gives two straight columns, and 1 a closed ellipse
_HUB_ROUNDNESS = 0.3  # less, which leaves room for the hub's name
_MIN_HUB_PARTNERS = 5  # fewer read well on one side
_BARYCENTRE_SWEEPS = 3
# A link within one side bows inwards by this share of its height, to clear the nodes between.
_INWARD_BOW = 0.6
# Links that go both ways bow apart: far, if they are few enough for each to carry its amount.
_TWO_WAY_BOW_PIXELS = 9
_WIDE_TWO_WAY_BOW_PIXELS = 24
FEW_LINKS = 24


@dataclass(frozen=True, kw_only=True)
class Sides:
    """The nodes on each side, from the top down, and perhaps one in the middle."""

    left: list[int]
    right: list[int]
    roundness: float
    hub: int | None = None

    def positions(self, width: float, height: float) -> Array:
        """Give each node's x and y, in pixels from the middle of a box."""
        count = len(self.left) + len(self.right) + (0 if self.hub is None else 1)
        positions = np.zeros((count, 2))
        for side, sign in ((self.left, -1), (self.right, 1)):
            if side:
                y = 1 - (2 * np.arange(len(side)) + 1) / len(side)
                x = np.sqrt(1 - (self.roundness * y) ** 2)
                positions[side] = np.column_stack([sign * x / x.max() * width, y * height]) / 2
        return positions


def arrange(
    nodes: Sequence[NetworkNode], links: Links, *, side_length: int, two_sided: bool
) -> Sides:
    """Put at most ``2 * side_length`` nodes on two sides, in an order that spares crossings."""
    linked = links.linked(len(nodes))
    main = [place for place, node in enumerate(nodes) if node.is_main]
    others = [place for place, node in enumerate(nodes) if not node.is_main]
    if len(main) == 1 and linked[main[0]].sum() >= max(_MIN_HUB_PARTNERS, len(others) / 2):
        return _around_hub(len(nodes), links, main[0], others)
    if two_sided:
        left, right = _two_colouring(linked, [*main, *others])
        if right and max(len(left), len(right)) <= side_length:
            return _facing(nodes, linked, left, right, roundness=0)
    is_balanced = len(main) <= 3 * len(others) and max(len(main), len(others)) <= side_length
    links_across = linked[np.ix_(main, others)].sum()
    if is_balanced and links_across > linked[np.ix_(others, others)].sum() / 2:
        return _facing(nodes, linked, main, others, roundness=_OVAL_ROUNDNESS)
    ring = sorted(_depth_first(linked, [*main, *others]), key=lambda place: place not in main)
    half = (len(ring) + 1) // 2
    return Sides(left=ring[:half], right=ring[half:][::-1], roundness=_OVAL_ROUNDNESS)


def _around_hub(size: int, links: Links, hub: int, others: list[int]) -> Sides:
    """Order a hub's partners by net flow, so that it runs from left to right."""
    net_sent = np.zeros(size)
    if links.is_directed:
        np.add.at(net_sent, links.sources, np.where(links.targets == hub, links.strengths, 0))
        np.subtract.at(net_sent, links.targets, np.where(links.sources == hub, links.strengths, 0))
    order = sorted(others, key=lambda place: -net_sent[place])
    half = (len(order) + 1) // 2
    left, right = (
        sorted(side, key=lambda place: -abs(net_sent[place]))
        for side in (order[:half], order[half:])
    )
    return Sides(left=left, right=right, roundness=_HUB_ROUNDNESS, hub=hub)


def _facing(
    nodes: Sequence[NetworkNode], linked: Array, left: list[int], right: list[int], roundness: float
) -> Sides:
    """Order two sides by the barycentre heuristic: each node goes opposite its neighbours."""

    def opposite(side: list[int], fixed: list[int]) -> list[int]:
        across = linked[np.ix_(side, fixed)]
        barycentres = across @ np.arange(len(fixed)) / np.maximum(across.sum(axis=1), 1)
        return _by_role(nodes, [side[index] for index in np.argsort(barycentres, kind="stable")])

    for _ in range(_BARYCENTRE_SWEEPS):
        right = opposite(right, left)
        left = opposite(left, right)
    return Sides(left=left, right=right, roundness=roundness)


def _by_role(nodes: Sequence[NetworkNode], places: list[int]) -> list[int]:
    """Bring each role's nodes together, main ones first, and otherwise keep the order."""
    return sorted(places, key=lambda place: (not nodes[place].is_main, nodes[place].role))


def _depth_first(linked: Array, roots: list[int]) -> dict[int, int]:
    """Give each node's depth, in the order of a depth-first search, which follows chains."""
    depths: dict[int, int] = {}
    stack = [(root, 0) for root in reversed(roots)]
    while stack:
        node, depth = stack.pop()
        if node not in depths:
            depths[node] = depth
            stack += [(int(other), depth + 1) for other in np.flatnonzero(linked[node])[::-1]]
    return depths


def _two_colouring(linked: Array, roots: list[int]) -> tuple[list[int], list[int]]:
    """Split a bipartite graph into its sides. Each component's first root is on the left."""
    depths = _depth_first(linked, roots)
    left = [node for node in roots if depths[node] % 2 == 0]
    return left, [node for node in roots if depths[node] % 2 == 1]


@dataclass(frozen=True)
class Curves:
    """A quadratic Bézier curve for each link."""

    starts: Array
    controls: Array
    ends: Array

    @classmethod
    def of(cls, links: Links, positions: Array, hub: int | None) -> "Curves":
        """Bow the links that would otherwise hide a node or each other.

        A hub's links meet its partners level, so that each amount is in line with a name.
        """
        starts, ends = positions[links.sources], positions[links.targets]
        controls = (starts + ends) / 2
        steps = ends - starts
        on_one_side = starts[:, 0] * ends[:, 0] > 0
        inwards = -np.sign(starts[:, 0]) * _INWARD_BOW * np.abs(steps[:, 1])
        controls[on_one_side, 0] += inwards[on_one_side]
        is_spoke = (links.sources == hub) | (links.targets == hub)
        controls[is_spoke, 1] = (starts + ends)[is_spoke, 1]  # the hub is at 0

        exists = np.zeros((len(positions), len(positions)), bool)
        exists[links.sources, links.targets] = True
        two_way = exists[links.targets, links.sources]
        normals = steps[:, ::-1] * (1, -1) / np.linalg.norm(steps, axis=1, keepdims=True)
        bow = _WIDE_TWO_WAY_BOW_PIXELS if len(links) <= FEW_LINKS else _TWO_WAY_BOW_PIXELS
        controls[two_way] += bow * normals[two_way]
        return cls(starts, controls, ends)

    @property
    def lengths(self) -> Array:
        """The distance between each link's ends."""
        return np.asarray(np.linalg.norm(self.ends - self.starts, axis=1))

    def at(self, share: float | Array) -> Array:
        """Give the point at a share of the way along each curve."""
        t = np.reshape(share, (-1, 1))
        return (1 - t) ** 2 * self.starts + 2 * t * (1 - t) * self.controls + t**2 * self.ends
