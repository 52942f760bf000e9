"""When a watch turns from counting to its other work."""

import time
from collections.abc import Callable

# While edges are waiting, snapshots and checkpoints pause this many times as long as they take.
_BUSY_PATIENCE = 6
# They may take longer in step with the stream. That counts from a second on, for up to a minute.
_NOTICEABLE_SECONDS, _LONGEST_DELAY = 1, 60


class Chore:
    """Work that is done now and then, and less often the longer it takes."""

    def __init__(self, work: Callable[[], None], seconds: float, records: int) -> None:
        self._work, self._seconds, self._records = work, seconds, records
        self._ended, self._took = time.monotonic(), 0.0

    def do_if_due(self, records: int, busy: bool) -> None:
        pause = max(self._seconds, self._took * (_BUSY_PATIENCE if busy else 1))
        expected = self._took * records / max(self._records, 1)
        if busy and expected > _NOTICEABLE_SECONDS:
            pause = max(pause, min(expected * _BUSY_PATIENCE, _LONGEST_DELAY))
        if time.monotonic() - self._ended >= pause:
            self.do(records)

    def do(self, records: int) -> None:
        if records != self._records:
            started = time.monotonic()
            self._work()
            self._records, self._ended = records, time.monotonic()
            self._took = self._ended - started
