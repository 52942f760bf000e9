"""Every record as numbers, on disk, from when it is read until all about it is settled.

Which names are one node, and whether a day or a month comes first, is known only at the end. So
ids are stored as first given, and a cell that reads in two ways is stored in both.
"""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from furl.edges.batch import Batch
from furl.edges.names import MAX_NODES, NameTable
from furl.edges.rows import MISSING, Rows
from furl.edges.spellings import NO_NODE
from furl.reading.account import Reading
from furl.runtime.arrays import numbers
from furl.runtime.jit import Array

_BLOCK_ROWS = 1 << 18
# A self-loop's name may be no node, so those are numbered apart, from here on.
_FIRST_LOOP = MAX_NODES + 1


class _Chunk(NamedTuple):
    """A batch on disk: its ends, then so many readings of its times, then of its values."""

    input: int
    rows: int
    times: int
    values: int


class RecordSpool:
    """``keep`` is shown each batch with its input's number, and says how many records to take."""

    def __init__(self, path: Path, keep: Callable[[Batch, int], int]) -> None:
        self.path, self.keep = path, keep
        self._chunks: list[_Chunk] = []
        self._loops = NameTable()
        self._ids: Array | None = None
        self._loop_ids = np.empty(0, np.uint32)
        self._readings: Sequence[Reading] = ()
        path.touch()

    @property
    def has_times(self) -> bool:
        """Whether any input has a time."""
        return any(reading.time for reading in self._readings)

    @property
    def has_values(self) -> bool:
        """Whether any input has a value."""
        return any(reading.value for reading in self._readings)

    @property
    def unit(self) -> str:
        """Empty for dates, and "step" if the times are plain steps."""
        return "step" * (
            {reading.time_form for reading in self._readings if reading.time} == {"steps"}
        )

    def add(self, batch: Batch, edges: Array, is_edge: Array, source: int) -> None:
        """Take a batch of an input, with the ids of those of its records that are no self-loops."""
        if not (rows := self.keep(batch, source)):
            return
        ends = edges[:, :2]
        if len(edges) < batch.size:
            ends = np.empty((batch.size, 2), np.uint32)
            ends[is_edge] = edges[:, :2]
            loops = self._loops.ids(batch.text, batch.spans[::2][~is_edge])
            ends[~is_edge] = (loops + np.uint32(_FIRST_LOOP))[:, None]
        details = batch.details
        times, values = (
            _distinct(own) for own in ((details.times, details.values) if details else (None, None))
        )
        with self.path.open("ab") as file:
            for part in (ends, *times, *values):
                file.write(np.ascontiguousarray(part[:rows]).data)
        self._chunks.append(_Chunk(source, rows, len(times), len(values)))

    def settle(self, names: pa.Array, ids: Array | None, readings: Sequence[Reading]) -> None:
        """Say what the names as first read became, and what was made of each input."""
        self._ids, self._readings = ids, readings
        self._loop_ids = np.full(len(self._loops), NO_NODE, np.uint32)
        if len(self._loops):
            import pyarrow.compute as pc

            loops = pc.index_in(names, self._loops.names())
            nodes = numbers(pc.indices_nonzero(loops.is_valid()))
            self._loop_ids[numbers(loops.drop_null())] = nodes if ids is None else ids[nodes]
        self._loops = NameTable()

    def blocks(self) -> Iterator[Rows]:
        """All the records, in order. One with an end that is no node has ``NO_NODE`` for both."""
        parts, done, given = [], 0, 0
        with self.path.open("rb") as file:
            for chunk in self._chunks:
                ends = self._final_ids(np.fromfile(file, np.uint32, 2 * chunk.rows).reshape(-1, 2))
                times = np.fromfile(file, np.int64, chunk.times * chunk.rows).reshape(
                    -1, chunk.rows
                )
                values = np.fromfile(file, np.float64, chunk.values * chunk.rows).reshape(
                    -1, chunk.rows
                )
                reading = self._readings[chunk.input]
                time = (
                    times[reading.time_row]
                    if reading.time and chunk.times
                    else np.full(chunk.rows * self.has_times, MISSING)
                )
                value = (
                    values[reading.value_row]
                    if reading.value and chunk.values
                    else np.full(chunk.rows * self.has_values, np.nan)
                )
                number = np.arange(done, done := done + chunk.rows)
                parts.append(
                    Rows(number, ends, time if len(time) else None, value if len(value) else None)
                )
                if done - given >= _BLOCK_ROWS or chunk is self._chunks[-1]:
                    yield Rows.joined(parts)
                    parts, given = [], done

    def _final_ids(self, ends: Array) -> Array:
        if self._ids is None and not len(self._loop_ids):
            return ends
        loops = np.flatnonzero(ends[:, 0] >= _FIRST_LOOP)
        looped = self._loop_ids[ends[loops, 0] - _FIRST_LOOP]
        ends = ends if self._ids is None else self._ids.take(ends, mode="clip")
        ends[loops] = looped[:, None]
        ends[np.maximum(ends[:, 0], ends[:, 1]) == NO_NODE] = NO_NODE
        return ends


def _distinct(readings: Array | None) -> list[Array]:
    if readings is None:
        return []
    return list(
        readings[: 2 - (readings.strides[0] == 0 or readings[0].tobytes() == readings[1].tobytes())]
    )
