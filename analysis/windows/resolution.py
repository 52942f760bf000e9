"""Find how finely a source tells the time, so that no sentence claims to know it more finely."""

import math
from collections.abc import Iterable

import numpy as np

from furl.graph.rows import DAY, NO_TIME, SECOND
from furl.runtime.jit import Array

_HOUR, _WEEK = 3600 * SECOND, 7 * DAY
_YEAR = 1461 * DAY // 4  # the mean year, as ``furl.wording`` has it
# In a shorter log, times that differ by an hour on the clock are not summer and winter midnights.
_MIN_DAYLIGHT_SAVING_SPAN = 2 * DAY


def time_resolution(blocks: Iterable[Array], unit: str) -> int:
    """Give the tick of some times in microseconds: from a second, step or record up to a year.

    It is the longest part of a week that divides every gap between them, or a calendar period.

    >>> time_resolution([np.array([0, 45, 60]) * 60 * SECOND], "") // SECOND
    900
    """
    if unit:
        return SECOND
    tick = _WEEK
    distinct = np.empty(0, np.int64)  # kept only while they are whole hours apart, and so few
    origin = None
    for block in blocks:
        times = block[block != NO_TIME]
        if not len(times):
            continue
        origin = times[0] if origin is None else origin
        tick = math.gcd(tick, int(np.gcd.reduce(times - origin)))
        if tick == SECOND or tick % SECOND:
            return SECOND
        if tick % _HOUR == 0:
            distinct = np.union1d(distinct, times)
    if tick % _HOUR:
        return tick
    if len(distinct) < 2:  # there are no gaps, so go by how round the one time is
        return max(math.gcd(DAY, *distinct.tolist()), SECOND)
    return _calendar_tick(distinct, tick)


def _calendar_tick(times: Array, tick: int) -> int:
    """Widen the tick of sorted times that are years, months, or days across daylight saving."""
    dates = times.astype("M8[us]")
    for period, length in (("M8[Y]", _YEAR), ("M8[M]", _YEAR // 12)):
        if np.array_equal(dates.astype(period), dates):
            return length
    clock_shifts = np.unique((times - times[0]) % DAY).tolist()
    shifts_by_an_hour = clock_shifts in ([0, _HOUR], [0, DAY - _HOUR])
    if shifts_by_an_hour and times[-1] - times[0] >= _MIN_DAYLIGHT_SAVING_SPAN:
        return DAY
    return tick
