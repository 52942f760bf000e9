"""All that a watch remembers of its stream, and how a batch of records enters it."""

import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from analysis.live.stream.archive import Archive
from analysis.live.stream.view import StreamView
from analysis.settings import Settings
from analysis.windows.bursts import BurstBaseline
from furl.budget import max_live_names
from furl.edges.batch import Batch, Details
from furl.edges.cells import PackedRows
from furl.edges.journal import Journal
from furl.edges.names import NameTable, name_hashes
from furl.edges.rows import NO_TIME, Rows
from furl.edges.spellings import NO_NODE
from furl.reading.report import InputReport, in_one_unit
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
    late: int = 0  # the records that came after their windows had closed
    # Reading options that override the user's, so that a stream goes on being read as it was begun.
    pinned_reading: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._counter_thread = ThreadPoolExecutor(1)
        self._in_one_unit = True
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

    def caught_up_counter(self) -> StreamCounter:
        """Wait until the counter's thread has taken every edge, and give the counter."""
        while self._uncounted:
            self._uncounted.popleft().result()
        return self.counter

    def view(self) -> StreamView:
        """Freeze the stream as it is now."""
        return StreamView(
            names=self.names.names(),
            journal=self.journal.copy(),
            buffered_edges=None if self.journal.whole else self._all_edges_in_buffer(),
            by_time=self.settings.search.window_records is None,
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
        self._write_to_journal(ends, batch.details, report)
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

    def _write_to_journal(self, ends: Array, details: Details | None, report: InputReport) -> None:
        journal, size = self.journal, len(ends)
        times = values = None
        if details and details.times is not None and report.time:
            times = details.times[report.time_row]
        if details and details.values is not None and report.value:
            values = details.values[report.value_row]
            self._in_one_unit &= in_one_unit([report])
        if "ends" not in journal.columns:
            self._choose_columns(details, report, has_times=times is not None)
        else:
            times = _fitted(times, "time" in journal.columns, size, NO_TIME)
            values = _fitted(values, "value" in journal.columns, size, np.nan)
        if journal.by_arrival:
            times = np.full(size, time.time_ns() // 1000)
        if times is not None:
            self._count_late(times)
        cells = _cells_under(journal.headings, details, size) if journal.headings else None
        journal.append(Rows(np.empty(0), ends, times, values), cells)

    def _choose_columns(
        self, details: Details | None, report: InputReport, *, has_times: bool
    ) -> None:
        """Let the stream's first records settle which columns the journal has."""
        journal, search = self.journal, self.settings.search
        journal.unit = "step" if has_times and report.time_form == "steps" else ""
        journal.by_arrival = not has_times and search.window is not None
        search.window_length(journal.unit)  # refuses a misfit, before anything is saved
        if details and parse_size(search.keep_records):
            fields = details.fields
            taken = report.fields_parsed_whole(fields)
            journal.headings = [
                heading for place, heading in enumerate(fields.headings) if place not in taken
            ]

    def _count_late(self, times: Array) -> None:
        """Count the times in closed windows. None closes while the journal has every record."""
        if not (self.baselines and self.journal.start and self.settings.search.window is not None):
            return
        closed_until = min(
            (baseline.last_closed + 1) * (length // 2)
            for length, baseline in self.baselines.items()
        )
        self.late += int(np.sum((times < closed_until) & (times != NO_TIME)))


def _fitted(values: Array | None, in_journal: bool, size: int, blank: float) -> Array | None:
    """Fit a batch's column to the journal's: drop it, or fill it with blanks, as needed."""
    if not in_journal:
        return None
    return np.full(size, blank) if values is None else values


def _cells_under(headings: list[str], details: Details | None, size: int) -> PackedRows:
    """Pick the journal's cells by heading. A later file may reorder its columns, or lack some."""
    spans = np.zeros((size, len(headings), 2), np.int64)
    if details is None:
        return PackedRows.of(np.zeros(1, np.uint8), spans)
    unused: list[str | None] = list(details.fields.headings)
    for place, heading in enumerate(headings):
        if heading in unused:
            column = unused.index(heading)
            spans[:, place] = details.spans[:, column]
            unused[column] = None  # a heading may be there twice
    return PackedRows.of(details.text, spans)
