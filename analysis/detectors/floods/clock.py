"""A clock that runs with a log's own activity, so that a busy hour or a quiet night is ordinary.

The log is cut into *moments* of a second. A moment has as many *ticks* as it has distinct senders
or distinct targets, whichever are fewer. So a flood from one node, or on one, adds one at most.
"""

from typing import NamedTuple

import numpy as np

from analysis.windows.ordering import SortedStream, times_of
from furl.graph.rows import SECOND
from furl.runtime.jit import LOOKAHEAD, Array, kernel, prefetch

# In a longer log, a moment goes on until it has enough records to keep to this many.
_MAX_MOMENTS = 1 << 19
# A node's pace is taken over each stretch of this many of its records.
STRETCH = 4
_MIN_BUSY_RECORDS = 50
_ARRIVAL_BINS, _MIN_ARRIVALS, _LONG_LIFE_QUANTILE = 1000, 100, 0.9
# What is kept for each node as a sender, and as a target.
_LAST_MOMENT, _COUNT, _STRETCH_START, _BRIEFEST = range(4)
_MOMENT, _ROWS, _SECOND, _SENDERS, _TARGETS = range(5)


class ActivityClock(NamedTuple):
    """Each moment's first time, and the ticks before it. A last entry stands for the log's end."""

    starts: Array
    ticks_before: Array

    @property
    def ticks(self) -> int:
        """All of them."""
        return int(self.ticks_before[-1])


class Paces(NamedTuple):
    """By *series*, which is a node's records at one end, and has the number 2 × node + end."""

    counts: Array
    briefest: Array  # the ticks of its briefest stretch
    horizons: Array  # the ticks that its records might have been spread over


def clock_and_paces(stream: SortedStream, nodes: int) -> tuple[ActivityClock, Paces]:
    """Make the clock in one pass, and measure each node as a sender and as a target by it."""
    least_rows = -(-len(stream) // _MAX_MOMENTS)
    size = len(stream) // least_rows + 2
    clock = ActivityClock(np.zeros(size, np.int64), np.zeros(size, np.int64))
    paces = np.zeros((nodes, 2, 4), np.uint32)
    paces[..., _BRIEFEST] = np.iinfo(np.uint32).max
    births = np.zeros((nodes, 2), np.uint32)
    first, last = stream.span
    now = np.array([0, 0, first // SECOND, 0, 0], np.int64)
    for block in stream.blocks():
        _tick(block, times_of(block), least_rows, now, clock, paces, births)
    end = now[_MOMENT] + 1
    clock.starts[0], clock.starts[end] = first, last + 1
    clock.ticks_before[end] = clock.ticks_before[end - 1] + min(now[_SENDERS:])
    clock = ActivityClock(clock.starts[: end + 1], clock.ticks_before[: end + 1])
    last_moments, counts, _, briefest = paces.reshape(-1, 4).T
    lives = clock.ticks_before.astype(np.uint32)[last_moments]
    lives -= births.ravel()
    busy = np.flatnonzero(counts >= _MIN_BUSY_RECORDS)
    usual = _long_life(births.ravel()[busy], lives[busy], clock.ticks)
    return clock, Paces(counts, briefest, np.maximum(lives, usual, out=lives))


def _long_life(births: Array, lives: Array, ticks: int) -> int:
    """Give the ticks of a long life among busy nodes, if they come and go; or else all ticks.

    Where each is there for a short part of the log, being so is no flood. Those that arrive
    together count once, so that a crowd cannot make itself the rule.
    """
    arrivals, places = np.unique(
        births.astype(np.int64) * _ARRIVAL_BINS // ticks, return_inverse=True
    )
    if len(arrivals) < _MIN_ARRIVALS:
        return ticks
    weights = 1 / np.bincount(places)[places]
    return int(np.quantile(lives, _LONG_LIFE_QUANTILE, weights=weights, method="inverted_cdf"))


@kernel
def _tick(
    block: Array,
    times: Array,
    least_rows: int,
    now: Array,
    clock: ActivityClock,
    paces: Array,
    births: Array,
) -> None:
    moment, rows, second = now[_MOMENT], now[_ROWS], now[_SECOND]
    senders, targets, ticks = now[_SENDERS], now[_TARGETS], clock.ticks_before[now[_MOMENT]]
    for row in range(len(block)):
        if times[row] >= (second + 1) * SECOND:
            second = times[row] // SECOND
            if rows >= least_rows:
                moment, ticks = moment + 1, ticks + min(senders, targets)
                clock.starts[moment], clock.ticks_before[moment] = times[row], ticks
                rows = senders = targets = 0
        rows += 1
        for end in range(2):
            prefetch(paces, block[min(row + LOOKAHEAD, len(block) - 1), end])
            node = block[row, end]
            is_new = paces[node, end, _LAST_MOMENT] != moment + 1
            senders, targets = senders + is_new * (1 - end), targets + is_new * end
            count = paces[node, end, _COUNT]
            if count % STRETCH == 0:
                if count:
                    lasted = ticks - paces[node, end, _STRETCH_START]
                    paces[node, end, _BRIEFEST] = min(lasted, paces[node, end, _BRIEFEST])
                else:
                    births[node, end] = ticks
                paces[node, end, _STRETCH_START] = ticks
            paces[node, end, _LAST_MOMENT], paces[node, end, _COUNT] = moment + 1, count + 1
    now[_MOMENT], now[_ROWS], now[_SECOND] = moment, rows, second
    now[_SENDERS], now[_TARGETS] = senders, targets
