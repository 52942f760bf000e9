"""Tell from the first rows which columns make up a record's value, and which others might."""

import re
import shlex
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from analysis.reading.measures.numbers import is_currency
from analysis.reading.measures.value_column import MIN_CONSTANT_ROWS
from analysis.reading.tables.headings import (
    VALUE_WORDS,
    is_attribute,
    is_heading,
    names_nodes,
    words_of,
)
from analysis.reading.tables.profiles import ColumnProfile
from analysis.reading.tables.suggestions import Suggestion, column_argument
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
_WAY_CELLS = (
    *_TWO_WAYS,
    *({"d", "c"}, {"db", "cr"}, {"dbit", "crdt"}, {"s", "h"}, {"af", "bij"}, {"t", "j"}),
    *({"cargo", "abono"}, {"debe", "haber"}, {"dare", "avere"}, {"incoming", "outgoing"}),
)
# Such a column may have some other cells, as for reversals, and unsigned amounts some corrections.
_MAX_SHARE_OF_ODD_ROWS = 0.1
# These values have no sign, whichever way a call or a packet went.
_UNSIGNED_WORDS = set("duration bytes cost price rating stars score weight".split())
# These are amounts, but seldom the record's own.
_SIDE_WORDS = {"fee", "fees", "balance", "saldo", "tax", "commission", "残高", "余额", "잔액"}
# Under a heading that says so, a column is the value if this share of its cells can be read.
_MIN_SHARE_UNDER_HEADING = 0.5
_MIN_ROWS_TO_SHOW_TURNS = 10  # in fewer, two columns may take turns by chance
# Whole numbers with fewer different values than these, if round and if not, are taken for codes.
_MIN_ROUND_AMOUNTS, _MIN_DISTINCT_AMOUNTS = 4, 12
# Amounts have a long tail, and so a mean well above their median. Ids and codes are spread evenly.
_MIN_MEAN_OVER_MEDIAN = 1.5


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
    varying = [column for column in numeric if not _is_constant(column)]
    # A column that starts as a constant may yet vary, so it is the last choice.
    if any(_seems_a_value(each) and not _is_aside(each) for each in varying):
        numeric = varying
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


def _seems_a_value(column: ColumnProfile) -> bool:
    return bool(words_of(column.heading) & set(VALUE_WORDS)) or _holds_amounts(column)


def _is_constant(column: ColumnProfile) -> bool:
    is_filled = len(column.filled) == len(column.cells) >= MIN_CONSTANT_ROWS
    return is_filled and column.distinct_count == 1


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
        hold_amounts = _seems_a_value(column) and _seems_a_value(other)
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
    is_sure = any(words_of(column.heading) & set(VALUE_WORDS) for column in value.amounts)
    whole_amounts = [] if is_sure else _whole_amounts(columns, or_lone=not value.amounts)
    for column in columns:
        words = words_of(column.heading)
        if column in value.all or not column.filled or _is_headed_otherwise(column):
            continue
        is_headed = bool(words & {*VALUE_WORDS, *_SIDE_WORDS}) and not names_nodes(column.heading)
        has_fractions = column.kind == "amount" and not column.holds_unix_times
        is_likely = is_headed or has_fractions or _may_be_unheaded_value(column)
        is_likely |= column in whole_amounts
        if not value.amounts and column.kind == "number" and not _is_id(column):
            is_likely |= has_currency or _is_headed_by_currency(column)
        seems_amounts = not value.amounts and column.looks_like_amounts
        if column.value_share >= _MIN_SHARE_UNDER_HEADING and is_likely:
            yield Suggestion(column, "--value", [column])
        elif seems_amounts or (is_headed and any(map(str.isdigit, "".join(column.filled)))):
            yield Suggestion(column, "--value", [column], "its cells rewritten as plain numbers")


def unused_direction(
    value: ValueColumns, columns: Sequence[ColumnProfile], headings: Sequence[str]
) -> Note | None:
    """Tell of a column that says which way each amount went, where the amounts have no sign."""
    if len(value.amounts) != 1 or words_of(value.amounts[0].heading) & _UNSIGNED_WORDS:
        return None
    column = next(filter(_says_the_way, columns), None)
    if column is None or (value.amounts[0].amounts < 0).mean() > _MAX_SHARE_OF_ODD_ROWS:
        return None
    ((way, _),) = Counter(map(_folded, column.filled)).most_common(1)
    spellings = sorted({cell for cell in column.filled if _folded(cell) == way})
    condition = shlex.quote(f"{column_argument(column, headings)} = {', '.join(spellings)}")
    return Note(
        "direction passed over",
        f"The amounts have no sign, and {column.name} ({quoted(spellings[0])}) gives them none, so"
        f" totals add both ways up. To keep one way, give --where {condition}.",
    )


def _says_the_way(column: ColumnProfile) -> bool:
    """Go by the two commonest cells, or by the heading, as a sorted file starts with one way."""
    if column.kind != "text":
        return False
    commonest = dict(Counter(map(_folded, column.filled)).most_common(2))
    if sum(commonest.values()) < (1 - _MAX_SHARE_OF_ODD_ROWS) * len(column.filled):
        return False
    words = words_of(column.heading)
    return set(commonest) in _WAY_CELLS or any(pair <= words for pair in _WAY_CELLS)


def _folded(cell: str) -> str:
    return cell.lower().rstrip(".")


def _whole_amounts(columns: Sequence[ColumnProfile], *, or_lone: bool) -> list[ColumnProfile]:
    """Find the whole numbers that are spread as amounts are, under headings that say nothing.

    Failing those, ``or_lone`` takes a column of numbers of several lengths, if it is the only one.
    """
    candidates = list(filter(_may_be_whole_amounts, columns))
    if long_tailed := list(filter(_has_long_tail, candidates)):
        return long_tailed
    varied = [
        column
        for column in candidates
        if len(set(map(len, column.filled))) > 1 and not names_nodes(column.heading)
    ]
    return varied if or_lone and len(varied) == 1 else []


def _may_be_whole_amounts(column: ColumnProfile) -> bool:
    heading = column.heading
    if not heading or is_attribute(heading) or is_heading(heading) or _is_headed_otherwise(column):
        return False
    if column.kind != "number" or column.is_rising or column.holds_unix_times:
        return False
    are_round = all(number % 5 == 0 for number in column.numbers)
    return column.distinct_count >= (_MIN_ROUND_AMOUNTS if are_round else _MIN_DISTINCT_AMOUNTS)


def _has_long_tail(column: ColumnProfile) -> bool:
    sizes = np.abs(column.numbers)
    return len(sizes) > 0 and bool(sizes.mean() >= _MIN_MEAN_OVER_MEDIAN * np.median(sizes))


def _is_id(column: ColumnProfile) -> bool:
    return column.is_rising or column.holds_unix_times or names_nodes(column.heading)


def _is_headed_by_currency(column: ColumnProfile) -> bool:
    return any(map(is_currency, re.findall(r"(?<![A-Z])[A-Z]{3}(?![A-Z])|\W", column.heading)))
