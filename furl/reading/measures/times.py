"""Read a column of times, whose form is settled once for the whole column."""

import re
from dataclasses import dataclass

import numpy as np

from furl.edges.cells import Cells
from furl.edges.rows import DAY, NO_TIME, SECOND
from furl.errors import InputError
from furl.reading.measures.calendar_kernel import read_calendar
from furl.reading.measures.number_kernel import NO_NUMBER, Numbers, read_numbers
from furl.reading.report import TIME_FORMS
from furl.runtime.jit import Array
from furl.wording import quoted

# Each unit in microseconds, as a power of ten. Plain steps are stored as seconds are.
_MICROSECOND_POWERS = {"steps": 6, "s": 6, "ms": 3, "us": 0, "ns": -3}
_PLAIN_NUMBER = re.compile(r"[+-]?\d+([.,]\d*)?([eE][+-]?\d+)?")
_COMPACT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d(\d{4}|\d{6})?")
_DOTTED_DATE = re.compile(r"\d\d?\. ?\d\d?\. ?\d\d")
# Numbers are Unix times from 1979 on; smaller ones are steps. Each unit is a thousand times finer.
_MIN_UNIX_SECONDS = 3e8
# A spreadsheet counts days from the end of 1899. These are its numbers for 1970 and 2100.
_SPREADSHEET_1970, _SPREADSHEET_2100 = 25_569, 73_051
_MAX_TIME_MICROS = 2_932_897 * DAY  # the end of the year 9999
_SAMPLE_CELLS = 200  # enough for a median that a few odd cells do not move


@dataclass
class TimeParser:
    """Parses the times of one column, and learns their form from the first cells.

    ``form`` is a key of ``TIME_FORMS`` or a ``strptime`` pattern, and is empty until it is known.
    Plain "dates" turn into "day first" or "month first" at the first cell that reads only one way.
    Until then, ``ambiguous_cell`` is any cell that reads both ways.
    """

    form: str = ""
    ambiguous_cell: str = ""

    @property
    def in_words(self) -> str:
        """The form, for a notice."""
        return TIME_FORMS.get(self.form, self.form)

    def patterns(self) -> list[str]:
        """List the two ``strptime`` patterns that ``ambiguous_cell`` could have.

        >>> TimeParser("dates", "3/4/24 1:05 PM").patterns()
        ['%d/%m/%y %I:%M %p', '%m/%d/%y %I:%M %p']
        """
        text = re.sub(r"(?<=:\d\d)( ?)(Z|[+-]\d\d:?\d\d)$", r"\1%z", self.ambiguous_cell)
        text, has_am_pm = re.subn(r"(?i)[ap]m", "%p", text)
        year = "%Y" if len(re.findall(r"\d+", text)[2]) == 4 else "%y"
        rest = [year, "%I" if has_am_pm else "%H", "%M", "%S", "%f"]
        prefix, *separators = re.split(r"\d+", text)
        return [
            prefix + "".join(code + after for code, after in zip(codes, separators, strict=False))
            for codes in (["%d", "%m", *rest], ["%m", "%d", *rest])
        ]

    def read(self, cells: Cells, heading: str = "") -> Array:
        """Parse cells as microseconds since 1970, or ``NO_TIME``.

        Row 0 assumes that the day comes first, and row 1 the month. They differ only while the
        order is unknown.
        """
        if not self.form:
            self.form = form_of(
                cells.strings(np.flatnonzero(~cells.blank)[:_SAMPLE_CELLS]), heading
            )
        if self.form in ("", "dates", "day first", "month first"):
            return self._read_dates(cells)
        if self.form in TIME_FORMS:
            times = _from_numbers(read_numbers(*cells), self.form)
        else:
            import pandas as pd

            parsed = pd.to_datetime(cells.strings(), format=self.form, errors="coerce", utc=True)
            times = parsed.as_unit("us").asi8  # its NaT is our MISSING
        return np.broadcast_to(times, (2, len(times)))

    def bound(self, option: str, text: str) -> int:
        """Parse the value of ``--since`` or ``--until``: a step, a Unix time or ISO 8601."""
        in_steps = self.form == "steps"
        if not in_steps and re.fullmatch(r"\d{4}(-\d\d)?", text):
            text = f"{text}-01-01"[:10]  # a year or a month stands for its first day
        parser = TimeParser(form="steps" if in_steps else "")
        day_first, month_first = parser.read(Cells.of([text]))[:, 0].tolist()
        if day_first == NO_TIME or day_first != month_first or (parser.form == "steps") != in_steps:
            wanted = (
                "a number, as the times are plain steps"
                if in_steps
                else "a time such as 2024-03-01 or 2024-03-01T14:30"
            )
            raise InputError(f"{option} must be {wanted}, not {quoted(text)}.")
        return int(day_first)

    def _read_dates(self, cells: Cells) -> Array:
        times = read_calendar(*cells)
        if self.form == "dates":
            self._learn_order(times, cells)
        if self.form in ("", "dates"):
            return times
        self.ambiguous_cell = ""
        return np.broadcast_to(times[1 if self.form == "month first" else 0], times.shape)

    def _learn_order(self, times: Array, cells: Cells) -> None:
        """Settle whether the day or the month comes first, if any of these cells shows it."""
        differing = np.flatnonzero(times[0] != times[1])
        if not len(differing):
            return
        (example,) = cells.strings(differing[:1])
        self.ambiguous_cell = self.ambiguous_cell or example
        decisive = differing[times[:, differing].min(axis=0) == NO_TIME]
        if len(decisive):
            self.form = "month first" if times[0, decisive[0]] == NO_TIME else "day first"
        elif _DOTTED_DATE.match(example):  # no country puts the month first with dots
            self.form = "day first"


def form_of(cells: list[str], heading: str) -> str:
    """Detect a key of ``TIME_FORMS`` from a column's first cells that are not blank.

    >>> form_of(["1710000000250"], ""), form_of(["45352.5"], "Date"), form_of(["7"], "")
    ('ms', 'spreadsheet', 'steps')
    """
    numbers = [cell for cell in cells if _PLAIN_NUMBER.fullmatch(cell)]
    if 2 * len(numbers) <= len(cells) or all(map(_COMPACT_DATE.fullmatch, numbers)):
        return "dates" if cells else ""
    values = [float(cell.replace(",", ".")) for cell in numbers]
    median = float(np.median(values))
    if _SPREADSHEET_1970 < median < _SPREADSHEET_2100 and (
        re.search("dat[eu]", heading, re.IGNORECASE)
        or (heading and any(value % 1 for value in values))
    ):
        return "spreadsheet"
    for unit, per_second in (("ns", 10**9), ("us", 10**6), ("ms", 10**3), ("s", 1)):
        if median >= _MIN_UNIX_SECONDS * per_second:
            return unit
    return "steps"


def _from_numbers(numbers: Numbers, form: str) -> Array:
    """Convert numbers to microseconds: exactly in integers, and roughly to detect overflow."""
    if form == "spreadsheet":  # days, which hold a time to about a millisecond
        rough = (numbers.values() - _SPREADSHEET_1970) * DAY
        millis = np.nan_to_num(rough).clip(-_MAX_TIME_MICROS, _MAX_TIME_MICROS) / 1000
        exact = millis.round().astype(np.int64) * 1000
    else:
        power = numbers.power + _MICROSECOND_POWERS[form]
        if len(power) and power.min() == power.max():  # as is usual, and saves a power a row
            power = power[:1]
        rough = numbers.digits * 10.0**power
        exact = numbers.digits * 10 ** power.clip(0, 18) // 10 ** (-power).clip(0, 18)
    return np.where(
        (numbers.marks != NO_NUMBER) & (np.abs(rough) < _MAX_TIME_MICROS), exact, NO_TIME
    )


def as_steps(times: Array) -> Array:
    """Convert stored times back to the step numbers that were typed: integers, if all are whole."""
    if np.all(times % SECOND == 0):
        return times // SECOND
    return np.where(times == NO_TIME, np.nan, times / SECOND)
