"""Keep what is needed to correct times and values that were read by a guess.

``03/04/2024`` and ``1.200`` read in two ways until some later cell settles which. A watch cannot
wait for that, so it stores the likelier reading and remembers the others.
"""

import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from furl.edges.rows import NO_TIME, SECOND, Span
from furl.reading.measures.date_order import DAY_FIRST, MONTH_FIRST, YEAR_FIRST
from furl.reading.measures.locales import first_in_a_date
from furl.reading.options import ReadOptions
from furl.reading.report import DATE_ORDERS, InputReport
from furl.runtime.jit import Array
from furl.wording import Note

# Another order of a date moves all times within a quarter of an hour alike, in any zone.
_QUARTER_HOUR = 900 * SECOND
# Four-digit years are settled within 12 days. Two-digit ones may never be, and this is 100 days.
_MAX_QUARTERS = 10_000
_ORDER_BY_DIRECTIVE = {"d": DAY_FIRST, "m": MONTH_FIRST, "y": YEAR_FIRST, "Y": YEAR_FIRST}


@dataclass(frozen=True)
class Retiming:
    """A correction of the times of the records from ``start`` up to ``stop``.

    ``shifts`` has what to add to a time, by its quarter of an hour as it was first read.
    """

    start: int
    stop: int
    shifts: dict[int, int]

    def times(self, times: Array) -> Array:
        """Correct some times of those records."""
        quarters, places = np.unique(times // _QUARTER_HOUR, return_inverse=True)
        shifts = np.array([self.shifts.get(each, 0) for each in quarters.tolist()], np.int64)
        corrected: Array = times + shifts[places]
        return corrected

    def time(self, time: int) -> int:
        """Correct one."""
        return time + self.shifts.get(time // _QUARTER_HOUR, 0)

    def earliest_from(self, time: float) -> int | None:
        """Give the earliest corrected time of the records that were read as ``time`` or later."""
        return min(
            (
                quarter * _QUARTER_HOUR + shift
                for quarter, shift in self.shifts.items()
                if (quarter + 1) * _QUARTER_HOUR > time
            ),
            default=None,
        )

    def span(self, span: Span) -> Span:
        """Correct a span that begins and ends with such records."""
        if span.unit:
            return span
        start, end = sorted((self.time(span.start), self.time(span.end)))
        return replace(span, start=start, end=end)


@dataclass
class DateGuess:
    """The ``order`` in which dates are being stored, and their other readings.

    ``readings`` has, for each quarter of an hour, one time in each of ``DATE_ORDERS``. They are of
    the records from ``start`` on. ``last_correction`` is kept for the alerts that came before it.
    """

    order: int = DAY_FIRST
    start: int = 0
    readings: dict[int, list[int]] = field(default_factory=dict)
    last_correction: Retiming | None = None

    @classmethod
    def restored(cls, stored: dict[str, Any]) -> "DateGuess":
        """Read what ``stored`` gave."""
        guess = cls(stored["order"], stored["start"])
        guess._add_readings(stored["readings"])
        if correction := stored["last_correction"]:
            start, stop, shifts = correction
            guess.last_correction = Retiming(start, stop, dict(shifts))
        return guess

    def stored(self) -> dict[str, Any]:
        """Give it for JSON."""
        last = self.last_correction
        return {
            "order": self.order,
            "start": self.start,
            "readings": list(self.readings.values()),
            "last_correction": last and [last.start, last.stop, list(last.shifts.items())],
        }

    def see(self, versions: Array, order: int, position: int) -> None:
        """Remember the other readings of the records from ``position`` on, stored in ``order``."""
        if not self.readings:
            self.order, self.start = order, position
        if len(self.readings) < _MAX_QUARTERS:
            _, firsts = np.unique(versions[self.order] // _QUARTER_HOUR, return_index=True)
            self._add_readings(versions[:, firsts].T.tolist())

    def change_to(self, order: int, position: int) -> Retiming:
        """Take up another order, and give the correction of the records before ``position``."""
        shifts = {
            quarter: times[order] - times[self.order]
            for quarter, times in self.readings.items()
            if times[order] != NO_TIME
        }
        readings, self.readings, self.order = list(self.readings.values()), {}, order
        self._add_readings(readings)
        self.last_correction = Retiming(self.start, position, shifts)
        return self.last_correction

    def _add_readings(self, readings: list[list[int]]) -> None:
        for times in readings:
            if times[self.order] != NO_TIME:
                self.readings[times[self.order] // _QUARTER_HOUR] = times


def order_given_by(options: ReadOptions) -> int | None:
    """Give the order of dates that ``--time-format`` or ``--locale`` states, if either does."""
    if first := re.search(r"%-?([dmyY])", options.time_format or ""):
        return _ORDER_BY_DIRECTIVE[first[1]]
    if options.locale:
        return DATE_ORDERS.index(f"{first_in_a_date(options.locale)} first")
    return None


def guess_notes(reports: list[InputReport]) -> list[Note]:
    """Word the guesses by which a stream is being read."""
    return [
        Note(
            f"{role} guessed", f"{text} If later rows show otherwise, what is stored is corrected."
        )
        for report in reports[-1:]
        for role, text in report.guesses.items()
    ]
