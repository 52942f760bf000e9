"""Stream two or three columns of a Parquet file."""

from collections.abc import Iterator
from typing import IO

import pyarrow as pa
import pyarrow.parquet as pq

from furl.names import NameBatch
from furl.reading.columns import choose_columns
from furl.reading.objects import BATCH_ROWS, as_text, batch_of, numbered
from furl.reading.record import Reading, quoted
from furl.settings import Settings

_SAMPLE_ROWS = 500


def read_parquet(file: IO[bytes], settings: Settings, reading: Reading) -> Iterator[NameBatch]:
    """The edge records of a Parquet file."""
    reading.format = "Parquet"
    try:
        parquet = pq.ParquetFile(file, buffer_size=1 << 20, pre_buffer=False)
        first = next(parquet.iter_batches(_SAMPLE_ROWS), None)
        if first is None:
            return
        header = first.schema.names
        sample = list(zip(*(as_text(column).to_pylist() for column in first.columns), strict=True))
        names = [header[i] for i in choose_columns(header, sample, settings, reading) if i >= 0]
        for name in names:
            if header.count(name) > 1 or pa.types.is_nested(first.schema.field(name).type):
                raise reading.error(
                    f"the column {quoted(name)} is doubled or holds lists, as in an adjacency list."
                    " Export one edge a row."
                )
        done = 0
        for batch in parquet.iter_batches(BATCH_ROWS, columns=names):
            batch.validate(full=True)
            yield batch_of([batch[name] for name in names], numbered(done), settings, reading)
            done += len(batch)
    except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
        raise reading.error(f"the Parquet file is cut short or damaged ({error!s:.100}).") from None
