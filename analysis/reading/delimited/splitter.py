"""Stream delimited text into records, block by block, in a layout that has been detected."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from analysis.reading.bytes.encodings import UndecodableError
from analysis.reading.delimited.layout import COMMENTS_NOTICE, Table, cell_limit
from analysis.reading.delimited.ragged import RaggedRows
from analysis.reading.delimited.regular import Parsed, parse_regular, well_quoted_bytes
from analysis.reading.delimited.rows import SPACES, split_rows
from analysis.reading.options import ReadOptions
from analysis.reading.records import Columns, Records
from analysis.reading.report import SKIP_ADVICE, InputReport
from analysis.reading.tables.kinds import is_number
from analysis.reading.tables.pairing import make_records
from furl.errors import InputError
from furl.runtime.arrays import selected, text_array, text_lengths, to_numpy
from furl.runtime.jit import Array
from furl.runtime.threads import ordered_map
from furl.wording import quoted

# A longer row is taken for an open quote or for no edge list, so that waiting for it is bounded.
MAX_ROW_BYTES = 4 << 20
_PARSERS = 2  # threads. With one, the other steps wait for it
# A cell may well hold a NUL or be padded with them. A crash leaves whole sectors of them.
_HOLE = r"\x00{256}"
# Each fault of a row, and what the user of an edge file can do about it.
_NUL = "the row {row} holds NUL bytes, so the file is binary or damaged.", ""
_OPEN_QUOTE = "a quote opens in the row {row} and does not close.", SKIP_ADVICE
_TOO_FEW = "the row {row} has too few fields; is the file cut off?", SKIP_ADVICE
_WIDE_ROWS = (
    "{:,} row(s) have more fields than the header. A cell with the delimiter in it was cut there,"
    " and the cells after it are in the wrong columns."
)
_TOO_MANY = (
    "the row {row} has more fields than the others, so a cell may hold the delimiter.",
    "Quote such cells. If the extra fields come last, name --source and --target.",
)
OPEN_QUOTE = "has a quote that does not close"
_IN_BRIEF = {
    _NUL: "is binary or damaged",
    _OPEN_QUOTE: OPEN_QUOTE,
    _TOO_FEW: "has too few fields",
    _TOO_MANY: "has more fields than the others",
}


class _Start(NamedTuple):
    """Some text, and what ``pyarrow.csv`` made of its first bytes, if they were regular."""

    text: bytes
    parsed: Parsed | None
    parsed_bytes: int


class RowSplitter:
    """Takes UTF-8 text in pieces of any size, and gives back the records of the complete rows.

    With ``live``, a row is always one line, so that a bad one cannot hold up a stream.
    """

    def __init__(
        self,
        table: Table,
        columns: Columns,
        options: ReadOptions,
        report: InputReport,
        *,
        live: bool,
    ) -> None:
        self._table, self._columns, self._report, self._live = table, columns, report, live
        self._skips_bad_rows = options.skip_bad_rows
        self._cell_limit = cell_limit(table, columns, options)
        header = table.header or []
        # A repeat of the header is known by these headings, unless it could be a row of numbers.
        known_by = () if all(map(is_number, header)) else (0, columns.source, columns.targets[0])
        self._headings = {at: header[at] for at in known_by if at < len(header)}
        self._is_in_summary = False
        self._unread = b""
        self.line = table.first_line  # the number of the next line

    def records(self, chunks: Iterable[bytes]) -> Iterator[Records]:
        """Split a whole text, from the first data row on."""
        failures: list[UndecodableError] = []
        # Other threads parse ahead, on the chance that each block starts with a row.
        for start in ordered_map(self._parse_start, _whole_lines(chunks, failures), _PARSERS):
            yield from self.feed(start.text) if self._unread else self._split(start)
        if failures:
            raise self._report.error(str(failures[0]), self.line + self._unread.count(b"\n"))
        yield from self.feed(b"\n" if self._unread else b"", final=True)

    def feed(self, chunk: bytes, final: bool = False) -> Iterator[Records]:
        """Split what has arrived. An unfinished row waits for the next chunk."""
        return self._split(self._parse_start(self._unread + chunk), final)

    def _parse_start(self, text: bytes) -> _Start:
        """Parse as many of some text's first rows as are regular. It changes nothing."""
        end = regular = end_of_last_line(text)
        if self._table.quote.encode() in text:
            lines = with_lf_endings(text[:end])
            text, regular = lines + text[end:], well_quoted_bytes(lines, self._table)
        wanted = self._columns.wanted
        parsed = parse_regular(text[:regular], self._table, wanted) if regular else None
        return _Start(text, parsed, regular)

    def _split(self, start: _Start, final: bool = False) -> Iterator[Records]:
        text = start.text
        if (records := self._regular_records(start.parsed)) is not None:
            yield records
            text = text[start.parsed_bytes :]
        end = end_of_last_line(text)
        self._unread = text[end:]
        if end:
            yield self._ragged_records(self._ragged_rows(with_lf_endings(text[:end]), final))
        if len(self._unread) > MAX_ROW_BYTES:
            raise line_too_long(self._report, self.line)

    def _regular_records(self, parsed: Parsed | None) -> Records | None:
        """Take rows that are all plain records, or else give None."""
        if parsed is None:
            return None
        cells, heights = parsed
        sources = cells[self._columns.source]
        heading = self._headings.get(self._columns.source)
        if not text_lengths(sources).all() or (heading and _equal(sources, heading).any()):
            return None
        if heights is None:
            lines = np.arange(self.line, self.line + len(sources))
            self.line += len(sources)
        elif self._live or self._table.delimiter == SPACES:
            return None
        else:
            lines = self.line + np.cumsum(heights) - heights
            self.line += int(heights.sum())
        self._is_in_summary = False
        return make_records(cells, self._columns, lines, self._report)

    def _ragged_rows(self, text: bytes, final: bool) -> RaggedRows:
        """Split any text. From a quote that later text may close, the rest is left unread."""
        table, first_line = self._table, self.line
        self.line += text.count(b"\n")
        if table.quote.encode() not in text:
            return RaggedRows.of_unquoted(text, table, first_line)
        rows = []
        for row in split_rows(
            text.decode(),
            table.delimiter,
            table.quote,
            first_line=first_line,
            multiline=not self._live,
        ):
            if row.may_close and not final:
                rest = text.split(b"\n", row.number - first_line)[-1] + self._unread
                if len(rest) <= MAX_ROW_BYTES:
                    self.line, self._unread = row.number, rest
                    break
            rows.append(row)
        return RaggedRows.of(rows)

    def _ragged_records(self, rows: RaggedRows) -> Records:
        """Tell records from comments, blank rows, repeats of the header and bad rows."""
        table, columns, report = self._table, self._columns, self._report
        if table.delimiter == SPACES:  # a comment may follow the cells that are needed
            is_remark = to_numpy(pc.starts_with(rows.cells, "#"))
            rows = replace(rows, widths=rows.widths_up_to(is_remark, max(columns.needed) + 1))
        is_comment = rows.has_comment_mark
        if table.hashtag_names and is_comment.any():
            is_hashtag = (rows.widths == table.width) & rows.holding(r"^[#%][^#%\s]", 0)
            is_comment = is_comment & ~is_hashtag
        report.tally(COMMENTS_NOTICE, int(is_comment.sum()))
        is_record = ~is_comment & (rows.filled_widths > 0)
        if table.header and "_id" in table.header and table.header[columns.source] == "_start":
            is_record &= rows.holding(".", columns.source)  # Neo4j lists its nodes in the table too
        is_record &= ~self._bad_rows(rows, is_record)
        if self._headings:
            matches = [_equal(rows.column(at), heading) for at, heading in self._headings.items()]
            is_header = np.logical_and.reduce([is_record, *matches])
            report.tally("Skipped {:,} repeat(s) of the header.", int(is_header.sum()))
            is_record &= ~is_header
        if table.header:
            report.tally(_WIDE_ROWS, int((is_record & (rows.filled_widths > table.width)).sum()))
        hashtags = int(np.count_nonzero(is_record & rows.has_comment_mark))
        report.tally("{:,} row(s) start with # or %, and were read as edges.", hashtags)
        kept = np.flatnonzero(is_record)
        cells = {position: selected(rows.column(position), kept) for position in columns.wanted}
        return make_records(cells, columns, rows.lines[kept], report)

    def _bad_rows(self, rows: RaggedRows, among: Array) -> Array:
        """Mark and count the rows that cannot be split into their fields, or refuse the first."""
        is_short = (rows.widths <= max(self._columns.needed)) | self._in_summary(rows, among)
        faults = {
            _OPEN_QUOTE: rows.has_open_quote,
            _TOO_FEW: is_short,
            _TOO_MANY: rows.filled_widths > (self._cell_limit or np.inf),
        }
        if b"\0" in rows.cells.buffers()[2].to_pybytes():
            in_ends = (rows.holding(r"\x00", position) for position in self._columns.needed)
            faults = {_NUL: np.logical_or.reduce([rows.holding(_HOLE), *in_ends])} | faults
        bad: Array = among & np.logical_or.reduce(list(faults.values()))
        if bad.any() and not self._skips_bad_rows:
            first = int(bad.argmax())
            problem, advice = next(fault for fault, marked in faults.items() if marked[first])
            cells = rows.cells.slice(rows.starts[first], rows.widths[first]).to_pylist()
            row = quoted(self._table.delimiter.join(cells))
            if advice and self._columns.source not in self._columns.targets:  # or it lists nodes
                problem = f"{problem} {advice}"
            raise self._report.error(problem.format(row=row), int(rows.lines[first]))
        if bad.any():
            last = np.flatnonzero(bad)[-1]
            why = next(_IN_BRIEF[fault] for fault, marked in faults.items() if marked[last])
            self._report.skip(int(bad.sum()), int(rows.lines[last]), why)
        return bad

    def _in_summary(self, rows: RaggedRows, among: Array) -> Array:
        """Mark the short rows below a line of one word, such as "Summary": another table's."""
        if self._live or not among.any():
            return np.zeros_like(among)
        numbers = np.arange(len(among))
        titles = np.where(among & (rows.widths == 1), numbers, -1 if self._is_in_summary else -3)
        full_rows = np.where(among & (rows.widths >= self._table.width), numbers, -2)
        in_summary: Array = np.maximum.accumulate(titles) > np.maximum.accumulate(full_rows)
        self._is_in_summary = bool(in_summary[-1])
        return in_summary


def _whole_lines(chunks: Iterable[bytes], failures: list[UndecodableError]) -> Iterator[bytes]:
    """Cut chunks at the ends of lines. A failure is kept until the lines before it are counted."""
    rest = b""
    try:
        for chunk in chunks:
            end = end_of_last_line(chunk) or len(chunk)
            yield b"".join([rest, memoryview(chunk)[:end]])
            rest = chunk[end:]
    except UndecodableError as error:
        failures.append(error)
    yield rest


def _equal(cells: pa.Array, text: str) -> Array:
    return to_numpy(pc.equal(cells, text_array([text], pa.string())[0]))


def with_lf_endings(text: bytes) -> bytes:
    """End every line with LF, in place of CRLF or CR."""
    return text.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in text else text


def end_of_last_line(data: bytes) -> int:
    """Find where the last whole line ends. A CR at the very end may be half of a CRLF."""
    return data.rfind(b"\n") + 1 or data.rfind(b"\r", 0, -1) + 1


def line_too_long(report: InputReport, line: int) -> InputError:
    """Make the error for a line longer than ``MAX_ROW_BYTES``."""
    return report.error(
        f"the line is longer than {MAX_ROW_BYTES >> 20} MiB, so this is no edge list.", line
    )
