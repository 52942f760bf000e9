"""Find the files that a log has been rotated to, and tell one file from another by its content.

Rotation renames a log, or copies and truncates it, and may then compress it. So neither a name nor
an inode says which file holds what.
"""

import bz2
import errno
import gzip
import lzma
import os
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import IO, Any, NamedTuple

from analysis.reading.bytes.streams import CHUNK_BYTES
from furl.runtime.sharing import open_shared

# A file is known by up to this many of its first bytes, which reach past any likely header.
OPENING_BYTES = 8192
# What reading a file can raise, if it is compressed and cut short too.
READ_ERRORS = OSError, EOFError, zlib.error, lzma.LZMAError
_OPENERS: dict[str, Callable[[Path], Any]] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
_COMPRESSED = re.compile(r"\.(gz|bz2|xz|zst)$")
_DATE = r"(19|20)\d\d[._-]?[01]\d[._-]?[0-3]\d"
_MORE_DIGITS = r"[\d_.:T-]*"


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


class Namesake(NamedTuple):
    """A file whose name starts as a log's does. Such files sort from the oldest to the newest."""

    modified: int  # in nanoseconds
    age_rank: int  # of two that were modified at once, ``x.2`` is older than ``x.1``
    path: Path
    inode: int
    size: int

    @property
    def form(self) -> str:
        """What all names of one scheme of rotation share, as in ``x-#.log``."""
        return re.sub(r"\d+", "#", _COMPRESSED.sub("", self.path.name))

    def is_named_as_rotated(self, log: Path) -> bool:
        """Tell by the name alone: ``x.log.1`` or ``x-2024-03-01.log``, but not ``x-2.log``."""
        name, stem, suffix = map(re.escape, (log.name, log.stem, log.suffix))
        pattern = rf"{name}[._-]\d{_MORE_DIGITS}|{stem}[._-]{_DATE}{_MORE_DIGITS}{suffix}"
        if not suffix:  # then ``x-2`` is no surer than ``x-2.log``
            pattern = rf"{name}(\.\d|[._-]{_DATE}){_MORE_DIGITS}"
        return bool(re.fullmatch(pattern, _COMPRESSED.sub("", self.path.name)))

    def opening(self) -> bytes:
        """Read its first bytes. One that is gone, or is compressed and damaged, has none."""
        return (_cached_opening if _COMPRESSED.search(self.path.name) else _read_opening)(self)


def is_plain(file: IO[bytes]) -> bool:
    """Tell whether an open file is read as it lies on the disk."""
    return not isinstance(file, gzip.GzipFile | bz2.BZ2File | lzma.LZMAFile)


def open_log(path: Path) -> IO[bytes]:
    """Open a log, or one that rotation has compressed."""
    if path.suffix == ".zst":
        raise OSError(errno.ENOTSUP, "a log in zstd cannot be followed")
    return _OPENERS.get(path.suffix, open_shared)(path)


def find_start(file: IO[bytes]) -> tuple[int, bytes]:
    """Find where a file's text starts, and give its opening from there.

    A writer without O_APPEND keeps its place when its file is truncated, and NULs fill the hole.
    """
    start = 0
    if is_plain(file):
        with suppress(OSError, AttributeError):  # it is empty, or the system knows of no holes
            start = file.seek(0, os.SEEK_DATA)
    file.seek(start)
    while data := file.read(CHUNK_BYTES if start else OPENING_BYTES):
        text = data.lstrip(b"\0")
        start += len(data) - len(text)
        if text:
            return start, (text + file.read(OPENING_BYTES))[:OPENING_BYTES]
    return start, b""


def _read_opening(namesake: Namesake) -> bytes:
    with (
        suppress(FileNotFoundError, EOFError, zlib.error, lzma.LZMAError),
        open_log(namesake.path) as file,
    ):
        return find_start(file)[1]
    return b""


_cached_opening = lru_cache(_read_opening)  # as a compressed hole may take long to get through


def namesakes(log: Path) -> list[Namesake]:
    """List a log's namesakes, oldest first, less any that is only now being compressed."""
    stem, paths, found = log.name.split(".")[0], set(), []
    with suppress(OSError):
        paths = {path for path in log.absolute().parent.iterdir() if path.name.startswith(stem)}
    for path in paths:
        is_half_made = _COMPRESSED.search(path.name) and path.with_suffix("") in paths
        if path.name != log.name and path.is_file() and not is_half_made:
            counter = re.fullmatch(r"\D*(\d{1,4})\D*2?", path.name.removeprefix(log.stem))
            rank = -int(counter[1]) if counter else 0
            with suppress(OSError):
                stat = path.stat()
                found.append(Namesake(stat.st_mtime_ns, rank, path, stat.st_ino, stat.st_size))
    return sorted(found)


def listings(log: Path) -> Iterator[list[Namesake]]:
    """Yield a log's namesakes, and again whenever a rotation has moved them meanwhile."""
    before = None
    while True:
        listed = namesakes(log)
        if before == (before := {(each.path, each.inode) for each in listed}):
            return
        yield listed
