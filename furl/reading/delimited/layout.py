"""Work out from its first lines how a delimited file is laid out."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

from furl.reading.account import NoEdgesError, Reading
from furl.reading.delimited.headers import has_column_words, recurs, stands_out
from furl.reading.options import DELIMITERS, ReadOptions
from furl.reading.tables.columns import SAMPLE_ROWS, Columns, Row
from furl.reading.tables.headings import names_ends
from furl.reading.tables.kinds import is_measure, is_number
from furl.wording import quoted

SPACES = " "
_MAX_TITLE_ROWS = 20
_MAX_CELL = 100_000  # the csv module refuses much longer cells
_SPACED_CELL = r'"((?:[^"]|"")*)"(?=[ \t]|$)|([^ \t]+)'
_SINGLE_QUOTED = re.compile(r"""([^"'\[{(]*[,;|\t ])?'[^"].*'\s*([,;|\t ]|$)""")
COMMENTS_NOTICE = "Skipped {:,} comment line(s)."


class Line(NamedTuple):
    """A row's cells, the number of its first line (from 1), and whether it starts with # or %."""

    number: int
    cells: list[str]
    marked: bool


@dataclass(frozen=True)
class Table:
    """The head of a file, split up. ``rows`` are the data rows, from ``first_line`` on."""

    delimiter: str
    quote: str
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
    quote = _choose_quote(lines)
    delimiter = delimiter or _choose_delimiter(lines, quote, reading)
    parsed = _parse(lines, delimiter, quote)
    marked_names = _has_marked_names(parsed, delimiter)
    data = _without_comments(parsed, marked_names)
    if not data:
        raise reading.error(
            "the file holds no edges: it is empty, or all comments.", kind=NoEdgesError
        )

    place = _header_place([line.cells for line in data], options)
    start, heading = (
        (_after_prose(data, parsed), None) if place is None else (place + 1, data[place])
    )
    if titles := data[: start if place is None else place]:
        reading.note(
            f"Skipped {len(titles)} line(s) above the table, the first being line "
            f"{titles[0].number}: {quoted(lines[titles[0].number - 1].strip())}.",
            topic="lines above the table",
        )
    if (
        heading
        and start < len(data)
        and all(re.fullmatch(r"[-=+:]{2,}", cell) for cell in data[start].cells)
    ):
        start += 1  # the rule under a database's header
    if not (rows := [line.cells for line in data[start:]]):
        raise reading.error(
            "the file holds a header but no edges. If that is an edge, use --no-header.",
            kind=NoEdgesError,
        )
    comments = [
        line for line in parsed if line.number < data[start].number and line not in data[:start]
    ]
    heading = heading or (
        _commented_header(comments, rows, options) if options.header is None else None
    )
    reading.tally(
        COMMENTS_NOTICE, sum(not heading or line.number != heading.number for line in comments)
    )
    header = heading and [heading.cells[0].lstrip("#%") or heading.cells[0], *heading.cells[1:]]
    named_rows = 1 < len(rows) == len({row[0] for row in rows})
    if header and named_rows and all(len(row) == len(header) + 1 and row[-1] for row in rows):
        header = ["", *header]  # R writes no heading over its row names
    return Table(delimiter, quote, header or None, rows, data[start].number, marked_names)


def cell_limit(table: Table, columns: Columns, options: ReadOptions) -> int:
    """The most cells a row may have, or 0 for any number.

    A row with more has a delimiter inside a name, and its ends would be misread.
    """
    if options.source_column is not None and options.target_column is not None:
        return 0
    extras = [row[max(columns.needed) + 1 :] for row in table.rows]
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


def _parse(lines: Sequence[str], delimiter: str, quote: str) -> list[Line]:
    """Split the lines that are not blank, joining those that a quoted cell runs over."""
    parsed: list[Line] = []
    rest = enumerate((line[:_MAX_CELL].replace("\0", " ") for line in lines), 1)
    rows = 0
    for number, line in rest:
        marked = line.lstrip(" \t")[:1] in ("#", "%")
        if delimiter == SPACES:
            cells = [
                a.replace(2 * quote, quote) or b
                for a, b in re.findall(_SPACED_CELL.replace('"', quote), line)
            ]
            remark = [i for i, cell in enumerate(cells) if i > 1 and cell.startswith("#")]
            cells = cells[: remark[0]] if remark and not marked else cells
        else:
            more = () if marked else (following for _, following in rest)
            reader = csv.reader(
                chain([line], more), delimiter=delimiter, quotechar=quote, skipinitialspace=True
            )
            try:
                cells = [cell.strip(" \t") for cell in next(reader, [])]
            except csv.Error:
                cells = line.split(delimiter)
        if any(cells):
            parsed.append(Line(number, cells, marked))
            rows += not marked
        if rows >= SAMPLE_ROWS:
            break
    return parsed


def _choose_delimiter(lines: Sequence[str], quote: str, reading: Reading) -> str:
    tables = {}
    for delimiter in DELIMITERS.values():
        rows = _unmarked(_parse(lines, delimiter, quote))
        split = [row for row in rows if len(row) > 1]
        if delimiter == "\t" and any(
            re.fullmatch(r"\d+ +\d+( .*)?", row[0]) for row in rows if len(row) == 1
        ):
            continue  # some rows have tabs and others spaces
        headed = any(names_ends(row) and row != rows[-1] for row in split[:_MAX_TITLE_ROWS])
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


def _choose_quote(lines: Sequence[str]) -> str:
    """A single quote, if that is what most lines have around a cell."""
    rows = [line for line in lines[:SAMPLE_ROWS] if line.strip() and line[0] not in "#%"]
    single = sum(bool(_SINGLE_QUOTED.match(line)) for line in rows)
    return "'" if 2 * single > len(rows) - 1 and single else '"'


def _without_comments(parsed: Sequence[Line], marked_names: bool) -> list[Line]:
    """Among the rows, a marked line is one if it has their cells. Above them it needs more."""
    width = _usual_width(_unmarked(parsed))
    names = {cell for line in parsed if not line.marked for cell in line.cells[:2]}
    data: list[Line] = []
    for line in parsed:
        shaped = (
            marked_names and len(line.cells) == width and re.match(r"[#%][^#%\s]", line.cells[0])
        )
        if not line.marked or (
            shaped and (data or " " not in line.cells[0] or names & {*line.cells})
        ):
            data.append(line)
    return data


def _has_marked_names(parsed: Sequence[Line], delimiter: str) -> bool:
    """Whether ``#a,b`` is an edge of a hashtag rather than a comment."""
    plain = [line.cells for line in parsed if not line.marked]
    if any(re.match(r"[#%][^#%\s]", cell) for line in parsed for cell in line.cells[1:2]):
        return True
    return delimiter != SPACES and not (plain and all(is_number(row[0]) for row in plain[-10:]))


def _header_place(rows: Sequence[Row], options: ReadOptions) -> int | None:
    """Which row is the header, if any. Only a title may stand above it."""
    if options.header is False:
        return None
    width = _usual_width(rows)
    for place, row in enumerate(rows[:_MAX_TITLE_ROWS]):
        filled, below = sum(map(bool, row)), [other for other in rows[place + 1 :] if other != row]
        if filled > 1 and has_column_words(row, below, options):
            return place
        if filled >= width and (place > 0 or recurs(row, below) or any(map(is_measure, row))):
            break
    full = (i for i, row in enumerate(rows) if sum(map(bool, row)) > 1 and len(row) >= width - 1)
    place = next(full, 0)
    found = options.header or (
        place < _MAX_TITLE_ROWS and stands_out(rows[place], rows[place + 1 :])
    )
    return place if found else None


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
    above: Sequence[Line], rows: Sequence[Row], options: ReadOptions
) -> Line | None:
    """Column names in a comment: just above the data as SNAP has them, or after Zeek's #fields."""
    for line in reversed(above):
        head, *rest = line.cells
        word = head.lstrip("#% \t")
        declared = word.lower() in ("fields", "fields:")
        cells = rest if declared or not word else [word, *rest]
        if len(cells) == len(rows[0]) and (
            declared or (line is above[-1] and has_column_words(cells, [], options))
        ):
            return line._replace(cells=cells)
    return None
