"""Format numbers, times and users' text for use in sentences."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import time

from furl.timezones import in_zone

_SECONDS_BY_UNIT = {
    "year": 31_557_600,
    "month": 2_629_800,
    "day": 86_400,
    "hour": 3600,
    "minute": 60,
    "second": 1,
}


@dataclass(frozen=True)
class Note:
    """A sentence for the user about a limit or a guess.

    Notes on one ``topic`` differ only in their figures, so a reader who has seen one of them need
    not be shown the others.
    """

    topic: str
    text: str


@dataclass(frozen=True)
class Clock:
    """How a source tells the time: its ``unit``, as ``duration`` takes it, and its resolution.

    >>> day = 86_400_000_000
    >>> Clock("", day).lasted(0, 0), Clock("", day).lasted(0, day), Clock("", day).window(day // 4)
    ('1 day', '2 days', '1 day')
    """

    unit: str
    tick: int  # in microseconds
    zone: str = ""  # in which times are written

    def lasted(self, first: int, last: int) -> str:
        """Write how long some records took. A time stands for a whole tick, so both ends count."""
        return duration((round((last - first) / self.tick) + 1) * self.tick, self.unit)

    def window(self, length: int) -> str:
        """Write a window's length. One that is shorter than a tick has a whole tick's records."""
        return duration(max(length, self.tick), self.unit)


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """Write a number with its noun, singular or plural.

    >>> counted(1, "edge"), counted(1200, "edge")
    ('1 edge', '1,200 edges')
    """
    if number != 1:
        noun = plural or f"{noun}s"
    return f"{number:,} {noun}"


def quoted(text: str, limit: int = 60) -> str:
    """Quote the user's text for a message: cut to ``limit``, with control characters escaped."""
    return repr(text if len(text) <= limit else text[:limit] + "…")


def listed(items: Sequence[str], most: int = 12) -> str:
    """Join the first ``most`` items with commas, and an ellipsis if there are more."""
    return ", ".join(items[:most]) + (", …" if len(items) > most else "")


def in_series(items: Sequence[str], last: str = "and") -> str:
    """Join some items for a sentence.

    >>> in_series(["a"]), in_series(["a", "b", "c"], "or")
    ('a', 'a, b or c')
    """
    return f"{', '.join(items[:-1])} {last} {items[-1]}" if items[1:] else "".join(items)


def and_more(first: str, total: int) -> str:
    """Name the first of some things, and count the others.

    >>> and_more("ann", 1), and_more("ann", 1201)
    ('ann', 'ann and 1,200 more')
    """
    return f"{first} and {total - 1:,} more" if total > 1 else first


def amount(value: float) -> str:
    """Write an amount, with cents only if it has any.

    >>> amount(1200.0), amount(-1234.567), amount(0.00042)
    ('1,200', '-1,234.57', '0.00042')
    """
    return f"{value:.3g}" if abs(value) < 1 else f"{value:,.2f}".removesuffix(".00")


def total_of(total: float, records: int, blanks: int) -> str:
    """Write the sum of some records' values, of which ``blanks`` are missing.

    >>> total_of(0.1 + 0.2 - 0.3, 3, 0), total_of(12, 3, 1), total_of(0, 3, 3)
    ('0', '12 (1 unknown)', 'unknown value')
    """
    if blanks == records:
        return "unknown value"
    # Rounded, or values that cancel would leave a rounding error, or "-0".
    text = amount(round(total, 9) or 0.0)
    return f"{text} ({blanks:,} unknown)" if blanks else text


def percent(share: float) -> str:
    """Write a share as a whole percentage, without rounding it to 0% or to 100%."""
    if 0 < share < 0.01:
        return "under 1%"
    return "over 99%" if 0.99 < share < 1 else f"{share:.0%}"


def duration(micros: int, unit: str = "") -> str:
    """Write a length of time, in the largest unit of which it is exactly one or at least two.

    ``unit`` is "step" or "record" if times are not dates. One of those is stored as a second.

    >>> duration(3_480_000_000), duration(9 * 86_400_000_000), duration(0), duration(10**6, "step")
    ('58 minutes', '9 days', 'an instant', '1 step')
    """
    seconds = micros / 1e6
    if unit and micros:
        noun = unit if seconds == 1 else f"{unit}s"
        return f"{amount(seconds)} {noun}"
    for name, length in _SECONDS_BY_UNIT.items():
        if seconds >= 2 * length or (seconds == length and name != "second"):
            return counted(round(seconds / length), name)
    return "a second" if seconds else "an instant"


def format_time(micros: int, unit: str = "", zone: str = "") -> str:
    """Write a time to the minute, or as a date at midnight. See ``duration`` for units.

    It is in UTC unless there is a ``zone``, which is then named.

    >>> format_time(90_000 * 10**6), format_time(90_000 * 10**6, zone="Asia/Tokyo")
    ('1970-01-02 01:00', '1970-01-02 10:00 JST')
    """
    if unit:
        return f"{unit} {amount(micros / 1e6)}"
    local = in_zone(micros, zone)
    if local.time() == time():
        return local.date().isoformat()
    text = local.replace(tzinfo=None).isoformat(" ", "minutes")
    return f"{text} {local.tzname()}" if zone else text


def format_date(micros: int, unit: str = "", zone: str = "") -> str:
    """Write a time's date, or its step or record, as ``format_time`` does.

    >>> format_date(90_000 * 10**6), format_date(3 * 10**6, "step")
    ('1970-01-02', 'step 3')
    """
    return format_time(micros, unit) if unit else in_zone(micros, zone).date().isoformat()
