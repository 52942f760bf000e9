"""Keep a source's records with its run. ``analysis.store.records`` has the format, and reads it."""

import json
import struct
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from itertools import starmap
from pathlib import Path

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
from furl.edges.cells import Packed
from furl.edges.rows import Rows
from furl.reading.account import Reading
from furl.record_spool import RecordSpool
from furl.runtime.arrays import column
from furl.runtime.threads import ordered_map

# The most that a number, a block's entry in its index, and the files' own headers take on disk.
_NUMBER_BYTES, _ENTRY_BYTES, _HEADER_BYTES = 8.05, 17, 4000


class RecordsWriter:
    """Takes the records in order, for as long as they fit in ``cap`` bytes."""

    def __init__(self, folder: Path, cap: int) -> None:
        self._folder, self._room = folder, float(cap - _HEADER_BYTES)
        self._cap, self._kept, self.seen = cap, 0, 0
        self._layouts: list[tuple[int, int, Fields]] = []  # each with its first record and input
        self._blocks: list[tuple[int, int]] = []  # each one's first record, and where it ends

    def add(self, batch: Batch, source: int) -> int:
        """Store a batch's other cells. Returns how many of its records are kept."""
        whole, first = self._kept == self.seen, self._kept
        self.seen += batch.size
        if not (whole and batch.size):
            return 0
        fields = batch.details.fields if batch.details else Fields()
        if not self._layouts or self._layouts[-1][1:] != (source, fields):
            self._layouts.append((first, source, fields))
            self._room -= len(json.dumps(asdict(fields)))
        row_bytes = _NUMBER_BYTES * (
            1
            + max(own.time >= 0 for *_, own in self._layouts)
            + max(own.value >= 0 for *_, own in self._layouts)
        )
        if batch.details and fields.headings:
            self._add_cells(batch.details, row_bytes)
        else:
            self._kept += (rows := int(np.clip(self._room // row_bytes, 0, batch.size)))
            self._room -= rows * row_bytes
        return self._kept - first

    def finish(self, spool: RecordSpool, readings: tuple[Reading, ...]) -> Contents:
        """Write the numbers, now that they are settled, and say what is there."""
        layouts = [
            Layout(
                first,
                list(fields.headings),
                [
                    *(
                        place
                        for place in (fields.time, fields.clock)
                        if place >= 0 and readings[source].time
                    ),
                    *([fields.value] if fields.value >= 0 and readings[source].value else []),
                ],
            )
            for first, source, fields in self._layouts
        ]
        contents = Contents(
            self._kept,
            self.seen,
            self._cap,
            spool.has_times,
            spool.has_values,
            spool.unit,
            layouts,
        )
        kept = (rows.take(slice(max(self._kept - rows.number[0], 0))) for rows in spool.blocks())
        _save(self._folder, contents, kept, self._blocks)
        return contents

    def _add_cells(self, details: Details, row_bytes: float) -> None:
        with (self._folder / CELLS).open("ab") as file:
            for rows, block in _blocks(Packed.of(details.text, details.spans)):
                self._room -= len(block) + _ENTRY_BYTES + rows * row_bytes
                if self._room < 0:
                    return
                file.write(block)
                self._blocks.append((self._kept, file.tell()))
                self._kept += rows


def save_newest(
    folder: Path, contents: Contents, parts: Iterable[tuple[Rows, Packed | None]]
) -> None:
    """Store a watch's records, which come with their cells and are settled already."""
    index, done = list[tuple[int, int]](), 0

    def numbers_of(rows: Rows, cells: Packed | None) -> Rows:
        nonlocal done
        if cells:
            with (folder / CELLS).open("ab") as file:
                for count, block in _blocks(cells):
                    file.write(block)
                    index.append((done, file.tell()))
                    done += count
        return rows

    _save(folder, contents, starmap(numbers_of, parts), index)


def _save(
    folder: Path, contents: Contents, blocks: Iterable[Rows], index: list[tuple[int, int]]
) -> None:
    """``index`` has each block of cells' first record, and where it ends."""
    stored = {"format_version": FORMAT_VERSION, **vars(contents)}
    (folder / CONTENTS).write_text(json.dumps(stored, default=vars, ensure_ascii=False), "utf-8")
    if contents.kept:
        _write_numbers(folder / ROWS, contents, blocks)
    if index:
        columns = [column(own, np.int64) for own in np.array(index).T]
        table = pa.Table.from_arrays(columns, ["first", "stop"])
        pq.write_table(table, folder / BLOCKS, use_dictionary=False, store_schema=False)


def _write_numbers(path: Path, contents: Contents, blocks: Iterable[Rows]) -> None:
    kinds = {"source": pa.uint32(), "target": pa.uint32()}
    kinds |= {"time": pa.int64()} if contents.has_times else {}
    kinds |= {"value": pa.float64()} if contents.has_values else {}
    schema = pa.schema(pa.field(name, kind, nullable=False) for name, kind in kinds.items())

    def table(rows: Rows) -> pa.Table:
        parts = (own for own in (*rows.ends.T, rows.time, rows.value) if own is not None)
        return pa.Table.from_arrays([column(own, own.dtype) for own in parts], schema=schema)

    options = {"use_dictionary": False, "write_statistics": False, "store_schema": False}
    # With each byte of a number in a stream of its own, the high ones compress to nothing.
    with pq.ParquetWriter(
        path, schema, compression="lz4", use_byte_stream_split=True, **options
    ) as writer:
        for part in filter(len, ordered_map(table, blocks, threads=1)):
            writer.write_table(part)


def _blocks(cells: Packed) -> Iterator[tuple[int, bytes]]:
    """Some rows' cells as they are stored, each block with its number of rows."""
    codec, sizes = pa.Codec(CODEC), np.diff(cells.offsets).astype("<u4")
    for start in range(0, len(sizes), BLOCK_ROWS):
        own = sizes[start : start + BLOCK_ROWS]
        text = cells.text[cells.offsets[start] : cells.offsets[start + len(own)]]
        plain = b"".join([own.data, text.data])
        yield (
            len(own),
            struct.pack("<II", len(own), len(plain)) + codec.compress(plain, asbytes=True),
        )
