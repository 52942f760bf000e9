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
from furl.reading.account import NoEdgesError, Reading
from furl.reading.bytes.streams import CHUNK_BYTES, display_name
from furl.reading.feeds.lines import Lines
from furl.reading.measures.measuring import Measurer
from furl.reading.options import ReadOptions
from furl.runtime.sharing import open_shared

_NAP_SECONDS = 0.05
# A file is known by a checksum of this many bytes at its start and as many before the position.
_FINGERPRINT_BYTES = 512
_QUEUED_READS = 64


class LineFeed:
    """What all sources of lines share."""

    behind: int | None = None
    behind_unit = "bytes"

    def __init__(
        self, name: str, options: ReadOptions, position: dict[str, Any], tell: Callable[[str], None]
    ) -> None:
        self.readings = [Reading(name, skipped_rows=position.get("skipped", 0))]
        self.name, self.ended, self.last_data = name, False, time.monotonic()
        self._options, self._tell, self._told = options, tell, ""
        self._lines = Lines(options, self.readings[0], position.get("heading", ""))
        self._measurer = Measurer(options, self.readings[0])

    def _push(self, data: bytes) -> Batch | None:
        self.last_data = time.monotonic()
        batch = self._lines.push(data)
        problem = str(self._lines.problem or "")
        if problem and problem != self._told and not isinstance(self._lines.problem, NoEdgesError):
            self._tell(f"Waiting for more lines. So far: {problem}")
        self._told = problem
        return batch and self._measurer.measured(batch)

    def position(self) -> dict[str, Any]:
        return {"skipped": self.readings[0].skipped_rows, "heading": self._lines.heading}


class Followed(LineFeed):
    """Like ``tail -F``, from the start: waits for the file, and outlasts rotation or truncation."""

    def __init__(
        self,
        path: Path,
        options: ReadOptions,
        position: dict[str, Any],
        tell: Callable[[str], None],
    ) -> None:
        super().__init__(display_name(path), options, position, tell)
        self._path, self._read, self._seen, self._mark = path, 0, 0, 0
        self._file: IO[bytes] | None = None
        if position.get("offset"):
            self._resume(position)
        elif not path.exists():
            tell(f"Waiting for {path} to appear.")

    def poll(self) -> Batch | None:
        if self._file is None:
            self._file = self._open(self._path)
        if self._file is None:
            time.sleep(_NAP_SECONDS)
        elif _fingerprint(self._file, self._read) != self._seen:
            return self._start_over("truncated")
        elif data := self._file.read(CHUNK_BYTES):
            batch = self._push(data)
            self._read += len(data)
            self.behind = max(os.fstat(self._file.fileno()).st_size - self._read, 0)
            self._seen = _fingerprint(self._file, self._read)
            self._mark = _fingerprint(self._file, self._lines.offset)
            return batch
        elif self._is_rotated(self._file):
            return self._start_over("rotated")
        else:
            self.behind = 0
            time.sleep(_NAP_SECONDS)
        return None

    def position(self) -> dict[str, Any]:
        lines = self._lines
        return {
            "offset": lines.offset,
            "fingerprint": self._mark,
            "head_bytes": lines.head_bytes,
            "line": lines.splitter.line if lines.splitter else 1,
        } | super().position()

    def close(self, interrupted: bool) -> list[Batch]:
        if self._file:
            self._file.close()
        if self._lines.unfinished:
            self._tell("The last line has no line break yet, so it has not been counted.")
        return []

    def _open(self, path: Path) -> IO[bytes] | None:
        try:
            return open_shared(path)
        except FileNotFoundError:
            return None
        except OSError as error:
            raise self.readings[0].error(f"the file cannot be opened ({error.strerror}).") from None

    def _is_rotated(self, file: IO[bytes]) -> bool:
        """Once the new file has content, the writer has left the old one."""
        with suppress(FileNotFoundError):
            new, old = self._path.stat(), os.fstat(file.fileno())
            return not os.path.samestat(new, old) and new.st_size > 0 and old.st_size <= self._read
        return False

    def _start_over(self, cause: str) -> Batch | None:
        self._tell(f"{self._path.name} was {cause}; reading it from its start.")
        batch = self._lines.finish(whole=False)
        if self._file:
            self._warn_of_gaps(os.fstat(self._file.fileno()))
            self._file.close()
        self._file, self._read, self._seen, self._mark = None, 0, 0, 0
        self._lines, self.last_data = (
            Lines(self._options, self.readings[0], self._lines.heading),
            time.monotonic(),
        )
        return batch and self._measurer.measured(batch)

    def _siblings(self) -> list[Path]:
        """Files beside this one with a like name, the newest first."""
        stem, found = self._path.name.split(".")[0], []
        for path in self._path.absolute().parent.iterdir():
            with suppress(OSError):
                if path.name != self._path.name and path.name.startswith(stem) and path.is_file():
                    found.append((path.stat().st_mtime_ns, path))
        return [path for _, path in sorted(found, reverse=True)]

    def _warn_of_gaps(self, old: os.stat_result) -> None:
        with suppress(OSError):
            if newer := [
                path.name for path in self._siblings() if path.stat().st_mtime_ns > old.st_mtime_ns
            ]:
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
                self._lines.resume(file.read(position["head_bytes"]), offset, position["line"])
                file.seek(offset)
                self._file, self._read = file, offset
                self._seen = self._mark = position["fingerprint"]
                return
            file.close()
        self._tell(
            f"{self._path.name} was replaced while no watch ran; reading the new one from its"
            " start. Any lines that the old one gained since the last checkpoint are lost."
        )


def _fingerprint(file: IO[bytes], offset: int) -> int:
    """Changes if the file is no longer the one that was read up to ``offset``."""
    size, here = min(offset, _FINGERPRINT_BYTES), file.tell()
    checksum = 0
    for start in (0, offset - size):
        file.seek(start)
        checksum = zlib.crc32(file.read(size), checksum)
    file.seek(here)
    return checksum


class Piped(LineFeed):
    """Standard input or a named pipe. A thread reads ahead into a short queue, and then blocks."""

    def __init__(
        self,
        source: str,
        options: ReadOptions,
        position: dict[str, Any],
        tell: Callable[[str], None],
    ) -> None:
        super().__init__(display_name(source), options, position, tell)
        self._queue: queue.Queue[bytes] = queue.Queue(_QUEUED_READS)
        self._closed = False
        threading.Thread(target=self._pump, args=(source,), daemon=True).start()

    def poll(self) -> Batch | None:
        parts = []
        with suppress(queue.Empty):
            parts.append(self._queue.get(timeout=_NAP_SECONDS))
            while len(parts) < _QUEUED_READS // 4:
                parts.append(self._queue.get_nowait())
        self.ended = b"" in parts
        return self._push(b"".join(parts)) if parts else None

    def close(self, interrupted: bool) -> list[Batch]:
        self._closed, batches = True, []
        while not self.ended and (batch := self.poll() or self.poll()):
            batches.append(batch)
        # A producer that was interrupted with us may have stopped in the middle of a name.
        last = self._lines.finish(whole=not interrupted)
        return [*batches, *([self._measurer.measured(last)] if last else [])]

    def _pump(self, source: str) -> None:
        with suppress(OSError):
            descriptor = sys.stdin.fileno() if source == "-" else os.open(source, os.O_RDONLY)
            while data := os.read(descriptor, 1 << 16):
                self._queue.put(data)
                if self._closed:
                    return
        self._queue.put(b"")
