"""Batches of records as a reader yields them, still as text."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from furl.edges.cells import Cells, PackedRows
from furl.runtime.jit import Array

MAX_REPEATS = 2**32 - 1  # a spool stores a record's number of repeats in 32 bits


@dataclass(frozen=True)
class Fields:
    """A source's columns other than the two ends. Each role is an index into them, or -1."""

    headings: tuple[str, ...] = ()
    time: int = -1
    time_of_day: int = -1  # a time of day that goes with the date in ``time``
    value: int = -1
    rest_of_date: tuple[int, ...] = ()  # the other two of a year, a month and a day
    zone: int = -1
    added_values: tuple[int, ...] = ()  # columns that are added to ``value``
    currency: int = -1
    targets: tuple[int, ...] = ()  # the target columns, if a row gives a record for each

    @property
    def time_columns(self) -> list[int]:
        """All that the time is read from."""
        parts = self.time, *self.rest_of_date, self.time_of_day, self.zone
        return [field for field in parts if field >= 0]

    @property
    def value_columns(self) -> list[int]:
        """All that the value is read from."""
        return [self.value, *self.added_values] if self.value >= 0 else []


@dataclass(frozen=True)
class Details:
    """The cells of a batch's records other than the two ends.

    ``times`` and ``values`` are parsed from them later. Each has a row for each way to
    interpret a cell.
    """

    fields: Fields
    text: Array
    spans: Array  # by record, then by field: the cell's start and stop in ``text``
    lines: Array  # where each record is in its input
    times: Array | None = None  # three rows: read day-first, month-first and year-first
    values: Array | None = None  # two rows: read with a decimal point, and with a comma
    target_of: Array | None = None  # by record, which of ``fields.targets`` gave its target
    partitions: Array | None = None  # by record, the partition of a topic that it came from
    further: Array | None = None

    def column(self, field: int) -> Cells:
        """Return one field's cells."""
        return Cells(self.text, np.ascontiguousarray(self.spans[:, field]))

    def with_constants(self, cells: Sequence[str]) -> "Details":
        """Add fields that are the same in every record."""
        if not cells:
            return self
        text, spans = Cells.of(cells)
        spans = np.broadcast_to(spans + len(self.text), (len(self.spans), *spans.shape))
        return replace(
            self, text=np.concatenate([self.text, text]), spans=np.hstack([self.spans, spans])
        )

    def take(self, rows: Array | slice) -> "Details":
        """Select some of the records."""
        return replace(
            self,
            spans=_select(self.spans, rows),
            lines=self.lines[rows],
            times=_select_versions(self.times, rows),
            values=_select_versions(self.values, rows),
            target_of=None if self.target_of is None else self.target_of[rows],
            partitions=None if self.partitions is None else self.partitions[rows],
            further=_select_further(self.further, rows),
        )


class Faults(NamedTuple):
    """For each record: whether an end is blank, whether its weight is bad, and its line."""

    blank_end: Array
    bad_weight: Array
    lines: Array


class Batch(NamedTuple):
    """Some records, with their ends' names as spans of one text buffer.

    Row 2i of ``spans`` is the start and stop of record i's source, and row 2i + 1 of its target.
    ``repeats`` is how often each record occurs, if the input has a column for that. ``faults`` is
    set only between a reader and a filter, which may yet leave a bad row out.
    """

    text: Array
    spans: Array
    repeats: Array | None = None
    details: Details | None = None
    faults: Faults | None = None

    @property
    def size(self) -> int:
        """The number of records."""
        return len(self.spans) // 2

    @property
    def texts(self) -> pa.Table:
        """The records' other columns, with the raw text of the time and the value."""
        if self.details is None or not self.details.fields.headings:
            return pa.Table.from_arrays([], [])
        packed = PackedRows.of(self.details.text, self.details.spans)
        return packed.table(self.details.fields.headings)

    @property
    def further(self) -> Array | None:
        """Each record's place among those of its row, if a row may give several."""
        return self.details.further if self.details else None

    @property
    def times(self) -> Array | None:
        return self.details.times if self.details else None

    @property
    def values(self) -> Array | None:
        return self.details.values if self.details else None

    def end(self, side: int) -> Cells:
        """Return the sources' names for side 0, and the targets' for side 1."""
        return Cells(self.text, np.ascontiguousarray(self.spans[side::2]))

    def pairs(self) -> list[tuple[str, str]]:
        """Decode each record's source and target."""
        names = Cells(self.text, self.spans).strings()
        return list(zip(names[::2], names[1::2], strict=True))

    def take(self, rows: Array | slice) -> "Batch":
        """Select some of the records."""
        return Batch(
            text=self.text,
            spans=np.ascontiguousarray(_select(self.spans.reshape(-1, 4), rows)).reshape(-1, 2),
            repeats=None if self.repeats is None else self.repeats[rows],
            details=None if self.details is None else self.details.take(rows),
            faults=None if self.faults is None else Faults(*(part[rows] for part in self.faults)),
        )

    def without_zero_repeats(self) -> "Batch":
        """Drop the rows that repeat 0 times, which stand for no record."""
        return self if self.repeats is None or self.repeats.all() else self.take(self.repeats > 0)


def places_in_rows(rows: Array) -> Array:
    """Give each record's place among those of its row, from their rising rows' numbers."""
    return (np.arange(len(rows)) - np.searchsorted(rows, rows)).astype(np.uint32)


def _select_further(further: Array | None, rows: Array | slice) -> Array | None:
    """A slice only cuts a batch. Any other selection drops records, so the rest move up."""
    if further is None or isinstance(rows, slice):
        return None if further is None else further[rows]
    return places_in_rows((np.arange(len(further)) - further)[rows])


def _select_versions(versions: Array | None, rows: Array | slice) -> Array | None:
    """Select some records from each interpretation of a column."""
    if versions is None:
        return None
    if versions.strides[0]:
        return versions[:, rows]
    # A stride of 0 means that one row is broadcast to every interpretation. Keep it so.
    selected = versions[0][rows]
    return np.broadcast_to(selected, (len(versions), len(selected)))


def _select(array: Array, rows: Array | slice) -> Array:
    """Index an array's rows. By their numbers, ``take`` is several times faster than indexing."""
    if isinstance(rows, np.ndarray) and rows.dtype != np.bool_:
        return array.take(rows, axis=0)
    return array[rows]
