"""A file as a source, followed as it grows and as it is rotated."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import IO, Any

from analysis.reading.bytes.streams import CHUNK_BYTES, display_name
from analysis.reading.options import ReadOptions
from analysis.reading.records import Records
from analysis.streams import rotation
from analysis.streams.feed import POLL_SECONDS, LineFeed
from analysis.streams.lines import HOLE
from analysis.streams.log_file import LogFile
from analysis.streams.rotated_files import RotatedFiles
from analysis.streams.rotation import READ_ERRORS, Namesake, Opening
from furl.graph.batch import Batch
from furl.wording import counted

# A renamed file is followed too, as a writer may not have left it. This many are, at most.
_MAX_RENAMED_FILES = 4
# One that has been deleted is let go, to free its space, once it has been quiet this long.
_DELETED_QUIET_SECONDS = 60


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
        self._files: list[LogFile] = []  # those that are open, oldest first
        self._log: LogFile | None = None  # the one that is the log itself
        self._provisional_skips = (
            0  # unfinished lines, which count as malformed only until they end
        )
        self._rotated = RotatedFiles(path, self._files, position)
        if log := self._open(path):  # which refuses one that may not be read
            log.close()
        for each in position.get("renamed", ()):
            self._resume(each, is_missed=each["unread_lines"] > 0)
        if position.get("offset") or position.get("taken_lines"):
            self._resume(position, is_missed=True)
        elif not log:
            tell(f"Waiting for {path} to appear.")
        elif from_newest:
            self._skip_to_newest()

    def _read(self) -> list[Records]:
        heard_at = self.last_data
        blocks = [] if self._files else self._open_next()
        for file in list(self._files):
            try:
                data = file.peek(CHUNK_BYTES)
            except READ_ERRORS as error:
                raise self._report.error(f"a file of the log cannot be read ({error}).") from None
            # This looks after the read, so that a truncation cannot come between the two.
            if file is self._log and self._notice_rotation():
                break
            blocks += self._take(file, data) if data else []
            if len(data) == CHUNK_BYTES:
                break
        else:
            blocks += [] if self._log else self._open_next()
        self._let_go()
        self.measure_backlog()
        if self.last_data == heard_at:
            self._found_empty_at = time.monotonic()
            if self._log:
                self._reader.refuse_if_hopeless()
            time.sleep(POLL_SECONDS)
        return blocks

    def measure_backlog(self) -> None:
        self._notice_rotation()
        self.behind = sum(file.measure() for file in self._files)
        if not self._log and (handle := self._open(self._path)):
            with handle:
                log = LogFile(handle, self._reader, 0)
                unread = self._unread(log.opening)
                self.behind += log.measure() + sum(each.size for each in unread)

    def position(self) -> dict[str, Any]:
        begun = [file.position() for file in self._files if file.has_given]
        *renamed, newest = begun or [{"offset": 0}]
        own = {
            "skipped": self._report.skipped_rows - self._provisional_skips,
            "renamed": renamed,
            "uncounted_loss": self.uncounted_loss,
        }
        return super().position() | self._rotated.position() | own | newest

    def close(self, interrupted: bool) -> Iterator[Batch]:
        for file in self._files:
            file.handle.close()
        return self._last_lines(interrupted)

    def _last_lines(self, interrupted: bool) -> Iterator[Batch]:
        for file in self._files:
            yield from self._batches_of(file.reader.stop_waiting())
            if not file.reader.unfinished or file.is_continued:
                continue
            if interrupted:
                self._tell("The last line has no line break yet, so it has not been counted.")
            else:
                yield from self._take_unfinished(file)
        yield from self._last_batches([])

    def _take_unfinished(self, file: LogFile) -> Iterator[Batch]:
        """Read a last line that has no line break, and keep the place before it.

        A resumed watch reads the line again, and leaves it out if it has given its record.
        """
        reader, report = file.reader, self._report
        position, line, skipped = file.position(), reader.line, report.skipped_rows
        self._is_mid_read, problem = True, reader.problem
        yield from self._batches_of([*reader.finish(), *reader.stop_waiting()])
        if not reader.has_layout:
            reader.problem = problem  # half a line is no reason to refuse the file
        self._provisional_skips += report.skipped_rows - skipped
        if report.skipped_rows > skipped and report.last_skipped == line:
            file.last_position = position | {"taken_lines": max(reader.taken_lines, line - 1)}
        else:
            file.last_position = position | {"taken_lines": line, "taken_until": file.end}

    def _take(self, file: LogFile, data: bytes) -> list[Records]:
        place = -1 if file.taken_until is None else file.taken_until - file.end
        if 0 <= place < len(data) and data[place] not in b"\r\n":
            self._tell(
                f"Warning: the last line of {self._path.name} had no line break when --until-idle"
                " ended the watch, and has gone on since. Its record stays as it was read then."
            )
        blocks = self._push(data, file.reader)
        file.advance(data)
        return blocks

    def _open(self, path: Path) -> IO[bytes] | None:
        try:
            return rotation.open_log(path)
        except FileNotFoundError:
            return None
        except OSError as error:
            name = "the file" if path == self._path else path.name
            raise self._report.error(f"{name} cannot be opened ({error.strerror}).") from None

    def _open_next(self) -> list[Records]:
        """Open the oldest rotated file that is unread, or else the log if it has any text."""
        # The log is opened first, so that no file can be rotated out between the two unseen.
        handle = self._open(self._path)
        log = LogFile(handle, self._reader, os.fstat(handle.fileno()).st_ino) if handle else None
        unread = self._unread(log.opening if log else b"")
        if log and log.opening and not unread:
            newest = min(self._rotated.newest_read, log.stat.st_mtime_ns)
            self._rotated.read_until = max(self._rotated.read_until, newest)
            self._log = log
            return self._begin(log, log.log_inode)
        if handle:
            handle.close()
        if not unread or not (handle := self._open(unread[0].path)):
            return []
        last = self._files[-1] if self._files else None
        file = LogFile(handle, self._reader, last.log_inode if last else 0)
        if file.stat.st_ino != unread[0].inode:  # it has just been rotated further
            handle.close()
            self.last_data = time.monotonic()
            return []
        self._tell(f"Reading {unread[0].path.name}, which was rotated out before it was read.")
        # A file that a watch of version 1 to 3 began in its hole is not known by its opening.
        is_known = last and last.has_given and not last.opening.startswith(b"\0")
        if last and is_known and not any(self._rotated.copies_of(last)):
            self._report_loss("rotated more often than its old files are kept")
        self._rotated.read_until = unread[0].modified
        return self._begin(file, log.log_inode if log else -1)

    def _begin(self, file: LogFile, log_inode: int) -> list[Records]:
        """Make a file the newest. Gives the lines that the one before it still held back."""
        blocks = self._files[-1].reader.stop_waiting() if self._files else []
        self._reader = file.reader = self._reader.for_next_file()
        if self._files and self._files[-1].log_inode == log_inode:
            self._join(self._files[-1], file)
        self._files.append(file)
        self.last_data = time.monotonic()
        return blocks

    def _join(self, copy: LogFile, file: LogFile) -> None:
        """Go on over a truncation, which may cut a line in two, and lose what followed the copy."""
        gap = file.start - copy.end  # a hole shows how much had been written
        is_broken = gap > 0 or (gap < 0 and copy.has_outrun_copy)
        if gap > 0:
            lines = max(copy.lines_in(gap), 1)
            self._lost += lines
            self._tell(
                f"Warning: about {counted(lines, 'line')} of {self._path.name} came between its"
                " copy and its truncation, and so cannot be read."
            )
        elif is_broken:
            self._report_loss("written to between its copy and its truncation")
        header = file.reader.header_text.encode()
        if not copy.reader.unfinished or (header and file.opening.startswith(header)):
            return
        if is_broken:
            file.lead = HOLE  # so that the tail of some other line is not taken for a record
        else:
            file.lead, copy.is_continued = copy.reader.unfinished, True
            if copy.reader.taken_lines >= copy.reader.line:
                file.reader.taken_lines = 1
                file.taken_until = file.start if copy.taken_until == copy.end else None
        file.reader.push(file.lead)

    def _unread(self, log_opening: bytes) -> list[Namesake]:
        unread = self._rotated.unread(log_opening, self._reader.header_text)
        self.unreachable = self._rotated.unreachable
        return unread

    def _notice_rotation(self) -> bool:
        """Leave the log if it was renamed or truncated. Tells whether it was truncated."""
        if not (log := self._log):
            return False
        is_renamed = True
        with suppress(FileNotFoundError):
            is_renamed = not os.path.samestat(self._path.stat(), log.stat)
        is_truncated = not log.is_in(log.handle)
        if not (log.has_given or is_truncated):  # it may have the same header again
            is_truncated = bool(self._unread(rotation.find_start(log.handle)[1]))
        if is_renamed or is_truncated:
            self._log, self.last_data = None, time.monotonic()
            self._tell(f"{self._path.name} was rotated; reading it from its start.")
        if is_truncated and not self._go_on_in_copy(log):
            if log.has_given:
                self._report_loss("truncated, with no copy beside it", log.unread_lines)
            self._finish(log, is_counted=log.has_given)
        return is_truncated

    def _go_on_in_copy(self, log: LogFile) -> bool:
        for each in self._rotated.copies_of(log):
            with suppress(*READ_ERRORS):
                copy = rotation.open_log(each.path)
                if not log.is_in(copy):
                    copy.seek(log.end - 1)
                    if (
                        copy.read(1) or each.modified < self._rotated.read_until
                    ):  # it only begins alike
                        copy.close()
                        continue
                    log.has_outrun_copy = True
                    self._rotated.read_until = (
                        each.modified + 1
                    )  # it may be too short to be known again
                log.handle.close()
                log.handle = copy
                return True
        return False

    def _let_go(self) -> None:
        """Close the old files to which nothing more will be written."""
        older = self._files[:-1]
        by_silence = sorted(older, key=lambda file: -file.last_data)
        for file in older:
            is_quiet = time.monotonic() - file.last_data > _DELETED_QUIET_SECONDS
            is_spare = file in by_silence[_MAX_RENAMED_FILES:]
            is_sealed = file.is_continued or not rotation.is_plain(file.handle)
            is_done = is_sealed or is_spare or (is_quiet and not file.stat.st_nlink)
            if is_done and self._files[-1].has_given and not file.measure():
                self._finish(file)

    def _finish(self, file: LogFile, is_counted: bool = True) -> None:
        if is_counted and not file.is_continued:
            file.reader.abandon()
        if file.has_given:
            self._rotated.finished.append(Opening.of(file.opening))
        elif is_counted and file.stat.st_mtime_ns == self._rotated.read_until:
            self._rotated.read_until += (
                1  # its opening may be that of any file, so its time must do
            )
        file.handle.close()
        self._files.remove(file)

    def _report_loss(self, cause: str, lines: int = 0) -> None:
        self._lost += lines
        self.uncounted_loss = (
            f"{self._path.name} was {cause}. Any lines that the watch had not seen by then are"
            " lost, and could not be counted."
        )
        known = f" It had seen about {counted(lines, 'line')} that it had not read." * bool(lines)
        self._tell(f"Warning: {self.uncounted_loss}{known}")

    def _resume(self, position: dict[str, Any], is_missed: bool) -> None:
        """Find a file that was being read, which may have been rotated meanwhile."""
        for path in chain([self._path], (each.path for each in self._rotated.longest_first())):
            with suppress(*READ_ERRORS):
                handle = rotation.open_log(path)
                file = LogFile(handle, self._reader.for_next_file(), position.get("log_inode", 0))
                opening = Opening.of(file.opening)
                if file.resume(position):
                    break
                handle.close()
        else:
            if is_missed:
                cause = "replaced while no watch ran, with no copy beside it"
                self._report_loss(cause, position.get("unread_lines", 0))
            if "opening" in position:
                self._rotated.finished.append(Opening(*position["opening"]))
            return
        self._files.append(file)
        self._reader = file.reader
        if path == self._path:
            self._log, file.log_inode = file, file.stat.st_ino
        if "start" not in position:  # versions 1 to 3 took a hole for a file's opening
            self._rotated.finished.append(opening)
            self._rotated.read_until = position.get("read_until", file.stat.st_mtime_ns - 1) + 1

    def _skip_to_newest(self) -> None:
        """Learn the layout from the file's first lines, and go on after its last whole one."""
        self._open_next()
        if not (file := self._log):
            return
        size = file.measure()
        read = end = lines = 0
        file.handle.seek(file.start)
        while data := file.handle.read(min(CHUNK_BYTES, size - read)):
            if not self._reader.is_settled:
                self._reader.push(data)
            line_end = b"\n" if b"\n" in data else b"\r"
            lines += data.count(line_end)
            if line_end in data:
                end = read + data.rindex(line_end) + 1
            read += len(data)
        self._reader.stop_waiting()
        self._report.skipped_rows = 0
        if self._reader.has_layout:
            self._reader.jump(end, lines + 1)
            file.go_to(end)
        else:
            self._reader.refuse_if_hopeless()
            self._reader = file.reader = self._reader.for_next_file()
