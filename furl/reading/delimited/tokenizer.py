"""Find each row's wanted cells in a block of delimited text, eight bytes at a time.

General CSV libraries take neither runs of spaces nor comments, and would build every column.
"""

from typing import NamedTuple

import numpy as np

from furl.edges.batch import MAX_REPEATS
from furl.edges.names import same_text
from furl.runtime.jit import Array, inline, kernel, signed, trailing_zeros, word_at

_NUL, _TAB, _LF, _CR, _SPACE, _HASH, _PERCENT, _DOT, _ZERO = b"\0\t\n\r #%.0"
_ONES, _HIGH_BITS = np.uint64(0x0101010101010101), np.uint64(0x8080808080808080)

# Why tokenizing stopped.
DONE, UNFINISHED, NUL_BYTE, TOO_FEW, TOO_MANY, BLANK_NAME, BAD_WEIGHT, BAD_QUOTE = range(8)
# What is counted while tokenizing.
LINES, RECORDS, SKIPPED, LAST_SKIPPED, COMMENTS, HEADERS, MARKED_ROWS, IN_TRAILER = range(8)
COUNTERS = 8


class Dialect(NamedTuple):
    """How to split rows. A space as ``delimiter`` stands for any run of spaces and tabs."""

    delimiter: int
    quote: int
    width: int
    source: int
    target: int
    weight: int  # -1 for none
    cell_limit: int  # 0 for none
    marked_width: int  # a row that starts with # or % is data if it has this many cells
    node_rows: bool  # rows with both ends blank describe nodes
    skip_bad_rows: bool
    live: bool  # a row is one line, and a NUL byte spoils only its own
    header: Array  # text with the headings of the source, the target and the first column
    header_spans: Array  # empty if no row is to be taken for a repeat of them
    fields: Array  # by column, up to the last that is kept: its place among the kept, or -1


class Found(NamedTuple):
    """What is written for each record. ``cells`` and ``lines`` are empty unless they are wanted."""

    spans: Array
    repeats: Array
    cells: Array
    lines: Array


@inline
def _is_break(byte: int) -> bool:
    return bool((byte == _LF) | (byte == _CR))


@inline
def _is_padding(byte: int, delimiter: int) -> bool:
    return bool((byte == _SPACE) | ((byte == _TAB) & (delimiter != _TAB)))


@inline
def _ends_cell(byte: int, delimiter: int) -> bool:
    return (byte == delimiter) | _is_break(byte) | ((byte == _TAB) & (delimiter == _SPACE))


@inline
def _cell_end(text: Array, at: int, delimiter: int) -> int:
    """The next delimiter, line break or NUL."""
    while True:
        word = word_at(text, at)
        others = word ^ (_ONES * np.uint64(delimiter))
        stops = (
            (others - _ONES) & ~others | (word - _ONES * np.uint64(_CR + 1)) & ~word
        ) & _HIGH_BITS
        if stops == 0:
            at += 8
            continue
        at += trailing_zeros(stops) >> 3
        if _ends_cell(text[np.uint64(at)], delimiter) | (text[np.uint64(at)] == _NUL):
            return at
        at += 1


@inline
def _closing_quote(text: Array, at: int, end: int, quote: int) -> tuple[int, int]:
    """Where the quote before ``at`` closes, or ``end``, and the line breaks on the way."""
    breaks = 0
    while at < end and (text[at] != quote or text[at + 1] == quote):
        breaks += (text[at] == _LF) | ((text[at] == _CR) & (text[at + 1] != _LF))
        at += 2 if text[at] == quote else 1
    return at, breaks


@inline
def _undouble_quotes(text: Array, start: int, stop: int, quote: int) -> int:
    write = start
    while start < stop:
        text[write] = text[start]
        start += 2 if text[start] == quote else 1
        write += 1
    return write


@inline
def _whole_number(text: Array, start: int, stop: int) -> int:
    """The value of ``12`` or ``12.0``, or -1."""
    value, at = 0, start
    while at < stop and _ZERO <= text[at] <= _ZERO + 9 and value <= MAX_REPEATS:
        value = 10 * value + (signed(text[at]) - _ZERO)
        at += 1
    if start < at < stop and text[at] == _DOT:
        at += 1
        while at < stop and text[at] == _ZERO:
            at += 1
    return value if start < at == stop and value <= MAX_REPEATS else -1


@inline
def _after_line(text: Array, at: int) -> int:
    while not _is_break(text[at]):
        at += 1
    return at + 1 + ((text[at] == _CR) & (text[at + 1] == _LF))


@inline
def _is_remark(text: Array, start: int, dialect: Dialect) -> bool:
    """Whether a line that starts with # or % is a comment whatever its number of cells."""
    second = text[start + 1]
    bare = _is_padding(second, _SPACE) | _ends_cell(second, dialect.delimiter)
    return bool((dialect.marked_width == 0) | bare | (second == _HASH) | (second == _PERCENT))


@inline
def _is_heading(text: Array, start: int, stop: int, dialect: Dialect, which: int) -> bool:
    first, last = dialect.header_spans[which, 0], dialect.header_spans[which, 1]
    return stop - start == last - first and same_text(
        text, start, dialect.header, first, stop - start
    )


@inline
def _plain_rows(
    text: Array, at: int, end: int, dialect: Dialect, found: Found, counts: Array
) -> int:
    """The fast lane: take rows for as long as they need none of the rules in ``tokenize``."""
    delimiter, source, target = dialect.delimiter, dialect.source, dialect.target
    spans, fields = found.spans, dialect.fields
    heading = word_at(dialect.header, 0) & np.uint64(0xFFFF)
    least, most = max(source + 1, target + 1, len(fields)), dialect.cell_limit or end
    record = np.uint64(2 * counts[RECORDS])
    while at < end:
        place, cells, plain = at, 0, True
        while True:
            start, stop = place, _cell_end(text, place, delimiter)
            plain &= (text[np.uint64(start)] > _PERCENT) & (start < stop)
            if (cells == source) | (cells == target):
                plain &= text[np.uint64(max(stop - 1, 0))] > _SPACE
                plain &= (cells == target) | (word_at(text, start) & np.uint64(0xFFFF) != heading)
                side = record + np.uint64(cells == target)
                spans[side, 0], spans[side, 1] = start, stop
            elif cells < len(fields) and fields[cells] >= 0:
                plain &= text[np.uint64(max(stop - 1, 0))] > _SPACE
                kept = found.cells[record >> np.uint64(1), fields[cells]]
                kept[0], kept[1] = start, stop
            cells, place = cells + 1, stop + 1
            if text[np.uint64(stop)] != delimiter:
                break
        place += (text[np.uint64(stop)] == _CR) & (text[np.uint64(place)] == _LF)
        if not (plain & _is_break(text[np.uint64(stop)]) & (least <= cells <= most)):
            break
        at, record = place, record + np.uint64(2)
    for row in range(counts[RECORDS], min(signed(record) // 2, len(found.lines))):
        found.lines[row] = counts[LINES] + row - counts[RECORDS]
    counts[LINES] += signed(record) // 2 - counts[RECORDS]
    counts[RECORDS] = signed(record) // 2
    return at


@kernel
def tokenize(
    text: Array,
    end: int,
    final: bool,
    dialect: Dialect,
    found: Found,
    counts: Array,
) -> tuple[int, int]:
    """Split ``text[:end]``, which ends in a line break. Returns why and at which row it stopped."""
    delimiter, spaced = dialect.delimiter, dialect.delimiter == _SPACE
    needed = max(dialect.source, dialect.target, dialect.weight) + 1
    # A one-letter heading is too short for the fast lane's test for a repeated header.
    short = len(dialect.header_spans) > 0 and dialect.header_spans[0, 1] == 1
    fast = dialect.weight < 0 and dialect.quote <= _PERCENT and not short
    spans, fields = found.spans, dialect.fields
    at = 0
    while True:
        if fast and not counts[IN_TRAILER]:
            at = _plain_rows(text, at, end, dialect, found, counts)
        if at >= end:
            return DONE, at
        row, first = at, at
        while _is_padding(text[first], _SPACE):
            first += 1
        marked = (text[first] == _HASH) | (text[first] == _PERCENT)
        if marked and _is_remark(text, first, dialect):
            at = _after_line(text, at)
            counts[LINES] += 1
            counts[COMMENTS] += 1
            continue

        cells = filled = breaks = u_start = u_stop = v_start = v_stop = 0
        record, headed = counts[RECORDS], len(dialect.header_spans) > 0
        for field in range(found.cells.shape[1]):
            found.cells[record, field, 0] = found.cells[record, field, 1] = 0
        weight, status = 1, DONE
        while True:
            while _is_padding(text[at], delimiter):
                at += 1
            if spaced and (_is_break(text[at]) or (text[at] == _HASH and cells >= needed)):
                break
            start, stop, is_quoted = at, at, False
            if text[at] == dialect.quote:
                stop, crossed = _closing_quote(text, at + 1, end, dialect.quote)
                if stop >= end and not final and not dialect.live:
                    return UNFINISHED, row
                after = stop + 1
                while not spaced and after < end and _is_padding(text[after], delimiter):
                    after += 1
                is_quoted = stop < end and _ends_cell(text[after], delimiter)
                if crossed and (spaced or dialect.live or not is_quoted):
                    status = BAD_QUOTE
                    break
                if is_quoted:
                    start, at, breaks = at + 1, after, breaks + crossed
            if not is_quoted:
                at = stop = _cell_end(text, at, delimiter)
                if text[at] == _NUL:
                    if not dialect.live:
                        return NUL_BYTE, row
                    status = NUL_BYTE
                    break
            else:
                while start < stop and _is_padding(text[start], _SPACE):
                    start += 1
            while stop > start and _is_padding(text[stop - 1], _SPACE):
                stop -= 1
            is_kept = cells < len(fields) and fields[cells] >= 0
            if is_quoted and (is_kept or cells in (dialect.source, dialect.target)):
                stop = _undouble_quotes(text, start, stop, dialect.quote)
            if is_kept:
                found.cells[record, fields[cells], 0] = start
                found.cells[record, fields[cells], 1] = stop
            for heading, place in enumerate((dialect.source, dialect.target, 0)):
                headed = headed and (
                    cells != place or _is_heading(text, start, stop, dialect, heading)
                )
            if cells == dialect.source:
                u_start, u_stop = start, stop
            elif cells == dialect.target:
                v_start, v_stop = start, stop
            elif cells == dialect.weight:
                weight = _whole_number(text, start, stop)
            cells += 1
            if stop > start:
                filled = cells
            if _is_break(text[at]):
                break
            at += 1
        at = _after_line(text, at)

        u_length, v_length = u_stop - u_start, v_stop - v_start
        if status != DONE:
            pass
        elif marked and cells != dialect.marked_width:
            counts[COMMENTS] += 1
        elif filled == 0 or (dialect.node_rows and u_length == v_length == 0):
            pass
        elif cells < needed or (counts[IN_TRAILER] and cells < dialect.width):
            status = TOO_FEW
        elif 0 < dialect.cell_limit < filled:
            status = TOO_MANY
        elif u_length == 0 or v_length == 0:
            status = BLANK_NAME
        elif headed:
            counts[HEADERS] += 1
        elif weight < 0:
            status = BAD_WEIGHT
        else:
            spans[2 * record, 0], spans[2 * record, 1] = u_start, u_stop
            spans[2 * record + 1, 0], spans[2 * record + 1, 1] = v_start, v_stop
            if dialect.weight >= 0:
                found.repeats[record] = weight
            if len(found.lines):
                found.lines[record] = counts[LINES]
            counts[MARKED_ROWS] += marked
            counts[RECORDS] += 1
        if filled:  # below a line of one word, such as "Summary", short rows are another table's
            counts[IN_TRAILER] = (
                status == TOO_FEW and (cells == 1 or counts[IN_TRAILER]) and not dialect.live
            )
        if status != DONE:
            if not dialect.skip_bad_rows:
                return status, row
            counts[SKIPPED] += 1
            counts[LAST_SKIPPED] = counts[LINES]
        counts[LINES] += 1 + breaks
