"""Partition a spool on disk into parts that each fit in memory, to sort, deduplicate or shuffle."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np

from furl.graph.spool import BLOCK_ROWS, Spool
from furl.runtime.hashing import salt_of, uniform
from furl.runtime.jit import Array, kernel
from furl.runtime.threads import ordered_map

Block = TypeVar("Block")

Partitioner = Callable[[Array, int], tuple[Array, Array]]
"""Takes a block and the position of its first row. Returns the rows to store, and their parts."""

# 1 MB of edges: to split a spool more finely would only add reads.
_MIN_PART_ROWS = 1 << 17


def part_count(rows: int) -> int:
    """Choose the number of parts for a spool of this many rows.

    A part is read in one piece a block, so parts grow with the square root of the spool to keep
    those pieces large: 250,000 rows for 15 million, 1.5 million for 600 million.
    """
    part_rows = max(_MIN_PART_ROWS, 64 * math.sqrt(rows))
    return max(1, math.ceil(rows / part_rows))


@dataclass(frozen=True)
class Partitions:
    """A spool with each block sorted by part. Part p starts at ``bounds[b, p]`` in block b."""

    spool: Spool
    bounds: Array

    @classmethod
    def write(
        cls, source: Spool, path: Path, parts: int, assign_parts: Partitioner
    ) -> "Partitions":
        """Copy a spool to ``path`` in parts. The rows of each part keep their order."""
        return cls.of_blocks(
            enumerate(source.blocks()),
            path,
            parts,
            lambda numbered: assign_parts(numbered[1], numbered[0] * BLOCK_ROWS),
            width=source.width,
        )

    @classmethod
    def of_blocks(
        cls,
        blocks: Iterable[Block],
        path: Path,
        parts: int,
        rows_and_parts: Callable[[Block], tuple[Array, Array]],
        *,
        width: int,
    ) -> "Partitions":
        """Write any blocks in parts, as the rows of ``width`` 32-bit words that each one gives."""
        bounds_by_block = []

        def sort(block: Block) -> tuple[Array, Array]:
            rows, part_of = rows_and_parts(block)
            by_part, block_bounds = np.empty_like(rows), np.zeros(parts + 1, np.int64)
            _sort_by_part(rows, part_of, block_bounds, by_part)
            return by_part, block_bounds

        def sorted_blocks() -> Iterator[Array]:
            for by_part, block_bounds in ordered_map(sort, blocks):
                bounds_by_block.append(block_bounds)
                yield by_part

        spool = Spool.write(path, sorted_blocks(), width)
        bounds = np.array(bounds_by_block, np.int64).reshape(-1, parts + 1)
        block_starts = np.cumsum(bounds[:, -1]) - bounds[:, -1]
        return cls(spool, bounds + block_starts[:, None])

    def pieces(self, part: int) -> Iterator[tuple[int, Array]]:
        """Yield a part's rows in order, one piece a block, each with its position in the spool."""
        with self.spool.path.open("rb") as file:
            for start, stop in self.bounds[:, part : part + 2].tolist():
                if stop > start:
                    yield start, self.spool.read(file, start, stop)


def shuffled(source: Spool, path: Path, seed: int) -> Spool:
    """Copy a spool in uniformly random order: send rows to random parts, and shuffle each."""
    parts, salt = part_count(source.rows), salt_of(seed, "deal")

    def assign_parts(block: Array, position: int) -> tuple[Array, Array]:
        row_parts = np.empty(len(block), np.uint16)
        _random_parts(salt, position, parts, row_parts)
        return block, row_parts

    partitions = Partitions.write(source, path.with_suffix(".parts"), parts, assign_parts)

    def shuffle(part: int) -> Array:
        rows = np.concatenate([piece for _, piece in partitions.pieces(part)])
        return rows.take(np.random.default_rng([seed, part]).permutation(len(rows)), axis=0)

    result = Spool.write(path, map(shuffle, range(parts)), source.width)
    partitions.spool.path.unlink()
    return result


@kernel
def _random_parts(salt: np.uint64, position: int, parts: int, row_parts: Array) -> None:
    for row in range(len(row_parts)):
        row_parts[row] = int(uniform(salt, position + row) * parts)


@kernel
def _sort_by_part(block: Array, part_of: Array, bounds: Array, by_part: Array) -> None:
    """Sort a block by part, with a stable counting sort. ``bounds`` gets the parts' starts."""
    for part in part_of:
        bounds[part] += 1
    for part in range(1, len(bounds)):
        bounds[part] += bounds[part - 1]
    for row in range(len(block) - 1, -1, -1):
        place = bounds[part_of[row]] - 1
        bounds[part_of[row]] = place
        by_part[place, 0], by_part[place, 1] = block[row, 0], block[row, 1]
        for column in range(2, block.shape[1]):
            by_part[place, column] = block[row, column]
