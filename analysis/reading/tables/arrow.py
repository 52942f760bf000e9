"""Read Arrow batches: Parquet's, and those of any library that hands out an Arrow stream."""

from collections.abc import Iterable, Iterator

import pyarrow as pa

from analysis.reading.options import ReadOptions
from analysis.reading.records import Columns, Records
from analysis.reading.report import InputReport
from analysis.reading.tables.columns import SAMPLE_ROWS, choose_columns
from analysis.reading.tables.pairing import BATCH_ROWS, make_records
from analysis.reading.tables.texts import as_text


def flatten_structs(batch: pa.RecordBatch) -> pa.Table:
    """Make a table with a column for each field of a struct, named by its dotted path."""
    table = pa.Table.from_batches([batch])
    while any(map(pa.types.is_struct, table.schema.types)):
        table = table.flatten()
    return table


def choose_arrow_columns(sample: pa.Table, options: ReadOptions, report: InputReport) -> Columns:
    """Choose the columns from the first rows of a flat table."""
    cells = (as_text(column).to_pylist() for column in sample[:SAMPLE_ROWS].columns)
    return choose_columns(sample.column_names, list(zip(*cells, strict=True)), options, report)


def read_arrow(
    batches: Iterable[pa.RecordBatch], options: ReadOptions, report: InputReport
) -> Iterator[Records]:
    """Yield the records of Arrow batches that have one schema."""
    columns = None
    rows_before = 0
    for arrow_batch in batches:
        arrow_batch.validate(full=True)
        for start in range(0, len(arrow_batch), BATCH_ROWS):
            table = flatten_structs(arrow_batch[start : start + BATCH_ROWS])
            columns = columns or choose_arrow_columns(table, options, report)
            cells = {position: table[position] for position in columns.wanted}
            yield make_records(cells, columns, rows_before, report)
            rows_before += len(table)
