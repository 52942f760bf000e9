"""Standard input or a named pipe as a source. A producer that is too fast has to wait."""

import os
import queue
import sys
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from analysis.reading.bytes.streams import display_name
from analysis.reading.options import ReadOptions
from analysis.reading.records import Records
from analysis.streams.feed import POLL_SECONDS, LineFeed
from analysis.streams.pipe_log import PipeLog, Place
from furl.graph.batch import Batch

# A pipe is read this far ahead, which bounds the memory; then its writer has to wait.
_MAX_QUEUED_READS = 64
# One poll takes this many reads, so that a batch stays near a megabyte.
_MAX_READS_PER_POLL = 16
# A checkpoint is due once this much has been read since the last, which bounds the pipe's log.
_MAX_UNSAVED_BYTES = 256 << 20


class PipeFeed(LineFeed):
    """A feed of standard input or a named pipe. A thread reads ahead into a short queue.

    What it reads is logged in ``folder``. A restart first reads what the log has past the position.
    """

    def __init__(
        self,
        source: str,
        options: ReadOptions,
        position: dict[str, Any],
        tell: Callable[[str], None],
        folder: Path,
    ) -> None:
        super().__init__(display_name(source), options, position, tell)
        self._log = PipeLog(folder)
        self._start = Place(*position.get("pipe", (0, 0)))  # of the reader's first byte
        self._saved = self._start
        self._reader.follows_edges = self._start.offset > 0
        self._session = 1 + max([self._start, *(start for start, _ in self._log.files())]).session
        self._queue: queue.Queue[tuple[int, bytes]] = queue.Queue(_MAX_QUEUED_READS)
        self._queued_bytes = self._taken_bytes = self._saved_bytes = 0
        self._closed = self._is_replayed = False
        threading.Thread(target=self._read_ahead, args=(source, self._start), daemon=True).start()

    def measure_backlog(self) -> None:
        self.behind = self._queued_bytes - self._taken_bytes  # the producer may have more

    def position(self) -> dict[str, Any]:
        return super().position() | {"pipe": self._place()}

    def release(self) -> None:
        self._saved = self._place()
        self._log.prune(self._saved)
        self._saved_bytes, self.needs_checkpoint = self._taken_bytes, False

    def advice(self) -> str:
        """Say what becomes of the rows that were read and not saved, if there are any."""
        if not any(self._log.replay(self._saved)):
            return ""
        return (
            "What the pipe has given is kept, and is read when the watch goes on, so do not send"
            f" it again. To go on without it, delete {self._log.folder / 'pipe-*.bin'}."
        )

    def close(self, interrupted: bool) -> Iterator[Batch]:
        self._closed = True
        # Two reads in a row that find nothing show that the queue is drained.
        empty_reads = 0
        while not self.ended and empty_reads < 2:
            taken = self._taken_bytes
            yield from self._batches_of(self._read())
            empty_reads = empty_reads + 1 if taken == self._taken_bytes and self._is_replayed else 0
        # A producer that was interrupted with us may have stopped in the middle of a name.
        blocks = [] if interrupted else self._reader.finish()
        blocks += self._reader.stop_waiting(has_ended=True)
        yield from self._last_batches(blocks)
        self._begin(self._session + 1)

    def _place(self) -> Place:
        return Place(self._start.session, self._start.offset + self._reader.offset)

    def _read(self) -> list[Records]:
        blocks: list[Records] = []
        parts: list[bytes] = []
        for count in range(_MAX_READS_PER_POLL):
            try:
                session, data = self._queue.get(block=not count, timeout=POLL_SECONDS)
            except queue.Empty:
                break
            if session != self._start.session:
                blocks += self._push(b"".join(parts)) if parts else []
                blocks += self._begin(session)
                parts.clear()
            self.ended = not data
            self._taken_bytes += len(data)
            parts += [data] if data else []
        if parts:
            blocks += self._push(b"".join(parts))
        elif self._is_replayed and not self.ended:
            self._found_empty_at = time.monotonic()
            self._reader.refuse_if_hopeless()
        self.needs_checkpoint = self._taken_bytes - self._saved_bytes > _MAX_UNSAVED_BYTES
        self.measure_backlog()
        return blocks

    def _begin(self, session: int) -> list[Records]:
        """End one session, whose last line may be cut off, and begin another."""
        blocks = self._reader.stop_waiting(has_ended=True)
        self._reader.abandon()
        self._reader, self._start = self._reader.for_next_file(), Place(session, 0)
        return blocks

    def _read_ahead(self, source: str, since: Place) -> None:
        """Queue the log's rest, what the pipe gives, and no bytes for its end. Runs in a thread."""
        try:
            for session, data in self._log.replay(since):
                self._put(session, data)
            self._is_replayed = True
            pipe = sys.stdin.fileno() if source == "-" else os.open(source, os.O_RDONLY)
            for data in self._log.record(pipe, self._session):
                self._put(self._session, data)
                if self._closed:
                    return
        except OSError as error:
            self.unreachable = f"{self.name} cannot be read and logged ({error.strerror})."
        self._queue.put((self._session, b""))

    def _put(self, session: int, data: bytes) -> None:
        self._queued_bytes += len(data)
        self._queue.put((session, data))
