"""A live stream's newest records on disk, as many as fit under a cap.

The journal is *whole* while it has every edge of the stream. So that repeats do not end that, the
records that it drops are first folded into a list of distinct edges, until those outgrow the cap.
"""

import tempfile
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from furl.edges.cells import Packed
from furl.edges.column_log import Tape
from furl.edges.repeats import distinct
from furl.edges.rows import MISSING, SECOND, Rows, Span
from furl.edges.spellings import NO_NODE
from furl.edges.spool import BLOCK_ROWS
from furl.runtime.jit import Array

# Half of the cap is for distinct edges, and half for arrivals that may yet prove to be repeats.
_BYTES_AN_EDGE = 16
# A column's oldest file stays until all of it is dropped, so one file's worth is kept free.
_FILES = 8
_KINDS = {"ends": "<u8", "time": "<i8", "value": "<f8", "starts": "<i8", "text": "u1"}
_ONE_FILE = 2**62
# Records at either end that are read to tell its time, as a few may be out of order or have none.
_NEAR_ROWS = 1024


@dataclass
class Journal:
    """``tapes`` are by column, and a record's row is its place in the stream.

    A self-loop has ``NO_NODE`` for both ends. ``text`` has the cells under ``headings``, and
    ``starts`` where each record's begin. ``distinct`` has the edges of the records before
    ``folded``. ``unit`` is as ``furl.wording`` takes it.
    """

    folder: Path
    cap: int
    tapes: dict[str, Tape] = field(default_factory=dict)
    headings: list[str] = field(default_factory=list)
    unit: str = ""
    by_arrival: bool = False  # whether its times are the watch's own
    began: int | None = None  # the stream's first time
    whole: bool = True
    folded: int = 0
    generation: int = 0  # tapes that replace others get new names

    @classmethod
    def restored(cls, folder: Path, stored: dict[str, Any]) -> "Journal":
        """The reverse of ``stored``."""
        tapes = {name: Tape(folder, **tape) for name, tape in stored["tapes"].items()}
        return replace(cls(folder, **stored), tapes=tapes)

    @classmethod
    def of_version_1(cls, folder: Path, stored: dict[str, Any], records: int) -> "Journal":
        """That was one file of edges, with no records, or nothing once it was full."""
        journal = cls(folder, stored["cap"], whole=not stored["full"], folded=records)
        journal.generation, rows = stored["generation"], stored["rows"]
        if journal.whole and rows:
            sums = {f"journal-{journal.generation}.bin": stored["checksum"]}
            journal.tapes["distinct"] = Tape(
                folder, str(journal.generation), "<u8", _ONE_FILE, stop=rows, sums=sums
            )
        return journal

    def stored(self) -> dict[str, Any]:
        """What a checkpoint must hold. The rows that it speaks of are then safely on disk."""
        for tape in self.tapes.values():
            tape.settle()

        def plain(part: object) -> dict[str, Any]:
            return {name: value for name, value in vars(part).items() if name != "folder"}

        return plain(self) | {"tapes": {name: plain(tape) for name, tape in self.tapes.items()}}

    def copy(self) -> "Journal":
        """The journal as it is now, to be read while this one goes on."""
        return replace(self, tapes={name: tape.copy() for name, tape in self.tapes.items()})

    def rewind(self) -> None:
        """Drop whatever a crashed process wrote after the checkpoint that this is from."""
        for tape in self.tapes.values():
            tape.settle()
        self.prune()

    def prune(self, *others: "Journal") -> None:
        """Delete the files that neither it nor some copies need."""
        needed = {
            name for own in (self, *others) for tape in own.tapes.values() for name in tape.sums
        }
        for path in self.folder.glob("journal-*"):
            if path.name not in needed:
                path.unlink()

    @property
    def max_edges(self) -> int:
        """The most records that it holds, and the most distinct edges with which it is whole."""
        return self.cap // _BYTES_AN_EDGE

    @property
    def start(self) -> int:
        """The place of its first record."""
        return self.tapes["ends"].start if "ends" in self.tapes else self.folded

    @property
    def stop(self) -> int:
        """The records in the stream so far."""
        return self.tapes["ends"].stop if "ends" in self.tapes else self.folded

    def append(self, rows: Rows, cells: Packed | None) -> None:
        """Add records. All must have the same columns."""
        columns = {"ends": _words(rows.ends), "time": rows.time, "value": rows.value}
        if cells:
            written = self.tapes["text"].stop if "text" in self.tapes else 0
            columns |= {"starts": written + cells.offsets[:-1], "text": cells.text}
        if not (first := self.stop) and rows.time is not None and rows.time[0] != MISSING:
            self.began = int(rows.time[0])
        for name, values in columns.items():
            if values is not None:
                if name not in self.tapes:
                    self.tapes[name] = self._tape(name, 0 if name == "text" else first)
                self.tapes[name].append(values)

    def rows(self, start: int, stop: int) -> Rows:
        """Some records' numbers."""
        time, value = (
            self.tapes[name].read(start, stop) if name in self.tapes else None
            for name in ("time", "value")
        )
        return Rows(
            np.arange(start, stop), _pairs(self.tapes["ends"].read(start, stop)), time, value
        )

    def cells(self, start: int, stop: int) -> Packed | None:
        """Their other cells, if there are any."""
        if "text" not in self.tapes:
            return None
        offsets = np.append(self.tapes["starts"].read(start, stop), self._text_at(stop))
        return Packed(self.tapes["text"].read(offsets[0], offsets[-1]), offsets - offsets[0])

    def ranges(self, start: int = 0, rows: int = BLOCK_ROWS) -> Iterator[tuple[int, int]]:
        """Its records from some place on, as stretches to read."""
        firsts = range(max(start, self.start), self.stop, rows)
        return ((first, min(first + rows, self.stop)) for first in firsts)

    def edges(self, start: int | None = None, rows: int = BLOCK_ROWS) -> Iterator[Array]:
        """Every edge that it has, with repeats, or those of the records from some place on."""
        if start is None and (tape := self.tapes.get("distinct")):
            for first in range(0, tape.stop, rows):
                yield _pairs(tape.read(first, min(first + rows, tape.stop)))
            start = self.folded
        for first, stop in self.ranges(start or 0, rows):
            words = self.tapes["ends"].read(first, stop)
            edges = words != np.iinfo(np.uint64).max
            yield _pairs(words if edges.all() else words[edges])

    def span(self, by_time: bool = True) -> Span:
        """What it has every edge of: in time if it can tell, and else in records from 1."""
        start = 0 if self.whole else self.start
        if by_time and (tape := self.tapes.get("time")):
            head = np.array([MISSING if self.began is None else self.began])
            if start == tape.start:
                head = tape.read(start, min(start + _NEAR_ROWS, self.stop))
            tail = tape.read(max(self.stop - _NEAR_ROWS, tape.start), self.stop)
            first, last = head[head != MISSING], tail[tail != MISSING]
            if len(first) and len(last) and first.min() <= last.max():
                return Span(int(first.min()), int(last.max()), self.unit)
        return Span((start + 1) * SECOND, self.stop * SECOND, "record")

    @property
    def record_bytes(self) -> float:
        """The mean size of its records."""
        return max(self._bytes_from(self.start) / max(self.stop - self.start, 1), 1)

    def first_that_fits(self) -> int:
        """The oldest record that the cap has room for."""
        room = self.cap - self.cap // _FILES
        room -= 8 * self.tapes["distinct"].stop if "distinct" in self.tapes else 0

        def fits(first: int) -> bool:
            return self._bytes_from(first) <= room

        first = max(self.start, self.stop - self.max_edges)
        return first if fits(first) else bisect_left(range(self.stop), True, first, key=fits)

    def drop_before(self, first: int, fold: bool = True) -> None:
        """Give up the older records and, unless they can be folded, being whole."""
        if self.whole and (first > self.folded or not fold):
            tape = self._folded() if fold else None
            self.tapes.pop("distinct", None)
            self.tapes |= {"distinct": tape} if tape else {}
            self.whole, self.folded = tape is not None, self.stop
        if self.start < first < self.stop and "time" in self.tapes:
            # Records of one time go together, or the span would claim some that are gone.
            times = self.tapes["time"].read(
                first - 1, first + min(self.stop - first, BLOCK_ROWS) // 4
            )
            first += max(int(np.argmax(times != times[0])) - 1, 0)
        if first > self.start:
            if "text" in self.tapes:
                self.tapes["text"].drop_before(self._text_at(first))
            for name in self._by_row:
                self.tapes[name].drop_before(first)

    def renumber(self, ids: Array) -> None:
        """Give every node a new id. The journal must not be whole."""
        tape, ids = self._tape("ends", self.start), np.append(ids, np.uint32(NO_NODE))
        for start, stop in self.ranges():
            tape.append(_words(ids.take(_pairs(self.tapes["ends"].read(start, stop)), mode="clip")))
        self.tapes["ends"] = tape

    def _folded(self) -> Tape | None:
        with tempfile.TemporaryDirectory(dir=self.folder, prefix="work-") as work:
            edges = distinct(self.edges(), Path(work))
            if edges.rows > self.max_edges:
                return None
            tape = self._tape("ends", 0)
            for block in edges.blocks():
                tape.append(_words(block))
        return tape

    def _tape(self, name: str, origin: int) -> Tape:
        self.generation += 1
        rows = max((self.cap if name == "text" else self.max_edges) // _FILES, 64)
        return Tape(
            self.folder, f"{name}{self.generation}", _KINDS[name], rows, origin, origin, origin
        )

    def _bytes_from(self, first: int) -> int:
        by_row = sum(self.tapes[name].row_bytes for name in self._by_row)
        text = self._text_at(self.stop) - self._text_at(first) if "text" in self.tapes else 0
        return (self.stop - first) * by_row + text

    @property
    def _by_row(self) -> set[str]:
        return self.tapes.keys() - {"text", "distinct"}

    def _text_at(self, row: int) -> int:
        if row == self.stop:
            return self.tapes["text"].stop
        return int(self.tapes["starts"].read(row, row + 1)[0])


def _words(ends: Array) -> Array:
    return np.ascontiguousarray(ends, "<u4").view("<u8").ravel()


def _pairs(words: Array) -> Array:
    return words.view("<u4").reshape(-1, 2)
