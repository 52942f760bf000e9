"""Records as numbers: who to whom, when and how much."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from furl.runtime.jit import Array
from furl.wording import moment

MISSING = np.iinfo(np.int64).min  # a record's time, if it has none
SECOND = 1_000_000  # times are in microseconds, which reach the year 9999
DAY = 86_400 * SECOND


@dataclass(frozen=True)
class Span:
    """From ``start`` to ``end``, both included. ``unit`` is as ``furl.wording`` takes it."""

    start: int
    end: int
    unit: str = ""

    def in_words(self) -> str:
        """Its two ends."""
        start, end = moment(self.start, self.unit), moment(self.end, self.unit)
        return start if start == end else f"{start} to {end}"

    def exported(self) -> dict[str, str | float]:
        """ISO 8601 in UTC, or plain numbers."""

        def one(micros: int) -> str | float:
            if self.unit:
                return micros / SECOND if micros % SECOND else micros // SECOND
            return f"{np.datetime64(micros, 'us')}".removesuffix(".000000") + "+00:00"

        return {"start": one(self.start), "end": one(self.end)}


@dataclass(frozen=True)
class Rows:
    """``number`` is a record's place in the source. ``ends`` has its source's id and its target's.

    ``time`` and ``value`` are None for a source that has no such column.
    """

    number: Array
    ends: Array
    time: Array | None = None
    value: Array | None = None

    def __len__(self) -> int:
        return len(self.ends)

    def take(self, rows: Array | slice) -> "Rows":
        """Some of them, by place or by mask."""
        places = (
            np.flatnonzero(rows) if isinstance(rows, np.ndarray) and rows.dtype == bool else rows
        )

        def part(values: Array) -> Array:
            return values[places] if isinstance(places, slice) else values.take(places, axis=0)

        time, value = (None if own is None else part(own) for own in (self.time, self.value))
        return Rows(part(self.number), part(self.ends), time, value)

    def among(self, nodes: Array | Sequence[int]) -> "Rows":
        """Those with both ends in a set of ids."""
        return self.take(np.logical_and(*np.isin(self.ends, nodes).T))

    def touching(self, nodes: Array | Sequence[int]) -> "Rows":
        """Those with an end in a set of ids."""
        return self.take(np.logical_or(*np.isin(self.ends, nodes).T))

    def clock(self, unit: str) -> Array:
        """The times that windows go by: in the unit "record", each one's place from 1."""
        return (self.number + 1) * SECOND if unit == "record" or self.time is None else self.time

    def during(self, span: Span) -> "Rows":
        """Those within a span."""
        times = self.clock(span.unit)
        return self.take((times >= span.start) & (times <= span.end))

    @classmethod
    def joined(cls, parts: Sequence["Rows"]) -> "Rows":
        """One after another. There must be at least one part."""
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        number, ends, time, value = (
            None if own[0] is None else np.concatenate(own) for own in columns
        )
        assert number is not None
        assert ends is not None
        return cls(number, ends, time, value)


class RowSource(Protocol):
    """A source's records, to be read as often as needed."""

    @property
    def has_times(self) -> bool: ...

    @property
    def has_values(self) -> bool: ...

    @property
    def unit(self) -> str: ...

    def blocks(self) -> Iterator[Rows]: ...
