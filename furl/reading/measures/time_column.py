"""One input's times: read them, and say what was understood and what was guessed."""

import re
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from furl.edges.batch import Details
from furl.edges.cells import Cells, PackedRows
from furl.edges.rows import NO_TIME
from furl.reading.measures.calendars import STAND_IN_YEAR
from furl.reading.measures.date_order import YEAR_FIRST
from furl.reading.measures.eras import locale_for_year_of
from furl.reading.measures.gaps import Gaps, Marks, Parsed
from furl.reading.measures.patterns import compact_date_patterns, pattern_of
from furl.reading.measures.time_range import TimeRange, sentinels_among
from furl.reading.measures.times import TimeCells, TimeParser, locale_that_reads
from furl.reading.options import ReadOptions
from furl.reading.report import DATE_ORDERS
from furl.runtime.jit import Array
from furl.timezones import in_zone
from furl.wording import Note, counted, format_time, quoted

_MAX_STEPS_TRIED = 500  # as dates
_ZERO_DATE = re.compile(r"0+([-/.]0+){2}([ T][0:.+Z]*)?|0{8}|0|-1|-?infinity")


class TimeColumn:
    """Reads the times of one input, batch by batch. ``heading`` is that of their main column."""

    role = "time"

    def __init__(self, options: ReadOptions, heading: str) -> None:
        self.gaps = Gaps()
        self.is_named = options.time_column is not None or options.time_format is not None
        self._zone, self._locale = options.timezone or "", options.locale or ""
        self.parser = TimeParser(
            options.time_format or "", heading=heading, timezone=self._zone, locale=self._locale
        )
        self._marks = Marks(also=_ZERO_DATE.fullmatch)
        self._in_any_order = TimeRange()  # of the batches that read alike in every order
        self._by_order = [TimeRange() for _ in DATE_ORDERS]
        self._sentinels, self._sentinel_cell = 0, ""
        # Those by which the first steps would be dates. A form that was given is not doubted.
        self._patterns_for_steps: list[str] | None = [] if options.time_format else None

    @property
    def row(self) -> int:
        """The likeliest row of ``Parsed.versions``."""
        return self.parser.orders[0]

    @property
    def form(self) -> str:
        """The likeliest form of the times so far."""
        parser = self.parser
        has_order = parser.order.has_differed and not parser.ambiguous_cell
        return DATE_ORDERS[self.row] if parser.form == "dates" and has_order else parser.form

    @property
    def expected(self) -> str:
        """What a cell should be, for a message."""
        return f"time ({self.parser.in_words or 'blank'})"

    def parse(self, details: Details) -> Parsed:
        """Read a batch's times."""
        fields = details.fields
        cells = TimeCells(
            main=_joined(details, [fields.time, *fields.rest_of_date]),
            clock=details.column(fields.time_of_day) if fields.time_of_day >= 0 else None,
            zone=details.column(fields.zone) if fields.zone >= 0 else None,
        )

        def cells_of(row: int) -> list[str]:
            texts = (part.strings([row])[0] for part in cells if part is not None)
            return [text.replace("\0", " ") for text in texts]

        times = self.parser.read(cells)
        failed, blank = times[self.row] == NO_TIME, cells.main.blank
        if self.parser.form == "steps" and self._patterns_for_steps is None:
            steps = cells.main.strings(np.flatnonzero(~failed)[:_MAX_STEPS_TRIED])
            self._patterns_for_steps = compact_date_patterns(steps)
        marked = self._marks.among(cells.main, failed & ~blank)
        return Parsed(times, failed, blank, marked, cells_of)

    def is_bad(self, parsed: Parsed) -> Array:
        """Mark the rows that a named column cannot have: every record must have a time."""
        return parsed.failed

    def without_sentinels(self, parsed: Parsed) -> Array:
        """Give a batch's times, less those such as 9999-12-31 that stand for none."""
        times = parsed.versions
        if self.parser.counts_from_zero or self.parser.lacks_date:
            return times
        is_sentinel = sentinels_among(times[self.row], self._range().last)
        if is_sentinel is None or not is_sentinel.any():
            return times
        self._sentinels += int(is_sentinel.sum())
        self._sentinel_cell = self._sentinel_cell or parsed.cells_of(int(is_sentinel.argmax()))[0]
        return np.where(is_sentinel, NO_TIME, times)

    def see(self, times: Array) -> None:
        """Take in the times of the records that are kept."""
        if times.strides[0] == 0:  # the rows are the same memory
            self._in_any_order.see(times[0])
        else:
            for in_order, seen in zip(times, self._by_order, strict=True):
                seen.see(in_order)

    def settle(self, siblings: Sequence["TimeColumn"]) -> None:
        """Take an unknown order of dates from the source's other inputs, if they agree on one."""
        orders = {other.form for other in siblings} & {DATE_ORDERS[i] for i in self.parser.orders}
        if self.parser.ambiguous_cell and len(orders) == 1:
            self.parser.form = orders.pop()

    def advice(self, cells: list[str]) -> str:
        """Say which option may read a record's cells."""
        if zone := self.parser.unknown_zone(cells):
            return (
                f"The zone {quoted(zone)} is unknown, or has several meanings. Name it with"
                " --timezone, as in Asia/Kolkata."
            )
        main_cells = (cells[0], *(example[0] for example in self.gaps.examples))
        if not self._locale and (locale := _locale_that_reads(main_cells)):
            return f"To read it, give --locale {locale}."
        return "For another form, give --time-format or --locale."

    def in_words(self, time: int) -> str:
        """Write a time as it was understood, to the second."""
        if self.parser.form == "steps":
            return format_time(time, "step")
        return f"{in_zone(time, self._zone).replace(tzinfo=None).isoformat(' ', 'seconds')}"

    def describe_range(self) -> str:
        """Give the first and the last time, and the zone that was assumed."""
        seen, zones = self._range(), self.parser.zones
        if not seen.count:
            return ""
        span = f"Times run from {self.in_words(seen.first)} to {self.in_words(seen.last)}"
        if self.parser.form == "steps":
            return f"{span}."
        span = f"{span} {self._zone or 'UTC'}."
        if not zones.has_unstated:
            return span
        if zones.assumed:
            return f"{span} Those that state no zone were taken to be in {zones.assumed}."
        return f"{span} Those that state no zone were taken to be in UTC; --timezone names another."

    def notes(self) -> Iterator[Note]:
        """Word what was guessed, and what looks wrong."""
        parser = self.parser
        yield from parser.zones.notes()
        if self._sentinels:
            yield Note(
                "sentinel times",
                f"{counted(self._sentinels, 'record')} with a time such as"
                f" {quoted(self._sentinel_cell)}, which stands for none, kept without one.",
            )
        if parser.form == "dates" and parser.order.may_be_year_first and not parser.ambiguous_cell:
            cell = parser.order.example([self.row, YEAR_FIRST])
            yield Note(
                "year last",
                f"{quoted(cell)} was read with its year last. If the year comes first, give"
                f" --time-format '{pattern_of(cell, YEAR_FIRST, self._locale)}'.",
            )
        if self._patterns_for_steps:
            patterns = " or ".join(map(repr, self._patterns_for_steps))
            yield Note(
                "steps or dates",
                f"The times were read as plain steps. If they are dates, give --time-format"
                f" {patterns}.",
            )
        if parser.lacks_date:
            yield Note(
                "no date",
                "Times of day with no date were put on 1970-01-01. If the dates are in another"
                " column, give --time DATE+TIME with the two headings.",
            )
        elif parser.lacks_year:
            yield Note(
                "no year",
                f"The times have no year, so {STAND_IN_YEAR} stands in for it. If they run across"
                " a New Year, they are out of order: add the year to the file.",
            )
        elif parser.form != "steps" and (implausible := self._range().implausible())[0]:
            count, example = implausible
            locale = "" if self._locale else locale_for_year_of(self.in_words(example))
            means = f"--locale {locale}" if locale else "--time-format"
            yield Note(
                "implausible times",
                f"{counted(count, 'record has', 'records have')} an implausible time, such as"
                f" {self.in_words(example)}. If the times are misread, give {means}; to"
                " leave those records out, give --since or --until.",
            )

    def _range(self) -> TimeRange:
        return self._in_any_order.joined(self._by_order[self.row])


_locale_that_reads = cache(locale_that_reads)


def _joined(details: Details, fields: list[int]) -> Cells:
    """Join some fields' cells, such as a year, a month and a day, with a NUL between them."""
    if len(fields) == 1:
        return details.column(fields[0])
    spans = np.ascontiguousarray(details.spans[:, fields])
    packed = PackedRows.of(details.text, spans)
    starts, stops = packed.offsets[:-1], packed.offsets[1:] - 1
    is_blank = (spans[:, :, 0] == spans[:, :, 1]).all(axis=1)
    return Cells.padded(packed.text, np.column_stack([starts, np.where(is_blank, starts, stops)]))
