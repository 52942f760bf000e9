"""Read dates and times as people and programs write them, without being told the format.

A cell is cut into numbers and words. Numbers joined by colons are the time of day, a signed number
after it is the UTC offset, and the others are the date. Libraries that guess a format take a
microsecond or more a cell, which is several times the cost of all the rest of a scan.
"""

import numpy as np

from furl.edges.rows import DAY, NO_TIME, SECOND
from furl.runtime.jit import Array, inline, kernel, signed

# The kinds of word. A meridiem is am or pm, and a filler is a word to pass over.
_MONTH, _ZONE, _MERIDIEM, _FILLER = range(4)
_MONTHS = "january february march april may june july august september october november december"
_DAYS = "monday tuesday wednesday thursday friday saturday sunday"
_ZONES = {"z": 0, "ut": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "jst": 9}
_ZONES |= {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_KEY_LETTERS = 7  # a word is looked up by as many letters as fit a positive int64
_MAX_OFFSET_MINUTES = 16 * 60  # beyond any time zone
_FIRST_TWO_DIGIT_YEAR = 69  # as in POSIX: 69 is 1969, and 68 is 2068
_EPOCH_DAY = 719_469  # 1970-01-01, in the count of days that ``_midnight`` makes


def _vocabulary() -> Array:
    """Build the sorted table of known words. A row has a word's key, its kind and its meaning.

    The meaning is a month's number, a zone's offset in minutes, or the hours that am or pm adds.
    """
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
_LOWER_CASE_BIT = 0x20


def read_calendar(text: Array, spans: Array) -> Array:
    """Parse cells as microseconds since 1970, or ``NO_TIME``.

    Row 0 assumes that the day comes first, and row 1 the month. They are the same where the order
    is in no doubt. A time of day with no date is on 1970-01-01.
    """
    times = np.empty((2, len(spans)), np.int64)
    _read_all(text, spans, _WORDS, times)
    return times


@inline
def _is_digit(byte: int) -> bool:
    return bool(np.uint8(byte - _ZERO) < 10)


@inline
def _is_letter(byte: int) -> bool:
    return bool(np.uint8((byte | _LOWER_CASE_BIT) - _LOWER_A) < 26)


@inline
def _number(text: Array, at: int, stop: int) -> tuple[int, int, int]:
    """Parse the digits from ``at`` on. Returns their value, their count, and where they end."""
    start = at
    value = 0
    while at < stop and _is_digit(text[at]):
        value = 10 * value + (signed(text[at]) - _ZERO)
        at += 1
    return value, at - start, at


@inline
def _word(text: Array, at: int, stop: int, words: Array) -> tuple[int, int, int]:
    """Look up the word from ``at`` on. Returns its kind or -1, its meaning, and where it ends."""
    key = letters = 0
    while at < stop and (_is_letter(text[at]) or (text[at] == _DOT and letters == 1)):
        if text[at] != _DOT and letters < _KEY_LETTERS:  # the dot is that of "p.m."
            key = key << 8 | signed(text[at] | _LOWER_CASE_BIT)
            letters += 1
        at += 1
    low, high = 0, len(words) - 1
    while low < high:
        middle = (low + high) >> 1
        if words[middle, 0] < key:
            low = middle + 1
        else:
            high = middle
    return words[low, 1] if words[low, 0] == key else -1, words[low, 2], at


@inline
def _midnight(year: int, month: int, day: int) -> int:
    """Convert a Gregorian date to microseconds since 1970, or ``NO_TIME`` if it is invalid."""
    if month == 2:
        is_leap = year % 4 == 0 and (year % 100 != 0 or year % 400 == 0)
        month_days = 29 if is_leap else 28
    else:  # odd months are long up to July, and even ones after it
        month_days = 30 + (month if month <= 7 else month + 1) % 2
    if not (1 <= month <= 12 and 1 <= day <= month_days and 1 <= year <= 9999):
        return NO_TIME
    # Years are counted from March, which puts the leap day last.
    years = year - 1 if month < 3 else year
    months = (month + 9) % 12
    days = 365 * years + years // 4 - years // 100 + years // 400 + (306 * months + 5) // 10
    return (days + day - _EPOCH_DAY) * DAY


@inline
def _full_year(year: int, digits: int) -> int:
    """Add the century to a two-digit year. Any length but two or four gives the invalid year 0."""
    if digits == 2:
        return year + (2000 if year < _FIRST_TWO_DIGIT_YEAR else 1900)
    return year if digits == 4 else 0


@inline
def _time_of_day(text: Array, at: int, stop: int, value: int, digits: int) -> tuple[int, int, int]:
    """Parse a time of day whose first number, ``value``, has ``digits`` digits and ends at ``at``.

    Returns the hour or -1 if the time is invalid, the microseconds past it, and where it ends.
    """
    minute = second = micros = 0
    if digits > 2:  # with no colons, as in 1430 or 143000
        if digits == 4:
            value *= 100
        hour, minute, second = value // 10_000, value // 100 % 100, value % 100
    else:
        hour = value
        if at + 1 < stop and text[at] in (_COLON, _DOT):
            minute, digits, at = _number(text, at + 1, stop)
            if at + 1 < stop and text[at] in (_COLON, _DOT) and digits == 2:
                second, digits, at = _number(text, at + 1, stop)
            if digits != 2:
                return -1, 0, at
    if at + 1 < stop and text[at] in (_DOT, _COMMA) and _is_digit(text[at + 1]):
        micros, digits, _ = _number(text, at + 1, min(at + 7, stop))
        micros *= 10 ** (6 - digits)
        at = _number(text, at + 1, stop)[2]
    if minute > 59 or second > 60 or hour > 24:
        return -1, 0, at
    return hour, (60 * minute + second) * SECOND + micros, at


@inline
def _offset_minutes(text: Array, at: int, stop: int) -> tuple[int, int]:
    """Parse a UTC offset after its sign: 5, 0530 or 05:30. Returns its minutes and its end."""
    value, digits, at = _number(text, at, stop)
    minutes = value // 100 * 60 + value % 100 if digits > 2 else 60 * value
    if at < stop and text[at] == _COLON:
        more, _, at = _number(text, at + 1, stop)
        minutes += more
    return minutes, at


@inline
def _read_cell(text: Array, at: int, stop: int, words: Array) -> tuple[int, int]:
    """Parse one cell. Returns its time if the day comes first, and if the month does."""
    date_numbers = 0  # how many of the next three have been read
    first = second = third = 0
    first_digits = last_digits = 0
    named_month = 0
    hour = meridiem = -1
    micros_past_hour = offset = 0
    has_numeric_offset = False
    while at < stop:
        byte = text[at]
        if _is_digit(byte):
            value, digits, at = _number(text, at, stop)
            date_is_complete = date_numbers == (2 if named_month else 3)
            if date_numbers == 0 and digits in (8, 12, 14):  # as in 20240301 or 20240301100000
                at -= digits - 8
                value //= 10 ** (digits - 8)
                first, second, third = value // 10_000, value // 100 % 100, value % 100
                date_numbers = 3
                first_digits = 4
            elif hour < 0 and (
                date_is_complete or (at < stop and text[at] == _COLON and digits < 3)
            ):
                hour, micros_past_hour, at = _time_of_day(text, at, stop, value, digits)
                if hour < 0:
                    return NO_TIME, NO_TIME
            elif date_numbers == 3 or digits > 4:
                return NO_TIME, NO_TIME
            else:
                if date_numbers == 0:
                    first = value
                    first_digits = digits
                elif date_numbers == 1:
                    second = value
                else:
                    third = value
                date_numbers += 1
                last_digits = digits
        elif _is_letter(byte):
            kind, meaning, at = _word(text, at, stop, words)
            if kind < 0 and not has_numeric_offset:
                return NO_TIME, NO_TIME
            if kind == _MONTH:
                named_month = meaning
            elif kind == _MERIDIEM:
                meridiem = meaning
            elif kind == _ZONE and not has_numeric_offset:
                offset = meaning
        elif (
            hour >= 0
            and byte in (_PLUS, _MINUS)
            and not has_numeric_offset
            and _is_digit(text[at + 1])
        ):
            minutes, at = _offset_minutes(text, at + 1, stop)
            if minutes > _MAX_OFFSET_MINUTES:
                return NO_TIME, NO_TIME
            offset = -minutes if byte == _MINUS else minutes
            has_numeric_offset = True
        elif has_numeric_offset and byte in (_PAREN, _BRACKET):  # the zone's name, said again
            break
        else:
            at += 1

    if meridiem >= 0:
        if not 0 <= hour <= 12:
            return NO_TIME, NO_TIME
        hour = hour % 12 + meridiem
    if date_numbers == named_month == 0 and hour >= 0:  # a time of day alone
        day_first = month_first = 0
    elif date_numbers != (2 if named_month else 3):
        return NO_TIME, NO_TIME
    elif first_digits == 4 and named_month:  # 2024 March 1
        day_first = month_first = _midnight(first, named_month, second)
    elif first_digits == 4:  # 2024-03-01
        day_first = month_first = _midnight(first, second, third)
    elif named_month:  # 1 March 2024, or March 1, 2024
        day_first = month_first = _midnight(_full_year(second, last_digits), named_month, first)
    else:  # 01/03/2024
        year = _full_year(third, last_digits)
        day_first, month_first = _midnight(year, second, first), _midnight(year, first, second)
    since_midnight = (3600 * max(hour, 0) - 60 * offset) * SECOND + micros_past_hour
    return (
        NO_TIME if day_first == NO_TIME else day_first + since_midnight,
        NO_TIME if month_first == NO_TIME else month_first + since_midnight,
    )


@kernel
def _read_all(text: Array, spans: Array, words: Array, times: Array) -> None:
    for row in range(len(spans)):
        times[0, row], times[1, row] = _read_cell(
            text, signed(spans[row, 0]), signed(spans[row, 1]), words
        )
