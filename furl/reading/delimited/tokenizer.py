"""Find each row's wanted cells in a block of delimited text, eight bytes at a time.

General CSV libraries take neither runs of spaces nor comments, and would build every column.

For speed, these loops use ``&``, ``|`` and sums of booleans in position of branches, and unsigned
indices, which numba does not test for being negative.
"""

from typing import NamedTuple

import numpy as np

from furl.edges.batch import MAX_REPEATS
from furl.edges.names import same_text
from furl.runtime.jit import Array, inline, kernel, signed, trailing_zeros, word_at

_NUL, _TAB, _LF, _CR, _SPACE, _HASH, _PERCENT, _DOT, _ZERO = b"\0\t\n\r #%.0"
# The lowest and the highest bit of each byte of a word.
_LOW_BITS, _HIGH_BITS = np.uint64(0x0101010101010101), np.uint64(0x8080808080808080)
_TWO_BYTES = np.uint64(0xFFFF)

# Why tokenizing stopped.
DONE, UNFINISHED, NUL_BYTE, TOO_FEW, TOO_MANY, BLANK_NAME, BAD_WEIGHT, BAD_QUOTE = range(8)
# The entries of ``counts``. LAST_SKIPPED is a line, counted from 0 in this block. IN_TRAILER is a
# flag that carries over to the next block: a summary below the table has begun.
LINES, RECORDS, SKIPPED, LAST_SKIPPED, COMMENTS, HEADERS, HASHTAG_ROWS, IN_TRAILER = range(8)
FAULTY = 8  # the records that were given in spite of a blank end or a bad weight
COUNTERS = 9


class Dialect(NamedTuple):
    """How to split rows. A space as ``delimiter`` stands for any run of spaces and tabs."""

    delimiter: int
    quote: int
    width: int
    source: int
    target: int
    weight: int  # -1 for none
    cell_limit: int  # 0 for none
    hashtag_width: int  # a row that starts with # or % is data if it has this many cells
    node_rows: bool  # rows with both ends blank describe nodes
    skip_bad_rows: bool
    keep_faulty: bool  # a row with a blank end or a bad weight is given too, for a filter to judge
    live: bool  # a row is one line, and a NUL byte spoils only its own
    header: Array  # text with the headings of the source, the target and the first column
    header_spans: Array  # empty if no row is to be taken for a repeat of them
    fields: Array  # by column, up to the last that is kept: its index among the kept, or -1


class Output(NamedTuple):
    """The arrays that are filled for each record.

    ``spans`` has a row for its source and one for its target, ``repeats`` its weight, ``cells`` the
    spans of its kept cells, and ``lines`` its line. ``bad_weights`` starts as all false. The last
    three are empty unless they are wanted.
    """

    spans: Array
    repeats: Array
    cells: Array
    lines: Array
    bad_weights: Array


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
    """Find the next delimiter, line break or NUL.

    Each step tests a word for a byte that is the delimiter or is at most CR, by the usual trick:
    ``(word - n * _LOW_BITS) & ~word & _HIGH_BITS`` flags the first byte that is less than n.
    """
    while True:
        word = word_at(text, at)
        zero_at_delimiters = word ^ (_LOW_BITS * np.uint64(delimiter))
        delimiters = (zero_at_delimiters - _LOW_BITS) & ~zero_at_delimiters
        controls = (word - _LOW_BITS * np.uint64(_CR + 1)) & ~word
        stops = (delimiters | controls) & _HIGH_BITS
        if stops == 0:
            at += 8
            continue
        at += trailing_zeros(stops) >> 3
        if _ends_cell(text[np.uint64(at)], delimiter) | (text[np.uint64(at)] == _NUL):
            return at
        at += 1


@inline
def _closing_quote(text: Array, at: int, end: int, quote: int) -> tuple[int, int]:
    """Find where the quote before ``at`` closes, or ``end``, and count the line breaks between."""
    breaks = 0
    while at < end and (text[at] != quote or text[at + 1] == quote):
        breaks += (text[at] == _LF) | ((text[at] == _CR) & (text[at + 1] != _LF))
        at += 2 if text[at] == quote else 1
    return at, breaks


@inline
def _undouble_quotes(text: Array, start: int, stop: int, quote: int) -> int:
    """Turn each doubled quote into one, in place. Returns the cell's new end."""
    write = start
    while start < stop:
        text[write] = text[start]
        start += 2 if text[start] == quote else 1
        write += 1
    return write


@inline
def _whole_number(text: Array, start: int, stop: int) -> int:
    """Parse ``12`` or ``12.0``, up to ``MAX_REPEATS``. Anything else gives -1."""
    value = 0
    at = start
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
    """Find the start of the next line."""
    while not _is_break(text[at]):
        at += 1
    return at + 1 + ((text[at] == _CR) & (text[at + 1] == _LF))


@inline
def _is_comment(text: Array, start: int, dialect: Dialect) -> bool:
    """Tell whether a line that starts with # or % is a comment whatever its number of cells."""
    second = text[start + 1]
    bare = _is_padding(second, _SPACE) | _ends_cell(second, dialect.delimiter)
    return bool((dialect.hashtag_width == 0) | bare | (second == _HASH) | (second == _PERCENT))


@inline
def _is_heading(text: Array, start: int, stop: int, dialect: Dialect, heading: int) -> bool:
    """Tell whether a cell equals one of the three headings in ``dialect.header``."""
    first, last = dialect.header_spans[heading, 0], dialect.header_spans[heading, 1]
    return stop - start == last - first and same_text(
        text, start, dialect.header, first, stop - start
    )


@inline
def _split_plain_rows(
    text: Array, at: int, end: int, dialect: Dialect, output: Output, counts: Array
) -> int:
    """Take the fast path, for as long as rows need none of the rules in ``tokenize``.

    A plain row has enough cells and none that is empty, quoted, padded or like a comment, and its
    source does not start as the source's heading does. Returns where the first other row starts.
    """
    delimiter, source, target = dialect.delimiter, dialect.source, dialect.target
    spans, fields = output.spans, dialect.fields
    heading_start = word_at(dialect.header, 0) & _TWO_BYTES
    min_cells = max(source + 1, target + 1, len(fields))
    max_cells = dialect.cell_limit or end
    span_row = np.uint64(2 * counts[RECORDS])
    while at < end:
        position = at
        cells = 0
        plain = True
        while True:
            start, stop = position, _cell_end(text, position, delimiter)
            # Spaces, tabs, the double quote, # and % all come no later than % in ASCII.
            plain &= (text[np.uint64(start)] > _PERCENT) & (start < stop)
            if (cells == source) | (cells == target):
                plain &= text[np.uint64(max(stop - 1, 0))] > _SPACE
                plain &= (cells == target) | (word_at(text, start) & _TWO_BYTES != heading_start)
                side = span_row + np.uint64(cells == target)
                spans[side, 0], spans[side, 1] = start, stop
            elif cells < len(fields) and fields[cells] >= 0:
                plain &= text[np.uint64(max(stop - 1, 0))] > _SPACE
                kept = output.cells[span_row >> np.uint64(1), fields[cells]]
                kept[0], kept[1] = start, stop
            cells += 1
            position = stop + 1
            if text[np.uint64(stop)] != delimiter:
                break
        position += (text[np.uint64(stop)] == _CR) & (text[np.uint64(position)] == _LF)
        if not (plain & _is_break(text[np.uint64(stop)]) & (min_cells <= cells <= max_cells)):
            break
        at = position
        span_row += np.uint64(2)
    records = signed(span_row) // 2
    for record in range(counts[RECORDS], min(records, len(output.lines))):
        output.lines[record] = counts[LINES] + record - counts[RECORDS]
    counts[LINES] += records - counts[RECORDS]
    counts[RECORDS] = records
    return at


@kernel
def tokenize(
    text: Array,
    end: int,
    final: bool,
    dialect: Dialect,
    output: Output,
    counts: Array,
) -> tuple[int, int]:
    """Split ``text[:end]``, which ends in a line break, into ``output``, and add to ``counts``.

    Returns why it stopped, and where the first row that it did not take starts. ``final`` says that
    no more text will come, so that a quote that is still open is an error.
    """
    delimiter = dialect.delimiter
    spaced = delimiter == _SPACE
    min_cells = max(dialect.source, dialect.target, dialect.weight) + 1
    # A one-letter heading is too short for the fast path's test for a repeated header.
    has_short_heading = len(dialect.header_spans) > 0 and dialect.header_spans[0, 1] == 1
    use_fast_path = dialect.weight < 0 and dialect.quote <= _PERCENT and not has_short_heading
    spans, fields = output.spans, dialect.fields
    use_fast_path &= dialect.target >= len(fields) or fields[dialect.target] < 0  # it is not kept
    at = 0
    while True:
        if use_fast_path and not counts[IN_TRAILER]:
            at = _split_plain_rows(text, at, end, dialect, output, counts)
        if at >= end:
            return DONE, at

        # Any other row: first, see whether it is a comment.
        row_start = first = at
        while _is_padding(text[first], _SPACE):
            first += 1
        has_comment_mark = (text[first] == _HASH) | (text[first] == _PERCENT)
        if has_comment_mark and _is_comment(text, first, dialect):
            at = _after_line(text, at)
            counts[LINES] += 1
            counts[COMMENTS] += 1
            continue

        # Then find its cells. ``filled`` counts them up to the last that is not empty.
        cells = filled = breaks = 0
        source_start = source_stop = target_start = target_stop = 0
        record = counts[RECORDS]
        repeats_header = len(dialect.header_spans) > 0
        for field in range(output.cells.shape[1]):
            output.cells[record, field, 0] = output.cells[record, field, 1] = 0
        weight = 1
        status = DONE
        while True:
            while _is_padding(text[at], delimiter):
                at += 1
            if spaced and (_is_break(text[at]) or (text[at] == _HASH and cells >= min_cells)):
                break
            start = stop = at
            is_quoted = False
            if text[at] == dialect.quote:
                stop, quoted_breaks = _closing_quote(text, at + 1, end, dialect.quote)
                if stop >= end and not final and not dialect.live:
                    return UNFINISHED, row_start
                after = stop + 1
                while not spaced and after < end and _is_padding(text[after], delimiter):
                    after += 1
                is_quoted = stop < end and _ends_cell(text[after], delimiter)
                if quoted_breaks and (spaced or dialect.live or not is_quoted):
                    status = BAD_QUOTE
                    break
                if is_quoted:
                    start = at + 1
                    at = after
                    breaks += quoted_breaks
            if not is_quoted:
                at = stop = _cell_end(text, at, delimiter)
                if text[at] == _NUL:
                    if not dialect.live:
                        return NUL_BYTE, row_start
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
                output.cells[record, fields[cells], 0] = start
                output.cells[record, fields[cells], 1] = stop
            for heading, column in enumerate((dialect.source, dialect.target, 0)):
                repeats_header = repeats_header and (
                    cells != column or _is_heading(text, start, stop, dialect, heading)
                )
            if cells == dialect.source:
                source_start, source_stop = start, stop
            elif cells == dialect.target:
                target_start, target_stop = start, stop
            elif cells == dialect.weight:
                weight = _whole_number(text, start, stop)
            cells += 1
            if stop > start:
                filled = cells
            if _is_break(text[at]):
                break
            at += 1
        at = _after_line(text, at)

        # Last, decide what it is: bad, a comment, blank, the header again, or a record.
        source_length, target_length = source_stop - source_start, target_stop - target_start
        has_blank_end = source_length == 0 or target_length == 0
        if status != DONE:
            pass
        elif has_comment_mark and cells != dialect.hashtag_width:
            counts[COMMENTS] += 1
        elif filled == 0 or (dialect.node_rows and source_length == target_length == 0):
            pass
        elif cells < min_cells or (counts[IN_TRAILER] and cells < dialect.width):
            status = TOO_FEW
        elif 0 < dialect.cell_limit < filled:
            status = TOO_MANY
        elif has_blank_end and not dialect.keep_faulty:
            status = BLANK_NAME
        elif repeats_header:
            counts[HEADERS] += 1
        elif weight < 0 and not dialect.keep_faulty:
            status = BAD_WEIGHT
        else:
            spans[2 * record, 0], spans[2 * record, 1] = source_start, source_stop
            spans[2 * record + 1, 0], spans[2 * record + 1, 1] = target_start, target_stop
            if dialect.weight >= 0:
                output.repeats[record] = max(weight, 0)
            if has_blank_end or weight < 0:
                output.bad_weights[record] = weight < 0
                counts[FAULTY] += 1
            if len(output.lines):
                output.lines[record] = counts[LINES]
            counts[HASHTAG_ROWS] += has_comment_mark
            counts[RECORDS] += 1
        if filled:  # below a line of one word, such as "Summary", short rows are another table's
            counts[IN_TRAILER] = (
                status == TOO_FEW and (cells == 1 or counts[IN_TRAILER]) and not dialect.live
            )
        if status != DONE:
            if not dialect.skip_bad_rows:
                return status, row_start
            counts[SKIPPED] += 1
            counts[LAST_SKIPPED] = counts[LINES]
        counts[LINES] += 1 + breaks
