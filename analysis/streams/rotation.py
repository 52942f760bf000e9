"""Find the files that a log has been rotated to, and tell one file from another by its content.

Rotation renames a log, or copies and truncates it, and may then compress it. So neither a name nor
an inode says which file holds what.
"""

import bz2
import errno
import gzip
import lzma
import re
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, NamedTuple

from furl.runtime.sharing import open_shared

# A place in a file is known by this many bytes at the file's start and as many before the place.
FINGERPRINT_BYTES = 512
# A file is known by up to this many of its first bytes, which reach past any likely header.
OPENING_BYTES = 8192
# What reading a file can raise, if it is compressed and cut short too.
READ_ERRORS = OSError, EOFError, zlib.error, lzma.LZMAError
_OPENERS: dict[str, Callable[[Path], Any]] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
# What rotation adds to a name: a number or a date.
_ROTATION_MARK = r"[._-](\d[\d_.:T-]*?)"
_MAX_COUNTER_DIGITS = 4


class Opening(NamedTuple):
    """The checksum of a file's first ``size`` bytes, by which it is known under any name."""

    size: int
    checksum: int

    @classmethod
    def of(cls, start: bytes) -> "Opening":
        """Sum up a file's first bytes."""
        return cls(len(start), zlib.crc32(start))

    def matches(self, start: bytes) -> bool:
        """Tell whether a file that begins with ``start`` is this one."""
        return Opening.of(start[: self.size]) == self


class Rotated(NamedTuple):
    """A file that a log was rotated to. Such files sort from the oldest to the newest."""

    modified: int  # in nanoseconds
    age_rank: int  # of two that were modified at once, ``x.2`` is older than ``x.1``
    path: Path


def open_log(path: Path) -> IO[bytes]:
    """Open a log, or one that rotation has compressed."""
    if path.suffix == ".zst":
        raise OSError(errno.ENOTSUP, "a log in zstd cannot be followed")
    return _OPENERS.get(path.suffix, open_shared)(path)


def opening_of(path: Path) -> bytes:
    """Read a file's first bytes. One that is gone, or is still being compressed, has none."""
    with suppress(FileNotFoundError, EOFError, zlib.error, lzma.LZMAError), open_log(path) as file:
        return file.read(OPENING_BYTES)
    return b""


def fingerprint(start: bytes, before: bytes) -> int:
    """Checksum a file's start and the bytes before some place in it."""
    before = before[-FINGERPRINT_BYTES:]
    return zlib.crc32(before, zlib.crc32(start[: len(before)]))


def bytes_around(file: IO[bytes], offset: int) -> tuple[bytes, bytes]:
    """Read a file's opening and the bytes before ``offset``, and leave the file there."""
    file.seek(0)
    start = file.read(min(offset, OPENING_BYTES))
    size = min(offset, FINGERPRINT_BYTES)
    file.seek(offset - size)
    return start, file.read(size)


def namesakes(log: Path) -> list[Path]:
    """List the files beside a log whose names start as its own does."""
    stem = log.name.split(".")[0]
    with suppress(OSError):
        beside = log.absolute().parent.iterdir()
        return [
            path
            for path in beside
            if path.name != log.name and path.name.startswith(stem) and path.is_file()
        ]
    return []


def rotated_files(log: Path) -> list[Rotated]:
    """List the files named as rotation names them: ``x.log.1``, ``x-2024-03-01.log.gz``."""
    pattern = re.compile(
        rf"(?:{re.escape(log.name)}{_ROTATION_MARK}"
        rf"|{re.escape(log.stem)}{_ROTATION_MARK}{re.escape(log.suffix)})(?:\.(?:gz|bz2|xz|zst))?"
    )
    found = []
    for path in namesakes(log):
        if match := pattern.fullmatch(path.name):
            mark = match[1] or match[2]
            is_counter = mark.isdecimal() and len(mark) <= _MAX_COUNTER_DIGITS
            with suppress(OSError):
                found.append(
                    Rotated(path.stat().st_mtime_ns, -int(mark) if is_counter else 0, path)
                )
    return sorted(found)
