"""A column of text as kernels take it: one padded buffer, and where each cell starts and stops."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from furl.runtime.jit import Array

# Kernels read text eight bytes at a time, so every text buffer has this much to spare at its end.
PADDING = 16


class Cells(NamedTuple):
    """``spans`` has a row a cell."""

    text: Array
    spans: Array

    @classmethod
    def of(cls, cells: Sequence[str]) -> "Cells":
        """From Python's strings."""
        encoded = [cell.encode(errors="replace") for cell in cells]
        ends = np.cumsum([0, *map(len, encoded)], dtype=np.int64)
        text = np.frombuffer(b"".join(encoded) + bytes(PADDING), np.uint8).copy()
        return cls(text, np.column_stack([ends[:-1], ends[1:]]))

    @property
    def blank(self) -> Array:
        """Which cells are empty."""
        return self.spans[:, 0] == self.spans[:, 1]

    def strings(self, rows: Array | slice | list[int] = slice(None)) -> list[str]:
        """Some cells as Python's strings."""
        return [
            self.text[start:stop].tobytes().decode(errors="replace")
            for start, stop in self.spans[rows].tolist()
        ]
