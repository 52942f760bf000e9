"""When a watch turns from counting to its other work."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

# While records are waiting, a chore pauses this many times as long as it takes.
_BUSY_PATIENCE = 8


class Chore:
    """Work that is done when the stream has moved on, and less often the longer it takes.

    ``progress`` is anything that changes with the stream.
    """

    def __init__(self, seconds: float, progress: object) -> None:
        self._seconds, self._progress = seconds, progress
        self._ended, self._took = time.monotonic(), 0.0

    def due(self, progress: object, busy: bool) -> bool:
        pause = max(self._seconds, self._took * (_BUSY_PATIENCE if busy else 1))
        return (
            bool(progress)
            and progress != self._progress
            and (time.monotonic() - self._ended >= pause)
        )

    def begin(self, progress: object) -> None:
        self._progress = progress

    def end(self, took: float | None) -> None:
        """None, if it was given up."""
        self._ended = time.monotonic()
        if took is None:
            self._progress = None
        else:
            self._took = took

    @contextmanager
    def doing(self, progress: object) -> Iterator[None]:
        self.begin(progress)
        started = time.monotonic()
        yield
        self.end(time.monotonic() - started)
