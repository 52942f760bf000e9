"""Read dates and times as people and programs write them, without being told the format.

A cell is cut into numbers and words. Numbers joined by colons are the clock, a signed number after
it is the offset, and the others are the date. Libraries that guess a format take a microsecond or
more a cell, which is several times the cost of all the rest of a scan.
"""

import numpy as np

from furl.edges.rows import DAY, MISSING, SECOND
from furl.runtime.jit import Array, inline, kernel, signed

_MONTH, _ZONE, _MERIDIEM, _FILLER = range(4)
_MONTHS = "january february march april may june july august september october november december"
_DAYS = "monday tuesday wednesday thursday friday saturday sunday"
_ZONES = {"z": 0, "ut": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "jst": 9}
_ZONES |= {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_KEY_LETTERS = 7


def _vocabulary() -> Array:
    """Rows of a word's first letters as a number, its kind and its meaning, sorted."""
    words = dict.fromkeys("t at of st nd rd th tues thur thurs uhr".split(), (_FILLER, 0))
    words |= {day[:size]: (_FILLER, 0) for day in _DAYS.split() for size in (3, 9)}
    for number, month in enumerate(_MONTHS.split(), 1):
        words |= {month[:size]: (_MONTH, number) for size in (3, 4, 9)}
    words |= {zone: (_ZONE, 60 * hours) for zone, hours in _ZONES.items()}
    words |= {"am": (_MERIDIEM, 0), "pm": (_MERIDIEM, 12)}
    rows = {(int.from_bytes(word[:_KEY_LETTERS].encode()), *sense) for word, sense in words.items()}
    return np.array(sorted(rows), np.int64)


_WORDS = _vocabulary()
_COLON, _DOT, _COMMA, _PLUS, _MINUS, _PAREN, _BRACKET, _ZERO, _LOWER_A = b":.,+-([0a"


def read_calendar(text: Array, spans: Array) -> Array:
    """Each cell's time if the day comes first, and if the month does; ``MISSING`` if it cannot.

    The two are the same where the order is in no doubt. A clock with no date is on 1970-01-01.
    """
    times = np.empty((2, len(spans)), np.int64)
    _read_all(text, spans, _WORDS, times)
    return times


@inline
def _is_digit(byte: int) -> bool:
    return bool(np.uint8(byte - _ZERO) < 10)


@inline
def _is_letter(byte: int) -> bool:
    return bool(np.uint8((byte | 0x20) - _LOWER_A) < 26)


@inline
def _number(text: Array, at: int, stop: int) -> tuple[int, int, int]:
    """The digits from ``at`` on: their value, how many they are, and where they end."""
    value, start = 0, at
    while at < stop and _is_digit(text[at]):
        value = 10 * value + (signed(text[at]) - _ZERO)
        at += 1
    return value, at - start, at


@inline
def _word(text: Array, at: int, stop: int, words: Array) -> tuple[int, int, int]:
    """The word from ``at`` on: its kind or -1, its meaning, and where it ends."""
    key = letters = 0
    while at < stop and (_is_letter(text[at]) or (text[at] == _DOT and letters == 1)):
        if text[at] != _DOT and letters < _KEY_LETTERS:  # the dot is that of "p.m."
            key, letters = key << 8 | signed(text[at] | 0x20), letters + 1
        at += 1
    low, high = 0, len(words) - 1
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if words[middle, 0] < key else (low, middle)
    return words[low, 1] if words[low, 0] == key else -1, words[low, 2], at


@inline
def _midnight(year: int, month: int, day: int) -> int:
    leap = year % 4 == 0 and (year % 100 != 0 or year % 400 == 0)
    longest = 28 + leap if month == 2 else 30 + (month + (month > 7)) % 2
    if not (1 <= month <= 12 and 1 <= day <= longest and 1 <= year <= 9999):
        return MISSING
    # Years are counted from March, which puts the leap day last.
    years, months = year - (month < 3), (month + 9) % 12
    days = 365 * years + years // 4 - years // 100 + years // 400 + (306 * months + 5) // 10
    return (days + day - 719_469) * DAY


@inline
def _full_year(year: int, digits: int) -> int:
    return year if digits == 4 else year + (2000 if year < 69 else 1900) if digits == 2 else 0


@inline
def _read(text: Array, at: int, stop: int, words: Array) -> tuple[int, int]:
    numbers = first = second = third = first_digits = last_digits = month = 0
    hour, seconds, micros, offset, meridiem = -1, 0, 0, 0, -1
    signed_offset = False
    while at < stop:
        byte = text[at]
        if _is_digit(byte):
            value, digits, at = _number(text, at, stop)
            if numbers == 0 and digits in (8, 12, 14):  # as in 20240301 or 20240301100000
                at -= digits - 8
                value //= 10 ** (digits - 8)
                first, second, third = value // 10_000, value // 100 % 100, value % 100
                numbers, first_digits = 3, 4
            elif hour < 0 and (
                (at < stop and text[at] == _COLON and digits < 3) or numbers + (month > 0) == 3
            ):
                if digits > 2:  # a clock with no colons
                    value *= 100 if digits == 4 else 1
                    hour, minute, sixtieths = value // 10_000, value // 100 % 100, value % 100
                else:
                    hour, minute, sixtieths = value, 0, 0
                    if at + 1 < stop and text[at] in (_COLON, _DOT):
                        minute, digits, at = _number(text, at + 1, stop)
                        if at + 1 < stop and text[at] in (_COLON, _DOT) and digits == 2:
                            sixtieths, digits, at = _number(text, at + 1, stop)
                        if digits != 2:
                            return MISSING, MISSING
                if at + 1 < stop and text[at] in (_DOT, _COMMA) and _is_digit(text[at + 1]):
                    micros, digits, _ = _number(text, at + 1, min(at + 7, stop))
                    micros *= 10 ** (6 - digits)
                    at = _number(text, at + 1, stop)[2]
                if minute > 59 or sixtieths > 60 or hour > 24:
                    return MISSING, MISSING
                seconds = 60 * minute + sixtieths
            elif numbers == 3 or digits > 4:
                return MISSING, MISSING
            else:
                first, second, third = (
                    (value, 0, 0)
                    if numbers == 0
                    else (first, value, 0)
                    if numbers == 1
                    else (first, second, value)
                )
                first_digits = first_digits or digits
                numbers, last_digits = numbers + 1, digits
        elif _is_letter(byte):
            kind, meaning, at = _word(text, at, stop, words)
            if kind < 0 and not signed_offset:
                return MISSING, MISSING
            month = meaning if kind == _MONTH else month
            meridiem = meaning if kind == _MERIDIEM else meridiem
            offset = meaning if kind == _ZONE and not signed_offset else offset
        elif (
            hour >= 0 and byte in (_PLUS, _MINUS) and not signed_offset and _is_digit(text[at + 1])
        ):
            offset, digits, at = _number(text, at + 1, stop)
            offset = offset // 100 * 60 + offset % 100 if digits > 2 else 60 * offset
            if at < stop and text[at] == _COLON:
                minutes, _, at = _number(text, at + 1, stop)
                offset += minutes
            if offset > 16 * 60:
                return MISSING, MISSING
            offset, signed_offset = -offset if byte == _MINUS else offset, True
        elif signed_offset and byte in (_PAREN, _BRACKET):  # the zone's name, said again
            break
        else:
            at += 1

    if meridiem >= 0:
        if not 0 <= hour <= 12:
            return MISSING, MISSING
        hour = hour % 12 + meridiem
    if numbers == month == 0 and hour >= 0:
        by_day = by_month = 0
    elif numbers + (month > 0) != 3:
        return MISSING, MISSING
    elif first_digits == 4:
        by_day = by_month = _midnight(first, month or second, second if month else third)
    elif month:
        by_day = by_month = _midnight(_full_year(second, last_digits), month, first)
    else:
        year = _full_year(third, last_digits)
        by_day, by_month = _midnight(year, second, first), _midnight(year, first, second)
    clock = (3600 * max(hour, 0) + seconds - 60 * offset) * SECOND + micros
    return by_day + clock * (by_day != MISSING), by_month + clock * (by_month != MISSING)


@kernel
def _read_all(text: Array, spans: Array, words: Array, times: Array) -> None:
    for row in range(len(spans)):
        times[0, row], times[1, row] = _read(
            text, signed(spans[row, 0]), signed(spans[row, 1]), words
        )
