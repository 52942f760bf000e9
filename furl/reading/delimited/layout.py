"""Work out from its first lines how a delimited file is laid out."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

from furl.reading.account import Reading
from furl.reading.options import DELIMITERS, ReadOptions
from furl.reading.tables.columns import (
    Columns,
    Row,
    is_attribute,
    is_heading,
    is_measure,
    is_number,
    named_pairs,
)
from furl.wording import quoted

SPACES = " "
_SAMPLE_ROWS = 500
_MAX_TITLE_ROWS = 20
_MAX_CELL = 100_000  # the csv module refuses much longer cells
_SPACED_CELL = re.compile(r'"((?:[^"]|"")*)"(?=[ \t]|$)|([^ \t]+)')


class Line(NamedTuple):
    """A row's cells, the number of its first line (from 1), and whether it starts with # or %."""

    number: int
    cells: list[str]
    marked: bool


@dataclass(frozen=True)
class Table:
    """The head of a file, split up. ``rows`` are the data rows, from ``first_line`` on."""

    delimiter: str
    header: list[str] | None
    rows: list[list[str]]
    first_line: int
    marked_names: bool  # whether a row may start with # or %

    @property
    def width(self) -> int:
        """The usual number of cells in a row."""
        return len(self.header) if self.header else _usual_width(self.rows)


def split_lines(text: str) -> list[str]:
    """Split at LF, CRLF and CR, and at nothing else."""
    return re.split(r"\r\n|\r|\n", text)


def find_table(lines: Sequence[str], options: ReadOptions, reading: Reading) -> Table:
    """Find the delimiter, the header and where the data starts."""
    lines = list(lines)
    delimiter = options.delimiter and DELIMITERS.get(options.delimiter, options.delimiter)
    if declared := re.fullmatch(r'"?sep=([\t,;| ])"?[\t,;| ]*', lines[0], re.IGNORECASE):
        delimiter, lines[0] = delimiter or declared[1], ""
    delimiter = delimiter or _choose_delimiter(lines, reading)
    parsed = _parse(lines, delimiter)
    marked_names = _has_marked_names(parsed, delimiter)
    width = _usual_width(_unmarked(parsed))
    data = [
        line for line in parsed if not line.marked or (marked_names and _may_be_row(line, width))
    ]
    if not data:
        raise reading.error("the file holds no edges: it is empty, or all comments.")

    start, header = _find_header(data, options)
    if header is None:
        start = _after_prose(data, parsed)
        header = _commented_header(parsed, data[start], options) if options.header is None else None
    if titles := data[: start - (header is not None and data[start - 1].cells is header)]:
        reading.notes.append(
            f"Skipped {len(titles)} line(s) above the table, the first being line "
            f"{titles[0].number}: {quoted(lines[titles[0].number - 1].strip())}."
        )
    if (
        header
        and start < len(data)
        and all(re.fullmatch(r"[-=+:]{2,}", cell) for cell in data[start].cells)
    ):
        start += 1  # the rule under a database's header
    rows = [line.cells for line in data[start:]]
    if not rows:
        raise reading.error(
            "the file holds a header but no edges. If that is an edge, use --no-header."
        )
    named_rows = 1 < len(rows) == len({row[0] for row in rows})
    if header and named_rows and all(len(row) == len(header) + 1 and row[-1] for row in rows):
        header = ["", *header]  # R writes no heading over its row names
    return Table(delimiter, header, rows, data[start].number, marked_names)


def cell_limit(table: Table, columns: Columns, options: ReadOptions) -> int:
    """The most cells a row may have, or 0 for any number.

    A row with more has a delimiter inside a name, and its ends would be misread.
    """
    if options.source_column is not None and options.target_column is not None:
        return 0
    extras = [row[max(columns) + 1 :] for row in table.rows]
    if any(cell.startswith("{") for extra in extras for cell in extra):
        return 0  # networkx appends each edge's attributes as a dictionary
    if all(is_measure(cell) for extra in extras for cell in extra if cell) and not table.header:
        return max(map(len, table.rows))
    return table.width


def _usual_width(rows: Sequence[Row]) -> int:
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return max(widths, key=lambda width: (widths[width], -width), default=1)


def _unmarked(parsed: Sequence[Line]) -> list[list[str]]:
    """The rows that are surely no comments or, in a file of hashtags alone, all rows."""
    return [line.cells for line in parsed if not line.marked] or [line.cells for line in parsed]


def _parse(lines: Sequence[str], delimiter: str) -> list[Line]:
    """Split the lines that are not blank, joining those that a quoted cell runs over."""
    parsed: list[Line] = []
    rest = enumerate((line[:_MAX_CELL].replace("\0", " ") for line in lines), 1)
    rows = 0
    for number, line in rest:
        marked = line.lstrip(" \t")[:1] in ("#", "%")
        if delimiter == SPACES:
            cells = [a.replace('""', '"') or b for a, b in _SPACED_CELL.findall(line)]
            remark = [i for i, cell in enumerate(cells) if i > 1 and cell.startswith("#")]
            cells = cells[: remark[0]] if remark and not marked else cells
        else:
            more = () if marked else (following for _, following in rest)
            reader = csv.reader(chain([line], more), delimiter=delimiter, skipinitialspace=True)
            try:
                cells = [cell.strip(" \t") for cell in next(reader, [])]
            except csv.Error:
                cells = line.split(delimiter)
        if any(cells):
            parsed.append(Line(number, cells, marked))
            rows += not marked
        if rows >= _SAMPLE_ROWS:
            break
    return parsed


def _choose_delimiter(lines: Sequence[str], reading: Reading) -> str:
    tables = {}
    for delimiter in DELIMITERS.values():
        rows = _unmarked(_parse(lines, delimiter))
        split = [row for row in rows if len(row) > 1]
        if delimiter == "\t" and any(
            re.fullmatch(r"\d+ +\d+( .*)?", row[0]) for row in rows if len(row) == 1
        ):
            continue  # some rows have tabs and others spaces
        headed = any(named_pairs(row)[1] and row != rows[-1] for row in split[:_MAX_TITLE_ROWS])
        if (
            delimiter != SPACES
            and split
            and (2 * len(split) >= len(rows) or (headed and len(split) > 1))
        ):
            width = _usual_width(split)
            tables[delimiter] = (headed, sum(len(row) == width for row in rows), split)
    best = max((table[:2] for table in tables.values()), default=None)
    tables = {delimiter: table for delimiter, table in tables.items() if table[:2] == best}
    if best and not best[0]:
        tables = {d: table for d, table in tables.items() if not _really_spaced(table[2])}
    if len(tables) < 2 or "\t" in tables:
        return next(iter(tables), SPACES)
    # Several marks split every row. The delimiter is the one that leaves none of the others in
    # the first two cells or, failing that, the one that is not a comma before a space.
    clean = [
        delimiter
        for delimiter, (_, _, rows) in tables.items()
        if not any(mark in row[0] + row[1] for row in rows for mark in tables)
    ]
    if not clean and all(line.count(",") == line.count(", ") for line in lines[1:]):
        clean = [delimiter for delimiter in tables if delimiter != ","]
    if len(clean) == 1:
        return clean[0]
    choices = [f"--delimiter {name}" for name, mark in DELIMITERS.items() if mark in tables]
    raise reading.error(f"the rows can be split in more than one way. Use {' or '.join(choices)}.")


def _really_spaced(rows: Sequence[Row]) -> bool:
    """Whether the mark splits only a later cell of rows such as ``1 2 0,5`` or ``a b {…, …}``."""

    def spaced(row: Row) -> bool:
        words = row[0].split()
        if len(words) > 2 and words[2].startswith("{"):
            return True
        numbers = len(words) > 1 and all(map(str.isdecimal, words[:2])) and is_number(row[1])
        return numbers or (len(words) > 2 and is_number(f"{words[-1]},{row[1]}"))

    return all(map(spaced, rows))


def _may_be_row(line: Line, width: int) -> bool:
    return len(line.cells) == width and bool(re.fullmatch(r"[#%][^#%\s]\S*", line.cells[0]))


def _has_marked_names(parsed: Sequence[Line], delimiter: str) -> bool:
    """Whether ``#a,b`` is an edge of a hashtag rather than a comment."""
    plain = [line.cells for line in parsed if not line.marked]
    if any(re.match(r"[#%][^#%\s]", cell) for line in parsed for cell in line.cells[1:2]):
        return True
    return delimiter != SPACES and not (plain and all(is_number(row[0]) for row in plain[-10:]))


def _find_header(data: Sequence[Line], options: ReadOptions) -> tuple[int, list[str] | None]:
    """The header and the index of the row below it. Only a title may stand above a header."""
    rows = [line.cells for line in data]
    width = _usual_width(rows)
    for index, row in enumerate(rows[:_MAX_TITLE_ROWS] if options.header is not False else ()):
        filled = sum(map(bool, row))
        below = [other for other in rows[index + 1 :] if other != row]
        if filled > 1 and _names_columns(row, below, options):
            return index + 1, row
        if filled >= width and (index > 0 or _recurs(row, below) or any(map(is_measure, row))):
            break
    if options.header is False:
        return 0, None
    index = next(
        (i for i, row in enumerate(rows) if sum(map(bool, row)) > 1 and len(row) >= width - 1), 0
    )
    if options.header or (index < _MAX_TITLE_ROWS and _stands_out(rows[index], rows[index + 1 :])):
        return index + 1, rows[index]
    return 0, None


def _stem(cell: str) -> str:
    return re.sub(r"\d+", "", cell)


def _recurs(row: Row, below: Sequence[Row]) -> bool:
    """Whether most of a row's cells, or their like (``node1``, ``node7``), are found below it."""
    stems = {_stem(cell) for other in below for cell in other} - {""}
    return 2 * sum(_stem(cell) in stems for cell in row) >= len(row)


def _names_columns(row: Row, below: Sequence[Row], options: ReadOptions) -> bool:
    """Whether a row's words make it a header."""
    lowered = {cell.lower().lstrip("#%") for cell in row}
    wanted = [options.source_column, options.target_column, options.weight_column]
    if any(
        isinstance(name, str) and not name.isdecimal() and name.strip().lower() in lowered
        for name in wanted
    ):
        return True
    if any(map(is_measure, row)) or _recurs(row, below):
        return False
    pairs, certain = named_pairs(row)
    if certain or not below:
        return certain
    if not pairs:
        return all(map(is_heading, row[:2]))
    # "u,v" heads real names, but among one-letter names it is an edge like any other.
    short = any(len(cell) == 1 and cell.isalpha() for other in below for cell in other)
    return row[pairs[0][0]].lower() != "a" and not short


def _stands_out(row: Row, below: Sequence[Row]) -> bool:
    """Whether a first row differs in kind from those below, as a header of unknown words does."""
    below = [other for other in below if other != row]
    if not below:
        return False
    columns = [
        [other[i] for other in below if i < len(other) and other[i]] for i in range(len(row))
    ]
    measured = [bool(cells) and all(map(is_measure, cells)) for cells in columns]
    if not row[0] and len(row) > 2 and all(row[1:]) and len(set(columns[0])) == len(below):
        return list(row[1:]) == [str(i) for i in range(len(row) - 1)] or not any(
            map(is_measure, row)
        )
    if list(row) == [str(i) for i in range(len(row))]:  # a data frame's default column names
        return not any(is_number(cell) for cells in columns[:2] for cell in cells)
    if any(map(is_measure, row)) or _recurs(row, below):
        return False
    return any(cell and kind for cell, kind in zip(row, measured, strict=True)) or any(
        is_attribute(cell) and cell not in cells
        for cell, cells in zip(row[2:], columns[2:], strict=True)
    )


def _after_prose(data: Sequence[Line], parsed: Sequence[Line]) -> int:
    """Where the data starts, if text that cannot be data stands above rows of numbers."""
    numeric = [len(line.cells) > 1 and all(map(is_number, line.cells[:2])) for line in data]
    if True not in numeric[:_MAX_TITLE_ROWS]:
        return 0
    start = numeric.index(True)
    if not all(numeric[start:]):
        return 0
    width = _usual_width([line.cells for line in data[start:]])
    commented = max(
        (line.number for line in parsed if line.marked and line.number < data[start].number),
        default=0,
    )
    is_prose = (
        sum(map(bool, line.cells)) != width
        and (line.number < commented or not is_number(line.cells[0]))
        for line in data[:start]
    )
    return start if all(is_prose) else 0


def _commented_header(
    parsed: Sequence[Line], first: Line, options: ReadOptions
) -> list[str] | None:
    """Column names in the comment just above the data, as SNAP has them."""
    above = [line for line in parsed if line.number < first.number]
    if not above or not above[-1].marked:
        return None
    head, *rest = above[-1].cells
    cells = [head.lstrip("#% \t"), *rest] if head.lstrip("#% \t") else rest
    return cells if len(cells) == len(first.cells) and _names_columns(cells, [], options) else None
