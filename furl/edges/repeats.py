"""Drop repeated edges from a spool, in either direction, keeping the order of first arrival.

Copies of an edge hash to the same part, so each part is checked alone with a small hash set. The
verdicts go to a file, a byte a row, and a last pass over the spool picks them up in order.
"""

import math
import secrets
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from furl.edges.partitions import Partitions, part_count
from furl.edges.spool import Spool
from furl.runtime.hashing import edge_key, mix
from furl.runtime.jit import LOOKAHEAD, Array, kernel, prefetch
from furl.runtime.progress import Progress, silent
from furl.runtime.threads import ordered_map


def set_size(rows: int) -> int:
    """Slots in one part's hash set, which stays under about half full."""
    return 1 << (2 * math.ceil(rows / part_count(rows)) + 64).bit_length()


def without_repeats(source: Spool, path: Path, progress: Progress) -> Spool:
    """Write the distinct edges to ``path``. If there are no others, ``source`` itself is them."""
    parts = part_count(source.rows)
    # The result does not depend on the salt, and no file can be made to overfill one part.
    salt = np.uint64(secrets.randbits(64))

    def dealer(block: Array, _: int = 0) -> tuple[Array, Array]:
        chosen = np.empty(len(block), np.uint16)
        _hashed_parts(block, salt, parts, chosen)
        return block, chosen

    progress("Removing repeats", 0, parts)
    dealt = Partitions.deal(source, path.with_suffix(".parts"), parts, dealer)
    verdicts = path.with_suffix(".repeats")
    with verdicts.open("wb") as file:
        file.truncate(source.rows)

    def check(part: int) -> int:
        seen = np.zeros(set_size(source.rows), np.uint64)
        total = 0
        with verdicts.open("r+b") as file:
            for position, piece in dealt.pieces(part):
                repeated = np.empty(len(piece), np.bool_)
                if found := _mark_repeats(piece, salt, seen, repeated):
                    file.seek(position)
                    file.write(repeated.data)
                    total += found
        return total

    def firsts() -> Iterator[Array]:
        with verdicts.open("rb") as file:
            for bounds, block in zip(dealt.bounds, source.blocks(), strict=True):
                repeated = np.fromfile(file, np.bool_, len(block))
                kept = _keep_firsts(*dealer(block), bounds - bounds[0], repeated)
                yield block[:kept, :2]

    repeats = 0
    for part, found in enumerate(ordered_map(check, range(parts))):
        repeats += found
        progress("Removing repeats", part + 1, parts)
    dealt.spool.path.unlink()
    result = Spool.write(path, firsts()) if repeats or source.width > 2 else source
    verdicts.unlink()
    return result


def distinct(edges: Iterable[Array], folder: Path) -> Spool:
    """Each of some edges once, in order of first arrival, spooled in a folder."""
    arrivals = Spool.write(folder / "arrivals.bin", edges)
    spool = without_repeats(arrivals, folder / "distinct.bin", silent)
    if spool != arrivals:
        arrivals.path.unlink()
    return spool


@kernel
def _hashed_parts(block: Array, salt: np.uint64, parts: int, chosen: Array) -> None:
    for row in range(len(block)):
        high = mix(edge_key(block[row, 0], block[row, 1]) ^ salt) >> np.uint64(32)
        chosen[row] = (high * np.uint64(parts)) >> np.uint64(32)


@kernel
def _mark_repeats(piece: Array, salt: np.uint64, seen: Array, repeated: Array) -> int:
    mask = np.uint64(len(seen) - 1)
    found = 0
    for row in range(len(piece)):
        ahead = min(row + LOOKAHEAD, len(piece) - 1)
        prefetch(seen, mix(edge_key(piece[ahead, 0], piece[ahead, 1]) ^ salt) & mask)
        key = edge_key(piece[row, 0], piece[row, 1])
        slot = mix(key ^ salt) & mask
        while (seen[slot] != 0) & (seen[slot] != key):
            slot = (slot + np.uint64(1)) & mask
        repeated[row] = seen[slot] == key
        found += repeated[row]
        seen[slot] = key
    return found


@kernel
def _keep_firsts(block: Array, part_of: Array, cursors: Array, repeated: Array) -> int:
    kept = 0
    for row in range(len(block)):
        block[kept, 0], block[kept, 1] = block[row, 0], block[row, 1]
        kept += not repeated[cursors[part_of[row]]]
        cursors[part_of[row]] += 1
    return kept
