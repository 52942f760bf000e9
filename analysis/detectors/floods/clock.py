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
# What is kept for each node as a sender, and as a target.
_LAST_MOMENT, COUNT, _STRETCH_START, BRIEFEST = range(4)
_MOMENT, _ROWS, _SECOND, _SENDERS, _TARGETS = range(5)


class ActivityClock(NamedTuple):
    """Each moment's first time, and the ticks before it. A last entry stands for the log's end."""

    starts: Array
    ticks_before: Array

    @property
    def ticks(self) -> int:
        """All of them."""
        return int(self.ticks_before[-1])


def clock_and_paces(stream: SortedStream, nodes: int) -> tuple[ActivityClock, Array]:
    """Make the clock in one pass.

    Also gives, by node and end, the ``COUNT`` of records and the ticks of the ``BRIEFEST`` stretch.
    """
    least_rows = -(-len(stream) // _MAX_MOMENTS)
    size = len(stream) // least_rows + 2
    clock = ActivityClock(np.zeros(size, np.int64), np.zeros(size, np.int64))
    paces = np.zeros((nodes, 2, 4), np.uint32)
    paces[..., BRIEFEST] = np.iinfo(np.uint32).max
    first, last = stream.span
    now = np.array([0, 0, first // SECOND, 0, 0], np.int64)
    for block in stream.blocks():
        _tick(block, times_of(block), least_rows, now, clock, paces)
    end = now[_MOMENT] + 1
    clock.starts[0], clock.starts[end] = first, last + 1
    clock.ticks_before[end] = clock.ticks_before[end - 1] + min(now[_SENDERS:])
    return ActivityClock(clock.starts[: end + 1], clock.ticks_before[: end + 1]), paces


@kernel
def _tick(
    block: Array, times: Array, least_rows: int, now: Array, clock: ActivityClock, paces: Array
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
            count = paces[node, end, COUNT]
            if count % STRETCH == 0:
                if count:
                    lasted = ticks - paces[node, end, _STRETCH_START]
                    paces[node, end, BRIEFEST] = min(lasted, paces[node, end, BRIEFEST])
                paces[node, end, _STRETCH_START] = ticks
            paces[node, end, _LAST_MOMENT], paces[node, end, COUNT] = moment + 1, count + 1
    now[_MOMENT], now[_ROWS], now[_SECOND] = moment, rows, second
    now[_SENDERS], now[_TARGETS] = senders, targets
