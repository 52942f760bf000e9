"""The links among some nodes, and the strongest part of them that a drawing can hold."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from analysis.store.run import Run
from furl.graph.rows import Rows
from furl.runtime.jit import Array

# A clique of 23 nodes, or 16 members by 16 items. More linked pairs are a hairball.
MAX_PAIRS_DRAWN = 256
# The links of further nodes that are not main would only bury those of the main ones.
_MAX_PAIRS_FOR_MORE_OTHERS = 170
# Rows for each of a hub's partners, on average, so that its amount has room too.
_ROWS_PER_PARTNER = 1.4
# So that many main nodes do not crowd a whole role out of the drawing.
_RESERVED_NODES_PER_ROLE = 4
# A link whose values add up to zero is a link all the same.
_MIN_STRENGTH = 1e-12


class NetworkNode(NamedTuple):
    """A node to draw. ``verdict`` is "suspicious", "benign" or empty."""

    id: int
    name: str
    role: str
    is_main: bool
    verdict: str


@dataclass(frozen=True, kw_only=True)
class Links:
    """Links between distinct nodes, which are given by their places in a list.

    Links from records have a direction, and one for each ordered pair. Others have no ``records``,
    and one for each unordered pair. ``totals`` are the sums of the values, if there are any, and
    ``blanks`` count the records that lack one.
    """

    sources: Array
    targets: Array
    records: Array | None = None
    totals: Array | None = None
    blanks: Array | None = None

    def __len__(self) -> int:
        return len(self.sources)

    @property
    def is_directed(self) -> bool:
        """Whether the links run from their sources to their targets."""
        return self.records is not None

    @property
    def strengths(self) -> Array:
        """The size of each link's total; failing that its number of records, or 1."""
        if self.totals is not None:
            return np.maximum(np.abs(self.totals), _MIN_STRENGTH)
        return np.ones(len(self)) if self.records is None else self.records.astype(float)

    def take(self, kept: Array) -> "Links":
        """Select some links by their places."""
        columns = vars(self).items()
        return Links(**{name: cells[kept] for name, cells in columns if cells is not None})

    def among(self, places: Array, size: int) -> "Links":
        """Select the links among some of ``size`` nodes, and renumber their ends to suit."""
        renumbered = np.full(size, -1, np.int32)
        renumbered[places] = np.arange(len(places))
        sources, targets = renumbered[self.sources], renumbered[self.targets]
        kept = np.flatnonzero((sources >= 0) & (targets >= 0))
        return replace(self, sources=sources, targets=targets).take(kept)


def links_of_records(ids: Array, rows: Rows, values_add_up: bool) -> Links:
    """Sum records by ordered pair, less those from a node to itself."""
    place_of = np.full(max(ids.max(initial=0), rows.ends.max(initial=0)) + 1, -1, np.int32)
    place_of[ids] = np.arange(len(ids))
    sources, targets = place_of[rows.ends[:, 0]], place_of[rows.ends[:, 1]]
    kept = (sources != targets) & (sources >= 0) & (targets >= 0)
    keys, link_of = np.unique(
        sources[kept] * np.int64(len(ids)) + targets[kept], return_inverse=True
    )
    links = Links(sources=keys // len(ids), targets=keys % len(ids), records=np.bincount(link_of))
    if not values_add_up or rows.value is None or np.isnan(rows.value).all():
        return links
    values = rows.value[kept]
    totals = np.nan_to_num(np.bincount(link_of, np.nan_to_num(values)))
    return replace(links, totals=totals, blanks=np.bincount(link_of, np.isnan(values)))


def links_of_graph(run: Run, ids: Array) -> Links:
    """Read the edges among some ids from the run's neighbour lists."""
    places = np.argsort(ids)
    places = places[~np.isin(ids[places], list(run.graph.former))]  # these have no lists
    ends = [np.empty((2, 0), np.int64)]
    if len(places):
        for rows, columns in run.graph.adjacency.edges_between(ids[places], ids[places]):
            ends.append(places[np.stack([rows, columns])[:, rows < columns]])
    sources, targets = np.concatenate(ends, axis=1)
    return Links(sources=sources, targets=targets)


def strongest_part(
    nodes: Sequence[NetworkNode], links: Links, *, side_length: int, two_sided: bool
) -> Array:
    """Choose the places of the nodes to draw, on two sides of ``side_length`` nodes each.

    The part grows from the strongest main node. Roles take turns, and each adds its node with the
    strongest ties to the main nodes chosen so far or, failing those, to any. It stops before
    ``MAX_PAIRS_DRAWN``, so that every link among the chosen nodes can be drawn.
    """
    strengths = links.strengths
    node_strengths = np.bincount(links.sources, strengths, len(nodes))
    node_strengths += np.bincount(links.targets, strengths, len(nodes))
    is_main = np.array([node.is_main for node in nodes], bool)
    main, roles = _candidates(nodes, is_main, node_strengths)
    chosen: list[int] = []
    # Each node's ties to the chosen nodes, and to the main ones of those; -inf once it is chosen.
    pull, main_pull = np.zeros((2, len(nodes)))
    chosen_neighbours = np.zeros(len(nodes), np.int64)
    pairs = 0
    for candidates, max_pairs in _turns(main, roles, side_length=side_length, two_sided=two_sided):
        pulls = main_pull[candidates] if main_pull[candidates].max() > 0 else pull[candidates]
        place = int(candidates[pulls.argmax()])
        pairs += chosen_neighbours[place]
        if pairs > max_pairs or len(chosen) == 2 * side_length:
            break
        chosen.append(place)
        # A pass over the links for each of a few dozen nodes is quicker than to index them.
        incident = np.flatnonzero((links.sources == place) | (links.targets == place))
        neighbours = links.sources[incident] + links.targets[incident] - place
        ties = np.bincount(neighbours, strengths[incident], len(nodes))
        chosen_neighbours[ties > 0] += 1
        pull += ties
        if is_main[place]:
            main_pull += ties
        pull[place] = main_pull[place] = -np.inf
    return np.array(chosen, np.int64)


def _candidates(
    nodes: Sequence[NetworkNode], is_main: Array, strengths: Array
) -> tuple[Array, list[Array]]:
    """List the places of the main nodes, and of each other role, in the order that breaks ties.

    That is the strongest first. But beside main nodes, the others with least to do elsewhere come
    first, or else a star would be drawn as the one dense corner that it has.
    """
    strongest_first = np.argsort(-strengths, kind="stable")
    order = np.argsort(strengths, kind="stable") if is_main.any() else strongest_first
    by_role: dict[str, list[int]] = {}
    for place in order[~is_main[order]].tolist():
        by_role.setdefault(nodes[place].role, []).append(place)
    return strongest_first[is_main[strongest_first]], list(map(np.array, by_role.values()))


def _turns(
    main: Array, roles: list[Array], *, side_length: int, two_sided: bool
) -> Iterator[tuple[Array, int]]:
    """Yield, for each node to add, the candidates for it and the linked pairs to stay within.

    Main nodes alternate with the reserved places of the other roles, and then come first. In a
    two-sided graph they alternate throughout, since neither side shows anything alone.
    """
    # The others keep to one side, unless the main nodes need none.
    room = side_length if len(main) > 1 else 2 * int(side_length / _ROWS_PER_PARTNER)
    other_count = min(sum(map(len, roles)), room)
    others = [role for turn in range(other_count) for role in roles if turn < len(role)]
    others = others[:other_count]
    main_count = min(len(main), side_length) if two_sided and roles else len(main)
    reserved = other_count
    if not two_sided:
        reserved = min(reserved, sum(min(len(role), _RESERVED_NODES_PER_ROLE) for role in roles))
    for turn in range(max(main_count, reserved)):
        if turn < main_count:
            yield main, MAX_PAIRS_DRAWN
        if turn < reserved:
            yield others[turn], MAX_PAIRS_DRAWN
    for candidates in others[reserved:]:
        yield candidates, _MAX_PAIRS_FOR_MORE_OTHERS
