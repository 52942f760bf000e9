"""Records as numbers: who to whom, when and how much."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from furl.runtime.jit import Array

MISSING = np.iinfo(np.int64).min  # a record's time, if it has none
SECOND = 1_000_000  # times are in microseconds, which reach the year 9999
DAY = 86_400 * SECOND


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
