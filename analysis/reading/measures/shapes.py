"""Understand each way of writing a cell once, so that kernels need only pick out its digits.

A cell's *shape* is its text with every digit replaced by 0: ``Mar 00, 0000`` or ``$0,000.00``.
A column of millions of cells has a few hundred shapes at most. So a grammar in plain Python can
account for every character of each, and say in a *plan* at which bytes the parts of such a cell
lie. Libraries that parse cell by cell take several times as long as all the rest of a scan.
"""

import re
import unicodedata
from collections.abc import Callable, Hashable, Sequence
from typing import Any, Generic, Protocol, TypeVar

import numpy as np

from furl.graph.cells import Cells
from furl.graph.name_set import TextMemo
from furl.runtime.jit import Array, inline, kernel, signed

# Where some digits start and stop, in bytes from the start of their cell.
Place = tuple[int, int]
NOWHERE: Place = (0, 0)
NO_PLAN = 0  # the plan number of a cell that is not understood
_NEEDS_RESPELLING = -1
_MAX_SHAPE_CHARS = 100  # no time or amount is longer
_ZERO = ord("0")
_DIGITS_TO_ZERO = str.maketrans("123456789", "000000000")
_OTHER_DIGIT = re.compile(r"(?![0-9])\d")
# An address has 40 digits, and an amount at most 32 beside any zeros that pad it.
_HEXADECIMAL = re.compile(r"0x0*[0-9a-fA-F]{1,32}")
# Dashes that stand for a minus; a NUL, which joins cells; and marks of writing direction.
_PLAIN_MARKS = str.maketrans("−–‐’\0", "---' ", "\u200e\u200f\u061c\u202a\u202b\u202c")


class Plan(Hashable, Protocol):
    """What a grammar makes of a shape."""

    def row(self) -> Sequence[Any]:
        """Give the numbers that a kernel needs."""


PlanT = TypeVar("PlanT", bound=Plan)


def shape_of(cell: str) -> str:
    """Replace every digit by 0."""
    return _OTHER_DIGIT.sub("0", cell).translate(_DIGITS_TO_ZERO)


def plain(text: str) -> str:
    """Replace no-break spaces, full-width marks and typographic dashes by their plain forms."""
    return unicodedata.normalize("NFKC", text).translate(_PLAIN_MARKS)


class Shape:
    """A shape for a grammar to match. ``text`` is plain, and empty if it cannot be understood."""

    def __init__(self, shape: str) -> None:
        self.text = plain(shape).strip()
        self._digit_bytes = [at for at, byte in enumerate(shape.encode()) if byte == _ZERO]
        has_new_digits = len(re.findall(r"\d", self.text)) != len(self._digit_bytes)  # as in m²
        if has_new_digits or len(shape) > _MAX_SHAPE_CHARS:
            self.text = ""

    def place(self, start: int, stop: int) -> Place:
        """Find the bytes, from the first digit to the last, of a stretch of ``text``."""
        first, past = self.text.count("0", 0, max(start, 0)), self.text.count("0", 0, max(stop, 0))
        if first == past:
            return NOWHERE
        return self._digit_bytes[first], self._digit_bytes[past - 1] + 1


class Planner(Generic[PlanT]):
    """Gives each cell of a column its plan. ``plans`` has those met so far, after ``no_plan``."""

    def __init__(self, grammar: Callable[[str], PlanT | None], no_plan: PlanT) -> None:
        self.plans = [no_plan]
        self._grammar = grammar
        self._numbers: dict[PlanT, int] = {}
        self._memo = TextMemo(self._number_for)
        self._table = np.empty(0, np.int64)

    @property
    def table(self) -> Array:
        """The plans as a kernel takes them, a row each."""
        if len(self._table) < len(self.plans):
            self._table = np.array([plan.row() for plan in self.plans], np.int64)
        return self._table

    def plan(self, cells: Cells) -> tuple[Cells, Array]:
        """Give the cells, with any other digits respelt as 0 to 9, and each one's plan number."""
        numbers = self._numbers_of(cells)
        if len(numbers) and numbers.min() == _NEEDS_RESPELLING:
            cells = Cells.of([_respelt(cell) for cell in cells.strings()])
            numbers = self._numbers_of(cells).clip(NO_PLAN)
        return cells, numbers

    def _numbers_of(self, cells: Cells) -> Array:
        shapes = np.empty_like(cells.text)
        _zero_digits(cells.text, shapes)
        return self._memo.apply(Cells(shapes, cells.spans))

    def _number_for(self, shape: str) -> int:
        if _OTHER_DIGIT.search(shape) or _HEXADECIMAL.fullmatch(shape):
            return _NEEDS_RESPELLING
        plan = self._grammar(shape)
        if plan is None:
            return NO_PLAN
        if plan not in self._numbers:
            self._numbers[plan] = len(self.plans)
            self.plans.append(plan)
        return self._numbers[plan]


def _respelt(cell: str) -> str:
    if _HEXADECIMAL.fullmatch(cell):
        return str(int(cell, 16))
    return _OTHER_DIGIT.sub(lambda digit: str(int(digit[0])), cell)


@inline
def digit_at(text: Array, at: int) -> int:
    """Give the value of the digit at a byte. Any other byte gives 10 or more."""
    return signed(np.uint8(text[np.uint64(at)] - _ZERO))


@kernel
def _zero_digits(text: Array, shapes: Array) -> None:
    for at in range(len(text)):
        byte = text[at]
        shapes[at] = np.uint8(_ZERO) if np.uint8(byte - _ZERO) < 10 else byte
