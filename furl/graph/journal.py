"""A live stream's newest records on disk, as many as fit under a cap.

The journal is *whole* while it has every edge of the stream. So that repeats do not end that, the
records that it drops are first compacted into a list of distinct edges, while that fits the cap.
"""

import tempfile
from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from furl.graph.cells import PackedRows
from furl.graph.column_log import ColumnLog
from furl.graph.repeats import distinct
from furl.graph.rows import NO_TIME, SECOND, Rows, Span, row_numbers
from furl.graph.spellings import NO_NODE
from furl.graph.spool import BLOCK_ROWS
from furl.runtime.arrays import fitting_ranges
from furl.runtime.jit import Array

_EDGE_BYTES = 8
# Half of the cap is for distinct edges, and half for arrivals that may yet prove to be repeats.
_CAP_BYTES_PER_EDGE = 2 * _EDGE_BYTES
# A column's oldest file stays until all of it is dropped, so one file's worth is kept free.
_FILES_PER_COLUMN = 8
_MIN_FILE_ROWS = 64  # so that a tiny cap does not make a file for each record
_DTYPES = {
    "ends": "<u8",
    "time": "<i8",
    "value": "<f8",
    "starts": "<i8",
    "row": "<i8",
    "text": "u1",
}
# Cells are read in blocks of at most this size, or of one record.
_CELL_BLOCK_ROWS, _CELL_BLOCK_BYTES = 1 << 16, 2_000_000
# Records at either end that are read to tell its time, as a few may be out of order or have none.
_TIME_SAMPLE_ROWS = 1024
# One of those is out of place if it is past their upper quartile by this many interquartile ranges.
_OUT_OF_PLACE_SPREADS = 2
_SELF_LOOP = np.iinfo(np.uint64).max  # NO_NODE for both ends, as one word


@dataclass
class Journal:
    """The newest records of a stream, in one ``ColumnLog`` for each column.

    The columns, each of which exists once it has rows, are:

    - ``ends``, ``time`` and ``value``, with a row for each record, at its position in the stream.
      A self-loop has ``NO_NODE`` for both ends.
    - ``text``, the packed cells under ``headings``, and ``starts``, where each record's begin.
    - ``row``, as in ``Rows``, once some row of the source has given several records.
    - ``distinct``, the distinct edges of the records before ``compacted_until``.
    """

    folder: Path
    cap: int  # in bytes
    columns: dict[str, ColumnLog] = field(default_factory=dict)
    headings: list[str] = field(default_factory=list)
    unit: str = ""  # of its times, as in ``Span``
    by_arrival: bool = False  # whether its times are when the watch received the records
    first_time: int | None = None  # of the whole stream
    whole: bool = True
    compacted_until: int = 0
    generation: int = 0  # numbers the logs, so that one that replaces another gets new files
    further_records: int = 0  # those of the whole stream that were not the first of their rows

    @classmethod
    def from_checkpoint(cls, folder: Path, stored: dict[str, Any]) -> "Journal":
        """Rebuild a journal from what ``checkpoint_state`` returned."""
        return cls(
            folder=folder,
            cap=stored["cap"],
            columns={name: ColumnLog(folder, **log) for name, log in stored["tapes"].items()},
            headings=stored["headings"],
            unit=stored["unit"],
            by_arrival=stored["by_arrival"],
            first_time=stored["began"],
            whole=stored["whole"],
            compacted_until=stored["folded"],
            generation=stored["generation"],
            further_records=stored.get("further_records", 0),
        )

    def checkpoint_state(self) -> dict[str, Any]:
        """Sync the files to disk, and return the state that a checkpoint must hold."""
        logs = {}
        for name, log in self.columns.items():
            log.sync()
            logs[name] = {key: value for key, value in vars(log).items() if key != "folder"}
        return {
            "cap": self.cap,
            "tapes": logs,
            "headings": self.headings,
            "unit": self.unit,
            "by_arrival": self.by_arrival,
            "began": self.first_time,
            "whole": self.whole,
            "folded": self.compacted_until,
            "generation": self.generation,
            "further_records": self.further_records,
        }

    def copy(self) -> "Journal":
        """Return the journal as it is now, to be read while this one is appended to."""
        return replace(self, columns={name: log.copy() for name, log in self.columns.items()})

    def rewind(self) -> None:
        """Drop whatever a crashed process wrote after the checkpoint that this is from."""
        for log in self.columns.values():
            log.sync()
        self.prune()

    def prune(self, *others: "Journal") -> None:
        """Delete the files that neither this journal nor any of its copies in ``others`` needs."""
        needed: set[str] = set()
        for journal in (self, *others):
            for log in journal.columns.values():
                needed.update(log.sums)
        for path in self.folder.glob("journal-*"):
            if path.name not in needed:
                path.unlink()

    @property
    def max_edges(self) -> int:
        """The most records that it holds, and the most distinct edges with which it is whole."""
        return self.cap // _CAP_BYTES_PER_EDGE

    @property
    def start(self) -> int:
        """The position in the stream of its oldest record."""
        return self.columns["ends"].start if "ends" in self.columns else self.compacted_until

    @property
    def stop(self) -> int:
        """The number of records in the stream so far."""
        return self.columns["ends"].stop if "ends" in self.columns else self.compacted_until

    def append(self, rows: Rows, cells: PackedRows | None, further: Array | None = None) -> None:
        """Add records. Where only some records have a time or a value, the others get a blank.

        ``further`` is as in ``Batch``.
        """
        self._add_columns(rows)
        columns = {"ends": _as_words(rows.ends)}
        if "time" in self.columns:
            columns["time"] = np.full(len(rows), NO_TIME) if rows.time is None else rows.time
        if "value" in self.columns:
            columns["value"] = np.full(len(rows), np.nan) if rows.value is None else rows.value
        if further is not None and further.any() and "row" not in self.columns:
            self.rewrite("row", np.arange)
        if "row" in self.columns:
            columns["row"] = row_numbers(further, len(rows), self.stop - self.further_records)
            self.further_records += 0 if further is None else int(np.count_nonzero(further))
        if cells:
            written = self.columns["text"].stop if "text" in self.columns else 0
            columns |= {"starts": written + cells.offsets[:-1], "text": cells.text}
        first = self.stop
        if first == 0 and rows.time is not None and rows.time[0] != NO_TIME:
            self.first_time = int(rows.time[0])
        for name, values in columns.items():
            if name not in self.columns:
                self.columns[name] = self._new_log(name, origin=0 if name == "text" else first)
            self.columns[name].append(values)

    def add_headings(self, headings: list[str]) -> None:
        """Keep more cells from now on. The records so far get blank ones."""
        blanks = b"\0" * len(headings)
        starts, text = self._new_log("starts", origin=self.start), self._new_log("text", origin=0)
        for start, stop in self.cell_ranges():
            cells = self.cells(start, stop)
            rows = cells.rows(np.arange(stop - start)) if cells else [b""] * (stop - start)
            wider = PackedRows.of_rows([row + blanks for row in rows])
            starts.append(text.stop + wider.offsets[:-1])
            text.append(wider.text)
        self.columns |= {"starts": starts, "text": text}
        self.headings = [*self.headings, *headings]

    def drop_times(self) -> None:
        """Make the records so far untimed."""
        self.rewrite("time", lambda start, stop: np.full(stop - start, NO_TIME))
        self.first_time, self.by_arrival = None, False

    def rows(self, start: int, stop: int) -> Rows:
        """Read the ends, times and values of the records from ``start`` up to ``stop``."""
        return Rows(
            number=np.arange(start, stop),
            ends=_as_pairs(self.columns["ends"].read(start, stop)),
            time=self.columns["time"].read(start, stop) if "time" in self.columns else None,
            value=self.columns["value"].read(start, stop) if "value" in self.columns else None,
            row=self.columns["row"].read(start, stop) if "row" in self.columns else None,
        )

    def cells(self, start: int, stop: int) -> PackedRows | None:
        """Read the other cells of the records from ``start`` up to ``stop``, if there are any."""
        if "text" not in self.columns:
            return None
        offsets = self.cell_offsets(start, stop)
        return PackedRows(self.columns["text"].read(offsets[0], offsets[-1]), offsets - offsets[0])

    def cell_offsets(self, start: int, stop: int) -> Array:
        """Return where the cells of each of some records begin, and where the last one's end."""
        if "text" not in self.columns:
            return np.zeros(stop - start + 1, np.int64)
        return np.append(self.columns["starts"].read(start, stop), self._text_offset(stop))

    def cell_ranges(self, start: int = 0) -> Iterator[tuple[int, int]]:
        """Split its records from ``start`` on into ranges whose cells take little memory."""
        for first, stop in self.ranges(start, _CELL_BLOCK_ROWS):
            offsets = self.cell_offsets(first, stop)
            for low, high in fitting_ranges(offsets, 0, stop - first, _CELL_BLOCK_BYTES):
                yield first + low, first + high

    def texts(self, start: int = 0) -> Iterator[pa.Table]:
        """Yield the other columns of its records from ``start`` on, if there are any."""
        for first, stop in self.cell_ranges(start):
            if cells := self.cells(first, stop):
                yield cells.table(self.headings)

    def text_bytes(self, start: int) -> int:
        """Return the size of the packed cells of its records from ``start`` on."""
        if "text" not in self.columns:
            return 0
        return self._text_offset(self.stop) - self._text_offset(start)

    def ranges(self, start: int = 0, rows: int = BLOCK_ROWS) -> Iterator[tuple[int, int]]:
        """Split its records from ``start`` on into (start, stop) ranges of at most ``rows``."""
        firsts = range(max(start, self.start), self.stop, rows)
        return ((first, min(first + rows, self.stop)) for first in firsts)

    def edges(self, start: int | None = None, rows: int = BLOCK_ROWS) -> Iterator[Array]:
        """Yield blocks of edges, with repeats: all it has, or those of records from ``start``."""
        compacted = self.columns.get("distinct")
        if start is None and compacted:
            for first in range(0, compacted.stop, rows):
                yield _as_pairs(compacted.read(first, min(first + rows, compacted.stop)))
            start = self.compacted_until
        for first, stop in self.ranges(start or 0, rows):
            words = self.columns["ends"].read(first, stop)
            is_edge = words != _SELF_LOOP
            yield _as_pairs(words if is_edge.all() else words[is_edge])

    def span(self, by_time: bool, start: int) -> Span:
        """Return the part of the stream from the position ``start``: 0, or a record that it has.

        That is a span of time if ``by_time`` and the times tell it, and else of records from 1.
        """
        times = self.columns.get("time")
        if by_time and times:
            head = np.array([NO_TIME if self.first_time is None else self.first_time])
            if start >= times.start:
                head = times.read(start, min(start + _TIME_SAMPLE_ROWS, self.stop))
            tail = times.read(max(self.stop - _TIME_SAMPLE_ROWS, times.start), self.stop)
            first, last = head[head != NO_TIME], tail[tail != NO_TIME]
            if len(first) and len(last):
                earliest, latest = -_latest(-first[::-1]), _latest(last)
                if earliest <= latest:
                    return Span(earliest, latest, self.unit)
        return Span((start + 1) * SECOND, self.stop * SECOND, "record")

    def first_that_fits(self) -> int:
        """Find the position of the oldest record that the cap has room for."""
        room = self.cap - self.cap // _FILES_PER_COLUMN
        if "distinct" in self.columns:
            room -= _EDGE_BYTES * self.columns["distinct"].stop

        def fits(first: int) -> bool:
            return self._bytes_from(first) <= room

        first = max(self.start, self.stop - self.max_edges)
        return first if fits(first) else bisect_left(range(self.stop), True, lo=first, key=fits)

    def drop_before(self, first: int, fold: bool = True) -> None:
        """Drop the records before position ``first``.

        A whole journal stays whole if ``fold`` lets it compact its edges, and they fit the cap.
        """
        if self.whole and (first > self.compacted_until or not fold):
            compacted = self._compact() if fold else None
            self.columns.pop("distinct", None)
            if compacted:
                self.columns["distinct"] = compacted
            self.whole = compacted is not None
            self.compacted_until = self.stop
        if self.start < first < self.stop and "time" in self.columns:
            first = self._past_equal_times(first)
        if first > self.start:
            if "text" in self.columns:
                self.columns["text"].drop_before(self._text_offset(first))
            for name in self._record_columns:
                self.columns[name].drop_before(first)

    def renumber(self, ids: Array) -> None:
        """Give every node u the new id ``ids[u]``. The journal must not be whole."""
        ids = np.append(ids, np.uint32(NO_NODE))  # clipping maps NO_NODE to this last item

        def renumbered(start: int, stop: int) -> Array:
            ends = _as_pairs(self.columns["ends"].read(start, stop))
            return _as_words(ids.take(ends, mode="clip"))

        self.rewrite("ends", renumbered)

    def _add_columns(self, rows: Rows) -> None:
        """Start the columns that some records are the first to have."""
        if rows.time is not None and "time" not in self.columns:
            self.rewrite("time", lambda start, stop: np.full(stop - start, NO_TIME))
        if rows.value is not None and "value" not in self.columns:
            self.rewrite("value", lambda start, stop: np.full(stop - start, np.nan))

    def rewrite(self, name: str, rows_between: Callable[[int, int], Array]) -> None:
        """Write a column anew, in files of its own, as a checkpoint may still need the old ones."""
        log = self._new_log(name, origin=self.start)
        for start, stop in self.ranges():
            log.append(rows_between(start, stop))
        self.columns[name] = log

    def _past_equal_times(self, first: int) -> int:
        """Move a cut past the records that share the time of the one before it, if they are few.

        Records of one time are dropped together, or the span would claim some that are gone.
        """
        lookahead = min(self.stop - first, BLOCK_ROWS) // 4
        times = self.columns["time"].read(first - 1, first + lookahead)
        return first + max(int(np.argmax(times != times[0])) - 1, 0)

    def _compact(self) -> ColumnLog | None:
        """Write the distinct edges to a new log, or return None if they are too many."""
        with tempfile.TemporaryDirectory(dir=self.folder, prefix="work-") as work:
            edges = distinct(self.edges(), Path(work))
            if edges.rows > self.max_edges:
                return None
            log = self._new_log("ends", origin=0)
            for block in edges.blocks():
                log.append(_as_words(block))
        return log

    def _new_log(self, name: str, origin: int) -> ColumnLog:
        """Start an empty log of a column, whose first row will be number ``origin``."""
        self.generation += 1
        max_rows = self.cap if name == "text" else self.max_edges
        return ColumnLog(
            folder=self.folder,
            name=f"{name}{self.generation}",
            dtype=_DTYPES[name],
            file_rows=max(max_rows // _FILES_PER_COLUMN, _MIN_FILE_ROWS),
            origin=origin,
            start=origin,
            stop=origin,
        )

    def _bytes_from(self, first: int) -> int:
        """Return the size of the records from position ``first`` on."""
        row_bytes = sum(self.columns[name].row_bytes for name in self._record_columns)
        return (self.stop - first) * row_bytes + self.text_bytes(first)

    @property
    def _record_columns(self) -> set[str]:
        """The columns that have one row for each record."""
        return self.columns.keys() - {"text", "distinct"}

    def _text_offset(self, position: int) -> int:
        """Return where a record's cells begin in the column ``text``."""
        if position == self.stop:
            return self.columns["text"].stop
        return int(self.columns["starts"].read(position, position + 1)[0])


def _latest(times: Array) -> int:
    """Give the greatest of some times, less any far ahead from which the stream has come back."""
    low, high = np.sort(times)[[len(times) // 4, 3 * len(times) // 4]].tolist()
    is_in_place = times <= high + _OUT_OF_PLACE_SPREADS * (high - low)
    is_in_place[np.flatnonzero(is_in_place)[-1] :] = True  # the stream may have moved on
    return int(times[is_in_place].max())


def _as_words(ends: Array) -> Array:
    """View each pair of 32-bit ids as one 64-bit word."""
    return np.ascontiguousarray(ends, "<u4").view("<u8").ravel()


def _as_pairs(words: Array) -> Array:
    return words.view("<u4").reshape(-1, 2)
