"""All that a watch knows of its stream."""

import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from analysis.live.stream.archive import Archive
from analysis.live.stream.view import Moment
from analysis.settings import Settings
from analysis.windows.bursts import Past
from furl.budget import live_names
from furl.edges.batch import Batch, Details
from furl.edges.cells import Packed
from furl.edges.journal import Journal
from furl.edges.names import NameTable, name_hashes
from furl.edges.rows import MISSING, Rows
from furl.edges.spellings import NO_NODE
from furl.reading.account import Reading
from furl.runtime.arrays import with_room
from furl.runtime.jit import Array
from furl.sampling.counter import StreamCounter
from furl.sampling.degree_sketch import DegreeSketch
from furl.sampling.samplers import MinHash, Reservoir
from furl.sizes import parse_size

# The journal and the names may overshoot their room by one step, which is this part of either.
_STEPS, _LONGEST_STEP = 16, 1 << 17
# Steps that reading may be ahead of counting.
_STEPS_AHEAD = 24
# Keys from here on are names' hashes, and those below are the ids of before any was forgotten.
_HASHED_KEYS = np.uint32(1 << 31)


@dataclass(frozen=True)
class Forgotten:
    """The nodes that made room for others, and the sums of their figures."""

    nodes: int = 0
    degrees: int = 0
    triangles: float = 0.0


@dataclass
class State:
    """``terms`` are the settings that a later watch must share to go on from this one.

    ``last_seen`` has the step in which each node last came, by its first record. ``pasts`` are the
    windows' by length, and ``late`` counts the records that came after theirs had closed.
    """

    settings: Settings
    terms: dict[str, Any]
    counter: StreamCounter
    journal: Journal
    names: NameTable = field(default_factory=NameTable)
    sketch: DegreeSketch = field(default_factory=DegreeSketch)
    last_seen: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    arrivals: int = 0  # the records that are no self-loops
    forgotten: Forgotten = field(default_factory=Forgotten)
    archive: Archive = field(default_factory=Archive)
    pasts: dict[int, Past] = field(default_factory=dict)
    late: int = 0

    def __post_init__(self) -> None:
        self._counting, self._uncounted = ThreadPoolExecutor(1), deque[Future[None]]()
        limit = self.settings.counting.memory_bytes
        room = min(self.journal.max_edges, live_names(limit or 2**62, self.terms["buffer"], 0))
        self.step = min(1 << max(room // _STEPS, 16).bit_length() - 1, _LONGEST_STEP)

    @property
    def records(self) -> int:
        """How many have been read."""
        return self.journal.stop

    @property
    def sampler(self) -> Reservoir | MinHash:
        """The counter's."""
        assert isinstance(self.counter.sampler, Reservoir | MinHash)
        return self.counter.sampler

    @property
    def buffer_size(self) -> int:
        """The paper's M. It was fixed when the watch first started, and yields only to names."""
        return self.sampler.buffer_size

    def take(self, batch: Batch, reading: Reading, at_step: Callable[[], None]) -> None:
        """Count some records. Whatever is dropped or forgotten goes ``at_step``.

        Steps end at fixed places in the stream, so how it was cut up changes nothing.
        """
        while batch.size:
            room = self.step - self.records % self.step
            part, batch = batch.take(slice(room)), batch.take(slice(room, None))
            self._count(part, reading)
            if not self.records % self.step:
                at_step()

    def counted(self) -> StreamCounter:
        """The counter, once its thread has caught up."""
        while self._uncounted:
            self._uncounted.popleft().result()
        return self.counter

    def moment(self) -> Moment:
        """The stream as it is now."""
        held = None
        if not self.journal.whole and self.sampler.exact_until is None:
            counter, edges = self.counted(), self.sketch.rows["count"].sum() / 2
            if counter.sampler.exact_until is None and edges <= self.buffer_size:
                held = [counter.sampler.held, *counter.pending]
        by_time = self.settings.search.window_records is None
        return Moment(self.names.names(), self.journal.copy(), held, by_time)

    def _count(self, batch: Batch, reading: Reading) -> None:
        known = len(self.names)
        edges, is_edge = self.names.edges(batch)
        self._add_nodes(known)
        self.last_seen[edges] = self.records - self.records % self.step
        ends = edges
        if len(edges) < batch.size:
            ends = np.full((batch.size, 2), NO_NODE, np.uint32)
            ends[is_edge] = edges
        self._write(ends, batch.details, reading)
        self.arrivals += len(edges)
        if len(edges):
            self.sketch.update(edges, len(self.names), self.counter.keys)
            self._uncounted.append(self._counting.submit(self.counter.update, edges))
        while len(self._uncounted) > _STEPS_AHEAD:
            self._uncounted.popleft().result()

    def _add_nodes(self, known: int) -> None:
        nodes, keys = len(self.names), self.counter.keys
        self.last_seen = with_room(self.last_seen, nodes)
        if keys is not None and nodes > known:
            keys = with_room(keys, nodes)
            keys[known:nodes] = name_hashes(self.names.names()[known:]) | _HASHED_KEYS
            self.counter.keys = keys

    def _write(self, ends: Array, details: Details | None, reading: Reading) -> None:
        """The first records settle which columns the journal has."""
        journal, search, size = self.journal, self.settings.search, len(ends)
        times = values = None
        if details and details.times is not None and reading.time:
            times = details.times[reading.time_row]
        if details and details.values is not None and reading.value:
            values = details.values[reading.value_row]
        if "ends" not in journal.tapes:
            journal.unit = "step" * (times is not None and reading.time_form == "steps")
            journal.by_arrival = times is None and search.window is not None
            search.window_length(journal.unit)  # a misfit is refused before anything is saved
            if details and parse_size(search.keep_records):
                fields = details.fields
                taken = {fields.time, fields.clock} if times is not None else set()
                taken |= {fields.value} if values is not None else set()
                journal.headings = [h for i, h in enumerate(fields.headings) if i not in taken]
        else:
            times = _column("time" in journal.tapes, times, size, MISSING)
            values = _column("value" in journal.tapes, values, size, np.nan)
        if journal.by_arrival:
            times = np.full(size, time.time_ns() // 1000)
        if times is not None and self.pasts and journal.start and search.window is not None:
            closed = min((past.closed + 1) * (length // 2) for length, past in self.pasts.items())
            self.late += int(np.sum((times < closed) & (times != MISSING)))
        rows = Rows(np.empty(0), ends, times, values)
        journal.append(rows, _cells(details, journal.headings, size) if journal.headings else None)


def _column(wanted: bool, values: Array | None, size: int, blank: float) -> Array | None:
    return None if not wanted else np.full(size, blank) if values is None else values


def _cells(details: Details | None, headings: list[str], size: int) -> Packed:
    """A later file may have its columns in another order, or lack some."""
    spans = np.zeros((size, len(headings), 2), np.int64)
    theirs: list[str | None] = list(details.fields.headings) if details else []
    for place, heading in enumerate(headings):
        if details and heading in theirs:
            spans[:, place] = details.spans[:, (own := theirs.index(heading))]
            theirs[own] = None
    return Packed.of(details.text if details else np.zeros(1, np.uint8), spans)
