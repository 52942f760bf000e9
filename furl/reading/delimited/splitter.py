"""Stream delimited text through the tokenizer, block by block."""

from collections.abc import Iterable, Iterator

import numpy as np

from furl.edges.batch import MAX_REPEATS, Batch, Details, Faults
from furl.edges.cells import PADDING, Cells
from furl.errors import InputError
from furl.reading.delimited import tokenizer
from furl.reading.delimited.layout import (
    COMMENTS_NOTICE,
    Table,
    cell_limit,
    split_lines,
    stand_in_for,
)
from furl.reading.options import DELIMITERS, ReadOptions
from furl.reading.report import SKIP_ADVICE, InputReport
from furl.reading.tables.columns import ColumnSelection
from furl.reading.tables.kinds import is_number
from furl.runtime.jit import Array
from furl.wording import quoted

# A longer row is taken for an open quote or for no edge list, so that waiting for it is bounded.
MAX_ROW_BYTES = 4 << 20
_MIN_ROW_BYTES = len("a b\n")
_MIN_FAULTY_ROW_BYTES = len("a,\n")

_NOTICES = {
    tokenizer.COMMENTS: COMMENTS_NOTICE,
    tokenizer.HEADERS: "Skipped {:,} repeat(s) of the header.",
    tokenizer.HASHTAG_ROWS: "{:,} row(s) start with # or %, and were read as edges.",
}
_PROBLEMS = {
    tokenizer.NUL_BYTE: "this row holds a NUL byte, so the file is binary or damaged: {row}.",
    tokenizer.TOO_FEW: "the row {row} has too few fields; is the file cut off? " + SKIP_ADVICE,
    tokenizer.TOO_MANY: (
        "the row {row} has more fields than the others, so a name may hold the delimiter. Quote "
        "such names, or confirm the columns with --source and --target."
    ),
    tokenizer.BLANK_NAME: "the row {row} has a blank endpoint. " + SKIP_ADVICE,
    tokenizer.BAD_WEIGHT: (
        f"the weight in {{row}} is not a whole number from 0 to {MAX_REPEATS}. " + SKIP_ADVICE
    ),
    tokenizer.BAD_QUOTE: "a quote opens in the row {row} and does not close. " + SKIP_ADVICE,
}


class RowSplitter:
    """Takes UTF-8 text in pieces of any size, and gives back the rows that are complete.

    With ``live``, a row is always one line, so that a bad one cannot hold up a stream.
    """

    def __init__(
        self,
        table: Table,
        columns: ColumnSelection,
        options: ReadOptions,
        report: InputReport,
        *,
        live: bool,
    ) -> None:
        self._dialect = _dialect_of(table, columns, options, live)
        self._columns = columns
        self._options = options
        self._report = report
        self._delimiter = table.delimiter
        self._needs_details = bool(columns.kept or columns.split or options.numbered)
        self._in_trailer = 0
        self.line = table.first_line  # the number of the next line
        self.unread = b""

    def batches(self, chunks: Iterable[bytes]) -> Iterator[Batch]:
        """Split a whole text, from the first data row on."""
        yield from map(self.feed, chunks)
        yield self.feed(b"\n", final=True)

    def feed(self, chunk: bytes, final: bool = False) -> Batch:
        """Split what has arrived; an unfinished row waits in ``unread``."""
        data = self.unread + chunk
        end = end_of_last_line(data)
        text = np.empty(end + PADDING, np.uint8)
        is_plain = self._delimiter in DELIMITERS.values()
        marks, stand_in = self._delimiter.encode(), stand_in_for(self._delimiter).encode()
        text[:end] = np.frombuffer(
            data if is_plain else data.replace(marks, stand_in), np.uint8, end
        )
        text[end:] = 0
        output = self._allocate_output(text, end)
        counts = np.zeros(tokenizer.COUNTERS, np.int64)
        counts[tokenizer.IN_TRAILER] = self._in_trailer
        status, stop = tokenizer.tokenize(text, end, final, self._dialect, output, counts)
        if not is_plain:  # a quoted cell may hold the delimiter
            text[:] = np.frombuffer(text.tobytes().replace(stand_in, marks), np.uint8)
        self._in_trailer = counts[tokenizer.IN_TRAILER]
        self.unread = data[stop:]

        first_line = self.line
        self._report_counts(counts)
        self.line += int(counts[tokenizer.LINES])
        self._check_status(status)
        return self._make_batch(text, output, counts, first_line)

    def _allocate_output(self, text: Array, end: int) -> tokenizer.Output:
        """Allocate room for as many records as the text could hold."""
        keep_faulty = self._dialect.keep_faulty
        max_records = end // (_MIN_FAULTY_ROW_BYTES if keep_faulty else _MIN_ROW_BYTES) + 1
        detail_rows = 0
        if (
            self._needs_details or keep_faulty
        ):  # those take more room, so the bound is worth tightening
            max_line_breaks = int(np.count_nonzero(text <= ord("\r")))
            detail_rows = min(max_records, max_line_breaks) + 1
        return tokenizer.Output(
            spans=np.empty((2 * max_records, 2), np.int64),
            repeats=np.empty(max_records, np.uint32),
            cells=np.empty((detail_rows, len(self._columns.kept_in_file), 2), np.int64),
            lines=np.empty(detail_rows, np.int64),
            bad_weights=np.zeros(detail_rows if keep_faulty else 0, np.bool_),
        )

    def _report_counts(self, counts: Array) -> None:
        if skipped := int(counts[tokenizer.SKIPPED]):
            self._report.skip(skipped, self.line + int(counts[tokenizer.LAST_SKIPPED]))
        for counter, sentence in _NOTICES.items():
            self._report.tally(sentence, int(counts[counter]))

    def _check_status(self, status: int) -> None:
        """Raise the error for a bad or overlong row, with which ``unread`` then starts."""
        is_overlong = len(self.unread) > MAX_ROW_BYTES
        if status == tokenizer.UNFINISHED and is_overlong:
            status = tokenizer.BAD_QUOTE
        if status in _PROBLEMS:
            row = split_lines(self.unread[:1000].decode(errors="replace"))[0]
            raise self._report.error(_PROBLEMS[status].format(row=quoted(row)), self.line)
        if is_overlong:
            raise line_too_long(self._report, self.line)

    def _make_batch(
        self, text: Array, output: tokenizer.Output, counts: Array, first_line: int
    ) -> Batch:
        records = counts[tokenizer.RECORDS]
        columns = self._columns
        details = None
        if self._needs_details:
            details = Details(
                fields=columns.fields,
                text=text,
                spans=output.cells[:records],
                lines=first_line + output.lines[:records],
            ).with_constants(columns.cells_from_path(self._report))
        batch = Batch(
            text=text,
            spans=output.spans[: 2 * records],
            repeats=output.repeats[:records] if columns.weight >= 0 else None,
            details=details,
        )
        if counts[tokenizer.FAULTY]:
            faults = Faults(
                blank_end=batch.end(0).blank | batch.end(1).blank,
                bad_weight=output.bad_weights[:records],
                lines=first_line + output.lines[:records],
            )
            batch = batch._replace(faults=faults)
        if not (columns.split or columns.fields.targets):
            return batch
        from furl.reading.tables.batches import split_names

        return split_names(batch, columns.split, self._options, self._report)


def _dialect_of(
    table: Table, columns: ColumnSelection, options: ReadOptions, live: bool
) -> tokenizer.Dialect:
    header = table.header or []
    # A repeat of the header is known by these three headings, unless it could be a row of numbers.
    headings = [header[i] if i < len(header) else "" for i in (columns.source, columns.target, 0)]
    packed_headings = Cells.of([] if all(map(is_number, header)) else headings)
    kept = columns.kept_in_file
    fields = np.full(max(kept, default=-1) + 1, -1)
    fields[list(kept)] = range(len(kept))
    return tokenizer.Dialect(
        delimiter=ord(stand_in_for(table.delimiter)[0]),
        quote=ord(table.quote),
        width=table.width,
        source=columns.source,
        target=columns.target,
        weight=columns.weight,
        cell_limit=cell_limit(table, columns, options),
        hashtag_width=table.width if table.hashtag_names else 0,
        # Neo4j's export lists nodes and relationships in one table.
        node_rows="_id" in header and headings[:2] == ["_start", "_end"],
        skip_bad_rows=options.skip_bad_rows,
        keep_faulty=options.is_filtered or bool(options.targets),
        live=live,
        header=packed_headings.text,
        header_spans=packed_headings.spans,
        fields=fields,
    )


def end_of_last_line(data: bytes) -> int:
    """Find where the last whole line ends. A CR at the very end may be half of a CRLF."""
    return data.rfind(b"\n") + 1 or data.rfind(b"\r", 0, -1) + 1


def line_too_long(report: InputReport, line: int) -> InputError:
    """Make the error for a line longer than ``MAX_ROW_BYTES``."""
    return report.error(
        f"the line is longer than {MAX_ROW_BYTES >> 20} MiB, so this is no edge list.", line
    )
