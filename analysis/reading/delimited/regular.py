"""Parse delimited text with ``pyarrow.csv``, where it is regular enough for that.

That parser takes no comments, no runs of spaces and no rows of other widths, and it lets a stray
quote swallow the rows after it. So it is given only text that has none of those.
"""

import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from analysis.reading.delimited.layout import Table
from analysis.reading.delimited.rows import PADDING, SPACES
from furl.runtime.arrays import text_lengths, to_numpy
from furl.runtime.jit import Array, inline, kernel

_TAB, _LF, _SPACE = b"\t\n "
_COMMENT_LINE = re.compile(rb"[\r\n][ \t]*+[#%]")


class Parsed(NamedTuple):
    """Some columns by position, and how many lines each row takes, if any takes several."""

    cells: dict[int, pa.StringArray]
    heights: Array | None


def well_quoted_bytes(text: bytes, table: Table) -> int:
    """Measure the first rows in which each quote that opens a cell closes it. Lines end in LF."""
    delimiter = table.delimiter.encode()[0]
    return _well_quoted_bytes(np.frombuffer(text, np.uint8), delimiter, ord(table.quote))


def parse_regular(text: bytes, table: Table, wanted: list[int]) -> Parsed | None:
    """Parse whole rows that are well quoted. Gives None unless each has the table's width."""
    delimiter, is_spaced = table.delimiter, table.delimiter == SPACES
    has_comment_mark = b"#" in text or b"%" in text
    if has_comment_mark and (is_spaced or _COMMENT_LINE.search(b"\n" + text)):
        return None
    if is_spaced and b"\t" in text:
        delimiter = "" if b" " in text else "\t"
    if len(delimiter.encode()) != 1 or b"\0" in text or max(wanted) >= table.width:
        return None
    is_quoted = table.quote.encode() in text
    positions = range(table.width) if is_spaced or is_quoted else wanted
    try:
        cells = _read_csv(text, table.width, positions, delimiter, is_quoted and table.quote)
    except pa.ArrowInvalid:
        return None
    if is_spaced and not all(text_lengths(column).all() for column in cells.values()):
        return None  # there is a run of spaces
    heights = None
    if is_quoted and np.count_nonzero(np.frombuffer(text, np.uint8) == _LF) > len(cells[wanted[0]]):
        heights = 1 + np.sum([to_numpy(pc.count_substring(c, "\n")) for c in cells.values()], 0)
    is_padded = is_quoted or any(pad != delimiter and pad.encode() in text for pad in PADDING)
    trimmed = {at: pc.ascii_trim(cells[at], PADDING) if is_padded else cells[at] for at in wanted}
    return Parsed(trimmed, heights)


def _read_csv(
    text: bytes, width: int, positions: list[int] | range, delimiter: str, quote: str | bool
) -> dict[int, pa.StringArray]:
    names = list(map(str, range(width)))
    table = pyarrow.csv.read_csv(
        pa.py_buffer(text),
        pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(text) + 1),
        pyarrow.csv.ParseOptions(
            delimiter=delimiter,
            quote_char=quote,
            newlines_in_values=bool(quote),
            ignore_empty_lines=False,
        ),
        pyarrow.csv.ConvertOptions(
            column_types={names[position]: pa.string() for position in positions},
            include_columns=[names[position] for position in positions],
            check_utf8=False,
        ),
    )
    if any(column.num_chunks != 1 for column in table.columns):
        table = table.combine_chunks()
    return {at: column.chunk(0) for at, column in zip(positions, table.columns, strict=True)}


@kernel
def _well_quoted_bytes(text: Array, delimiter: int, quote: int) -> int:
    """Follow quotes alone. One inside a bare cell is just a character, to either parser."""
    row_start = at = 0
    while at < len(text):
        byte = text[np.uint64(at)]
        if byte == _LF:
            row_start = at + 1
        elif byte == quote and _starts_cell(text, at, delimiter):
            if at > row_start and text[at - 1] != delimiter:
                return row_start  # after padding, which pyarrow would keep, quotes and all
            at += 1
            while at < len(text) and (text[at] != quote or text[at + 1] == quote):
                at += 2 if text[at] == quote else 1
            if at >= len(text) or (text[at + 1] != delimiter and text[at + 1] != _LF):
                return row_start
        at += 1
    return row_start


@inline
def _starts_cell(text: Array, at: int, delimiter: int) -> bool:
    while at > 0 and text[at - 1] != delimiter and text[at - 1] in (_SPACE, _TAB):
        at -= 1
    return bool(at == 0 or text[at - 1] == delimiter or text[at - 1] == _LF)
