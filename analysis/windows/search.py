"""Look at every window of a stream, and tell what was seen as episodes."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from analysis.detection.detect import detect
from analysis.detection.groups import ATTACHED
from analysis.detection.options import WINDOW_IF_TIMED, SearchOptions
from analysis.detection.results import Detection
from analysis.estimates.counted_graph import CountedGraph
from analysis.findings.finding import Finding
from analysis.findings.kinds import GREEN, GROUP, RED
from analysis.windows.bursts import BurstBaseline
from analysis.windows.describing import described
from analysis.windows.graphs import WindowGraphs
from analysis.windows.layout import MOST_WINDOWS, Windows, auto_lengths
from analysis.windows.merging import merged, span_of, window_view
from analysis.windows.ordering import Stream, timed
from furl.budget import Plan
from furl.edges.adjacency import Adjacency
from furl.edges.rows import DAY, RowSource
from furl.errors import InputError
from furl.options import CountOptions
from furl.runtime.arrays import column
from furl.runtime.jit import Array
from furl.runtime.progress import Progress, silent
from furl.wording import Note, counted, duration, listed, moment

# Small windows are taken this many rows at a time, which the budget's fixed part has room for.
_BATCH_ROWS = 1 << 17
# A node gets a chance to stand out in every window, so it must stand out by this much more.
_STRICTNESS = {GROUP: 1.25, RED: 2.0, GREEN: 2.0}
_WIDENED_DENSITY = 0.75
_LEAST_STRAY_GAP = 365 * DAY


class WindowResults(NamedTuple):
    """The episodes, strongest first; a row of figures for each window; and notes on any limits."""

    episodes: list[Finding]
    figures: pa.Table
    notes: list[Note]


@dataclass(frozen=True)
class Timeline:
    """A stream in order of time, and the windows over it.

    ``unit`` is as ``furl.wording`` takes it.
    """

    stream: Stream
    unit: str
    layouts: list[Windows]
    notes: list[Note]

    @classmethod
    def of(cls, records: RowSource, search: SearchOptions, folder: Path) -> "Timeline | None":
        """None, if no windows are wanted. Bad options are refused here, before any counting."""
        if search.window_records is None and not (search.window is not None and records.has_times):
            return None
        unit = records.unit if search.window_records is None else "record"
        length = search.window_length(unit)
        whole = Stream.of((timed(rows, unit) for rows in records.blocks()), folder)
        if not len(whole):
            if search.window == WINDOW_IF_TIMED:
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
        text = f"Looked at each window of {listed(sizes)}, and at those halfway between."
        notes = [Note("windows looked at", text)]
        if strays := len(whole) - len(timely):
            example = whole.span[int(whole.start == timely.start)]
            text = (
                f"{counted(strays, 'record')} with a time far outside the rest, such as"
                f" {moment(example, unit)}, counted in the whole graph but in no window."
            )
            notes.append(Note("stray times", text))
        return cls(stream, unit, layouts, notes)

    def search(
        self,
        names: pa.LargeStringArray,
        options: CountOptions,
        plan: Plan,
        least_score: float,
        progress: Progress,
        baselines: dict[int, BurstBaseline] | None = None,
        history: Iterable[Array] | None = None,
    ) -> WindowResults:
        """Look at every window, and merge what they show into episodes.

        A watch goes on from its ``baselines``, by length, and has older timed rows as ``history``.
        """
        views: list[Finding] = []
        figures: list[Array] = []
        limits: dict[str, Note] = {}  # the last note on each topic
        folder, total = self.stream.spool.path.parent, sum(map(len, self.layouts))
        done = 0
        for layout in self.layouts:
            baseline = (
                baselines[layout.length]
                if baselines
                else BurstBaseline(np.zeros(len(names), np.float32))
            )
            reported_until = baseline.closed * (layout.length // 2)
            for windows in layout.batches(_BATCH_ROWS):
                progress("Looking at windows", done, total)
                batch = WindowGraphs.of(windows, self.stream, names, folder)
                new_views, new_figures, notes = _search_batch(
                    batch, baseline, options, plan, least_score
                )
                views += [view for view in new_views if span_of(view).start > reported_until]
                figures.append(new_figures)
                for note in notes:
                    limits[note.topic] = Note(note.topic, f"In some windows: {note.text}")
                done += len(windows)
        episodes, left_out = described(
            merged(views), self.stream, history or self.stream.blocks(), len(names), self.unit
        )
        headings = ["length", "start", "records", "nodes", "edges", "triangles"]
        columns = [column(values, np.int64) for values in np.concatenate(figures, axis=1)]
        table = pa.Table.from_arrays(columns, headings).replace_schema_metadata({"unit": self.unit})
        return WindowResults(episodes, table, [*self.notes, *limits.values(), *left_out])


def _search_batch(
    batch: WindowGraphs,
    baseline: BurstBaseline,
    options: CountOptions,
    plan: Plan,
    least_score: float,
) -> tuple[list[Finding], Array, list[Note]]:
    """Count some windows, exactly if they fit. Gives their views, their figures, and notes."""
    graph, windows = batch.graph, batch.windows
    plan = replace(plan, buffer_size=max(plan.buffer_size, _BATCH_ROWS))
    counts = CountedGraph.of(graph, options, plan, silent)
    path = graph.edges.path.with_name("window-lists.bin")
    detection = detect(counts, least_score * min(_STRICTNESS.values()), path, silent)
    lists = Adjacency.at(path, graph.degree)
    views = list(_views(batch, detection, lists, least_score))
    views += baseline.bursts(batch, counts, lists, detection.norm, least_score)
    figures = [
        np.full(len(windows), windows.length),
        windows.starts,
        np.diff(windows.ranges).ravel(),
        np.diff(batch.firsts),
        batch.sums(graph.degree) // 2,
        (batch.sums(counts.counts.unbiased) / 3).round(),
    ]
    return views, np.array([values.astype(np.int64) for values in figures]), detection.notes


def _views(
    batch: WindowGraphs, detection: Detection, lists: Adjacency, least_score: float
) -> Iterator[Finding]:
    """Make views of the groups and flags that pass. A group stands for its red members."""
    in_groups = set()
    for group in detection.by_kind[GROUP]:
        core = group.main_ids
        if not group.others:
            core = _widened(np.sort(core), lists).tolist()
        copies = core + group.other_ids
        in_groups.update(copies)
        score = group.score / _STRICTNESS[GROUP]
        if score >= least_score:
            yield window_view(batch, group.shape, copies, main=len(core), score=score)
    for flag in detection.scored_nodes:
        score = flag.score / _STRICTNESS[flag.kind]
        if abs(score) >= least_score and (flag.kind is GREEN or flag.ids[0] not in in_groups):
            yield window_view(batch, flag.shape, flag.ids, main=1, score=score, **flag.figures)


def _widened(core: Array, lists: Adjacency) -> Array:
    """In a window links are scarce, so whoever is tied to half of a near-clique is part of it."""
    while len(wider := np.union1d(core, lists.tied_to(core, ATTACHED * len(core)))) > len(core):
        if lists.ties(wider, wider).mean() < _WIDENED_DENSITY * (len(wider) - 1):
            break
        core = wider
    return core
