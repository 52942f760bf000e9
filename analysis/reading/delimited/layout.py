"""Work out from its first lines how a delimited file is laid out."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from analysis.reading.delimited.headers import differs_from_rows, has_column_words, recurs
from analysis.reading.delimited.rows import SPACES, Line, split_rows
from analysis.reading.options import DELIMITERS, ReadOptions
from analysis.reading.records import Columns
from analysis.reading.report import InputReport, NoEdgesError
from analysis.reading.tables.columns import SAMPLE_ROWS, Row
from analysis.reading.tables.headings import names_endpoints
from analysis.reading.tables.kinds import is_measure, is_number
from furl.wording import quoted

COMMENTS_NOTICE = "Skipped {:,} comment line(s)."
# A header is sought this far down, below a report's title and blurb.
_MAX_TITLE_ROWS = 20
_SINGLE_QUOTED = re.compile(r"""([^"'\[{(]*[,;|\t ])?'[^"].*'\s*([,;|\t ]|$)""")
_EXCEL_SEPARATOR_LINE = re.compile(r'"?sep=([\t,;| ])"?[\t,;| ]*', re.IGNORECASE)
# Marks that programs part cells with so that no cell holds one: "::", "^", or "~|~" around a bar.
_UNUSUAL_MARKS = re.compile(r"([~^*!#@$]{1,2})[|,;]\1|::|@@+|[~^¦§\x01]+")
_HASHTAG = re.compile(r"[#%][^#%\s]")


@dataclass(frozen=True)
class Table:
    """The layout of delimited text, with its first data ``rows``, from ``first_line`` on."""

    delimiter: str
    quote: str
    header: list[str] | None
    rows: list[list[str]]
    first_line: int
    hashtag_names: bool  # whether a line that starts with # or % may be data
    has_commented_header: bool = False

    @cached_property
    def width(self) -> int:
        """The usual number of cells in a row."""
        return len(self.header) if self.header else _usual_width(self.rows)


def split_lines(text: str) -> list[str]:
    """Split at LF, CRLF and CR, and at nothing else."""
    return re.split(r"\r\n|\r|\n", text)


def find_table(lines: Sequence[str], options: ReadOptions, report: InputReport) -> Table:
    """Find the delimiter, the header and where the data starts."""
    lines = list(lines)
    delimiter = options.delimiter and DELIMITERS.get(options.delimiter, options.delimiter)
    if declared := _EXCEL_SEPARATOR_LINE.fullmatch(lines[0]):
        delimiter = delimiter or declared[1]
        lines[0] = ""
    quote = _choose_quote(lines)
    if not delimiter:
        usual = _choose_delimiter(lines, quote, report)
        delimiter = _unusual_delimiter(lines, usual) or usual
    parsed = _parse(lines, delimiter, quote)
    hashtag_names = _has_hashtag_names(parsed, delimiter)
    content = _without_comments(parsed, hashtag_names)
    if not content:
        raise report.error(
            "the file holds no edges: it is empty, or all comments.", kind=NoEdgesError
        )

    titles, header_line, start = _find_data_start(content, parsed, options)
    if titles:
        report.note(
            f"Skipped {len(titles)} line(s) above the table, the first being line "
            f"{titles[0].number}: {quoted(lines[titles[0].number - 1].strip())}.",
            topic="lines above the table",
        )
    rows = [line.cells for line in content[start:]]
    if not rows:
        raise report.error(
            "the file holds a header but no edges. If that is an edge, use --no-header.",
            kind=NoEdgesError,
        )
    first_line = content[start].number
    comments = [line for line in parsed if line.number < first_line and line not in content[:start]]
    has_plain_header = header_line is not None
    if header_line is None and options.header is None:
        header_line = _commented_header(comments, rows, delimiter, options)
    if header_line:
        comments = [line for line in comments if line.number != header_line.number]
    report.tally(COMMENTS_NOTICE, len(comments))
    like_rows = (each for each in comments if len(each.cells) == len(rows[0]))
    if line := next((each for each in like_rows if _HASHTAG.match(each.cells[0])), None):
        report.note(
            f"Line {line.number}, {quoted(lines[line.number - 1].strip())}, has the shape of a row,"
            " and was taken for a comment. To keep it, put its first cell in double quotes.",
            topic="row taken for a comment",
        )
    return Table(
        delimiter=delimiter,
        quote=quote,
        header=_headings(header_line, rows) if header_line else None,
        rows=rows,
        first_line=first_line,
        hashtag_names=hashtag_names,
        has_commented_header=header_line is not None and not has_plain_header,
    )


def _find_data_start(
    content: list[Line], parsed: Sequence[Line], options: ReadOptions
) -> tuple[list[Line], Line | None, int]:
    """Find the title lines, any header, and the index in ``content`` of the first data row."""
    header_index = _header_index([line.cells for line in content], options)
    if header_index is None:
        start = _count_prose_lines(content, parsed)
        return content[:start], None, start
    start = header_index + 1
    if start < len(content) and all(
        re.fullmatch(r"[-=+:]{2,}", cell) for cell in content[start].cells
    ):
        start += 1  # the rule under a database's header
    return content[:header_index], content[header_index], start


def _headings(header_line: Line, rows: Sequence[Row]) -> list[str]:
    """List a heading for each column, without a comment mark before the first."""
    first, *rest = header_line.cells
    headings = [first.lstrip("#%") or first, *rest]
    has_row_names = 1 < len(rows) == len({row[0] for row in rows})
    if has_row_names and all(len(row) == len(headings) + 1 and row[-1] for row in rows):
        return ["", *headings]  # R writes no heading over its row names
    return headings


def cell_limit(table: Table, columns: Columns, options: ReadOptions) -> int:
    """Find the most cells that a row may have, or 0 for any number.

    A row with more has a delimiter inside a name, and its ends would be misread.
    """
    if options.source_column is not None and options.target_column is not None:
        return 0
    if options.targets:
        return table.width
    extras = [row[max(columns.needed) + 1 :] for row in table.rows]
    if any(cell.startswith("{") for extra in extras for cell in extra):
        return 0  # networkx appends each edge's attributes as a dictionary
    if all(is_measure(cell) for extra in extras for cell in extra if cell) and not table.header:
        return max(map(len, table.rows))
    return table.width


def _usual_width(rows: Sequence[Row]) -> int:
    """Find the commonest number of cells above one; of equals, the smallest."""
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return max(widths, key=lambda width: (widths[width], -width), default=1)


def _uncommented_rows(parsed: Sequence[Line]) -> list[list[str]]:
    """List the rows that are surely no comments or, in a file of hashtags alone, all rows."""
    return [line.cells for line in parsed if not line.has_comment_mark] or [
        line.cells for line in parsed
    ]


def _parse(lines: Sequence[str], delimiter: str, quote: str) -> list[Line]:
    """Split the lines that are not blank, joining those that a quoted cell runs over."""
    parsed: list[Line] = []
    data_rows = 0
    for line in split_rows("\n".join([*lines, ""]), delimiter, quote):
        if delimiter == SPACES and not line.has_comment_mark:
            line = line._replace(cells=_without_trailing_comment(line.cells))
        if any(line.cells):
            parsed.append(line)
            data_rows += not line.has_comment_mark
        if data_rows >= SAMPLE_ROWS:
            break
    return parsed


def _without_trailing_comment(cells: list[str]) -> list[str]:
    """Cut a row at the first cell after its two ends that starts with #."""
    for position in range(2, len(cells)):
        if cells[position].startswith("#"):
            return cells[:position]
    return cells


class _Trial(NamedTuple):
    """The result of splitting the first lines at one delimiter."""

    has_header: bool  # whether a row names the two ends
    regular_rows: int  # how many have the usual number of cells
    rows: list[list[str]]  # those with more than one cell

    @property
    def rank(self) -> tuple[bool, int]:
        return self.has_header, self.regular_rows


def _choose_delimiter(lines: Sequence[str], quote: str, report: InputReport) -> str:
    """Choose the delimiter that reveals a header, or else gives the most rows of one width.

    Spaces are the last resort, and a tab wins a tie.
    """
    trials = {}
    for delimiter in DELIMITERS.values():
        trial = None if delimiter == SPACES else _try_delimiter(lines, delimiter, quote)
        if trial:
            trials[delimiter] = trial
    best_rank = max((trial.rank for trial in trials.values()), default=None)
    best = {
        delimiter: trial
        for delimiter, trial in trials.items()
        if trial.rank == best_rank and (trial.has_header or not _really_spaced(trial.rows))
    }
    if len(best) < 2 or "\t" in best:
        return next(iter(best), SPACES)
    # Several split every row. The delimiter is the one that leaves no quote in a cell; or none of
    # the others in the first two cells; or else the one that is not a comma before a space.
    unquoted = [
        delimiter
        for delimiter, trial in best.items()
        if not any(quote in cell for row in trial.rows for cell in row)
    ]
    if len(unquoted) == 1:
        return unquoted[0]
    clean = [
        delimiter
        for delimiter, trial in best.items()
        if not any(other in row[0] + row[1] for row in trial.rows for other in best)
    ]
    if not clean and all(line.count(",") == line.count(", ") for line in lines[1:]):
        clean = [delimiter for delimiter in best if delimiter != ","]
    if len(clean) == 1:
        return clean[0]
    choices = [f"--delimiter {name}" for name, delimiter in DELIMITERS.items() if delimiter in best]
    raise report.error(f"the rows can be split in more than one way. Use {' or '.join(choices)}.")


def _unusual_delimiter(lines: Sequence[str], usual: str) -> str:
    """Find marks that part every row alike where the ``usual`` delimiter does not, or give ""."""
    rows = [line for line in lines[:SAMPLE_ROWS] if line.strip() and line[0] not in "#%"]
    marks = _UNUSUAL_MARKS.search(rows[0]) if len(rows) > 1 else None
    if marks is None or len({row.count(marks[0]) for row in rows}) > 1:
        return ""
    cells = [cell for row in rows for cell in row.split(marks[0])]
    if usual != SPACES:
        return marks[0] if usual in marks[0] and not any(usual in cell for cell in cells) else ""
    # Spaces part "std::map std::pair". They do not if a row has none, or only inside a time.
    has_whole_row = any(len(row.split()) == 1 for row in rows)
    are_inside_times = all(is_measure(cell) for cell in cells if len(cell.split()) > 1)
    return marks[0] if all(cells[:2]) and (has_whole_row or are_inside_times) else ""


def _try_delimiter(lines: Sequence[str], delimiter: str, quote: str) -> _Trial | None:
    """Split the first lines at a delimiter. Returns None if too few of them hold it."""
    rows = _uncommented_rows(_parse(lines, delimiter, quote))
    if delimiter == "\t" and any(
        re.fullmatch(r"\d+ +\d+( .*)?", row[0]) for row in rows if len(row) == 1
    ):
        return None  # some rows have tabs and others spaces
    split = [row for row in rows if len(row) > 1]
    has_header = any(names_endpoints(row) and row != rows[-1] for row in split[:_MAX_TITLE_ROWS])
    if split and (2 * len(split) >= len(rows) or (has_header and len(split) > 1)):
        width = _usual_width(split)
        regular_rows = sum(len(row) == width for row in rows)
        return _Trial(has_header=has_header, regular_rows=regular_rows, rows=split)
    return None


def _really_spaced(rows: Sequence[Row]) -> bool:
    """Tell whether spaces part the ends, and the delimiter only a later cell: ``1 2 0,5``.

    networkx writes such rows too: ``a b {…, …}``.
    """

    def spaced(row: Row) -> bool:
        words = row[0].split()
        if len(words) > 2 and words[2].startswith("{"):
            return True
        numbers = len(words) > 1 and all(map(str.isdecimal, words[:2])) and is_number(row[1])
        return numbers or (len(words) > 2 and is_number(f"{words[-1]},{row[1]}"))

    return all(map(spaced, rows))


def _choose_quote(lines: Sequence[str]) -> str:
    """Choose the single quote if half of the lines have it around a cell, or else the double."""
    rows = [line for line in lines[:SAMPLE_ROWS] if line.strip() and line[0] not in "#%"]
    single_quoted = sum(1 for line in rows if _SINGLE_QUOTED.match(line))
    return "'" if single_quoted and 2 * single_quoted >= len(rows) else '"'


def _without_comments(parsed: Sequence[Line], hashtag_names: bool) -> list[Line]:
    """Drop the comments, but keep the lines that are edges of a hashtag.

    Such a line has as many cells as a row. Above the first row, where comments are usual, it must
    also start with a single word or name a node of the other rows.
    """
    width = _usual_width(_uncommented_rows(parsed))
    names = {cell for line in parsed if not line.has_comment_mark for cell in line.cells[:2]}
    content: list[Line] = []
    for line in parsed:
        if line.has_comment_mark:
            if not (hashtag_names and len(line.cells) == width and _HASHTAG.match(line.cells[0])):
                continue
            if not content and " " in line.cells[0] and names.isdisjoint(line.cells):
                continue
        content.append(line)
    return content


def _has_hashtag_names(parsed: Sequence[Line], delimiter: str) -> bool:
    """Tell whether ``#a,b`` could be an edge of a hashtag, and not only a comment."""
    if any(_HASHTAG.match(cell) for line in parsed for cell in line.cells[1:2]):
        return True
    rows = [line.cells for line in parsed if not line.has_comment_mark]
    has_numeric_ids = bool(rows) and all(is_number(row[0]) for row in rows[-10:])
    if has_numeric_ids or delimiter != SPACES:
        return not has_numeric_ids
    # Between spaces, "#ml ann" is an edge if ann is a node. If ml is one too, it was commented out.
    names = {cell for row in rows for cell in row[:2]}
    tagged = (line.cells for line in parsed if _HASHTAG.match(line.cells[0]))
    return any(
        len(row) == _usual_width(rows) > 1 and row[1] in names and row[0][1:] not in names
        for row in tagged
    )


def _header_index(rows: Sequence[Row], options: ReadOptions) -> int | None:
    """Find which row is the header, if any. Only a title may stand above it."""
    if options.header is False:
        return None
    width = _usual_width(rows)
    # First by its words, down to the first row that looks like data.
    for index, row in enumerate(rows[:_MAX_TITLE_ROWS]):
        filled = _count_filled(row)
        below = [other for other in rows[index + 1 :] if other != row]
        if filled > 1 and has_column_words(row, below, options):
            return index
        if filled >= width and (index > 0 or recurs(row, below) or any(map(is_measure, row))):
            break
    # Or else it is the first full row, if that is unlike the rest.
    full_rows = (
        i for i, row in enumerate(rows) if _count_filled(row) > 1 and len(row) >= width - 1
    )
    index = next(full_rows, 0)
    if options.header or (
        index < _MAX_TITLE_ROWS and differs_from_rows(rows[index], rows[index + 1 :])
    ):
        return index
    return None


def _count_filled(row: Row) -> int:
    return sum(map(bool, row))


def _count_prose_lines(content: Sequence[Line], parsed: Sequence[Line]) -> int:
    """Count the first lines, if they cannot be data and all below them are rows of numbers."""
    numeric = [len(line.cells) > 1 and all(map(is_number, line.cells[:2])) for line in content]
    if True not in numeric[:_MAX_TITLE_ROWS]:
        return 0
    start = numeric.index(True)
    if not all(numeric[start:]):
        return 0
    width = _usual_width([line.cells for line in content[start:]])
    last_comment = max(
        (
            line.number
            for line in parsed
            if line.has_comment_mark and line.number < content[start].number
        ),
        default=0,
    )
    is_prose = (
        _count_filled(line.cells) != width
        and (line.number < last_comment or not is_number(line.cells[0]))
        for line in content[:start]
    )
    return start if all(is_prose) else 0


def _commented_header(
    above: Sequence[Line], rows: Sequence[Row], delimiter: str, options: ReadOptions
) -> Line | None:
    """Find headings in a comment: just above the data as in SNAP, or after Zeek's #fields."""
    for line in reversed(above):
        head, *rest = line.cells
        word = head.lstrip("#% \t")
        declared = word.lower() in ("fields", "fields:")
        cells = rest if declared or not word else [word, *rest]
        if not word and delimiter != SPACES and len(line.cells) == len(rows[0]):
            cells = line.cells  # the mark is the heading of the rows' numbers
        if len(cells) == len(rows[0]) and (
            declared or (line is above[-1] and has_column_words(cells, [], options))
        ):
            return line._replace(cells=cells)
    return None
