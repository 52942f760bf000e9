"""What is on the Explore page's canvas: some first nodes, and then the user's steps from them."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd

from analysis.tracing.index import RECEIVED, SENT, RecordIndex
from analysis.tracing.trace import Trace
from analysis.tracing.walk import Scope
from furl.graph.rows import Rows
from furl.runtime.jit import Array

MAX_NODES = 500
PARTNERS_PER_STEP = 10
RESTING_PLACES = 3  # the largest, which are named and marked
_MIN_SHARE_CARRIED = 1e-8  # of what a trace starts with. Dilution leaves ever smaller traces
_TRACED_PER_HOP, _TRACED_IN_ALL = 16, 50  # nodes drawn, besides those on the way to one
_MIN_SHARE_DRAWN = 0.005  # of what the largest node of a trace got
_MAX_IN_RING = 40
DIRECTIONS = {"sent": (SENT,), "received": (RECEIVED,), "both": (RECEIVED, SENT)}
HIDE = "hide"


class Spot(NamedTuple):
    """Where a node is first put: on its ``way``, 1 or −1, from the one ``beside``; or by hop."""

    beside: int | None = None
    way: int = 0
    column: int | None = None
    pixels: tuple[int, int] | None = None


@dataclass
class Canvas:
    """The nodes in the order in which they came. ``partners`` are by node and direction.

    A trace or a route gives ``own`` records, and other links are drawn only at an expanded node.
    """

    index: RecordIndex
    scope: Scope
    own: Rows | None = None
    spots: dict[int, Spot] = field(default_factory=dict)
    hidden: set[int] = field(default_factory=set)
    partners: dict[tuple[int, int], Array] = field(default_factory=dict)

    def add(self, nodes: Iterable[int], spot: Spot) -> None:
        """Put some nodes on, as far as there is room."""
        for node in nodes:
            if len(self.spots) < MAX_NODES:
                self.spots.setdefault(node, spot)

    def add_starts(self, starts: list[int]) -> None:
        """Put the first nodes on: a few in a ring, or many each beside its largest partner."""
        count = len(starts)
        if count == 1 or count > _MAX_IN_RING:
            self._add_as_forest(starts)
            return
        for place, node in enumerate(starts):
            side, y = place % 2 * 2 - 1, (place + 0.5) / count * 2 - 1
            ring = round(side * 400 * (1 - 0.9 * y * y) ** 0.5), round(y * max(180, 12 * count))
            self.add([node], Spot(pixels=ring))

    def _add_as_forest(self, starts: list[int]) -> None:
        rows = self.records(starts)
        sums = pd.Series(_weights(rows)).groupby(list(rows.ends.T)).sum()
        graph = nx.empty_graph(starts)
        graph.add_weighted_edges_from((*map(int, ends), total) for ends, total in sums.items())
        forest = nx.maximum_spanning_tree(graph)
        for root in sorted(starts, key=forest.degree, reverse=True):
            if root not in self.spots:
                self.add([root], Spot())
                for by, node in nx.dfs_edges(forest, root):
                    self.add([node], Spot(by, 1 if (by, node) in sums.index else -1))

    def add_trace(self, starts: Array, found: Trace, backward: bool, wanted: set[int]) -> None:
        """Put on the ``wanted`` nodes, each hop's largest, and those on the way to them."""
        self.own, way = carrying(found).rows, -1 if backward else 1
        self.add(starts.tolist(), Spot(column=0))
        reached = reached_nodes(found, backward).drop(starts, errors="ignore")
        largest = reached.sort_values("weight", ascending=False, kind="stable")
        notable = largest[largest["weight"] >= _MIN_SHARE_DRAWN * largest["weight"].max()]
        wanted = wanted | set(notable.groupby("hop").head(_TRACED_PER_HOP).index[:_TRACED_IN_ALL])
        wanted |= set(largest.index[largest.index.isin(found.stops)][:_TRACED_PER_HOP])
        wanted |= set(reached[reached["left"] > 0].nlargest(RESTING_PLACES, "left").index)
        by_hop = largest.sort_values("hop", kind="stable")
        steps = list(zip(*map(list, (by_hop.index, by_hop["hop"], by_hop["by"])), strict=True))
        for node, _, by in reversed(steps):
            if node in wanted:
                wanted.add(by)
        for node, hop, by in steps:
            if node in wanted:
                self.add([node], Spot(by, way, way * hop))

    def add_route(self, source: int, rows: Rows) -> None:
        """Put a path's nodes on, from left to right."""
        self.own, node = rows, source
        self.add([node], Spot(column=0))
        for column, ends in enumerate(rows.ends.tolist(), 1):
            self.add([node := sum(ends) - node], Spot(way=1, column=column))

    def take(self, action: str, node: int) -> None:
        """Hide a node, or put on its largest partners that are not on yet."""
        if node not in self.spots:
            return
        if action == HIDE:
            self.hidden.add(node)
        for direction in DIRECTIONS.get(action, ()):
            if (node, direction) not in self.partners:
                self.partners[node, direction] = self._largest_partners(node, direction)
            spot = Spot(node, 1 if direction == SENT else -1)
            self.add(self.not_on(node, direction)[:PARTNERS_PER_STEP].tolist(), spot)

    def not_on(self, node: int, direction: int) -> Array:
        """List an expanded node's partners that are neither drawn nor hidden."""
        partners = self.partners[node, direction]
        return partners[~np.isin(partners, list(self.spots))]

    @property
    def nodes(self) -> list[int]:
        """The nodes that are not hidden."""
        return [node for node in self.spots if node not in self.hidden]

    @property
    def columns(self) -> dict[int, int]:
        """Each node's place from left to right. The first nodes are at 0, or in a ring also 1."""
        columns: dict[int, int] = {}
        for node, (beside, way, column, pixels) in self.spots.items():
            if column is None:
                column = (
                    int(pixels[0] > 0) if pixels else 0 if beside is None else columns[beside] + way
                )
            columns[node] = column
        return columns

    def records(self, nodes: list[int]) -> Rows:
        """Read the records to draw among some nodes, in the source's order."""
        expanded = [node for node, _ in self.partners]
        parts = [] if self.own is None else [self.own.among(nodes)]
        if self.own is None or expanded:
            for rows in map(self.scope.select, self.index.chunks_touching(nodes, ends=2)):
                if self.own is not None:
                    rows = rows.touching(expanded)
                    rows = rows.take(~np.isin(_pairs(rows), _pairs(parts[0])))
                parts.append(rows)
        return Rows.joined(parts).in_order()

    def _largest_partners(self, node: int, direction: int) -> Array:
        chunks = map(self.scope.select, self.index.chunks(np.array([node]), direction))
        sums = pd.concat(
            pd.Series(_weights(rows)).groupby(rows.ends[:, 1 - direction]).sum() for rows in chunks
        )
        totals = sums.groupby(level=0).sum().sort_values(ascending=False, kind="stable")
        return np.asarray(totals.index, np.int64)


def _pairs(rows: Rows) -> Array:
    return rows.ends[:, 0].astype(np.int64) << 32 | rows.ends[:, 1]


def carrying(found: Trace) -> Trace:
    """Leave out of a trace the records that are known to take none of its money anywhere."""
    least = _MIN_SHARE_CARRIED * np.nansum(found.traced[found.hop == 1])
    kept = ~(found.traced < least) & (found.rows.ends[:, 0] != found.rows.ends[:, 1])
    return replace(
        found, rows=found.rows.take(kept), hop=found.hop[kept], traced=found.traced[kept]
    )


def _weights(rows: Rows) -> Array:
    return np.ones(len(rows)) if rows.value is None else np.nan_to_num(np.abs(rows.value))


def reached_nodes(found: Trace, backward: bool) -> pd.DataFrame:
    """Sum a trace up by the node that each record reaches.

    A node has its fewest ``hop``s, the node it is so reached ``by``, its ``records``, their
    ``first`` and ``last`` times and their ``weight``: what is traced, or else their value or their
    count. Of that, what no record of the trace takes further is ``left``.
    """
    is_traced = not np.isnan(found.traced).all()

    def frame_of(part: Trace) -> pd.DataFrame:
        by, node = part.rows.ends.astype(np.int64).T[:: -1 if backward else 1]
        weight = np.nan_to_num(part.traced) if is_traced else _weights(part.rows)
        times = 0 if part.rows.time is None else part.rows.time
        columns = {"by": by, "node": node, "hop": part.hop, "weight": weight, "at": times}
        return pd.DataFrame(columns)[by != node]

    frame = frame_of(carrying(found)).sort_values(["hop", "weight"], ascending=[True, False])
    nodes = frame.groupby("node").agg(
        hop=("hop", "first"),
        by=("by", "first"),
        records=("hop", "size"),
        first=("at", "min"),
        last=("at", "max"),
    )
    whole = frame_of(found)
    got, passed_on = (
        whole.groupby(end)["weight"].sum().reindex(nodes.index, fill_value=0)
        for end in ("node", "by")
    )
    return nodes.assign(weight=got, left=(got - passed_on).clip(lower=0) if is_traced else np.nan)
