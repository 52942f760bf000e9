"""A stream as it was at one moment, to be analysed while the watch reads on."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from furl.graph.journal import Journal
from furl.graph.rows import Rows, Span
from furl.graph.spellings import NO_NODE, Spellings
from furl.graph.spool import BLOCK_ROWS
from furl.runtime.jit import Array


@dataclass(frozen=True, kw_only=True)
class StreamView:
    """The names and the journal at one position in the stream. It is also a ``RowSource``."""

    names: pa.LargeStringArray
    journal: Journal
    # Every edge of the stream, if the journal no longer has them all but the buffer still does.
    buffered_edges: list[Array] | None
    by_time: bool  # whether spans are in time, and not in records
    # The time up to which the stream is taken to be complete, or None if that is not known.
    watermark: int | None
    zone: str = ""
    in_one_unit: bool = True  # whether the values so far have been in one currency
    spellings: Spellings = field(default_factory=Spellings)
    # The id that it gives for each of the journal's, or NO_NODE. Any beyond these stay as they are.
    ids: Array | None = None
    first_record: int = 0  # of those that ``blocks`` gives

    @property
    def position(self) -> int:
        """How many records have been read."""
        return self.journal.stop

    @property
    def has_every_edge(self) -> bool:
        """Whether the stream's whole graph is at hand, so that it can be scanned exactly."""
        return self.journal.whole or self.buffered_edges is not None

    @property
    def has_every_record(self) -> bool:
        """Whether no record has left the journal. Its edges may all be there even if some have."""
        return self.journal.start == 0

    @property
    def span(self) -> Span:
        """The stretch of the stream of which it has every edge."""
        return self.journal.span(self.by_time, 0 if self.has_every_edge else self.journal.start)

    @property
    def span_of_records(self) -> Span:
        """The stretch of the stream that ``blocks`` gives."""
        return self.journal.span(self.by_time, max(self.first_record, self.journal.start))

    @property
    def span_if_edges_are_older(self) -> Span | None:
        """The same, if some of its edges have outlasted their records."""
        return self.span_of_records if self.has_every_edge and not self.has_every_record else None

    @property
    def records_covered(self) -> int:
        """How many records its ``span`` has."""
        return self.position if self.has_every_edge else self.position - self.journal.start

    @property
    def has_times(self) -> bool:
        return "time" in self.journal.columns

    @property
    def has_values(self) -> bool:
        return "value" in self.journal.columns

    @property
    def values_add_up(self) -> bool:
        return self.has_values and self.in_one_unit

    @property
    def splits_rows(self) -> bool:
        return "row" in self.journal.columns

    @property
    def unit(self) -> str:
        return self.journal.unit

    def with_spellings(self, spellings: Spellings) -> "StreamView":
        """Make one node of each name's spellings. Names that have come since are as typed."""
        return replace(self, spellings=spellings, ids=spellings.canonical_ids)

    def edges(self, start: int | None = None, rows: int = BLOCK_ROWS) -> Iterator[Array]:
        """Yield every edge at hand, with repeats; or only those of the records from ``start``."""
        blocks: Iterable[Array] = self.journal.edges(start, rows)
        if self.buffered_edges and start is None:
            blocks = self.buffered_edges
        for block in blocks:
            if self.ids is not None:
                block = self._renumbered(block)
                block = block.compress(block[:, 0] != block[:, 1], axis=0)
            yield block

    def blocks(self, size: int = BLOCK_ROWS) -> Iterator[Rows]:
        """Yield the journal's records."""
        for first, stop in self.journal.ranges(self.first_record, size):
            rows = self.journal.rows(first, stop)
            if self.ids is not None:
                rows = replace(rows, ends=self._renumbered(rows.ends))
            yield rows

    def _renumbered(self, ends: Array) -> Array:
        assert self.ids is not None
        ends = np.where(ends < len(self.ids), self.ids.take(ends, mode="clip"), ends)
        ends[np.maximum(ends[:, 0], ends[:, 1]) == NO_NODE] = NO_NODE
        return ends
