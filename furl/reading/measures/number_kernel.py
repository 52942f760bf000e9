"""Read numbers as any locale writes them: ``1,234.50``, ``1.234,50``, ``(12.00)``, ``−5 €``."""

from typing import NamedTuple

import numpy as np

from furl.runtime.jit import Array, inline, kernel, signed

# What a cell shows of its column's decimal mark. ``1,234`` and ``1.234`` could go either way.
NO_NUMBER, NO_MARK, POINT, COMMA, EITHER_POINT, EITHER_COMMA = range(6)
_DOT, _COMMA, _MINUS, _PLUS, _OPEN, _CLOSE, _SPACE, _APOSTROPHE, _DOLLAR, _PERCENT, _ZERO = (
    b".,-+() '$%0"
)
_LOWER_A, _LOWER_E, _MOST_LETTERS, _MOST_DIGITS = ord("a"), ord("e"), 3, 18
_MOST_POWER = 290
_TENS = np.array([float(10**power) for power in range(_MOST_POWER + 1)])
_UNICODE_MINUS = tuple("−".encode())


class Numbers(NamedTuple):
    """Each cell is ``digits`` × 10^``power``, if a doubtful mark is the decimal one."""

    digits: Array
    power: Array
    marks: Array

    def values(self, decimal_mark: int = POINT) -> Array:
        """As floats, NaN where there is no number."""
        thousands = EITHER_COMMA if decimal_mark == POINT else EITHER_POINT
        power = (self.power + 3 * (self.marks == thousands)).clip(-_MOST_POWER, _MOST_POWER)
        # Dividing by an exact power gives the float that Python would.
        values = self.digits * _TENS[power.clip(0)] / _TENS[(-power).clip(0)]
        return np.where(self.marks == NO_NUMBER, np.nan, values)


def read_numbers(text: Array, spans: Array) -> Numbers:
    """Digits past the eighteenth are dropped."""
    count = len(spans)
    numbers = Numbers(
        np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count, np.uint8)
    )
    _read_all(text, spans, numbers)
    return numbers


@inline
def _is_digit(byte: int) -> bool:
    return bool(np.uint8(byte - _ZERO) < 10)


@inline
def _dressing(text: Array, at: int, stop: int) -> tuple[bool, bool]:
    """Whether some text could stand beside a number, as a currency does, and makes it negative."""
    letters, fitting, negative = 0, True, False
    while at < stop:
        byte = text[at]
        negative |= byte in (_MINUS, _OPEN) or (byte, text[at + 1], text[at + 2]) == _UNICODE_MINUS
        if np.uint8((byte | 0x20) - _LOWER_A) < 26:
            letters += 1
        else:
            fitting &= byte > 0x7F or byte in (
                _MINUS,
                _PLUS,
                _OPEN,
                _CLOSE,
                _SPACE,
                _DOLLAR,
                _PERCENT,
                _DOT,
            )
        at += 1
    return fitting and letters <= _MOST_LETTERS, negative


@inline
def _read(text: Array, start: int, stop: int) -> tuple[int, int, int]:
    at = start
    while at < stop and not _is_digit(text[at]):
        at += 1
    if at == stop:
        return 0, 0, NO_NUMBER
    at -= at > start and text[at - 1] in (_DOT, _COMMA) and (at == start + 1 or text[at - 2] < 0x41)
    fitting, negative = _dressing(text, start, at)
    value = kept = dropped = run = whole = dots = commas = last = 0
    spaced, first = False, at
    while at < stop:
        byte = text[at]
        if _is_digit(byte):
            if kept < _MOST_DIGITS:
                value = 10 * value + (signed(byte) - _ZERO)
                kept += value > 0
            else:
                dropped += 1
            at, run = at + 1, run + 1
            continue
        after = at + 1
        while byte > 0x7F and after < stop and text[after] > 0x7F:  # a no-break space, or the like
            after += 1
        is_mark = byte in (_DOT, _COMMA)
        if (
            after >= stop
            or not _is_digit(text[after])
            or not (is_mark or byte in (_SPACE, _APOSTROPHE) or byte > 0x7F)
        ):
            break
        # Groups are of three digits, or in India of two.
        fitting &= not last or 2 <= run <= 3
        whole = whole or run
        dots, commas = dots + (byte == _DOT), commas + (byte == _COMMA)
        spaced |= not is_mark
        at, run, last = after, 0, signed(byte)

    mark, power = NO_MARK, dropped
    if last in (_DOT, _COMMA):
        alone = (dots if last == _DOT else commas) == 1
        mark = POINT if (last == _DOT) == alone else COMMA
        if alone:
            power -= run
            if (
                dots + commas == 1
                and run == 3
                and 0 < whole <= 3
                and not spaced
                and text[first] != _ZERO
            ):
                mark = EITHER_POINT if last == _DOT else EITHER_COMMA
        fitting &= alone or run == 3
    elif last:
        fitting &= run == 3
    if at + 1 < stop and text[at] | 0x20 == _LOWER_E and _is_digit(text[stop - 1]):
        exponent, sign = 0, -1 if text[at + 1] == _MINUS else 1
        at += 1 + (text[at + 1] in (_MINUS, _PLUS))
        while at < stop and _is_digit(text[at]) and exponent < 28:
            exponent, at = 10 * exponent + (signed(text[at]) - _ZERO), at + 1
        power, mark = power + sign * exponent, NO_MARK
    fits_after, negative_after = _dressing(text, at, stop)
    return (
        -value if negative or negative_after else value,
        power,
        mark if fitting and fits_after else NO_NUMBER,
    )


@kernel
def _read_all(text: Array, spans: Array, numbers: Numbers) -> None:
    for row in range(len(spans)):
        numbers.digits[row], numbers.power[row], numbers.marks[row] = _read(
            text, signed(spans[row, 0]), signed(spans[row, 1])
        )
