"""Edges on disk as rows of 32-bit ids, so that later passes never parse text again."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from io import BufferedIOBase
from pathlib import Path

import numpy as np

from furl.errors import InputError
from furl.runtime.jit import Array

# 4 MB of edges: large enough to hide Python's overhead, small enough for the last-level cache.
BLOCK_ROWS = 1 << 19
_ID = np.dtype("<u4")


@dataclass(frozen=True)
class Spool:
    """A file of edges. A row is two node ids and, if ``width`` is 3, a number of repeats."""

    path: Path
    rows: int
    width: int = 2

    @classmethod
    def write(cls, path: Path, blocks: Iterable[Array], width: int = 2) -> "Spool":
        """Write blocks of rows to a new spool."""
        with path.open("wb") as file:
            for block in blocks:
                file.write(np.ascontiguousarray(block, _ID).data)
            return cls(path, file.tell() // (width * _ID.itemsize), width)

    @property
    def size(self) -> int:
        """Bytes on disk."""
        return self.rows * self.width * _ID.itemsize

    def blocks(self) -> Iterator[Array]:
        """Yield all rows in order, in blocks. It avoids mmap, whose pages would count as RSS."""
        with self.path.open("rb") as file:
            for start in range(0, self.rows, BLOCK_ROWS):
                yield self.read(file, start, min(start + BLOCK_ROWS, self.rows))

    def read(self, file: BufferedIOBase, start: int, stop: int) -> Array:
        """Read some rows from the opened file."""
        block = np.empty((stop - start, self.width), _ID)
        file.seek(start * self.width * _ID.itemsize)
        if file.readinto(block.data) != block.nbytes:
            raise InputError(f"{self.path} is cut short. Scan the source again.")
        return block


@dataclass(frozen=True, eq=False)
class HeldSpool(Spool):
    """Edges that are few enough to stay in memory, for the code that takes a spool."""

    edges: Array = field(kw_only=True)

    @classmethod
    def of(cls, edges: Array) -> "HeldSpool":
        """Hold some pairs of ids. The spool has no file, and so no ``path`` that can be used."""
        return cls(path=Path(os.devnull), rows=len(edges), edges=edges)

    def blocks(self) -> Iterator[Array]:
        """Yield all rows in order. Each block is a copy, which the caller may overwrite."""
        for start in range(0, self.rows, BLOCK_ROWS):
            yield self.edges[start : start + BLOCK_ROWS].copy()
