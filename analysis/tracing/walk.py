"""Go out from some nodes a hop at a time, along paths in time order.

Each node has the earliest time at which it has been reached. If a hop reaches it earlier than
before, the next takes just what it sent between those two times. So a record is read once, at the
fewest hops by which it can be reached. Going backward is the same with every time negated.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from analysis.tracing.index import END_OF_TIME, RECEIVED, SENT, RecordIndex
from furl.graph.rows import Rows
from furl.runtime.jit import Array


@dataclass(frozen=True)
class Scope:
    """The records that count: from ``since``, before ``until``, and of ``min_value`` or more."""

    since: int = 1 - END_OF_TIME  # which leaves out a record whose time is blank
    until: int = END_OF_TIME
    min_value: float | None = None

    def select(self, rows: Rows) -> Rows:
        """Leave out the other records. With no period, those with blank times stay."""
        if rows.time is not None and (self.since, self.until) != (Scope.since, Scope.until):
            rows = rows.take((rows.time >= self.since) & (rows.time < self.until))
        if self.min_value is None or rows.value is None:
            return rows
        return rows.take(rows.value >= self.min_value)


class Walk:
    """The nodes that have been reached. The next hop leaves from those in ``frontier``."""

    def __init__(
        self,
        index: RecordIndex,
        starts: Array,
        scope: Scope,
        *,
        backward: bool = False,
        any_order: bool = False,
    ) -> None:
        self._index, self._scope, self._backward = index, scope, backward
        self._directions = (SENT, RECEIVED) if any_order else (RECEIVED if backward else SENT,)
        self._is_timed = index.records.has_times and not any_order
        begin, self._end = (
            (1 - scope.until, 1 - scope.since) if backward else (scope.since, scope.until)
        )
        self._begin = begin
        # Zeros, since only the pages that are touched then take time and memory.
        self._is_reached = np.zeros(index.node_count, np.bool_)
        self._reached_at = np.zeros(index.node_count, np.int64)
        self.frontier = np.unique(starts)
        self._is_reached[self.frontier], self._reached_at[self.frontier] = True, begin
        self._read_from = np.full(len(self.frontier), self._end)  # at earlier hops

    def stop_at(self, is_stop: Array) -> None:
        """Take some nodes out of the frontier, by a mask."""
        self.frontier, self._read_from = self.frontier[~is_stop], self._read_from[~is_stop]

    def hop(self) -> Iterator[tuple[Rows, Array]]:
        """Yield the next hop's records in chunks, and which of them reach a node earlier than ever.

        Once all are yielded, those nodes are the frontier.
        """
        first, last = self._reached_at[self.frontier], self._read_from - 1
        span = ((-last, -first) if self._backward else (first, last)) if self._is_timed else ()
        improved, before = [], []
        for direction in self._directions:
            for chunk in self._index.chunks(self.frontier, direction, *span):
                rows = self._scope.select(chunk)
                times = np.full(len(rows), self._begin)
                if self._is_timed and rows.time is not None:
                    times = -rows.time if self._backward else rows.time
                nodes = rows.ends[:, 1 - direction].astype(np.int64)
                known = np.where(self._is_reached[nodes], self._reached_at[nodes], self._end)
                best = np.flatnonzero(times < known)
                best = best[np.lexsort((rows.number[best], times[best], nodes[best]))]
                best = best[np.diff(nodes[best], prepend=-1) != 0]
                improved.append(nodes[best])
                before.append(known[best])
                self._is_reached[nodes[best]], self._reached_at[nodes[best]] = True, times[best]
                yield rows, best
        self.frontier, firsts = np.unique(np.concatenate(improved), return_index=True)
        self._read_from = np.concatenate(before)[firsts]


def route(index: RecordIndex, source: int, target: int, scope: Scope, any_order: bool) -> Rows:
    """Find the records, in turn, of a path with the fewest hops. Empty if there is none."""
    walk = Walk(index, np.array([source]), scope, any_order=any_order)
    hops: list[Rows] = []
    while len(walk.frontier) and target not in walk.frontier:
        hops.append(Rows.joined([rows.take(best) for rows, best in walk.hop()]))
    path, node = [index.touching([])], target
    for rows in reversed(hops if len(walk.frontier) else []):
        # A later record of a hop is listed only if it arrives earlier.
        place = np.flatnonzero((rows.ends == node)[:, 0 if any_order else 1 :].any(axis=1))[-1:]
        path.append(rows.take(place))
        node = int(path[-1].ends.sum()) - node
    return Rows.joined(path[::-1])
