"""Tell text formats apart, and hand each to its reader."""

import re
from collections.abc import Iterator
from importlib import import_module
from itertools import chain

from analysis.reading.bytes.encodings import UndecodableError, utf8_chunks
from analysis.reading.bytes.streams import ByteStream
from analysis.reading.delimited.conventions import Convention, convention_of
from analysis.reading.delimited.layout import find_table, split_lines
from analysis.reading.delimited.lookalikes import (
    note_possible_header,
    refuse_other_formats,
    refuse_other_tables,
)
from analysis.reading.delimited.splitter import MAX_ROW_BYTES, RowSplitter, line_too_long
from analysis.reading.options import DELIMITER_NAMES, ReadOptions
from analysis.reading.records import Records
from analysis.reading.report import InputReport

_LINE_BREAK = re.compile(rb"\r\n|\r|\n")
_CONTROL_BYTE = re.compile(rb"[\x02-\x08\x0e-\x1a]")  # Hive parts cells with \x01
# A whole line, after the first, that is no comment: detection needs at least that much.
_DATA_LINE = re.compile(rb"[\r\n][^#%\r\n][^\r\n]*+[\r\n]")
# A format is told from this much of the text, which leaves room for long comments.
FORMAT_SAMPLE_BYTES = 1 << 16
# A file is binary if more than one in a hundred of this many first bytes is a control byte.
_BINARY_SAMPLE_BYTES = 4096
# Each format's module in analysis.reading.formats, by how its text starts.
_FORMAT_STARTS = {
    "xml": r"\s*+<(\?xml|!--|!DOCTYPE|(\w+:)?graphml\b|gexf\b|html\b)",
    "json": (
        r'\s*+((null\s++)*+\{\s*"|\[\s*(\{\s*"|\[\s*[-\d"\[])'
        r'|\[\s*(-?\d+|"[^"\r\n]*")\s*,[^\r\n]*\]\s*?([\r\n]|$))'
    ),
    "gml": r'(\s*+(#|Creator\s|Version\s|[a-z]\w*[ \t]+["\d])[^\r\n]*+)*+\s*+graph\s*\[',
    "pajek": r"(\s*+%[^\r\n]*+)*+\s*+\*(network|vertices)\b",
}
_SIF_INTERACTION = re.compile(
    r"pp|pd|pr|rc|cr|gl|pm|mp|interacts[ _-]?with|->|--|<->", re.IGNORECASE
)
_SIF_SUFFIX = r"\.sif(\.(gz|bz2|xz|zst))?$"


def read_text(
    stream: ByteStream, name: str, options: ReadOptions, report: InputReport
) -> Iterator[Records]:
    """Yield the edge records of a text file in any format."""
    chunks = utf8_chunks(stream, options.encoding, report)
    head = b""
    try:
        for chunk in chunks:
            head += chunk
            if len(head) > MAX_ROW_BYTES or _DATA_LINE.search(head):
                break
    except UndecodableError as error:
        _refuse_binary(head, report)
        raise report.error(str(error), len(_LINE_BREAK.findall(head)) + 1) from None
    _refuse_binary(head, report)
    try:
        start = head[:FORMAT_SAMPLE_BYTES].decode(errors="ignore")
        if module_name := format_of(start, name, options, report):
            module = import_module(f"analysis.reading.formats.{module_name}")
            yield from module.read(chain([head], chunks), options, report)
            return
        splitter, convention, body = start_delimited(
            head, options, report, name=name, is_whole_file=not stream.peek(1)
        )
        yield from convention.apply(splitter.records(chain([body], chunks)), report)
    except UndecodableError as error:
        raise report.error(str(error)) from None


def format_of(start: str, name: str, options: ReadOptions, report: InputReport) -> str | None:
    """Name the module in ``formats`` that reads this text, or return None for delimited text."""
    if options.delimiter is not None:
        return None
    for module, pattern in _FORMAT_STARTS.items():
        if re.match(pattern, start, re.IGNORECASE):
            return module
    refuse_other_formats(start, report)
    if options.source_column is not None:
        return None
    rows = [line.split("\t" if "\t" in start else None) for line in split_lines(start)[:-1]]
    interactions = [row[1] for row in rows if len(row) > 1]
    is_sif = (
        bool(interactions)
        and all(map(_SIF_INTERACTION.fullmatch, interactions))
        and all(len(row) != 2 for row in rows)
    )
    return "sif" if is_sif or re.search(_SIF_SUFFIX, name, re.IGNORECASE) else None


def start_delimited(
    head: bytes,
    options: ReadOptions,
    report: InputReport,
    *,
    name: str,
    is_whole_file: bool,
    live: bool = False,
) -> tuple[RowSplitter, Convention, bytes]:
    """Detect the layout of delimited text from its first part.

    Returns a splitter for it, its convention, and ``head`` from the first data row on.
    """
    lines = split_lines(head.decode())
    if not is_whole_file:
        lines.pop()  # it goes on in the next chunk
    if not lines:
        raise line_too_long(report, 1)
    table = find_table(lines, options, report)
    convention, table = convention_of(lines, table, report, name=name, is_whole_file=is_whole_file)
    if options.source_column is None and not convention.is_edge_list:
        refuse_other_tables(lines, table, options, report, name=name, is_whole_file=is_whole_file)
    report.layout = {"encoding": options.encoding} if options.encoding else {}
    report.layout["delimiter"] = DELIMITER_NAMES.get(table.delimiter, table.delimiter)
    if not table.has_commented_header:
        report.layout["header"] = bool(table.header)
    columns = convention.columns(table, options, report)
    note_possible_header(table, columns, options, report)
    splitter = RowSplitter(table, columns, options, report, live=live)
    return splitter, convention, from_line(head, table.first_line)


def from_line(text: bytes, number: int) -> bytes:
    """Drop the lines before the one with this number, counted from 1."""
    if number == 1:
        return text
    parts = _LINE_BREAK.split(text, maxsplit=number - 1)
    return parts[-1] if len(parts) == number else b""


def _refuse_binary(head: bytes, report: InputReport) -> None:
    sample = head[:_BINARY_SAMPLE_BYTES]
    if len(_CONTROL_BYTE.findall(sample)) > len(sample) / 100 or 3 * sample.count(0) > len(sample):
        raise report.error(
            "this is a binary file, not an edge list. Export the edges as CSV. If it is UTF-16"
            " text, give --encoding utf-16-le or utf-16-be."
        )
