"""What passed within and around a finding: how many records, when, and of what value."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from furl.edges.rows import MISSING, Rows
from furl.runtime.jit import Array, inline, kernel

# Where a record's end lies: among a finding's main nodes, among its others, or outside it.
MAIN, OTHERS, OUTSIDE = range(3)
_RECORDS, _POSITIVE, _NEGATIVE, _TOTAL, _FIRST, _LAST = range(6)
Parts = tuple[Sequence[int], Sequence[int]]
"""The ids of a finding's main nodes, and of its others."""


class Flow(NamedTuple):
    """Some records. ``first`` and ``last`` are None if none of them has a time."""

    records: int
    positive: int
    negative: int
    total: float
    first: int | None
    last: int | None


@dataclass(frozen=True)
class Flows:
    """A finding's figures, by the source's part in it and then by the target's."""

    figures: Array

    def of(self, *ways: tuple[int, int]) -> Flow:
        """The records from one part to another, or over several such ways together."""
        own = np.array([self.figures[way] for way in ways])
        first, last = own[:, _FIRST].min(), own[:, _LAST].max()
        records, positive, negative = own[:, :_TOTAL].sum(axis=0).astype(int).tolist()
        span = (int(first), int(last)) if first <= last else (None, None)
        return Flow(records, positive, negative, float(own[:, _TOTAL].sum()), span[0], span[1])


class _Members(NamedTuple):
    """Node u is in ``entries[starts[u]:starts[u + 1]]``: rows of a finding and its part in it."""

    starts: Array
    entries: Array


def flows_of(findings: Sequence[Parts], blocks: Iterable[Rows]) -> list[Flows]:
    """Every finding's flows, in one pass over the records."""
    listed = [
        (node, number, part)
        for number, parts in enumerate(findings)
        for part, nodes in enumerate(parts)
        for node in nodes
    ]
    entries = np.array(sorted(listed), np.int64).reshape(-1, 3)
    starts = np.cumsum(
        np.bincount(entries[:, 0] + 1, minlength=int(entries[:, 0].max(initial=0)) + 3),
        dtype=np.uint32,
    )
    members = _Members(starts, np.ascontiguousarray(entries[:, 1:]))
    figures = np.zeros((len(findings), 3, 3, 6))
    figures[..., _FIRST], figures[..., _LAST] = np.inf, -np.inf
    for rows in blocks if len(findings) else ():
        times = np.empty(0, np.int64) if rows.time is None else rows.time
        _add(members, rows.ends, times, np.empty(0) if rows.value is None else rows.value, figures)
    return list(map(Flows, figures))


@inline
def _part_in(members: _Members, node: int, finding: int) -> int:
    for entry in range(members.starts[node], members.starts[node + 1]):
        if members.entries[entry, 0] == finding:
            return members.entries[entry, 1]
    return OUTSIDE


@inline
def _count(into: Array, time: int, value: float) -> None:
    into[_RECORDS] += 1
    into[_POSITIVE] += value > 0
    into[_NEGATIVE] += value < 0
    into[_TOTAL] += 0.0 if np.isnan(value) else value
    if time != MISSING:
        into[_FIRST], into[_LAST] = min(into[_FIRST], time), max(into[_LAST], time)


@kernel
def _add(members: _Members, ends: Array, times: Array, values: Array, figures: Array) -> None:
    nobody = len(members.starts) - 2
    for row in range(len(ends)):
        u, v = min(ends[row, 0], nobody), min(ends[row, 1], nobody)
        time, value = times[row] if len(times) else MISSING, values[row] if len(values) else 0.0
        for entry in range(members.starts[u], members.starts[u + 1]):
            finding, part = members.entries[entry, 0], members.entries[entry, 1]
            _count(figures[finding, part, _part_in(members, v, finding)], time, value)
        for entry in range(members.starts[v], members.starts[v + 1]):
            finding, part = members.entries[entry, 0], members.entries[entry, 1]
            if _part_in(members, u, finding) == OUTSIDE:
                _count(figures[finding, OUTSIDE, part], time, value)
