"""What each node did, by its records: how many, with whom, for how much, when and at what pace.

A row that gave several records counts once in all but the figures of partners.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from analysis.tracing.index import PARTNER_MASK, RECEIVED, SENT, Lists, RecordIndex
from furl.graph.rows import NO_TIME
from furl.runtime.jit import Array, inline, kernel

_RANGE_ENTRIES = 1 << 18
_MAX_RANGE_NODES = 1 << 16
# A sum or a square of larger values could overflow.
_MAX_VALUE = 1e150


class Tallies(NamedTuple):
    """Figures for a range of nodes. Those up to ``partners`` have a column for each direction."""

    records: Array
    given: Array  # how many have a value
    total: Array
    least: Array
    greatest: Array
    negative: Array
    partners: Array
    mutual: Array  # partners in both directions
    with_others: Array  # records, less those with itself
    timed: Array  # how many have a time
    first: Array
    last: Array
    squared_gaps: Array  # the sum of squares of the gaps' deviations from their mean

    @classmethod
    def zeros(cls, nodes: int) -> "Tallies":
        """Make room for some nodes' figures."""
        fields = [np.zeros((nodes, 2)) for _ in range(7)] + [np.zeros(nodes) for _ in range(3)]
        return cls._make([*fields, *np.full((2, nodes), NO_TIME), np.zeros(nodes)])


def tallies_by_range(index: RecordIndex, node_count: int) -> Iterator[Tallies]:
    """Yield the figures of the first so many nodes, a range of ids at a time."""
    starts, first = index.lists.offsets[::2], 0
    last_seen_in = np.full(index.node_count, -1)  # each partner's latest list
    while first < node_count:
        window = starts[first : min(first + _MAX_RANGE_NODES, node_count)]
        tallies = Tallies.zeros(int(np.searchsorted(window, window[0] + _RANGE_ENTRIES)))
        _tally(index.lists, first, last_seen_in, tallies)
        index.release()
        first += len(tallies.records)
        yield tallies


def activity_columns(index: RecordIndex, node_count: int) -> dict[str, Array]:
    """Give the figures of ``Run.activity``. A sum of values that are all blank is NaN."""

    def columns(tallies: Tallies) -> dict[str, Array]:
        counts = tallies.records.astype(np.int64)
        values = np.where((tallies.given == 0) & (counts > 0), np.nan, tallies.total)
        if not index.records.values_add_up:
            values[:] = np.nan
        return {
            "sent": counts[:, SENT],
            "received": counts[:, RECEIVED],
            "value_sent": values[:, SENT],
            "value_received": values[:, RECEIVED],
            "first": tallies.first,
            "last": tallies.last,
        }

    parts = list(map(columns, tallies_by_range(index, node_count)))
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


@inline
def _row_of(lists: Lists, entry: int) -> int:
    return (
        lists.words[entry, lists.row] if lists.row else lists.words[entry, 0] >> 32 & PARTNER_MASK
    )


@inline
def _tally_list(lists: Lists, own: int, at: int, last_seen_in: Array, out: Tallies) -> None:
    way, last_row = own & 1, -1
    out.least[at, way], out.greatest[at, way] = np.inf, -np.inf
    for entry in range(lists.offsets[own], lists.offsets[own + 1]):
        partner = lists.words[entry, 0] & PARTNER_MASK
        if partner != own >> 1:
            out.with_others[at] += 1
            out.partners[at, way] += last_seen_in[partner] != own
            out.mutual[at] += way == RECEIVED and last_seen_in[partner] == own - 1
            last_seen_in[partner] = own
        if _row_of(lists, entry) == last_row:
            continue
        last_row = _row_of(lists, entry)
        out.records[at, way] += 1
        if lists.value and not np.isnan(lists.floats[entry, lists.value]):
            value = min(max(lists.floats[entry, lists.value], -_MAX_VALUE), _MAX_VALUE)
            out.given[at, way] += 1
            out.total[at, way] += value
            out.negative[at, way] += value < 0
            out.least[at, way] = min(out.least[at, way], value)
            out.greatest[at, way] = max(out.greatest[at, way], value)


@inline
def _tally_times(lists: Lists, node: int, at: int, out: Tallies) -> None:
    """Go through both of a node's lists in time order, with Welford's update for the gaps."""
    sent, middle, stop = lists.offsets[2 * node : 2 * node + 3]
    received, last_row, mean = middle, -1, 0.0
    while sent < middle or received < stop:
        is_sent = received == stop or (
            sent < middle
            and (lists.words[sent, lists.time], _row_of(lists, sent))
            <= (lists.words[received, lists.time], _row_of(lists, received))
        )
        entry = sent if is_sent else received
        sent, received = (sent + 1, received) if is_sent else (sent, received + 1)
        time = lists.words[entry, lists.time]
        if time == NO_TIME or _row_of(lists, entry) == last_row:
            continue
        last_row = _row_of(lists, entry)
        if out.timed[at]:
            deviation = time - out.last[at] - mean
            mean += deviation / out.timed[at]
            out.squared_gaps[at] += deviation * (time - out.last[at] - mean)
        else:
            out.first[at] = time
        out.last[at] = time
        out.timed[at] += 1


@kernel
def _tally(lists: Lists, first: int, last_seen_in: Array, out: Tallies) -> None:
    for at in range(len(out.timed)):
        for way in (SENT, RECEIVED):
            _tally_list(lists, 2 * (first + at) + way, at, last_seen_in, out)
        if lists.time:
            _tally_times(lists, first + at, at, out)
