"""What every analysis in a watch is given."""

from dataclasses import dataclass, replace
from pathlib import Path

from analysis.detectors.episodes.bursts import BurstBaseline
from analysis.settings import Settings
from analysis.watch.stream.archive import Archive
from analysis.watch.stream.view import StreamView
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
