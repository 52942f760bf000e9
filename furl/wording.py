"""Numbers and users' text in sentences."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

_UNITS = {
    "year": 31_557_600,
    "month": 2_629_800,
    "day": 86_400,
    "hour": 3600,
    "minute": 60,
    "second": 1,
}
_EARLIEST, _LATEST = -62_135_596_800 * 10**6, 253_402_300_799 * 10**6  # the years 1 and 9999


@dataclass(frozen=True)
class Note:
    """A sentence for the user about a limit or a guess.

    Notes on one ``topic`` differ only in their figures, so a reader who has seen one of them need
    not be shown the others.
    """

    topic: str
    text: str


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """A number with its noun.

    >>> counted(1, "edge"), counted(1200, "edge")
    ('1 edge', '1,200 edges')
    """
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def quoted(text: str, limit: int = 60) -> str:
    """A piece of the user's text for a message: short, and with control characters escaped."""
    return repr(text if len(text) <= limit else text[:limit] + "…")


def listed(items: Sequence[str], most: int = 12) -> str:
    """The first of some items, with commas."""
    return ", ".join(items[:most]) + (", …" if len(items) > most else "")


def amount(value: float) -> str:
    """A sum of values, with cents only if it has any.

    >>> amount(1200.0), amount(-1234.567), amount(0.00042)
    ('1,200', '-1,234.57', '0.00042')
    """
    return f"{value:.3g}" if abs(value) < 1 else f"{value:,.2f}".removesuffix(".00")


def duration(micros: int, unit: str = "") -> str:
    """A length of time in the largest unit of which it has two, or exactly one.

    ``unit`` is "step" or "record" for times that are no dates. Those are stored as seconds are.

    >>> duration(3_480_000_000), duration(9 * 86_400_000_000), duration(0), duration(10**6, "step")
    ('58 minutes', '9 days', 'an instant', '1 step')
    """
    seconds = micros / 1e6
    if unit and micros:
        return f"{amount(seconds)} {unit}{'s' * (seconds != 1)}"
    for name, length in _UNITS.items():
        if seconds >= 2 * length or (seconds == length and name != "second"):
            return counted(round(seconds / length), name)
    return "a second" if seconds else "an instant"


def moment(micros: int, unit: str = "") -> str:
    """A time to the minute, in UTC; at midnight, the date alone."""
    if unit:
        return f"{unit} {amount(micros / 1e6)}"
    time = datetime(1970, 1, 1) + timedelta(microseconds=min(max(micros, _EARLIEST), _LATEST))
    return time.isoformat(" ", "minutes") if micros % (86_400 * 10**6) else time.date().isoformat()
