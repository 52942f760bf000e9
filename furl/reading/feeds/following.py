"""Sources that are read as they grow: a followed file and a pipe.

Each is read only when it is asked for more, so a producer that is too fast has to wait.
"""

import os
import queue
import sys
import threading
import time
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from furl.edges.batch import Batch
from furl.options.conditions import ConditionError
from furl.reading.bytes.streams import CHUNK_BYTES, display_name
from furl.reading.feeds.lines import LineReader
from furl.reading.filtering import RecordFilter
from furl.reading.measures.measuring import TimeValueParser
from furl.reading.options import ReadOptions
from furl.reading.report import InputReport, NoEdgesError
from furl.runtime.sharing import open_shared

# How long a poll waits when there is nothing to read.
_POLL_SECONDS = 0.05
# A file is known by a checksum of this many bytes at its start and as many before the position.
_FINGERPRINT_BYTES = 512
_PIPE_READ_BYTES = 1 << 16  # what a pipe holds on Linux
# A pipe is read this far ahead, which bounds the memory; then its writer has to wait.
_MAX_QUEUED_READS = 64
# One poll takes this many reads, so that a batch stays near a megabyte.
_MAX_READS_PER_POLL = 16


class LineFeed:
    """The base of the feeds that read lines: a file, a pipe and a Kafka topic. See ``Feed``."""

    behind: int | None = None
    behind_unit = "bytes"

    def __init__(
        self, name: str, options: ReadOptions, position: dict[str, Any], tell: Callable[[str], None]
    ) -> None:
        self.reports = [InputReport(name, skipped_rows=position.get("skipped", 0))]
        self.name = name
        self.ended = False
        self.last_data = time.monotonic()
        self._options = options
        self._tell = tell
        self._last_problem = ""  # so that the same one is not told at every poll
        self._reader = LineReader(options, self.reports[0], position.get("heading", ""))
        self._parser = TimeValueParser(options, self.reports[0])
        self._filter = RecordFilter(options, position.get("filter"))
        self.reports[0].left_out = self._filter.counts
        self._has_told_none_passed = False

    def _push(self, data: bytes) -> Batch | None:
        """Turn the next bytes into records, and tell the user if the layout is still unclear."""
        self.last_data = time.monotonic()
        batch = self._reader.push(data)
        problem = str(self._reader.problem or "")
        if (
            problem
            and problem != self._last_problem
            and not isinstance(self._reader.problem, NoEdgesError)
        ):
            self._tell(f"Waiting for more lines. So far: {problem}")
        self._last_problem = problem
        return batch and self._records_of(batch)

    def _records_of(self, batch: Batch) -> Batch:
        """Filter a batch, and parse its times and values."""
        batch = self._filter.apply(batch, self.reports[0])
        if not self._has_told_none_passed and (cause := self._filter.why_none_passed()):
            self._tell(f"No record has passed the filters so far. {cause}")
            self._has_told_none_passed = True
        return self._parser.parse(batch)

    def _check_filters(self) -> None:
        """At the end, refuse a condition that never fitted, or filters that let nothing through."""
        if isinstance(self._reader.problem, ConditionError):
            raise self._reader.problem
        self._filter.check_any_passed(self.name)

    def position(self) -> dict[str, Any]:
        position = {"skipped": self.reports[0].skipped_rows, "heading": self._reader.header_text}
        if self._options.is_filtered:
            position["filter"] = self._filter.state()
        return position


class FileFeed(LineFeed):
    """A feed that follows a file from its start, as ``tail -F`` does.

    It waits for the file to appear, and outlasts rotation or truncation.
    """

    def __init__(
        self,
        path: Path,
        options: ReadOptions,
        position: dict[str, Any],
        tell: Callable[[str], None],
    ) -> None:
        super().__init__(display_name(path), options, position, tell)
        self._path = path
        self._file: IO[bytes] | None = None
        self._bytes_read = 0
        self._read_fingerprint = 0  # up to the last byte read, to notice a truncation
        self._offset_fingerprint = 0  # up to the last line dealt with, for the checkpoint
        if position.get("offset"):
            self._resume(position)
        elif not path.exists():
            tell(f"Waiting for {path} to appear.")

    def poll(self) -> Batch | None:
        if self._file is None:
            self._file = self._open(self._path)
        if self._file is None:
            time.sleep(_POLL_SECONDS)
        elif _fingerprint(self._file, self._bytes_read) != self._read_fingerprint:
            return self._start_over("truncated")
        elif data := self._file.read(CHUNK_BYTES):
            batch = self._push(data)
            self._bytes_read += len(data)
            self.behind = max(os.fstat(self._file.fileno()).st_size - self._bytes_read, 0)
            self._read_fingerprint = _fingerprint(self._file, self._bytes_read)
            self._offset_fingerprint = _fingerprint(self._file, self._reader.offset)
            return batch
        elif self._is_rotated(self._file):
            return self._start_over("rotated")
        else:
            self.behind = 0
            time.sleep(_POLL_SECONDS)
        return None

    def position(self) -> dict[str, Any]:
        reader = self._reader
        return {
            "offset": reader.offset,
            "fingerprint": self._offset_fingerprint,
            "head_bytes": reader.head_bytes,
            "line": reader.splitter.line if reader.splitter else 1,
        } | super().position()

    def close(self, interrupted: bool) -> list[Batch]:
        if self._file:
            self._file.close()
        if self._reader.unfinished:
            self._tell("The last line has no line break yet, so it has not been counted.")
        self._check_filters()
        return []

    def _open(self, path: Path) -> IO[bytes] | None:
        try:
            return open_shared(path)
        except FileNotFoundError:
            return None
        except OSError as error:
            raise self.reports[0].error(f"the file cannot be opened ({error.strerror}).") from None

    def _is_rotated(self, file: IO[bytes]) -> bool:
        """Tell whether the path names a new file with content, so the writer has left the old."""
        with suppress(FileNotFoundError):
            new, old = self._path.stat(), os.fstat(file.fileno())
            return (
                not os.path.samestat(new, old)
                and new.st_size > 0
                and old.st_size <= self._bytes_read
            )
        return False

    def _start_over(self, cause: str) -> Batch | None:
        self._tell(f"{self._path.name} was {cause}; reading it from its start.")
        batch = self._reader.finish(whole=False)
        if self._file:
            self._warn_of_gaps(os.fstat(self._file.fileno()))
            self._file.close()
        self._file = None
        self._bytes_read = self._read_fingerprint = self._offset_fingerprint = 0
        self._reader = LineReader(self._options, self.reports[0], self._reader.header_text)
        self.last_data = time.monotonic()
        return batch and self._records_of(batch)

    def _siblings(self) -> list[Path]:
        """List the files beside this one whose names start alike, the newest first."""
        stem = self._path.name.split(".")[0]
        siblings = []
        for path in self._path.absolute().parent.iterdir():
            with suppress(OSError):
                if path.name != self._path.name and path.name.startswith(stem) and path.is_file():
                    siblings.append((path.stat().st_mtime_ns, path))
        return [path for _, path in sorted(siblings, reverse=True)]

    def _warn_of_gaps(self, old: os.stat_result) -> None:
        """Warn of files newer than the one just finished: it may have been rotated twice."""
        with suppress(OSError):
            newer = [
                path.name for path in self._siblings() if path.stat().st_mtime_ns > old.st_mtime_ns
            ]
            if newer:
                self._tell(
                    f"Warning: if {', '.join(newer)} came between the old file and the new one,"
                    " those lines have not been read."
                )

    def _resume(self, position: dict[str, Any]) -> None:
        """Find the file that was being read, which may have been rotated to ``x.1``."""
        offset = position["offset"]
        for path in (self._path, *self._siblings()):
            if (file := self._open(path)) is None:
                continue
            if _fingerprint(file, offset) == position["fingerprint"]:
                self._reader.resume(file.read(position["head_bytes"]), offset, position["line"])
                file.seek(offset)
                self._file = file
                self._bytes_read = offset
                self._read_fingerprint = self._offset_fingerprint = position["fingerprint"]
                return
            file.close()
        self._tell(
            f"{self._path.name} was replaced while no watch ran; reading the new one from its"
            " start. Any lines that the old one gained since the last checkpoint are lost."
        )


def _fingerprint(file: IO[bytes], offset: int) -> int:
    """Checksum a file's start and the bytes before ``offset``, to tell it from another file."""
    size = min(offset, _FINGERPRINT_BYTES)
    here = file.tell()
    checksum = 0
    for start in (0, offset - size):
        file.seek(start)
        checksum = zlib.crc32(file.read(size), checksum)
    file.seek(here)
    return checksum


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

    def poll(self) -> Batch | None:
        parts = []
        with suppress(queue.Empty):
            parts.append(self._queue.get(timeout=_POLL_SECONDS))
            while len(parts) < _MAX_READS_PER_POLL:
                parts.append(self._queue.get_nowait())
        self.ended = b"" in parts
        return self._push(b"".join(parts)) if parts else None

    def close(self, interrupted: bool) -> list[Batch]:
        self._closed = True
        batches = []
        while not self.ended:
            batch = self.poll() or self.poll()  # two empty polls in a row: the queue is drained
            if not batch:
                break
            batches.append(batch)
        # A producer that was interrupted with us may have stopped in the middle of a name.
        last = self._reader.finish(whole=not interrupted)
        if last:
            batches.append(self._records_of(last))
        self._check_filters()
        return batches

    def _read_ahead(self, source: str) -> None:
        """Queue what the pipe gives, and then empty bytes for its end. Runs in a thread."""
        with suppress(OSError):
            descriptor = sys.stdin.fileno() if source == "-" else os.open(source, os.O_RDONLY)
            while data := os.read(descriptor, _PIPE_READ_BYTES):
                self._queue.put(data)
                if self._closed:
                    return
        self._queue.put(b"")
