"""Read an input that is text."""

import re
from collections.abc import Iterator
from itertools import chain

from furl.names import NameBatch
from furl.reading.columns import choose_columns
from furl.reading.delimited import MAX_ROW_BYTES, RowSplitter, too_long
from furl.reading.encodings import UndecodableError, utf8_chunks
from furl.reading.layout import cell_limit, find_table, split_lines
from furl.reading.record import Reading
from furl.reading.streams import ByteStream
from furl.settings import DELIMITERS, Settings

_BREAK = re.compile(rb"\r\n|\r|\n")
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x1a]")


def read_text(stream: ByteStream, settings: Settings, reading: Reading) -> Iterator[NameBatch]:
    """The edge records of a delimited file."""
    chunks = utf8_chunks(stream, settings.encoding, reading)
    head = b""
    splitter = None
    try:
        for chunk in chunks:
            head += chunk
            if len(head) > MAX_ROW_BYTES or re.search(rb"[\r\n][^#%\r\n].*[\r\n]", head):
                break
        _refuse_binary(head, reading)
        lines = split_lines(head.decode())
        if stream.peek(1):
            lines.pop()  # it goes on in the next chunk
        if not lines:
            raise too_long(reading, 1)
        table = find_table(lines, settings, reading)
        reading.format = next(
            f"{k}-separated text" for k, v in DELIMITERS.items() if v == table.delimiter
        )
        columns = choose_columns(table.header, table.rows, settings, reading)
        limit = cell_limit(table, columns, settings)
        splitter = RowSplitter(table, columns, limit, settings.skip_bad_rows, reading)
        body = _BREAK.split(head, table.first_line - 1)[-1] if table.first_line > 1 else head
        yield from splitter.batches(chain([body], chunks))
    except UndecodableError as error:
        _refuse_binary(head, reading)
        line = splitter.line if splitter else len(_BREAK.findall(head)) + 1
        raise reading.error(str(error), line) from None


def _refuse_binary(head: bytes, reading: Reading) -> None:
    if len(_CONTROL.findall(head[:4096])) > min(len(head), 4096) / 100:
        raise reading.error("this is a binary file, not an edge list. Export the edges as CSV.")
