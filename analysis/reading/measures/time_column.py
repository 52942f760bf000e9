"""One input's times: read them, and say what was understood."""

import re
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from analysis.reading.measures.calendars import STAND_IN_YEAR, WallTimes
from analysis.reading.measures.eras import locale_for_year_of
from analysis.reading.measures.gaps import Gaps, Marks, Parsed
from analysis.reading.measures.new_years import NewYears
from analysis.reading.measures.patterns import compact_date_patterns
from analysis.reading.measures.time_range import TimeRange, sentinels_among
from analysis.reading.measures.times import TimeCells, TimeParser, locale_that_reads
from analysis.reading.options import ORDER_FORMATS, ReadOptions
from analysis.reading.records import Records
from furl.graph.cells import Cells
from furl.graph.rows import NO_TIME
from furl.runtime.arrays import text_array
from furl.runtime.jit import Array
from furl.timezones import in_zone
from furl.wording import Note, counted, format_time, quoted

_MAX_STEPS_TRIED = 500  # as dates
_ZERO_DATE = re.compile(r"0+([-/.]0+){2}([ T][0:.+Z]*)?|0{8}|0|-1|-?infinity")


Seen = tuple[TimeCells, WallTimes]


class TimeColumn:
    """Reads the times of one input. ``heading`` is that of their main column.

    ``known_form`` is any that a watch had learnt before it was stopped. ``new_years`` is shared by
    the inputs of a source, so that a January's file may follow a December's.
    """

    role = "time"

    def __init__(
        self,
        options: ReadOptions,
        heading: str,
        known_form: str,
        new_years: NewYears,
    ) -> None:
        self.gaps = Gaps()
        has_format = options.time_format not in (None, *ORDER_FORMATS)
        self.is_named = options.time_column is not None or has_format
        self._zone, self._locale = options.timezone or "", options.locale or ""
        self.parser = TimeParser(
            options.time_format or known_form,
            heading=heading,
            timezone=self._zone,
            locale=self._locale,
            is_form_given=options.time_format is not None,
        )
        self.parser.new_years = new_years
        self._marks = Marks(also=_ZERO_DATE.fullmatch)
        self._range = TimeRange()
        self._sentinels, self._sentinel_cell = 0, ""
        # Those by which the first steps would be dates. A form that was given is not doubted.
        self._patterns_for_steps: list[str] | None = [] if options.time_format else None

    @property
    def form(self) -> str:
        """The form of the times so far."""
        return self.parser.form

    @property
    def expected(self) -> str:
        """What a cell should be, for a message."""
        return f"time ({self.parser.in_words or 'blank'})"

    def look(self, records: Records) -> Seen:
        """Parse some records' times as far as can be done without the order of their dates."""
        roles = records.columns
        clock, zone = (
            None if at is None else records.cells(at) for at in (roles.clock, roles.zone)
        )
        cells = TimeCells(_joined([records.texts[at] for at in roles.date]), clock, zone)
        return cells, self.parser.look(cells)

    def parse(self, seen: Seen) -> Parsed:
        """Finish that."""
        cells, written = seen

        def cells_of(row: int) -> list[str]:
            texts = (part.strings([row])[0] for part in cells if part is not None)
            return [text.replace("\0", " ") for text in texts]

        times = self.parser.in_utc(written)
        failed, blank = times == NO_TIME, cells.main.blank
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
        times = parsed.numbers
        if self.parser.counts_from_zero or self.parser.lacks_date:
            return times
        is_sentinel = sentinels_among(times, self._range.last)
        if is_sentinel is None or not is_sentinel.any():
            return times
        self._sentinels += int(is_sentinel.sum())
        self._sentinel_cell = self._sentinel_cell or parsed.cells_of(int(is_sentinel.argmax()))[0]
        return np.where(is_sentinel, NO_TIME, times)

    def see(self, times: Array, records: Records) -> None:
        """Take in the records that are kept."""
        self._range.see(times)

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

    def in_words(self, time: Any) -> str:
        """Write a time as it was understood, to the second."""
        if self.parser.form == "steps":
            return format_time(time, "step")
        return f"{in_zone(time, self._zone).replace(tzinfo=None).isoformat(' ', 'seconds')}"

    def describe_range(self) -> str:
        """Give the first and the last time, and the zone that was assumed."""
        seen, zones = self._range, self.parser.zones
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
        """Word what the user may not expect, and what looks wrong."""
        parser = self.parser
        yield from parser.zones.notes()
        if self._sentinels:
            yield Note(
                "sentinel times",
                f"{counted(self._sentinels, 'record')} with a time such as"
                f" {quoted(self._sentinel_cell)}, which stands for none, kept without one.",
            )
        if cell := parser.year_first_cell:
            yield Note(
                "year last",
                f"{quoted(cell)} was read with its year last. If the year comes first, give"
                " --time-format year-first.",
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
                f"The times have no year, so the first is put in {STAND_IN_YEAR}."
                + (
                    " They are not in order, so no New Year is sought among them."
                    if parser.new_years.is_shuffled
                    else ""
                ),
            )
        elif parser.form != "steps" and (implausible := self._range.implausible())[0]:
            count, example = implausible
            locale = "" if self._locale else locale_for_year_of(self.in_words(example))
            means = f"--locale {locale}" if locale else "--time-format"
            yield Note(
                "implausible times",
                f"{counted(count, 'record has', 'records have')} an implausible time, such as"
                f" {self.in_words(example)}. If the times are misread, give {means}; to"
                " leave those records out, give --since or --until.",
            )


_locale_that_reads = cache(locale_that_reads)


def _joined(parts: list[pa.Array]) -> Cells:
    """Join some columns' cells, such as a year, a month and a day, with a NUL between them."""
    if len(parts) == 1:
        return Cells.of_arrow(parts[0])
    joined = pc.binary_join_element_wise(*parts, text_array(["\0"], pa.string())[0])
    return Cells.of_arrow(pc.replace_substring_regex(joined, r"^\x00+$", ""))
