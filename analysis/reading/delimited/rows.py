"""Split any delimited text into rows, one at a time. It is slow, and takes whatever it is given."""

import re
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

SPACES = " "  # as a delimiter, this stands for any run of spaces and tabs
COMMENT_MARKS = ("#", "%")
PADDING = " \t"


class Line(NamedTuple):
    """A row's cells, and the number of its first line."""

    number: int
    cells: list[str]
    has_comment_mark: bool = False  # whether it starts with one, outside quotes
    has_open_quote: bool = False  # then it is that one line, split as if it had no quotes
    may_close: bool = False  # whether that quote is open to the end of the text


def split_rows(
    text: str, delimiter: str, quote: str, *, first_line: int = 1, multiline: bool = True
) -> Iterator[Line]:
    """Split text whose lines all end in LF. With ``multiline``, a quoted cell may hold that too.

    A quote counts only around a whole cell, so that ``5" disk`` is a cell like any other.

    >>> [row.cells for row in split_rows('a, "b,""c" \\n5" disk,"d\\ne"\\n', ",", '"')]
    [['a', 'b,"c'], ['5" disk', 'd\\ne']]
    """
    start, number = 0, first_line
    while start < len(text):
        stop = text.index("\n", start)
        line = text[start:stop]
        is_marked = line.lstrip(PADDING).startswith(COMMENT_MARKS)
        may_run_on = multiline and not is_marked and delimiter != SPACES
        end = len(text) if may_run_on else stop + 1
        cells, reached = (
            _quoted_row(text, start, end, delimiter, quote) if quote in line else ([], 0)
        )
        if cells:
            stop = reached
            yield Line(number, cells, is_marked)
        else:
            may_close = quote in line and may_run_on and _is_open_to_the_end(text, reached, quote)
            yield Line(number, _unquoted_row(line, delimiter), is_marked, quote in line, may_close)
        number += text.count("\n", start, stop + 1)
        start = stop + 1


def _unquoted_row(line: str, delimiter: str) -> list[str]:
    if delimiter == SPACES:
        return re.findall(r"[^ \t]+", line)
    return [cell.strip(PADDING) for cell in line.split(delimiter)]


def _quoted_row(
    text: str, start: int, end: int, delimiter: str, quote: str
) -> tuple[list[str], int]:
    """Give a row's cells and its line break's place; or none, and that of a quote left open."""
    cells, pattern = [], _cell_pattern(delimiter, quote)
    while cell := pattern.match(text, start, end):
        in_quotes, bare, line_break = cell.groups()
        cells.append((bare or (in_quotes or "").replace(2 * quote, quote)).strip(PADDING))
        if line_break:
            return cells, cell.end() - 1
        start = cell.end()
    return [], start


def _is_open_to_the_end(text: str, start: int, quote: str) -> bool:
    return bool(
        re.compile(rf"[ \t]*+{quote}(?:[^{quote}]++|{quote}{quote})*+\Z").match(text, start)
    )


@cache
def _cell_pattern(delimiter: str, quote: str) -> re.Pattern[str]:
    """Match a cell and its end. The groups are its text in quotes, its bare text, and any LF."""
    pad = r" *+" if delimiter == "\t" else r"[ \t]*+"
    mark = r"[ \t]" if delimiter == SPACES else re.escape(delimiter)
    in_quotes = f"{quote}((?:[^{quote}]++|{quote}{quote})*+){quote}"
    left_open = rf"{quote}(?:[^{quote}\n]++|{quote}{quote})*+\n"
    bare = rf"(?!{left_open})((?:(?!{mark})[^\n])*+)"
    ending = rf"(?:{pad}(\n)|{mark})" if delimiter == SPACES else rf"{pad}(?:(\n)|{mark})"
    return re.compile(f"{pad}(?:{in_quotes}|{bare}){ending}")
