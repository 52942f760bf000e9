"""Spool every record's ends, time and value to disk while a source is read.

Which names are one node is known only at the end, so ids are stored as they were first given.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from io import FileIO
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from analysis.reading.report import InputReport, in_one_unit
from furl.graph.batch import Batch
from furl.graph.names import MAX_NODES, NameTable
from furl.graph.rows import NO_TIME, Rows, row_numbers
from furl.graph.spellings import NO_NODE
from furl.runtime.arrays import to_numpy
from furl.runtime.jit import Array

# Small batches are joined into blocks of this many records when they are read back.
_MIN_BLOCK_ROWS = 1 << 18
# A name that occurs only in self-loops is not a node, so self-loops get separate ids, from here on.
_FIRST_LOOP_ID = MAX_NODES + 1
_MEASURE_BYTES = 8  # a time, or a value


class _Chunk(NamedTuple):
    """The layout of one batch on disk: its ends, times, values and ``Batch.further``, in turn."""

    input: int  # the number of the input that it came from
    rows: int
    has_times: bool
    has_values: bool
    splits_rows: bool


class RecordSpool:
    """A file of a source's records. Call ``add`` for each batch, ``finish``, and then ``blocks``.

    It has every record, however few of them a run keeps. Each batch is also passed to ``keep``.
    """

    def __init__(self, path: Path, keep: Callable[[Batch], None], zone: str = "") -> None:
        self.path = path
        self.zone = zone
        self.keep = keep
        self.splits_rows = False  # whether some row has given several records
        self._last_times: dict[int, int] = {}  # by input
        self._chunks: list[_Chunk] = []
        self._loops = NameTable()
        self._ids: Array | None = None
        self._loop_ids = np.empty(0, np.uint32)
        self._reports: Sequence[InputReport] = ()
        path.touch()

    @property
    def has_times(self) -> bool:
        """Whether any input has a time."""
        return any(report.time for report in self._reports)

    @property
    def has_values(self) -> bool:
        """Whether any input has a value."""
        return any(report.value for report in self._reports)

    @property
    def values_add_up(self) -> bool:
        """Whether there are values, all in one currency or unit."""
        return self.has_values and in_one_unit(self._reports)

    @property
    def unit(self) -> str:
        """Empty for dates, and "step" if the times are plain steps."""
        forms = {report.time_form for report in self._reports if report.time}
        return "step" if forms == {"steps"} else ""

    @property
    def last_time(self) -> int | None:
        """The latest time of any record."""
        times = (last for at, last in self._last_times.items() if self._reports[at].time)
        return max((last for last in times if last != NO_TIME), default=None)

    def add(self, batch: Batch, edges: Array, is_edge: Array) -> None:
        """Store a batch, with what ``NameTable.edges`` gave for it."""
        self.keep(batch)
        if not batch.size:
            return
        if batch.times is not None:
            last = self._last_times.get(batch.input, NO_TIME)
            self._last_times[batch.input] = int(batch.times.max(initial=last))
        ends = edges[:, :2]
        if len(edges) < batch.size:
            ends = np.empty((batch.size, 2), np.uint32)
            ends[is_edge] = edges[:, :2]
            loops = self._loops.ids(batch.ends.text, batch.ends.spans[::2][~is_edge])
            ends[~is_edge] = (loops + np.uint32(_FIRST_LOOP_ID))[:, None]
        measures = [each for each in (batch.times, batch.values) if each is not None]
        further = [batch.further] if batch.further is not None and batch.further.any() else []
        self.splits_rows |= bool(further)
        with self.path.open("ab") as file:
            for part in (ends, *measures, *further):
                file.write(np.ascontiguousarray(part).data)
        self._chunks.append(
            _Chunk(
                input=batch.input,
                rows=batch.size,
                has_times=batch.times is not None,
                has_values=batch.values is not None,
                splits_rows=bool(further),
            )
        )

    def finish(self, names: pa.Array, ids: Array | None, reports: Sequence[InputReport]) -> None:
        """Record what is known once the whole source is read.

        ``names`` are as typed, and ``ids`` has the final id of each, or is None if none changed.
        ``reports`` say, for each input, whether its times and values are used after all.
        """
        self._ids, self._reports = ids, reports
        self._loop_ids = np.full(len(self._loops), NO_NODE, np.uint32)
        if len(self._loops):
            import pyarrow.compute as pc

            loops = pc.index_in(names, self._loops.names())
            nodes = to_numpy(pc.indices_nonzero(loops.is_valid()))
            self._loop_ids[to_numpy(loops.drop_null())] = nodes if ids is None else ids[nodes]
        self._loops = NameTable()

    def blocks(self) -> Iterator[Rows]:
        """Yield all records in order. If either end is not a node, both ends are ``NO_NODE``."""
        first = rows_read = 0
        with self.path.open("rb", buffering=0) as file:
            for chunks in self._blocks_of_chunks():
                records, further = self._read(file, chunks, first)
                if further is not None:
                    row = row_numbers(further, len(records), rows_read)
                    records, rows_read = replace(records, row=row), int(row[-1]) + 1
                first += len(records)
                yield records

    def _blocks_of_chunks(self) -> Iterator[list[_Chunk]]:
        start = rows = 0
        for stop, chunk in enumerate(self._chunks, 1):
            rows += chunk.rows
            if rows >= _MIN_BLOCK_ROWS or stop == len(self._chunks):
                yield self._chunks[start:stop]
                start, rows = stop, 0

    def _read(self, file: FileIO, chunks: list[_Chunk], first: int) -> tuple[Rows, Array | None]:
        """Read the next chunks, from record ``first`` of the source. Also gives any ``further``."""
        size = sum(chunk.rows for chunk in chunks)
        ends = np.empty((size, 2), np.uint32)
        time = np.empty(size, np.int64) if self.has_times else None
        value = np.empty(size, np.float64) if self.has_values else None
        further = np.zeros(size, np.uint32) if self.splits_rows else None
        start = 0
        for chunk in chunks:
            own, report = slice(start, start := start + chunk.rows), self._reports[chunk.input]
            file.readinto(ends[own].data)
            for column, is_stored, is_used, blank in (
                (time, chunk.has_times, report.time, NO_TIME),
                (value, chunk.has_values, report.value, np.nan),
            ):
                if column is not None and is_stored and is_used:
                    file.readinto(column[own].data)
                    continue
                file.seek(_MEASURE_BYTES * is_stored * chunk.rows, os.SEEK_CUR)
                if column is not None:
                    column[own] = blank
            if further is not None and chunk.splits_rows:
                file.readinto(further[own].data)
        number = np.arange(first, first + size)
        return Rows(number=number, ends=self._final_ids(ends), time=time, value=value), further

    def _final_ids(self, ends: Array) -> Array:
        """Translate stored ids, of names as typed and of self-loops, to the graph's."""
        if self._ids is None and not len(self._loop_ids):
            return ends
        loops = np.flatnonzero(ends[:, 0] >= _FIRST_LOOP_ID)
        loop_nodes = self._loop_ids[ends[loops, 0] - _FIRST_LOOP_ID]
        if self._ids is not None:
            ends = self._ids.take(ends, mode="clip")
        ends[loops] = loop_nodes[:, None]
        ends[np.maximum(ends[:, 0], ends[:, 1]) == NO_NODE] = NO_NODE
        return ends
