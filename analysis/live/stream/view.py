"""A stream as it was at one moment, to be looked at while the watch goes on."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from analysis.live.sightings import Evidence
from furl.edges.journal import Journal
from furl.edges.rows import Rows, Span
from furl.edges.spellings import NO_NODE
from furl.edges.spool import BLOCK_ROWS
from furl.runtime.jit import Array


@dataclass(frozen=True)
class Moment:
    """``held`` has every edge, if the journal no longer has but the buffer still does.

    ``same`` is as ``Spellings`` has it; names that came after it are taken as typed. Spans go
    ``by_time``, unless the windows go by records.
    """

    names: pa.LargeStringArray
    journal: Journal
    held: list[Array] | None
    by_time: bool
    same: Array | None = None

    @property
    def position(self) -> int:
        """The records read."""
        return self.journal.stop

    @property
    def whole(self) -> bool:
        """Whether every edge of the stream is at hand."""
        return self.journal.whole or self.held is not None

    @property
    def evidence(self) -> Evidence:
        """What a finding in its edges rests on."""
        return "all" if self.whole else "recent"

    @property
    def span(self) -> Span:
        """What its edges cover."""
        return replace(self.journal, whole=self.whole).span(self.by_time)

    @property
    def size(self) -> int:
        """The records that its edges are of."""
        return self.position - self.journal.start * (not self.whole)

    @property
    def has_times(self) -> bool:
        return "time" in self.journal.tapes

    @property
    def has_values(self) -> bool:
        return "value" in self.journal.tapes

    @property
    def unit(self) -> str:
        return self.journal.unit

    def edges(self, start: int | None = None, rows: int = BLOCK_ROWS) -> Iterator[Array]:
        """All that are at hand, with repeats, or those of the records from some place on."""
        blocks = self.held if self.held and start is None else self.journal.edges(start, rows)
        for block in blocks:
            if self.same is not None:
                block = self._respelt(block)
                block = block.compress(block[:, 0] != block[:, 1], axis=0)
            yield block

    def blocks(self, start: int = 0) -> Iterator[Rows]:
        """The journal's records, from some place on."""
        for first, stop in self.journal.ranges(start):
            rows = self.journal.rows(first, stop)
            yield rows if self.same is None else replace(rows, ends=self._respelt(rows.ends))

    def _respelt(self, ends: Array) -> Array:
        assert self.same is not None
        ends = np.where(ends < len(self.same), self.same.take(ends, mode="clip"), ends)
        ends[np.maximum(ends[:, 0], ends[:, 1]) == NO_NODE] = NO_NODE
        return ends
