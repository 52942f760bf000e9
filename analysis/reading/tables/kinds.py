"""Classify a cell's text: a number, an address, a date, a time of day, an amount, and so on.

Times and amounts are told by the grammars that read them.
"""

import re
from collections.abc import Sequence
from functools import lru_cache

from analysis.reading.measures.numbers import DOTNET_DATE, is_currency, plan_number
from analysis.reading.measures.shapes import shape_of
from analysis.reading.measures.time_grammar import plan_time
from furl.graph.blanks import BLANKS

_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?")
# In order: a cell is of the first kind that fits it.
_KINDS = {
    "number": r"[+-]?\d+(\.0*)?|\d(\.\d+)?[eE]\+\d+",
    "amount": _NUMBER.pattern,
    "address": (
        r"\d{1,3}(\.\d{1,3}){3}(:\d+)?|.*[^@\s]@[\w-]+\.\w.*|0x[0-9a-fA-F]{8,}|[0-9a-fA-F-]{32,}"
        r"|(?!\d\d?:\d\d:\d\d:\d{3}$)([0-9a-fA-F]{0,4}:){3,7}[0-9a-fA-F]{0,4}|\w+://.+"
    ),
    "flag": r"(?i:true|false)",
    "object": r"\{.*",
}
_KIND = re.compile(
    "|".join(f"(?P<{kind}>{pattern})" for kind, pattern in _KINDS.items()), re.DOTALL
)
_MAX_WHOLE_DIGITS = 18  # what always fits an int64
# The kinds that are quantities, and so are never a heading.
MEASURES = {"number", "amount", "date", "time_of_day"}


@lru_cache(4096)
def kind_of(cell: str, locale: str = "") -> str:
    """Classify a cell as one of ``_KINDS`` or ``MEASURES``, "blank" or "text".

    A "number" is a whole one.

    >>> [kind_of(cell) for cell in ("7.0", "1.234,50 €", "Fri, 1 Mar 2024", "192.0.2.1", "NULL")]
    ['number', 'amount', 'date', 'address', 'blank']
    """
    if not cell or cell in BLANKS:
        return "blank"
    if match := _KIND.fullmatch(cell):
        return str(match.lastgroup)
    if DOTNET_DATE.fullmatch(cell):
        return "date"
    shape = shape_of(cell)
    if time := plan_time(shape, locale):
        return "date" if time.has_date else "time_of_day"
    return "amount" if _is_amount(shape, locale) else "text"


def _is_amount(shape: str, locale: str) -> bool:
    """Tell an amount from a name that the parser could read as one, such as 12A or 555 123."""
    has_marks = re.search(r"0[.,٫]0", shape) is not None
    if not (has_marks or re.search(r"[^\w .-]| [^\W\d]|[^\W\d] ", shape)):
        return False
    plan = plan_number(shape, locale)
    if plan is None:
        return False
    return has_marks or bool(plan.sign_word) or plan.unit == "%" or is_currency(plan.unit, locale)


def is_number(cell: str) -> bool:
    """Tell whether a cell is a plain number, with any decimal point or comma."""
    return bool(_NUMBER.fullmatch(cell))


def is_whole_number(cell: str) -> bool:
    """Tell whether a cell is only digits, and few enough for an id or a size."""
    return cell.isdecimal() and len(cell) <= _MAX_WHOLE_DIGITS


def whole_numbers(cells: Sequence[str]) -> list[int] | None:
    """Parse cells that are all whole numbers, or else return None."""
    return [int(cell) for cell in cells] if all(map(is_whole_number, cells)) else None


def is_measure(cell: str) -> bool:
    """Tell whether a cell is a number, an amount, a date or a time of day."""
    return kind_of(cell) in MEASURES
