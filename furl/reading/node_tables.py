"""Load a table about nodes whole, with every cell as text."""

import io
import re

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from furl.budget import check_loading
from furl.reading.bytes.encodings import UndecodableError, utf8_chunks
from furl.reading.bytes.streams import ByteStream, File, display_name, open_stream
from furl.reading.delimited.layout import SPACES, find_table, split_lines
from furl.reading.formats.network import as_text_file
from furl.reading.formats.workbooks import sheet_as_csv
from furl.reading.options import ReadOptions
from furl.reading.report import InputReport
from furl.reading.tables.texts import as_text
from furl.runtime.progress import silent

# The delimiter and the header are detected from this much of the text.
_SAMPLE_BYTES = 1 << 19
# The memory that loading takes for each uncompressed byte of Parquet.
_PARQUET_MEMORY_PER_BYTE = 6
_NODE_HEADING = re.compile(r"(\b|_)(id|node|name|label|code)s?\b", re.IGNORECASE)


def read_node_table(file: File, options: ReadOptions) -> tuple[pa.Table, InputReport]:
    """Load delimited text, Parquet or xlsx. Columns with no heading are ``column 1`` and so on."""
    report = InputReport(display_name(file), format="a node table")
    budget = ReadOptions(memory_limit=options.memory_limit)  # the layout options are the edges'
    try:
        with open_stream(file, report, silent) as stream:
            if stream.peek(4) == b"PAR1":
                with stream.as_file() as seekable:
                    return _from_parquet(pq.ParquetFile(seekable), budget, report), report
            if stream.peek(4) == b"PK\x03\x04":
                with stream.as_file() as seekable:
                    _, sheet = sheet_as_csv(seekable, budget, report, default_title="nodes")
                stream = ByteStream(io.BytesIO(sheet), report)
            chunks = utf8_chunks(stream, options.encoding, report)
            with as_text_file(chunks, budget, report) as text:
                return _from_text(text.buffer.read(), report), report
    except (pa.ArrowException, UndecodableError) as error:
        raise report.error(f"the node table cannot be read: {error!s:.200}") from None


def _from_parquet(file: pq.ParquetFile, budget: ReadOptions, report: InputReport) -> pa.Table:
    size = sum(file.metadata.row_group(i).total_byte_size for i in range(file.num_row_groups))
    report.check_size(size)
    check_loading(budget.memory_limit, report.name, _PARQUET_MEMORY_PER_BYTE * size)
    table = file.read()
    return pa.table(
        [as_text(column) for column in table.columns],
        _unique_names(table.column_names),
    )


def _from_text(text: bytes, report: InputReport) -> pa.Table:
    import pyarrow.compute as pc

    lines = split_lines(text[:_SAMPLE_BYTES].decode(errors="ignore"))
    if len(text) > _SAMPLE_BYTES:
        lines.pop()  # it may be cut
    layout = find_table(lines, ReadOptions(), report)
    header = layout.header
    lines_above = layout.first_line - 1
    if not header and len(layout.rows) > 1 and _NODE_HEADING.search(" ".join(layout.rows[0])):
        header = layout.rows[0]
        lines_above += 1
    names = _unique_names(header or [""] * layout.width)
    if layout.delimiter == SPACES:
        text = b"\n".join(
            b"\t".join(line.split(None, len(names) - 1)) for line in text.splitlines()
        )
    table = pyarrow.csv.read_csv(
        pa.py_buffer(text),
        pyarrow.csv.ReadOptions(column_names=names, skip_rows=lines_above),
        pyarrow.csv.ParseOptions(
            delimiter=layout.delimiter.replace(SPACES, "\t"), newlines_in_values=True
        ),
        pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
    )
    return pa.table([pc.utf8_trim_whitespace(column) for column in table.columns], names)


def _unique_names(names: list[str]) -> list[str]:
    """Add its column number to each heading that is blank or repeated."""
    return [
        name if name and names.count(name) == 1 else f"{name} column {number}".strip()
        for number, name in enumerate(names, 1)
    ]
