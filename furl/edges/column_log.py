"""One column of an endless stream on disk: written at one end, and dropped at the other."""

import os
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from furl.errors import InputError
from furl.runtime.jit import Array

_CHECKED_BYTES = 1 << 22


@dataclass
class Tape:
    """Has the rows ``start`` to ``stop``, in files of ``file_rows`` counted from ``origin``.

    ``sums`` has each file's checksum, by name. A tape never changes or deletes what it has written,
    so a copy stays readable for as long as its owner leaves the files there.
    """

    folder: Path
    name: str
    dtype: str
    file_rows: int
    origin: int = 0
    start: int = 0
    stop: int = 0
    sums: dict[str, int] = field(default_factory=dict)

    @property
    def row_bytes(self) -> int:
        """The size of a row."""
        return np.dtype(self.dtype).itemsize

    def copy(self) -> "Tape":
        """The tape as it is now."""
        return replace(self, sums=dict(self.sums))

    def append(self, rows: Array) -> None:
        """Add rows."""
        for name, _, count in self._pieces(self.stop, self.stop + len(rows)):
            piece, rows = np.ascontiguousarray(rows[:count], self.dtype), rows[count:]
            with (self.folder / name).open("ab" if name in self.sums else "wb") as file:
                file.write(piece.data)
            self.sums[name] = zlib.crc32(piece.data, self.sums.get(name, 0))
            self.stop += count

    def read(self, start: int, stop: int) -> Array:
        """Some rows."""
        rows, done = np.empty(stop - start, self.dtype), 0
        for name, before, count in self._pieces(start, stop):
            with (self.folder / name).open("rb") as file:
                file.seek(before * self.row_bytes)
                if file.readinto(rows[done : done + count].data) != count * self.row_bytes:
                    raise self._damaged(name)
            done += count
        return rows

    def drop_before(self, row: int) -> None:
        """Give up the older rows."""
        for name, before, count in self._pieces(self.start, row):
            if before + count == self.file_rows:
                del self.sums[name]
        self.start = max(self.start, row)

    def verify(self) -> None:
        """Check the files against the checksums, changing nothing."""
        for name, size in self._sizes():
            checksum = 0
            try:
                with (self.folder / name).open("rb") as file:
                    while data := file.read(min(size - file.tell(), _CHECKED_BYTES)):
                        checksum = zlib.crc32(data, checksum)
            except FileNotFoundError:
                checksum = -1
            if checksum != self.sums[name]:
                raise self._damaged(name)

    def settle(self) -> None:
        """Put its rows safely on disk, and drop any that a crashed process wrote after them."""
        for name, size in self._sizes():
            with (self.folder / name).open("r+b") as file:
                if file.seek(0, os.SEEK_END) > size:
                    file.truncate(size)
                os.fsync(file.fileno())

    def _sizes(self) -> Iterator[tuple[str, int]]:
        first = self.start - (self.start - self.origin) % self.file_rows
        return ((name, rows * self.row_bytes) for name, _, rows in self._pieces(first, self.stop))

    def _pieces(self, start: int, stop: int) -> Iterator[tuple[str, int, int]]:
        """Each file that has some of these rows, the rows before them in it, and their number."""
        while start < stop:
            number, before = divmod(start - self.origin, self.file_rows)
            count = min(self.file_rows - before, stop - start)
            yield f"journal-{self.name}{f'.{number}' * bool(number)}.bin", before, count
            start += count

    def _damaged(self, name: str) -> InputError:
        return InputError(
            f"{self.folder / name} is missing or damaged, so the watch cannot go on. Start again"
            " with another --out."
        )
