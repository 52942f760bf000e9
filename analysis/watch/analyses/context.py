"""What every analysis in a watch is given."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from analysis.detectors.detector import Extent, Subject
from analysis.estimates.scoring import ScoredNodes
from analysis.settings import Settings
from analysis.watch.stream.archive import Archive
from analysis.watch.stream.view import StreamView
from analysis.windows.bursts import BurstBaseline
from furl.budget import journal_scan_plan, journal_spare_bytes
from furl.graph.adjacency import Adjacency
from furl.graph.graph import Graph
from furl.options.counting import CountOptions
from furl.runtime.progress import Progress


@dataclass(frozen=True, kw_only=True)
class AnalysisContext:
    """Parts of a watch's state as they were at one moment, so that another thread may read them."""

    view: StreamView
    archive: Archive
    baselines: dict[int, BurstBaseline]
    settings: Settings
    buffer_size: int
    work: Path  # a folder for spools, which is gone afterwards
    prefixes: Sequence[str]  # as in ``Subject``
    progress: Progress  # raises, if the analysis is no longer wanted

    @property
    def seeks_episodes(self) -> bool:
        """Whether windows were asked for, and the stream has what they go by."""
        search = self.settings.search
        return search.windowed and (self.view.has_times or not self.view.by_time)

    @property
    def counting_distinct_edges(self) -> CountOptions:
        """How to count a graph from which the repeats have been removed."""
        return replace(self.settings.counting, method="auto")

    def subject(
        self, extent: Extent, graph: Graph, lists: Adjacency, scored: ScoredNodes
    ) -> Subject:
        """Put some of the stream's edges before the pipeline, as yet with no records."""
        search = self.settings.search
        return Subject(
            extent=extent,
            graph=graph,
            lists=lists,
            scored=scored,
            total_nodes=len(self.view.names),
            prefixes=self.prefixes,
            search=search,
            min_score=search.min_score,
            counting=self.counting_distinct_edges,
            plan=journal_scan_plan(self.buffer_size, len(graph.degree), None),
            spare_bytes=journal_spare_bytes(self.buffer_size),
            work=self.work,
            progress=self.progress,
        )
