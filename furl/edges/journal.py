"""A live stream's edges on disk, 8 bytes each, for as long as they fit under a cap."""

import os
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from furl.edges.repeats import without_repeats
from furl.edges.spool import Spool
from furl.errors import InputError
from furl.runtime.jit import Array
from furl.runtime.progress import silent

# Half of the cap is for distinct edges, and half for arrivals that may yet prove to be repeats.
_BYTES_AN_EDGE = 16


@dataclass
class Journal:
    """Removing repeats writes a new generation of the file.

    Whether it is ``full`` depends on the distinct edges alone, not on when repeats were removed.
    """

    folder: Path
    cap: int
    generation: int = 0
    rows: int = 0
    distinct_rows: int = 0  # the rows up to here have no repeats
    checksum: int = 0
    full: bool = False
    saved_generation: int = 0  # the one that the last checkpoint needs

    @property
    def max_edges(self) -> int:
        """The distinct edges that it can hold."""
        return self.cap // _BYTES_AN_EDGE

    def append(self, edges: Array) -> None:
        """Add arrivals."""
        if self.full:
            return
        with self._path(self.generation).open("ab") as file:
            file.write(edges.data)
        self.rows, self.checksum = self.rows + len(edges), zlib.crc32(edges.data, self.checksum)
        if self.rows > 2 * self.max_edges:
            self.distinct()

    def distinct(self) -> Spool | None:
        """Each edge so far once, in order of first arrival; None if they have outgrown the cap."""
        if not self.full and self.rows > self.distinct_rows:
            spool = without_repeats(self._spool(), self._path(self.generation + 1), silent)
            if spool.rows < self.rows:
                self.generation, self.rows = self.generation + 1, spool.rows
                self.checksum = self._sum()
            self.distinct_rows, self.full = self.rows, self.rows > self.max_edges
            self._prune()
        return None if self.full else self._spool()

    def state(self) -> dict[str, Any]:
        """What a checkpoint must hold. The rows that it speaks of are then safely on disk."""
        if not self.full:
            with self._path(self.generation).open("ab") as file:
                os.fsync(file.fileno())
        return {name: value for name, value in vars(self).items() if name != "folder"}

    def mark_saved(self) -> None:
        """That checkpoint is written, so earlier generations can go."""
        self.saved_generation = -1 if self.full else self.generation
        self._prune()

    def verify(self) -> None:
        """Check a journal restored from a checkpoint, changing nothing."""
        path = self._path(self.generation)
        if self.full or not self.rows:
            return
        if (
            not path.is_file()
            or path.stat().st_size < self._spool().size
            or self._sum() != self.checksum
        ):
            raise InputError(
                f"{path} is missing or damaged, so the watch cannot go on. Start again with another"
                " --out."
            )

    def rewind(self) -> None:
        """Drop whatever was written after the checkpoint."""
        if not self.full:
            with self._path(self.generation).open("ab") as file:
                file.truncate(self._spool().size)
        self.mark_saved()

    def _path(self, generation: int) -> Path:
        return self.folder / f"journal-{generation}.bin"

    def _spool(self) -> Spool:
        return Spool(self._path(self.generation), self.rows)

    def _sum(self) -> int:
        checksum = 0
        for block in self._spool().blocks():
            checksum = zlib.crc32(block.data, checksum)
        return checksum

    def _prune(self) -> None:
        needed = {
            self._path(self.saved_generation),
            self._path(-1 if self.full else self.generation),
        }
        for path in set(self.folder.glob("journal-*")) - needed:
            path.unlink()
