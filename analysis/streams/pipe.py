"""Standard input or a named pipe as a source. A producer that is too fast has to wait."""

import os
import queue
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

from analysis.reading.bytes.streams import display_name
from analysis.reading.options import ReadOptions
from analysis.reading.records import Records
from analysis.streams.feed import POLL_SECONDS, LineFeed
from furl.errors import InputError
from furl.graph.batch import Batch

_PIPE_READ_BYTES = 1 << 16  # what a pipe holds on Linux
# A pipe is read this far ahead, which bounds the memory; then its writer has to wait.
_MAX_QUEUED_READS = 64
# One poll takes this many reads, so that a batch stays near a megabyte.
_MAX_READS_PER_POLL = 16


class PipeFeed(LineFeed):
    """A feed of standard input or a named pipe. A thread reads ahead into a short queue."""

    def __init__(
        self,
        source: str,
        options: ReadOptions,
        position: dict[str, Any],
        tell: Callable[[str], None],
    ) -> None:
        super().__init__(display_name(source), options, position, tell)
        self._queue: queue.Queue[bytes] = queue.Queue(_MAX_QUEUED_READS)
        self._closed = False
        threading.Thread(target=self._read_ahead, args=(source,), daemon=True).start()

    @property
    def can_resume(self) -> bool:
        return True  # a pipe has no position to go back to

    def close(self, interrupted: bool) -> Iterator[Batch]:
        self._closed = True
        # Two reads in a row that find nothing show that the queue is drained.
        while not self.ended and (data := self._dequeue() or self._dequeue()):
            yield from self._batches_of(self._push(data))
        # A producer that was interrupted with us may have stopped in the middle of a name.
        blocks = self._reader.finish(whole=not interrupted)
        yield from self._last_batches([*blocks, *self._reader.stop_waiting(has_ended=True)])

    def _read(self) -> list[Records]:
        if data := self._dequeue():
            return self._push(data)
        self._found_empty_at = time.monotonic()
        if not self.ended:
            self._reader.refuse_if_hopeless()
        return []

    def _flush(self) -> Iterator[Batch]:
        try:
            yield from super()._flush()
        except InputError as error:
            raise InputError(
                f"{error} A pipe cannot be read again, so send once more the rows from line"
                f" {self._steps.first_held_line} on, with any header."
            ) from None

    def _has_backlog(self) -> bool:
        return not self._queue.empty()

    def _dequeue(self) -> bytes:
        parts = []
        with suppress(queue.Empty):
            parts.append(self._queue.get(timeout=POLL_SECONDS))
            while len(parts) < _MAX_READS_PER_POLL:
                parts.append(self._queue.get_nowait())
        self.ended |= b"" in parts
        return b"".join(parts)

    def _read_ahead(self, source: str) -> None:
        """Queue what the pipe gives, and then empty bytes for its end. Runs in a thread."""
        try:
            descriptor = sys.stdin.fileno() if source == "-" else os.open(source, os.O_RDONLY)
            while data := os.read(descriptor, _PIPE_READ_BYTES):
                self._queue.put(data)
                if self._closed:
                    return
        except OSError as error:
            self.unreachable = f"{self.name} cannot be read ({error.strerror})."
        self._queue.put(b"")
