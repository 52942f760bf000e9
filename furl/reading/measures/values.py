"""Read a column of amounts, whose decimal mark is settled once for the whole column."""

import numpy as np

from furl.edges.cells import Cells
from furl.reading.measures.locales import decimal_mark_of
from furl.reading.measures.numbers import COMMA, EITHER_POINT, POINT, NumberReader
from furl.runtime.jit import Array


class AmountParser:
    """Parses the amounts of one column, and learns its decimal mark from the first that show it.

    Until ``decimal_mark`` is known, ``ambiguous_cell`` is any cell such as ``1,234``, which reads
    both ways.
    """

    def __init__(self, locale: str = "", decimal_mark: str = "") -> None:
        self.decimal_mark = decimal_mark
        self.ambiguous_cell = ""
        self._locale = locale
        self._reader = NumberReader(locale)

    @property
    def likely_mark(self) -> str:
        """The decimal mark that cells have shown, or else the locale's, or else ""."""
        return self.decimal_mark or (decimal_mark_of(self._locale) if self._locale else "")

    @property
    def units(self) -> list[str]:
        """The currencies, or other units, of the cells so far."""
        return list(dict.fromkeys(plan.unit for plan in self._reader.plans if plan.unit))

    @property
    def has_sign_words(self) -> bool:
        """Whether any cell so far has DR or CR for its sign."""
        return any(plan.sign_word for plan in self._reader.plans)

    def read(self, cells: Cells) -> Array:
        """Parse cells as floats or NaN. Row 0 assumes a decimal point, and row 1 a comma.

        The rows are the same once the mark is known.
        """
        numbers = self._reader.read(cells)
        if not self.decimal_mark:
            self._learn_mark(numbers.marks, cells)
        if self.ambiguous_cell and not self.decimal_mark:
            return np.array([numbers.values(POINT), numbers.values(COMMA)])
        values = numbers.values(COMMA if self.decimal_mark == "," else POINT)
        return np.broadcast_to(values, (2, len(values)))

    def _learn_mark(self, marks: Array, cells: Cells) -> None:
        """Take the mark that most cells show, or else keep an example of one that is ambiguous."""
        points, commas = np.count_nonzero(marks == POINT), np.count_nonzero(marks == COMMA)
        if points or commas:
            self.decimal_mark = "." if points >= commas else ","
            self.ambiguous_cell = ""
        elif not self.ambiguous_cell:
            ambiguous = np.flatnonzero(marks >= EITHER_POINT)
            if len(ambiguous):
                self.ambiguous_cell = cells.strings(ambiguous[:1])[0]
