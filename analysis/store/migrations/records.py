"""Read the text columns of records in format 1, as releases up to 1.2 wrote them.

``record-cells.bin`` has blocks of rows that are compressed separately. ``record-blocks.parquet``
has each block's first row and its end. A block starts with two 32-bit integers: its number of rows
and its uncompressed size. The compressed part has each row's size, and then the packed rows.
"""

import struct
from itertools import pairwise
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from furl.graph.cells import PackedRows
from furl.runtime.arrays import to_numpy
from furl.runtime.jit import Array


def read_cell_blocks(folder: Path, rows: Array, headings: list[str]) -> pa.Table:
    """Read the cells of one or more stored records, which have the same ``headings``."""
    index = pq.ParquetFile(folder / "record-blocks.parquet").read()
    first_rows, offsets = to_numpy(index["first"]), np.append(0, to_numpy(index["stop"]))
    blocks = np.searchsorted(first_rows, rows, "right") - 1
    tables = []
    with (folder / "record-cells.bin").open("rb") as file:
        for start, stop in pairwise(np.flatnonzero(np.diff(blocks, prepend=-1, append=-1))):
            block = blocks[start]
            file.seek(offsets[block])
            cells = _unpacked(file.read(offsets[block + 1] - offsets[block]))
            wanted = PackedRows.of_rows(cells.rows(rows[start:stop] - first_rows[block]))
            tables.append(wanted.table(headings))
    return pa.concat_tables(tables)


def _unpacked(block: bytes) -> PackedRows:
    count, size = struct.unpack_from("<II", block)
    plain = pa.Codec("lz4_raw").decompress(block[8:], size, asbytes=True)
    stops = np.frombuffer(plain, "<u4", count).cumsum(dtype=np.int64)
    return PackedRows(np.frombuffer(plain, np.uint8, offset=4 * count), np.append(0, stops))
