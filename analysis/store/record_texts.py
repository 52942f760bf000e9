"""The text columns of a run's records, as Parquet.

A file has consecutive records with the same columns, and is named by the first one's place among
the stored records. Row groups are small, since a whole one is decompressed to read one of its rows.
"""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from analysis.store.run_folder import RECORD_TEXTS
from furl.runtime.arrays import to_arrow
from furl.runtime.jit import Array
from furl.runtime.threads import ordered_map

_GROUP_ROWS = 8192
_GROUP_BYTES = 2_000_000  # unless one row is larger
# A file's footer describes each column of each group, and is in memory while the file is open.
_MAX_CHUNKS_PER_FILE = 8192

# Upper bounds on disk, so that a cap is never passed.
_CELL_BYTES = 4  # a cell's length
_MAX_EXPANSION = 1.01  # of text that does not compress
_CHUNK_BYTES = 100  # the header and the footer's entry of one column in one group, less its name
_FILE_BYTES = 200  # the rest of a footer, and the file's entry in records.json


def unique_headings(headings: Iterable[str], reserved: Iterable[str] = ()) -> list[str]:
    """Add underscores to each heading that is reserved or repeated, until it is neither.

    >>> unique_headings(["a", "time", "a"], reserved=["time"])
    ['a', 'time_', 'a_']
    """
    used, unique = set(reserved), []
    for heading in headings:
        while heading in used:
            heading += "_"
        used.add(heading)
        unique.append(heading)
    return unique


def most_bytes(headings: Sequence[str], rows: int, text_bytes: int) -> float:
    """Bound the disk space of some rows with so much text, even if they begin a file."""
    if not (headings and rows):
        return 0
    plain_bytes = text_bytes + _CELL_BYTES * rows * len(headings)
    # A group that is not full of rows is, together with the next, over the limit on bytes.
    groups = 1 + rows // _GROUP_ROWS + 2 * (plain_bytes // _GROUP_BYTES)
    files = 1 + groups * len(headings) // _MAX_CHUNKS_PER_FILE
    descriptions = (groups + files) * _description_bytes(headings)
    return _MAX_EXPANSION * plain_bytes + descriptions + files * _FILE_BYTES


def _description_bytes(headings: Sequence[str]) -> int:
    """Bound what it takes to describe some columns, which a file and each of its groups do."""
    return _CHUNK_BYTES * len(headings) + 2 * len(json.dumps(unique_headings(headings)))


class TextsWriter:
    """Writes records' text columns in order. Call ``add`` for each batch, and then ``close``.

    ``parts`` has the first record and the headings of each file, and of each stretch of records
    that have no text, and so no file.
    """

    def __init__(self, folder: Path) -> None:
        self.parts: list[tuple[int, list[str]]] = []
        self._folder = folder
        self._headings: list[str] | None = None
        self._rows_written = 0
        self._bytes_written = 0  # with room for the footers
        self._waiting: list[pa.Table] = []  # too few rows for a group
        self._waiting_sizes = np.empty(0, np.int64)
        self._file: pq.ParquetWriter | None = None
        self._chunks = 0  # in that file

    @property
    def most_bytes(self) -> float:
        """A bound on the disk space of all that was added. It is tightest after ``flush``."""
        sizes = self._waiting_sizes
        return self._bytes_written + most_bytes(self._headings or [], len(sizes), int(sizes.sum()))

    def add(self, texts: pa.Table, sizes: Array) -> None:
        """Take some records' texts, with the bytes of text that each record has."""
        if texts.column_names != self._headings:
            self.close()
            self._headings = texts.column_names
            if not self._headings:
                self.parts.append((self._rows_written, []))
                self._bytes_written += _FILE_BYTES
        if not self._headings:
            self._rows_written += len(sizes)
            return
        self._waiting.append(texts)
        self._waiting_sizes = np.append(self._waiting_sizes, sizes)
        while (rows := self._group_length()) < len(self._waiting_sizes):
            self._write_group(rows)

    def flush(self) -> None:
        """Write the rows that wait."""
        if len(self._waiting_sizes):
            self._write_group(len(self._waiting_sizes))

    def close(self) -> None:
        """Write the rows that wait, and end the file."""
        self.flush()
        self._end_file()

    def _group_length(self) -> int:
        """Count how many of the waiting rows one group can hold."""
        cells = len(self._headings or [])
        stops = np.cumsum(self._waiting_sizes[:_GROUP_ROWS] + _CELL_BYTES * cells)
        return max(int(np.searchsorted(stops, _GROUP_BYTES, "right")), 1)

    def _write_group(self, rows: int) -> None:
        waiting = pa.concat_tables(self._waiting)
        headings = waiting.column_names
        file = self._file = self._file or self._begin_file(headings)
        before = file.file_handle.tell()
        file.write_table(pa.Table.from_arrays(waiting.slice(0, rows).columns, schema=file.schema))
        self._bytes_written += file.file_handle.tell() - before + _description_bytes(headings)
        self._rows_written += rows
        self._waiting, self._waiting_sizes = [waiting.slice(rows)], self._waiting_sizes[rows:]
        if not len(self._waiting_sizes):
            self._waiting = []
        self._chunks += len(headings)
        if self._chunks >= _MAX_CHUNKS_PER_FILE:
            self._end_file()

    def _begin_file(self, headings: list[str]) -> pq.ParquetWriter:
        self.parts.append((self._rows_written, headings))
        self._bytes_written += _FILE_BYTES + _description_bytes(headings)
        return pq.ParquetWriter(
            self._folder / RECORD_TEXTS.format(self._rows_written),
            pa.schema(pa.field(name, pa.string(), False) for name in unique_headings(headings)),
            compression="lz4",
            use_dictionary=False,
            write_statistics=False,
            store_schema=False,
            write_batch_size=_GROUP_ROWS,
        )

    def _end_file(self) -> None:
        if self._file:
            self._file.close()
        self._file, self._chunks = None, 0


def read_texts(folder: Path, first: int, rows: Array, columns: list[int]) -> pa.Table:
    """Read some columns of one or more stored records, from the file that begins at ``first``.

    ``rows`` are the records' places among all that are stored, and must rise.
    """
    path = folder / RECORD_TEXTS.format(first)
    metadata = pq.read_metadata(path)
    names = [metadata.schema.names[column] for column in columns]
    lengths = [metadata.row_group(group).num_rows for group in range(metadata.num_row_groups)]
    starts = np.cumsum([first, *lengths])
    groups = np.searchsorted(starts, rows, "right") - 1

    def read(group: int) -> pa.Table:
        wanted = rows[slice(*np.searchsorted(groups, [group, group + 1]))] - starts[group]
        with pq.ParquetFile(path, metadata=metadata, pre_buffer=False) as file:
            table = file.read_row_group(group, names, use_threads=False)
        return table.take(to_arrow(wanted, np.int64))

    return pa.concat_tables(ordered_map(read, np.unique(groups).tolist()))
