"""Convert times as written to UTC, by their offset, their zone's name or the run's zone.

Each cell's zone is a *code*: its offset in minutes, or a number past any offset for a name.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, timedelta, tzinfo
from functools import cache, partial
from zoneinfo import ZoneInfo

import numpy as np

from furl.graph.blanks import BLANKS
from furl.graph.rows import NO_TIME, SECOND
from furl.runtime.jit import Array
from furl.timezones import (
    MAX_OFFSET_MINUTES,
    QUARTER_HOUR,
    naive,
    offset_minutes,
    offset_of,
    region_named,
    regions,
    zone_named,
)
from furl.wording import Note, counted, format_time, quoted

UNSTATED = MAX_OFFSET_MINUTES + 1  # the code of a time that names no zone
_MINUTE = 60 * SECOND
_MAX_CIVIL_MINUTES = 14 * 60  # the greatest offset in use
_STEADY = 7 * 1440 * _MINUTE  # no zone changes its offset twice within this
# Times in a zone with several meanings cost only themselves up to this share. More are a question.
_MAX_DOUBTFUL_SHARE = 0.1
# An abbreviation means what it did in the winter or the summer of this year.
_SEASONS = datetime(2024, 1, 15), datetime(2024, 7, 15)
# To find what one stood for at another time, its zone is looked at this many days away.
_NEARBY_DAYS = (0, -1, 1, -91, 91, -182, 182)

# Gives the offset from UTC, in microseconds, of a time as written.
Rule = Callable[[datetime], int]


class Zones:
    """The zones of one column's times. ``timezone`` is the one that the user gave, if any.

    ``assumed`` is the zone of times that state none.
    """

    def __init__(self, timezone: str = "") -> None:
        self.assumed = timezone
        self.has_unstated = False  # whether any time so far has been taken to be in that zone
        self.question = ""  # on an abbreviation that has several meanings
        self._questions: dict[str, str] = {}  # by each such abbreviation so far
        self._times = self._doubtful_times = 0
        self._given = timezone
        self._names = [""]  # by code, from ``UNSTATED`` on
        self._rules: dict[str, Rule | None] = {}
        self._readings: list[Note] = []  # how each abbreviation was read
        self._unclear = 0  # times that a change of the clocks skipped or repeated
        self._unclear_example = 0

    def code(self, name: str) -> int:
        """Give the code of an offset, a region or an abbreviation. No name gives ``UNSTATED``."""
        minutes = offset_minutes(name) if name else None
        if minutes is not None:
            return minutes
        if name not in self._names:
            self._names.append(name)
        return UNSTATED + self._names.index(name)

    def knows(self, name: str) -> bool:
        """Tell whether times in a zone of this name can be read."""
        return self._rule(name) is not None

    def notes(self) -> list[Note]:
        """Word what the user may not expect."""
        if not self._unclear:
            return self._readings
        text = (
            f"{counted(self._unclear, 'time')}, such as {format_time(self._unclear_example)}, fell"
            " in an hour that a change of the clocks repeated or skipped. The offset from before"
            " the change was taken."
        )
        return [*self._readings, Note(topic="change of the clocks", text=text)]

    def to_utc(self, times: Array, codes: Array) -> Array:
        """Convert times. An unknown zone gives ``NO_TIME``."""
        self._times += len(codes)
        if not len(codes) or not codes.any():
            return times
        is_read = times != NO_TIME
        if codes.min() == codes.max() == UNSTATED and not self.assumed:
            self.has_unstated |= bool(is_read.any())
            return times
        offsets = codes.astype(np.int64) * _MINUTE
        for code in np.unique(codes[codes >= UNSTATED]).tolist():
            name = self._names[code - UNSTATED]
            cells = is_read & (codes == code)
            if not cells.any():
                continue
            self.has_unstated |= not name
            if rule := self._rule(name or self.assumed, is_assumed=not name):
                offsets[cells] = _offsets(rule, times[cells])
                self._count_unclear(rule, times[cells], offsets[cells])
            else:
                is_read &= ~cells
                self._count_doubtful(name or self.assumed, int(cells.sum()))
        return np.where(is_read, times - offsets, NO_TIME)

    def _count_doubtful(self, name: str, times: int) -> None:
        if name in self._questions:
            self._doubtful_times += times
            if self._doubtful_times > _MAX_DOUBTFUL_SHARE * self._times:
                self.question = self._questions[name]

    def _count_unclear(self, rule: Rule, times: Array, offsets: Array) -> None:
        """Count the times that have another offset if they are taken for the later of two."""
        unclear = times[_offsets(lambda time: rule(time.replace(fold=1)), times) != offsets]
        if len(unclear) and not self._unclear:
            self._unclear_example = int(unclear[0])
        self._unclear += len(unclear)

    def _rule(self, name: str, *, is_assumed: bool = False) -> Rule | None:
        is_abbreviation = name.isalpha() and len(name) <= 5 and offset_minutes(name) is None
        if is_abbreviation and not (is_assumed and name == self._given):
            if name not in self._rules:
                self._rules[name] = self._rule_for_abbreviation(name)
            return self._rules[name]
        return partial(_offset_in, zone_named(name)) if is_zone(name) else None

    def _rule_for_abbreviation(self, name: str) -> Rule | None:
        """Take the given zone's meaning of an abbreviation, or else its only one."""
        wanted = name.upper()
        given = zone_named(self._given) if self._given else None
        seasons = [season.replace(tzinfo=given) for season in _SEASONS] if given else []
        if given and (own := [time for time in seasons if _name_of(time) == wanted]):
            return partial(_offset_under, wanted, own[0])
        meanings = _abbreviations().get(wanted, [])
        if fitting := [time for time in meanings if offset_of(time) in map(offset_of, seasons)]:
            return partial(_offset_under, wanted, fitting[0])
        if given and not meanings:
            self._note_reading(name, f"was taken for {self._given}.")
            return partial(_offset_in, given)
        offsets = sorted({f"UTC{time.isoformat()[-6:]}" for time in meanings})
        if len(offsets) > 1 and not given:
            self._questions[name] = (
                f"the zone {quoted(name)} may be {' or '.join(offsets)}. Say where the times are"
                " from with --timezone, as in America/Los_Angeles or Asia/Shanghai."
            )
        if len(offsets) != 1:
            return None
        self._note_reading(name, f"was read as {offsets[0]}. If that is wrong, give --timezone.")
        return partial(_offset_under, wanted, meanings[0])

    def _note_reading(self, name: str, outcome: str) -> None:
        self._readings.append(Note(topic=f"zone {name}", text=f"The zone {quoted(name)} {outcome}"))


def is_zone(name: str) -> bool:
    """Tell whether a name is an offset or a region, which can mean only one thing."""
    return offset_minutes(name) is not None or bool(region_named(name))


def zone_in_cell(cell: str) -> str:
    """Take the zone from a cell that holds only that. A log may have left a bracket on it.

    A plain number is an offset east of UTC in hours, minutes or seconds, as its size tells.

    >>> [zone_in_cell(cell) for cell in ("-0300]", "-300", "5.5", "3600", "NULL")]
    ['-0300', '-05:00', '+05:30', '+01:00', '']
    """
    name = "" if cell in BLANKS else cell.strip("[]() ")
    is_hhmm = re.fullmatch(r"[+-]\d{4}", name) and offset_minutes(name) is not None
    if re.fullmatch(r"[+-]?\d{1,5}(\.\d+)?", name) and not is_hhmm:
        size = abs(float(name))
        minutes = size * 60 if size * 60 <= _MAX_CIVIL_MINUTES else size
        minutes = minutes if minutes <= _MAX_CIVIL_MINUTES else minutes / 60
        if minutes % 15 == 0:
            return f"{'-' if name[0] == '-' else '+'}{int(minutes) // 60:02}:{int(minutes) % 60:02}"
    return name


def is_abbreviation(name: str) -> bool:
    """Tell whether some zone goes by this abbreviation."""
    return bool(re.fullmatch("[A-Za-z]{3,4}", name)) and name.upper() in _abbreviations()


def zone_in_heading(heading: str) -> str:
    """Find the zone that a heading states, if it does.

    >>> [zone_in_heading(each) for each in ("Date(UTC+8)", "created_utc", "Time (EST)", "est_time")]
    ['UTC+8', 'utc', 'EST', '']
    """
    if match := re.search(r"(?<![a-z])(?i:utc|gmt)( ?[+-]\d\d?(:?\d\d)?)?(?![a-z])|Utc$", heading):
        return match[0] if is_zone(match[0]) else ""
    match = re.search(r"[ _(\[]([A-Za-z]{1,2}[DSEdse][Tt]|[A-Z]\w+/[\w/]+)[)\]]?$", heading)
    return (
        match[1]
        if match and (is_abbreviation(match[1]) or ("/" in match[1] and is_zone(match[1])))
        else ""
    )


@cache
def _abbreviations() -> dict[str, list[datetime]]:
    """For each abbreviation, a time in each zone that goes by it."""
    meanings: dict[str, list[datetime]] = {}
    for region in regions().values():
        with suppress(OSError, ValueError):  # a damaged file among the system's zones
            for time in (season.replace(tzinfo=ZoneInfo(region)) for season in _SEASONS):
                meanings.setdefault(_name_of(time), []).append(time)
    return meanings


def _name_of(time: datetime) -> str:
    return (time.tzname() or "").upper()


def _offset_in(zone: tzinfo, time: datetime) -> int:
    return offset_of(time.replace(tzinfo=zone))


def _offset_under(abbreviation: str, meaning: datetime, time: datetime) -> int:
    """Give the offset that an abbreviation stood for at a time. MSK, for one, has moved."""
    for days in _NEARBY_DAYS:
        with suppress(OverflowError):
            nearby = (time + timedelta(days)).replace(tzinfo=meaning.tzinfo)
            if _name_of(nearby) == abbreviation:
                return offset_of(nearby)
    return offset_of(meaning)


def _offsets(rule: Rule, times: Array, step: int = _STEADY) -> Array:
    """Apply a rule once for each week, and more finely only where the offset changes."""
    periods, period_of = np.unique(times // step, return_inverse=True)
    at_start, at_end = (
        np.array([rule(naive(start + shift)) for start in (periods * step).tolist()], np.int64)
        for shift in (0, step - 1)
    )
    offsets: Array = at_start[period_of]
    changing = (at_start != at_end)[period_of]
    if step > QUARTER_HOUR and changing.any():
        offsets[changing] = _offsets(rule, times[changing], QUARTER_HOUR)
    return offsets
