"""Totals of the records within, into and out of a finding: their number, times and values."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from furl.graph.rows import NO_TIME, SECOND, Rows, Span, counted_noun
from furl.runtime.jit import Array, inline, kernel, signed
from furl.wording import counted, total_of

# Where a record's end lies: among a finding's main nodes, among its others, or outside it.
MAIN, OTHERS, OUTSIDE = range(3)
Direction = tuple[int, int]
"""The part of a record's source, and that of its target."""
ACROSS = (MAIN, OTHERS), (OTHERS, MAIN)
MAIN_WITHIN = (MAIN, MAIN), *ACROSS  # the main nodes' records with any of the finding's nodes
MAIN_ANYWHERE = *MAIN_WITHIN, (MAIN, OUTSIDE), (OUTSIDE, MAIN)
# A row's records may go in several directions, and it counts once. So the totals of directions
# cannot be added up, and each set of them that is asked for has totals of its own.
_DIRECTIONS = [(source, target) for source in range(3) for target in range(3)]
_TOTALLED: list[tuple[Direction, ...]] = [
    *((direction,) for direction in _DIRECTIONS if MAIN in direction),
    *(ACROSS, MAIN_WITHIN, MAIN_ANYWHERE),
]
# By the source's part and the target's, whether a record belongs to each of those.
_BELONGS = np.reshape([[way in each for each in _TOTALLED] for way in _DIRECTIONS], (3, 3, -1))
# The columns of some totals. The last is the number of the row that was added last.
_COUNT, _POSITIVE, _NEGATIVE, _BLANK, _TOTAL, _FIRST, _LAST, _ROW = range(8)
Parts = tuple[Sequence[int], Sequence[int]]
"""The ids of a finding's main nodes, and of its others."""


class Flow(NamedTuple):
    """The totals of some records, in which each row of the source counts once.

    ``positive`` and ``negative`` count by the sign of the value, ``blank`` counts those with none,
    and ``total`` sums the rest. ``first`` and ``last`` are times, or None if no record has one.
    """

    records: int
    positive: int
    negative: int
    blank: int
    total: float
    first: int | None
    last: int | None
    noun: str  # for what is counted

    @property
    def counted(self) -> str:
        """Its number in words, such as "14 rows"."""
        return counted(self.records, self.noun)

    def worth(self, verb: str = "totalling", if_blank: str = "of") -> str:
        """Word its total, to follow its number: "totalling 12", or "of unknown value"."""
        total = total_of(self.total, self.records, self.blank)
        return f"{if_blank if self.blank == self.records else verb} {total}".lstrip()


@dataclass(frozen=True)
class Flows:
    """One finding's totals, for each direction and for the sets of them that are named above."""

    totals: Array
    noun: str

    def between(self, *directions: Direction) -> Flow:
        """Give the totals of a direction with ``MAIN`` at either end, or of a named set."""
        totals = self.totals[_TOTALLED.index(directions)].tolist()
        has_times = totals[_FIRST] <= totals[_LAST]
        return Flow(
            records=int(totals[_COUNT]),
            positive=int(totals[_POSITIVE]),
            negative=int(totals[_NEGATIVE]),
            blank=int(totals[_BLANK]),
            total=totals[_TOTAL],
            first=int(totals[_FIRST]) if has_times else None,
            last=int(totals[_LAST]) if has_times else None,
            noun=self.noun,
        )


class _Memberships(NamedTuple):
    """An index from nodes to the findings that they are in.

    Node u has the rows ``entries[starts[u]:starts[u + 1]]``, each a finding's index and u's part in
    it, in order. The last node has no rows, and stands for every id beyond the index. ``bits``
    has a bit for each node with any rows: it fits a cache, and rules out most records.
    """

    starts: Array
    entries: Array
    bits: Array


class _Bounds(NamedTuple):
    """Each finding's span, both ends included, and whether it is in records and not in time."""

    start: Array
    end: Array
    by_record: Array


class _Columns(NamedTuple):
    """A block of ``Rows`` as a kernel takes it. ``time`` and ``value`` may be empty."""

    number: Array
    row: Array
    ends: Array
    time: Array
    value: Array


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
    # A hub may be among the others of thousands of findings, so records go by their main nodes.
    members, mains = (
        _index_memberships(findings),
        _index_memberships([(main, ()) for main, _ in findings]),
    )
    bounds = _bounds_of(spans or [None] * len(findings))
    totals = np.zeros((len(findings), len(_TOTALLED), _ROW + 1))
    totals[..., _FIRST], totals[..., _LAST], totals[..., _ROW] = np.inf, -np.inf, -1
    splits_rows = False
    for rows in blocks:
        if splits_rows := rows.row is not None:  # so that a row's records are together
            rows = rows.take(np.argsort(rows.number, kind="stable"))
        columns = _Columns(
            number=rows.number,
            row=rows.number if rows.row is None else rows.row,
            ends=rows.ends,
            time=np.empty(0, np.int64) if rows.time is None else rows.time,
            value=np.empty(0) if rows.value is None else rows.value,
        )
        _add_records(members, mains, bounds, columns, with_self_loops, _BELONGS, totals)
    return [Flows(each, counted_noun(splits_rows)) for each in totals]


def flow_of(rows: Rows) -> Flow:
    """Total some records, whoever they are between."""
    (flows,) = flows_of([([0], [])], [replace(rows, ends=np.zeros_like(rows.ends))])
    return flows.between((MAIN, MAIN))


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
    node = min(node, len(members.starts) - 2)
    first, stop = signed(members.starts[node]), signed(members.starts[node + 1])
    while first < stop:
        middle = (first + stop) // 2
        if members.entries[middle, 0] == finding:
            return members.entries[middle, 1]
        first, stop = (
            (middle + 1, stop) if members.entries[middle, 0] < finding else (first, middle)
        )
    return OUTSIDE


@inline
def _is_within(bounds: _Bounds, finding: int, number: int, time: int) -> bool:
    """Place a record as ``Rows.window_times`` does."""
    place = (number + 1) * SECOND if bounds.by_record[finding] else time
    return bounds.start[finding] <= place <= bounds.end[finding]


@inline
def _add_record(totals: Array, belongs: Array, row: int, time: int, value: float) -> None:
    """Add a record to each of a finding's totals that it belongs to, unless that has its row."""
    for place in range(len(belongs)):
        into = totals[place]
        if not belongs[place] or into[_ROW] == row:
            continue
        into[_ROW] = row
        into[_COUNT] += 1
        into[_POSITIVE] += value > 0
        into[_NEGATIVE] += value < 0
        into[_BLANK] += np.isnan(value)
        into[_TOTAL] += 0.0 if np.isnan(value) else value
        if time != NO_TIME:
            into[_FIRST], into[_LAST] = min(into[_FIRST], time), max(into[_LAST], time)


@kernel
def _add_records(
    members: _Memberships,
    mains: _Memberships,
    bounds: _Bounds,
    columns: _Columns,
    with_self_loops: bool,
    belongs: Array,
    totals: Array,
) -> None:
    """Add a block of records to the totals."""
    numbers, rows, ends, times, values = columns
    non_member = len(mains.starts) - 2
    for record in range(len(ends)):
        u, v = min(ends[record, 0], non_member), min(ends[record, 1], non_member)
        if not (mains.bits[u >> 3] >> (u & 7) | mains.bits[v >> 3] >> (v & 7)) & 1:
            continue
        if ends[record, 0] == ends[record, 1] and not with_self_loops:
            continue
        time = times[record] if len(times) else NO_TIME
        value = values[record] if len(values) else 0.0
        for finding in mains.entries[mains.starts[u] : mains.starts[u + 1], 0]:
            if _is_within(bounds, finding, numbers[record], time):
                to = _part_in(members, signed(ends[record, 1]), finding)
                _add_record(totals[finding], belongs[MAIN, to], rows[record], time, value)
        for finding in mains.entries[mains.starts[v] : mains.starts[v + 1], 0]:
            if _is_within(bounds, finding, numbers[record], time):
                source = _part_in(members, signed(ends[record, 0]), finding)
                if source != MAIN:  # or it was added above
                    _add_record(totals[finding], belongs[source, MAIN], rows[record], time, value)
