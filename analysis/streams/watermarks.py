"""Event time: how far a stream has come by its records' own times.

Each partition has a *watermark*, a high quantile of its recent times, which a few wrong times
cannot move. The stream's is the least of those of the partitions that are not idle. A *stray* is a
record that is far ahead of those that come before and after it.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from furl.graph.rows import NO_TIME
from furl.runtime.jit import Array

# Times are judged in blocks of this many, each against its own and the two beside it.
_BLOCK = 256
# A watermark is the upper quartile of this many times. So it stays put for up to 127 strays among
# them, and in an orderly stream it trails the newest record by 128.
_RECENT = 2 * _BLOCK
# A partition's head is the median of this many: quick to follow, and so only for pacing it.
_NEWEST = 31
# A stray is further past the upper quartile than this many times the quartiles' distance.
_STRAY_SPREADS = 2


@dataclass
class _Partition:
    """One partition's last times: a block that has been judged, if any, and then the unjudged."""

    times: Array = field(default_factory=lambda: np.empty(0, np.int64))
    judged: int = 0


@dataclass
class Watermarks:
    """Follows the times of a stream's partitions. A file or a pipe has one, number 0.

    A feed of several partitions keeps ``active`` to those that are not idle.
    """

    partitions: dict[int, _Partition] = field(default_factory=dict)
    active: set[int] | None = None
    judged_strays: int = 0

    @classmethod
    def restored(cls, stored: dict[str, Any]) -> "Watermarks":
        """Read what ``stored`` gave."""
        partitions = {
            number: _Partition(np.array(times, np.int64), judged)
            for number, times, judged in stored["partitions"]
        }
        return cls(partitions, judged_strays=stored["strays"])

    def stored(self) -> dict[str, Any]:
        """Give them for JSON."""
        partitions = [
            [number, each.times.tolist(), each.judged] for number, each in self.partitions.items()
        ]
        return {"partitions": partitions, "strays": self.judged_strays}

    def see(self, times: Array, partitions: Array | None, min_lead: int | None) -> None:
        """Take in some times. A stray is at least ``min_lead`` ahead; with None, none is one."""
        has_time = times != NO_TIME
        if partitions is None:
            self._see(0, times if has_time.all() else times[has_time], min_lead)
            return
        for number in np.unique(partitions).tolist():
            self._see(number, times[has_time & (partitions == number)], min_lead)

    def clear(self) -> None:
        """Forget the times that were seen."""
        self.partitions.clear()
        self.judged_strays = 0

    def of_stream(self) -> int | None:
        """Give the stream's watermark, or None while an active partition has shown no time.

        If all are idle, nothing is awaited, and the furthest one counts.
        """
        marks = {
            number: _quartiles(each.times[-_RECENT:])[1] for number, each in self.partitions.items()
        }
        if not self.active:
            return max(marks.values(), default=None)
        return min(marks[number] for number in self.active) if self.active <= marks.keys() else None

    def head(self, number: int, back: int = 0) -> int | None:
        """Give the time at which a partition stands, or stood ``back`` records ago."""
        if number not in self.partitions:
            return None
        times = self.partitions[number].times
        newest = np.sort(times[: max(len(times) - back, 1)][-_NEWEST:])
        return int(newest[len(newest) // 2])

    def newest(self) -> int | None:
        """Give the time at which the stream stands: the head of its slowest active partition."""
        numbers = (self.active or set()) & self.partitions.keys()
        heads = [self.head(number) or 0 for number in numbers or self.partitions]
        return min(heads) if numbers else max(heads, default=None)

    def strays(self, min_lead: int | None) -> int:
        """Count the strays. One among the newest records counts once the stream has come back."""
        count = self.judged_strays
        if min_lead is None:
            return count
        for each in self.partitions.values():
            low, high = _quartiles(each.times)
            limit = high + max(_STRAY_SPREADS * (high - low), min_lead)
            is_ahead = each.times[each.judged :] > limit
            count += int(is_ahead[: np.flatnonzero(~is_ahead).max(initial=0)].sum())
        return count

    def _see(self, number: int, times: Array, min_lead: int | None) -> None:
        if not len(times):
            return
        partition = self.partitions.setdefault(number, _Partition())
        times = np.concatenate([partition.times, times])
        whole = len(times) // _BLOCK * _BLOCK
        if whole - partition.judged >= 2 * _BLOCK:  # so a block has one after it
            if min_lead is not None:
                is_stray = _strays_in(times[:whole], min_lead)
                self.judged_strays += int(is_stray[partition.judged : -_BLOCK].sum())
            times, partition.judged = times[whole - 2 * _BLOCK :].copy(), _BLOCK
        partition.times = times


def _quartiles(times: Array) -> tuple[int, int]:
    ordered = np.sort(times)
    return int(ordered[len(times) // 4]), int(ordered[3 * (len(times) - 1) // 4])


def _strays_in(times: Array, min_lead: int) -> Array:
    """Mark the times that are far past the upper quartiles of their block and its neighbours."""
    if (times[1:] >= times[:-1]).all():
        return np.zeros(len(times), np.bool_)
    blocks = times.reshape(-1, _BLOCK)
    quartiles = np.sort(blocks)[:, [_BLOCK // 4, 3 * _BLOCK // 4]]
    padded = np.pad(quartiles, ((1, 1), (0, 0)), "edge")
    around = np.lib.stride_tricks.sliding_window_view(padded, 3, axis=0)
    low, high = around[:, 0].min(axis=1), around[:, 1].max(axis=1)
    return (blocks > (high + np.maximum(_STRAY_SPREADS * (high - low), min_lead))[:, None]).ravel()
