"""Totals of the records within, into and out of a finding: their number, times and values."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from furl.edges.rows import NO_TIME, SECOND, Rows, Span
from furl.runtime.jit import Array, inline, kernel

# Where a record's end lies: among a finding's main nodes, among its others, or outside it.
MAIN, OTHERS, OUTSIDE = range(3)
# The columns of a row of totals.
_RECORDS, _POSITIVE, _NEGATIVE, _TOTAL, _FIRST, _LAST = range(6)
Parts = tuple[Sequence[int], Sequence[int]]
"""The ids of a finding's main nodes, and of its others."""


class Flow(NamedTuple):
    """The totals of some records.

    ``positive`` and ``negative`` count records by the sign of their value, and ``total`` sums the
    values. ``first`` and ``last`` are times, or None if no record has one.
    """

    records: int
    positive: int
    negative: int
    total: float
    first: int | None
    last: int | None


@dataclass(frozen=True)
class Flows:
    """One finding's totals, indexed by the source's part, the target's part, and the column."""

    totals: Array

    def between(self, *directions: tuple[int, int]) -> Flow:
        """Sum the records in some directions, each a pair such as ``(OTHERS, MAIN)``."""
        rows = [self.totals[direction].tolist() for direction in directions]
        columns = list(zip(*rows, strict=True))
        first, last = min(columns[_FIRST]), max(columns[_LAST])
        has_times = first <= last
        return Flow(
            records=int(sum(columns[_RECORDS])),
            positive=int(sum(columns[_POSITIVE])),
            negative=int(sum(columns[_NEGATIVE])),
            total=sum(columns[_TOTAL]),
            first=int(first) if has_times else None,
            last=int(last) if has_times else None,
        )


class _Memberships(NamedTuple):
    """An index from nodes to the findings that they are in.

    Node u has the rows ``entries[starts[u]:starts[u + 1]]``, each a finding's index and u's part in
    it. The last node has no rows, and stands for every id beyond the index. ``bits`` has a bit for
    each node with any rows: it fits a cache, and rules out most records.
    """

    starts: Array
    entries: Array
    bits: Array


class _Bounds(NamedTuple):
    """Each finding's span, both ends included, and whether it is in records and not in time."""

    start: Array
    end: Array
    by_record: Array


def flows_of(
    findings: Sequence[Parts],
    blocks: Iterable[Rows],
    spans: Sequence[Span | None] | None = None,
    *,
    with_self_loops: bool = True,
) -> list[Flows]:
    """Total every finding's flows in one pass over the records, within any ``spans``."""
    if not findings:
        return []
    members = _index_memberships(findings)
    bounds = _bounds_of(spans or [None] * len(findings))
    totals = np.zeros((len(findings), 3, 3, 6))
    totals[..., _FIRST], totals[..., _LAST] = np.inf, -np.inf
    for rows in blocks:
        times = np.empty(0, np.int64) if rows.time is None else rows.time
        values = np.empty(0) if rows.value is None else rows.value
        _add_records(
            members, bounds, rows.number, rows.ends, times, values, with_self_loops, totals
        )
    return list(map(Flows, totals))


def _bounds_of(spans: Sequence[Span | None]) -> _Bounds:
    always = Span(NO_TIME, np.iinfo(np.int64).max)
    filled = [span or always for span in spans]
    return _Bounds(
        start=np.array([span.start for span in filled], np.int64),
        end=np.array([span.end for span in filled], np.int64),
        by_record=np.array([span.unit == "record" for span in filled]),
    )


def _index_memberships(findings: Sequence[Parts]) -> _Memberships:
    memberships = [
        (node, number, part)
        for number, parts in enumerate(findings)
        for part, nodes in enumerate(parts)
        for node in nodes
    ]
    entries = np.array(sorted(memberships), np.int64).reshape(-1, 3)
    nodes = entries[:, 0]
    sizes = np.bincount(nodes + 1, minlength=int(nodes.max(initial=0)) + 3)
    return _Memberships(
        starts=np.cumsum(sizes, dtype=np.uint32),
        entries=np.ascontiguousarray(entries[:, 1:]),
        bits=np.packbits(sizes[1:] > 0, bitorder="little"),
    )


@inline
def _part_in(members: _Memberships, node: int, finding: int) -> int:
    for entry in range(members.starts[node], members.starts[node + 1]):
        if members.entries[entry, 0] == finding:
            return members.entries[entry, 1]
    return OUTSIDE


@inline
def _is_within(bounds: _Bounds, finding: int, number: int, time: int) -> bool:
    """Place a record as ``Rows.window_times`` does."""
    place = (number + 1) * SECOND if bounds.by_record[finding] else time
    return bounds.start[finding] <= place <= bounds.end[finding]


@inline
def _add_record(into: Array, time: int, value: float) -> None:
    into[_RECORDS] += 1
    into[_POSITIVE] += value > 0
    into[_NEGATIVE] += value < 0
    into[_TOTAL] += 0.0 if np.isnan(value) else value
    if time != NO_TIME:
        into[_FIRST], into[_LAST] = min(into[_FIRST], time), max(into[_LAST], time)


@kernel
def _add_records(
    members: _Memberships,
    bounds: _Bounds,
    numbers: Array,
    ends: Array,
    times: Array,
    values: Array,
    with_self_loops: bool,
    totals: Array,
) -> None:
    """Add a block of records to the totals. ``times`` and ``values`` may be empty."""
    non_member = len(members.starts) - 2
    for row in range(len(ends)):
        u, v = min(ends[row, 0], non_member), min(ends[row, 1], non_member)
        if not (members.bits[u >> 3] >> (u & 7) | members.bits[v >> 3] >> (v & 7)) & 1:
            continue
        if ends[row, 0] == ends[row, 1] and not with_self_loops:
            continue
        time = times[row] if len(times) else NO_TIME
        value = values[row] if len(values) else 0.0
        for entry in range(members.starts[u], members.starts[u + 1]):
            finding, part = members.entries[entry, 0], members.entries[entry, 1]
            if _is_within(bounds, finding, numbers[row], time):
                _add_record(totals[finding, part, _part_in(members, v, finding)], time, value)
        for entry in range(members.starts[v], members.starts[v + 1]):
            finding, part = members.entries[entry, 0], members.entries[entry, 1]
            from_outside = _part_in(members, u, finding) == OUTSIDE  # or it was added above
            if from_outside and _is_within(bounds, finding, numbers[row], time):
                _add_record(totals[finding, OUTSIDE, part], time, value)
