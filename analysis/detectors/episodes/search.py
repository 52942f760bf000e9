"""Run detection on every window of a stream, and merge the results into episodes."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from analysis.detectors.episodes.batches import FIGURE_COLUMNS, BatchSearch
from analysis.detectors.episodes.bursts import BurstBaseline
from analysis.detectors.episodes.describing import describe_episodes
from analysis.detectors.episodes.layout import (
    MAX_WINDOWS,
    Windows,
    auto_lengths,
    check_window_count,
)
from analysis.detectors.episodes.merging import merge_views, span_of
from analysis.detectors.episodes.ordering import SortedStream, times_of, to_timed_rows
from analysis.detectors.options import WINDOW_IF_TIMED, SearchOptions
from analysis.detectors.stories.resolution import time_resolution
from analysis.findings.finding import Finding
from furl.budget import Plan
from furl.errors import InputError
from furl.graph.rows import DAY, RowSource
from furl.options.counting import CountOptions
from furl.runtime.arrays import to_arrow
from furl.runtime.jit import Array
from furl.runtime.progress import Progress
from furl.wording import Clock, Note, counted, duration, format_time, listed

# A date is an outlier only beyond a gap this long: a log may well pause for months.
_MIN_OUTLIER_DATE_GAP = 365 * DAY
_MAX_ENDLESS_WINDOWS = 2 * MAX_WINDOWS  # with those halfway between
# The topic of the one note of a search that tells of no limit.
WINDOWS_LOOKED_AT = "windows looked at"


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
            f"{duration(layout.length, unit)} ({int(np.sum(layout.numbers % 2 == 0)):,} of them)"
            for layout in layouts
        ]
        text = f"Looked at each window of {listed(sizes)}, and at as many that straddle two."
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
        spare_bytes: int = 0,
    ) -> WindowResults:
        """Look at every window, and merge what they show into episodes.

        A watch resumes from its ``baselines``, by window length. Its ``history`` has timed rows
        from before this stream too, in which to look for links that existed earlier. That is
        not the ``whole_history`` once its journal has dropped records. With ``spare_bytes``,
        several batches of windows are searched at a time.
        """
        views: list[Finding] = []
        figures: list[Array] = []
        limits: dict[str, Note] = {}  # the last note on each topic
        searcher = BatchSearch(self.stream, names, options, plan, min_score, spare_bytes)
        total = sum(map(len, self.layouts))
        done = 0
        for layout in self.layouts:
            if baselines:
                baseline = baselines[layout.length]
            else:
                baseline = BurstBaseline(max_triangles=np.zeros(len(names), np.float32))
            reported_until = baseline.last_closed * (layout.length // 2)
            progress("Looking at windows", done, total)
            for batch in searcher.batches_of(layout):
                bursts = baseline.find_bursts(
                    batch.graphs, batch.counted, batch.lists, batch.norm, min_score
                )
                new_views = [*batch.views, *bursts]
                views += [view for view in new_views if span_of(view).start > reported_until]
                figures.append(batch.figures)
                for note in batch.notes:
                    limits[note.topic] = Note(note.topic, f"In some windows: {note.text}")
                done += len(batch.graphs.windows)
                progress("Looking at windows", done, total)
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
        table = pa.Table.from_arrays(columns, FIGURE_COLUMNS)
        if self.records.splits_rows:
            table = table.append_column("rows", to_arrow(self._rows_by_window(), np.int64))
        table = table.replace_schema_metadata({"unit": self.clock.unit})
        return WindowResults(episodes, table, [*self.notes, *limits.values(), *left_out])

    def _rows_by_window(self) -> Array:
        """Count the source's rows that have an edge in each window, of each length in turn."""
        starts = np.concatenate([layout.starts for layout in self.layouts])
        stops = np.concatenate([layout.starts + layout.length for layout in self.layouts])
        counts = np.zeros(len(starts), np.int64)
        last_row = -1  # a row may go on in the next block
        for block in self.records.blocks():
            assert block.row is not None
            rows = block.take(
                (block.ends[:, 0] != block.ends[:, 1]) & (block.row > last_row)
            ).once()
            assert rows.row is not None
            last_row = rows.row.max(initial=last_row)
            times = np.sort(rows.window_times(self.clock.unit))
            counts += np.searchsorted(times, stops) - np.searchsorted(times, starts)
        return counts
