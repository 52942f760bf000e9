"""Tell from a whole column whether its dates have the day, the month or the year first."""

import re
from itertools import combinations

import numpy as np

from furl.graph.cells import Cells
from furl.graph.rows import NO_TIME
from furl.runtime.jit import Array

DAY_FIRST, MONTH_FIRST, YEAR_FIRST = range(3)
_DOTTED_DATE = re.compile(r"\d\d?\. ?\d\d?\. ?\d\d")
# Nearly any two digits make a year, so a few mistyped days must not put the year first.
_MAX_TYPO_SHARE = 0.01


class DateOrder:
    """Weighs the three orders. The one that reads the most cells wins.

    Of equals, the year is not first unless that gives fewer years; then the locale's order wins;
    and a date with dots has its day first, as in every country that writes them.
    """

    def __init__(self, of_locale: int | None) -> None:
        self._of_locale = of_locale
        self._readable = np.zeros(3, np.int64)
        self._years: list[set[int]] = [set(), set(), set()]
        self._examples: dict[tuple[int, int], str] = {}  # a cell that two orders read differently

    def see(self, times: Array, cells: Cells) -> None:
        """Take in some cells, with their times in each order."""
        is_read = times != NO_TIME
        self._readable += is_read.sum(axis=1)
        for order, years in enumerate(self._years):
            read = times[order][is_read[order]].view("M8[us]").astype("M8[Y]")
            years.update(np.unique(read).view(np.int64).tolist())
        for left, right in combinations(range(3), 2):
            if (left, right) not in self._examples:
                differing = np.flatnonzero(times[left] != times[right])
                if len(differing):
                    (self._examples[left, right],) = cells.strings(differing[:1])

    @property
    def proven(self) -> int | None:
        """The one order that the cells themselves allow, if there is one yet."""
        best = self._reading_most()
        return best[0] if len(best) == 1 else None

    @property
    def possible(self) -> list[int]:
        """The orders that the cells allow, less any that reads them all as an earlier one does."""
        return self._distinct(self._reading_most())

    @property
    def likeliest(self) -> list[int]:
        """Those that are left once the years, the locale and dots have been weighed too."""
        best = self._reading_most()
        if YEAR_FIRST in best:
            if self._of_locale == YEAR_FIRST:
                return [YEAR_FIRST]
            if any(len(self._years[order]) <= len(self._years[YEAR_FIRST]) for order in best[:-1]):
                best.remove(YEAR_FIRST)
        if best[:2] == [DAY_FIRST, MONTH_FIRST]:
            if self._of_locale == MONTH_FIRST:
                best.remove(DAY_FIRST)
            elif self._of_locale == DAY_FIRST or _DOTTED_DATE.match(self.example(best[:2])):
                best.remove(MONTH_FIRST)
        return self._distinct(best)

    @property
    def may_be_year_first(self) -> bool:
        """Whether the year could come first, though that was not taken to be so."""
        likeliest = self.likeliest
        is_passed_over = YEAR_FIRST in self._reading_most() and YEAR_FIRST not in likeliest
        return is_passed_over and bool(self.example([likeliest[0], YEAR_FIRST]))

    def example(self, orders: list[int]) -> str:
        """Give a cell that the first two of some orders read differently, or else ""."""
        return self._examples.get((orders[0], orders[1]), "") if len(orders) > 1 else ""

    def _distinct(self, orders: list[int]) -> list[int]:
        return [
            order
            for index, order in enumerate(orders)
            if all((earlier, order) in self._examples for earlier in orders[:index])
        ]

    def _reading_most(self) -> list[int]:
        day, month, year = self._readable.tolist()
        year_last = max(day, month)
        if year - year_last > _MAX_TYPO_SHARE * year:
            return [YEAR_FIRST]
        orders = [order for order in (DAY_FIRST, MONTH_FIRST) if self._readable[order] == year_last]
        return [*orders, YEAR_FIRST] if year >= year_last else orders
