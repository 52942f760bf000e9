"""All that a watch remembers of its stream, and how a batch of records enters it."""

import math
import time
from collections import Counter, deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from analysis.findings.finding import Finding
from analysis.findings.options import WINDOW_IF_TIMED
from analysis.reading.report import DATE_ORDERS, InputReport, in_one_unit
from analysis.settings import Settings
from analysis.store.migrations.watch_guesses import Guesses
from analysis.streams.feed import Withheld
from analysis.streams.watermarks import Watermarks
from analysis.watch.stream.accounts import RecordAccount
from analysis.watch.stream.archive import Archive
from analysis.watch.stream.view import StreamView
from analysis.windows.bursts import BurstBaseline
from furl.budget import max_live_names
from furl.graph.batch import Batch
from furl.graph.cells import PackedRows
from furl.graph.journal import Journal
from furl.graph.names import NameTable, name_hashes
from furl.graph.rows import DAY, NO_TIME, SECOND, Rows
from furl.graph.spellings import NO_NODE
from furl.runtime.arrays import with_room
from furl.runtime.jit import Array
from furl.sampling.counter import StreamCounter
from furl.sampling.degree_sketch import DegreeSketch
from furl.sampling.samplers import MinHash, Reservoir
from furl.sizes import parse_size

# Records are taken in steps, and room is made only between steps. So the journal and the names may
# overshoot their room by one step, and the room is cut into at least this many.
_MIN_STEPS_PER_ROOM = 16
_MIN_STEP_RECORDS = 16
_MAX_STEP_RECORDS = 1 << 17
# How far reading may get ahead of the counter's thread. It bounds the edges that wait in memory.
_MAX_UNCOUNTED_BATCHES = 24
# Keys from here on are names' hashes. Those below are the ids of before any node was forgotten.
_FIRST_HASHED_KEY = np.uint32(1 << 31)
_NO_MEMORY_LIMIT = 2**62
# A layout is provisional for its first lines, so new columns are taken up for this many records.
_MAX_RECORDS_FOR_HEADINGS = 1000
# A stray is at least this many windows ahead; or, if their length is chosen, this far by the unit.
_STRAY_WINDOWS = 10
_STRAY_LEADS = {"": DAY, "step": 1000 * SECOND}


@dataclass(frozen=True)
class Forgotten:
    """How many nodes made room for others, and the sums of their figures."""

    nodes: int = 0
    degrees: int = 0
    triangles: float = 0.0


@dataclass(kw_only=True)
class WatchState:
    """A watch's two memories, FURL's counter and the journal, and all that goes with them.

    A checkpoint stores it whole. Only the watch's own thread changes it, except that the counter
    takes its edges in a second thread: read it through ``caught_up_counter``.
    """

    settings: Settings
    fixed_settings: dict[str, Any]  # those that a later watch must share to go on from this one
    counter: StreamCounter
    journal: Journal
    names: NameTable = field(default_factory=NameTable)
    sketch: DegreeSketch = field(default_factory=DegreeSketch)
    # By id: the first record of the step in which the node last had an edge.
    last_seen: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    arrivals: int = 0  # the records that are not self-loops
    forgotten: Forgotten = field(default_factory=Forgotten)
    archive: Archive = field(default_factory=Archive)
    baselines: dict[int, BurstBaseline] = field(default_factory=dict)  # by the windows' length
    # The findings that waited to be announced at the last checkpoint, and where they were seen.
    unannounced: list[tuple[Finding, int]] = field(default_factory=list)
    watermarks: Watermarks = field(default_factory=Watermarks)
    late: int = 0  # the records that came after their windows had closed
    untimed: int = 0  # those with no time, in a stream that has times
    guesses: Guesses = field(default_factory=Guesses)  # none, unless an earlier release made them
    # Reading options that override the user's, so that a stream goes on being read as it was begun.
    pinned_reading: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._counter_thread = ThreadPoolExecutor(1)
        self._in_one_unit = True
        self.added_settings: list[str] = []  # the options that this process is the first to have
        self._uncounted: deque[Future[None]] = deque()
        memory = self.settings.counting.memory_bytes or _NO_MEMORY_LIMIT
        room = min(self.journal.max_edges, max_live_names(memory, self.first_buffer_size, 0))
        longest = max(room // _MIN_STEPS_PER_ROOM, _MIN_STEP_RECORDS)
        power_of_two = 1 << (longest.bit_length() - 1)
        self.step_records = min(power_of_two, _MAX_STEP_RECORDS)

    @property
    def records(self) -> int:
        """How many have been read."""
        return self.journal.stop

    @property
    def sampler(self) -> Reservoir | MinHash:
        """The counter's sampler. A watch has no other kinds."""
        assert isinstance(self.counter.sampler, Reservoir | MinHash)
        return self.counter.sampler

    @property
    def first_buffer_size(self) -> int:
        """The paper's M, as it was fixed when the watch first started."""
        return self.fixed_settings["buffer"]

    @property
    def buffer_size(self) -> int:
        """M as it is now. It shrinks only to make room for names."""
        return self.sampler.buffer_size

    def take(self, batch: Batch, report: InputReport, between_steps: Callable[[], None]) -> None:
        """Count some records and write them to the journal, calling back at each step's end.

        Steps end at fixed places in the stream, so how it was cut into batches changes nothing.
        """
        while batch.size:
            rest_of_step = self.step_records - self.records % self.step_records
            self._take_within_step(batch.take(slice(rest_of_step)), report)
            batch = batch.take(slice(rest_of_step, None))
            if self.records % self.step_records == 0:
                between_steps()

    def account(self, withheld: Withheld) -> RecordAccount:
        """Say what became of the records that were taken, and of those that the feed withheld."""
        stray = self.watermarks.strays(self._stray_lead)
        return RecordAccount(
            used=self.records - self.late - stray - self.untimed,
            late=self.late,
            stray=stray,
            untimed=self.untimed,
            **withheld._asdict(),
        )

    def close_windows(self, baselines: dict[int, BurstBaseline], searched_until: int) -> None:
        """Take the baselines from a search of the records before a position.

        Any record since then that is in a window which that search closed, is late too.
        """
        was_closed_until = max(self._closed_until, NO_TIME + 1)
        before, self.baselines = self.baselines, dict(baselines)
        # If the stream fell back during the search, what was reopened for it stays open.
        for length in self._overtaken().keys() & before.keys():
            self.baselines[length] = baselines[length].reopened(before[length].last_closed + 2)
        if self.journal.start and was_closed_until < self._closed_until:
            for start, stop in self.journal.ranges(searched_until):
                times = self.journal.columns["time"].read(start, stop)
                self.late += _count_between(times, was_closed_until, self._closed_until)
        self._reopen_windows()

    def drop_arrival_times(self) -> None:
        """Make the records so far untimed, as arrivals and a stream's own times are two clocks."""
        self.journal.drop_times()
        self.watermarks.clear()
        self.baselines = {}
        self.late, self.untimed = 0, self.records

    def correct_guesses(self, order: str, mark: str) -> None:
        """Correct what is stored by the true order of dates and decimal mark, or "" if unknown."""
        zone = self.settings.reading.timezone or "UTC"
        if self.guesses.order and order in DATE_ORDERS:  # windows start afresh
            self.watermarks.clear()
            self.baselines = {}
        stored = self.guesses.correct(order, mark, self.journal, self.archive.stored(), zone)
        self.archive = Archive.restored(stored)

    def caught_up_counter(self) -> StreamCounter:
        """Wait until the counter's thread has taken every edge, and give the counter."""
        while self._uncounted:
            self._uncounted.popleft().result()
        return self.counter

    def view(self) -> StreamView:
        """Freeze the stream as it is now."""
        by_time = self.settings.search.window_records is None
        return StreamView(
            names=self.names.names(),
            journal=self.journal.copy(),
            buffered_edges=None if self.journal.whole else self._all_edges_in_buffer(),
            by_time=by_time,
            watermark=self.watermarks.of_stream() if by_time else self.records * SECOND,
            zone=self.settings.reading.timezone or "",
            in_one_unit=self._in_one_unit,
        )

    def _all_edges_in_buffer(self) -> list[Array] | None:
        """Give the buffer's edges and those that wait for it, if they are the whole graph."""
        if self.sampler.exact_until is not None:
            return None
        counter = self.caught_up_counter()
        estimated_edges = self.sketch.rows["count"].sum() / 2
        if counter.sampler.exact_until is not None or estimated_edges > self.buffer_size:
            return None
        return [counter.sampler.held, *counter.pending]

    def _take_within_step(self, batch: Batch, report: InputReport) -> None:
        known_nodes = len(self.names)
        edges, is_edge = self.names.edges(batch)
        self._add_nodes(known_nodes)
        self.last_seen[edges] = self.records - self.records % self.step_records
        ends = edges
        if len(edges) < batch.size:  # a self-loop keeps its place in the journal
            ends = np.full((batch.size, 2), NO_NODE, np.uint32)
            ends[is_edge] = edges
        self._write_to_journal(ends, batch, report)
        self.arrivals += len(edges)
        if len(edges):
            self.sketch.update(edges, len(self.names), self.counter.hash_keys)
            self._uncounted.append(self._counter_thread.submit(self.counter.update, edges))
        while len(self._uncounted) > _MAX_UNCOUNTED_BATCHES:
            self._uncounted.popleft().result()

    def _add_nodes(self, known_nodes: int) -> None:
        """Make room for the names past ``known_nodes``, and key them if nodes have keys."""
        nodes, keys = len(self.names), self.counter.hash_keys
        self.last_seen = with_room(self.last_seen, nodes)
        if keys is not None and nodes > known_nodes:
            keys = with_room(keys, nodes)
            hashes = name_hashes(self.names.names()[known_nodes:])
            keys[known_nodes:nodes] = hashes | _FIRST_HASHED_KEY
            self.counter.hash_keys = keys

    def _write_to_journal(self, ends: Array, batch: Batch, report: InputReport) -> None:
        journal, size = self.journal, len(ends)
        times = self._times_of(batch, report)
        if batch.values is not None:
            self._in_one_unit &= in_one_unit([report])
            self.guesses.remember(batch, report, journal)
        if times is not None or "time" in journal.columns:
            self._follow_event_time(np.full(size, NO_TIME) if times is None else times, batch)
        is_new = "ends" not in journal.columns or (
            journal.start == 0 and self.records < _MAX_RECORDS_FOR_HEADINGS
        )
        texts = batch.texts
        if is_new:
            self._take_up_headings(texts.column_names, report)
        cells = PackedRows.of_table(texts, size, journal.headings) if journal.headings else None
        journal.append(Rows(np.empty(0), ends, times, batch.values), cells, batch.further)

    def _times_of(self, batch: Batch, report: InputReport) -> Array | None:
        """Give some records' times. Until a stream shows any, windows go by their arrival."""
        journal, search = self.journal, self.settings.search
        if batch.times is not None:
            if (batch.times != NO_TIME).any():
                unit = "step" if report.time_form == "steps" else ""
                search.window_length(unit)  # refuses a misfit, before anything is stored
                journal.unit = unit
            return batch.times
        if search.window not in (None, WINDOW_IF_TIMED) and "time" not in journal.columns:
            journal.by_arrival = True
        return np.full(batch.size, time.time_ns() // 1000) if journal.by_arrival else None

    def _take_up_headings(self, headings: list[str], report: InputReport) -> None:
        """Let a stream's first records choose which other cells the journal keeps."""
        if not parse_size(self.settings.search.keep_records):
            return
        whole = report.parsed_whole
        wanted = Counter(heading for heading in headings if heading not in whole)
        if lacking := wanted - Counter(self.journal.headings):
            self.journal.add_headings(list(lacking.elements()))

    def _follow_event_time(self, times: Array, batch: Batch) -> None:
        """Count the untimed and the late among some records, and move the watermarks on."""
        if "time" not in self.journal.columns:
            self.untimed += self.records
        self.untimed += int(np.count_nonzero(times == NO_TIME))
        if self.journal.start:  # until then, every search starts afresh, and uses every record
            self.late += _count_between(times, NO_TIME + 1, self._closed_until)
        self.watermarks.see(times, batch.partitions, self._stray_lead)
        self._reopen_windows()

    @property
    def _closed_until(self) -> float:
        """The time before which no window of some length is open any more."""
        if self.settings.search.window is None:
            return -math.inf
        ends = ((each.last_closed + 1) * (length // 2) for length, each in self.baselines.items())
        return min(ends, default=-math.inf)

    @property
    def _stray_lead(self) -> int | None:
        """How far ahead a stray is at least. With no windows of time, there are none."""
        search = self.settings.search
        if search.window is None:
            return None
        length = search.window_micros
        return _STRAY_WINDOWS * length if length else _STRAY_LEADS[self.journal.unit]

    def _reopen_windows(self) -> None:
        """Follow a watermark that has fallen back, or all further records would be late."""
        self.baselines = self.baselines | {
            length: self.baselines[length].reopened(number)
            for length, number in self._overtaken().items()
        }

    def _overtaken(self) -> dict[int, int]:
        """Give, by length, the number of the watermark's window, where that has been closed."""
        by_time = self.baselines and self.settings.search.window is not None
        if not by_time or (watermark := self.watermarks.of_stream()) is None:
            return {}
        numbers = {length: watermark // (length // 2) for length in self.baselines}
        return {
            length: number
            for length, number in numbers.items()
            if self.baselines[length].last_closed >= number - 1
        }


def _count_between(times: Array, start: float, stop: float) -> int:
    return int(np.count_nonzero((times >= start) & (times < stop))) if start < stop else 0
