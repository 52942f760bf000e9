"""What kind of thing a cell's text is."""

import re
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
    "clock": r"\d\d?:\d\d(:[\d.,]+)?( ?[AaPp][Mm]|Z| ?[+-]\d\d:?\d\d)?",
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
MEASURES = {"number", "amount", "date", "clock"}


@lru_cache(4096)
def kind_of(cell: str) -> str:
    """One of ``_KINDS``, "blank" or "text".

    >>> [kind_of(cell) for cell in ("7.0", "1.234,50 €", "Fri, 1 Mar 2024", "192.0.2.1", "NULL")]
    ['number', 'amount', 'date', 'address', 'blank']
    """
    if not cell or cell in BLANKS:
        return "blank"
    match = _KIND.fullmatch(cell)
    return str(match.lastgroup) if match else "text"


def is_number(cell: str) -> bool:
    """Whether a cell is a plain number, with a point or a comma."""
    return bool(_NUMBER.fullmatch(cell))


def is_measure(cell: str) -> bool:
    """Whether a cell is a number, an amount, a date or a time, none of which heads a column."""
    return kind_of(cell) in MEASURES
