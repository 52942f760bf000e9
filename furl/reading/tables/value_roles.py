"""Tell from the first rows which columns make up a record's value, and which others might."""

import re
import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from furl.reading.measures.numbers import is_currency
from furl.reading.tables.headings import VALUE_WORDS, is_attribute, names_nodes, words_of
from furl.reading.tables.profiles import ColumnProfile
from furl.reading.tables.suggestions import Suggestion, column_argument
from furl.wording import Note, quoted

# Beside one of these, a word for a value means something else: "rating id", "price unit".
_NOT_VALUE_WORDS = set("birth dob zone elapsed id type unit code currency date".split())
_PLACE_WORDS = {"lat", "lon", "lng", "long", "latitude", "longitude"}
_CURRENCY_WORDS = set(
    "currency ccy curr cur währung waehrung devise moneda moeda valuta waluta валюта 币种 通貨"
    " asset coin token denomination".split()
)
# A statement has a column for each way that money goes. These head such a pair.
_TWO_WAYS = (
    *({"debit", "credit"}, {"débit", "crédit"}, {"dr", "cr"}, {"soll", "haben"}, {"in", "out"}),
    *({"withdrawal", "deposit"}, {"withdrawals", "deposits"}, {"inflow", "outflow"}),
)
# Other statements have one column of amounts, and say the way in another, perhaps in a code.
_WAY_CODES = ({"d", "c"}, {"db", "cr"}, {"dbit", "crdt"}, {"s", "h"}, {"af", "bij"})
# These are amounts, but seldom the record's own.
_SIDE_WORDS = {"fee", "fees", "balance", "saldo", "tax", "commission", "残高", "余额", "잔액"}
# Under a heading that says so, a column is the value if this share of its cells can be read.
_MIN_SHARE_UNDER_HEADING = 0.5
_MIN_ROWS_TO_SHOW_TURNS = 10  # in fewer, two columns may take turns by chance
# Whole numbers with fewer different values than this are taken for codes, and not for amounts.
_MIN_DISTINCT_AMOUNTS = 8


@dataclass(frozen=True)
class ValueColumns:
    """The columns that are added up to a record's value, and any of its currency."""

    amounts: tuple[ColumnProfile, ...] = ()
    currency: ColumnProfile | None = None

    @property
    def all(self) -> list[ColumnProfile]:
        """Every one of them."""
        return [column for column in (*self.amounts, self.currency) if column]


def detected_value(columns: Sequence[ColumnProfile], *, has_time: bool) -> ValueColumns:
    """Find the column that is headed as a value, or else the only one with amounts.

    With no header, a third column of numbers is one too if there is a time: edge lists and ratings
    are written as source, target, value, time.

    If it holds only the money that goes one way, the column for the other way is added.
    """
    numeric = [column for column in columns if _could_be_value(column)]
    best = _headed_as_value(numeric)
    if best is None:
        amounts = [column for column in numeric if _holds_amounts(column)]
        amounts = [each for each in amounts if not _is_aside(each)] or amounts
        halves = (column for column in numeric if _other_half(column, columns))
        best = amounts[0] if len(amounts) == 1 else next(halves, None)
    if best is None and has_time and len(columns) == 1:
        best = next(filter(_may_be_unheaded_value, numeric), None)
    if best is None:
        return ValueColumns()
    other = _other_half(best, columns)
    return named_value([best, other] if other else [best], columns)


def named_value(named: list[ColumnProfile], columns: Sequence[ColumnProfile]) -> ValueColumns:
    """Add the column of their currencies to some amounts: the likest in heading, or the nearest."""
    first = named[0]

    def distance(column: ColumnProfile) -> tuple[int, float]:
        shared = words_of(column.heading) & words_of(first.heading)
        return -len(shared), abs(column.position - first.position - 0.25)

    currencies = (each for each in columns if each not in named and _holds_currencies(each))
    return ValueColumns(tuple(named), min(currencies, key=distance, default=None))


def _could_be_value(column: ColumnProfile) -> bool:
    words = words_of(column.heading)
    if _is_headed_otherwise(column):
        return False
    if words & set(VALUE_WORDS):
        return column.value_share >= _MIN_SHARE_UNDER_HEADING
    return column.kind in ("number", "amount")


def _holds_amounts(column: ColumnProfile) -> bool:
    is_time = column.holds_unix_times or column.counts_in_sixties
    return column.kind == "amount" and not is_time


def _is_headed_otherwise(column: ColumnProfile) -> bool:
    """Tell whether a heading rules out a value. Amounts outweigh it, as under "unit price"."""
    words = words_of(column.heading)
    if words & set(VALUE_WORDS) and _holds_amounts(column):
        return False
    return bool(words & (_NOT_VALUE_WORDS | _PLACE_WORDS))


def _is_aside(column: ColumnProfile) -> bool:
    return bool(words_of(column.heading) & _SIDE_WORDS)


def _may_be_unheaded_value(column: ColumnProfile) -> bool:
    is_third = not column.heading and column.position == 2 and column.distinct_count > 1
    return is_third and column.kind == "number" and not column.holds_unix_times


def _headed_as_value(columns: Sequence[ColumnProfile]) -> ColumnProfile | None:
    """Find the column with the likeliest word for a value, and the fewest other words."""
    for is_aside in (False, True):
        among = [each for each in columns if _is_aside(each) == is_aside]
        for word in VALUE_WORDS:
            if headed := [column for column in among if word in words_of(column.heading)]:
                return min(headed, key=lambda column: len(words_of(column.heading)))
    return None


def _other_half(column: ColumnProfile, columns: Sequence[ColumnProfile]) -> ColumnProfile | None:
    """Find the column that has an amount just where this one has none."""
    for other in columns:
        if other is column or (other.filled and not _could_be_value(other)):
            continue
        are_headed_so = words_of(column.heading) ^ words_of(other.heading) in _TWO_WAYS
        hold_amounts = all(
            _holds_amounts(each) or words_of(each.heading) & set(VALUE_WORDS)
            for each in (column, other)
        )
        if (are_headed_so and not (_has_amount(column) & _has_amount(other)).any()) or (
            hold_amounts and take_turns(column, other) and not _is_aside(other)
        ):
            return other
    return None


def take_turns(left: ColumnProfile, right: ColumnProfile) -> bool:
    """Tell whether each row has a number other than 0 in just one of two columns."""
    if len(left.cells) < _MIN_ROWS_TO_SHOW_TURNS:
        return False
    has_left, has_right = _has_amount(left), _has_amount(right)
    return bool((has_left != has_right).all() and min(has_left.sum(), has_right.sum()) > 1)


def _has_amount(column: ColumnProfile) -> np.ndarray:
    return np.nan_to_num(column.amounts) != 0


def _holds_currencies(column: ColumnProfile) -> bool:
    cells = set(column.filled)
    if not cells or column.kind not in ("text", "address", "number"):
        return False
    words = words_of(column.heading)
    if words & _CURRENCY_WORDS:
        return column.kind != "number" or bool(words & {"currency", "ccy"})
    are_codes = all((len(cell) == 3 and cell.isupper()) or len(cell) == 1 for cell in cells)
    return column.kind == "text" and are_codes and all(map(is_currency, cells))


def other_values(
    value: ValueColumns, columns: Sequence[ColumnProfile], *, is_named: bool
) -> Iterator[Suggestion]:
    """Say how to take each column that suggests an amount, and is not used."""
    if is_named:
        other = _other_half(value.amounts[0], columns) if len(value.amounts) == 1 else None
        if other and other.filled:
            yield Suggestion(other, "--value", [*value.amounts, other])
        return
    # Yen, won and cents are whole numbers, so it takes more than a cell to point to them.
    has_currency = any(map(_holds_currencies, columns))
    for column in columns:
        words = words_of(column.heading)
        if column in value.all or not column.filled or _is_headed_otherwise(column):
            continue
        is_headed = bool(words & {*VALUE_WORDS, *_SIDE_WORDS}) and not names_nodes(column.heading)
        has_fractions = column.kind == "amount" and not column.holds_unix_times
        is_likely = is_headed or has_fractions or _may_be_unheaded_value(column)
        if not value.amounts and column.kind == "number" and not _is_id(column):
            is_likely |= has_currency or _is_headed_by_currency(column) or _varies_in_size(column)
        seems_amounts = not value.amounts and column.looks_like_amounts
        if column.value_share >= _MIN_SHARE_UNDER_HEADING and is_likely:
            yield Suggestion(column, "--value", [column])
        elif seems_amounts or (is_headed and any(map(str.isdigit, "".join(column.filled)))):
            yield Suggestion(column, "--value", [column], "its cells rewritten as plain numbers")


def unused_direction(
    value: ValueColumns, columns: Sequence[ColumnProfile], headings: Sequence[str]
) -> Note | None:
    """Tell of a column that says which way each amount went, where the amounts have no sign."""
    if len(value.amounts) != 1 or (value.amounts[0].amounts < 0).any():
        return None
    for column in columns:
        if {cell.lower().rstrip(".") for cell in column.filled} in (*_TWO_WAYS, *_WAY_CODES):
            cell = column.filled[0]
            condition = shlex.quote(f"{column_argument(column, headings)} = {cell}")
            return Note(
                "direction passed over",
                f"The amounts have no sign, and {column.name} ({quoted(cell)}) gives them none, so"
                f" totals add both ways up. To keep one way, give --where {condition}.",
            )
    return None


def _varies_in_size(column: ColumnProfile) -> bool:
    """Tell whether whole numbers, under a heading that is not understood, spread as amounts do.

    Codes have few values, and account numbers have one length.
    """
    if not column.heading or is_attribute(column.heading):
        return False
    lengths = {len(cell.lstrip("+-")) for cell in column.filled}
    return column.distinct_count >= _MIN_DISTINCT_AMOUNTS and len(lengths) > 1


def _is_id(column: ColumnProfile) -> bool:
    return column.is_rising or column.holds_unix_times or names_nodes(column.heading)


def _is_headed_by_currency(column: ColumnProfile) -> bool:
    return any(map(is_currency, re.findall(r"(?<![A-Z])[A-Z]{3}(?![A-Z])|\W", column.heading)))
