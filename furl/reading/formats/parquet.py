"""Stream the wanted columns of a Parquet file."""

from collections.abc import Iterator
from itertools import islice
from typing import IO

import pyarrow as pa
import pyarrow.parquet as pq

from furl.edges.batch import Batch
from furl.reading.options import ReadOptions
from furl.reading.report import InputReport
from furl.reading.tables.arrow import choose_arrow_columns, flatten_structs
from furl.reading.tables.batches import BATCH_ROWS, make_batch, row_numbers_after
from furl.reading.tables.columns import SAMPLE_ROWS


def read_parquet(file: IO[bytes], options: ReadOptions, report: InputReport) -> Iterator[Batch]:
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
        for sample in islice(parquet.iter_batches(SAMPLE_ROWS), 1):  # none, if it has no rows
            flat = flatten_structs(sample)
            columns = choose_arrow_columns(flat, options, report)
            names = [flat.column_names[position] for position in columns.wanted]
            top_level_names = [
                top_level
                for top_level in sample.schema.names
                if any(f"{name}.".startswith(f"{top_level}.") for name in names)
            ]
            if len(set(top_level_names)) < len(top_level_names):
                raise report.error("two of the columns have one name. Rename one.")
            rows_before = 0
            for rows in parquet.iter_batches(BATCH_ROWS, columns=top_level_names):
                rows.validate(full=True)
                table = flatten_structs(rows)
                yield make_batch(
                    [table[name] for name in names],
                    columns,
                    row_numbers_after(rows_before),
                    options,
                    report,
                )
                rows_before += len(rows)
    except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
        raise report.error(f"the Parquet file is cut short or damaged ({error!s:.100}).") from None
