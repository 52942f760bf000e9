"""Account for every character of a time's shape, or else refuse it.

A time is a date, a time of day, or both in either order, with any zone after the time of day.
Each part is struck out as it is found, and only punctuation may be left.
"""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from analysis.reading.measures.eras import COMMON_ERA, ERA_NAME, MINGUO, NAMED_ERAS, Era, era_of
from analysis.reading.measures.locales import Sense, vocabulary
from analysis.reading.measures.shapes import NOWHERE, Place, Shape

_FRACTION = r"(?:[.,:](?P<fraction>0+))?"
# The ways to write a time of day. Each is tried wherever it fits, until the rest makes sense.
_CLOCKS = [
    re.compile(f"(?=(?P<clock>{pattern})(?!0))")
    for pattern in (
        rf"(?<!0)(?P<hour>00?):(?P<minute>00?)(?::(?P<second>00?){_FRACTION})?",
        rf"(?<=[ T_-])(?P<hour>00?)[.-](?P<minute>00)(?:[.-](?P<second>00){_FRACTION})?",
        (
            r"(?<!0)(?P<hour>00?) ?[h時时点시] ?(?P<minute>00?)"
            r"(?: ?(?:[分분]|min)(?: ?(?P<second>00?) ?[秒초s])?)?"
        ),
        rf"(?:(?<=[ T_-])|(?<=^0{{8}}))(?P<hour>00)(?P<minute>00)(?:(?P<second>00){_FRACTION})?",
        r"(?<=^0{8})(?P<hour>00)(?P<minute>00)(?P<second>00)(?P<fraction>000)",
        r"(?<![^ T])(?P<hour>00?)(?= ?[AaPp]\.?[Mm]|$|Z)",
    )
]
# In cells that were joined from several columns, an hour, a minute and any second come last.
_JOINED_CLOCKS = [
    re.compile(f"(?<= )(?P<clock>(?P<hour>00?) (?P<minute>00?){second})$")
    for second in (f" (?P<second>00?){_FRACTION}", "")
]
# Alone, these could as well be a date, an amount or a length of time.
_BARE_CLOCK = re.compile(
    r"(?P<clock>(?!0\.00$)(?P<hour>00?)(?:\.| ?h ?)(?P<minute>00)"
    r"(?:(?:\.| ?min ?)(?P<second>00)(?: ?s)?| ?min)?)(?![0.,])"
)
_REGION = r"[A-Z][A-Za-z]+(?:/[A-Z][A-Za-z_-]+)+"
# After an offset, the zone may be named too, which adds nothing.
_OFFSET = re.compile(
    r"(?:(?<![^ ])|(?:UTC|GMT) ?)(?P<sign>[+-])(?P<hours>00?)(?::?(?P<minutes>00))?(?![0:/.])"
    rf"(?: ?\([^()0]+\)| ?\[[^\[\]0]+\]| {_REGION}| (?![AP]M)[A-Z]{{2,4}}[TZK]\b| UTC)?"
)
_ZONE_NAME = re.compile(r"(?<![^\W\d_])(?:[A-Z]{2,5}|[Zz]|utc?|[a-zA-Z]{2,3}[tT])(?![^\W\d_])")
_STRUCK = "\x01"  # stands for a character that has been accounted for
_SHORT_MERIDIEM = re.compile(f"(?<={_STRUCK})[AaPp]$")  # right after a time of day, as in 9:34P
_PUNCTUATION = re.compile(rf"[\[({_STRUCK} ]*(?:[0{_STRUCK}][0{_STRUCK} ,./:_@'()\[\]،-]*)?")
_YEAR_WORDS = ("年", "년")

# The places of a year, a month and a day.
Date = tuple[Place, Place, Place]
_NO_DATE: Date = (NOWHERE, NOWHERE, NOWHERE)
_NO_MERIDIEM = -1


class TimePlan(NamedTuple):
    """Where the parts of a time are, in cells of one shape.

    ``dates`` has three readings: with the day first, the month first and the year first. They are
    the same where the shape leaves no doubt. A named month, and a missing year, have no place.
    """

    dates: tuple[Date, Date, Date] = (_NO_DATE, _NO_DATE, _NO_DATE)
    clock: tuple[Place, ...] = (NOWHERE,) * 4  # the hour, minute, second, and its fraction
    offset: tuple[Place, Place] = (NOWHERE, NOWHERE)  # hours and minutes from UTC
    offset_sign: int = 0
    month: int = 0
    hours_added: int = _NO_MERIDIEM  # by AM or PM
    zone: str = ""
    era: Era = COMMON_ERA

    @property
    def has_date(self) -> bool:
        """Whether there is more than a time of day."""
        return set(self.dates) != {_NO_DATE}

    @property
    def has_clock(self) -> bool:
        """Whether there is a time of day."""
        return self.clock[0] != NOWHERE

    @property
    def lacks_year(self) -> bool:
        """Whether there is a date with no year, as in a system log."""
        return self.has_date and all(year == NOWHERE for year, _, _ in self.dates)

    def row(self) -> list[Place]:
        """Lay the plan out as pairs, in the order that ``calendars`` takes them."""
        dates = (place for date in self.dates for place in date)
        flags = (self.offset_sign, self.has_date), (self.month, self.hours_added)
        return [*dates, *self.clock, *self.offset, *flags, self.era]


@lru_cache(4096)
def plan_time(shape: str, locale: str = "") -> TimePlan | None:
    """Understand the shape of a time, or give None.

    >>> plan = plan_time("00 Mar 0000, 0:00 PM CET")
    >>> plan.month, plan.hours_added, plan.zone, plan.dates[0]
    (3, 12, 'CET', ((7, 11), (0, 0), (0, 2)))
    >>> plan_time("00 Mar 0000, or later") is None
    True
    """
    parsed = Shape(shape)
    if not re.search("0[^0]+0|0{8}|0 ?[AaPp]\\.?[Mm]", parsed.text):
        return None
    clocks = _clocks_in(parsed.text, [*_JOINED_CLOCKS, *_CLOCKS] if "\0" in shape else _CLOCKS)
    plans = (_Attempt(parsed, locale).plan(clock) for clock in clocks)
    return next(filter(None, plans), None)


def plan_time_of_day(shape: str, locale: str = "") -> TimePlan | None:
    """Understand a shape in a column that is known to hold times of day, such as ``14.30``."""
    parsed = Shape(shape)
    bare = _BARE_CLOCK.match(parsed.text)
    plan = _Attempt(parsed, locale).plan(bare, is_surely_clock=True) if bare else None
    return plan or plan_time(shape, locale)


def _clocks_in(text: str, patterns: list[re.Pattern[str]]) -> Iterator[re.Match[str] | None]:
    yield None
    for pattern in patterns:
        yield from pattern.finditer(text)


class _Attempt:
    """One attempt to understand a shape. ``_rest`` is its text, less what is accounted for."""

    def __init__(self, shape: Shape, locale: str) -> None:
        self._shape = shape
        self._locale = locale
        self._rest = shape.text

    def plan(
        self, clock: re.Match[str] | None, *, is_surely_clock: bool = False
    ) -> TimePlan | None:
        """Read the shape with this as its time of day, or with none."""
        plan = self._take_clock(clock) if clock else TimePlan()
        zone_from = clock.end("clock") if clock else self._rest.rfind("0")
        zone = "" if plan.offset_sign else self._take(re.compile(_REGION), zone_from)
        era_name = self._take(ERA_NAME, 0)
        words = self._take_words()
        if clock and (letter := self._take(_SHORT_MERIDIEM, clock.end("clock"))):
            words.append((clock.end("clock"), Sense(hours_added=12 * (letter in "Pp"))))
        if not (zone or plan.offset_sign):
            zone = self._take(_ZONE_NAME, zone_from)
        if not _PUNCTUATION.fullmatch(self._rest) or self._rest.endswith("-"):
            return None

        numbers = [number.span() for number in re.finditer("0+", self._rest)]
        # A month that is also a filler counts only if the date has no other.
        months = [(at, sense.month) for at, sense in words if sense.month and not sense.is_filler]
        if not months and len(numbers) < 3:
            months = [(at, sense.month) for at, sense in words if sense.month][-1:]
        meridiems = [sense.hours_added for _, sense in words if sense.hours_added is not None]
        if len(months) > 1 or len(meridiems) > bool(clock):
            return None
        plan = plan._replace(zone=zone, hours_added=meridiems[0] if meridiems else _NO_MERIDIEM)
        era = NAMED_ERAS.get(era_name) or era_of(self._locale)
        if era == MINGUO and not era_name and not (numbers and _width(numbers[0]) == 3):
            era = COMMON_ERA  # in Taiwan, a year of two or four digits is Gregorian
        plan = plan._replace(era=era)
        if months:
            dates = self._dates_beside_month(
                numbers, months[0][0], has_clock=":" in self._shape.text
            )
            return plan._replace(dates=dates, month=months[0][1]) if dates else None
        if numbers:
            dates = self._numeric_dates(numbers, starts_with_year=era.least_year == 1)
            is_sure = bool(zone.upper() in ("", "Z", "UTC", "GMT") or clock)
            return plan._replace(dates=dates) if dates and is_sure else None
        return plan if clock and (is_surely_clock or ":" in clock["clock"] or meridiems) else None

    def _strike(self, start: int, stop: int) -> None:
        self._rest = self._rest[:start] + _STRUCK * (stop - start) + self._rest[stop:]

    def _take(self, pattern: re.Pattern[str], start: int) -> str:
        """Strike out and return the first match from ``start`` on, if there is one."""
        match = pattern.search(self._rest, start)
        if match:
            self._strike(*match.span())
        return match[0] if match else ""

    def _take_clock(self, clock: re.Match[str]) -> TimePlan:
        """Strike out a time of day, and any offset from UTC after it."""
        start, stop = clock.span("clock")
        self._strike(start, stop)
        if self._rest[:start].endswith("0T"):
            self._strike(start - 1, start)
        parts = (
            self._shape.place(*clock.span(name)) if clock.groupdict().get(name) else NOWHERE
            for name in ("hour", "minute", "second", "fraction")
        )
        plan = TimePlan(clock=tuple(parts))
        offset = _OFFSET.search(" " * stop + self._rest[stop:])
        if offset is None:
            return plan
        self._strike(*offset.span())
        hours, minutes = (self._shape.place(*offset.span(name)) for name in ("hours", "minutes"))
        return plan._replace(offset=(hours, minutes), offset_sign=int(offset["sign"] + "1"))

    def _take_words(self) -> list[tuple[int, Sense]]:
        """Strike out the words that the locale knows, and give where each was and its sense."""
        if not re.search(r"[^\W\d_Z]", self._rest):  # ISO 8601 needs no vocabulary
            return []
        known = vocabulary(self._locale)
        words = list(known.pattern.finditer(self._rest))
        for word in words:
            self._strike(*word.span())
        return [(word.start(), known.sense_of(word)) for word in words]

    def _dates_beside_month(
        self, numbers: list[Place], month_at: int, *, has_clock: bool
    ) -> tuple[Date, Date, Date] | None:
        """Place the day and the year of a date whose month is named."""
        widths = list(map(_width, numbers))
        places = [self._shape.place(*number) for number in numbers]
        if widths in ([1], [2]) and has_clock:
            return _in_every_order((NOWHERE, NOWHERE, places[0]))
        if len(places) != 2:
            return None
        year_first, year_last = (places[0], NOWHERE, places[1]), (places[1], NOWHERE, places[0])
        if widths in ([4, 1], [4, 2]):
            return _in_every_order(year_first)
        if widths == [2, 2] and numbers[0][0] < month_at < numbers[1][0]:
            return year_last, year_last, year_first
        return _in_every_order(year_last) if widths[0] <= 2 and widths[1] in (2, 4) else None

    def _numeric_dates(
        self, numbers: list[Place], *, starts_with_year: bool
    ) -> tuple[Date, Date, Date] | None:
        """Place the parts of a date that is written in numbers."""
        widths = list(map(_width, numbers))
        if widths == [8]:
            at = numbers[0][0]
            numbers, widths = [(at, at + 4), (at + 4, at + 6), (at + 6, at + 8)], [4, 2, 2]
        if len(numbers) != 3 or widths[1] > 2 or not self._is_evenly_parted(numbers, widths):
            return None
        first, second, third = (self._shape.place(*number) for number in numbers)
        if starts_with_year:
            return _in_every_order((first, second, third)) if widths[0] <= 3 else None
        may_be_year_first = widths[0] in (2, 4) and widths[2] <= 2
        is_marked_as_year = self._shape.text[numbers[0][1] :].lstrip().startswith(_YEAR_WORDS)
        if may_be_year_first and (widths[0] == 4 or is_marked_as_year):
            return _in_every_order((first, second, third))
        year_first = (first, second, third) if may_be_year_first else _NO_DATE
        if widths[0] <= 2 and widths[2] in (2, 4):
            return (third, second, first), (third, first, second), year_first
        return (_NO_DATE, _NO_DATE, year_first) if may_be_year_first else None

    def _is_evenly_parted(self, numbers: list[Place], widths: list[int]) -> bool:
        """Tell whether one mark, or words, stand between three numbers, unlike in 12,34.56."""
        left, right = (self._rest[numbers[i][1] : numbers[i + 1][0]].strip() for i in (0, 1))
        if _STRUCK in left:
            return not re.search("[./:-]", right) or _STRUCK in right
        marks = ("-", "/", ".", "_", ":", "") if 4 in widths else ("-", "/", ".")
        return left == right and left in marks


def _width(place: Place) -> int:
    return place[1] - place[0]


def _in_every_order(date: Date) -> tuple[Date, Date, Date]:
    return date, date, date
