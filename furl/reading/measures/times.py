"""Read a column of times, whose form is settled once for the whole column."""

import re
from dataclasses import dataclass

import numpy as np

from furl.edges.cells import Cells
from furl.edges.rows import DAY, MISSING, SECOND
from furl.errors import InputError
from furl.reading.account import TIME_FORMS
from furl.reading.measures.calendar_kernel import read_calendar
from furl.reading.measures.number_kernel import NO_NUMBER, Numbers, read_numbers
from furl.runtime.jit import Array
from furl.wording import quoted

# Each unit in microseconds, as a power of ten. Plain steps are stored as seconds are.
_POWERS = {"steps": 6, "s": 6, "ms": 3, "us": 0, "ns": -3}
_PLAIN_NUMBER = re.compile(r"[+-]?\d+([.,]\d*)?([eE][+-]?\d+)?")
_COMPACT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d(\d{4}|\d{6})?")
_DOTTED = re.compile(r"\d\d?\. ?\d\d?\. ?\d\d")
# Numbers are Unix times from 1979 on; smaller ones are steps. Each unit is a thousand times finer.
_FIRST_SECOND = 3e8
_SPREADSHEET_1970, _SPREADSHEET_2100 = 25_569, 73_051
_LAST_TIME = 2_932_897 * DAY  # the end of the year 9999
_SAMPLE = 200


@dataclass
class Clock:
    """``form`` is a key of ``TIME_FORMS`` or a ``strptime`` pattern, and is empty until it is seen.

    Plain "dates" turn into "day first" or "month first" at the first cell that reads only one way.
    ``doubtful`` is a cell that reads both ways, for as long as that has not happened.
    """

    form: str = ""
    doubtful: str = ""

    @property
    def in_words(self) -> str:
        """The form, for a notice."""
        return TIME_FORMS.get(self.form, self.form)

    def patterns(self) -> list[str]:
        """The two patterns that ``doubtful`` could have.

        >>> Clock("dates", "3/4/24 1:05 PM").patterns()
        ['%d/%m/%y %I:%M %p', '%m/%d/%y %I:%M %p']
        """
        text = re.sub(r"(?<=:\d\d)( ?)(Z|[+-]\d\d:?\d\d)$", r"\1%z", self.doubtful)
        text, twelve = re.subn(r"(?i)[ap]m", "%p", text)
        year = "%Y" if len(re.findall(r"\d+", text)[2]) == 4 else "%y"
        rest = [year, "%I" if twelve else "%H", "%M", "%S", "%f"]
        pieces = re.split(r"\d+", text)
        orders = ("%d", "%m", *rest), ("%m", "%d", *rest)
        return [pieces[0] + "".join(map(str.__add__, order, pieces[1:])) for order in orders]

    def read(self, cells: Cells, heading: str = "") -> Array:
        """Microseconds since 1970, or ``MISSING``: a row if the day is first, and one if not."""
        if not self.form:
            self.form = form_of(cells.strings(np.flatnonzero(~cells.blank)[:_SAMPLE]), heading)
        if self.form in ("", "dates", "day first", "month first"):
            return self._dates(cells)
        if self.form in TIME_FORMS:
            times = _from_numbers(read_numbers(*cells), self.form)
        else:
            import pandas as pd

            parsed = pd.to_datetime(cells.strings(), format=self.form, errors="coerce", utc=True)
            times = parsed.as_unit("us").asi8  # its NaT is our MISSING
        return np.broadcast_to(times, (2, len(times)))

    def bound(self, option: str, text: str) -> int:
        """One end of a range of this column's times: a step, a Unix time or ISO 8601."""
        steps = self.form == "steps"
        if not steps and re.fullmatch(r"\d{4}(-\d\d)?", text):
            text = f"{text}-01-01"[:10]
        own = Clock("steps" if steps else "")
        first, second = own.read(Cells.of([text]))[:, 0].tolist()
        if first == MISSING or first != second or (own.form == "steps") != steps:
            wanted = (
                "a number, as the times are plain steps"
                if steps
                else "a time such as 2024-03-01 or 2024-03-01T14:30"
            )
            raise InputError(f"{option} must be {wanted}, not {quoted(text)}.")
        return int(first)

    def _dates(self, cells: Cells) -> Array:
        times = read_calendar(*cells)
        if self.form == "dates" and len(differing := np.flatnonzero(times[0] != times[1])):
            telling = differing[times[:, differing].min(axis=0) == MISSING]
            (example,) = cells.strings(differing[:1])
            self.doubtful = self.doubtful or example
            if len(telling):
                self.form = "month first" if times[0, telling[0]] == MISSING else "day first"
            elif _DOTTED.match(example):  # no country puts the month first with dots
                self.form = "day first"
        if self.form in ("", "dates"):
            return times
        self.doubtful = ""
        return np.broadcast_to(times[int(self.form == "month first")], times.shape)


def form_of(cells: list[str], heading: str) -> str:
    """The form of a column's first cells that are not blank.

    >>> form_of(["1710000000250"], ""), form_of(["45352.5"], "Date"), form_of(["7"], "")
    ('ms', 'spreadsheet', 'steps')
    """
    numbers = [cell for cell in cells if _PLAIN_NUMBER.fullmatch(cell)]
    if 2 * len(numbers) <= len(cells) or all(map(_COMPACT_DATE.fullmatch, numbers)):
        return "dates" if cells else ""
    values = [float(cell.replace(",", ".")) for cell in numbers]
    middle = float(np.median(values))
    if _SPREADSHEET_1970 < middle < _SPREADSHEET_2100 and (
        re.search("dat[eu]", heading, re.IGNORECASE)
        or (heading and any(value % 1 for value in values))
    ):
        return "spreadsheet"
    return list(_POWERS)[sum(middle >= _FIRST_SECOND * 1000**step for step in range(4))]


def _from_numbers(numbers: Numbers, form: str) -> Array:
    if form == "spreadsheet":  # days, which hold a time to about a millisecond
        rough = (numbers.values() - _SPREADSHEET_1970) * DAY
        exact = (np.nan_to_num(rough).clip(-_LAST_TIME, _LAST_TIME) / 1000).round().astype(
            np.int64
        ) * 1000
    else:
        power = numbers.power + _POWERS[form]
        if len(power) and power.min() == power.max():  # as is usual, and saves a power a row
            power = power[:1]
        rough = numbers.digits * 10.0**power
        exact = numbers.digits * 10 ** power.clip(0, 18) // 10 ** (-power).clip(0, 18)
    return np.where((numbers.marks != NO_NUMBER) & (np.abs(rough) < _LAST_TIME), exact, MISSING)


def as_steps(times: Array) -> Array:
    """Plain steps as the numbers that were typed: whole ones, if all are."""
    if np.all(times % SECOND == 0):
        return times // SECOND
    return np.where(times == MISSING, np.nan, times / SECOND)
