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

from furl.reading.delimited.layout import Table
from furl.reading.delimited.rows import PADDING, SPACES
from furl.runtime.arrays import text_array, text_lengths, to_numpy
from furl.runtime.jit import Array

_COMMENT_LINE = re.compile(rb"[\r\n][ \t]*+[#%]")


class Parsed(NamedTuple):
    """Some columns by position, and how many lines each row takes, if any takes several."""

    cells: dict[int, pa.StringArray]
    heights: Array | None


def well_quoted_bytes(text: bytes, table: Table) -> int:
    """Measure the first rows in which each quote that opens a cell closes it. Lines end in LF."""
    mark, quote = "".join(rf"\x{byte:02x}" for byte in table.delimiter.encode()), table.quote
    in_quotes = f"{quote}(?:[^{quote}]|{quote}{quote})*{quote}"
    cell = rf"(?:{in_quotes}| *(?:[^{quote}{mark}\n \t][^{mark}\n]*)?)"
    rows = rf"\A(?:{cell}(?:{mark}{cell})*\n)*"
    rest = pc.replace_substring_regex(text_array([text], pa.binary()), rows, "", max_replacements=1)
    return len(text) - int(text_lengths(rest)[0])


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
    if is_quoted and text.count(b"\n") > len(cells[wanted[0]]):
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
            delimiter=delimiter, quote_char=quote, newlines_in_values=True, ignore_empty_lines=False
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
