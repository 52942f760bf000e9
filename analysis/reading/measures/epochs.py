"""Times that are written as one number: a count of seconds, days or steps since some start."""

from typing import NamedTuple

import numpy as np

from analysis.reading.measures.numbers import NO_NUMBER, Numbers
from furl.graph.rows import DAY, NO_TIME, SECOND
from furl.runtime.jit import Array, kernel


class _Epoch(NamedTuple):
    power: int  # a number times 10**power is in microseconds
    start: int = 0  # in microseconds since 1970


_YEAR_1601, _YEAR_1 = -134_774 * DAY, -719_162 * DAY
# The keys are those of ``TIME_FORMS``. Plain steps are stored like seconds.
_EPOCHS = {
    "s": _Epoch(6),
    "ms": _Epoch(3),
    "us": _Epoch(0),
    "filetime": _Epoch(-1, _YEAR_1601),
    "ticks": _Epoch(-1, _YEAR_1),
    "webkit": _Epoch(0, _YEAR_1601),
    "ns": _Epoch(-3),
    "steps": _Epoch(6),
}
EPOCH_FORMS = tuple(form for form in _EPOCHS if form != "steps")
# From 1995 to 2100, no number is a time in two of those forms.
RECENT = 9131 * DAY, 47_482 * DAY
# Outside ``RECENT``, a number is a Unix time if it is 1979 or later, and otherwise a step.
_MIN_UNIX_SECONDS = 3e8
# A spreadsheet counts days from the end of 1899. These are its numbers for 1970 and 2100.
SPREADSHEET_1970, SPREADSHEET_2100 = 25_569, 73_051
_MIN_MICROS, _MAX_MICROS = _YEAR_1, 2_932_897 * DAY  # the years 1 to 9999
_POWERS_OF_TEN = 10 ** np.arange(19, dtype=np.int64)


def epoch_of(number: float) -> str:
    """Tell the form of a time from its size.

    >>> [epoch_of(number) for number in (1710000000250, 133548834460000000, 4e8, 7)]
    ['ms', 'filetime', 's', 'steps']
    """
    for form in EPOCH_FORMS:
        if RECENT[0] <= number * 10.0 ** _EPOCHS[form].power + _EPOCHS[form].start < RECENT[1]:
            return form
    for form in ("ns", "us", "ms", "s"):
        if number * 10.0 ** _EPOCHS[form].power >= _MIN_UNIX_SECONDS * SECOND:
            return form
    return "steps"


def from_numbers(numbers: Numbers, form: str) -> Array:
    """Convert numbers to microseconds since 1970, or ``NO_TIME``."""
    if form == "spreadsheet":  # days, which hold a time to about a millisecond
        rough = (numbers.values() - SPREADSHEET_1970) * DAY
        millis = np.nan_to_num(rough).clip(_MIN_MICROS, _MAX_MICROS) / 1000
        is_time = (rough >= _MIN_MICROS) & (rough < _MAX_MICROS)
        return np.where(is_time, millis.round().astype(np.int64) * 1000, NO_TIME)
    times = np.empty(len(numbers.digits), np.int64)
    earliest = -_MAX_MICROS if form == "steps" else _MIN_MICROS
    _scale(numbers, *_EPOCHS[form], earliest, _POWERS_OF_TEN, times)
    return times


def recent_times(numbers: Numbers) -> Array:
    """Convert each number in whichever form makes it a recent time, or else to ``NO_TIME``."""
    times = np.full(len(numbers.digits), NO_TIME)
    for form in EPOCH_FORMS:
        read = from_numbers(numbers, form)
        times = np.where((read >= RECENT[0]) & (read < RECENT[1]), read, times)
    return times


def as_steps(times: Array) -> Array:
    """Convert stored times back to the step numbers that were typed: integers, if all are whole."""
    if np.all(times % SECOND == 0):
        return times // SECOND
    return np.where(times == NO_TIME, np.nan, times / SECOND)


@kernel
def _scale(
    numbers: Numbers, shift: int, start: int, earliest: int, tens: Array, times: Array
) -> None:
    """Scale exactly, in integers. A float tells first whether that would overflow."""
    for row in range(len(times)):
        digits, power = numbers.digits[row], numbers.power[row] + shift
        time = NO_TIME
        if numbers.marks[row] != NO_NUMBER and power < len(tens):
            if power < 0:
                time = digits // tens[min(-power, len(tens) - 1)] + start
            elif abs(float(digits) * tens[power]) < 2 * _MAX_MICROS:
                time = digits * tens[power] + start
        times[row] = time if earliest <= time < _MAX_MICROS else NO_TIME
