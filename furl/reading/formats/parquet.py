"""Stream two or three columns of a Parquet file."""

from collections.abc import Iterator
from itertools import islice
from typing import IO

import pyarrow as pa
import pyarrow.parquet as pq

from furl.edges.names import NameBatch
from furl.reading.account import Reading
from furl.reading.options import ReadOptions
from furl.reading.tables.objects import BATCH_ROWS, SAMPLE_ROWS, arrow_columns, read_arrow


def read_parquet(file: IO[bytes], options: ReadOptions, reading: Reading) -> Iterator[NameBatch]:
    """The edge records of a Parquet file."""
    reading.format = "Parquet"
    try:
        parquet = pq.ParquetFile(file, buffer_size=1 << 20, pre_buffer=False)
        for sample in islice(parquet.iter_batches(SAMPLE_ROWS), 1):
            names = arrow_columns(sample, options, reading)
            yield from read_arrow(
                parquet.iter_batches(BATCH_ROWS, columns=names), options, reading, names
            )
    except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
        raise reading.error(f"the Parquet file is cut short or damaged ({error!s:.100}).") from None
