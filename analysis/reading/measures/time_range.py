"""The first and the last of a column's times, and those that cannot be meant."""

from datetime import UTC, datetime

import numpy as np

from furl.graph.rows import DAY, NO_TIME
from furl.runtime.jit import Array, kernel

_YEAR = 31_556_952_000_000  # on average, in microseconds
# Times are counted by year in an array, which has room for the years 1 to 9999 and some to spare.
_INDEX_OF_1970, _YEARS = 1971, 10_003
# What programs write for "no time": the zero of some calendar, or a last day.
_FIRST_DAYS = ("0001-01-01", "1601-01-01", "1753-01-01", "1899-12-31", "1900-01-01", "1970-01-01")
_LAST_DAYS = ("2099-12-31", "2999-12-31", "4712-12-31", "9999-01-01", "9999-09-09", "9999-12-31")
_SENTINELS = np.array([*_FIRST_DAYS, *_LAST_DAYS], "M8[us]").view(np.int64)
_EARLIEST_PLAUSIBLE = np.datetime64("1899-12-29", "us").view(np.int64)
# Times are implausible if this many years with none lie between them and most others, or today.
_MIN_GAP_YEARS = 10
# A year before the Gregorian calendar's first is likelier to be one of another, such as Iran's.
_FIRST_GREGORIAN_YEAR = 1583 - 1970 + _INDEX_OF_1970


class TimeRange:
    """Follows the times of one column."""

    def __init__(self) -> None:
        self._ends = np.array([np.iinfo(np.int64).max, NO_TIME])
        self._by_year = np.zeros(_YEARS, np.int64)

    @property
    def count(self) -> int:
        """How many times there have been."""
        return int(self._by_year.sum())

    @property
    def first(self) -> int:
        """The earliest time."""
        return int(self._ends[0])

    @property
    def last(self) -> int:
        """The latest time, or ``NO_TIME`` if there has been none."""
        return int(self._ends[1])

    def see(self, times: Array) -> None:
        """Take in some times."""
        _see(times, self._ends, self._by_year)

    def implausible(self) -> tuple[int, int]:
        """Count the times that lie far from the others, or from today. Gives the furthest too."""
        years = np.flatnonzero(self._by_year)
        if not len(years):
            return 0, NO_TIME
        eras = np.split(years, np.flatnonzero(np.diff(years) > _MIN_GAP_YEARS) + 1)
        latest = datetime.now(UTC).year - 1970 + _INDEX_OF_1970 + _MIN_GAP_YEARS
        # Small numbers that are taken for Unix times all land in 1970.
        possible = [
            era
            for era in eras
            if era[-1] >= _FIRST_GREGORIAN_YEAR
            and era[0] <= latest
            and era.tolist() != [_INDEX_OF_1970]
        ]
        main = max(possible, key=lambda era: self._by_year[era].sum(), default=years[:0])
        is_early = not len(main) or years[0] < main[0]
        return self.count - int(self._by_year[main].sum()), self.first if is_early else self.last


def sentinels_among(times: Array, latest_before: int) -> Array | None:
    """Mark the times that stand for none, or give None if no time comes near one.

    Any zone may have moved one by a day. 1900 and 1970 are real among times of their own era.
    """
    latest = int(times.max(initial=NO_TIME))
    earliest = int(times.min(initial=latest, where=times != NO_TIME))
    near = _SENTINELS[(earliest - DAY <= _SENTINELS) & (latest >= _SENTINELS - DAY)]
    is_own_era = (near > _EARLIEST_PLAUSIBLE) & (near <= 0)
    is_own_era &= near + _MIN_GAP_YEARS * _YEAR > max(latest, latest_before)
    marks = [(times >= day - DAY) & (times <= day + DAY) for day in near[~is_own_era]]
    return np.logical_or.reduce(marks) if marks else None


@kernel
def _see(times: Array, ends: Array, by_year: Array) -> None:
    first, last = ends[0], ends[1]
    for time in times:
        if time != NO_TIME:
            first, last = min(first, time), max(last, time)
            by_year[max(time // _YEAR + _INDEX_OF_1970, 0)] += 1
    ends[0], ends[1] = first, last
