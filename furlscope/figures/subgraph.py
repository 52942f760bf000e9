"""The links among some nodes, and the strongest part of them that a drawing can hold."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from analysis.store.run import Run
from furl.edges.rows import Rows
from furl.runtime.jit import Array

# A clique of 23 nodes, or 16 members by 16 items. More linked pairs are a hairball.
MAX_PAIRS_DRAWN = 256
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
    and one for each unordered pair. ``totals`` are the sums of the values, if there are any.
    """

    sources: Array
    targets: Array
    records: Array | None = None
    totals: Array | None = None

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

    def ties(self, size: int) -> sparse.csr_array:
        """Make the symmetric matrix of strengths among ``size`` nodes."""
        matrix = sparse.csr_array((self.strengths, (self.sources, self.targets)), (size, size))
        return matrix + matrix.T

    def among(self, places: Array, size: int) -> "Links":
        """Select the links among some of ``size`` nodes, and renumber their ends to suit."""
        renumbered = np.full(size, -1, np.int32)
        renumbered[places] = np.arange(len(places))
        sources, targets = renumbered[self.sources], renumbered[self.targets]
        kept = np.flatnonzero((sources >= 0) & (targets >= 0))
        return Links(
            sources=sources[kept],
            targets=targets[kept],
            records=None if self.records is None else self.records[kept],
            totals=None if self.totals is None else self.totals[kept],
        )


def links_of_records(ids: Array, rows: Rows) -> Links:
    """Sum records by ordered pair, less those from a node to itself. A blank value counts as 0."""
    place_of = np.full(max(ids.max(initial=0), rows.ends.max(initial=0)) + 1, -1, np.int32)
    place_of[ids] = np.arange(len(ids))
    sources, targets = place_of[rows.ends[:, 0]], place_of[rows.ends[:, 1]]
    kept = (sources != targets) & (sources >= 0) & (targets >= 0)
    pairs = sources[kept], targets[kept]

    def summed(weights: Array) -> sparse.coo_array:
        return sparse.csr_array((weights, pairs), (len(ids), len(ids))).tocoo()

    records = summed(np.ones(len(pairs[0]), np.int64))
    values = None if rows.value is None else rows.value[kept]
    totals = None
    if values is not None and not np.isnan(values).all():
        totals = np.nan_to_num(summed(np.nan_to_num(values.astype(float))).data)
    return Links(sources=records.row, targets=records.col, records=records.data, totals=totals)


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
    strongest ties to those chosen so far. It stops before ``MAX_PAIRS_DRAWN``, so that every link
    among the chosen nodes can be drawn and they look as dense as they are.
    """
    ties = links.ties(len(nodes))
    strongest_first = np.argsort(-ties.sum(axis=1), kind="stable")
    waiting: dict[tuple[bool, str], list[int]] = {}
    for place in strongest_first.tolist():
        node = nodes[place]
        waiting.setdefault((node.is_main, "" if node.is_main else node.role), []).append(place)
    main = np.array(waiting.pop((True, ""), []), np.int64)
    roles = [np.array(places) for places in waiting.values()]

    chosen: list[int] = []
    pull = np.zeros(len(nodes))  # each node's ties to the chosen; -inf once it is one of them
    chosen_neighbours = np.zeros(len(nodes), np.int64)
    pairs = 0
    for candidates in _turns(main, roles, side_length=side_length, two_sided=two_sided):
        place = int(candidates[pull[candidates].argmax()])
        pairs += chosen_neighbours[place]
        if pairs > MAX_PAIRS_DRAWN or len(chosen) == 2 * side_length:
            break
        chosen.append(place)
        row = slice(ties.indptr[place], ties.indptr[place + 1])
        pull[ties.indices[row]] += ties.data[row]
        pull[place] = -np.inf
        chosen_neighbours[ties.indices[row]] += 1
    return np.array(chosen, np.int64)


def _turns(
    main: Array, roles: list[Array], *, side_length: int, two_sided: bool
) -> Iterator[Array]:
    """Yield, for each node to add, the candidates for it: the main nodes, or one other role.

    Main nodes alternate with the reserved places of the other roles, and then come first. In a
    two-sided graph they alternate throughout, since neither side shows anything alone.
    """
    # The others keep to one side, unless the main nodes need none.
    other_count = min(sum(map(len, roles)), side_length if len(main) > 1 else 2 * side_length)
    others = [role for turn in range(other_count) for role in roles if turn < len(role)]
    others = others[:other_count]
    main_count = min(len(main), side_length) if two_sided and roles else len(main)
    reserved = other_count
    if not two_sided:
        reserved = min(reserved, sum(min(len(role), _RESERVED_NODES_PER_ROLE) for role in roles))
    for turn in range(max(main_count, reserved)):
        if turn < main_count:
            yield main
        if turn < reserved:
            yield others[turn]
    yield from others[reserved:]
