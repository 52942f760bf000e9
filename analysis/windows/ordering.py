"""Put a source's edge records in order of time, on disk and within the budget."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from furl.edges.partitions import Partitions, part_count
from furl.edges.rows import MISSING, Rows
from furl.edges.spellings import NO_NODE
from furl.edges.spool import BLOCK_ROWS, Spool
from furl.runtime.jit import Array

# Records at either end are strays if they are at most this share, and further off than the rest
# last.
_STRAY_SHARE, _MOST_STRAYS = 0.02, 1 << 18
# Times taken from each block, to say where the parts are cut.
_SAMPLES_A_BLOCK = 256


def times_of(block: Array) -> Array:
    """A row of a timed spool is two ids and a time, in two words."""
    return block.view(np.int64)[:, 1]


def timed(rows: Rows, unit: str) -> Array:
    """The records that are edges and have a time, as rows of a timed spool."""
    times = rows.clock(unit)
    block = np.empty((len(rows), 4), np.uint32)
    block[:, :2], times_of(block)[:] = rows.ends, times
    return block.compress(
        (rows.ends[:, 0] != rows.ends[:, 1]) & (rows.ends[:, 0] != NO_NODE) & (times != MISSING),
        axis=0,
    )


@dataclass(frozen=True)
class Stream:
    """The rows ``start`` to ``stop`` of a timed spool that is in order."""

    spool: Spool
    start: int
    stop: int

    @classmethod
    def of(cls, blocks: Iterable[Array], folder: Path) -> "Stream":
        """Sort timed rows, unless they come in order."""
        samples, last, in_order = [], MISSING, True

        def watched(block: Array) -> Array:
            nonlocal last, in_order
            if len(times := times_of(block)):
                in_order &= bool(times[0] >= last and (times[1:] >= times[:-1]).all())
                last = times[-1]
                samples.append(times[:: max(len(times) // _SAMPLES_A_BLOCK, 1)].copy())
            return block

        spool = Spool.write(folder / "timed.bin", map(watched, blocks), 4)
        return cls(
            spool if in_order else _sorted(spool, np.sort(np.concatenate(samples))), 0, spool.rows
        )

    def __len__(self) -> int:
        return self.stop - self.start

    def blocks(self, start: int | None = None, stop: int | None = None) -> Iterator[Array]:
        """Some of its rows, or all."""
        start, stop = self.start if start is None else start, self.stop if stop is None else stop
        with self.spool.path.open("rb") as file:
            for first in range(start, stop, BLOCK_ROWS):
                yield self.spool.read(file, first, min(first + BLOCK_ROWS, stop))

    def time_at(self, row: int) -> int:
        """One row's time."""
        return int(times_of(next(self.blocks(row, row + 1)))[0])

    @property
    def span(self) -> tuple[int, int]:
        """Its first time and its last."""
        return self.time_at(self.start), self.time_at(self.stop - 1)

    def since(self, time: int) -> "Stream":
        """Its rows from a time on."""
        return replace(
            self, start=bisect_left(range(self.stop), time, self.start, key=self.time_at)
        )

    def without_strays(self, least_gap: int) -> "Stream":
        """Less any few records, such as from 1970 or 9999, that lie far outside all the others."""
        most = min(max(int(_STRAY_SHARE * len(self)), len(self) >= 10), _MOST_STRAYS)
        head, tail = (
            times_of(next(self.blocks(row, row + most + 1)))
            for row in (self.start, self.stop - most - 1)
        )
        far = max(int(tail[0] - head[-1]), least_gap)
        early, late = np.flatnonzero(np.diff(head) > far), np.flatnonzero(np.diff(tail) > far)
        return replace(
            self,
            start=self.start + int(early.max(initial=-1)) + 1,
            stop=self.stop - most + int(late.min(initial=most)),
        )


def _sorted(source: Spool, sample: Array) -> Spool:
    """Deal the rows by time, and sort each part. A time that is a bound has a part of its own.

    So however many records share one time, no part that needs sorting is too large.
    """
    bounds = np.unique(
        sample[np.linspace(0, len(sample) - 1, part_count(source.rows) + 1).astype(np.int64)]
    )

    def dealer(block: Array, _: int) -> tuple[Array, Array]:
        places = np.searchsorted(bounds, times := times_of(block))
        return block, (2 * places + (bounds.take(places, mode="clip") == times)).astype(np.uint16)

    dealt = Partitions.deal(source, source.path.with_suffix(".parts"), 2 * len(bounds) + 1, dealer)

    def in_order() -> Iterator[Array]:
        for part in range(2 * len(bounds) + 1):
            pieces = (piece for _, piece in dealt.pieces(part))
            if part % 2:
                yield from pieces
            elif own := list(pieces):
                rows = np.concatenate(own)
                yield rows.take(np.argsort(times_of(rows), kind="stable"), axis=0)

    spool = Spool.write(source.path, in_order(), 4)
    dealt.spool.path.unlink()
    return spool
