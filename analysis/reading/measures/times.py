"""Read a column of times, with any columns of their times of day and their zones."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from analysis.reading.measures import epochs
from analysis.reading.measures.calendars import CalendarReader, WallTimes
from analysis.reading.measures.date_order import YEAR_FIRST, DateOrder
from analysis.reading.measures.eras import locale_for_year_of
from analysis.reading.measures.locales import first_in_a_date, languages_with_words_of
from analysis.reading.measures.new_years import NewYears
from analysis.reading.measures.numbers import DOTNET_DATE, NumberReader
from analysis.reading.measures.patterns import has_hour, lacks_year, read_by_pattern
from analysis.reading.measures.shapes import shape_of
from analysis.reading.measures.time_grammar import plan_time
from analysis.reading.measures.zones import UNSTATED, Zones, zone_in_cell, zone_in_heading
from analysis.reading.options import ORDER_FORMATS
from analysis.reading.report import DATE_ORDERS, TIME_FORMS
from furl.errors import InputError
from furl.graph.blanks import BLANKS
from furl.graph.cells import Cells
from furl.graph.name_set import TextMemo
from furl.graph.rows import DAY, NO_TIME, SECOND
from furl.runtime.jit import Array
from furl.timezones import offset_minutes
from furl.wording import quoted

_PLAIN_NUMBER = re.compile(r"[+-]?\d+([.,]\d*)?([eE][+-]?\d+)?")
_COMPACT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d(\d{4}|\d{6}|\d{9})?")
# A word beside enough numbers for a date. Other languages are tried only for such a cell.
_DATE_WITH_WORDS = re.compile(r"(?=.*[^\W\d_])\D*\d{1,4}(\D+\d{1,9}){1,7}\D*")
_SAMPLE_CELLS = 200  # enough for a median that a few odd cells do not move
_MAX_ADVICE_CELLS = 50


class TimeCells(NamedTuple):
    """The cells of some records' times, and of any times of day and zones that go with them."""

    main: Cells
    clock: Cells | None = None
    zone: Cells | None = None


class TimeParser:
    """Parses the times of one column, and learns their form from the first cells.

    ``form`` is a key of ``TIME_FORMS`` or a ``strptime`` pattern, and is empty until it is known.
    Plain "dates" turn into one of ``DATE_ORDERS`` once the cells allow only that. Unless the form
    is given, dates may stand among numbers, and numbers of any unit among both.
    """

    def __init__(
        self,
        form: str = "",
        *,
        heading: str = "",
        timezone: str = "",
        locale: str = "",
        is_form_given: bool = True,
    ) -> None:
        self.form = ORDER_FORMATS.get(form, form)
        self._order = DATE_ORDERS.index(self.form) if self.form in DATE_ORDERS else None
        self.year_first_cell = ""  # a date whose year was taken to be last, for want of proof
        self.presumed = ""  # the order to go by meanwhile, in a watch that began with a guess
        self.new_years = NewYears()
        self.zones = Zones(timezone)
        self.order = DateOrder(
            DATE_ORDERS.index(f"{first_in_a_date(locale)} first") if locale else None
        )
        self._is_form_given = is_form_given and bool(form)
        self._has_read = bool(form)
        self._heading, self._timezone, self._locale = heading, timezone, locale
        self._dates = CalendarReader(locale, self.zones)
        self._clocks = CalendarReader(locale, self.zones, times_of_day=True)
        self._numbers = NumberReader(units=False)
        self._zone_codes = TextMemo(lambda cell: self.zones.code(zone_in_cell(cell)))
        self._has_dotted_clocks = False  # such as 14.30, among which 0.25 is no quarter of a day
        self._clock_digits = 0  # the width of times of day that are plain numbers, once known
        stated = zone_in_heading(heading)
        if stated and (not timezone or offset_minutes(stated) is not None):
            self.zones.assumed = stated

    @property
    def in_words(self) -> str:
        """The form, for a notice."""
        return TIME_FORMS.get(self.form, self.form)

    @property
    def orders(self) -> list[int]:
        """The rows of ``look`` that may be right."""
        if self._order is not None:
            return [self._order]
        return [DATE_ORDERS.index(self.presumed)] if self.presumed else self.order.possible

    @property
    def is_open(self) -> bool:
        """Whether some date reads in two ways, and none has shown which is meant."""
        return len(self.orders) > 1

    @property
    def counts_from_zero(self) -> bool:
        """Whether 0 is a time like any other: among steps, or where the user gave the unit."""
        return self.form == "steps" or (self._is_form_given and self.form in epochs.EPOCH_FORMS)

    @property
    def lacks_year(self) -> bool:
        """Whether any date so far has had no year."""
        if "%" in self.form:
            return lacks_year(self.form)
        return any(plan.lacks_year for plan in self._dates.plans)

    @property
    def lacks_date(self) -> bool:
        """Whether any cell so far has been a time of day alone."""
        return any(not plan.has_date for plan in self._dates.plans)

    def question(self) -> str:
        """Ask for the order of the dates or for their zone, if either is open; or else give ""."""
        if not self.is_open:
            return self.zones.question
        orders = self.order.likeliest if len(self.order.likeliest) > 1 else self.orders
        parts = [DATE_ORDERS[order].split()[0] for order in orders]
        return (
            f"no date shows whether {quoted(self.order.example(orders))} has"
            f" {' or '.join(f'its {part}' for part in parts)} first. Say which with"
            f" {' or '.join(f'--time-format {part}-first' for part in parts)}."
        )

    def settle(self, forms_elsewhere: set[str]) -> None:
        """Take an open order from the source's other inputs, or else the likeliest."""
        shown = [order for order in self.orders if DATE_ORDERS[order] in forms_elsewhere]
        orders = shown if len(shown) == 1 else self.order.likeliest
        if self.is_open and len(orders) == 1:
            if orders is not shown and self.order.may_be_year_first:
                self.year_first_cell = self.order.example([orders[0], YEAR_FIRST])
            self._take_order(orders[0])

    def look(self, cells: TimeCells) -> WallTimes:
        """Read times as they are written, with a row for each order until the order is known."""
        times, zones = self.read_as_written(cells.main)
        if len(times) > 1 and self._order is None:
            self.order.see(times, cells.main)
            if self.order.proven is not None:
                self._take_order(self.order.proven)
        if len(times) > 1 and self._order is not None:
            times = times[self._order][None]
        if cells.clock is not None:
            whole = self._by_one_pattern(cells.main, cells.clock)
            times, zones = whole or self.with_clock(WallTimes(times, zones), cells.clock)
        if cells.zone is not None:
            zones = np.where(zones == UNSTATED, self._zone_codes.apply(cells.zone), zones)
        return WallTimes(times, zones)

    def in_utc(self, written: WallTimes, order: int | None = None) -> Array:
        """Give microseconds since 1970 or ``NO_TIME``, by default in the first of ``orders``."""
        row = self.orders[0] if order is None else order
        times = written.times[row if len(written.times) > 1 else 0]
        if self.lacks_year:
            times = self.new_years.rolled(times)
        return self.zones.to_utc(times, written.zones)

    def _take_order(self, order: int) -> None:
        self._order = order
        if self.form == "dates":  # and not a few dates among numbers
            self.form = DATE_ORDERS[order]

    def bound(self, option: str, text: str) -> int:
        """Parse the value of ``--since`` or ``--until``: a step, a Unix time or ISO 8601."""
        in_steps = self.form == "steps"
        if not in_steps and re.fullmatch(r"\d{4}(-\d\d)?", text):
            text = f"{text}-01-01"[:10]  # a year or a month stands for its first day
        parser = TimeParser(
            "steps" if in_steps else "", timezone=self._timezone, locale=self._locale
        )
        written = parser.look(TimeCells(Cells.of([text])))
        parser.settle(set())
        time = int(parser.in_utc(written)[0])
        if time == NO_TIME or parser.question() or (parser.form == "steps") != in_steps:
            wanted = (
                "a number, as the times are plain steps"
                if in_steps
                else "a time such as 2024-03-01 or 2024-03-01T14:30"
            )
            raise InputError(f"{option} must be {wanted}, not {quoted(text)}.")
        return time

    def unknown_zone(self, cells: list[str]) -> str:
        """Find a zone that is not known among the cells of one record's time, or else give ""."""
        plans = [plan_time(shape_of(cell), self._locale) for cell in cells]
        names = [plan.zone for plan in plans if plan]
        names += [zone_in_cell(cell) for cell in cells[1:] if cell[:1].isalpha()]
        if self.form.endswith("%Z"):
            names += re.findall("[A-Za-z][A-Za-z_/-]*$", cells[0])
        names.append(self.zones.assumed)
        return next((name for name in names if name and not self.zones.knows(name)), "")

    def read_as_written(self, cells: Cells) -> WallTimes:
        """Read the main cells alone, and leave their zones and the order of their dates open."""
        if not (self._is_form_given or self._has_read):  # unreadable cells said nothing of it
            sample = cells.strings(np.flatnonzero(~cells.blank)[:_SAMPLE_CELLS])
            self.form = form_of(sample, self._heading) or self.form
        read = self._read_in_form(cells)
        self._has_read = self._has_read or bool((read.times != NO_TIME).any())
        return read

    def _read_in_form(self, cells: Cells) -> WallTimes:
        if "%" in self.form:
            return read_by_pattern(cells, self.form, self._locale, self.zones)
        if self.form in ("", "dates", *DATE_ORDERS):
            read = self._dates.read(cells)
            odd = read.times.max(axis=0) == NO_TIME
        else:
            times = epochs.from_numbers(self._numbers.read(cells), self.form)
            code = UNSTATED if self.form == "spreadsheet" else 0
            read = WallTimes(times[None], np.full(len(times), code, np.int32))
            if self._is_form_given or self.form == "steps":
                return read
            odd = (times < epochs.RECENT[0]) | (times >= epochs.RECENT[1])
        rows = np.flatnonzero(odd & ~cells.blank) if odd.any() else ()
        return self._with_other_forms(read, cells, np.asarray(rows)) if len(rows) else read

    def _with_other_forms(self, read: WallTimes, cells: Cells, rows: Array) -> WallTimes:
        """Read again, each by its own form, the cells that the column's form does not suit."""
        odd = Cells(cells.text, cells.spans[rows])
        numbers = self._numbers.read(odd)
        other = self._dates.read(odd)
        is_recent = (other.times >= epochs.RECENT[0]) & (other.times < epochs.RECENT[1])
        other.times[~is_recent & ~np.isnan(numbers.values())] = NO_TIME  # no compact date
        counted, days = epochs.recent_times(numbers), epochs.from_numbers(numbers, "spreadsheet")
        if self.form not in epochs.EPOCH_FORMS:  # a spreadsheet leaves some dates as its numbers
            is_day = (days >= epochs.RECENT[0]) & (days < epochs.RECENT[1])
            other.times[:, is_day], other.zones[is_day] = days[is_day], UNSTATED
        is_counted = (counted != NO_TIME) & (other.times.max(axis=0) == NO_TIME)
        other.times[:, is_counted], other.zones[is_counted] = counted[is_counted], 0

        found = other.times.max(axis=0) != NO_TIME
        orders = max(len(read.times), len(other.times))
        times = np.broadcast_to(read.times, (orders, len(read.zones))).copy()
        times[:, rows[found]], read.zones[rows[found]] = other.times[:, found], other.zones[found]
        return WallTimes(times, read.zones)

    def _by_one_pattern(self, dates: Cells, clocks: Cells) -> WallTimes | None:
        """Read dates and their times of day together, if a pattern was given that spans both."""
        if not has_hour(self.form):
            return None
        joined = Cells.of(list(map(" ".join, zip(dates.strings(), clocks.strings(), strict=True))))
        read = read_by_pattern(joined, self.form, self._locale, self.zones)
        return read if (read.times != NO_TIME).any() else None

    def with_clock(self, dates: WallTimes, cells: Cells) -> WallTimes:
        """Give each date its time of day. Where that is blank, the date stands as it is."""
        clocks = self._clocks.read(cells)
        since_midnight = clocks.times.max(axis=0)
        # Databases put a time of day on some day of their own, such as 1899-12-30.
        since_midnight = np.where(since_midnight == NO_TIME, NO_TIME, since_midnight % DAY)
        rows = np.flatnonzero((since_midnight == NO_TIME) & ~cells.blank)
        is_blank = cells.blank
        if len(rows):
            odd = Cells(cells.text, cells.spans[rows])
            since_midnight[rows] = self._numeric_clocks(odd, among=cells)
            rows = rows[since_midnight[rows] == NO_TIME]
            is_blank[rows] = [cell in BLANKS for cell in cells.strings(rows)]
        is_read = (dates.times != NO_TIME) & (since_midnight != NO_TIME)
        times = np.where(is_read, dates.times // DAY * DAY + since_midnight, NO_TIME)
        return WallTimes(
            np.where(is_blank, dates.times, times),
            np.where(clocks.zones == UNSTATED, dates.zones, clocks.zones),
        )

    def _numeric_clocks(self, cells: Cells, among: Cells) -> Array:
        """Read times of day such as 95046, 950 or 9, by the widest; 9.50; or fractions of a day."""
        read = self._numbers.read(cells)
        is_dotted = (read.power == -2) & (read.digits >= 0) & (read.digits < 2400)
        if is_dotted.any() and not self._has_dotted_clocks:
            column = self._numbers.read(among)
            has_minutes = (column.power == -2) & (column.digits % 100 > 0)
            self._has_dotted_clocks = bool((has_minutes & (column.digits > 100)).any())
        if self._has_dotted_clocks:
            hour, minute = np.divmod(read.digits, 100)
            return np.where(is_dotted & (minute < 60), (60 * hour + minute) * 60 * SECOND, NO_TIME)
        numbers = read.values()
        is_number = (numbers >= 0) & (numbers < 240_000)
        if not is_number.any():
            return np.full(len(numbers), NO_TIME)
        numbers = np.where(is_number, numbers, 0)
        if not self._clock_digits and numbers.max() < 1 and numbers.any():
            return np.where(is_number, (numbers * DAY / 1000).round().astype(int) * 1000, NO_TIME)
        widest = int(np.diff(cells.spans[is_number & (numbers % 1 == 0)]).max(initial=0))
        self._clock_digits = self._clock_digits or widest + widest % 2
        whole = numbers.astype(np.int64) * 10 ** max(6 - self._clock_digits, 0)
        hour, minute, second = whole // 10_000, whole // 100 % 100, whole % 100
        is_valid = is_number & (numbers % 1 == 0) & (hour < 24) & (minute < 60) & (second < 60)
        return np.where(is_valid, (3600 * hour + 60 * minute + second) * SECOND, NO_TIME)


def form_of(cells: list[str], heading: str) -> str:
    """Detect a key of ``TIME_FORMS`` from a column's first cells that are not blank.

    >>> form_of(["1710000000250"], ""), form_of(["45352.5"], "Date"), form_of(["7"], "")
    ('ms', 'spreadsheet', 'steps')
    """
    cells = [DOTNET_DATE.sub(r"\1", cell) for cell in cells if cell not in BLANKS]
    numbers = [cell for cell in cells if _PLAIN_NUMBER.fullmatch(cell)]
    values = [float(cell.replace(",", ".")) for cell in numbers]
    compact = sum(1 for cell in numbers if _COMPACT_DATE.fullmatch(cell))
    if 2 * len(numbers) <= len(cells) or compact > 0.8 * np.count_nonzero(values):
        return "dates" if cells else ""
    median = float(np.median([value for value in values if value] or [0]))
    if epochs.SPREADSHEET_1970 < median < epochs.SPREADSHEET_2100 and (
        re.search("dat[eu]", heading, re.IGNORECASE)
        or (heading and any(value % 1 for value in values))
    ):
        return "spreadsheet"
    return epochs.epoch_of(median)


def locale_that_reads(cells: Sequence[str]) -> str:
    """Find a language in which most of some cells are dates, or else give ""."""
    shapes = list(dict.fromkeys(map(shape_of, cells)))[:_MAX_ADVICE_CELLS]
    by_year = locale_for_year_of(cells[0]) if shapes else ""
    if by_year and plan_time(shapes[0], by_year) and not plan_time(shapes[0]):
        return by_year
    shapes = [shape for shape in shapes if _DATE_WITH_WORDS.fullmatch(shape)]
    if not shapes or all(map(plan_time, shapes)):
        return ""
    best, most = "", sum(1 for shape in shapes if plan_time(shape))
    for language in languages_with_words_of(shape for shape in shapes if not plan_time(shape)):
        understood = sum(1 for shape in shapes if plan_time(shape, language))
        if understood > most:
            best, most = language, understood
        if most == len(shapes):
            break
    return best if 2 * most > len(shapes) else ""
