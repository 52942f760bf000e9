"""Where the windows lie. Each overlaps the next by half, so that no short event is cut in two."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from analysis.windows.ordering import Stream, times_of
from furl.edges.rows import DAY, SECOND
from furl.errors import InputError
from furl.runtime.jit import Array
from furl.wording import duration

MOST_WINDOWS = 200_000
_DATES = [
    *(minutes * 60 * SECOND for minutes in (1, 10, 60, 360)),
    *(days * DAY for days in (1, 7, 30, 365)),
]
_STEPS = [SECOND * factor * 100**power for power in range(7) for factor in (1, 5, 20)]
# A length is of use if a node has a past in it, and if its windows are not nearly empty.
_FEWEST_WINDOWS, _FEWEST_RECORDS = 20, 10
# Each length costs two scans of the records, so a long stream gets one fewer.
_LENGTHS, _MANY_RECORDS = 3, 2_000_000


def auto_lengths(stream: Stream, unit: str) -> list[int]:
    """The longest few that give enough windows, shortest first."""
    first, last = stream.span
    ladder = _STEPS if unit else _DATES
    enough = [length for length in ladder if last - first >= _FEWEST_WINDOWS * length] or ladder[:1]
    filled = [
        length for length in enough if len(stream) * length >= _FEWEST_RECORDS * (last - first)
    ]
    return (filled or enough[-1:])[-(_LENGTHS - (len(stream) > _MANY_RECORDS)) :]


@dataclass(frozen=True)
class Windows:
    """Those with any record.

    Number k starts at k × length / 2, and has the rows of its ``ranges``.
    """

    length: int
    numbers: Array
    ranges: Array

    @classmethod
    def of(cls, stream: Stream, length: int, unit: str) -> "Windows":
        """Lay windows of one length over a stream."""
        first, last = stream.span
        if (count := (last - first) // length) > MOST_WINDOWS:
            raise InputError(
                f"Windows of {duration(length, unit)} over {duration(last - first, unit)} are"
                f" {count:,} windows,"
                f" and the most is {MOST_WINDOWS:,}. Lengthen them, or narrow the range with"
                " --since and --until."
            )
        halves, starts, row = [], [], stream.start
        for block in stream.blocks():
            own, places = np.unique(times_of(block) // (length // 2), return_index=True)
            halves.append(own)
            starts.append(row + places)
            row += len(block)
        filled, places = np.unique(np.concatenate(halves), return_index=True)
        bounds = np.append(np.concatenate(starts)[places], stream.stop)
        numbers = np.union1d(filled - 1, filled)
        ranges = bounds[np.searchsorted(filled, np.column_stack([numbers, numbers + 2]))]
        # Of two with the same rows, the even one stays: those lie end to end, and make the
        # timeline.
        repeated = (ranges == np.roll(ranges, 1, 0)).all(1) | (
            ranges == np.roll(ranges, -1, 0)
        ).all(1)
        kept = ~repeated | (numbers % 2 == 0)
        return cls(length, numbers[kept], ranges[kept])

    def __len__(self) -> int:
        return len(self.numbers)

    @property
    def starts(self) -> Array:
        """When each begins."""
        return self.numbers * (self.length // 2)

    def batches(self, rows: int) -> Iterator["Windows"]:
        """Even runs of them, each of no more than ``rows`` rows unless it is one window."""
        sizes = np.diff(self.ranges).ravel()
        even = sizes.sum() / np.ceil(sizes.sum() / (0.8 * rows))
        ends, start = np.cumsum(sizes), 0
        while start < len(self):
            done = ends[start] - sizes[start]
            stop = (
                len(self)
                if ends[-1] - done <= rows
                else max(int(np.searchsorted(ends, done + even, "right")), start + 1)
            )
            yield Windows(self.length, self.numbers[start:stop], self.ranges[start:stop])
            start = stop
