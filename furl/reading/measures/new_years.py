"""Give years to dates that have none, as in a system log, so that January follows December."""

from dataclasses import dataclass

import numpy as np

from furl.edges.rows import DAY, NO_TIME
from furl.runtime.jit import Array

_THIRD_OF_A_YEAR = 122 * DAY


@dataclass
class NewYears:
    """Follows one column's dates, which are all in one stand-in year as they are written.

    A step of over eight months, back or forth, is a short one across New Year. Dates that are
    shuffled over a whole year show no such thing, and stay in that one year.
    """

    last: int = NO_TIME  # the latest date as it was written
    years: int = 0  # those that were added to it
    is_shuffled: bool = False

    def rolled(self, times: Array) -> Array:
        """Move the next times into their years."""
        read = np.flatnonzero(times != NO_TIME)
        if not len(read):
            return times
        written = times[read]
        steps = np.diff(written, prepend=written[0] if self.last == NO_TIME else self.last)
        thirds = np.sign(steps) * (np.abs(steps) // _THIRD_OF_A_YEAR)
        self.is_shuffled |= bool((thirds == 1).any() and (thirds == -1).any())
        crossings = np.where((np.abs(thirds) > 1) & (not self.is_shuffled), -np.sign(steps), 0)
        years = self.years + np.cumsum(crossings)
        self.last, self.years = int(written[-1]), int(years[-1])
        months = written.view("M8[us]").astype("M8[M]")
        shifts = (months + 12 * years).astype("M8[us]") - months.astype("M8[us]")
        rolled = times.copy()
        rolled[read] += shifts.view(np.int64)
        return rolled
