"""A column of text as kernels take it: one padded buffer, and where each cell starts and stops."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from furl.runtime.arrays import text_buffers, text_sizes
from furl.runtime.jit import Array, kernel

# Kernels read text eight bytes at a time, so every text buffer has this much to spare at its end.
PADDING = 16
_SPACE = ord(" ")


class Cells(NamedTuple):
    """A column of text. Row i of ``spans`` is the start and stop of cell i in ``text``."""

    text: Array
    spans: Array

    @classmethod
    def of(cls, cells: Sequence[str]) -> "Cells":
        """Encode Python strings as cells."""
        encoded = [cell.encode(errors="replace") for cell in cells]
        ends = np.cumsum([0, *map(len, encoded)], dtype=np.int64)
        text = np.frombuffer(b"".join(encoded) + bytes(PADDING), np.uint8).copy()
        return cls(text, np.column_stack([ends[:-1], ends[1:]]))

    @classmethod
    def of_arrow(cls, cells: pa.StringArray) -> "Cells":
        """Copy an Arrow array of text, with none missing, as cells."""
        data, offsets = text_buffers(cells)
        spans = np.empty((len(cells), 2), np.int64)
        np.subtract(offsets[:-1], offsets[0], out=spans[:, 0])
        np.subtract(offsets[1:], offsets[0], out=spans[:, 1])
        text = data[offsets[0] : offsets[-1]]
        return cls(np.concatenate([text, np.zeros(PADDING, np.uint8)]), spans)

    @property
    def blank(self) -> Array:
        """Which cells are empty."""
        return self.spans[:, 0] == self.spans[:, 1]

    def strings(self, rows: Array | slice | list[int] = slice(None)) -> list[str]:
        """Decode some cells to Python strings."""
        return [
            self.text[start:stop].tobytes().decode(errors="replace")
            for start, stop in self.spans[rows].tolist()
        ]


@dataclass(frozen=True)
class PackedRows:
    """Rows of cells as they are stored. Row i is ``text[offsets[i] : offsets[i + 1]]``.

    Each cell is followed by a NUL byte. A NUL inside a cell becomes a space.
    """

    text: Array
    offsets: Array

    @classmethod
    def of_table(cls, texts: pa.Table, rows: int, headings: Sequence[str]) -> "PackedRows":
        """Pack the columns that have some headings, in that order. One that it lacks is blank."""
        unused: list[str | None] = list(texts.column_names)
        places: list[int | None] = []
        for heading in headings:
            places.append(place := unused.index(heading) if heading in unused else None)
            if place is not None:
                unused[place] = None  # a heading may be there twice
        found = texts.select([place for place in places if place is not None])
        offsets = np.append(0, np.cumsum(text_sizes(found, rows) + len(headings)))
        packed, cursors = np.zeros(offsets[-1], np.uint8), offsets[:-1].copy()
        for place in places:
            if place is not None:
                _pack_column(*text_buffers(texts.column(place).combine_chunks()), packed, cursors)
            cursors += 1
        return cls(packed, offsets)

    @classmethod
    def of_rows(cls, rows: Sequence[bytes]) -> "PackedRows":
        """Join rows that are packed already, as ``rows`` returns them."""
        return cls(np.frombuffer(b"".join(rows), np.uint8), np.cumsum([0, *map(len, rows)]))

    def rows(self, places: Array) -> list[bytes]:
        """Return the packed bytes of each of some rows."""
        return [self.text[self.offsets[i] : self.offsets[i + 1]].tobytes() for i in places]

    def table(self, headings: Sequence[str]) -> pa.Table:
        """Unpack the rows as columns of text. Bytes that are not UTF-8 become U+FFFD."""
        rows, cells = len(self.offsets) - 1, len(headings)
        data, stops = np.empty(len(self.text), np.uint8), np.zeros(rows * cells + 1, np.int32)
        _unpack(self.text, self.offsets[:-1].copy(), self.offsets[1:], cells, data, stops)
        texts = pa.StringArray.from_buffers(rows * cells, pa.py_buffer(stops), pa.py_buffer(data))
        try:
            texts.validate(full=True)
        except pa.ArrowInvalid:
            mended = (row.decode(errors="replace").encode() for row in self.rows(np.arange(rows)))
            return self.of_rows(list(mended)).table(headings)
        return pa.Table.from_arrays([texts.slice(i * rows, rows) for i in range(cells)], headings)


@kernel
def _pack_column(data: Array, offsets: Array, packed: Array, cursors: Array) -> None:
    """Copy each row's cell to that row's cursor, and move the cursor on."""
    for row in range(len(cursors)):
        at = np.uint64(cursors[row])
        for place in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
            packed[at] = data[place] or _SPACE
            at += np.uint64(1)
        cursors[row] = at


@kernel
def _unpack(
    packed: Array, cursors: Array, row_ends: Array, cells: int, data: Array, stops: Array
) -> None:
    """Copy every row's first cell to ``data``, then every second one, and so on."""
    at = np.uint64(0)
    for column in range(cells):
        for row in range(len(cursors)):
            place, end = np.uint64(cursors[row]), np.uint64(min(row_ends[row], len(packed)))
            while place < end and packed[place]:
                data[at] = packed[place]
                at += np.uint64(1)
                place += np.uint64(1)
            cursors[row] = place + np.uint64(1)
            stops[column * len(cursors) + row + 1] = at
