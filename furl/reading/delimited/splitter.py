"""Stream delimited text through the tokenizer, block by block."""

from collections.abc import Iterable, Iterator

import numpy as np

from furl.edges.batch import MAX_REPEATS, Batch, Details
from furl.edges.cells import PADDING, Cells
from furl.errors import InputError
from furl.reading.account import SKIP_ADVICE, Reading
from furl.reading.delimited import tokenizer
from furl.reading.delimited.layout import COMMENTS_NOTICE, Table, cell_limit, split_lines
from furl.reading.options import ReadOptions
from furl.reading.tables.columns import Columns
from furl.reading.tables.kinds import is_number
from furl.wording import quoted

MAX_ROW_BYTES = 4 << 20

_NOTICES = {
    tokenizer.COMMENTS: COMMENTS_NOTICE,
    tokenizer.HEADERS: "Skipped {:,} repeat(s) of the header.",
    tokenizer.MARKED_ROWS: "{:,} row(s) start with # or %, and were read as edges.",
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
    """Takes UTF-8 text in pieces of any size, and gives back the rows that are complete."""

    def __init__(
        self, table: Table, columns: Columns, options: ReadOptions, live: bool, reading: Reading
    ) -> None:
        header = table.header or []
        ends = [header[i] if i < len(header) else "" for i in (columns.source, columns.target, 0)]
        headings = Cells.of([] if all(map(is_number, header)) else ends)
        fields = np.full(max(columns.kept, default=-1) + 1, -1)
        fields[list(columns.kept)] = range(len(columns.kept))
        self._dialect = tokenizer.Dialect(
            ord(table.delimiter),
            ord(table.quote),
            table.width,
            columns.source,
            columns.target,
            columns.weight,
            cell_limit(table, columns, options),
            table.width if table.marked_names else 0,
            # Neo4j's export lists nodes and relationships in one table.
            "_id" in header and ends[:2] == ["_start", "_end"],
            options.skip_bad_rows,
            live,
            *headings,
            fields,
        )
        self._columns, self._options, self._reading = columns, options, reading
        self._in_trailer = 0
        self.line = table.first_line
        self.unread = b""

    def batches(self, chunks: Iterable[bytes]) -> Iterator[Batch]:
        """Split a whole text, from the first data row on."""
        yield from map(self.feed, chunks)
        yield self.feed(b"\n", final=True)

    def feed(self, chunk: bytes, final: bool = False) -> Batch:
        """Split what has arrived; an unfinished row waits in ``unread``."""
        data, columns, first_line = self.unread + chunk, self._columns, self.line
        end = complete_lines(data)
        text = np.empty(end + PADDING, np.uint8)
        text[:end], text[end:] = np.frombuffer(data, np.uint8, end), 0
        most = end // 4 + 1  # the shortest row is "a b\n"
        detailed = bool(columns.kept or columns.split)
        rows = min(most, int(np.count_nonzero(text <= ord("\r")))) + 1 if detailed else 0
        found = tokenizer.Found(
            np.empty((2 * most, 2), np.int64),
            np.empty(most, np.uint32),
            np.empty((rows, len(columns.kept), 2), np.int64),
            np.empty(rows, np.int64),
        )
        counts = np.zeros(tokenizer.COUNTERS, np.int64)
        counts[tokenizer.IN_TRAILER] = self._in_trailer
        status, stop = tokenizer.tokenize(text, end, final, self._dialect, found, counts)
        self._in_trailer = counts[tokenizer.IN_TRAILER]
        if counts[tokenizer.SKIPPED]:
            self._reading.skip(
                int(counts[tokenizer.SKIPPED]),
                self.line + int(counts[tokenizer.LAST_SKIPPED]),
            )
        self.line += int(counts[tokenizer.LINES])
        for counter, sentence in _NOTICES.items():
            self._reading.tally(sentence, int(counts[counter]))
        self.unread = data[stop:]
        if status == tokenizer.UNFINISHED and len(self.unread) > MAX_ROW_BYTES:
            status = tokenizer.BAD_QUOTE
        if status in _PROBLEMS:
            row = split_lines(self.unread[:1000].decode(errors="replace"))[0]
            raise self._reading.error(_PROBLEMS[status].format(row=quoted(row)), self.line)
        if len(self.unread) > MAX_ROW_BYTES:
            raise too_long(self._reading, self.line)
        records = counts[tokenizer.RECORDS]
        batch = Batch(
            text,
            found.spans[: 2 * records],
            found.repeats[:records] if columns.weight >= 0 else None,
            Details(columns.fields, text, found.cells[:records], first_line + found.lines[:records])
            if detailed
            else None,
        )
        if not columns.split:
            return batch
        from furl.reading.tables.batches import split_names

        return split_names(batch, columns.split, self._options, self._reading)


def complete_lines(data: bytes) -> int:
    """Where the last whole line ends. A CR at the very end may be the first half of a CRLF."""
    return data.rfind(b"\n") + 1 or data.rfind(b"\r", 0, -1) + 1


def too_long(reading: Reading, line: int) -> InputError:
    """The refusal of a line past the limit."""
    return reading.error(
        f"the line is longer than {MAX_ROW_BYTES >> 20} MiB, so this is no edge list.", line
    )
