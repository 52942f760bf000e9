"""Run detection on every window of a stream, and merge the results into episodes."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from analysis.detection.detect import detect
from analysis.detection.options import WINDOW_IF_TIMED, SearchOptions
from analysis.detection.resolution import time_resolution
from analysis.detection.results import Detection
from analysis.estimates.counted_graph import CountedGraph
from analysis.findings.finding import Finding
from analysis.findings.kinds import GREEN, GROUP, RED
from analysis.windows.bursts import BurstBaseline
from analysis.windows.describing import describe_episodes
from analysis.windows.graphs import WindowGraphs
from analysis.windows.layout import MAX_WINDOWS, Windows, auto_lengths, check_window_count
from analysis.windows.merging import merge_views, span_of, window_view
from analysis.windows.ordering import SortedStream, times_of, to_timed_rows
from furl.budget import Plan
from furl.edges.adjacency import Adjacency
from furl.edges.rows import DAY, RowSource
from furl.errors import InputError
from furl.options import CountOptions
from furl.runtime.arrays import to_arrow
from furl.runtime.jit import Array
from furl.runtime.progress import Progress, silent
from furl.wording import Clock, Note, counted, duration, format_time, listed

# Small windows are taken this many rows at a time, which the budget's fixed part has room for.
_BATCH_ROWS = 1 << 17
# A node gets a chance to stand out in every window. To allow for these multiple comparisons, its
# score in a window is divided by this.
_SCORE_DIVISORS = {GROUP: 1.25, RED: 2.0, GREEN: 2.0}
# In a window links are scarce, so a node adjacent to this share of a near-clique is part of it,
_MIN_JOINING_SHARE = 0.5
# as long as the whole keeps this density.
_MIN_WIDENED_DENSITY = 0.75
# A date is an outlier only beyond a gap this long: a log may well pause for months.
_MIN_OUTLIER_DATE_GAP = 365 * DAY
_MAX_ENDLESS_WINDOWS = 2 * MAX_WINDOWS  # with those halfway between
# The topic of the one note of a search that tells of no limit.
WINDOWS_LOOKED_AT = "windows looked at"
# The columns of the table of windows. They are stored in a run's timeline.
_FIGURE_COLUMNS = ["length", "start", "records", "nodes", "edges", "triangles"]


class WindowResults(NamedTuple):
    """The episodes, strongest first; a row of figures for each window; and notes on any limits."""

    episodes: list[Finding]
    figures: pa.Table
    notes: list[Note]


@dataclass(frozen=True)
class Timeline:
    """A stream in order of time, and the windows of each length over it.

    The stream is made from ``records``, which also have the values.
    """

    records: RowSource
    stream: SortedStream
    clock: Clock
    layouts: list[Windows]
    notes: list[Note]

    @classmethod
    def of(cls, records: RowSource, search: SearchOptions, folder: Path) -> "Timeline | None":
        """Sort records by time and lay windows over them. Give None if no windows are wanted.

        Bad options are refused here, before any counting.
        """
        by_time = search.window is not None and records.has_times
        if not by_time and search.window_records is None:
            return None
        unit = records.unit if search.window_records is None else "record"
        length = search.window_length(unit)
        whole = SortedStream.of((to_timed_rows(rows, unit) for rows in records.blocks()), folder)
        if not len(whole):
            if search.window == WINDOW_IF_TIMED:
                return None
            raise InputError("--window needs times, and no edge's record has one.")
        return cls.over(records, whole, unit, [length] if length else [])

    @classmethod
    def over(
        cls,
        records: RowSource,
        whole: SortedStream,
        unit: str,
        lengths: list[int],
        endless: bool = False,
    ) -> "Timeline":
        """Lay windows of the given lengths over a stream. With no lengths, they are chosen.

        An ``endless`` stream is never refused, however long its pauses and far its strays. If too
        many windows hold its records, it loses the oldest.
        """
        stream = whole.without_outliers(0 if unit else _MIN_OUTLIER_DATE_GAP)
        lengths = lengths or auto_lengths(whole.without_outliers(0) if endless else stream, unit)
        if not endless:
            for length in lengths:
                check_window_count(stream, length, unit)
        layouts = [Windows.of(stream, length) for length in lengths]
        notes = []
        if endless and max(map(len, layouts)) > _MAX_ENDLESS_WINDOWS:
            layouts = [layout.newest(_MAX_ENDLESS_WINDOWS) for layout in layouts]
            text = (
                f"Warning: the records fill more than {MAX_WINDOWS:,} windows, and only the newest"
                " are searched. Lengthen --window."
            )
            notes.append(Note("too many windows", text))
        sizes = [
            f"{duration(layout.length, unit)} ({int(np.sum(layout.numbers % 2 == 0)):,})"
            for layout in layouts
        ]
        text = f"Looked at each window of {listed(sizes)}, and at those halfway between."
        notes.append(Note(WINDOWS_LOOKED_AT, text))
        if outliers := len(whole) - len(stream):
            first, last = whole.span
            example = first if stream.start > whole.start else last
            text = (
                f"{counted(outliers, 'record')} with a time far outside the rest, such as"
                f" {format_time(example, unit, records.zone)}, counted in the whole graph but in"
                " no window."
            )
            notes.append(Note("stray times", text))
        clock = Clock(unit, time_resolution(map(times_of, stream.blocks()), unit), records.zone)
        return cls(records=records, stream=stream, clock=clock, layouts=layouts, notes=notes)

    def search(
        self,
        names: pa.LargeStringArray,
        options: CountOptions,
        plan: Plan,
        min_score: float,
        progress: Progress,
        baselines: dict[int, BurstBaseline] | None = None,
        history: Iterable[Array] | None = None,
        whole_history: bool = True,
    ) -> WindowResults:
        """Look at every window, and merge what they show into episodes.

        A watch resumes from its ``baselines``, by window length. Its ``history`` has timed rows
        from before this stream too, in which to look for links that existed earlier. That is
        not the ``whole_history`` once its journal has dropped records.
        """
        views: list[Finding] = []
        figures: list[Array] = []
        limits: dict[str, Note] = {}  # the last note on each topic
        folder = self.stream.spool.path.parent
        total = sum(map(len, self.layouts))
        done = 0
        for layout in self.layouts:
            if baselines:
                baseline = baselines[layout.length]
            else:
                baseline = BurstBaseline(max_triangles=np.zeros(len(names), np.float32))
            reported_until = baseline.last_closed * (layout.length // 2)
            for windows in layout.batches(_BATCH_ROWS):
                progress("Looking at windows", done, total)
                batch = WindowGraphs.of(windows, self.stream, names, folder)
                new_views, new_figures, notes = _search_batch(
                    batch, baseline, options, plan, min_score
                )
                views += [view for view in new_views if span_of(view).start > reported_until]
                figures.append(new_figures)
                for note in notes:
                    limits[note.topic] = Note(note.topic, f"In some windows: {note.text}")
                done += len(windows)
        episodes, left_out = describe_episodes(
            merge_views(views),
            self.stream,
            records=self.records,
            history=history or self.stream.spool.blocks(),  # with the stray times
            whole_history=whole_history,
            node_count=len(names),
            clock=self.clock,
        )
        columns = [to_arrow(values, np.int64) for values in np.concatenate(figures, axis=1)]
        table = pa.Table.from_arrays(columns, _FIGURE_COLUMNS)
        table = table.replace_schema_metadata({"unit": self.clock.unit})
        return WindowResults(episodes, table, [*self.notes, *limits.values(), *left_out])


def _search_batch(
    batch: WindowGraphs,
    baseline: BurstBaseline,
    options: CountOptions,
    plan: Plan,
    min_score: float,
) -> tuple[list[Finding], Array, list[Note]]:
    """Count a batch of windows, exactly if it fits, and run detection on it.

    Returns its views, an array with a row for each of ``_FIGURE_COLUMNS``, and notes on any limits.
    """
    graph = batch.graph
    windows = batch.windows
    plan = replace(plan, buffer_size=max(plan.buffer_size, _BATCH_ROWS))
    counts = CountedGraph.of(graph, options, plan, silent)
    path = graph.edges.path.with_name("window-lists.bin")
    detection = detect(counts, min_score * min(_SCORE_DIVISORS.values()), path, silent)
    lists = Adjacency.at(path, graph.degree)
    views = list(_views(batch, detection, lists, min_score))
    views += baseline.find_bursts(batch, counts, lists, detection.norm, min_score)
    figures = [
        np.full(len(windows), windows.length),
        windows.starts,
        np.diff(windows.ranges).ravel(),
        np.diff(batch.first_copies),
        batch.window_sums(graph.degree) // 2,
        (batch.window_sums(counts.counts.unbiased) / 3).round(),
    ]
    return views, np.array([values.astype(np.int64) for values in figures]), detection.notes


def _views(
    batch: WindowGraphs, detection: Detection, lists: Adjacency, min_score: float
) -> Iterator[Finding]:
    """Make views of the groups and flags that pass. A group stands for its red members."""
    in_groups = set()
    for group in detection.by_kind[GROUP]:
        core = group.main_ids
        if not group.others:
            core = _widen_core(np.sort(core), lists).tolist()
        copies = core + group.other_ids
        in_groups.update(copies)
        score = group.score / _SCORE_DIVISORS[GROUP]
        if score >= min_score:
            yield window_view(batch, group.shape, copies, main_count=len(core), score=score)
    for flag in detection.scored_nodes:
        score = flag.score / _SCORE_DIVISORS[flag.kind]
        if abs(score) >= min_score and (flag.kind is GREEN or flag.ids[0] not in in_groups):
            yield window_view(
                batch, flag.shape, flag.ids, main_count=1, score=score, **flag.figures
            )


def _widen_core(core: Array, lists: Adjacency) -> Array:
    """Add to a near-clique the nodes that are adjacent to much of it, while it stays dense."""
    while True:
        wider = np.union1d(core, lists.nodes_adjacent_to(core, _MIN_JOINING_SHARE * len(core)))
        if len(wider) == len(core):
            return core
        if lists.count_neighbours_in(wider, wider).mean() < _MIN_WIDENED_DENSITY * (len(wider) - 1):
            return core
        core = wider
