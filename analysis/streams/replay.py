"""Feed a finished file to a watch, at a chosen pace."""

import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from analysis.reading.bytes.streams import display_name
from analysis.reading.options import ReadOptions
from analysis.reading.report import InputReport
from analysis.reading.sources import read_batches
from analysis.streams.feed import POLL_SECONDS, Withheld
from furl.errors import InputError
from furl.graph.batch import Batch


class ReplayFeed:
    """A feed of a finished file in any format, at ``pace`` records a second or at full speed."""

    behind: int | None = None
    behind_unit = "bytes"
    unreachable = ""
    uncounted_loss = ""
    can_resume = True
    needs_checkpoint = False

    def __init__(
        self, source: str, options: ReadOptions, pace: float | None, position: dict[str, Any]
    ) -> None:
        self.reports: list[InputReport] = []
        self.name = display_name(source)
        self.ended = False
        self.last_data = time.monotonic()
        self._batches = read_batches(
            source, replace(options, skip_bad_rows=True), self.reports, self._progress
        )
        self._batch: Batch | None = None
        self._pace = pace
        self._allowance = 0.0  # a token bucket: the records that may be given now
        self._size = Path(source).stat().st_size if Path(source).exists() else 0
        if position.get("size", self._size) != self._size:
            raise InputError(
                f"{source} has changed since it was last replayed. Choose another --out."
            )
        self._records_read = 0
        self._resume_at = position.get("records", 0)

    def poll(self) -> Iterator[Batch]:
        if self._batch is None or not self._batch.size:
            self._batch = next(self._batches, None)
        if self._batch is None:
            self.ended = True
            return
        count = self._batch.size
        skipping = self._records_read < self._resume_at
        if skipping:
            count = min(count, self._resume_at - self._records_read)
        elif self._pace:
            if self._allowance < count:
                time.sleep(POLL_SECONDS)
            # Time spent paused or writing a snapshot is made up for, but only by a second's worth.
            earned = self._pace * (time.monotonic() - self.last_data)
            self._allowance = min(self._allowance + earned, max(self._pace, 1))
            count = min(count, int(self._allowance))
            self._allowance -= count
        taken = self._batch.take(slice(count))
        self._batch = self._batch.take(slice(count, None))
        self._records_read += count
        self.last_data = time.monotonic()
        if not skipping:
            yield taken

    def _progress(self, _: str, done: int, total: int | None) -> None:
        self.behind = None if self._pace or total is None else total - done

    def measure_backlog(self) -> None:
        self.behind = self.behind or None  # until it has ended, it has records left to give

    def release(self) -> None:
        """Nothing is kept."""

    def idle_seconds(self) -> float:
        return 0.0  # there is more until it has ended

    def withheld(self) -> Withheld:
        return Withheld.of(self.reports)

    def position(self) -> dict[str, Any]:
        return {"records": max(self._records_read, self._resume_at), "size": self._size}

    def close(self, interrupted: bool) -> Iterator[Batch]:
        self._batches.close()
        return iter(())
