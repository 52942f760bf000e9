"""Load a table about nodes whole, with every cell as text."""

import codecs
import io
import re
from dataclasses import replace

import pyarrow as pa
import pyarrow.parquet as pq

from analysis.reading.bytes.encodings import UndecodableError, utf8_chunks
from analysis.reading.bytes.streams import CHUNK_BYTES, ByteStream, File, display_name, open_stream
from analysis.reading.delimited.layout import find_table, split_lines
from analysis.reading.delimited.rows import SPACES
from analysis.reading.delimited.splitter import RowSplitter
from analysis.reading.formats.network import as_text_file
from analysis.reading.formats.text import from_line
from analysis.reading.formats.workbooks import sheet_as_csv
from analysis.reading.options import ReadOptions
from analysis.reading.records import Columns
from analysis.reading.report import InputReport
from analysis.reading.tables.texts import as_text
from furl.budget import check_loading
from furl.runtime.progress import silent

# The delimiter and the header are detected from this much of the text.
_SAMPLE_BYTES = 1 << 19
_MAX_COLUMNS = 500
_MEMORY_PER_BYTE = 6  # what loading and joining take, for each byte of the table in memory
_PARQUET_BATCH_ROWS = 256
_NODE_HEADING = re.compile(r"(\b|_)(id|node|name|label|code)s?\b", re.IGNORECASE)


def read_node_table(file: File, options: ReadOptions) -> tuple[pa.Table, InputReport]:
    """Load delimited text, Parquet or xlsx. Columns with no heading are ``column 1`` and so on."""
    report = InputReport(display_name(file), format="a node table")
    budget = ReadOptions(memory_limit=options.memory_limit)  # the layout options are the edges'
    try:
        with open_stream(file, report, silent) as stream:
            if stream.peek(4) == b"PAR1":
                with stream.as_file() as seekable:
                    return _large(_from_parquet(pq.ParquetFile(seekable), budget, report)), report
            if stream.peek(4) == b"PK\x03\x04":
                with stream.as_file() as seekable:
                    sheet = sheet_as_csv(seekable, budget, report, default_title="nodes")
                stream = ByteStream(io.BytesIO(codecs.BOM_UTF8 + sheet.text), report)
            chunks = utf8_chunks(stream, options.encoding, report)
            with as_text_file(chunks, budget, report) as text:
                return _large(_from_text(text.buffer.read(), budget, report)), report
    except (pa.ArrowException, UndecodableError) as error:
        raise report.error(f"the node table cannot be read: {error!s:.250}") from None


def _large(table: pa.Table) -> pa.Table:
    """Give every column the type of a graph's names, and one chunk."""
    return table.cast(
        pa.schema(dict.fromkeys(table.column_names, pa.large_string()))
    ).combine_chunks()


def _from_parquet(file: pq.ParquetFile, budget: ReadOptions, report: InputReport) -> pa.Table:
    """Load it in parts, as text that repeats may be a thousand times what the file says."""
    names = _unique_names(file.schema_arrow.names, report)
    parts, size, rows = [pa.table([pa.array([], pa.string())] * len(names), names)], 0, 0
    for batch in file.iter_batches(_PARQUET_BATCH_ROWS, use_threads=False):
        parts.append(pa.table([as_text(column) for column in batch.columns], names))
        size += parts[-1].nbytes
        rows += len(batch)
        whole = size * file.metadata.num_rows // max(rows, 1)  # if the other rows are alike
        report.check_size(whole)
        check_loading(budget.memory_limit, report.name, _MEMORY_PER_BYTE * whole)
    return pa.concat_tables(parts)


def _from_text(text: bytes, budget: ReadOptions, report: InputReport) -> pa.Table:
    lines = split_lines(text[:_SAMPLE_BYTES].decode(errors="ignore"))
    if len(text) > _SAMPLE_BYTES:
        lines.pop()  # it may be cut
    _check_width(max(map(lines[0].count, "\t,;|")) if lines else _MAX_COLUMNS + 1, report)
    table = find_table(lines, ReadOptions(), report)
    if not table.header and len(table.rows) > 1 and _NODE_HEADING.search(" ".join(table.rows[0])):
        table = replace(table, header=table.rows[0], first_line=table.first_line + 1)
    names = _unique_names(table.header or [""] * table.width, report)
    cells = len(names) * max(text.count(b"\n"), text.count(b"\r"))
    check_loading(budget.memory_limit, report.name, _MEMORY_PER_BYTE * (len(text) + 4 * cells))
    if table.delimiter == SPACES:  # the last column takes the rest of its line
        split = (line.split(None, len(names) - 1) for line in text.splitlines())
        text, table = b"\n".join(map(b"\t".join, split)), replace(table, delimiter="\t")
    columns = Columns(targets=(0,), kept=dict(enumerate(names)))
    body = from_line(text, table.first_line)
    chunks = (body[start : start + CHUNK_BYTES] for start in range(0, len(body), CHUNK_BYTES))
    blocks = RowSplitter(table, columns, ReadOptions(), report, live=False).records(chunks)
    parts = [pa.record_batch(list(records.texts.values()), names) for records in blocks]
    return pa.Table.from_batches(parts, pa.schema(dict.fromkeys(names, pa.string())))


def _check_width(columns: int, report: InputReport) -> None:
    if columns > _MAX_COLUMNS:
        raise report.error(f"a node table has at most {_MAX_COLUMNS:,} columns. Remove some.")


def _unique_names(names: list[str], report: InputReport) -> list[str]:
    """Add its column number to each heading that is blank or repeated."""
    _check_width(len(names), report)
    return [
        name if name and names.count(name) == 1 else f"{name} column {number}".strip()
        for number, name in enumerate(names, 1)
    ]
