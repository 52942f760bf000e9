"""Read a column of amounts, whose decimal mark is settled once for the whole column."""

from dataclasses import dataclass

import numpy as np

from furl.edges.cells import Cells
from furl.reading.measures.number_kernel import COMMA, EITHER_POINT, POINT, read_numbers
from furl.runtime.jit import Array


@dataclass
class Scale:
    """``mark`` is the decimal mark, from the first cell that shows it.

    ``doubtful`` is a cell such as ``1,234``, for as long as none has. A point is assumed meanwhile.
    """

    mark: str = ""
    doubtful: str = ""

    def read(self, cells: Cells) -> Array:
        """Floats, NaN where there is no number."""
        numbers = read_numbers(*cells)
        if not self.mark:
            if len(telling := numbers.marks[(numbers.marks == POINT) | (numbers.marks == COMMA)]):
                self.mark, self.doubtful = "." if np.median(telling) == POINT else ",", ""
            elif len(either := np.flatnonzero(numbers.marks >= EITHER_POINT)):
                self.doubtful = self.doubtful or cells.strings(either[:1])[0]
        return numbers.values(COMMA if self.mark == "," else POINT)
