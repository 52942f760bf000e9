"""A run's copy of its source's records.

The ends, times and values are columns of one Parquet file, small enough to search whole. The other
cells are text in blocks of a few rows, each compressed alone, so a node's rows cost a block each.
A block is its number of rows and its plain size, then compressed: each row's size, and the rows.
"""

import json
import struct
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from furl.edges.rows import Rows, Span
from furl.edges.spellings import NO_NODE
from furl.errors import InputError
from furl.reading.measures.times import as_steps
from furl.runtime.arrays import numbers
from furl.runtime.jit import Array, kernel, signed
from furl.runtime.threads import ordered_map
from furl.sizes import format_size

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
CONTENTS, ROWS = "records.json", "records.parquet"
CELLS, BLOCKS = "record-cells.bin", "record-blocks.parquet"
CODEC, BLOCK_ROWS = "lz4_raw", 256
_ROWS_A_TASK = 2000


@dataclass(frozen=True)
class Layout:
    """The other columns of the records from ``first`` on.

    Those ``taken`` gave the time or value.
    """

    first: int
    headings: list[str]
    taken: list[int]


@dataclass(frozen=True)
class Contents:
    """``kept`` records of ``total`` are there: the first, unless the run is a watch's.

    That has all from the place ``newest`` on, after some ``earlier`` ones, given by their places.
    """

    kept: int
    total: int
    cap: int
    has_times: bool
    has_values: bool
    unit: str
    layouts: list[Layout]
    newest: int = 0
    earlier: list[int] = field(default_factory=list)

    @classmethod
    def read(cls, folder: Path) -> "Contents | None":
        """None for a run that was made before records were kept, or on Spark."""
        if not (folder / CONTENTS).is_file():
            return None
        stored = json.loads((folder / CONTENTS).read_bytes())
        if stored.pop("format_version") > FORMAT_VERSION:
            raise InputError(
                f"The records of {folder} were saved by a later furlscope. Upgrade to open them."
            )
        return cls(**stored | {"layouts": [Layout(**layout) for layout in stored["layouts"]]})

    @property
    def caveat(self) -> str:
        """What to say beside anything that is drawn from them, if they are not all there."""
        if self.kept == self.total:
            return ""
        if self.newest:
            return (
                f"A watch keeps its newest records, here {self.total - self.newest:,} of"
                f" {self.total:,}, and those of earlier episodes. Other lists and figures of"
                " records are partial."
            )
        return (
            f"Only the first {self.kept:,} of {self.total:,} records were kept, within"
            " --keep-records"
            f" {format_size(self.cap)}, so lists and figures of records are partial."
        )


class Records:
    """``names`` gives the names of ids."""

    def __init__(
        self, folder: Path, contents: Contents, names: Callable[[Array], list[str]]
    ) -> None:
        self._folder, self.contents, self._names = folder, contents, names

    def touching(self, nodes: Sequence[int] | Array | None, ends: int = 1) -> Rows:
        """The numbers of the records with one or both ``ends`` among some ids; of all, for None."""
        return Rows.joined(list(self._search(nodes, ends)))

    def during(self, span: Span) -> Rows:
        """The numbers of the records within a span."""
        return Rows.joined([rows.during(span) for rows in self._search(None, 1)])

    def _search(self, nodes: Sequence[int] | Array | None, ends: int) -> Iterator[Rows]:
        marks = np.zeros(0 if nodes is None else int(np.max(nodes, initial=0)) + 9, np.bool_)
        marks[[] if nodes is None else nodes] = True
        chosen = np.packbits(marks, bitorder="little")
        metadata = pq.read_metadata(self._folder / ROWS)
        firsts = np.cumsum(
            [0, *(metadata.row_group(i).num_rows for i in range(metadata.num_row_groups))]
        )

        def search(group: int) -> Rows:
            with pq.ParquetFile(self._folder / ROWS, metadata=metadata, pre_buffer=False) as file:
                source, target = map(
                    numbers,
                    file.read_row_group(group, ["source", "target"], use_threads=False).columns,
                )
                places = np.empty(len(source) + 1, np.int64)
                places = places[: _find(source, target, chosen, ends, places)].copy()
                further = {
                    name: measures(file, group, name, places) for name in metadata.schema.names[2:]
                }
            return Rows(
                self._numbers(firsts[group] + places),
                np.column_stack([source[places], target[places]]),
                **further,
            )

        def measures(file: pq.ParquetFile, group: int, name: str, places: Array) -> Array:
            if not len(places):
                return np.empty(0, np.int64 if name == "time" else np.float64)
            return numbers(file.read_row_group(group, [name], use_threads=False)[name])[places]

        return ordered_map(search, range(metadata.num_row_groups))

    def pairs(self, rows: Rows) -> "pd.DataFrame":
        """``source`` and ``target`` alone."""
        import pandas as pd

        ids, places = np.unique(rows.ends, return_inverse=True)
        ends = np.array(self._names(ids), object)[places.reshape(-1, 2)]
        return pd.DataFrame(
            {"source": pd.array(ends[:, 0], "str"), "target": pd.array(ends[:, 1], "str")}
        )

    def frame(self, rows: Rows) -> "pd.DataFrame":
        """``source``, ``target``, any ``time`` and ``value``, and the other columns as text."""
        import pandas as pd

        columns: dict[str, Any] = dict(self.pairs(rows).items())
        if rows.time is not None:
            columns["time"] = self.times(rows.time)
        if rows.value is not None:
            columns["value"] = rows.value
        others, layouts = dict[str, Array](), self.contents.layouts
        owners = np.searchsorted([layout.first for layout in layouts], rows.number, "right") - 1
        for number, layout in enumerate(layouts):
            own, shown = (
                np.flatnonzero(owners == number),
                [i for i in range(len(layout.headings)) if i not in layout.taken],
            )
            cells = (
                self._cells(self._places(rows.number[own]), len(layout.headings)) if shown else None
            )
            used = set(columns)
            for place in shown:
                heading = layout.headings[place]
                while heading in used:
                    heading += "_"
                used.add(heading)
                assert cells is not None
                others.setdefault(heading, np.full(len(rows), "", object))[own] = cells[:, place]
        return pd.DataFrame(
            columns | {heading: pd.array(cells, "str") for heading, cells in others.items()}
        )

    def times(self, times: Array) -> Any:
        """As timestamps in UTC, or as the numbers of plain steps."""
        import pandas as pd

        return (
            as_steps(times)
            if self.contents.unit
            else pd.DatetimeIndex(times.view("M8[us]"), tz="UTC")
        )

    @cached_property
    def _earlier(self) -> Array:
        return np.array([*self.contents.earlier, self.contents.newest])

    def _numbers(self, places: Array) -> Array:
        """From places in the files to those in the source."""
        last = len(self._earlier) - 1
        return self._earlier.take(places, mode="clip") + (places - last).clip(0)

    def _places(self, numbers: Array) -> Array:
        """The reverse."""
        newest = self.contents.newest
        return np.searchsorted(self._earlier, numbers.clip(max=newest)) + (numbers - newest).clip(0)

    @cached_property
    def _blocks(self) -> tuple[Array, Array]:
        """Each block's first record, and the places in the file between which the blocks lie."""
        index = pq.ParquetFile(self._folder / BLOCKS).read()
        return numbers(index["first"]), np.append(0, numbers(index["stop"]))

    def _cells(self, records: Array, width: int) -> Array:
        """By record, then by column."""
        if not len(records):
            return np.empty((0, width), object)
        firsts, bounds = self._blocks

        def fetch(some: Array) -> bytes:
            codec, found = pa.Codec(CODEC), []
            blocks = np.searchsorted(firsts, some, "right") - 1
            cuts = np.flatnonzero(np.diff(blocks, prepend=-1, append=-1)).tolist()
            with (self._folder / CELLS).open("rb", buffering=0) as file:
                for start, stop in pairwise(cuts):
                    block = blocks[start]
                    file.seek(bounds[block])
                    data = file.read(bounds[block + 1] - bounds[block])
                    count, size = struct.unpack_from("<II", data)
                    plain = codec.decompress(data[8:], size, asbytes=True)
                    sizes = np.frombuffer(plain, "<u4", count)
                    ends = sizes.cumsum() + 4 * count
                    found += [
                        plain[ends[row] - sizes[row] : ends[row]]
                        for row in (some[start:stop] - firsts[block]).tolist()
                    ]
            return b"".join(found)

        text = b"".join(
            ordered_map(fetch, np.array_split(records, 1 + len(records) // _ROWS_A_TASK))
        )
        return np.array(text.decode(errors="replace").split("\0")[:-1], object).reshape(
            len(records), width
        )


@kernel
def _find(source: Array, target: Array, chosen: Array, ends: int, places: Array) -> int:
    """``chosen`` has a bit an id and a last byte of zeros. If it is empty, every node is chosen."""
    found, last = 0, len(chosen) - 1
    for row in range(len(source)):
        u, v = signed(source[row]), signed(target[row])
        places[found] = row
        if last < 0:
            found += u != NO_NODE
        else:
            has_u = chosen[np.uint64(min(u >> 3, last))] >> (u & 7) & 1
            found += has_u + (chosen[np.uint64(min(v >> 3, last))] >> (v & 7) & 1) >= ends
    return found
