"""Sort a source's edge records by time, on disk and within the budget.

A *timed row* is four 32-bit words: the ids of a record's two ends, and its time as one int64.
"""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from furl.graph.partitions import Partitions, part_count
from furl.graph.rows import NO_TIME, Rows
from furl.graph.spellings import NO_NODE
from furl.graph.spool import BLOCK_ROWS, Spool
from furl.runtime.jit import Array

_WORDS_PER_ROW = 4
# At most this share of the records at each end of a stream can be outliers in time.
_MAX_OUTLIER_SHARE = 0.02
# There are at most this many outliers at each end, so that one block holds them.
_MAX_OUTLIERS = 1 << 18
# From this many records on, a stream may have one outlier at each end, whatever its share.
_MIN_RECORDS_FOR_OUTLIER = 10
# Times sampled from each block, from which the sort chooses its splitters.
_SAMPLES_PER_BLOCK = 256


def times_of(block: Array) -> Array:
    """View the times of some timed rows."""
    return block.view(np.int64)[:, 1]


def link_keys(rows: Array) -> Array:
    """Pack each row's undirected link into one integer: the lesser id, then the greater."""
    lesser = np.minimum(rows[:, 0], rows[:, 1]).astype(np.int64)
    return lesser << 32 | np.maximum(rows[:, 0], rows[:, 1])


def distinct_links(keys: Array) -> Array:
    """Sort some ``link_keys``, without repeats. np.unique takes several times as long."""
    keys = np.sort(keys)
    return keys[np.diff(keys, prepend=-1) != 0]


def to_timed_rows(rows: Rows, unit: str) -> Array:
    """Convert records to timed rows, leaving out self-loops, blanks and those with no time."""
    times = rows.window_times(unit)
    block = np.empty((len(rows), _WORDS_PER_ROW), np.uint32)
    block[:, :2] = rows.ends
    times_of(block)[:] = times
    is_edge = (rows.ends[:, 0] != rows.ends[:, 1]) & (rows.ends[:, 0] != NO_NODE)
    return block.compress(is_edge & (times != NO_TIME), axis=0)


@dataclass(frozen=True)
class SortedStream:
    """Timed rows in order of time: those from ``start`` up to ``stop`` of a sorted spool."""

    spool: Spool
    start: int
    stop: int

    @classmethod
    def of(cls, blocks: Iterable[Array], folder: Path) -> "SortedStream":
        """Write timed rows to a spool in ``folder``, and sort it unless they came in order."""
        samples = []
        last = NO_TIME
        in_order = True

        def inspected(block: Array) -> Array:
            nonlocal last, in_order
            times = times_of(block)
            if len(times):
                in_order &= bool(times[0] >= last and (times[1:] >= times[:-1]).all())
                last = times[-1]
                samples.append(times[:: max(len(times) // _SAMPLES_PER_BLOCK, 1)].copy())
            return block

        spool = Spool.write(folder / "timed.bin", map(inspected, blocks), _WORDS_PER_ROW)
        if not in_order:
            spool = _sample_sort(spool, np.sort(np.concatenate(samples)))
        return cls(spool=spool, start=0, stop=spool.rows)

    def __len__(self) -> int:
        return self.stop - self.start

    def blocks(self, start: int | None = None, stop: int | None = None) -> Iterator[Array]:
        """Read the spool's rows from ``start`` up to ``stop``, by default all of this stream's."""
        start = self.start if start is None else start
        stop = self.stop if stop is None else stop
        with self.spool.path.open("rb") as file:
            for first in range(start, stop, BLOCK_ROWS):
                yield self.spool.read(file, first, min(first + BLOCK_ROWS, stop))

    def rows(self, start: int, stop: int) -> Array:
        """Read the spool's rows from ``start`` up to ``stop`` at once."""
        with self.spool.path.open("rb") as file:
            return self.spool.read(file, start, stop)

    def time_at(self, row: int) -> int:
        """Read one row's time."""
        return int(times_of(next(self.blocks(row, row + 1)))[0])

    @property
    def span(self) -> tuple[int, int]:
        """Its first time and its last."""
        return self.time_at(self.start), self.time_at(self.stop - 1)

    def since(self, time: int) -> "SortedStream":
        """Narrow the stream to the rows at or after a time."""
        return replace(
            self, start=bisect_left(range(self.stop), time, self.start, key=self.time_at)
        )

    def without_outliers(self, min_gap: int) -> "SortedStream":
        """Drop a few records at either end whose times, such as 1970 or 9999, are far off.

        They must lie beyond a gap that is longer than ``min_gap``, and longer than the whole span
        of the stream's middle: the records that are too far from its ends to be outliers.
        """
        limit = min(int(_MAX_OUTLIER_SHARE * len(self)), _MAX_OUTLIERS)
        if len(self) >= _MIN_RECORDS_FOR_OUTLIER:
            limit = max(limit, 1)
        head = times_of(next(self.blocks(self.start, self.start + limit + 1)))
        tail = times_of(next(self.blocks(self.stop - limit - 1, self.stop)))
        gap = max(int(tail[0] - head[-1]), min_gap)
        early_gaps = np.flatnonzero(np.diff(head) > gap)
        late_gaps = np.flatnonzero(np.diff(tail) > gap)
        return replace(
            self,
            start=self.start + int(early_gaps.max(initial=-1)) + 1,
            stop=self.stop - limit + int(late_gaps.min(initial=limit)),
        )


def _sample_sort(source: Spool, sample: Array) -> Spool:
    """Sort a spool stably by time, with an external sample sort. ``sample`` has sorted times.

    Even parts have the rows between two splitters, and are sorted in memory. Odd parts have the
    rows equal to a splitter, and need no sorting. So however many records share one time, no part
    that must fit in memory is too large.
    """
    quantiles = np.linspace(0, len(sample) - 1, part_count(source.rows) + 1).astype(np.int64)
    splitters = np.unique(sample[quantiles])
    parts = 2 * len(splitters) + 1

    def assign_parts(block: Array, _: int) -> tuple[Array, Array]:
        times = times_of(block)
        places = np.searchsorted(splitters, times)
        on_splitter = splitters.take(places, mode="clip") == times
        return block, (2 * places + on_splitter).astype(np.uint16)

    partitions = Partitions.write(source, source.path.with_suffix(".parts"), parts, assign_parts)

    def in_order() -> Iterator[Array]:
        for part in range(parts):
            pieces = (piece for _, piece in partitions.pieces(part))
            if part % 2:
                yield from pieces
            elif unsorted := list(pieces):
                rows = np.concatenate(unsorted)
                yield rows.take(np.argsort(times_of(rows), kind="stable"), axis=0)

    spool = Spool.write(source.path, in_order(), _WORDS_PER_ROW)
    partitions.spool.path.unlink()
    return spool
