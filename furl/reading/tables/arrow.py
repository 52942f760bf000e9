"""Read Arrow batches: Parquet's, and those of any library that hands out an Arrow stream."""

from collections.abc import Iterable, Iterator

import pyarrow as pa

from furl.edges.batch import Batch
from furl.reading.options import ReadOptions
from furl.reading.report import Reading
from furl.reading.tables.batches import BATCH_ROWS, batch_of, row_numbers_after
from furl.reading.tables.columns import SAMPLE_ROWS, Columns, choose_columns
from furl.reading.tables.texts import as_text


def flattened(batch: pa.RecordBatch) -> pa.Table:
    """Make a table with a column for each field of a struct, named by its dotted path."""
    table = pa.Table.from_batches([batch])
    while any(map(pa.types.is_struct, table.schema.types)):
        table = table.flatten()
    return table


def arrow_columns(sample: pa.Table, options: ReadOptions, reading: Reading) -> Columns:
    """Choose the columns from the first rows of a flat table."""
    cells = (as_text(column).to_pylist() for column in sample[:SAMPLE_ROWS].columns)
    return choose_columns(sample.column_names, list(zip(*cells, strict=True)), options, reading)


def read_arrow(
    batches: Iterable[pa.RecordBatch], options: ReadOptions, reading: Reading
) -> Iterator[Batch]:
    """Yield the records of Arrow batches that have one schema."""
    columns = None
    rows_before = 0
    for arrow_batch in batches:
        arrow_batch.validate(full=True)
        for start in range(0, len(arrow_batch), BATCH_ROWS):
            table = flattened(arrow_batch[start : start + BATCH_ROWS])
            columns = columns or arrow_columns(table, options, reading)
            yield batch_of(
                [table[i] for i in columns.wanted],
                columns,
                row_numbers_after(rows_before),
                options,
                reading,
            )
            rows_before += len(table)
