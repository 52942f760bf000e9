"""Load a table about nodes whole, with every cell as text."""

import io
import re

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from furl.budget import check_loading
from furl.reading.account import Reading
from furl.reading.bytes.encodings import UndecodableError, utf8_chunks
from furl.reading.bytes.streams import ByteStream, File, display_name, open_stream
from furl.reading.delimited.layout import SPACES, find_table, split_lines
from furl.reading.formats.network import whole_text
from furl.reading.formats.workbooks import sheet_as_csv
from furl.reading.options import ReadOptions
from furl.reading.tables.texts import as_text
from furl.runtime.progress import silent

_HEAD_BYTES = 1 << 19
_HEADING = re.compile(r"(\b|_)(id|node|name|label|code)s?\b", re.IGNORECASE)


def read_node_table(file: File, options: ReadOptions) -> tuple[pa.Table, Reading]:
    """Delimited text, Parquet or xlsx. Columns with no heading are ``column 1`` and so on."""
    reading, budget = (
        Reading(display_name(file), "a node table"),
        ReadOptions(memory_limit=options.memory_limit),
    )
    try:
        with open_stream(file, reading, silent) as stream:
            if stream.peek(4) == b"PAR1":
                with stream.as_file() as seekable:
                    return _from_parquet(pq.ParquetFile(seekable), budget, reading), reading
            if stream.peek(4) == b"PK\x03\x04":
                with stream.as_file() as seekable:
                    stream = ByteStream(
                        io.BytesIO(sheet_as_csv(seekable, budget, reading, "nodes")[1]), reading
                    )
            with whole_text(
                utf8_chunks(stream, options.encoding, reading), budget, reading
            ) as text:
                return _from_text(text.buffer.read(), reading), reading
    except (pa.ArrowException, UndecodableError) as error:
        raise reading.error(f"the node table cannot be read: {error!s:.200}") from None


def _from_parquet(file: pq.ParquetFile, budget: ReadOptions, reading: Reading) -> pa.Table:
    size = sum(file.metadata.row_group(i).total_byte_size for i in range(file.num_row_groups))
    reading.check_size(size)
    check_loading(budget.memory_limit, reading.name, 6 * size)
    table = file.read()
    return pa.table(
        [as_text(column) for column in table.columns],
        _distinct(table.column_names),
    )


def _from_text(text: bytes, reading: Reading) -> pa.Table:
    import pyarrow.compute as pc

    lines = split_lines(text[:_HEAD_BYTES].decode(errors="ignore"))
    found = find_table(lines[: -1 if len(text) > _HEAD_BYTES else None], ReadOptions(), reading)
    header, skip = found.header, found.first_line - 1
    if not header and len(found.rows) > 1 and _HEADING.search(" ".join(found.rows[0])):
        header, skip = found.rows[0], skip + 1
    names = _distinct(header or [""] * found.width)
    if found.delimiter == SPACES:
        text = b"\n".join(
            b"\t".join(line.split(None, len(names) - 1)) for line in text.splitlines()
        )
    table = pyarrow.csv.read_csv(
        pa.py_buffer(text),
        pyarrow.csv.ReadOptions(column_names=names, skip_rows=skip),
        pyarrow.csv.ParseOptions(
            delimiter=found.delimiter.replace(SPACES, "\t"), newlines_in_values=True
        ),
        pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
    )
    return pa.table([pc.utf8_trim_whitespace(column) for column in table.columns], names)


def _distinct(names: list[str]) -> list[str]:
    return [
        name if name and names.count(name) == 1 else f"{name} column {place}".strip()
        for place, name in enumerate(names, 1)
    ]
