"""Find a time zone by its name, and tell the time in it."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from difflib import get_close_matches
from functools import cache
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo, available_timezones

from furl.errors import InputError

if TYPE_CHECKING:
    from numpy import ndarray

MAX_OFFSET_MINUTES = 16 * 60  # beyond any time zone
QUARTER_HOUR = 900 * 10**6  # no zone changes its offset between two of these
_OFFSET = re.compile(r"(?i:(?:UTC|GMT) ?)?([+-])(\d\d?)(?::?([0-5]\d))?")
_UTC_NAMES = ("", "Z", "UT", "UTC", "GMT", "ETC/UTC", "ETC/GMT")
# Python's datetime has the years 1 to 9999. These are a day inside them, in microseconds.
_MIN_MICROS, _MAX_MICROS = -62_135_510_400 * 10**6, 253_402_214_399 * 10**6


def offset_minutes(name: str) -> int | None:
    """Read UTC, or an offset from it such as ``+01:00`` or ``GMT-5``; or else give None."""
    if name.upper() in _UTC_NAMES:
        return 0
    if match := _OFFSET.fullmatch(name):
        minutes = 60 * int(match[2]) + int(match[3] or 0)
        if minutes <= MAX_OFFSET_MINUTES:
            return -minutes if match[1] == "-" else minutes
    return None


@cache
def regions() -> dict[str, str]:
    """Give the names of the tz database, by their lower case."""
    return {name.lower(): name for name in sorted(available_timezones() - {"localtime"})}


def region_named(name: str) -> str:
    """Find a zone of the tz database by its name there or in Windows, or else give ""."""
    if name.endswith(" Standard Time"):  # such a zone of Windows has summer time too
        from babel.core import get_global

        name = get_global("windows_zone_mapping").get(name, name)
    return regions().get(name.lower(), "")


@cache
def zone_named(name: str) -> tzinfo:
    """Find a zone such as ``Europe/London`` or ``+01:00``, or refuse it with near matches."""
    minutes = offset_minutes(name)
    if minutes is not None:
        return timezone(timedelta(minutes=minutes))
    if region := region_named(name):
        return ZoneInfo(region)
    known = {full.rpartition("/")[2].lower(): full for full in regions().values()} | regions()
    near = get_close_matches(name.lower().replace(" ", "_"), known, cutoff=0.75)
    hint = f" Did you mean {' or '.join(dict.fromkeys(map(known.__getitem__, near)))}?"
    raise InputError(
        f"--timezone must be a zone such as Europe/London or +01:00, not {name[:60]!r}."
        + (hint if near else "")
    )


def zone_name(name: str) -> str:
    """Check a zone's name, and spell it in the usual way."""
    zone = zone_named(name.strip())
    return zone.key if isinstance(zone, ZoneInfo) else str(zone)


def naive(micros: int) -> datetime:
    """Convert microseconds since 1970 to a datetime with no zone, or to the nearest there is."""
    clamped = min(max(micros, _MIN_MICROS), _MAX_MICROS)
    return datetime(1970, 1, 1) + timedelta(microseconds=clamped)


def in_zone(micros: int, zone: str) -> datetime:
    """Convert a time to what a zone's clocks showed."""
    return naive(micros).replace(tzinfo=UTC).astimezone(zone_named(zone))


def in_zone_all(micros: "ndarray", zone: str) -> "ndarray":
    """Convert many times likewise, to datetime64 with no zone. A missing time stays missing."""
    import numpy as np  # or --help, which checks zones' names, would wait for it

    times = np.asarray(micros, np.int64).view("M8[us]")
    if not zone:
        return times
    quarters, quarter_of = np.unique(times.view(np.int64) // QUARTER_HOUR, return_inverse=True)
    offsets = [offset_of(in_zone(quarter * QUARTER_HOUR, zone)) for quarter in quarters.tolist()]
    local: ndarray = times + np.array(offsets, "m8[us]")[quarter_of]
    return local


def offset_of(time: datetime) -> int:
    """Give a datetime's offset from UTC in microseconds."""
    return (time.utcoffset() or timedelta()) // timedelta(microseconds=1)
