"""Decide when a watch turns from counting to its other work."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

# While records are waiting, a task pauses this many times as long as it took.
_BUSY_PAUSE_FACTOR = 8


class PeriodicTask:
    """Work that is due once the stream has moved on, and less often the longer it takes.

    ``progress`` is any value that changes when the stream does. While it is false, nothing is due.
    """

    def __init__(self, min_pause_seconds: float, progress: object) -> None:
        self._min_pause_seconds = min_pause_seconds
        self._progress = progress  # as it was when the task last began
        self._last_ended = time.monotonic()
        self._last_seconds = 0.0

    def due(self, progress: object, busy: bool) -> bool:
        """Tell whether to do it now. ``busy`` says that records are waiting to be read."""
        if not progress or progress == self._progress:
            return False
        pause = self._last_seconds * _BUSY_PAUSE_FACTOR if busy else self._last_seconds
        return time.monotonic() - self._last_ended >= max(pause, self._min_pause_seconds)

    def begin(self, progress: object) -> None:
        """Note that it has been started."""
        self._progress = progress

    def finish(self, seconds: float) -> None:
        """Note that it is done, and how long it took."""
        self._last_ended = time.monotonic()
        self._last_seconds = seconds

    def give_up(self) -> None:
        """Note that it was not finished, and so is due again even if the stream stands still."""
        self._last_ended = time.monotonic()
        self._progress = None

    @contextmanager
    def doing(self, progress: object) -> Iterator[None]:
        """Count a block as one turn of the task."""
        self.begin(progress)
        started = time.monotonic()
        yield
        self.finish(time.monotonic() - started)
