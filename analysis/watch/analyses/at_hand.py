"""Make a subject for the pipeline from the edges and records that a watch still has.

A stream numbers its names as they were typed. Here they get the ids that a scan of the same
records would give them, and all that follows goes by those. Findings leave by their names.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from analysis.detectors.detection import Detection
from analysis.detectors.detector import Extent
from analysis.detectors.stories.sentences import with_stories
from analysis.estimates.scoring import ScoredNodes
from analysis.findings.finding import Finding
from analysis.findings.kinds import Kind
from analysis.pipeline import detect
from analysis.watch.analyses.context import AnalysisContext
from analysis.watch.analyses.episode_records import ids_by_name
from analysis.watch.stream.view import StreamView
from analysis.windows.bursts import BurstBaseline
from analysis.windows.ordering import SortedStream, to_timed_rows
from analysis.windows.timeline import Timeline
from furl.exact.triangles import degrees
from furl.graph.adjacency import Adjacency
from furl.graph.graph import Graph
from furl.graph.merged_names import MergedNames
from furl.graph.name_rules import without_direction_marks
from furl.graph.repeats import distinct, without_repeats
from furl.graph.spellings import Spellings
from furl.graph.spool import HeldSpool
from furl.runtime.jit import Array

# This many windows before the watermark's own stay open. Each begins half a length after the last.
_OPEN_WINDOWS = 2


@dataclass(frozen=True, kw_only=True)
class AtHand:
    """The graph of a view's edges, with one node for all the spellings of a name."""

    graph: Graph
    view: StreamView  # with the graph's names and ids
    merged_names: MergedNames
    typed_edges: int  # how many were distinct as they were typed

    @classmethod
    def of(cls, context: AnalysisContext) -> "AtHand":
        """Spool the edges in the context's folder."""
        view, work = context.view, context.work
        typed = distinct(replace(view, ids=None).edges(), work)
        names, spellings = view.names, view.spellings
        if not context.settings.reading.exact_names:
            names = without_direction_marks(names)
        if view.ids is None and not view.has_every_edge:  # so that only nodes with edges get ids
            spellings = replace(spellings, canonical_ids=np.arange(len(names), dtype=np.uint32))
        merged = MergedNames.of(typed, names, work / "respelt.bin", spellings)
        edges = merged.spool
        if not edges.rows:  # every edge has a blank end, and a run cannot be empty
            merged, edges = MergedNames(typed, names, spellings=Spellings()), typed
        elif view.ids is not None:
            edges = without_repeats(edges, work / "merged.bin", context.progress)
        return cls(
            graph=Graph(merged.names, degrees(edges, len(merged.names)), edges, None),
            view=replace(view, names=merged.names, ids=merged.ids),
            merged_names=merged,
            typed_edges=typed.rows,
        )

    def detect(
        self, context: AnalysisContext, lists: Adjacency, scored: ScoredNodes
    ) -> tuple[Detection, dict[int, BurstBaseline]]:
        """Run the pipeline. Also gives the baselines to go on from, by the stream's ids."""
        view, stream_ids = self.view, self.merged_names.old_ids
        places = slice(None) if stream_ids is None else stream_ids
        # While every record is there, start afresh, and so use a record however late it came.
        before = {} if view.has_every_record else context.baselines
        pasts = {length: each.resumed(len(context.view.names)) for length, each in before.items()}
        running = {
            length: replace(past, max_triangles=past.max_triangles[places])
            for length, past in pasts.items()
        }
        timeline = _timeline(replace(context, view=view, baselines=running))
        detection = detect(
            replace(
                context.subject(Extent.WHOLE, self.graph, lists, scored),
                total_nodes=len(self.graph.degree),
                records=view,
                records_span=view.span_if_edges_are_older,
                get_timeline=lambda: timeline,
            )
        )
        if timeline is None:
            return detection, before
        after = {}
        for length, baseline in timeline.baselines.items():
            settled = baseline.settled or baseline.resumed(len(view.names))
            past = pasts.get(length) or BurstBaseline.empty(len(context.view.names))
            past.max_triangles[places] = settled.max_triangles
            after[length] = replace(settled, max_triangles=past.max_triangles)
        return detection, after


def with_their_stories(findings: list[Finding], view: StreamView) -> list[Finding]:
    """Add what the records say to the flags and groups of a quick check, which reads none."""
    untold = [one for one in findings if not one.story and one.basis in ("graph", "journal")]
    if not (untold and (view.has_times or view.has_values)):
        return findings
    id_of = ids_by_name(view.names, (name for one in untold for name in one.members))
    by_kind: dict[Kind, list[Finding]] = {}
    for finding in untold:
        by_kind.setdefault(finding.kind, []).append(finding.with_ids(id_of))
    told = with_stories(Detection(by_kind=by_kind), view, view.span_if_edges_are_older)
    stories = {(one.kind, one.key): one.story for one in chain(*told.by_kind.values())}
    return [replace(one, story=stories.get((one.kind, one.key), one.story)) for one in findings]


def search_newest_records(context: AnalysisContext, start: int) -> Detection:
    """Run the detectors that need no graph, on the records from ``start`` on."""
    view = context.view
    no_edges = HeldSpool.of(np.empty((0, 2), np.uint32))
    graph = Graph(view.names, np.zeros(len(view.names), np.uint32), no_edges, None)
    lists = Adjacency(no_edges.path, np.zeros(len(view.names) + 1, np.int64))
    newest = replace(view, first_record=start)
    return detect(
        replace(
            context.subject(Extent.RECORDS, graph, lists, ScoredNodes()),
            records=newest,
            records_span=newest.span_of_records,
            get_timeline=lambda: (
                _timeline(replace(context, view=newest)) if context.baselines else None
            ),
        )
    )


def _timeline(context: AnalysisContext) -> Timeline | None:
    """Lay windows over a view's records, to go on from the context's baselines."""
    view, baselines = context.view, context.baselines
    if not context.seeks_episodes:
        return None
    unit = view.unit if view.by_time else "record"

    def timed_rows(first_record: int = 0) -> Iterator[Array]:
        blocks = replace(view, first_record=first_record).blocks()
        return (to_timed_rows(rows, unit) for rows in blocks)

    stream = SortedStream.of(timed_rows(view.first_record), context.work)
    if not len(stream):
        return None
    if length := context.settings.search.window_length(unit):
        lengths = [length]
    else:  # --window auto: a part of the journal is too short to choose the lengths by
        lengths = list(baselines) if view.first_record else []
    timeline = Timeline.over(view, stream, unit, lengths, endless=True)
    running = {}
    for layout in timeline.layouts:
        baseline = baselines.get(layout.length) or BurstBaseline.empty(0)
        first_open = -math.inf
        if view.watermark is not None:
            first_open = view.watermark // (layout.length // 2) - _OPEN_WINDOWS
        running[layout.length] = replace(baseline.resumed(len(view.names)), snapshot_at=first_open)
    return replace(
        timeline,
        history=timed_rows if view.first_record else timeline.history,
        has_whole_history=view.has_every_record,
        baselines=running,
    )
