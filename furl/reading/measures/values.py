"""Read a column of amounts, whose decimal mark is settled once for the whole column."""

import unicodedata
from dataclasses import dataclass

import numpy as np

from furl.edges.cells import Cells
from furl.reading.measures.number_kernel import COMMA, EITHER_POINT, NO_NUMBER, POINT, read_numbers
from furl.runtime.jit import Array


@dataclass
class Scale:
    """``mark`` is the decimal mark, from the first cell that shows it.

    ``doubtful`` is a cell such as ``1,234``, for as long as none has. A point is assumed meanwhile.
    """

    mark: str = ""
    doubtful: str = ""

    def read(self, cells: Cells) -> Array:
        """Floats or NaN: a row if the point is the decimal mark, and one if the comma is."""
        numbers = read_numbers(*cells)
        if len(unread := np.flatnonzero((numbers.marks == NO_NUMBER) & ~cells.blank)):
            plain = [unicodedata.normalize("NFKC", cell) for cell in cells.strings(unread)]
            for part, again in zip(numbers, read_numbers(*Cells.of(plain)), strict=True):
                part[unread] = again  # such as in full-width digits
        if not self.mark:
            if len(telling := numbers.marks[(numbers.marks == POINT) | (numbers.marks == COMMA)]):
                self.mark, self.doubtful = "." if np.median(telling) == POINT else ",", ""
            elif len(either := np.flatnonzero(numbers.marks >= EITHER_POINT)):
                self.doubtful = self.doubtful or cells.strings(either[:1])[0]
        if self.doubtful and not self.mark:
            return np.array([numbers.values(POINT), numbers.values(COMMA)])
        values = numbers.values(COMMA if self.mark == "," else POINT)
        return np.broadcast_to(values, (2, len(values)))
