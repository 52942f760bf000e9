"""Tell text formats apart, and hand each to its reader."""

import re
from collections.abc import Iterator
from importlib import import_module
from itertools import chain

from furl.edges.batch import Batch
from furl.reading.account import Reading
from furl.reading.bytes.encodings import UndecodableError, utf8_chunks
from furl.reading.bytes.streams import ByteStream
from furl.reading.delimited.conventions import Convention, convention_of
from furl.reading.delimited.layout import find_table, split_lines
from furl.reading.delimited.lookalikes import (
    mind_first_row,
    refuse_other_languages,
    refuse_other_tables,
)
from furl.reading.delimited.splitter import MAX_ROW_BYTES, RowSplitter, too_long
from furl.reading.options import ReadOptions

_BREAK = re.compile(rb"\r\n|\r|\n")
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x1a]")
_SNIFFED = 1 << 16
# Each format's module in furl.reading.formats, by how its text starts.
_STARTS = {
    "xml": r"\s*+<(\?xml|!--|!DOCTYPE|(\w+:)?graphml\b|gexf\b|html\b)",
    "json": (
        r'\s*+(\{\s*"|\[\s*(\{\s*"|\[\s*[-\d"\[])'
        r'|\[\s*(-?\d+|"[^"\r\n]*")\s*,[^\r\n]*\]\s*?([\r\n]|$))'
    ),
    "gml": r'(\s*+(#|Creator\s|Version\s|[a-z]\w*[ \t]+["\d])[^\r\n]*+)*+\s*+graph\s*\[',
    "pajek": r"(\s*+%[^\r\n]*+)*+\s*+\*(network|vertices)\b",
}
_INTERACTION = re.compile(r"pp|pd|pr|rc|cr|gl|pm|mp|interacts[ _-]?with|->|--|<->", re.IGNORECASE)
_ENDING = r"\.sif(\.(gz|bz2|xz|zst))?$"


def read_text(
    stream: ByteStream, name: str, options: ReadOptions, reading: Reading
) -> Iterator[Batch]:
    """The edge records of a text file."""
    chunks = utf8_chunks(stream, options.encoding, reading)
    head = b""
    try:
        for chunk in chunks:
            head += chunk
            if len(head) > MAX_ROW_BYTES or re.search(rb"[\r\n][^#%\r\n][^\r\n]*+[\r\n]", head):
                break
    except UndecodableError as error:
        _refuse_binary(head, reading)
        raise reading.error(str(error), len(_BREAK.findall(head)) + 1) from None
    _refuse_binary(head, reading)
    splitter = None
    try:
        if module := format_of(head[:_SNIFFED].decode(errors="ignore"), name, options, reading):
            yield from import_module(f"furl.reading.formats.{module}").read(
                chain([head], chunks), options, reading
            )
            return
        splitter, convention, body = start_delimited(
            head, not stream.peek(1), name, options, reading
        )
        yield from convention.apply(splitter.batches(chain([body], chunks)), reading)
    except UndecodableError as error:
        raise reading.error(str(error), splitter.line if splitter else None) from None


def format_of(start: str, name: str, options: ReadOptions, reading: Reading) -> str | None:
    """The module for a format other than delimited text, if the text is in one."""
    if options.delimiter is not None:
        return None
    for module, pattern in _STARTS.items():
        if re.match(pattern, start, re.IGNORECASE):
            return module
    refuse_other_languages(start, reading)
    if options.source_column is not None:
        return None
    rows = [line.split("\t" if "\t" in start else None) for line in split_lines(start)[:-1]]
    verbs = [row[1] for row in rows if len(row) > 1]
    typed = (
        bool(verbs)
        and all(map(_INTERACTION.fullmatch, verbs))
        and all(len(row) != 2 for row in rows)
    )
    return "sif" if typed or re.search(_ENDING, name, re.IGNORECASE) else None


def start_delimited(
    head: bytes, whole: bool, name: str, options: ReadOptions, reading: Reading, live: bool = False
) -> tuple[RowSplitter, Convention, bytes]:
    """From the first part of a delimited file: its splitter, its convention, and the data in it."""
    lines = split_lines(head.decode())
    if not whole:
        lines.pop()  # it goes on in the next chunk
    if not lines:
        raise too_long(reading, 1)
    table = find_table(lines, options, reading)
    convention, table = convention_of(lines, table, whole, name, reading)
    if options.source_column is None and not convention.certain:
        refuse_other_tables(lines, table, whole, name, options, reading)
    columns = convention.columns(table, options, reading)
    mind_first_row(table, columns, options, reading)
    splitter = RowSplitter(table, columns, options, live, reading)
    parts = _BREAK.split(head, table.first_line - 1) if table.first_line > 1 else [head]
    return splitter, convention, parts[-1] if len(parts) == table.first_line else b""


def _refuse_binary(head: bytes, reading: Reading) -> None:
    if len(_CONTROL.findall(head[:4096])) > min(len(head), 4096) / 100:
        raise reading.error("this is a binary file, not an edge list. Export the edges as CSV.")
