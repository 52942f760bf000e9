"""Read numbers as any locale writes them: ``1,234.50``, ``1.234,50``, ``(12.00)``, ``−5 €``.

As with times, every character of a cell's shape is accounted for, or the cell is no number.
"""

import re
import unicodedata
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from analysis.reading.measures.locales import currencies, multipliers
from analysis.reading.measures.shapes import NO_PLAN, NOWHERE, Place, Planner, Shape, digit_at
from furl.graph.cells import Cells
from furl.runtime.jit import Array, kernel, signed

# What a cell shows of its column's decimal mark. ``1,234`` and ``1.234`` could go either way.
NO_NUMBER, NO_MARK, POINT, COMMA, EITHER_POINT, EITHER_COMMA = range(6)
_ARABIC_MARKS = str.maketrans("٫٬", ".'")
# A mark before the first digit is the number's in ".5" and "$.5", but not in "Fr.5".
_PARTS = re.compile(
    r"(?P<before>[^0]*?)(?P<number>(?:(?<![^\W\d])[.,])?0(?:[0.,' ]*0)?)(?P<no_cents>[.,]--?|\.)?"
    r"(?:/[-=])?"  # which closes an amount in India and East Africa
    r"(?:[eE](?P<exponent>[+-]?0{1,3}))?(?P<after>[^0]*)"
)
# Groups are of three digits or, in India, of two before the last.
_NUMBER = re.compile(
    r"(?P<whole>0*|0{1,3}(?P<group>[.,' ])(?:00(?P=group))*000(?:(?P=group)000)*)"
    r"(?:(?P<mark>[.,])(?P<decimals>0+))?"
)
_AFFIX = re.compile(r" *(?:[()+-]|[^ ()+-]+)")
_BOOKKEEPING_SIGNS = {"DR": "-", "DB": "-", "CR": "+"}
_SHORT_SIGNS = {"D": "DR", "C": "CR"}  # only after cents, since 20 C is a temperature
# The milliseconds in this form of .NET's are in UTC, whatever offset follows them.
DOTNET_DATE = re.compile(r"/Date\((\d+)(?:[+-]\d{4})?\)/")
_MAX_UNIT_LETTERS, _MAX_TICKER_LETTERS = 3, 6
_MAX_DIGITS = 18  # what always fits an int64
_MAX_POWER = 290  # so that 18 digits times this power of ten still fit a float
_TENS = np.array([float(10**power) for power in range(_MAX_POWER + 1)])


class NumberPlan(NamedTuple):
    """Where a number's digits are, in cells of one shape, and what stands around them."""

    digits: Place = NOWHERE
    exponent: Place = NOWHERE
    exponent_sign: int = 1
    decimals: int = 0
    sign: int = 1
    mark: int = NO_NUMBER
    unit: str = ""  # a currency, or any other
    sign_word: str = ""  # DR or CR

    def row(self) -> list[int]:
        """Lay the plan out in the order that the kernel takes it."""
        return [
            *self.digits,
            *self.exponent,
            self.exponent_sign,
            self.decimals,
            self.sign,
            self.mark,
        ]


@lru_cache(4096)
def plan_number(shape: str, locale: str = "") -> NumberPlan | None:
    """Understand the shape of a number, or give None.

    >>> plan = plan_number("0.000,00 € DR")
    >>> plan.decimals, plan.sign, plan.unit, plan_number("0.0 million")
    (2, -1, '€', None)
    """
    parsed = Shape(shape)
    if parsed.text.count("-") == 1 and is_currency(unit := parsed.text.strip("- "), locale):
        return NumberPlan(mark=NO_MARK, unit=unit)  # a spreadsheet's accounting format for 0
    parts = _PARTS.fullmatch(parsed.text.translate(_ARABIC_MARKS))
    number = parts and _NUMBER.fullmatch(parts["number"])
    if not (parts and number) or (number["group"] and number["group"] == number["mark"]):
        return None
    plan = _with_marks(number, is_whole=bool(parts["no_cents"]))
    if plan is None:
        return None
    if exponent := parts["exponent"]:
        plan = plan._replace(
            exponent=parsed.place(*parts.span("exponent")),
            exponent_sign=-1 if exponent.startswith("-") else 1,
            mark=NO_MARK,
        )
    plan = plan._replace(digits=parsed.place(*parts.span("number")))
    return _with_affixes(plan, parts["before"], parts["after"], locale)


def _with_marks(number: re.Match[str], *, is_whole: bool) -> NumberPlan | None:
    """Count the decimals, and say what the cell shows of the decimal mark."""
    whole, group, mark = number["whole"], number["group"], number["mark"]
    if is_whole:  # as in 1.200,-
        return None if mark and len(number["decimals"]) != 3 else NumberPlan(mark=NO_MARK)
    if not mark:
        return NumberPlan(mark={",": POINT, ".": COMMA}.get(group, NO_MARK))
    decimals = len(number["decimals"])
    if decimals == 3 and 1 <= len(whole) <= 3:
        return NumberPlan(decimals=decimals, mark=EITHER_POINT if mark == "." else EITHER_COMMA)
    return NumberPlan(decimals=decimals, mark=POINT if mark == "." else COMMA)


def _with_affixes(plan: NumberPlan, before: str, after: str, locale: str) -> NumberPlan | None:
    """Account for what stands around a number: at most one sign and one unit."""
    leading, trailing = (
        [each.strip() for each in _AFFIX.findall(side)] for side in (before, after)
    )
    signs, units = [], []
    if "(" in leading and ")" in trailing:
        leading.remove("(")
        trailing.remove(")")
        signs.append("-")
    for index, affix in enumerate([*leading, *trailing]):
        word = affix.rstrip(".")
        is_leading = index < len(leading)
        if plan.decimals == 2 and not is_leading:
            word = _SHORT_SIGNS.get(word, word)
        if affix in ("+", "-"):
            signs.append(affix)
        elif word.upper() in _BOOKKEEPING_SIGNS and word != "dB":
            signs.append(_BOOKKEEPING_SIGNS[word.upper()])
            plan = plan._replace(sign_word=word.upper())
        elif is_currency(word, locale) or _is_unit(word, locale, is_leading and before[-1] != " "):
            units.append(word)
        else:
            return None
    # "$5 USD" names its currency twice, and its code says more.
    if len(units) == 2 and all(is_currency(unit, locale) for unit in units):
        units = [unit for unit in units if unit.isalpha()]
        if not units:
            return None
    if len(signs) > 1 or len(units) > 1:
        return None
    return plan._replace(sign=-1 if signs == ["-"] else 1, unit="".join(units))


def is_currency(word: str, locale: str = "") -> bool:
    """Tell whether a word is a currency's sign, as in ``R$``, its code or the locale's symbol."""
    signs = [char for char in word if unicodedata.category(char) == "Sc"]
    if len(signs) == 1:
        return re.fullmatch("[A-Za-z]{0,3}", word.replace(signs[0], "")) is not None
    return word[:1].isalpha() and word in currencies(locale)


def _is_unit(word: str, locale: str, is_joined_before: bool) -> bool:
    """Tell whether a word can be a unit. One that multiplies cannot, nor the start of an id."""
    if word == "%":
        return True
    most = _MAX_TICKER_LETTERS if word[1:].isupper() else _MAX_UNIT_LETTERS
    letters = word.replace(".", "")  # as in ر.س
    if not letters.isalpha() or len(letters) > most or (is_joined_before and word.isupper()):
        return False
    return not any(
        word.lower() == each or (not each.isascii() and word.startswith(each))
        for each in multipliers(locale)
    )


class Numbers(NamedTuple):
    """Parsed cells. Each is ``digits`` × 10^``power``, if an ambiguous mark is the decimal one.

    ``marks`` has what each shows of the decimal mark: ``NO_NUMBER``, ``NO_MARK``, and so on.
    """

    digits: Array
    power: Array
    marks: Array

    def values(self, decimal_mark: int = POINT) -> Array:
        """Convert to floats, given the column's decimal mark. NaN where there is no number."""
        values = np.empty(len(self.digits))
        _to_floats(self, EITHER_COMMA if decimal_mark == POINT else EITHER_POINT, _TENS, values)
        return values


class NumberReader:
    """Reads the cells of one column. With no ``units``, a cell that has one is no number."""

    def __init__(self, locale: str = "", *, units: bool = True) -> None:
        grammar = partial(plan_number, locale=locale) if units else _plan_plain_number
        self._planner = Planner(grammar, NumberPlan())

    @property
    def plans(self) -> list[NumberPlan]:
        """The plans of the cells so far."""
        return self._planner.plans[NO_PLAN + 1 :]

    def read(self, cells: Cells) -> Numbers:
        """Read some cells. Digits past the eighteenth are dropped."""
        cells, plans = self._planner.plan(cells)
        numbers = Numbers(
            digits=np.empty(len(plans), np.int64),
            power=np.empty(len(plans), np.int64),
            marks=np.empty(len(plans), np.uint8),
        )
        _read_all(*cells, plans, self._planner.table, numbers)
        return numbers


def _plan_plain_number(shape: str) -> NumberPlan | None:
    if wrapped := DOTNET_DATE.fullmatch(shape):
        return NumberPlan(digits=wrapped.span(1), mark=NO_MARK)
    return plan_number(shape) if re.fullmatch(r"[+-]?[0.,' \xa0]+([eE][+-]?0+)?", shape) else None


@kernel
def _read_all(text: Array, spans: Array, plans: Array, table: Array, numbers: Numbers) -> None:
    for row in range(len(spans)):
        start = signed(spans[row, 0])
        first, past, exponent_first, exponent_past, exponent_sign, decimals, sign, mark = table[
            plans[row]
        ]
        value = exponent = dropped_digits = 0
        for at in range(start + first, start + past):
            digit = digit_at(text, at)
            if digit < 10 and value < 10 ** (_MAX_DIGITS - 1):
                value = 10 * value + digit
            elif digit < 10:
                dropped_digits += 1
        for at in range(start + exponent_first, start + exponent_past):
            exponent = 10 * exponent + digit_at(text, at)
        if mark >= EITHER_POINT and digit_at(text, start + first) == 0:  # 0.125 has no thousands
            mark = POINT if mark == EITHER_POINT else COMMA
        power = dropped_digits - decimals + exponent_sign * exponent
        numbers.digits[row] = sign * value
        numbers.power[row] = max(power, -_MAX_POWER)
        numbers.marks[row] = mark if power <= _MAX_POWER - 3 else NO_NUMBER


@kernel
def _to_floats(numbers: Numbers, thousands: int, tens: Array, values: Array) -> None:
    for row in range(len(values)):
        # Where the ambiguous mark separates thousands, three digits are no decimals after all.
        power = numbers.power[row] + (3 if numbers.marks[row] == thousands else 0)
        digits = numbers.digits[row]
        # Dividing by an exact power gives the float that Python would.
        value = digits / tens[-power] if power < 0 else digits * tens[power]
        values[row] = np.nan if numbers.marks[row] == NO_NUMBER else value
