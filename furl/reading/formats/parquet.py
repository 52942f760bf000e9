"""Stream the wanted columns of a Parquet file."""

from collections.abc import Iterator
from itertools import islice
from typing import IO

import pyarrow as pa
import pyarrow.parquet as pq

from furl.edges.batch import Batch
from furl.reading.account import Reading
from furl.reading.options import ReadOptions
from furl.reading.tables.arrow import arrow_columns, flattened
from furl.reading.tables.batches import BATCH_ROWS, batch_of, numbered
from furl.reading.tables.columns import SAMPLE_ROWS


def read_parquet(file: IO[bytes], options: ReadOptions, reading: Reading) -> Iterator[Batch]:
    """The edge records of a Parquet file."""
    reading.format, reading.unit = "Parquet", "row"
    try:
        parquet = pq.ParquetFile(file, buffer_size=1 << 20, pre_buffer=False)
        for sample in islice(parquet.iter_batches(SAMPLE_ROWS), 1):
            flat = flattened(sample)
            columns = arrow_columns(flat, options, reading)
            names = [flat.column_names[place] for place in columns.wanted]
            tops = [
                top
                for top in sample.schema.names
                if any(f"{name}.".startswith(f"{top}.") for name in names)
            ]
            if len(set(tops)) < len(tops):
                raise reading.error("two of the columns have one name. Rename one.")
            done = 0
            for rows in parquet.iter_batches(BATCH_ROWS, columns=tops):
                rows.validate(full=True)
                table = flattened(rows)
                yield batch_of(
                    [table[name] for name in names], columns, numbered(done), options, reading
                )
                done += len(rows)
    except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
        raise reading.error(f"the Parquet file is cut short or damaged ({error!s:.100}).") from None
