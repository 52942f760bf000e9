"""An append-only log of one column of a stream, whose oldest rows can be dropped."""

import os
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from furl.errors import InputError
from furl.runtime.jit import Array

# Files are verified this many bytes at a time, which bounds the memory.
_VERIFY_CHUNK_BYTES = 1 << 22


@dataclass
class ColumnLog:
    """The rows from ``start`` up to ``stop`` of one column, in segment files of equal length.

    A log never changes or deletes what it has written, so a copy stays readable for as long as its
    owner leaves the files there. Checkpoints store its fields by name.
    """

    folder: Path
    name: str
    dtype: str
    file_rows: int  # the rows in a full file
    origin: int = 0  # the row with which file number 0 begins
    start: int = 0
    stop: int = 0
    sums: dict[str, int] = field(default_factory=dict)  # the CRC-32 of each file in use, by name

    @property
    def row_bytes(self) -> int:
        """The size of a row."""
        return np.dtype(self.dtype).itemsize

    def copy(self) -> "ColumnLog":
        """Return the log as it is now. Later changes to this one leave the copy alone."""
        return replace(self, sums=dict(self.sums))

    def append(self, rows: Array) -> None:
        """Add rows at the end."""
        for name, _, count in self._pieces(self.stop, self.stop + len(rows)):
            piece = np.ascontiguousarray(rows[:count], self.dtype)
            rows = rows[count:]
            with (self.folder / name).open("ab" if name in self.sums else "wb") as file:
                file.write(piece.data)
            self.sums[name] = zlib.crc32(piece.data, self.sums.get(name, 0))
            self.stop += count

    def read(self, start: int, stop: int) -> Array:
        """Read the rows from ``start`` up to ``stop``."""
        rows = np.empty(stop - start, self.dtype)
        done = 0
        for name, before, count in self._pieces(start, stop):
            with (self.folder / name).open("rb") as file:
                file.seek(before * self.row_bytes)
                if file.readinto(rows[done : done + count].data) != count * self.row_bytes:
                    raise self._damaged(name)
            done += count
        return rows

    def drop_before(self, row: int) -> None:
        """Forget the rows before ``row``. Their files are left for the owner to delete."""
        for name, before, count in self._pieces(self.start, row):
            if before + count == self.file_rows:
                del self.sums[name]
        self.start = max(self.start, row)

    def verify(self) -> None:
        """Check the files against the checksums, changing nothing."""
        for name, size in self._file_sizes():
            checksum = 0
            try:
                with (self.folder / name).open("rb") as file:
                    while data := file.read(min(size - file.tell(), _VERIFY_CHUNK_BYTES)):
                        checksum = zlib.crc32(data, checksum)
            except FileNotFoundError:
                checksum = -1
            if checksum != self.sums[name]:
                raise self._damaged(name)

    def sync(self) -> None:
        """Sync the files to disk, and cut off any rows that a crashed process wrote after them."""
        for name, size in self._file_sizes():
            with (self.folder / name).open("r+b") as file:
                if file.seek(0, os.SEEK_END) > size:
                    file.truncate(size)
                os.fsync(file.fileno())

    def _file_sizes(self) -> Iterator[tuple[str, int]]:
        """Yield the name of each file in use, and the bytes that it should have."""
        first = self.start - (self.start - self.origin) % self.file_rows
        return ((name, rows * self.row_bytes) for name, _, rows in self._pieces(first, self.stop))

    def _pieces(self, start: int, stop: int) -> Iterator[tuple[str, int, int]]:
        """Split a range of rows by file: yield its name, the rows to skip and the rows to take."""
        while start < stop:
            number, before = divmod(start - self.origin, self.file_rows)
            count = min(self.file_rows - before, stop - start)
            suffix = f".{number}" if number else ""
            yield f"journal-{self.name}{suffix}.bin", before, count
            start += count

    def _damaged(self, name: str) -> InputError:
        return InputError(
            f"{self.folder / name} is missing or damaged, so the watch cannot go on. Start again"
            " with another --out."
        )
