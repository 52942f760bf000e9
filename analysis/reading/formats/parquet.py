"""Stream the wanted columns of a Parquet file."""

from collections.abc import Iterator
from typing import IO

import pyarrow as pa
import pyarrow.parquet as pq

from analysis.reading.options import ReadOptions
from analysis.reading.records import Records
from analysis.reading.report import InputReport
from analysis.reading.tables.arrow import choose_arrow_columns, flatten_structs
from analysis.reading.tables.columns import SAMPLE_ROWS
from analysis.reading.tables.pairing import BATCH_ROWS, make_records
from furl.budget import check_loading
from furl.runtime.heap import release_memory

# Rows are read this many bytes at a time, as far as the file's first rows and its sizes tell.
_BATCH_BYTES = 4 << 20
_LARGE_PAGE_BYTES = 32 << 20  # most writers make pages of 1 MB, and DuckDB of 100
_MEMORY_PER_PAGE_BYTE = 2.5  # a page is unpacked while the last one is still held


def read_parquet(file: IO[bytes], options: ReadOptions, report: InputReport) -> Iterator[Records]:
    """Yield the edge records of a Parquet file."""
    report.format = "Parquet"
    report.unit = "row"
    try:
        parquet = pq.ParquetFile(
            file,
            buffer_size=1 << 20,
            pre_buffer=False,
            coerce_int96_timestamp_unit="us",  # in nanoseconds, the year 9999 would wrap round
        )
        if parquet.metadata.num_rows:
            yield from _read_rows(parquet, options, report)
    except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
        raise report.error(f"the Parquet file is cut short or damaged ({error!s:.100}).") from None


def _read_rows(
    parquet: pq.ParquetFile, options: ReadOptions, report: InputReport
) -> Iterator[Records]:
    sample = next(parquet.iter_batches(SAMPLE_ROWS, use_threads=False))
    release_memory()
    flat = flatten_structs(sample)
    columns = choose_arrow_columns(flat, options, report)
    names = {position: flat.column_names[position] for position in columns.wanted}
    top_level_names = [
        top_level
        for top_level in sample.schema.names
        if any(f"{name}.".startswith(f"{top_level}.") for name in names.values())
    ]
    if len(set(top_level_names)) < len(top_level_names):
        raise report.error("two of the columns have one name. Rename one.")
    rows_before, held_before = 0, pa.total_allocated_bytes()
    size = _batch_rows(parquet, sample)
    for rows in parquet.iter_batches(size, columns=top_level_names, use_threads=False):
        if not rows_before:
            _check_pages(pa.total_allocated_bytes() - held_before, options, report)
        rows.validate(full=True)
        table = flatten_structs(rows)
        cells = {position: table[name] for position, name in names.items()}
        yield make_records(cells, columns, rows_before, report)
        rows_before += len(rows)


def _batch_rows(parquet: pq.ParquetFile, sample: pa.RecordBatch) -> int:
    """Count the rows that fit a batch. Text that repeats is far larger than the file says."""
    groups = map(parquet.metadata.row_group, range(parquet.num_row_groups))
    stored = max(group.total_byte_size / max(group.num_rows, 1) for group in groups)
    row_bytes = max(stored, sample.nbytes / len(sample), 1)
    return max(min(int(_BATCH_BYTES / row_bytes), BATCH_ROWS), 1)


def _check_pages(held: int, options: ReadOptions, report: InputReport) -> None:
    """Refuse pages that outgrow the budget. Only what their reader ``held`` shows their size."""
    if held > _LARGE_PAGE_BYTES:
        what = f"each page of {report.name}"
        check_loading(options.memory_limit, what, int(_MEMORY_PER_PAGE_BYTE * held))
