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
    # Which names are one node. Names that came after this was worked out are taken as typed.
    spellings: Spellings = field(default_factory=Spellings)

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
        return replace(self.journal, whole=self.has_every_edge).span(self.by_time)

    @property
    def records_covered(self) -> int:
        """How many records that stretch has."""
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

    def as_typed(self) -> "StreamView":
        """Give the same view with every spelling a node of its own, as the estimator has them."""
        return replace(self, spellings=Spellings())

    def edges(self, start: int | None = None, rows: int = BLOCK_ROWS) -> Iterator[Array]:
        """Yield every edge at hand, with repeats; or only those of the records from ``start``."""
        blocks: Iterable[Array] = self.journal.edges(start, rows)
        if self.buffered_edges and start is None:
            blocks = self.buffered_edges
        for block in blocks:
            if self.spellings.canonical_ids is not None:
                block = self._with_canonical_ids(block)
                block = block.compress(block[:, 0] != block[:, 1], axis=0)
            yield block

    def blocks(self, start: int = 0) -> Iterator[Rows]:
        """Yield the journal's records from ``start`` on."""
        for first, stop in self.journal.ranges(start):
            rows = self.journal.rows(first, stop)
            if self.spellings.canonical_ids is not None:
                rows = replace(rows, ends=self._with_canonical_ids(rows.ends))
            yield rows

    def _with_canonical_ids(self, ends: Array) -> Array:
        same = self.spellings.canonical_ids
        assert same is not None
        ends = np.where(ends < len(same), same.take(ends, mode="clip"), ends)
        ends[np.maximum(ends[:, 0], ends[:, 1]) == NO_NODE] = NO_NODE
        return ends
