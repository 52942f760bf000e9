"""Some records on their way from a reader, still as text."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from furl.edges.cells import Cells
from furl.runtime.jit import Array

MAX_REPEATS = 2**32 - 1


@dataclass(frozen=True)
class Fields:
    """The headings of a record's other columns, and the places among them with a role, or -1.

    ``clock`` is a time of day that goes with the date in ``time``.
    """

    headings: tuple[str, ...] = ()
    time: int = -1
    clock: int = -1
    value: int = -1


@dataclass(frozen=True)
class Details:
    """What records hold beside their ends. ``spans`` is by record, then by field.

    ``lines`` says where each is in its input. ``times`` and ``values`` are filled in last.
    """

    fields: Fields
    text: Array
    spans: Array
    lines: Array
    times: Array | None = None  # a row if the day comes first, and one if the month does
    values: Array | None = None  # a row if the point is the decimal mark, and one if the comma is

    def column(self, field: int) -> Cells:
        """One field's cells."""
        return Cells(self.text, np.ascontiguousarray(self.spans[:, field]))

    def take(self, rows: Array | slice) -> "Details":
        """Some of the records."""
        return replace(
            self,
            spans=self.spans[rows],
            lines=self.lines[rows],
            times=None if self.times is None else self.times[:, rows],
            values=None if self.values is None else self.values[:, rows],
        )


class Batch(NamedTuple):
    """Row 2i of ``spans`` is where record i's source is in ``text``, and row 2i + 1 its target."""

    text: Array
    spans: Array
    repeats: Array | None = None
    details: Details | None = None

    @property
    def size(self) -> int:
        """The number of records."""
        return len(self.spans) // 2

    def pairs(self) -> list[tuple[str, str]]:
        """The names as Python's strings."""
        names = Cells(self.text, self.spans).strings()
        return list(zip(names[::2], names[1::2], strict=True))

    def take(self, rows: Array | slice) -> "Batch":
        """Some of the records."""
        return Batch(
            self.text,
            np.ascontiguousarray(self.spans.reshape(-1, 4)[rows]).reshape(-1, 2),
            None if self.repeats is None else self.repeats[rows],
            self.details and self.details.take(rows),
        )

    def occurring(self) -> "Batch":
        """Without the rows that repeat 0 times, which are no records."""
        return self if self.repeats is None or self.repeats.all() else self.take(self.repeats > 0)
