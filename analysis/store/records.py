"""Read a run's copy of its source's records.

The endpoints, times and values are columns of one Parquet file, small enough to search whole. The
other columns are text, which ``record_texts`` fetches for the records that were found.
"""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from analysis.reading.measures.epochs import as_steps
from analysis.store.migrations.records import read_cell_blocks
from analysis.store.record_texts import read_texts, unique_headings
from analysis.store.run_files import RunFiles
from furl.errors import InputError
from furl.graph.rows import Rows, Span, counted_noun, is_first_of_row
from furl.graph.spellings import NO_NODE
from furl.runtime.arrays import to_numpy
from furl.runtime.jit import Array, kernel, signed
from furl.runtime.threads import ordered_map
from furl.sizes import format_size
from furl.timezones import in_zone_all

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 2
CONTENTS = "records.json"
ROWS = "records.parquet"


@dataclass(frozen=True)
class Layout:
    """The columns, besides the endpoints, of the records from place ``first`` to the next layout.

    ``taken`` has the positions in ``headings`` of those that were parsed as the time or the value.
    """

    first: int
    headings: list[str]
    taken: list[int]


@dataclass(frozen=True)
class Contents:
    """Which of a source's records a run has: ``kept`` of ``total``, within ``cap`` bytes.

    A scan keeps the first records. A watch keeps all from number ``newest`` on, after the
    ``earlier`` ones, which are listed by number. ``unit`` is that of the times, or empty for dates.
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
    splits_rows: bool = False  # whether some row of the source gave several records
    format_version: int = FORMAT_VERSION

    @classmethod
    def read(cls, folder: Path) -> "Contents | None":
        """Read ``records.json``. Gives None for a run from release 1.0 or from Spark."""
        if not (folder / CONTENTS).is_file():
            return None
        stored = json.loads((folder / CONTENTS).read_bytes())
        if stored["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"The records of {folder} were saved by a later furlscope. Upgrade to open them."
            )
        return cls(**stored | {"layouts": [Layout(**layout) for layout in stored["layouts"]]})

    @property
    def is_complete(self) -> bool:
        """Whether every record of the source was kept."""
        return self.kept == self.total

    @property
    def caveat(self) -> str:
        """A warning to show beside anything drawn from incomplete records; or else empty."""
        if self.is_complete:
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
    """Searches a run's stored records, and turns them into data frames. It is a ``RowSource``.

    ``names`` is a function from node ids to their names. Pages show times in the ``zone``.
    """

    def __init__(
        self,
        files: RunFiles,
        contents: Contents,
        names: Callable[[Array], list[str]],
        *,
        zone: str = "",
        in_one_unit: bool = True,
    ) -> None:
        self.contents = contents
        self.zone = zone
        self.values_add_up = contents.has_values and in_one_unit
        self._files, self._folder = files, files.folder
        self._names = names

    @property
    def has_times(self) -> bool:
        return self.contents.has_times

    @property
    def has_values(self) -> bool:
        return self.contents.has_values

    @property
    def splits_rows(self) -> bool:
        return self.contents.splits_rows

    @property
    def noun(self) -> str:
        """The word for what is counted once."""
        return counted_noun(self.splits_rows)

    @property
    def unit(self) -> str:
        return self.contents.unit

    def blocks(self) -> Iterator[Rows]:
        """Yield all the records between nodes, a row group at a time."""
        # Whole groups are large, so none is read ahead: a scan's budget has no room for that.
        return self._search(None, ends=1, each=map)

    def touching(self, nodes: Sequence[int] | Array | None, ends: int = 1) -> Rows:
        """Read the records with at least ``ends`` endpoints among some ids; for None, all."""
        return Rows.joined(list(self._search(nodes, ends)))

    def during(self, span: Span) -> Rows:
        """Read the records within a span."""
        return Rows.joined([rows.during(span) for rows in self._search(None, ends=1)])

    def _search(
        self,
        nodes: Sequence[int] | Array | None,
        ends: int,
        each: Callable[..., Iterator[Rows]] = ordered_map,
    ) -> Iterator[Rows]:
        """Give the matching records of each row group. By default, groups are read in parallel."""
        with self._files.reading("the records"):
            yield from self._search_file(self._folder / ROWS, _node_bitmap(nodes), ends, each)

    def _search_file(
        self, path: Path, node_bits: Array, ends: int, each: Callable[..., Iterator[Rows]]
    ) -> Iterator[Rows]:
        metadata = pq.read_metadata(path)
        groups = range(metadata.num_row_groups)
        first_rows = np.cumsum([0, *(metadata.row_group(group).num_rows for group in groups)])

        def search(group: int) -> Rows:
            with pq.ParquetFile(path, metadata=metadata, pre_buffer=False) as file:
                table = file.read_row_group(group, ["source", "target"], use_threads=False)
                source, target = map(to_numpy, table.columns)
                matches = np.empty(len(source) + 1, np.int64)
                count = _find_rows(source, target, node_bits, ends, matches)
                matches = matches[:count].copy()  # frees the rest
                other_columns = {
                    name: read_column(file, group, name, matches)
                    for name in metadata.schema.names[2:]
                }
            return Rows(
                number=self.record_numbers(first_rows[group] + matches),
                ends=np.column_stack([source[matches], target[matches]]),
                **other_columns,
            )

        def read_column(file: pq.ParquetFile, group: int, name: str, rows: Array) -> Array:
            if not len(rows):
                return np.empty(0, np.float64 if name == "value" else np.int64)
            return to_numpy(file.read_row_group(group, [name], use_threads=False)[name])[rows]

        return each(search, groups)

    def pairs(self, rows: Rows) -> "pd.DataFrame":
        """Make a frame of the records' ``source`` and ``target`` names."""
        import pandas as pd

        ids, places = np.unique(rows.ends, return_inverse=True)
        ends = np.array(self._names(ids), object)[places.reshape(-1, 2)]
        return pd.DataFrame(
            {"source": pd.array(ends[:, 0], "str"), "target": pd.array(ends[:, 1], "str")}
        )

    def frame(self, rows: Rows, headings: Mapping[str, str] | None = None) -> "pd.DataFrame":
        """Make a frame of ``source``, ``target``, any ``time`` and ``value``, and the rest.

        Where a row gave several records, its value stands on the first alone, so that sums are
        right. A last column, ``row``, then numbers the rows from 1. ``headings`` rename the first
        four.
        """
        if rows.row is None:
            return self._frame(rows, self.pairs(rows), headings, last={})
        if rows.value is not None:
            rows = replace(rows, value=np.where(is_first_of_row(rows.row), rows.value, np.nan))
        assert rows.row is not None
        return self._frame(rows, self.pairs(rows), headings, last={"row": rows.row + 1})

    def frame_to_show(
        self, rows: Rows, headings: Mapping[str, str] | None = None
    ) -> "pd.DataFrame":
        """Make a frame with a line for each row, its targets together and its time in the zone."""
        ends = self.pairs(rows)
        if rows.row is not None:
            by_row = ends.groupby(rows.row, sort=False)
            ends = by_row.agg(lambda names: "; ".join(dict.fromkeys(names))).reset_index(drop=True)
        rows = rows.once()
        frame = self._frame(rows, ends, headings, last={})
        if rows.time is None or self.unit:
            return frame
        time = frame.columns[2]
        frame[time] = in_zone_all(rows.time, self.zone)
        heading = f"{time} ({self.zone or 'UTC'})"
        return frame if heading in frame else frame.rename(columns={time: heading})

    def _frame(
        self,
        rows: Rows,
        ends: "pd.DataFrame",
        headings: Mapping[str, str] | None,
        last: dict[str, Array],
    ) -> "pd.DataFrame":
        import pandas as pd

        columns: dict[str, Any] = dict(ends.items())
        if rows.time is not None:
            columns["time"] = self.times(rows.time)
        if rows.value is not None:
            columns["value"] = rows.value
        own = unique_headings(((headings or {}).get(role, role) for role in columns), last)
        columns = dict(zip(own, columns.values(), strict=True))
        for heading, cells in self._text_columns(rows, reserved=[*columns, *last]).items():
            columns[heading] = pd.array(cells, "str")
        return pd.DataFrame(columns | last)

    def _text_columns(self, rows: Rows, reserved: list[str]) -> dict[str, pa.ChunkedArray]:
        """Read the other cells of records that are in order. A column that a layout lacks is blank.

        A heading that is ``reserved`` or repeated gets underscores until it is unique.
        """
        layouts, places = self.contents.layouts, self.file_rows(rows.number)
        if not layouts:
            return {}
        cuts = np.searchsorted(places, [layout.first for layout in layouts[1:]])
        tables = []
        for layout, own in zip(layouts, np.split(places, cuts), strict=True):
            shown = [i for i in range(len(layout.headings)) if i not in layout.taken]
            headings = unique_headings((layout.headings[i] for i in shown), reserved)
            # The first column, under a reserved heading, gives a length to a table with no other.
            columns = [pa.nulls(len(own)), *self._read_texts(layout, own, shown)]
            tables.append(pa.Table.from_arrays(columns, [reserved[0], *headings]))
        texts = pa.concat_tables(tables, promote_options="default").remove_column(0)
        return {heading: texts[heading].fill_null("") for heading in texts.column_names}

    def _read_texts(self, layout: Layout, places: Array, columns: list[int]) -> list[pa.Array]:
        if not (len(places) and columns):
            return [pa.array([], pa.string()) for _ in columns]
        with self._files.reading("the records"):
            if self.contents.format_version == 1:
                texts = read_cell_blocks(self._folder, places, layout.headings).select(columns)
            else:
                texts = read_texts(self._folder, layout.first, places, columns)
        return list(texts.columns)

    def times(self, times: Array) -> Any:
        """Convert stored times to timestamps in UTC or, if they are no dates, to step numbers."""
        import pandas as pd

        return (
            as_steps(times)
            if self.contents.unit
            else pd.DatetimeIndex(times.view("M8[us]"), tz="UTC")
        )

    @cached_property
    def _kept_numbers(self) -> Array:
        """The record numbers of the first stored rows. After the last, they are consecutive."""
        return np.array([*self.contents.earlier, self.contents.newest])

    def record_numbers(self, file_rows: Array) -> Array:
        """Convert rows of the stored files to the records' positions in the source."""
        last = len(self._kept_numbers) - 1
        return self._kept_numbers.take(file_rows, mode="clip") + (file_rows - last).clip(0)

    def file_rows(self, numbers: Array) -> Array:
        """Convert records' positions in the source to rows of the stored files."""
        newest = self.contents.newest
        return np.searchsorted(self._kept_numbers, numbers.clip(max=newest)) + (
            numbers - newest
        ).clip(0)


def _node_bitmap(nodes: Sequence[int] | Array | None) -> Array:
    """Set a bit for each id, and end with a zero byte for all higher ids. Empty for None."""
    if nodes is None:
        return np.empty(0, np.uint8)
    is_wanted = np.zeros(int(np.max(nodes, initial=0)) + 1 + 8, np.bool_)
    is_wanted[nodes] = True
    return np.packbits(is_wanted, bitorder="little")


@kernel
def _find_rows(source: Array, target: Array, node_bits: Array, ends: int, matches: Array) -> int:
    """Fill ``matches`` with the rows that have at least ``ends`` endpoints set, and count them.

    ``node_bits`` is from ``_node_bitmap``. If it is empty, every row between two nodes matches.
    """
    count = 0
    last_byte = len(node_bits) - 1
    for row in range(len(source)):
        u, v = signed(source[row]), signed(target[row])
        matches[count] = row  # always written and kept only if counted, to spare a branch
        if last_byte < 0:
            count += u != NO_NODE
        else:
            has_u = node_bits[np.uint64(min(u >> 3, last_byte))] >> (u & 7) & 1
            has_v = node_bits[np.uint64(min(v >> 3, last_byte))] >> (v & 7) & 1
            count += has_u + has_v >= ends
    return count
