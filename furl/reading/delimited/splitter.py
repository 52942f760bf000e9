"""Stream delimited text through the tokenizer, block by block."""

from collections.abc import Iterable, Iterator

import numpy as np

from furl.edges.names import MAX_REPEATS, PADDING, NameBatch
from furl.errors import InputError
from furl.reading.account import Reading
from furl.reading.delimited import tokenizer
from furl.reading.delimited.layout import Table, split_lines
from furl.reading.tables.columns import Columns
from furl.wording import quoted

MAX_ROW_BYTES = 4 << 20

_SKIP = "Mend the row, or leave such rows out with --skip-bad-rows."
_PROBLEMS = {
    tokenizer.NUL_BYTE: "this row holds a NUL byte, so the file is binary or damaged: {row}.",
    tokenizer.TOO_FEW: "the row {row} has too few fields; is the file cut off? " + _SKIP,
    tokenizer.TOO_MANY: (
        "the row {row} has more fields than the others, so a name may hold the delimiter. Quote "
        "such names, or confirm the columns with --source and --target."
    ),
    tokenizer.BLANK_NAME: "the row {row} has a blank endpoint. " + _SKIP,
    tokenizer.BAD_WEIGHT: (
        f"the weight in {{row}} is not a whole number from 0 to {MAX_REPEATS}. " + _SKIP
    ),
    tokenizer.BAD_QUOTE: "a quote opens in the row {row} and does not close. " + _SKIP,
}


class RowSplitter:
    """Takes UTF-8 text in pieces of any size, and gives back the rows that are complete."""

    def __init__(
        self,
        table: Table,
        columns: Columns,
        cell_limit: int,
        skip_bad_rows: bool,
        live: bool,
        reading: Reading,
    ) -> None:
        header = table.header or []
        source, target = (header[i].encode() if i < len(header) else b"" for i in columns[:2])
        self._dialect = tokenizer.Dialect(
            ord(table.delimiter),
            *columns,
            cell_limit,
            table.width if table.marked_names else 0,
            # Neo4j's export lists nodes and relationships in one table.
            "_id" in header and (source, target) == (b"_start", b"_end"),
            skip_bad_rows,
            live,
            np.frombuffer(source + target + bytes(PADDING), np.uint8).copy(),
            len(source),
            len(source + target),
        )
        self._reading = reading
        self._comments = self._headers = 0
        self.line = table.first_line
        self.unread = b""

    def batches(self, chunks: Iterable[bytes]) -> Iterator[NameBatch]:
        """Split a whole text, from the first data row on."""
        yield from map(self.feed, chunks)
        yield self.feed(b"\n", final=True)
        if self._comments:
            self._reading.notes.append(
                f"Skipped {self._comments:,} comment line(s) among the rows."
            )
        if self._headers:
            self._reading.notes.append(f"Skipped {self._headers:,} repeat(s) of the header.")

    def feed(self, chunk: bytes, final: bool = False) -> NameBatch:
        """Split what has arrived; an unfinished row waits in ``unread``."""
        data = self.unread + chunk
        end = complete_lines(data)
        text = np.empty(end + PADDING, np.uint8)
        text[:end], text[end:] = np.frombuffer(data, np.uint8, end), 0
        most = end // 4 + 1  # the shortest row is "a b\n"
        spans, repeats = np.empty((2 * most, 2), np.int64), np.empty(most, np.uint32)
        counts = np.zeros(tokenizer.COUNTERS, np.int64)
        status, stop = tokenizer.tokenize(text, end, final, self._dialect, spans, repeats, counts)
        if counts[tokenizer.SKIPPED]:
            self._reading.skip(
                int(counts[tokenizer.SKIPPED]), self.line + int(counts[tokenizer.LAST_SKIPPED])
            )
        self.line += int(counts[tokenizer.LINES])
        self._comments += int(counts[tokenizer.COMMENTS])
        self._headers += int(counts[tokenizer.HEADERS])
        self.unread = data[stop:]
        if status == tokenizer.UNFINISHED and len(self.unread) > MAX_ROW_BYTES:
            status = tokenizer.BAD_QUOTE
        if status in _PROBLEMS:
            row = split_lines(self.unread[:1000].decode(errors="replace"))[0]
            raise self._reading.error(_PROBLEMS[status].format(row=quoted(row)), self.line)
        if len(self.unread) > MAX_ROW_BYTES:
            raise too_long(self._reading, self.line)
        records = counts[tokenizer.RECORDS]
        weights = repeats[:records] if self._dialect.weight >= 0 else None
        return NameBatch(text, spans[: 2 * records], weights)


def complete_lines(data: bytes) -> int:
    """Where the last whole line ends. A CR at the very end may be the first half of a CRLF."""
    return data.rfind(b"\n") + 1 or data.rfind(b"\r", 0, -1) + 1


def too_long(reading: Reading, line: int) -> InputError:
    """The refusal of a line past the limit."""
    return reading.error(
        f"the line is longer than {MAX_ROW_BYTES >> 20} MiB, so this is no edge list.", line
    )
