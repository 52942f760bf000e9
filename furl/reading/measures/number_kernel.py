"""Read numbers as any locale writes them: ``1,234.50``, ``1.234,50``, ``(12.00)``, ``−5 €``.

The compiled loops add and combine booleans where they can, to save a branch on each byte.
"""

from typing import NamedTuple

import numpy as np

from furl.runtime.jit import Array, inline, kernel, signed

# What a cell shows of its column's decimal mark. ``1,234`` and ``1.234`` could go either way.
NO_NUMBER, NO_MARK, POINT, COMMA, EITHER_POINT, EITHER_COMMA = range(6)
_DOT, _COMMA, _SPACE, _APOSTROPHE = b"., '"
_MINUS, _PLUS, _OPEN, _CLOSE, _DOLLAR, _PERCENT = b"-+()$%"
_ZERO, _UPPER_A, _LOWER_A, _LOWER_E = b"0Aae"
_UNICODE_MINUS = tuple("−".encode())
_LOWER_CASE_BIT = 0x20
_LAST_ASCII = 0x7F
_MAX_AFFIX_LETTERS = 3  # a currency code
_MAX_DIGITS = 18  # what always fits an int64
_MAX_POWER = 290  # so that 18 digits times this power of ten still fit a float
_TENS = np.array([float(10**power) for power in range(_MAX_POWER + 1)])


class Numbers(NamedTuple):
    """Parsed cells. Each is ``digits`` × 10^``power``, if an ambiguous mark is the decimal one.

    ``marks`` has what each shows of the decimal mark: ``NO_NUMBER``, ``NO_MARK``, and so on.
    """

    digits: Array
    power: Array
    marks: Array

    def values(self, decimal_mark: int = POINT) -> Array:
        """Convert to floats, given the column's decimal mark. NaN where there is no number."""
        thousands = EITHER_COMMA if decimal_mark == POINT else EITHER_POINT
        # Where the ambiguous mark separates thousands, three digits are no decimals after all.
        power = np.where(self.marks == thousands, self.power + 3, self.power)
        power = power.clip(-_MAX_POWER, _MAX_POWER)
        # Dividing by an exact power gives the float that Python would.
        values = self.digits * _TENS[power.clip(0)] / _TENS[(-power).clip(0)]
        return np.where(self.marks == NO_NUMBER, np.nan, values)


def read_numbers(text: Array, spans: Array) -> Numbers:
    """Parse the cells at ``spans`` of ``text``. Digits past the eighteenth are dropped."""
    count = len(spans)
    numbers = Numbers(
        digits=np.empty(count, np.int64),
        power=np.empty(count, np.int64),
        marks=np.empty(count, np.uint8),
    )
    _read_all(text, spans, numbers)
    return numbers


@inline
def _is_digit(byte: int) -> bool:
    return bool(np.uint8(byte - _ZERO) < 10)


@inline
def _read_affix(text: Array, at: int, stop: int) -> tuple[bool, bool]:
    """Check the text before or after a number, such as a sign or a currency.

    Returns whether a number may have it, and whether it makes the number negative.
    """
    letters = 0
    valid = True
    negative = False
    while at < stop:
        byte = text[at]
        negative |= byte in (_MINUS, _OPEN) or (byte, text[at + 1], text[at + 2]) == _UNICODE_MINUS
        if np.uint8((byte | _LOWER_CASE_BIT) - _LOWER_A) < 26:
            letters += 1
        else:
            is_symbol = byte in (_MINUS, _PLUS, _OPEN, _CLOSE, _SPACE, _DOLLAR, _PERCENT, _DOT)
            valid &= byte > _LAST_ASCII or is_symbol
        at += 1
    return valid and letters <= _MAX_AFFIX_LETTERS, negative


@inline
def _read_exponent(text: Array, at: int, stop: int) -> tuple[int, int]:
    """Parse what follows the "e" at ``at``. Returns the exponent, and where it ends."""
    sign = -1 if text[at + 1] == _MINUS else 1
    at += 2 if text[at + 1] in (_MINUS, _PLUS) else 1
    exponent = 0
    while at < stop and _is_digit(text[at]) and exponent < 28:  # so it stays under _MAX_POWER
        exponent = 10 * exponent + (signed(text[at]) - _ZERO)
        at += 1
    return sign * exponent, at


@inline
def _read_cell(text: Array, start: int, stop: int) -> tuple[int, int, int]:
    """Parse one cell: a prefix, groups of digits with separators, any exponent, and a suffix.

    Returns its entries of ``Numbers``.
    """
    at = start
    while at < stop and not _is_digit(text[at]):
        at += 1
    if at == stop:
        return 0, 0, NO_NUMBER
    # A mark before the first digit is the number's in ".5" and "$.5", but not in "Fr.5".
    if (
        at > start
        and text[at - 1] in (_DOT, _COMMA)
        and (at == start + 1 or text[at - 2] < _UPPER_A)
    ):
        at -= 1
    valid, negative = _read_affix(text, start, at)

    number_start = at
    value = kept_digits = dropped_digits = 0
    group_digits = first_group_digits = 0
    dots = commas = last_separator = 0
    has_spaces = False  # or apostrophes, either of which can only separate thousands
    while at < stop:
        byte = text[at]
        if _is_digit(byte):
            if kept_digits < _MAX_DIGITS:
                value = 10 * value + (signed(byte) - _ZERO)
                kept_digits += value > 0  # leading zeros do not count
            else:
                dropped_digits += 1
            at += 1
            group_digits += 1
            continue
        after = at + 1
        # A no-break space, or the like, takes several bytes.
        while byte > _LAST_ASCII and after < stop and text[after] > _LAST_ASCII:
            after += 1
        is_mark = byte in (_DOT, _COMMA)
        is_separator = is_mark or byte in (_SPACE, _APOSTROPHE) or byte > _LAST_ASCII
        if after >= stop or not _is_digit(text[after]) or not is_separator:
            break
        # Groups are of three digits, or in India of two.
        valid &= not last_separator or 2 <= group_digits <= 3
        first_group_digits = first_group_digits or group_digits
        dots += byte == _DOT
        commas += byte == _COMMA
        has_spaces |= not is_mark
        last_separator = signed(byte)
        group_digits = 0
        at = after

    mark = NO_MARK
    power = dropped_digits
    if last_separator in (_DOT, _COMMA):
        # A last mark that occurs once is the decimal mark. If it repeats, the other one is.
        is_decimal = (dots if last_separator == _DOT else commas) == 1
        mark = POINT if (last_separator == _DOT) == is_decimal else COMMA
        if is_decimal:
            power -= group_digits
            could_be_thousands = (
                dots + commas == 1
                and group_digits == 3
                and 0 < first_group_digits <= 3
                and not has_spaces
                and text[number_start] != _ZERO
            )
            if could_be_thousands:
                mark = EITHER_POINT if last_separator == _DOT else EITHER_COMMA
        valid &= is_decimal or group_digits == 3
    elif last_separator:
        valid &= group_digits == 3
    if at + 1 < stop and text[at] | _LOWER_CASE_BIT == _LOWER_E and _is_digit(text[stop - 1]):
        exponent, at = _read_exponent(text, at, stop)
        power += exponent
        mark = NO_MARK
    valid_suffix, negative_suffix = _read_affix(text, at, stop)
    return (
        -value if negative or negative_suffix else value,
        power,
        mark if valid and valid_suffix else NO_NUMBER,
    )


@kernel
def _read_all(text: Array, spans: Array, numbers: Numbers) -> None:
    for row in range(len(spans)):
        numbers.digits[row], numbers.power[row], numbers.marks[row] = _read_cell(
            text, signed(spans[row, 0]), signed(spans[row, 1])
        )
