"""Sliding windows over a stream. Each overlaps the next by half, so no short event is split."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from analysis.windows.ordering import SortedStream, times_of
from furl.errors import InputError
from furl.graph.rows import DAY, SECOND
from furl.runtime.jit import Array
from furl.wording import duration

# Of one length, end to end. More are nearly always a mistaken unit, and would take very long.
MAX_WINDOWS = 200_000
# The lengths that ``--window auto`` chooses from, for dates and for times that are plain numbers.
_DATE_LENGTHS = [
    *(minutes * 60 * SECOND for minutes in (1, 10, 60, 360)),
    *(days * DAY for days in (1, 7, 30, 365)),
]
_NUMBER_LENGTHS = [SECOND * factor * 100**power for power in range(7) for factor in (1, 5, 20)]
# A length is of use if the stream spans this many windows, so that a node has a past,
_MIN_AUTO_WINDOWS = 20
# and if the mean window is not nearly empty.
_MIN_RECORDS_PER_WINDOW = 10
# Each length costs two scans of the records, so a long stream gets one fewer.
_MAX_AUTO_LENGTHS = 3
_LONG_STREAM_RECORDS = 2_000_000
# Batches aim at this share of their limit, which leaves the last one room for the remainder.
_BATCH_FILL = 0.8


def auto_lengths(stream: SortedStream, unit: str) -> list[int]:
    """Choose the longest few window lengths that give enough windows, and list them rising."""
    first, last = stream.span
    extent = last - first
    choices = _NUMBER_LENGTHS if unit else _DATE_LENGTHS
    short_enough = [length for length in choices if extent >= _MIN_AUTO_WINDOWS * length]
    if not short_enough:
        return choices[:1]
    full_enough = [
        length
        for length in short_enough
        if len(stream) * length >= _MIN_RECORDS_PER_WINDOW * extent
    ]
    if not full_enough:
        return short_enough[-1:]
    count = _MAX_AUTO_LENGTHS - 1 if len(stream) > _LONG_STREAM_RECORDS else _MAX_AUTO_LENGTHS
    return full_enough[-count:]


def check_window_count(stream: SortedStream, length: int, unit: str) -> None:
    """Refuse a length of which a stream spans more than ``MAX_WINDOWS``."""
    first, last = stream.span
    count = (last - first) // length
    if count > MAX_WINDOWS:
        raise InputError(
            f"Windows of {duration(length, unit)} over {duration(last - first, unit)} are"
            f" {count:,} windows, and the most is {MAX_WINDOWS:,}. Lengthen them, or narrow the"
            " range with --since and --until."
        )


@dataclass(frozen=True)
class Windows:
    """The windows of one length that hold any record, in order of time."""

    length: int
    numbers: Array  # window number k starts at the time k × length / 2
    ranges: Array  # each window's start and stop among the stream's rows

    @classmethod
    def of(cls, stream: SortedStream, length: int) -> "Windows":
        """Lay windows of one length over a stream."""
        # Window k is made of the halves k and k + 1.
        halves, bounds = _filled_intervals(stream, length // 2)
        numbers = np.union1d(halves - 1, halves)
        ranges = bounds[np.searchsorted(halves, np.column_stack([numbers, numbers + 2]))]
        # Of two windows with the same rows, the even one stays: even windows lie end to end, and
        # make the timeline.
        same_as_previous = (ranges == np.roll(ranges, 1, axis=0)).all(axis=1)
        same_as_next = (ranges == np.roll(ranges, -1, axis=0)).all(axis=1)
        kept = ~(same_as_previous | same_as_next) | (numbers % 2 == 0)
        return cls(length=length, numbers=numbers[kept], ranges=ranges[kept])

    def __len__(self) -> int:
        return len(self.numbers)

    @property
    def starts(self) -> Array:
        """The time at which each window begins."""
        return self.numbers * (self.length // 2)

    @property
    def total_rows(self) -> int:
        """The windows' rows, each counted in every window that has it."""
        return int(np.diff(self.ranges).sum())

    def newest(self, count: int) -> "Windows":
        """Keep the last so many."""
        return Windows(self.length, self.numbers[-count:], self.ranges[-count:])

    def batches(self, max_rows: int) -> Iterator["Windows"]:
        """Split the windows into batches of similar size: at most ``max_rows``, or one window."""
        sizes = np.diff(self.ranges).ravel()
        target_rows = sizes.sum() / np.ceil(sizes.sum() / (_BATCH_FILL * max_rows))
        cumulative = np.cumsum(sizes)
        start = 0
        while start < len(self):
            rows_done = cumulative[start] - sizes[start]
            if cumulative[-1] - rows_done <= max_rows:
                stop = len(self)
            else:
                stop = int(np.searchsorted(cumulative, rows_done + target_rows, "right"))
                stop = max(stop, start + 1)
            yield Windows(self.length, self.numbers[start:stop], self.ranges[start:stop])
            start = stop


def _filled_intervals(stream: SortedStream, width: int) -> tuple[Array, Array]:
    """Cut time into intervals of one width, and find those with records.

    Returns their numbers, and their first rows followed by the stream's stop.
    """
    numbers, first_rows = [], []
    block_start = stream.start
    for block in stream.blocks():
        intervals = times_of(block) // width
        offsets = np.append(0, np.flatnonzero(intervals[1:] != intervals[:-1]) + 1)
        numbers.append(intervals[offsets])
        first_rows.append(block_start + offsets)
        block_start += len(block)
    filled, earliest = np.unique(np.concatenate(numbers), return_index=True)
    return filled, np.append(np.concatenate(first_rows)[earliest], stream.stop)
