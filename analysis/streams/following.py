"""A file as a source, followed as it grows and as it is rotated."""

import os
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from analysis.reading.bytes.streams import CHUNK_BYTES, display_name
from analysis.reading.options import ReadOptions
from analysis.reading.records import Records
from analysis.streams import rotation
from analysis.streams.feed import POLL_SECONDS, LineFeed
from analysis.streams.rotation import FINGERPRINT_BYTES, OPENING_BYTES, READ_ERRORS, Opening
from furl.graph.batch import Batch
from furl.wording import counted

# The last files that were read are remembered, as their times alone may not show that they were.
_FINISHED_FILES_KEPT = 8


class FileFeed(LineFeed):
    """A feed that follows a file from its start, or with ``from_newest`` from its present end.

    It waits for the file to appear. After a rotation it reads the rest of the old file, under
    whatever name, then any files that were rotated out since, and then the new one.
    """

    def __init__(
        self,
        path: Path,
        options: ReadOptions,
        position: dict[str, Any],
        tell: Callable[[str], None],
        from_newest: bool = False,
    ) -> None:
        super().__init__(display_name(path), options, position, tell)
        self._path = path
        self.uncounted_loss = position.get("uncounted_loss", "")
        self._file: IO[bytes] | None = None
        self._is_live = True  # whether that is the log itself, and not one rotated out
        self._bytes_read = 0
        self._opening = b""  # the file's first bytes, as far as they have been read
        self._last_bytes = b""  # those before ``_bytes_read``
        self._offset_fingerprint = 0  # of the end of the last line dealt with
        self._finished = deque(
            (Opening(*each) for each in position.get("finished", ())), _FINISHED_FILES_KEPT
        )
        # A rotated file that was last modified before this has been read, or predates the watch.
        rotated = rotation.rotated_files(path)
        self._read_until = position.get("read_until", rotated[-1].modified + 1 if rotated else 0)
        if position.get("offset"):
            self._resume(position)
        elif not path.exists():
            tell(f"Waiting for {path} to appear.")
        elif from_newest:
            self._skip_to_newest()

    def _read(self) -> list[Records]:
        if self._file is None and not self._open_next():
            self._found_empty_at = time.monotonic()
            time.sleep(POLL_SECONDS)
            return []
        assert self._file is not None
        try:
            data = self._file.read(CHUNK_BYTES)
        except READ_ERRORS as error:
            raise self._report.error(f"{self._file.name} cannot be read ({error}).") from None
        # These look after the read, so that a truncation cannot come between them and it.
        if self._is_live and self._was_truncated(len(data)):
            return self._after_truncation()
        if self._is_live and not self._reader.offset and self._unread_rotated():
            self._leave_file()  # it had given nothing yet, and that is in the rotated file
        elif data:
            return self._take(data)
        elif not self._is_live or self._is_renamed():
            return self._finish_file("rotated")
        else:
            self.behind, self._found_empty_at = 0, time.monotonic()
            self._reader.refuse_if_hopeless()
            time.sleep(POLL_SECONDS)
        return []

    def position(self) -> dict[str, Any]:
        reader = self._reader
        return (
            super().position()
            | reader.state()
            | {
                "offset": reader.offset,
                "fingerprint": self._offset_fingerprint,
                "head_bytes": reader.head_bytes,
                "opening": Opening.of(self._opening),
                "unread_lines": self._unread_lines(),
                "finished": list(self._finished),
                "read_until": self._read_until,
                "uncounted_loss": self.uncounted_loss,
            }
        )

    def close(self, interrupted: bool) -> Iterator[Batch]:
        if self._file:
            self._file.close()
        if self._reader.unfinished:
            self._tell("The last line has no line break yet, so it has not been counted.")
        return self._last_batches(self._reader.stop_waiting())

    def _take(self, data: bytes) -> list[Records]:
        assert self._file is not None
        blocks = self._push(data)
        self._opening += data[: max(OPENING_BYTES - self._bytes_read, 0)]
        self._bytes_read += len(data)
        recent = self._last_bytes + data
        self._last_bytes = recent[-FINGERPRINT_BYTES:]
        if (unfinished := self._bytes_read - self._reader.lines_end) < len(data):
            before = recent[: len(recent) - unfinished]
            self._offset_fingerprint = rotation.fingerprint(self._opening, before)
        self.behind = max(os.fstat(self._file.fileno()).st_size - self._bytes_read, 0)
        return blocks

    def _open(self, path: Path) -> IO[bytes] | None:
        try:
            return rotation.open_log(path)
        except FileNotFoundError:
            return None
        except OSError as error:
            name = "the file" if path == self._path else path.name
            raise self._report.error(f"{name} cannot be opened ({error.strerror}).") from None

    def _open_next(self) -> bool:
        """Open the oldest rotated file that is unread, or else the log. Tells if there is one."""
        # The log is opened first, so that no file can be rotated out between the two unseen.
        self._file, self._is_live = self._open(self._path), True
        if unread := self._unread_rotated():
            if self._file:
                self._file.close()
            self._tell(f"Reading {unread.name}, which was rotated out before it was read.")
            self._file, self._is_live = self._open(unread), False
        return self._file is not None

    def _unread_rotated(self) -> Path | None:
        """Find the oldest rotated file that has not been read."""
        for rotated in rotation.rotated_files(self._path):
            if rotated.modified < self._read_until:
                continue
            try:
                start, log_start = map(rotation.opening_of, (rotated.path, self._path))
            except OSError as error:
                if rotated.modified > self._read_until:
                    self.unreachable = (
                        f"{rotated.path.name} was rotated out before it was read, and cannot be"
                        f" opened ({error.strerror or error})."
                    )
                continue
            # Between a copy and the truncation, the log itself still has the copy's lines.
            if not (self._is_read(start) or log_start.startswith(start)):
                return rotated.path
        return None

    def _is_read(self, start: bytes) -> bool:
        """Tell whether a file that begins so has been read, or is being read."""
        is_known = any(opening.matches(start) for opening in self._finished)
        return is_known or (self._reader.offset > 0 and self._opening.startswith(start))

    def _was_truncated(self, just_read: int) -> bool:
        """Tell whether the file no longer has the bytes that were read before the last ones."""
        assert self._file is not None
        found = rotation.bytes_around(self._file, self._bytes_read)
        self._file.seek(self._bytes_read + just_read)
        return found != (self._opening, self._last_bytes)

    def _is_renamed(self) -> bool:
        """Tell whether the writer has left this file, which has been read to its end.

        It has once the log's path names another file with content, or that has been rotated too.
        """
        assert self._file is not None
        with suppress(FileNotFoundError):
            new, old = self._path.stat(), os.fstat(self._file.fileno())
            if os.path.samestat(new, old) or old.st_size > self._bytes_read:
                return False
            return new.st_size > 0 or self._unread_rotated() is not None
        return False

    def _after_truncation(self) -> list[Records]:
        """Go on in the copy that was made of the file, or else count what it had left as lost."""
        if not self._reader.offset:
            self._leave_file()
            return []
        sought = rotation.fingerprint(self._opening, self._last_bytes)
        if copy := self._find(self._bytes_read, sought, rotation.namesakes(self._path)):
            assert self._file is not None
            self._file.close()
            self._file, self._is_live = copy, False
            return []
        self._count_lost(self._unread_lines(), "truncated")
        for rotated in rotation.rotated_files(self._path)[-1:]:
            with suppress(OSError):  # a copy from before the last lines were read has nothing new
                if self._is_read(rotation.opening_of(rotated.path)):
                    self._read_until = max(self._read_until, rotated.modified + 1)
        return self._finish_file("truncated")

    def _find(self, offset: int, fingerprint: int, among: list[Path]) -> IO[bytes] | None:
        """Open, at ``offset``, the file that has a fingerprint there. Of several, the longest."""
        with suppress(OSError):
            among = sorted(among, key=lambda path: -path.stat().st_size)
        for path in among:
            with suppress(*READ_ERRORS):
                file = rotation.open_log(path)
                with suppress(*READ_ERRORS):
                    if rotation.fingerprint(*rotation.bytes_around(file, offset)) == fingerprint:
                        return file
                file.close()
        return None

    def _finish_file(self, cause: str) -> list[Records]:
        if self._is_live:
            self._tell(f"{self._path.name} was {cause}; reading it from its start.")
        blocks = [*self._reader.finish(whole=False), *self._reader.stop_waiting()]
        self._reader.abandon()
        assert self._file is not None
        if cause == "rotated":
            self._read_until = max(self._read_until, os.fstat(self._file.fileno()).st_mtime_ns)
        if self._reader.offset:
            self._finished.append(Opening.of(self._opening))
        elif not self._is_live:  # a bare header would match every file, so its time must do
            self._read_until += 1
        self._leave_file()
        return blocks

    def _leave_file(self) -> None:
        if self._file:
            self._file.close()
        self._file = None
        self._bytes_read = self._offset_fingerprint = 0
        self._opening = self._last_bytes = b""
        self._reader = self._reader.for_next_file()
        self.last_data = time.monotonic()

    def _unread_lines(self) -> int:
        """Estimate how many lines the file had past those read, when it was last seen."""
        if not (self.behind and self._reader.offset):
            return 0
        return round(self.behind * (self._reader.line - 1) / self._reader.offset)

    def _count_lost(self, lines: int, cause: str) -> None:
        self._lost += lines
        self.uncounted_loss = (
            f"{self._path.name} was {cause}, with no copy beside it. Any lines that were added"
            " after the watch last saw it are lost, and could not be counted."
        )
        known = f" That is about {counted(lines, 'line')}, or more." if lines else ""
        self._tell(
            f"Warning: {self._path.name} was {cause}, and no copy of the rest lies beside it."
            f" Any lines that had not been read are lost.{known}"
        )

    def _resume(self, position: dict[str, Any]) -> None:
        """Find the file that was being read, which may have been rotated meanwhile."""
        offset, fingerprint = position["offset"], position["fingerprint"]
        if log := self._open(self._path):  # which refuses one that may not be read
            log.close()
        file = self._find(offset, fingerprint, [self._path])
        self._is_live = file is not None
        file = file or self._find(offset, fingerprint, rotation.namesakes(self._path))
        if file is None:
            self._count_lost(position.get("unread_lines", 0), "replaced while no watch ran")
            if "opening" in position:
                self._finished.append(Opening(*position["opening"]))
            return
        if "read_until" not in position:  # as in a checkpoint of version 1 or 2
            self._read_until = os.fstat(file.fileno()).st_mtime_ns
        file.seek(0)
        self._reader.resume(file.read(position["head_bytes"]), offset, position)
        self._go_on_from(file, offset)

    def _go_on_from(self, file: IO[bytes], offset: int) -> None:
        self._file, self._bytes_read = file, offset
        self._opening, self._last_bytes = rotation.bytes_around(file, offset)
        self._offset_fingerprint = rotation.fingerprint(self._opening, self._last_bytes)

    def _skip_to_newest(self) -> None:
        """Learn the layout from the file's first lines, and go on after its last whole one."""
        file = self._open(self._path)
        if file is None:
            return
        size = os.fstat(file.fileno()).st_size
        end = lines = 0
        while file.tell() < size and (data := file.read(min(CHUNK_BYTES, size - file.tell()))):
            if not self._reader.is_settled:
                self._reader.push(data)
            line_end = b"\n" if b"\n" in data else b"\r"
            lines += data.count(line_end)
            if line_end in data:
                end = file.tell() - len(data) + data.rindex(line_end) + 1
        self._reader.stop_waiting()
        self._report.skipped_rows = 0
        if self._reader.has_layout:
            self._reader.jump(end, lines + 1)
            self._go_on_from(file, end)
        else:
            self._reader.refuse_if_hopeless()
            file.close()
            self._leave_file()
