"""Drop repeated edges from a spool, in either direction, keeping the order of first arrival.

Copies of an edge hash to the same part, so each part is checked alone with a small hash set. Which
rows are repeats goes to a file of flags, a byte a row, and a last pass over the spool drops them.
"""

import math
import secrets
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from furl.graph.partitions import Partitions, part_count
from furl.graph.spool import HeldSpool, Spool
from furl.runtime.hashing import edge_key, mix
from furl.runtime.jit import LOOKAHEAD, Array, kernel, prefetch
from furl.runtime.progress import Progress, silent
from furl.runtime.threads import ordered_map


def _hash_set_slots(rows: int) -> int:
    """Size one part's hash set, for a spool of this many rows, to stay under about half full."""
    return 1 << (2 * math.ceil(rows / part_count(rows)) + 64).bit_length()


def without_repeats(source: Spool, path: Path, progress: Progress) -> Spool:
    """Write the distinct edges to ``path``, or return ``source`` if it holds nothing else."""
    parts = part_count(source.rows)
    # The salt is random, so that no input can be made to overfill one part. It changes no result.
    salt = np.uint64(secrets.randbits(64))

    def assign_parts(block: Array, _: int = 0) -> tuple[Array, Array]:
        row_parts = np.empty(len(block), np.uint16)
        _hashed_parts(block, salt, parts, row_parts)
        return block, row_parts

    progress("Removing repeats", 0, parts)
    partitions = Partitions.write(source, path.with_suffix(".parts"), parts, assign_parts)
    flags_path = path.with_suffix(".repeats")
    with flags_path.open("wb") as file:
        file.truncate(source.rows)

    def flag_repeats(part: int) -> int:
        hash_set = np.zeros(_hash_set_slots(source.rows), np.uint64)
        total = 0
        with flags_path.open("r+b") as file:
            for position, piece in partitions.pieces(part):
                repeated = np.empty(len(piece), np.bool_)
                count = _mark_repeats(piece, salt, hash_set, repeated)
                if count:
                    file.seek(position)
                    file.write(repeated.data)
                    total += count
        return total

    def first_arrivals() -> Iterator[Array]:
        with flags_path.open("rb") as file:
            for bounds, block in zip(partitions.bounds, source.blocks(), strict=True):
                repeated = np.fromfile(file, np.bool_, len(block))
                _, row_parts = assign_parts(block)
                kept = _keep_first_arrivals(block, row_parts, bounds - bounds[0], repeated)
                yield block[:kept, :2]

    repeats = 0
    for part, count in enumerate(ordered_map(flag_repeats, range(parts))):
        repeats += count
        progress("Removing repeats", part + 1, parts)
    partitions.spool.path.unlink()
    already_distinct = not repeats and source.width == 2
    result = source if already_distinct else Spool.write(path, first_arrivals())
    flags_path.unlink()
    return result


def distinct(edges: Iterable[Array], folder: Path) -> Spool:
    """Spool each of some edges once, in order of first arrival, in a folder."""
    arrivals = Spool.write(folder / "arrivals.bin", edges)
    spool = without_repeats(arrivals, folder / "distinct.bin", silent)
    if spool != arrivals:
        arrivals.path.unlink()
    return spool


def held_distinct(edges: Array) -> HeldSpool:
    """Hold each of some edges once, in order of first arrival. This takes 25 to 41 bytes a row."""
    hash_set = np.zeros(1 << (2 * len(edges)).bit_length(), np.uint64)
    repeated = np.empty(len(edges), np.bool_)
    has_repeats = _mark_repeats(edges, np.uint64(secrets.randbits(64)), hash_set, repeated)
    return HeldSpool.of(edges.compress(~repeated, axis=0) if has_repeats else edges)


@kernel
def _hashed_parts(block: Array, salt: np.uint64, parts: int, row_parts: Array) -> None:
    for row in range(len(block)):
        high = mix(edge_key(block[row, 0], block[row, 1]) ^ salt) >> np.uint64(32)
        row_parts[row] = (high * np.uint64(parts)) >> np.uint64(32)


@kernel
def _mark_repeats(piece: Array, salt: np.uint64, hash_set: Array, repeated: Array) -> int:
    """Add edges to a hash set with linear probing. Flag and count those that it had already."""
    mask = np.uint64(len(hash_set) - 1)
    count = 0
    for row in range(len(piece)):
        ahead = min(row + LOOKAHEAD, len(piece) - 1)
        prefetch(hash_set, mix(edge_key(piece[ahead, 0], piece[ahead, 1]) ^ salt) & mask)
        key = edge_key(piece[row, 0], piece[row, 1])
        slot = mix(key ^ salt) & mask
        while (hash_set[slot] != 0) & (hash_set[slot] != key):
            slot = (slot + np.uint64(1)) & mask
        repeated[row] = hash_set[slot] == key
        count += repeated[row]
        hash_set[slot] = key
    return count


@kernel
def _keep_first_arrivals(block: Array, part_of: Array, cursors: Array, repeated: Array) -> int:
    """Move the rows that are not repeats to the front, without a branch, and count them.

    The flags are sorted by part, and ``cursors`` has the position of each part's next one.
    """
    kept = 0
    for row in range(len(block)):
        block[kept, 0], block[kept, 1] = block[row, 0], block[row, 1]
        kept += not repeated[cursors[part_of[row]]]
        cursors[part_of[row]] += 1
    return kept
