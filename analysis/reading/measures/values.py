"""Read a column of amounts, whose decimal mark is settled once for the whole column."""

from typing import NamedTuple

import numpy as np

from analysis.reading.measures.locales import decimal_mark_of
from analysis.reading.measures.numbers import COMMA, EITHER_POINT, POINT, NumberReader, Numbers
from furl.graph.cells import Cells
from furl.runtime.jit import Array
from furl.wording import quoted


class Amounts(NamedTuple):
    """Some cells as they are written, and any that are numbers by their type."""

    written: Numbers
    typed: Array | None

    def values(self, decimal_mark: str) -> Array:
        """Convert to floats, with NaN where there is no number."""
        values = self.written.values(COMMA if decimal_mark == "," else POINT)
        return values if self.typed is None else np.where(np.isnan(self.typed), values, self.typed)


class AmountParser:
    """Parses the amounts of one column, and learns its decimal mark from the first that show it."""

    def __init__(self, locale: str = "", decimal_mark: str = "") -> None:
        self.decimal_mark = decimal_mark
        self.presumed = ""  # the mark to go by meanwhile, in a watch that began with a guess
        self._ambiguous_cell = ""  # one such as 1,234, which reads both ways
        self._locale = locale
        self._reader = NumberReader(locale)

    @property
    def is_open(self) -> bool:
        """Whether some cell reads in two ways, and none has shown which is meant."""
        return bool(self._ambiguous_cell) and not (self.decimal_mark or self.presumed)

    @property
    def units(self) -> list[str]:
        """The currencies, or other units, of the cells so far."""
        return list(dict.fromkeys(plan.unit for plan in self._reader.plans if plan.unit))

    @property
    def has_sign_words(self) -> bool:
        """Whether any cell so far has DR or CR for its sign."""
        return any(plan.sign_word for plan in self._reader.plans)

    def look(self, cells: Cells, typed: Array | None = None) -> Amounts:
        """Parse cells, and take the mark that most of them show. Typed numbers show none."""
        if typed is not None:
            cells = Cells(cells.text, np.where(np.isnan(typed)[:, None], cells.spans, 0))
        numbers = self._reader.read(cells)
        if not self.decimal_mark:
            points, commas = (np.count_nonzero(numbers.marks == mark) for mark in (POINT, COMMA))
            if points or commas:
                self.decimal_mark = "." if points >= commas else ","
            elif not self._ambiguous_cell:
                ambiguous = np.flatnonzero(numbers.marks >= EITHER_POINT)[:1]
                self._ambiguous_cell = "".join(cells.strings(ambiguous))
        return Amounts(numbers, typed)

    def settle(self, marks_elsewhere: set[str]) -> None:
        """Take an open mark from the source's other inputs if they agree, or else the locale."""
        if self.is_open and len(marks_elsewhere) == 1:
            (self.decimal_mark,) = marks_elsewhere
        elif self.is_open and self._locale:
            self.decimal_mark = decimal_mark_of(self._locale)

    def question(self) -> str:
        """Ask for the mark, if that is open; or else give ""."""
        if not self.is_open:
            return ""
        example = Amounts(NumberReader(self._locale).read(Cells.of([self._ambiguous_cell])), None)
        by_point, by_comma = (example.values(mark)[0] for mark in ".,")
        return (
            f"no amount shows the decimal mark. If {quoted(self._ambiguous_cell)} is {by_point:g},"
            f" give --decimal point; if it is {by_comma:g}, --decimal comma."
        )
