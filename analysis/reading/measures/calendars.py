"""Read cells of dates and times of day, as a clock on the wall shows them."""

from functools import partial
from typing import NamedTuple

import numpy as np

from analysis.reading.measures.shapes import NO_PLAN, Planner, digit_at
from analysis.reading.measures.time_grammar import TimePlan, plan_time, plan_time_of_day
from analysis.reading.measures.zones import Zones
from furl.graph.cells import Cells
from furl.graph.rows import DAY, NO_TIME, SECOND
from furl.runtime.jit import Array, inline, kernel, signed
from furl.timezones import MAX_OFFSET_MINUTES

STAND_IN_YEAR = 2000  # for dates that have none. It is a leap year, so each of them exists
_FIRST_TWO_DIGIT_YEAR = 69  # as in POSIX: 69 is 1969, and 68 is 2068
_EPOCH_DAY = 719_469  # 1970-01-01, in the count of days that ``_midnight`` makes
# The pairs of ``TimePlan.row`` that follow the three dates.
_HOUR, _MINUTE, _SECOND, _FRACTION, _OFFSET_HOURS, _OFFSET_MINUTES = range(9, 15)
_SIGN_AND_HAS_DATE, _MONTH_AND_HOURS_ADDED, _ERA = 15, 16, 17


class WallTimes(NamedTuple):
    """Times as written: microseconds since 1970 or ``NO_TIME``, and a code of ``Zones`` for each.

    ``times`` has one row or, if a date could be read in several orders, three: day first, month
    first and year first. A time of day alone is on 1970-01-01.
    """

    times: Array
    zones: Array


class CalendarReader:
    """Reads the cells of one column. ``plans`` has each way of writing a time that it has met."""

    def __init__(self, locale: str, zones: Zones, *, times_of_day: bool = False) -> None:
        grammar = plan_time_of_day if times_of_day else plan_time
        self._planner = Planner(partial(grammar, locale=locale), TimePlan())
        self._zones = zones

    @property
    def plans(self) -> list[TimePlan]:
        """The plans of the cells so far."""
        return self._planner.plans[NO_PLAN + 1 :]

    def read(self, cells: Cells) -> WallTimes:
        """Read some cells."""
        cells, numbers = self._planner.plan(cells)
        orders = 3 if any(len(set(plan.dates)) > 1 for plan in self.plans) else 1
        codes = [self._zones.code(plan.zone) for plan in self._planner.plans]
        read = WallTimes(
            times=np.empty((orders, len(numbers)), np.int64),
            zones=np.array(codes, np.int32).take(numbers),
        )
        _read_all(*cells, numbers, self._planner.table, read)
        return read


@inline
def _number(text: Array, start: int, plan: Array, part: int) -> int:
    """Read one part of the cell at ``start``. A part that has no place is 0."""
    value = 0
    for at in range(start + plan[part, 0], start + plan[part, 1]):
        value = 10 * value + digit_at(text, at)
    return value


@inline
def _midnight(year: int, month: int, day: int) -> int:
    """Convert a Gregorian date to microseconds since 1970, or ``NO_TIME`` if it is invalid."""
    if month == 2:
        is_leap = year % 4 == 0 and (year % 100 != 0 or year % 400 == 0)
        month_days = 29 if is_leap else 28
    else:  # odd months are long up to July, and even ones after it
        month_days = 30 + (month if month <= 7 else month + 1) % 2
    if not (1 <= month <= 12 and 1 <= day <= month_days and 1 <= year <= 9999):
        return NO_TIME
    # Years are counted from March, which puts the leap day last.
    years = year - 1 if month < 3 else year
    months = (month + 9) % 12
    days = 365 * years + years // 4 - years // 100 + years // 400 + (306 * months + 5) // 10
    return (days + day - _EPOCH_DAY) * DAY


@inline
def _date(text: Array, start: int, plan: Array, order: int) -> int:
    """Read a cell's date in one of the three orders."""
    if not plan[_SIGN_AND_HAS_DATE, 1]:
        return 0
    year_part = 3 * order
    year = _number(text, start, plan, year_part)
    year_digits = plan[year_part, 1] - plan[year_part, 0]
    if 0 < plan[_ERA, 0] <= year:
        year += plan[_ERA, 1]
    elif year_digits == 2:
        year += 2000 if year < _FIRST_TWO_DIGIT_YEAR else 1900
    elif year_digits == 0:
        year = STAND_IN_YEAR
    month = plan[_MONTH_AND_HOURS_ADDED, 0] + _number(text, start, plan, year_part + 1)
    return _midnight(year, month, _number(text, start, plan, year_part + 2))


@inline
def _since_midnight(text: Array, start: int, plan: Array) -> int:
    """Read a cell's time of day in microseconds, or give ``NO_TIME`` if it is invalid."""
    hour = _number(text, start, plan, _HOUR)
    minute = _number(text, start, plan, _MINUTE)
    second = _number(text, start, plan, _SECOND)
    hours_added = plan[_MONTH_AND_HOURS_ADDED, 1]
    if hours_added >= 0:
        if hour > 12 and hours_added == 0:  # "14:30 PM" is clear, but "14:30 AM" is not
            return NO_TIME
        hour = hour if hour > 12 else hour % 12 + hours_added
    if hour > 24 or minute > 59 or second > 60:
        return NO_TIME
    micros = 0
    if plan[_FRACTION, 1]:
        for at in range(plan[_FRACTION, 0], plan[_FRACTION, 0] + 6):
            micros = 10 * micros + (digit_at(text, start + at) if at < plan[_FRACTION, 1] else 0)
    return (3600 * hour + 60 * minute + second) * SECOND + micros


@kernel
def _read_all(text: Array, spans: Array, numbers: Array, plans: Array, read: WallTimes) -> None:
    for row in range(len(spans)):
        start, plan = signed(spans[row, 0]), plans[numbers[row]]
        clock = NO_TIME if numbers[row] == NO_PLAN else _since_midnight(text, start, plan)
        if plan[_SIGN_AND_HAS_DATE, 0]:
            minutes = 60 * _number(text, start, plan, _OFFSET_HOURS)
            minutes += _number(text, start, plan, _OFFSET_MINUTES)
            if minutes > MAX_OFFSET_MINUTES:
                clock, minutes = NO_TIME, 0
            read.zones[row] = plan[_SIGN_AND_HAS_DATE, 0] * minutes
        for order in range(len(read.times)):
            date = _date(text, start, plan, order)
            read.times[order, row] = NO_TIME if NO_TIME in (date, clock) else date + clock
