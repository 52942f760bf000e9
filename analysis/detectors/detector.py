"""What a detector is, what it is given, and what it may need."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import Enum, Flag, auto
from functools import cached_property
from pathlib import Path

from analysis.detectors.detection import Detection
from analysis.estimates.scoring import ScoredNodes
from analysis.findings.kinds import Kind
from analysis.findings.options import SearchOptions
from analysis.sides.sides import Sides, may_be_two_sided
from analysis.windows.ordering import SortedStream, to_timed_rows
from analysis.windows.timeline import Timeline
from furl.budget import Plan
from furl.graph.adjacency import Adjacency
from furl.graph.graph import Graph
from furl.graph.rows import RowSource, Span
from furl.options.counting import CountOptions
from furl.runtime.progress import Progress, silent


class Need(Flag):
    """Something that a detector cannot do without."""

    SCORES = auto()  # the nodes' triangles against the norm, if only as estimates
    EGONETS = auto()  # every edge around the scored nodes
    GRAPH = auto()  # every edge, and not of one window alone
    RECORDS = auto()
    TIMES = auto()
    VALUES = auto()
    WINDOWS = auto()
    TWO_SIDES = auto()


_OF_RECORDS = Need.RECORDS | Need.TIMES | Need.VALUES | Need.WINDOWS


class Extent(Enum):
    """How much of a source a subject has: the needs that this can meet, and why no others."""

    WHOLE = ~Need(0), ""
    GATHERED = Need.SCORES | Need.EGONETS, "Spark gathers only the edges around flags and groups"
    WINDOWS = Need.SCORES | Need.EGONETS, "only the edges of some windows are at hand"
    SUSPECTS = Need.SCORES | Need.EGONETS, "only the edges around a few nodes are at hand"
    SAMPLE = Need.SCORES, "only a sample of the edges is at hand"
    RECORDS = _OF_RECORDS, "only the newest records are at hand"


@dataclass(frozen=True, kw_only=True)
class Subject:
    """A graph and its records, with the means to search them. All of it has the graph's ids."""

    extent: Extent = Extent.WHOLE
    graph: Graph
    lists: Adjacency
    scored: ScoredNodes
    total_nodes: int  # of the whole graph, of which this may be a part

    # Count and total them through ``Rows.once`` or ``flows_of``, since a row may give several.
    # A record with a blank end, and a watch's self-loop, has ``NO_NODE`` for both.
    records: RowSource | None = None
    has_repeats: bool = True  # False, if each record is known to be of another edge
    records_span: Span | None = None  # if the graph has older edges, whose records are gone
    # Gives the records in order of time, if windows are wanted. It may wait for another thread.
    get_timeline: Callable[[], Timeline | None] = lambda: None
    prefixes: Sequence[str] = ()  # that tell the kinds of items apart, at the start of their names

    search: SearchOptions
    min_score: float  # a detector gives all that reach this, so the sensitivity can be raised later
    counting: CountOptions
    plan: Plan
    spare_bytes: int = 0
    work: Path  # a folder for spools, which is gone afterwards
    progress: Progress = silent

    def lacks(self, needs: Need) -> str:
        """Say why some needs are not met, or give "" if all are."""
        can_meet, why_not = self.extent.value
        if needs not in can_meet:
            return why_not
        if Need.TIMES in needs and not (self.records and self.records.has_times):
            return "the records have no times"
        if Need.VALUES in needs and not (self.records and self.records.has_values):
            return "the records have no values"
        if Need.WINDOWS in needs and self.timeline is None:
            return "the records have no times" if self.search.windowed else "--window is not given"
        if Need.TWO_SIDES in needs and self.search.rings is False:
            return "--no-rings is given"
        if Need.TWO_SIDES in needs and self.sides is None:
            return "the graph is not two-sided and --rings is not given"
        return ""

    @cached_property
    def timeline(self) -> Timeline | None:
        """The records in order of time, and the windows over them."""
        return self.get_timeline()

    @cached_property
    def stream(self) -> SortedStream:
        """The records that have a time, in its order."""
        assert self.records is not None
        if self.timeline and self.timeline.clock.unit != "record":
            spool = self.timeline.stream.spool
            return SortedStream(spool, 0, spool.rows)
        (folder := self.work / "timed").mkdir(exist_ok=True)
        return SortedStream.of((to_timed_rows(rows, "") for rows in self.records.blocks()), folder)

    @cached_property
    def sides(self) -> Sides | None:
        """The graph's two sides; or else, if the user asks for rings, its senders and receivers."""
        assert self.records is not None
        search, sides = self.search, None
        if search.rings or may_be_two_sided(self.scored.total_triangles, self.graph.edges.rows):
            sides = Sides.of_two_sided(self.graph, self.records, self.lists, search.swap_sides)
        if sides is None and search.rings:
            (folder := self.work / "sides").mkdir()
            return Sides.by_direction(
                len(self.graph.degree), self.records, folder, search.swap_sides, self.progress
            )
        return sides


@dataclass(frozen=True, kw_only=True)
class Detector:
    """One way to find anomalies. ``find`` adds its ``kinds`` to what has been found before it.

    A score is a distance from the norm in spreads, and by default a finding is shown from 3 up.
    """

    name: str  # what it finds, in the plural
    kinds: tuple[Kind, ...]
    needs: Need
    find: Callable[[Subject, Detection], Detection]
    stands_alone: bool = False  # whether it reads no other's findings, and so can run beside them

    def run(self, subject: Subject, found: Detection) -> Detection:
        """Add its findings to those so far, or else the reason that it cannot run."""
        if why := subject.lacks(self.needs):
            return replace(found, not_run={**found.not_run, self.name: why})
        found = self.find(subject, found)
        if self.needs & _OF_RECORDS and subject.records_span:
            return found.only_within(subject.records_span, self.kinds)
        return found
