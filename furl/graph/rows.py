"""Records as numbers: who to whom, when and how much."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from furl.runtime.jit import Array
from furl.wording import format_time

NO_TIME = np.iinfo(np.int64).min  # a record's time, if it has none
SECOND = 1_000_000  # times are in microseconds, which reach the year 9999
DAY = 86_400 * SECOND


@dataclass(frozen=True)
class Span:
    """A time interval in microseconds, with both ends included.

    ``unit`` is empty for dates. For other times it is "step" or "record", each stored as a second.
    """

    start: int
    end: int
    unit: str = ""

    def in_words(self, zone: str = "") -> str:
        """Write the interval for a sentence."""
        start, end = (format_time(time, self.unit, zone) for time in (self.start, self.end))
        return start if start == end else f"{start} to {end}"

    def exported(self) -> dict[str, str | float]:
        """Give the start and end for an export: ISO 8601 in UTC, or numbers if not dates."""

        def export(micros: int) -> str | float:
            if self.unit:
                return micros / SECOND if micros % SECOND else micros // SECOND
            return f"{np.datetime64(micros, 'us')}".removesuffix(".000000") + "+00:00"

        return {"start": export(self.start), "end": export(self.end)}


@dataclass(frozen=True)
class Rows:
    """Some records, as one array for each column.

    A row of the source gives a record for each of its targets, with the same time and value. So
    count and total records only ``once`` a row, unless they are all between one pair of nodes.
    """

    number: Array  # each record's position in the source, from 0
    ends: Array  # the id of its source, and of its target
    time: Array | None = None  # None if the source has no such column
    value: Array | None = None
    row: Array | None = None  # the number of its row, from 0; None if no row gives several records

    def __len__(self) -> int:
        return len(self.ends)

    def take(self, rows: Array | slice) -> "Rows":
        """Select some records by index, slice or mask."""
        if isinstance(rows, np.ndarray) and rows.dtype == bool:
            rows = np.flatnonzero(rows)

        def select(column: Array) -> Array:
            return column[rows] if isinstance(rows, slice) else column.take(rows, axis=0)

        return Rows(
            number=select(self.number),
            ends=select(self.ends),
            time=None if self.time is None else select(self.time),
            value=None if self.value is None else select(self.value),
            row=None if self.row is None else select(self.row),
        )

    def in_order(self) -> "Rows":
        """Sort the records as the source has them."""
        return self.take(np.argsort(self.number, kind="stable"))

    def once(self, per: Array | None = None) -> "Rows":
        """Select each row's first record; or its first for each key in ``per``, such as a node."""
        return self if self.row is None else self.take(is_first_of_row(self.row, per))

    def first_rows(self, count: int) -> "Rows":
        """Select the records of the first so many rows, of records that are in order."""
        if self.row is None:
            return self.take(slice(count))
        return self.take(np.cumsum(is_first_of_row(self.row)) <= count)

    def among(self, nodes: Array | Sequence[int]) -> "Rows":
        """Select the records with both ends in ``nodes``."""
        return self.take(np.logical_and(*np.isin(self.ends, nodes).T))

    def touching(self, nodes: Array | Sequence[int]) -> "Rows":
        """Select the records with at least one end in ``nodes``."""
        return self.take(np.logical_or(*np.isin(self.ends, nodes).T))

    def window_times(self, unit: str) -> Array:
        """Return each record's time for windowing.

        With the unit "record", or with no times, that is its position from 1, stored as seconds.
        """
        return (self.number + 1) * SECOND if unit == "record" or self.time is None else self.time

    def during(self, span: Span) -> "Rows":
        """Select the records within a span."""
        times = self.window_times(span.unit)
        return self.take((times >= span.start) & (times <= span.end))

    @classmethod
    def joined(cls, parts: Sequence["Rows"]) -> "Rows":
        """Concatenate one or more parts that have the same columns."""
        times = [part.time for part in parts if part.time is not None]
        values = [part.value for part in parts if part.value is not None]
        rows = [part.row for part in parts if part.row is not None]
        return cls(
            number=np.concatenate([part.number for part in parts]),
            ends=np.concatenate([part.ends for part in parts]),
            time=None if parts[0].time is None else np.concatenate(times),
            value=None if parts[0].value is None else np.concatenate(values),
            row=None if parts[0].row is None else np.concatenate(rows),
        )


def is_first_of_row(rows: Array, keys: Array | None = None) -> Array:
    """Mark the first record of each row, or of each row and key.

    >>> is_first_of_row(np.array([4, 4, 4, 7]), np.array([1, 2, 1, 1])).tolist()
    [True, True, False, True]
    """
    columns = [rows] if keys is None else [keys, rows]
    order = np.lexsort(columns)
    is_first = np.zeros(len(rows), np.bool_)
    is_first[order[:1]] = True
    for column in columns:
        is_first[order[1:]] |= np.diff(column[order]) != 0
    return is_first


def row_numbers(further: Array | None, records: int, rows_before: int) -> Array:
    """Number some records' rows, from ``Batch.further``. The first may go on with an earlier row.

    >>> row_numbers(np.array([2, 0, 1, 0]), 4, rows_before=10).tolist()
    [9, 10, 10, 11]
    """
    begins_row = np.ones(records, np.bool_) if further is None else further == 0
    return rows_before - 1 + np.cumsum(begins_row)


def counted_noun(splits_rows: bool) -> str:
    """Name what is counted: rows, if some give several records, or else records."""
    return "row" if splits_rows else "record"


class RowSource(Protocol):
    """A source's records, to be read as often as needed."""

    @property
    def has_times(self) -> bool: ...

    @property
    def has_values(self) -> bool: ...

    @property
    def values_add_up(self) -> bool:
        """Whether there are values, all in one currency or unit."""

    @property
    def splits_rows(self) -> bool:
        """Whether some row gives several records. Then, and only then, ``Rows.row`` is set."""

    @property
    def unit(self) -> str: ...

    @property
    def zone(self) -> str:
        """The zone in which to show times, or "" for UTC."""

    def blocks(self) -> Iterator[Rows]: ...
