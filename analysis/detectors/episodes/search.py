"""Run the pipeline on every window of a stream, and merge what it finds into episodes."""

from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa

from analysis.detectors.detection import Detection
from analysis.detectors.detector import Detector, Need, Subject
from analysis.detectors.episodes.batches import FIGURE_COLUMNS, BatchSearch, Pipeline
from analysis.detectors.episodes.describing import describe_episodes
from analysis.detectors.stories.sentences import with_accusers
from analysis.findings.finding import Finding
from analysis.findings.kinds import EPISODE
from analysis.windows.bursts import BurstBaseline
from analysis.windows.merging import merge_views, span_of
from analysis.windows.timeline import Timeline
from furl.graph.rows import RowSource
from furl.runtime.arrays import to_arrow
from furl.runtime.heap import release_memory
from furl.runtime.jit import Array
from furl.wording import Note


def episodes_by(detect: Pipeline) -> Detector:
    """Make the detector of episodes, which has ``detect`` search each batch of windows."""
    find = partial(_find_episodes, detect)
    return Detector(name="episodes in windows", kinds=(EPISODE,), needs=Need.WINDOWS, find=find)


def _find_episodes(detect: Pipeline, subject: Subject, found: Detection) -> Detection:
    timeline, records, node_count = subject.timeline, subject.records, len(subject.graph.names)
    assert timeline is not None
    assert records is not None
    release_memory()
    views: list[Finding] = []
    figures: list[Array] = []
    limits: dict[str, Note] = {}  # the last note on each topic
    searcher = BatchSearch(subject, timeline.stream, detect)
    done, total = 0, sum(map(len, timeline.layouts))
    for layout in timeline.layouts:
        baseline = timeline.baselines.get(layout.length) or BurstBaseline.empty(node_count)
        reported_until = baseline.last_closed * (layout.length // 2)
        subject.progress("Looking at windows", done, total)
        for batch in searcher.batches_of(layout):
            bursts = baseline.find_bursts(
                batch.graphs, batch.counted, batch.lists, batch.norm, subject.min_score
            )
            new_views = [*batch.views, *bursts]
            views += [view for view in new_views if span_of(view).start > reported_until]
            figures.append(batch.figures)
            for note in batch.notes:
                limits[note.topic] = Note(note.topic, f"In some windows: {note.text}")
            done += len(batch.graphs.windows)
            subject.progress("Looking at windows", done, total)
    episodes, left_out = describe_episodes(merge_views(views), timeline, records, node_count)
    notes = [*timeline.notes, *limits.values(), *left_out]
    found = replace(found, windows=_table_of_windows(figures, timeline, records))
    return found.adding(EPISODE, with_accusers(episodes, records), notes)


def _table_of_windows(figures: list[Array], timeline: Timeline, records: RowSource) -> pa.Table:
    columns = [to_arrow(values, np.int64) for values in np.concatenate(figures, axis=1)]
    table = pa.Table.from_arrays(columns, FIGURE_COLUMNS)
    if records.splits_rows:
        table = table.append_column("rows", to_arrow(_rows_by_window(timeline, records), np.int64))
    clock, first = timeline.clock, timeline.stream.span[0]
    return table.replace_schema_metadata(
        {"unit": clock.unit, "tick": str(clock.tick), "first": str(first)}
    )


def _rows_by_window(timeline: Timeline, records: RowSource) -> Array:
    """Count the source's rows that have an edge in each window, of each length in turn."""
    starts = np.concatenate([layout.starts for layout in timeline.layouts])
    stops = np.concatenate([layout.starts + layout.length for layout in timeline.layouts])
    counts = np.zeros(len(starts), np.int64)
    last_row = -1  # a row may go on in the next block
    for block in records.blocks():
        assert block.row is not None
        rows = block.take((block.ends[:, 0] != block.ends[:, 1]) & (block.row > last_row)).once()
        assert rows.row is not None
        last_row = rows.row.max(initial=last_row)
        times = np.sort(rows.window_times(timeline.clock.unit))
        counts += np.searchsorted(times, stops) - np.searchsorted(times, starts)
    return counts
