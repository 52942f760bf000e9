"""Write the files that ``index`` reads, by a sample sort on disk.

Parts are cut by list, time and place together, so they are even whatever one node holds. Memory is
that of a few parts, and 20 bytes a node.
"""

import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa

from analysis.tracing.index import (
    ENTRIES,
    HASHES,
    NAME_OFFSETS,
    NAMES,
    OFFSETS,
    columns_of,
    hash_names,
)
from furl.graph.partitions import Partitions, part_count
from furl.graph.rows import Rows, RowSource
from furl.runtime.jit import Array, inline, kernel
from furl.runtime.progress import Progress
from furl.runtime.threads import ordered_map

_SLICE_ROWS = 1 << 16  # whose entries take 4 MB
_SAMPLES_PER_PART = 200  # which makes parts even to about a tenth
_STAGE = "Indexing the records, once"


def write_index(
    folder: Path,
    records: RowSource,
    *,
    places: Callable[[Array], Array],
    count: int,
    node_count: int,
    names: Iterable[pa.LargeStringArray],
    progress: Progress,
) -> None:
    """Index ``count`` records. ``places`` gives their places among those, from their numbers."""
    columns, parts = columns_of(records), part_count(2 * count)

    def slices() -> Iterator[Rows]:
        for rows in records.blocks():
            for start in range(0, len(rows), _SLICE_ROWS):
                yield rows.take(slice(start, start + _SLICE_ROWS))

    def keys_of(rows: Rows) -> Array:
        keys = np.empty((len(rows), 2, 3), np.int64)
        keys[:, :, 0] = 2 * rows.ends.astype(np.int64) + [0, 1]
        keys[:, :, 1] = 0 if rows.time is None else rows.time[:, None]
        keys[:, :, 2] = places(rows.number)[:, None]
        return keys.reshape(-1, 3)

    cuts = np.empty((0, 3), np.int64)
    if parts > 1:
        random, share = np.random.default_rng(0), _SAMPLES_PER_PART * parts / count
        samples = (
            keys_of(rows.take(random.integers(len(rows), size=1 + int(share * len(rows)))))
            for rows in slices()
        )
        sample = np.concatenate([cuts, *samples])
        sample = sample[np.lexsort(sample.T[::-1])]
        cuts = sample[len(sample) * np.arange(1, parts if len(sample) else 1) // parts]

    def entries_with_parts(rows: Rows) -> tuple[Array, Array]:
        """Give each entry as 32-bit words, followed by its list."""
        keys = keys_of(rows)
        entries = np.empty((len(keys), 2 * len(columns) + 3), np.uint32)
        entries[:, 0], entries[:, 1] = rows.ends[:, ::-1].ravel(), keys[:, 2]
        for word, name in enumerate(columns, 1):
            halves = np.repeat(getattr(rows, name), 2).view(np.uint32)
            entries[:, 2 * word], entries[:, 2 * word + 1] = halves[::2], halves[1::2]
        entries[:, -1] = keys[:, 0]
        part_of = np.empty(len(keys), np.uint16)
        _find_parts(keys, cuts, part_of)
        return entries, part_of

    def reported() -> Iterator[Rows]:
        done = 0
        for rows in slices():
            progress(_STAGE, done := done + len(rows), 2 * count)
            yield rows

    partitions = Partitions.of_blocks(
        reported(), folder / "parts", parts, entries_with_parts, width=2 * len(columns) + 3
    )
    sizes = np.zeros(2 * node_count + 1, np.uint32)  # of the list before each

    def sorted_parts() -> Iterator[Array]:
        def sort(part: int) -> tuple[Array, int, Array] | None:
            pieces = [piece for _, piece in partitions.pieces(part)]
            return _sorted(np.concatenate(pieces), records.has_times) if pieces else None

        for part, result in enumerate(ordered_map(sort, range(parts))):
            progress(_STAGE, count + count * (part + 1) // parts, 2 * count)
            if result:
                entries, first, own_sizes = result
                sizes[first + 1 : first + 1 + len(own_sizes)] += own_sizes
                yield entries

    _write(folder / ENTRIES, sorted_parts())
    partitions.spool.path.unlink()
    _write(folder / OFFSETS, _running_sums(np.array_split(sizes, 1 + len(sizes) // _SLICE_ROWS)))
    _write_names(folder, names, node_count)


def _write_names(folder: Path, names: Iterable[pa.LargeStringArray], most: int) -> None:
    lengths, keys = [np.zeros(1, np.uint32)], np.empty(most, np.int64)

    def name_bytes() -> Iterator[Array]:
        done = 0
        for part in filter(len, names):
            _, offsets, data = part.buffers()
            ends = np.frombuffer(offsets, np.int64)[part.offset : part.offset + len(part) + 1]
            text = np.frombuffer(data, np.uint8)[ends[0] : ends[-1]].copy()
            hash_names(text, ends - ends[0], done, keys[done : (done := done + len(part))])
            lengths.append(np.diff(ends).astype(np.uint32))
            yield text

    _write(folder / NAMES, name_bytes())
    _write(folder / NAME_OFFSETS, _running_sums(lengths))
    (hashes := keys[: sum(map(len, lengths)) - 1]).sort()
    _write(folder / HASHES, [hashes])


def _running_sums(blocks: Iterable[Array]) -> Iterator[Array]:
    total = 0
    for block in blocks:
        yield (sums := total + np.cumsum(block, dtype=np.int64))
        total = sums[-1]


def _write(path: Path, blocks: Iterable[Array]) -> None:
    with path.open("wb") as file:
        file.writelines(block.data for block in blocks)
        file.flush()
        os.fsync(file.fileno())


def _sorted(entries: Array, has_times: bool) -> tuple[Array, int, Array]:
    """Sort a part's entries, and drop their lists. Also gives the first list, and the sizes."""
    lists = entries[:, -1].astype(np.int64)
    lists -= (first := int(lists.min()))
    sizes = np.bincount(lists)
    times = np.zeros(len(lists), np.int64)
    if has_times:
        times.view(np.uint32).reshape(-1, 2)[:] = entries[:, 2:4]
    order, spare = np.empty((2, len(lists)), np.int64)
    in_order = np.empty((len(lists), entries.shape[1] - 1), np.uint32)
    _sort_entries(entries, lists, times, np.cumsum(sizes) - sizes, order, spare, in_order)
    return in_order, first, sizes.astype(np.uint32)


@kernel
def _find_parts(keys: Array, cuts: Array, part_of: Array) -> None:
    for i in range(len(keys)):
        low, high = 0, len(cuts)
        while low < high:
            middle = (low + high) // 2
            is_before = keys[i, 0] < cuts[middle, 0]
            if keys[i, 0] == cuts[middle, 0]:
                is_before = (keys[i, 1], keys[i, 2]) < (cuts[middle, 1], cuts[middle, 2])
            low, high = (low, middle) if is_before else (middle + 1, high)
        part_of[i] = low


@inline
def _merge(times: Array, order: Array, spare: Array, start: int, middle: int, stop: int) -> None:
    """Merge two stretches of ``order`` that are each sorted by time, keeping ties in order."""
    if times[order[middle - 1]] <= times[order[middle]]:
        return
    for at in range(start, middle):
        spare[at] = order[at]
    left, right = start, middle
    while left < middle:
        takes_right = right < stop and times[order[right]] < times[spare[left]]
        order[left + right - middle] = order[right] if takes_right else spare[left]
        left, right = (left, right + 1) if takes_right else (left + 1, right)


@kernel
def _sort_entries(
    entries: Array, lists: Array, times: Array, ends: Array, order: Array, spare: Array, out: Array
) -> None:
    """Group by list with a counting sort, from the starts in ``ends``, and merge-sort each."""
    for i in range(len(lists)):
        order[ends[lists[i]]] = i
        ends[lists[i]] += 1
    start = 0
    for stop in ends:
        width = 1
        while width < stop - start:
            for at in range(start, stop - width, 2 * width):
                _merge(times, order, spare, at, at + width, min(at + 2 * width, stop))
            width *= 2
        start = stop
    for i in range(len(order)):
        for word in range(out.shape[1]):
            out[i, word] = entries[order[i], word]
