"""Read the records of some nodes, in time that grows with the answer and not with the run.

A record has an *entry* at each of its ends. A node's *list* ``2 * node + SENT`` has the entries of
what it sent, and the next those of what it received, each by time and then in the source's order.
An entry is 64-bit words: the other end under the record's place, and then the ``columns``.
"""

import mmap
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from furl.graph.rows import NO_TIME, Rows, RowSource
from furl.runtime.arrays import names_at
from furl.runtime.jit import Array, inline, kernel

SENT, RECEIVED = 0, 1
END_OF_TIME = np.iinfo(np.int64).max
ENTRIES, OFFSETS, NAMES, NAME_OFFSETS = "entries.bin", "offsets.bin", "names.bin", "name-ends.bin"
HASHES = "hashes.bin"  # each name's, above its id, sorted
PARTNER_MASK = (1 << 32) - 1
_CHUNK_ENTRIES = 1 << 18  # 10 MB as ``Rows``


class Lists(NamedTuple):
    """The index as a kernel takes it. The last three say which word has each, or are 0."""

    offsets: Array
    words: Array
    floats: Array  # the same words
    time: int
    value: int
    row: int


def columns_of(records: RowSource) -> list[str]:
    """Name the fields of ``Rows`` that an entry has, after its first word."""
    has = {"time": records.has_times, "value": records.has_values, "row": records.splits_rows}
    return [name for name in has if has[name]]


class RecordIndex:
    """Maps an index's files. ``numbers`` turns records' places into their positions in the source.

    Files that do not fit each other raise a ValueError.
    """

    def __init__(self, folder: Path, records: RowSource, numbers: Callable[[Array], Array]) -> None:
        self.records = records
        self._numbers = numbers
        files = ENTRIES, OFFSETS, NAME_OFFSETS, HASHES, NAMES
        self._maps = [_mapped(folder / name) for name in files]
        words, offsets, name_offsets, hashes = (np.frombuffer(m, np.int64) for m in self._maps[:4])
        self._hashes = hashes
        word_of = {name: word for word, name in enumerate(columns_of(records), 1)}
        words = words.reshape(-1, 1 + len(word_of))
        sizes = offsets[-1], name_offsets[-1], len(name_offsets) - 1
        if sizes != (len(words), len(self._maps[4]), len(hashes)):
            raise ValueError("The index is cut short.")
        places = (word_of.get(name, 0) for name in ("time", "value", "row"))
        self.lists = Lists(offsets, words, words.view(np.float64), *places)
        self.node_count = len(offsets) // 2
        self.names = pa.LargeStringArray.from_buffers(
            len(name_offsets) - 1, pa.py_buffer(name_offsets), pa.py_buffer(self._maps[4])
        )

    def names_of(self, ids: Array) -> list[str]:
        """Give the names that some ids stand for."""
        return names_at(self.names, ids)

    def id_of(self, name: str) -> int | None:
        """Give the id of a name as it is spelt, if it is a node."""
        text, key = np.frombuffer(name.encode(errors="replace"), np.uint8), np.empty(1, np.int64)
        hash_names(text.copy(), np.array([0, len(text)]), 0, key)
        first, stop = self._hashes.searchsorted([key[0], key[0] + PARTNER_MASK])
        candidates = (self._hashes[first:stop] & PARTNER_MASK).tolist()
        return next((node for node in candidates if self.names[node].as_py() == name), None)

    def size(self, nodes: Array) -> int:
        """Count the entries of some nodes."""
        return int((self.lists.offsets[2 * nodes + 2] - self.lists.offsets[2 * nodes]).sum())

    def chunks(
        self,
        nodes: Array,
        direction: int,
        first: Array | int = NO_TIME,
        last: Array | int = END_OF_TIME,
    ) -> Iterator[Rows]:
        """Yield what some nodes sent or received, from their ``first`` times to their ``last``.

        There is one chunk at least. Records that have no times at all are all given.
        """
        spans = np.empty((len(nodes), 2), np.int64)
        spans[:, 0], spans[:, 1] = first, last
        _find_stretches(self.lists, 2 * nodes.astype(np.int64) + direction, spans)
        ends = np.cumsum(spans[:, 1] - spans[:, 0])
        total = int(ends[-1]) if len(ends) else 0
        for start in range(0, max(total, 1), _CHUNK_ENTRIES):
            turns = np.arange(start, min(start + _CHUNK_ENTRIES, total))
            owners = np.searchsorted(ends, turns, "right")
            words = self.lists.words.take(turns + (spans[:, 1] - ends)[owners], axis=0)
            if len(turns) == _CHUNK_ENTRIES:
                self.release()
            yield self._rows(words, nodes[owners], direction)

    def chunks_touching(self, ids: Sequence[int] | Array, ends: int = 1) -> Iterator[Rows]:
        """Yield, once each and in no order, the records with at least ``ends`` among some ids."""
        nodes = np.unique(np.asarray(ids, np.int64))
        for rows in self.chunks(nodes, SENT):
            yield rows if ends == 1 else rows.take(np.isin(rows.ends[:, 1], nodes))
        for rows in self.chunks(nodes, RECEIVED) if ends == 1 else ():
            yield rows.take(~np.isin(rows.ends[:, 0], nodes))

    def touching(self, ids: Sequence[int] | Array, ends: int = 1) -> Rows:
        """Read those records, in the source's order."""
        return Rows.joined(list(self.chunks_touching(ids, ends))).in_order()

    def release(self) -> None:
        """Give back the pages that were read, which would count as this process's memory."""
        if isinstance(self._maps[0], mmap.mmap) and hasattr(mmap, "MADV_DONTNEED"):
            self._maps[0].madvise(mmap.MADV_DONTNEED)

    def _rows(self, words: Array, owners: Array, direction: int) -> Rows:
        lists, ends = self.lists, np.empty((len(words), 2), np.uint32)
        ends[:, direction], ends[:, 1 - direction] = owners, words[:, 0] & PARTNER_MASK
        return Rows(
            number=self._numbers(words[:, 0] >> 32 & PARTNER_MASK),
            ends=ends,
            time=words[:, lists.time].copy() if lists.time else None,
            value=words[:, lists.value].copy().view(np.float64) if lists.value else None,
            row=words[:, lists.row].copy() if lists.row else None,
        )


def _mapped(path: Path) -> mmap.mmap | bytes:
    with path.open("rb") as file:
        return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) if file.read(1) else b""


@kernel
def hash_names(text: Array, ends: Array, first_id: int, keys: Array) -> None:
    """Put 31 bits of each name's FNV-1a hash above its id."""
    for i in range(len(keys)):
        hashed = 0x811C9DC5
        for at in range(ends[i], ends[i + 1]):
            hashed = (hashed ^ text[at]) * 0x01000193 & PARTNER_MASK
        keys[i] = hashed >> 1 << 32 | first_id + i


@inline
def _first_after(lists: Lists, start: int, stop: int, time: int, or_at: bool) -> int:
    while start < stop:
        middle = (start + stop) // 2
        own = lists.words[middle, lists.time]
        if own > time or (or_at and own == time):
            stop = middle
        else:
            start = middle + 1
    return start


@kernel
def _find_stretches(lists: Lists, wanted: Array, spans: Array) -> None:
    """Replace each wanted list's first and last time with where those entries start and stop."""
    for i in range(len(wanted)):
        start, stop = lists.offsets[wanted[i]], lists.offsets[wanted[i] + 1]
        if lists.time:
            start = _first_after(lists, start, stop, spans[i, 0], True)
            stop = _first_after(lists, start, stop, spans[i, 1], False)
        spans[i, 0], spans[i, 1] = start, stop
