"""Classify a cell's text: a number, an address, a date, a time of day, an amount, and so on."""

import re
from collections.abc import Sequence
from functools import lru_cache

from furl.edges.blanks import BLANKS

_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?")
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\.?"
_CURRENCY = r"([$€£¥₹₽₩]|R\$|[A-Z]{3}(?=\s)|(?<=\s)[A-Z]{3})"
# In order: a cell is of the first kind that fits it.
_KINDS = {
    "number": r"[+-]?\d+(\.0*)?|\d(\.\d+)?[eE]\+\d+",
    "address": (
        r"\d{1,3}(\.\d{1,3}){3}(:\d+)?|.*[^@\s]@[\w-]+\.\w.*|0x[0-9a-fA-F]{8,}|[0-9a-fA-F-]{32,}"
        r"|([0-9a-fA-F]{0,4}:){3,7}[0-9a-fA-F]{0,4}|\w+://.+"
    ),
    "date": (
        r"(?i:\[?([a-z]{3,9},? )?(\d{4}[-/.]\d\d?[-/.]\d\d?|\d{8}(?=T\d)"
        r"|\d\d?[-/.] ?\d\d?[-/.] ?\d{4}"
        r"|\d\d?/\d\d?/\d\d|\d\d[-.]\d\d[-.]\d\d"
        rf"|\d\d?(st|nd|rd|th|\.)?[-/ ]?{_MONTH}[-/ ,]*\d{{2,4}}|{_MONTH} +\d\d?(st|nd|rd"
        r"|th)?,? \d[\d:]+"
        r")([ T:,].*)?)"
    ),
    "time_of_day": r"\d\d?:\d\d(:[\d.,]+)?( ?[AaPp][Mm]|Z| ?[+-]\d\d:?\d\d)?",
    "amount": (
        rf"{_NUMBER.pattern}|[(+−-]?{_CURRENCY}\s?[+−-]?\d[\d.,'\s]*\)?"
        rf"|[+−-]?\d[\d.,'\s]*({_CURRENCY}|%)|[(+−-]?\d{{1,3}}([.,'\s]\d{{3}})*[.,]\d+[)-]?"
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
def kind_of(cell: str) -> str:
    """Classify a cell as one of ``_KINDS``, "blank" or "text". A "number" is a whole one.

    >>> [kind_of(cell) for cell in ("7.0", "1.234,50 €", "Fri, 1 Mar 2024", "192.0.2.1", "NULL")]
    ['number', 'amount', 'date', 'address', 'blank']
    """
    if not cell or cell in BLANKS:
        return "blank"
    match = _KIND.fullmatch(cell)
    return str(match.lastgroup) if match else "text"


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
