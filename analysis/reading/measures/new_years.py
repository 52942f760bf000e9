"""Give years to dates that have none, as in a system log, so that January follows December."""

from dataclasses import dataclass

import numpy as np

from furl.graph.rows import DAY, NO_TIME
from furl.runtime.jit import Array

_YEAR = 366 * DAY
_THIRD_OF_A_YEAR = _YEAR // 3
_LEAP_DAY = np.datetime64("2000-02-29", "us").view(np.int64) // DAY


@dataclass
class NewYears:
    """Follows a source's dates, which are all in the stand-in year 2000 as they are written.

    A step of over eight months, back or forth, is a short one across New Year. That does not hold
    for dates that are shuffled over a year, or that run through it again for each account, so no
    New Year is sought among those. Only a stream that ``is_endless`` may last over a year.
    """

    is_endless: bool = False
    first: int = NO_TIME  # in its year
    last: int = NO_TIME  # as it was written
    years: int = 0  # those that were added to the last
    is_shuffled: bool = False

    def rolled(self, times: Array) -> Array:
        """Move the next times into their years."""
        read = np.flatnonzero(times != NO_TIME)
        if not len(read):
            return times
        written, is_start = times[read], self.last == NO_TIME
        steps = np.diff(written, prepend=written[0] if is_start else self.last)
        thirds = np.sign(steps) * (np.abs(steps) // _THIRD_OF_A_YEAR)
        years = self.years + np.cumsum(np.where(np.abs(thirds) > 1, -np.sign(steps), 0))
        if is_start:  # a 29 February shows which year is the leap year
            years -= next(iter(years[written // DAY == _LEAP_DAY]), 0)
        moved = _plus_years(written, years)
        if is_start or self.is_endless:
            self.first = int(moved[0])
        is_too_long = np.abs(moved - self.first).max() > _YEAR
        self.is_shuffled |= bool(is_too_long or ((thirds == 1).any() and (thirds == -1).any()))
        self.last, self.years = int(written[-1]), self.years if self.is_shuffled else int(years[-1])
        rolled = times.copy()
        rolled[read] = _plus_years(written, self.years) if self.is_shuffled else moved
        return rolled


def _plus_years(times: Array, years: Array | int) -> Array:
    months = times.view("M8[us]").astype("M8[M]")
    shifts = (months + 12 * years).astype("M8[us]") - months.astype("M8[us]")
    moved: Array = times + shifts.view(np.int64)
    return moved
