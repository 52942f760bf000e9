"""Batches of records as a reader yields them: their ends as text, their times and values parsed."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pyarrow as pa

from furl.graph.cells import PADDING, Cells
from furl.runtime.arrays import selected, text_buffers
from furl.runtime.jit import Array, kernel

MAX_REPEATS = 2**32 - 1  # a spool stores a record's number of repeats in 32 bits


@dataclass(frozen=True)
class Batch:
    """Some records of one input. A column that the input lacks is None."""

    sources: pa.StringArray
    targets: pa.StringArray
    repeats: Array | None = None  # how often each record occurs
    times: Array | None = None  # microseconds since 1970, or ``NO_TIME``
    values: Array | None = None
    # The other cells as they were written, those of the time and the value included.
    texts: pa.Table = field(default_factory=lambda: pa.Table.from_arrays([], []))
    further: Array | None = None  # each record's place in its row, if a row may give several
    partitions: Array | None = None  # of a topic
    input: int = 0  # which of the source's inputs, from 0

    @property
    def size(self) -> int:
        """The number of records."""
        return len(self.sources)

    @cached_property
    def ends(self) -> Cells:
        """The names for a kernel: cell 2i is record i's source, and cell 2i + 1 its target."""
        sources, source_offsets = text_buffers(self.sources)
        targets, target_offsets = text_buffers(self.targets)
        sources = sources[source_offsets[0] : source_offsets[-1]]
        targets = targets[target_offsets[0] : target_offsets[-1]]
        spans = np.empty((2 * self.size, 2), np.int64)
        _interleave(source_offsets, target_offsets, spans)
        return Cells(np.concatenate([sources, targets, np.zeros(PADDING, np.uint8)]), spans)

    def pairs(self) -> list[tuple[str, str]]:
        """Decode each record's source and target."""
        return list(zip(self.sources.to_pylist(), self.targets.to_pylist(), strict=True))

    def take(self, rows: Array | slice) -> "Batch":
        """Cut the batch with a slice, or drop records by listing the others' numbers."""
        further = selected(self.further, rows)
        if further is not None and not isinstance(rows, slice):
            further = places_in_rows(rows - further)
        return Batch(
            sources=selected(self.sources, rows),
            targets=selected(self.targets, rows),
            repeats=selected(self.repeats, rows),
            times=selected(self.times, rows),
            values=selected(self.values, rows),
            texts=selected(self.texts, rows) if self.texts.num_columns else self.texts,
            further=further,
            partitions=selected(self.partitions, rows),
            input=self.input,
        )

    def without_zero_repeats(self) -> "Batch":
        """Drop the rows that repeat 0 times, which stand for no record."""
        if self.repeats is None or self.repeats.all():
            return self
        return self.take(np.flatnonzero(self.repeats))


def places_in_rows(rows: Array) -> Array:
    """Give each record's place among those of its row, from their rising rows' numbers."""
    return (np.arange(len(rows)) - np.searchsorted(rows, rows)).astype(np.uint32)


@kernel
def _interleave(sources: Array, targets: Array, spans: Array) -> None:
    """Place the cells with these offsets in a text that has all sources, and then all targets."""
    source_shift, target_shift = -sources[0], sources[-1] - sources[0] - targets[0]
    for record in range(len(sources) - 1):
        spans[2 * record, 0] = sources[record] + source_shift
        spans[2 * record, 1] = sources[record + 1] + source_shift
        spans[2 * record + 1, 0] = targets[record] + target_shift
        spans[2 * record + 1, 1] = targets[record + 1] + target_shift
