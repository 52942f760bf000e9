"""Do what ``scan`` does, on the edges in the journal and on its windows."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from analysis.detectors.detection import Detection
from analysis.detectors.episodes.bursts import BurstBaseline
from analysis.detectors.episodes.graphs import disjoint_union
from analysis.detectors.episodes.ordering import SortedStream, to_timed_rows
from analysis.detectors.episodes.search import WINDOWS_LOOKED_AT, Timeline
from analysis.detectors.stories.sentences import with_accusers, with_stories
from analysis.detectors.triangles.detect import detect
from analysis.estimates.counted_graph import CountedGraph
from analysis.estimates.norm import Norm
from analysis.findings.finding import Finding
from analysis.watch.analyses.context import AnalysisContext
from analysis.watch.analyses.to_offer import findings_to_offer
from analysis.watch.stream.view import StreamView
from furl.budget import journal_scan_plan
from furl.graph.adjacency import Adjacency
from furl.runtime.jit import Array
from furl.wording import Note

# This many windows before the watermark's own stay open. Each begins half a length after the last.
_OPEN_WINDOWS = 2


@dataclass(frozen=True, kw_only=True)
class WindowScan:
    """The episodes, each window's figures, notes, and the baselines to go on from."""

    episodes: list[Finding] = field(default_factory=list)
    figures: pa.Table | None = None
    notes: list[Note] = field(default_factory=list)
    baselines: dict[int, BurstBaseline] = field(default_factory=dict)

    @property
    def warnings(self) -> list[Note]:
        """The notes that tell of a limit."""
        return [note for note in self.notes if note.topic != WINDOWS_LOOKED_AT]


def scan_edges(context: AnalysisContext) -> tuple[list[Finding], Norm | None]:
    """Find the flags and groups among all the edges at hand. Gives them with those edges' norm."""
    view, search = context.view, context.settings.search
    graph, stream_ids, _ = disjoint_union([view.edges()], view.names, context.work)
    if not graph.edges.rows:
        return [], None
    plan = journal_scan_plan(context.buffer_size, len(graph.degree), graph.edges.rows)
    counted = CountedGraph.of(graph, context.counting_distinct_edges, plan, context.progress)
    lists = context.work / "lists.bin"
    detection = detect(counted, search.min_score, lists, context.progress)
    if view.records_covered == view.position - view.journal.start:  # each edge has its records
        detection = _with_stories(detection, stream_ids, view)
    findings = findings_to_offer(detection, Adjacency.at(lists, graph.degree), search.sensitivity)
    return findings, detection.norm


def _with_stories(detection: Detection, stream_ids: Array, view: StreamView) -> Detection:
    """Give findings their stories. ``stream_ids`` maps their nodes' ids to the records' ids."""
    in_stream = {
        kind: [replace(finding, ids=stream_ids[finding.ids].tolist()) for finding in findings]
        for kind, findings in detection.by_kind.items()
    }
    told = with_stories(replace(detection, by_kind=in_stream), view).by_kind
    by_kind = {
        kind: [
            replace(finding, story=twin.story)
            for finding, twin in zip(findings, told[kind], strict=True)
        ]
        for kind, findings in detection.by_kind.items()
    }
    return replace(detection, by_kind=by_kind)


def scan_windows(context: AnalysisContext, start: int = 0) -> WindowScan:
    """Find the episodes in the records from ``start`` on, in the windows that are still open.

    With no baselines, and every record in the journal, this is just what a scan does.
    """
    view, search, baselines = context.view, context.settings.search, context.baselines
    if not context.seeks_episodes:
        return WindowScan()
    unit = view.unit if view.by_time else "record"

    def timed_rows(first: int) -> Iterator[Array]:
        return (to_timed_rows(rows, unit) for rows in view.blocks(first))

    stream = SortedStream.of(timed_rows(start), context.work)
    if not len(stream):
        return WindowScan(baselines=baselines)
    if length := search.window_length(unit):
        lengths = [length]
    else:  # --window auto: a part of the journal is too short to choose the lengths by
        lengths = list(baselines) if start else []
    timeline = Timeline.over(view, stream, unit, lengths, endless=True)
    nodes = len(view.names)
    running = {}
    for layout in timeline.layouts:
        baseline = baselines.get(layout.length, BurstBaseline(np.zeros(0, np.float32)))
        first_open = -math.inf
        if view.watermark is not None:
            first_open = view.watermark // (layout.length // 2) - _OPEN_WINDOWS
        running[layout.length] = replace(baseline.resumed(nodes), snapshot_at=first_open)
    results = timeline.search(
        view.names,
        context.counting_distinct_edges,
        journal_scan_plan(context.buffer_size, nodes, None),
        search.min_score,
        context.progress,
        baselines=running,
        history=timed_rows(0) if start else None,
        whole_history=view.has_every_record,
    )
    return WindowScan(
        episodes=with_accusers(results.episodes, view),
        figures=results.figures,
        notes=results.notes,
        baselines={
            length: baseline.settled or baseline.resumed(nodes)
            for length, baseline in running.items()
        },
    )
