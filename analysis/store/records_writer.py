"""Keep a source's records with its run. ``analysis.store.records`` has the format, and reads it."""

import json
import struct
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from itertools import starmap, takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from analysis.store.records import (
    BLOCK_ROWS,
    BLOCKS,
    CELLS,
    CODEC,
    CONTENTS,
    FORMAT_VERSION,
    ROWS,
    Contents,
    Layout,
)
from furl.edges.batch import Batch, Details, Fields
from furl.edges.cells import PackedRows
from furl.edges.rows import Rows
from furl.reading.report import InputReport
from furl.record_spool import RecordSpool
from furl.runtime.arrays import to_arrow
from furl.runtime.threads import ordered_map

# Upper bounds on disk, so that the cap is never passed.
_NUMBER_BYTES = 8.05  # a pair of endpoints, a time or a value
_ENTRY_BYTES = 17  # a block's entry in the index
_HEADER_BYTES = 4000  # all the files' headers


class _Section(NamedTuple):
    """Consecutive records from one input that have the same columns."""

    first_record: int
    source: int
    fields: Fields


class RecordsWriter:
    """Stores a scan's records in order, for as long as they fit in ``cap`` bytes."""

    def __init__(self, folder: Path, cap: int) -> None:
        self.records_offered = 0  # records offered, whether kept or not
        self._kept = 0
        self._folder = folder
        self._cap = cap
        self._free_bytes = float(cap - _HEADER_BYTES)
        self._sections: list[_Section] = []
        self._block_index: list[tuple[int, int]] = []  # each block's first record and end offset

    def add(self, batch: Batch, source: int) -> int:
        """Store the text cells of a batch from input ``source``. Return how many records fit."""
        # Once one record is dropped, so are all later ones.
        is_full = self._kept < self.records_offered
        first = self._kept
        self.records_offered += batch.size
        if is_full or not batch.size:
            return 0
        fields = batch.details.fields if batch.details else Fields()
        last = self._sections[-1] if self._sections else None
        if last is None or (last.source, last.fields) != (source, fields):
            self._sections.append(_Section(first_record=first, source=source, fields=fields))
            self._free_bytes -= len(json.dumps(asdict(fields)))
        row_bytes = self._numeric_row_bytes()
        if batch.details and fields.headings:
            self._add_cells(batch.details, row_bytes)
        else:
            rows = int(np.clip(self._free_bytes // row_bytes, 0, batch.size))
            self._kept += rows
            self._free_bytes -= rows * row_bytes
        return self._kept - first

    def finish(self, spool: RecordSpool, reports: tuple[InputReport, ...]) -> Contents:
        """Write the endpoints, times and values, which are final only once all is read."""
        layouts = [
            Layout(
                first=section.first_record,
                headings=list(section.fields.headings),
                taken=reports[section.source].fields_parsed_whole(section.fields),
            )
            for section in self._sections
        ]
        contents = Contents(
            kept=self._kept,
            total=self.records_offered,
            cap=self._cap,
            has_times=spool.has_times,
            has_values=spool.has_values,
            unit=spool.unit,
            layouts=layouts,
        )
        blocks = takewhile(lambda rows: rows.number[0] < self._kept, spool.blocks())
        kept = (rows.take(slice(self._kept - rows.number[0])) for rows in blocks)
        _save(self._folder, contents, kept, self._block_index)
        return contents

    def _numeric_row_bytes(self) -> float:
        """Bound the disk space of one record's endpoints, time and value."""
        columns = 1
        if any(section.fields.time >= 0 for section in self._sections):
            columns += 1
        if any(section.fields.value >= 0 for section in self._sections):
            columns += 1
        return _NUMBER_BYTES * columns

    def _add_cells(self, details: Details, row_bytes: float) -> None:
        with (self._folder / CELLS).open("ab") as file:
            for rows, block in _compressed_blocks(PackedRows.of(details.text, details.spans)):
                self._free_bytes -= len(block) + _ENTRY_BYTES + rows * row_bytes
                if self._free_bytes < 0:
                    return
                file.write(block)
                self._block_index.append((self._kept, file.tell()))
                self._kept += rows


def save_watch_records(
    folder: Path, contents: Contents, parts: Iterable[tuple[Rows, PackedRows | None]]
) -> None:
    """Store a watch's records with their cells. Their endpoints, times and values are final."""
    index: list[tuple[int, int]] = []
    rows_written = 0

    def write_cells(rows: Rows, cells: PackedRows | None) -> Rows:
        nonlocal rows_written
        if cells:
            with (folder / CELLS).open("ab") as file:
                for count, block in _compressed_blocks(cells):
                    file.write(block)
                    index.append((rows_written, file.tell()))
                    rows_written += count
        return rows

    _save(folder, contents, starmap(write_cells, parts), index)


def _save(
    folder: Path, contents: Contents, blocks: Iterable[Rows], index: list[tuple[int, int]]
) -> None:
    """Write every file but the cells.

    ``index`` has each block of cells' first record and end offset. It may be filled while
    ``blocks`` is consumed.
    """
    stored = {"format_version": FORMAT_VERSION, **vars(contents)}
    (folder / CONTENTS).write_text(json.dumps(stored, default=vars, ensure_ascii=False), "utf-8")
    if contents.kept:
        _write_numbers(folder / ROWS, contents, blocks)
    if index:
        columns = [to_arrow(values, np.int64) for values in np.array(index).T]
        table = pa.Table.from_arrays(columns, ["first", "stop"])
        pq.write_table(table, folder / BLOCKS, use_dictionary=False, store_schema=False)


def _write_numbers(path: Path, contents: Contents, blocks: Iterable[Rows]) -> None:
    """Write the endpoints, times and values as Parquet, with a row group for each block."""
    types = {"source": pa.uint32(), "target": pa.uint32()}
    if contents.has_times:
        types["time"] = pa.int64()
    if contents.has_values:
        types["value"] = pa.float64()
    schema = pa.schema(
        pa.field(name, arrow_type, nullable=False) for name, arrow_type in types.items()
    )

    def table(rows: Rows) -> pa.Table:
        parts = (values for values in (*rows.ends.T, rows.time, rows.value) if values is not None)
        return pa.Table.from_arrays(
            [to_arrow(values, values.dtype) for values in parts], schema=schema
        )

    options = {"use_dictionary": False, "write_statistics": False, "store_schema": False}
    # With each byte of a number in a stream of its own, the high ones compress to nothing.
    with pq.ParquetWriter(
        path, schema, compression="lz4", use_byte_stream_split=True, **options
    ) as writer:
        for part in filter(len, ordered_map(table, blocks, threads=1)):
            writer.write_table(part)


def _compressed_blocks(cells: PackedRows) -> Iterator[tuple[int, bytes]]:
    """Compress some rows' cells in blocks, and yield each block's number of rows and its bytes."""
    codec = pa.Codec(CODEC)
    sizes = np.diff(cells.offsets).astype("<u4")
    for start in range(0, len(sizes), BLOCK_ROWS):
        row_sizes = sizes[start : start + BLOCK_ROWS]
        text = cells.text[cells.offsets[start] : cells.offsets[start + len(row_sizes)]]
        plain = b"".join([row_sizes.data, text.data])
        header = struct.pack("<II", len(row_sizes), len(plain))
        yield len(row_sizes), header + codec.compress(plain, asbytes=True)
