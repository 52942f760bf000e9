"""Rows of any widths, with comments among them: what ``pyarrow.csv`` cannot take."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from analysis.reading.delimited.layout import Table
from analysis.reading.delimited.rows import PADDING, SPACES, Line
from furl.runtime.arrays import selected, text_array, text_lengths, to_numpy
from furl.runtime.jit import Array


@dataclass(frozen=True)
class RaggedRows:
    """Row i has ``widths[i]`` of the ``cells``, from ``starts[i]`` on. The last cell is a blank."""

    cells: pa.StringArray
    starts: Array
    widths: Array
    lines: Array
    has_comment_mark: Array
    has_open_quote: Array

    @classmethod
    def of(cls, rows: list[Line]) -> "RaggedRows":
        """Gather rows that were split one at a time."""
        widths = np.array([len(row.cells) for row in rows], np.int64)
        return cls(
            cells=text_array([*(cell for row in rows for cell in row.cells), ""], pa.string()),
            starts=np.cumsum(widths) - widths,
            widths=widths,
            lines=np.array([row.number for row in rows], np.int64),
            has_comment_mark=np.array([row.has_comment_mark for row in rows], np.bool_),
            has_open_quote=np.array([row.has_open_quote for row in rows], np.bool_),
        )

    @classmethod
    def of_unquoted(cls, text: bytes, table: Table, first_line: int) -> "RaggedRows":
        """Split text with no quotes, whose lines all end in LF, all at once."""
        lines = pc.split_pattern(text_array([text], pa.string()), "\n").values  # the last is blank
        trimmed = pc.ascii_trim(lines, PADDING)
        if table.delimiter == SPACES:
            rows = pc.ascii_split_whitespace(trimmed)
        else:
            rows = pc.split_pattern(lines, table.delimiter)
        offsets = to_numpy(rows.offsets)[:-1].astype(np.int64)
        is_marked = pc.or_(pc.starts_with(trimmed, "#"), pc.starts_with(trimmed, "%"))
        return cls(
            cells=pc.ascii_trim(rows.values, PADDING),
            starts=offsets[:-1],
            widths=np.diff(offsets),
            lines=first_line + np.arange(len(lines) - 1),
            has_comment_mark=to_numpy(is_marked)[:-1],
            has_open_quote=np.zeros(len(lines) - 1, np.bool_),
        )

    @cached_property
    def filled_widths(self) -> Array:
        """The number of each row's cells up to the last that is not blank."""
        filled = np.append(-1, np.flatnonzero(text_lengths(self.cells)))
        last = filled[np.searchsorted(filled, self.starts + self.widths) - 1]
        widths: Array = np.maximum(last + 1 - self.starts, 0)
        return widths

    def column(self, position: int) -> pa.StringArray:
        """Give each row's cell at a position, or a blank if it is too short."""
        places = np.where(position < self.widths, self.starts + position, len(self.cells) - 1)
        return selected(self.cells, places)

    def widths_up_to(self, is_stop: Array, first: int = 0) -> Array:
        """Count each row's cells before the first that a mask marks, from position ``first`` on."""
        stops = np.append(np.flatnonzero(is_stop), len(self.cells))
        following = stops[np.searchsorted(stops[:-1], self.starts + first)]
        widths: Array = np.minimum(following - self.starts, self.widths)
        return widths

    def holding(self, pattern: str, position: int | None = None) -> Array:
        """Mark the rows in which any cell, or that at a position, matches a regular expression."""
        if position is not None:
            return to_numpy(pc.match_substring_regex(self.column(position), pattern))
        is_match = to_numpy(pc.match_substring_regex(self.cells, pattern))
        holding: Array = self.widths_up_to(is_match) < self.widths
        return holding
