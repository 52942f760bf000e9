"""Deal a spool into parts that each fit in memory: the base of repeat removal and shuffling."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from furl.edges.spool import BLOCK_ROWS, Spool
from furl.runtime.hashing import salt_of, uniform
from furl.runtime.jit import Array, kernel
from furl.runtime.threads import ordered_map

Dealer = Callable[[Array, int], tuple[Array, Array]]
"""Given a block and the position of its first row, gives the rows to deal and each one's part."""


def part_count(rows: int) -> int:
    """How many parts to make.

    A part is read in one piece a block, so parts grow with the square root of the spool to keep
    those pieces large: 250,000 rows for 15 million, 1.5 million for 600 million.
    """
    return max(1, math.ceil(rows / max(1 << 17, 64 * math.sqrt(rows))))


@dataclass(frozen=True)
class Partitions:
    """A spool with each block sorted by part. Part p starts at ``bounds[b, p]`` in block b."""

    spool: Spool
    bounds: Array

    @classmethod
    def deal(cls, source: Spool, path: Path, parts: int, dealer: Dealer) -> "Partitions":
        """Rows of one part keep their order."""
        bounds = np.zeros((math.ceil(source.rows / BLOCK_ROWS), parts + 1), np.int64)

        def sort(numbered: tuple[int, Array]) -> Array:
            number, block = numbered
            rows, part_of = dealer(block, number * BLOCK_ROWS)
            dealt = np.empty_like(rows)
            _sort_by_part(rows, part_of, bounds[number], dealt)
            return dealt

        spool = Spool.write(path, ordered_map(sort, enumerate(source.blocks())), source.width)
        return cls(spool, bounds + (np.cumsum(bounds[:, -1]) - bounds[:, -1])[:, None])

    def pieces(self, part: int) -> Iterator[tuple[int, Array]]:
        """A part's rows in their first order, each piece with its position in this spool."""
        with self.spool.path.open("rb") as file:
            for start, stop in self.bounds[:, part : part + 2].tolist():
                if stop > start:
                    yield start, self.spool.read(file, start, stop)


def shuffled(source: Spool, path: Path, seed: int) -> Spool:
    """A uniformly random order: deal rows to random parts, then shuffle each part."""
    parts, salt = part_count(source.rows), salt_of(seed, "deal")

    def dealer(block: Array, position: int) -> tuple[Array, Array]:
        chosen = np.empty(len(block), np.uint16)
        _random_parts(salt, position, parts, chosen)
        return block, chosen

    dealt = Partitions.deal(source, path.with_suffix(".parts"), parts, dealer)

    def shuffle(part: int) -> Array:
        rows = np.concatenate([piece for _, piece in dealt.pieces(part)])
        return rows.take(np.random.default_rng([seed, part]).permutation(len(rows)), axis=0)

    result = Spool.write(path, map(shuffle, range(parts)), source.width)
    dealt.spool.path.unlink()
    return result


@kernel
def _random_parts(salt: np.uint64, position: int, parts: int, chosen: Array) -> None:
    for row in range(len(chosen)):
        chosen[row] = int(uniform(salt, position + row) * parts)


@kernel
def _sort_by_part(block: Array, part_of: Array, bounds: Array, dealt: Array) -> None:
    for part in part_of:
        bounds[part] += 1
    for part in range(1, len(bounds)):
        bounds[part] += bounds[part - 1]
    for row in range(len(block) - 1, -1, -1):
        place = bounds[part_of[row]] - 1
        bounds[part_of[row]] = place
        dealt[place, 0], dealt[place, 1] = block[row, 0], block[row, 1]
        for further in range(2, block.shape[1]):
            dealt[place, further] = block[row, further]
