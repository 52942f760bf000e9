"""The thorough look: the one path to findings over all of the journal, and over its windows."""

from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa

from analysis.detection.detect import detect
from analysis.detection.norm import Norm
from analysis.detection.results import Detection
from analysis.estimates.counted_graph import CountedGraph
from analysis.findings.finding import episode_findings
from analysis.live.sightings import Seen, sightings
from analysis.live.stream.view import Moment
from analysis.settings import Settings
from analysis.windows.bursts import Past
from analysis.windows.graphs import side_by_side
from analysis.windows.ordering import Stream, timed
from analysis.windows.search import Timeline
from furl.budget import survey_plan
from furl.edges.adjacency import Adjacency
from furl.options import CountOptions
from furl.runtime.arrays import names_at
from furl.runtime.progress import Progress

# A window stays open to late records until this many later ones, which overlap, have begun.
_OPEN_WINDOWS = 2


@dataclass(frozen=True)
class InWindows:
    """The episodes, each window's figures, notes, and the pasts to go on from."""

    seen: list[Seen] = field(default_factory=list)
    figures: pa.Table | None = None
    notes: list[str] = field(default_factory=list)
    pasts: dict[int, Past] = field(default_factory=dict)


def in_journal(
    moment: Moment, settings: Settings, buffer_size: int, work: Path, progress: Progress
) -> tuple[list[Seen], Norm | None]:
    """What stands out among the edges at hand, and their norm."""
    graph, _, _ = side_by_side([moment.edges()], moment.names, work)
    if not graph.edges.rows:
        return [], None
    plan = survey_plan(buffer_size, len(graph.degree), graph.edges.rows)
    counted = CountedGraph.of(graph, _of_distinct_edges(settings), plan, progress)
    found = detect(counted, settings.search.least_score, work / "lists.bin", progress)
    lists = Adjacency.at(work / "lists.bin", graph.degree)
    when = moment.evidence, moment.position, moment.span
    return sightings(found, graph, lists, settings.search.sensitivity, *when), found.norm


def in_windows(
    moment: Moment,
    settings: Settings,
    buffer_size: int,
    pasts: dict[int, Past],
    work: Path,
    progress: Progress,
    start: int = 0,
) -> InWindows:
    """The episodes in the records from ``start`` on, in windows that the ``pasts`` have not closed.

    With no pasts, and every record in the journal, this is what a scan does.
    """
    search = settings.search
    if not search.windowed:
        return InWindows()
    unit = moment.unit if moment.by_time else "record"
    length, nodes = search.window_length(unit), len(moment.names)
    stream = Stream.of((timed(rows, unit) for rows in moment.blocks(start)), work)
    if not len(stream):
        return InWindows(pasts=pasts)
    lengths = [length] if length else list(pasts) if start else []
    timeline, going_on = Timeline.over(stream, unit, lengths, endless=True), {}
    for layout in timeline.layouts:
        past = pasts.get(layout.length, Past(np.zeros(0, np.float32))).resumed(nodes)
        going_on[layout.length] = replace(past, settle_at=layout.numbers[-1] - _OPEN_WINDOWS)
    episodes, figures, notes = timeline.search(
        moment.names,
        _of_distinct_edges(settings),
        survey_plan(buffer_size, nodes, None),
        search.least_score,
        progress,
        going_on,
        (timed(rows, unit) for rows in moment.blocks()) if start else None,
    )
    findings = episode_findings(
        Detection([], [], None, None, [], episodes=episodes),
        search.reach,
        partial(names_at, moment.names),
    )
    seen = [Seen(own, "recent", moment.position, own.span) for own in findings if own.span]
    settled = {length: own.settled or own.resumed(nodes) for length, own in going_on.items()}
    return InWindows(seen, figures, notes, settled)


def _of_distinct_edges(settings: Settings) -> CountOptions:
    return replace(settings.counting, method="auto")
