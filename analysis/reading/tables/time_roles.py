"""Tell from the first rows which columns make up a record's time, and which others might."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from analysis.reading.measures.patterns import compact_date_patterns
from analysis.reading.measures.times import locale_that_reads
from analysis.reading.measures.zones import is_abbreviation, is_zone, zone_in_cell, zone_in_heading
from analysis.reading.tables.headings import (
    TIME_WORDS,
    VALUE_WORDS,
    hints_at_time,
    names_nodes,
    words_of,
)
from analysis.reading.tables.profiles import MIN_KIND_SHARE, ColumnProfile
from analysis.reading.tables.suggestions import Suggestion
from furl.graph.rows import DAY, NO_TIME

_ZONE_WORDS = {"zone", "timezone", "tz", "offset", "zeitzone", "fuseau"}
_LENGTH_WORDS = set("elapsed duration length dauer durée duración talk wait hold billed".split())
_BIRTH_WORDS = {"birth", "dob", "birthday", "birthdate", "born"}
# Beside one of these, a word for a time means something else: "time zone", "date of birth".
_NOT_TIME_WORDS = {*_BIRTH_WORDS, "id", "type", "unit", "code", *_ZONE_WORDS, *_LENGTH_WORDS}
# "sent" and "at" confirm a column of dates or Unix times, but may head any other number.
_STEP_WORDS = TIME_WORDS - {"sent", "at"}
_CLOCK_WORDS = {"time", "hour", "hr", "hhmm", "hhmmss", "zeit", "uhrzeit", "heure", "hora", "ora"}
_DATE_PARTS = "year", "month", "day"
_CLOCK_PARTS = {"hour", "hr"}, {"minute", "min"}, {"second", "sec"}
# Under a heading that says so, a column is the time if this share of its cells can be read.
_MIN_SHARE_UNDER_HEADING = 0.5
# Numbers are dates or times of day only if nearly all are valid ones.
_MIN_NUMBERS_SHARE = 0.95
# With no heading, fewer distinct numbers than this could rise, or be dates, by chance.
_MIN_DISTINCT_STEPS = 20


@dataclass(frozen=True)
class TimeColumns:
    """The columns of a time. ``date`` is one, or a year, a month and a day, or none at all.

    An hour, a minute and a second that have a column each are further parts of ``date``.
    """

    date: tuple[ColumnProfile, ...] = ()
    clock: ColumnProfile | None = None
    zone: ColumnProfile | None = None

    @property
    def all(self) -> list[ColumnProfile]:
        """Every one of them."""
        return [column for column in (*self.date, self.clock, self.zone) if column]

    @property
    def lacks_clock(self) -> bool:
        """Whether they give dates, with no time of day."""
        if self.clock or not self.date:
            return False
        return len(self.date) == (1 if _holds_whole_days(self.date[0]) else len(_DATE_PARTS))


def detected_time(columns: Sequence[ColumnProfile], ends: Sequence[ColumnProfile]) -> TimeColumns:
    """Find the columns that are likeliest to be the time; of equals, the first.

    A date that belongs to one of the ``ends``, such as when an account was opened, comes last.
    """

    def rank(column: ColumnProfile) -> tuple[bool, bool, int]:
        score = _time_score(column)
        return score > 1, not any(map(column.is_property_of, ends)), score

    best = max(filter(_time_score, columns), key=rank, default=None)
    if (best is None or _time_score(best) == 1) and (parts := _date_parts(columns)):
        return _completed(TimeColumns(date=parts), columns)
    if best is None:
        return TimeColumns()
    if _holds_whole_days(best):
        best = next((column for column in columns if _is_finer(column, best)), best)
    return _completed(TimeColumns(date=(best,)), columns)


def named_time(named: list[ColumnProfile], columns: Sequence[ColumnProfile]) -> TimeColumns | None:
    """Give each of the columns that the user named its part, or give None if they make no time."""
    main, *rest = named
    rest = [column for column in rest if not column.holds_meridiems]  # it is found again below
    has_zone = rest and (_holds_zones(rest[-1]) or _holds_numeric_offsets(rest[-1]))
    zone = rest.pop() if has_zone else None
    if main.kind == "time_of_day":  # the date is named second, or else is sought
        dates = rest or [each for each in columns if _time_score(each) and _holds_whole_days(each)]
        if len(dates) == 1:
            main, rest = dates[0], [main]
    date_parts = 1 if len(rest) < 2 or _holds_whole_days(main) else len(_DATE_PARTS)
    clock_parts = 1 + len(rest) - date_parts
    if clock_parts > len(_CLOCK_PARTS):
        return None
    clock = rest.pop() if clock_parts == 1 else None
    return _completed(TimeColumns(date=(main, *rest), clock=clock, zone=zone), columns)


def _completed(time: TimeColumns, columns: Sequence[ColumnProfile]) -> TimeColumns:
    """Add any columns of times of day, of AM and PM, and of zones, that go with a date."""
    others = [column for column in columns if column not in time.all]
    if time.lacks_clock:
        clock = _clock_for(time.date[-1], others)
        parts = _clock_parts(clock, others) if clock else ()
        time = replace(time, date=time.date + parts, clock=None if parts else clock)
    meridiem = next((column for column in others if column.holds_meridiems), None)
    if meridiem and _holds_twelve_hours(time.clock or time.date[-1]):
        parts = (*time.date, *filter(None, [time.clock]), meridiem)
        time = replace(time, date=parts, clock=None)
    if time.zone is None and _states_no_zone(time):
        own_words = {*_ZONE_WORDS, "time", "utc", "gmt", *words_of(time.date[0].heading)}
        after = max(column.position for column in time.all) + 1
        zones = (
            column
            for column in others
            if _holds_zones(column)
            and (
                words_of(column.heading) <= own_words
                if column.heading
                else column.position == after
            )
        )
        time = replace(time, zone=next(zones, None))
    return time


def _time_score(column: ColumnProfile) -> int:
    """Rate a column as the time: 0 if it is none, 1 for steps, and 2 to 4 for real times."""
    words = words_of(column.heading)
    if column.kind == "time_of_day" or words & _BIRTH_WORDS:
        return 0
    if _is_headed_otherwise(column):  # dates outweigh that, as under "email_sent" or "time_tz"
        is_dates = column.kind == "date" and not _holds_clocks_on_one_day(column)
        return 2 if is_dates and not words & {"id", "code"} else 0
    if column.holds_unix_times:
        return 4 if words & TIME_WORDS else 0 if words & set(VALUE_WORDS) else 2
    if column.kind == "date":
        return 0 if _holds_clocks_on_one_day(column) else 4 if words & TIME_WORDS else 3
    if words & _STEP_WORDS and column.time_form not in ("", "steps"):
        return 4 if column.time_share >= _MIN_SHARE_UNDER_HEADING else 0
    if column.kind == "number" and not words & set(VALUE_WORDS):
        is_compact = column.time_form == "dates" and column.time_share >= _MIN_NUMBERS_SHARE
        if is_compact and (
            column.distinct_count >= _MIN_DISTINCT_STEPS or hints_at_time(column.heading)
        ):
            return 2
    return 1 if _holds_steps(column) else 0


def _is_headed_otherwise(column: ColumnProfile) -> bool:
    return bool(words_of(column.heading) & _NOT_TIME_WORDS) or names_nodes(column.heading)


def _holds_steps(column: ColumnProfile) -> bool:
    """Tell whether a column's numbers are time steps, by its heading or by how they rise."""
    if words := words_of(column.heading):
        return bool(column.numbers) and bool(words & _STEP_WORDS or words == {"t"})
    return _rises_unevenly(column) and column.distinct_count >= _MIN_DISTINCT_STEPS


def _rises_unevenly(column: ColumnProfile) -> bool:
    """Tell whether numbers rise at their own pace, unlike a count of the rows."""
    return column.is_rising and column.numbers[-1] - column.numbers[0] not in (
        0,
        len(column.cells) - 1,
    )


def _date_parts(columns: Sequence[ColumnProfile]) -> tuple[ColumnProfile, ...]:
    """Find a year, a month and a day that have a column each, under headings that are alike."""
    by_words = {words_of(column.heading): column for column in columns}
    for words, year in by_words.items():
        parts = [by_words.get(words - {"year"} | {part}) for part in _DATE_PARTS]
        if "year" in words and year.holds_years and all(parts) and not words & _NOT_TIME_WORDS:
            return tuple(filter(None, parts))
    return ()


def _clock_parts(
    hour: ColumnProfile, columns: Sequence[ColumnProfile]
) -> tuple[ColumnProfile, ...]:
    """Find the minute, and any second, that go with a column of hours. Gives the hour too."""
    subject = words_of(hour.heading) - _CLOCK_PARTS[0]
    parts = []
    for names in _CLOCK_PARTS:
        alike = (
            column
            for column in columns
            if any(words_of(column.heading) == subject | {name} for name in names)
            and max(column.numbers, default=60) < 60
        )
        if (part := next(alike, None)) is None:
            break
        parts.append(part)
    return tuple(parts) if len(parts) > 1 else ()


def _holds_whole_days(column: ColumnProfile) -> bool:
    is_calendar = column.time_form in ("dates", "spreadsheet") and column.kind != "time_of_day"
    return is_calendar and len(column.times) > 0 and not (column.times % DAY).any()


def _is_finer(column: ColumnProfile, dates: ColumnProfile) -> bool:
    """Tell whether a column has the same days as another, with their times of day."""
    if _time_score(column) < 2 or _holds_whole_days(column):
        return False
    fine, coarse = column.times_by_order[:, None], dates.times_by_order[None]
    is_near = (fine != NO_TIME) & (np.abs(fine // DAY - coarse // DAY) <= 1)
    return bool(is_near.any(axis=(0, 1)).mean() >= MIN_KIND_SHARE)


def _holds_clocks_on_one_day(column: ColumnProfile) -> bool:
    """Tell whether times are all on a calendar's first day, where databases put a time of day."""
    days = set((column.times // DAY).tolist()) if column.kind == "date" else set()
    return len(days) == 1 and min(days) <= 0 and not _holds_whole_days(column)


def _holds_clocks(column: ColumnProfile) -> bool:
    """Tell whether a column holds times of day, by its cells or else with its heading."""
    if words_of(column.heading) & _LENGTH_WORDS:
        return False
    if column.kind == "time_of_day" or _holds_clocks_on_one_day(column):
        return True
    if column.counts_in_sixties and not names_nodes(column.heading):
        return not words_of(column.heading) & set(VALUE_WORDS)
    if not (_is_headed_as_clock(column) and column.filled) or column.kind == "date":
        return False
    return len(column.times_of_day) >= _MIN_NUMBERS_SHARE * len(column.filled)


def _holds_twelve_hours(column: ColumnProfile) -> bool:
    """Tell whether times have only the hours from 1 to 12, and no AM or PM of their own."""
    if column.kind not in ("date", "time_of_day") or not column.filled[0][-1].isdigit():
        return False
    hours = column.times % DAY // (DAY // 24)
    return bool(((hours >= 1) & (hours <= 12)).all())


def _holds_lengths(column: ColumnProfile, date: ColumnProfile) -> bool:
    """Tell how long calls took from when they began: day after day, most are under an hour."""
    is_short = column.times_of_day < DAY // 24
    is_varied = column.distinct_count >= _MIN_DISTINCT_STEPS and date.distinct_count > 2
    return is_varied and is_short.sum() > MIN_KIND_SHARE * len(column.filled)


def _clock_for(date: ColumnProfile, columns: Sequence[ColumnProfile]) -> ColumnProfile | None:
    """Find a date's times of day: under a heading like its own, or else right after it."""
    subject = words_of(date.heading) - TIME_WORDS - set(_DATE_PARTS)  # "start", of start_date
    clocks = [each for each in columns if _holds_clocks(each) and not _holds_lengths(each, date)]
    headed = [column for column in clocks if words_of(column.heading) & (TIME_WORDS | _CLOCK_WORDS)]
    alike = [
        each for each in headed if words_of(each.heading) - TIME_WORDS - _CLOCK_WORDS == subject
    ]
    written_out = [column for column in clocks if not column.numbers]
    following = [column for column in written_out if column.position == date.position + 1]
    only = [column for column in headed if written_out == [column]]
    return next(iter(alike or following or only), None)


def _states_no_zone(time: TimeColumns) -> bool:
    main = time.date[0]
    is_calendar = len(time.date) > 1 or main.time_form in ("dates", "spreadsheet")
    return is_calendar and not any(
        column.states_zones or zone_in_heading(column.heading) for column in time.all
    )


def _holds_zones(column: ColumnProfile) -> bool:
    """Tell whether a column holds zones. A plain number could be hours or minutes, so is none."""
    is_headed = bool(words_of(column.heading) & _ZONE_WORDS)

    def is_a_zone(name: str) -> bool:
        if name[:1] in "+-":
            return len(name) >= 5 and is_zone(name)
        if name.isalpha() and name.isupper() and len(name) <= 5:
            return (
                is_headed or name in ("UTC", "GMT") or (name[-1] == "T" and is_abbreviation(name))
            )
        return bool(re.search("/| Time$|^UTC|^GMT", name)) and is_zone(name)

    names = list(dict.fromkeys(cell.strip("[]() ") for cell in column.filled))
    return bool(names) and sum(map(is_a_zone, names)) >= MIN_KIND_SHARE * len(names)


def _holds_numeric_offsets(column: ColumnProfile) -> bool:
    """Tell offsets such as 330. Programs differ on their sign, so they are read only if named."""
    is_headed = bool(words_of(column.heading) & _ZONE_WORDS) and bool(column.numbers)
    return is_headed and all(is_zone(zone_in_cell(cell)) for cell in column.filled)


def other_times(
    time: TimeColumns, columns: Sequence[ColumnProfile], *, is_named: bool
) -> Iterator[Suggestion]:
    """Say how to take each unused column that suggests a time, a time of day or a zone."""
    for column in columns:
        if column in time.all or not column.filled:
            continue
        if _holds_zones(column) or _is_headed_as_zone(column):
            if time.date and not time.zone and _states_no_zone(time):
                joined = Suggestion(column, "--time", [*time.all, column])
                is_read = _holds_zones(column) or _holds_numeric_offsets(column)
                yield joined if is_read else Suggestion(column, "--timezone")
        elif time.date and _holds_clocks(column):
            if time.lacks_clock or not (is_named or column.numbers):
                yield Suggestion(column, "--time", [*time.date, column])
        elif time.lacks_clock and _suggests_clock(column):
            means = "cells such as 14:30" if column.numbers else "a --time-format for both"
            needs = _means_to_read(column, means)
            yield Suggestion(column, "--time", [*time.date, column], needs)
        elif not is_named and _suggests_time(column, has_time=bool(time.date)):
            is_read = column.time_share >= _MIN_SHARE_UNDER_HEADING
            needs = "" if is_read else _means_to_read(column, "a --time-format")
            if patterns := _compact_patterns(column):
                needs = f"--time-format {' or '.join(map(repr, patterns))}"
            yield Suggestion(column, "--time", [column], needs)


def _is_headed_as_zone(column: ColumnProfile) -> bool:
    words = words_of(column.heading)
    is_vague = words & _ZONE_WORDS <= {"zone", "offset"}  # as in a fare zone
    return bool(words & _ZONE_WORDS) and (not is_vague or bool(words & {"time", "utc", "gmt"}))


def _is_headed_as_clock(column: ColumnProfile) -> bool:
    words = words_of(column.heading)
    return bool(words & _CLOCK_WORDS) and not words & _LENGTH_WORDS


def _suggests_clock(column: ColumnProfile) -> bool:
    if words_of(column.heading) & _LENGTH_WORDS or column.looks_like_dates:
        return False
    return (_is_headed_as_clock(column) and _time_score(column) < 2) or column.looks_like_clocks


def _compact_patterns(column: ColumnProfile) -> list[str]:
    """List the patterns by which numbers, such as 240314, are all dates."""
    is_plain = column.kind == "number" and column.time_form != "dates"
    return compact_date_patterns(list(set(column.filled))) if is_plain else []


def _suggests_time(column: ColumnProfile, *, has_time: bool) -> bool:
    words = words_of(column.heading)
    if _time_score(column) or (column.looks_like_dates and not words & _BIRTH_WORDS):
        return True
    if _is_headed_otherwise(column):
        return False
    has_digits = any(char.isdigit() for cell in column.filled for char in cell)
    if words & _STEP_WORDS and has_digits:
        return True
    if has_time:
        return False
    if (hints_at_time(column.heading) and has_digits) or column.looks_like_clocks:
        return True
    if column.kind == "text":
        return False
    is_dates = column.time_form == "dates" and column.time_share >= _MIN_NUMBERS_SHARE
    if (is_dates or _compact_patterns(column)) and not words & set(VALUE_WORDS):
        return True
    is_part = words & {*_DATE_PARTS, *_CLOCK_WORDS, "week", "minute", "second", "seconds"}
    return column.kind == "time_of_day" or bool(is_part) or (not words and _rises_unevenly(column))


def _means_to_read(column: ColumnProfile, otherwise: str) -> str:
    """Name the locale that reads a column's times, or else what they need otherwise."""
    locale = "" if column.locale else locale_that_reads(column.filled)
    return f"--locale {locale}" if locale else otherwise
