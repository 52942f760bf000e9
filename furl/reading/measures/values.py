"""Read a column of amounts, whose decimal mark is settled once for the whole column."""

import unicodedata
from dataclasses import dataclass

import numpy as np

from furl.edges.cells import Cells
from furl.reading.measures.number_kernel import (
    COMMA,
    EITHER_POINT,
    NO_NUMBER,
    POINT,
    Numbers,
    read_numbers,
)
from furl.runtime.jit import Array


@dataclass
class AmountParser:
    """Parses the amounts of one column, and learns its decimal mark from the first that show it.

    Until ``decimal_mark`` is known, ``ambiguous_cell`` is any cell such as ``1,234``, which reads
    both ways, and a point is assumed.
    """

    decimal_mark: str = ""
    ambiguous_cell: str = ""

    def read(self, cells: Cells) -> Array:
        """Parse cells as floats or NaN. Row 0 assumes a decimal point, and row 1 a comma.

        The rows are the same once the mark is known.
        """
        numbers = _read_any_width(cells)
        if not self.decimal_mark:
            self._learn_mark(numbers.marks, cells)
        if self.ambiguous_cell and not self.decimal_mark:
            return np.array([numbers.values(POINT), numbers.values(COMMA)])
        values = numbers.values(COMMA if self.decimal_mark == "," else POINT)
        return np.broadcast_to(values, (2, len(values)))

    def _learn_mark(self, marks: Array, cells: Cells) -> None:
        """Take the mark that most cells show, or else keep an example of one that is ambiguous."""
        decisive = marks[(marks == POINT) | (marks == COMMA)]
        if len(decisive):
            self.decimal_mark = "." if np.median(decisive) == POINT else ","
            self.ambiguous_cell = ""
        elif not self.ambiguous_cell:
            ambiguous = np.flatnonzero(marks >= EITHER_POINT)
            if len(ambiguous):
                self.ambiguous_cell = cells.strings(ambiguous[:1])[0]


def _read_any_width(cells: Cells) -> Numbers:
    """Parse numbers, and retry those that fail in NFKC form, which mends full-width digits."""
    numbers = read_numbers(*cells)
    failed = np.flatnonzero((numbers.marks == NO_NUMBER) & ~cells.blank)
    if len(failed):
        normalized = [unicodedata.normalize("NFKC", cell) for cell in cells.strings(failed)]
        for array, retried in zip(numbers, read_numbers(*Cells.of(normalized)), strict=True):
            array[failed] = retried
    return numbers
