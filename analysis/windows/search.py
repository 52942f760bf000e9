"""Look at every window of a stream, and tell what was seen as episodes."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from analysis.detection.detect import detect
from analysis.detection.groups import ATTACHED
from analysis.detection.options import SearchOptions
from analysis.detection.results import Detection, Episode
from analysis.estimates.counted_graph import CountedGraph
from analysis.windows.bursts import Past
from analysis.windows.describing import described
from analysis.windows.graphs import WindowGraphs
from analysis.windows.layout import MOST_WINDOWS, Windows, auto_lengths
from analysis.windows.merging import Sighting, merged
from analysis.windows.ordering import Stream, timed
from furl.budget import Plan
from furl.edges.adjacency import Adjacency
from furl.edges.rows import DAY, RowSource
from furl.errors import InputError
from furl.options import CountOptions
from furl.runtime.arrays import column
from furl.runtime.jit import Array
from furl.runtime.progress import Progress, silent
from furl.wording import counted, duration, listed, moment

# Small windows are taken this many rows at a time, which the budget's fixed part has room for.
_BATCH_ROWS = 1 << 17
# A node gets a chance to stand out in every window, so it must stand out by this much more.
_STRICTNESS = {"group": 1.25, "red": 2.0, "green": 2.0}
_WIDENED_DENSITY = 0.75
_LEAST_STRAY_GAP = 365 * DAY


@dataclass(frozen=True)
class Timeline:
    """A stream in order of time, and the windows over it.

    ``unit`` is as ``furl.wording`` takes it.
    """

    stream: Stream
    unit: str
    layouts: list[Windows]
    notes: list[str]

    @classmethod
    def of(cls, records: RowSource, search: SearchOptions, folder: Path) -> "Timeline | None":
        """None, if no windows are wanted. Bad options are refused here, before any counting."""
        if search.window_records is None and not (search.window is not None and records.has_times):
            return None
        unit = records.unit if search.window_records is None else "record"
        length = search.window_length(unit)
        whole = Stream.of((timed(rows, unit) for rows in records.blocks()), folder)
        if not len(whole):
            if search.window == "if-timed":
                return None
            raise InputError("--window needs times, and no edge's record has one.")
        return cls.over(whole, unit, [length] if length else [])

    @classmethod
    def over(
        cls, whole: Stream, unit: str, lengths: list[int], endless: bool = False
    ) -> "Timeline":
        """With no lengths, they are chosen. An ``endless`` stream loses any windows too many."""
        timely = stream = whole.without_strays(0 if unit else _LEAST_STRAY_GAP)
        lengths = lengths or auto_lengths(stream, unit)
        if endless:
            stream = stream.since(stream.span[1] - MOST_WINDOWS * min(lengths))
        layouts = [Windows.of(stream, own, unit) for own in lengths]
        sizes = [
            f"{duration(own.length, unit)} ({int(np.sum(own.numbers % 2 == 0)):,})"
            for own in layouts
        ]
        notes = [f"Looked at each window of {listed(sizes)}, and at those halfway between."]
        if strays := len(whole) - len(timely):
            example = whole.span[int(whole.start == timely.start)]
            notes.append(
                f"{counted(strays, 'record')} with a time far outside the rest, such as"
                f" {moment(example, unit)}, counted in the whole graph but in no window."
            )
        return cls(stream, unit, layouts, notes)

    def search(
        self,
        names: pa.LargeStringArray,
        options: CountOptions,
        plan: Plan,
        least_score: float,
        progress: Progress,
        pasts: dict[int, Past] | None = None,
        history: Iterable[Array] | None = None,
    ) -> tuple[list[Episode], pa.Table, list[str]]:
        """The episodes, a row of figures for each window, and notes on any limits.

        A watch goes on from its ``pasts``, by length, and has older timed rows in its ``history``.
        """
        sightings, figures, notes = list[Sighting](), list[Array](), dict[str, str]()
        folder, total = self.stream.spool.path.parent, sum(map(len, self.layouts))
        for layout in self.layouts:
            past = pasts[layout.length] if pasts else Past(np.zeros(len(names), np.float32))
            told_until = past.closed * (layout.length // 2)
            for windows in layout.batches(_BATCH_ROWS):
                progress("Looking at windows", sum(own.shape[1] for own in figures), total)
                batch = WindowGraphs.of(windows, self.stream, names, folder)
                seen, own, limits = look(batch, past, options, plan, least_score)
                sightings += [sighting for sighting in seen if sighting.start > told_until]
                figures.append(own)
                notes |= {note[:30]: f"In some windows: {note}" for note in limits}
        episodes, more = described(
            merged(sightings), self.stream, history or self.stream.blocks(), names, self.unit
        )
        headings = ["length", "start", "records", "nodes", "edges", "triangles"]
        table = pa.Table.from_arrays(
            [column(own, np.int64) for own in np.concatenate(figures, axis=1)], headings
        )
        table = table.replace_schema_metadata({"unit": self.unit})
        return episodes, table, [*self.notes, *notes.values(), *more]


def look(
    batch: WindowGraphs, past: Past, options: CountOptions, plan: Plan, least_score: float
) -> tuple[list[Sighting], Array, list[str]]:
    """Count some windows, exactly if they fit. Gives what is seen, their figures, and notes."""
    graph, windows = batch.graph, batch.windows
    plan = replace(plan, buffer_size=max(plan.buffer_size, _BATCH_ROWS))
    counts = CountedGraph.of(graph, options, plan, silent)
    path = graph.edges.path.with_name("window-lists.bin")
    found = detect(counts, least_score * min(_STRICTNESS.values()), path, silent)
    lists = Adjacency.at(path, graph.degree)
    seen = [own for own in _sightings(batch, found, lists) if abs(own.score) >= least_score]
    seen += past.bursts(batch, counts, lists, found.norm, least_score)
    figures = [
        np.full(len(windows), windows.length),
        windows.starts,
        np.diff(windows.ranges).ravel(),
        np.diff(batch.firsts),
        batch.sums(graph.degree) // 2,
        (batch.sums(counts.counts.unbiased) / 3).round(),
    ]
    return seen, np.array([own.astype(np.int64) for own in figures]), found.notes


def _sightings(batch: WindowGraphs, found: Detection, lists: Adjacency) -> Iterator[Sighting]:
    members = set()
    for group in found.groups:
        core = np.array(group.core) if group.periphery else _widened(np.sort(group.core), lists)
        members |= {*core.tolist(), *group.periphery}
        periphery = batch.nodes[group.periphery].tolist()
        yield Sighting.in_window(
            batch,
            "group",
            core,
            group.score / _STRICTNESS["group"],
            periphery=periphery,
        )
    for node in found.candidates:
        kind = "red" if node.score > 0 else "green"
        if found.norm and (kind == "green" or node.id not in members):
            usual = round(float(found.norm.usual(np.array([node.degree]))[0]))
            yield Sighting.in_window(
                batch,
                kind,
                np.array([node.id]),
                node.score / _STRICTNESS[kind],
                degree=node.degree,
                triangles=node.triangles,
                against=usual,
            )


def _widened(core: Array, lists: Adjacency) -> Array:
    """In a window links are scarce, so whoever is tied to half of a near-clique is part of it."""
    while len(wider := np.union1d(core, lists.tied_to(core, ATTACHED * len(core)))) > len(core):
        if lists.ties(wider, wider).mean() < _WIDENED_DENSITY * (len(wider) - 1):
            break
        core = wider
    return core
