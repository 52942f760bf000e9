"""Count the windows of one length a batch at a time, and find the flags and groups in each.

A batch that fits is kept in memory, and is counted exactly and ahead, on another thread. A larger
one goes through spools on disk, as a whole graph does. Both give the same views.
"""

import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import starmap

import numpy as np

from analysis.detectors.detection import Detection
from analysis.detectors.detector import Extent, Subject
from analysis.estimates.calibration import Calibrated
from analysis.estimates.counted_graph import CountedGraph
from analysis.estimates.norm import Norm
from analysis.estimates.scoring import ScoredNodes, exact_scores
from analysis.findings.finding import Finding
from analysis.findings.kinds import GREEN, GROUP, RED
from analysis.windows.graphs import WindowGraphs
from analysis.windows.layout import Windows
from analysis.windows.merging import window_view
from analysis.windows.ordering import SortedStream
from furl.budget import held_window_bytes
from furl.counting import Counts
from furl.exact.triangles import held_triangles
from furl.graph.adjacency import Adjacency, HeldAdjacency
from furl.graph.names import name_hashes
from furl.graph.spool import HeldSpool
from furl.runtime.jit import Array
from furl.runtime.progress import silent
from furl.runtime.threads import THREADS, ordered_map
from furl.wording import Note

# Small windows are taken this many rows at a time, which the budget's fixed part has room for.
_BATCH_ROWS = 1 << 17
# A node gets a chance to stand out in every window. To allow for these multiple comparisons, its
# score in a window is divided by this.
_SCORE_DIVISORS = {GROUP: 1.25, RED: 2.0, GREEN: 2.0}
# In a window links are scarce, so a node adjacent to this share of a near-clique is part of it.
_MIN_JOINING_SHARE = 0.5
# A near-clique takes in such nodes only while it keeps this density.
_MIN_WIDENED_DENSITY = 0.75
# The columns of the table of windows. They are stored in a run's timeline.
FIGURE_COLUMNS = ["length", "start", "records", "nodes", "edges", "triangles"]

Pipeline = Callable[[Subject], Detection]


@dataclass(frozen=True, kw_only=True)
class SearchedBatch:
    """Some windows' graphs, counted, with views of their flags and groups, and notes on limits."""

    graphs: WindowGraphs
    counted: CountedGraph
    lists: Adjacency
    norm: Norm | None
    views: list[Finding]
    figures: Array  # a row for each of ``FIGURE_COLUMNS``
    notes: list[Note]


class BatchSearch:
    """Searches batches of a stream's windows, as many at a time as the memory has room for."""

    def __init__(self, subject: Subject, stream: SortedStream, detect: Pipeline) -> None:
        plan = subject.plan
        self._subject = subject
        self._stream = stream
        self._detect = detect
        self._least_score = subject.min_score * min(_SCORE_DIVISORS.values())
        self._names = subject.graph.names
        self._hashes = name_hashes(self._names)
        self._plan = replace(plan, buffer_size=max(plan.buffer_size, _BATCH_ROWS))
        # A row in memory takes about as much as an edge in a round of recounting.
        self._max_held_rows = max(min(plan.buffer_size, plan.recount_edges), _BATCH_ROWS)
        self._per_thread = threading.local()

    def batches_of(self, layout: Windows) -> Iterator[SearchedBatch]:
        """Yield the batches in order of time. One from disk is valid only until the next."""
        batches = list(layout.batches(_BATCH_ROWS))
        rows = max(batch.total_rows for batch in batches)
        copies = min(2 * rows, max(map(len, batches)) * len(self._names))
        # Besides those in the threads, counted batches wait their turn. Searching them is mostly
        # Python, which more threads would only slow down, so it is left to this one.
        threads = min(self._subject.spare_bytes // held_window_bytes(rows, copies) - 3, THREADS)
        if rows > self._max_held_rows or threads < 1:
            return starmap(self._search, map(self._count, batches))
        return starmap(self._search, ordered_map(self._count, batches, threads))

    def _count(self, windows: Windows) -> tuple[WindowGraphs, CountedGraph, Adjacency, ScoredNodes]:
        count = self._in_memory if windows.total_rows <= self._max_held_rows else self._on_disk
        graphs, counted, lists = count(windows)
        scored = exact_scores(counted, lists, self._least_score, silent, self._hashes, graphs.nodes)
        return graphs, counted, lists, scored

    def _search(
        self, graphs: WindowGraphs, counted: CountedGraph, lists: Adjacency, scored: ScoredNodes
    ) -> SearchedBatch:
        windows, graph = graphs.windows, graphs.graph
        detection = self._detect(
            replace(
                self._subject,
                extent=Extent.WINDOWS,
                graph=graph,
                lists=lists,
                scored=scored,
                total_nodes=len(graph.degree),
                records=None,
                get_timeline=lambda: None,
                min_score=self._least_score,
                progress=silent,
            )
        )
        figures = [
            np.full(len(windows), windows.length),
            windows.starts,
            np.diff(windows.ranges).ravel(),
            np.diff(graphs.first_copies),
            graphs.window_sums(graph.degree) // 2,
            (graphs.window_sums(counted.counts.unbiased) / 3).round(),
        ]
        return SearchedBatch(
            graphs=graphs,
            counted=counted,
            lists=lists,
            norm=detection.norm,
            views=list(_views(graphs, detection, lists, self._subject.min_score)),
            figures=np.array([values.astype(np.int64) for values in figures]),
            notes=detection.notes,
        )

    def _in_memory(self, windows: Windows) -> tuple[WindowGraphs, CountedGraph, Adjacency]:
        if not hasattr(self._per_thread, "scratch"):
            self._per_thread.scratch = np.zeros(len(self._names), np.uint32)
        graphs = WindowGraphs.in_memory(
            windows, self._stream, self._names, self._per_thread.scratch, self._subject.has_repeats
        )
        graph = graphs.graph
        assert isinstance(graph.edges, HeldSpool)
        triangles = held_triangles(graph.edges, graph.degree)
        counted = CountedGraph(
            graph=graph,
            plan=self._plan,
            counts=Counts.of_exact(triangles),
            calibrated=Calibrated.of_exact(triangles),
        )
        return graphs, counted, HeldAdjacency.of(graph.edges, graph.degree)

    def _on_disk(self, windows: Windows) -> tuple[WindowGraphs, CountedGraph, Adjacency]:
        (folder := self._subject.work / "windows").mkdir(exist_ok=True)
        graphs = WindowGraphs.on_disk(windows, self._stream, self._names, folder)
        graph = graphs.graph
        counted = CountedGraph.of(graph, self._subject.counting, self._plan, silent)
        lists = Adjacency.build(graph.edges, graph.degree, folder / "window-lists.bin", silent)
        return graphs, counted, lists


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
