"""One file of a followed log, and how far it has been read."""

import os
import time
import zlib
from contextlib import suppress
from typing import IO, Any

from analysis.streams import rotation
from analysis.streams.lines import LineReader
from analysis.streams.rotation import OPENING_BYTES, READ_ERRORS, Opening

# A place in a file is known by this many bytes at the file's start and as many before the place.
_FINGERPRINT_BYTES = 512


class LogFile:
    """An open file, which is the log or once was, with the reader of its lines.

    Its text begins at ``start``, and has been read up to ``end``. ``lead`` is the part of its first
    line that was written to the file before it. ``log_inode`` is that of the log when it had this
    text: if the log still has it, the log was truncated, and not renamed.
    """

    def __init__(self, handle: IO[bytes], reader: LineReader, log_inode: int) -> None:
        self.handle, self.reader, self.log_inode = handle, reader, log_inode
        self.start, self.opening = rotation.find_start(handle)
        self.end = self.start
        self.lead = b""
        self.is_continued = False  # whether its unfinished line is the next file's ``lead``
        self.taken_until: int | None = None  # the end of an unfinished line that gave a record
        self.last_position: dict[str, Any] = {}  # the one from before that line
        self.has_outrun_copy = False  # whether it was read further than it had been copied
        self.behind = 0  # in bytes, when it was last seen
        self.last_data = time.monotonic()
        self._last_bytes = b""  # those before ``end``
        self._fingerprint = 0  # of the end of the last whole line

    @property
    def has_given(self) -> bool:
        """Whether it has given records. Until then, its opening may be that of any other file."""
        return bool(self.reader.offset or self.reader.taken_lines)

    @property
    def stat(self) -> os.stat_result:
        """Its size, inode and links, under whatever name."""
        return os.fstat(self.handle.fileno())

    @property
    def unread_lines(self) -> int:
        """An estimate of the lines past those read, when it was last seen."""
        return self.lines_in(self.behind)

    def lines_in(self, size: int) -> int:
        """Estimate how many lines some bytes hold."""
        offset = self.reader.offset
        return round(size * (self.reader.line - 1) / offset) if offset else 0

    def peek(self, size: int) -> bytes:
        """Read the next bytes. They count as read after ``advance``."""
        self.handle.seek(self.end)
        return self.handle.read(size)

    def advance(self, data: bytes) -> None:
        """Move past bytes that the reader has been given."""
        known = self.start + len(self.opening) - self.end
        self.opening += data[known : known + OPENING_BYTES - len(self.opening)]
        self.end += len(data)
        recent = self._last_bytes + data
        self._last_bytes = recent[-_FINGERPRINT_BYTES:]
        if (unfinished := self.end - self._place_of(self.reader.lines_end)) < len(data):
            self._fingerprint = _fingerprint(self.opening, recent[: len(recent) - unfinished])
        self.last_data = time.monotonic()

    def measure(self) -> int:
        """Find ``behind``. A compressed file is measured as it lies on the disk."""
        is_plain = rotation.is_plain(self.handle)
        read = self.end if is_plain else os.lseek(self.handle.fileno(), 0, os.SEEK_CUR)
        self.behind = max(self.stat.st_size - read, 0)
        return self.behind

    def is_in(self, handle: IO[bytes]) -> bool:
        """Tell whether a file has the bytes that were read: this one still, or else a copy."""
        handle.seek(self.start)
        opening = handle.read(len(self.opening))
        return opening == self.opening and _before(handle, self.start, self.end) == self._last_bytes

    def is_known_by(self, opening: bytes) -> bool:
        """Tell whether a file with some opening is this one, or a copy of any length."""
        size = min(len(opening), len(self.opening))
        return self.has_given and size > 0 and opening[:size] == self.opening[:size]

    def position(self) -> dict[str, Any]:
        """Give what ``resume`` needs, for JSON."""
        return self.last_position or self.reader.state() | {
            "offset": self.reader.offset,
            "fingerprint": self._fingerprint if self.reader.offset else 0,
            "head_bytes": self.reader.head_bytes,
            "opening": Opening.of(self.opening),
            "unread_lines": self.unread_lines,
            "start": self.start,
            "lead": self.lead.decode("latin-1"),
            "log_inode": self.log_inode,
            "taken_lines": self.reader.taken_lines,
            "taken_until": self.taken_until,
        }

    def resume(self, position: dict[str, Any]) -> bool:
        """Go on from a position, if it is in this file."""
        offset, opening = position["offset"], Opening(*position.get("opening", (0, 0)))
        self.start, self.lead = position.get("start", 0), position.get("lead", "").encode("latin-1")
        with suppress(*READ_ERRORS):
            self.handle.seek(self.start)
            head = self.handle.read(max(position["head_bytes"], OPENING_BYTES))
            if not (opening.matches(head) and self.go_to(offset) == position["fingerprint"]):
                return False
            self.opening = head[:OPENING_BYTES]
            if offset:
                self.reader.resume((self.lead + head)[: position["head_bytes"]], offset, position)
            else:
                self.reader.push(self.lead)
            self.reader.taken_lines = position.get("taken_lines", 0)
            self.taken_until = position.get("taken_until")
            return True
        return False

    def go_to(self, offset: int) -> int:
        """Go to an offset in the reader's text. Gives the fingerprint there."""
        self.end = max(self._place_of(offset), self.start)
        self.handle.seek(self.start)
        first = self.handle.read(_FINGERPRINT_BYTES)
        self._last_bytes = _before(self.handle, self.start, self.end)
        self._fingerprint = _fingerprint(first, self._last_bytes)
        return self._fingerprint

    def _place_of(self, offset: int) -> int:
        return self.start + offset - len(self.lead)


def _before(handle: IO[bytes], start: int, place: int) -> bytes:
    size = min(place - start, _FINGERPRINT_BYTES)
    handle.seek(place - size)
    return handle.read(size)


def _fingerprint(opening: bytes, before: bytes) -> int:
    before = before[-_FINGERPRINT_BYTES:]
    return zlib.crc32(before, zlib.crc32(opening[: len(before)]))
