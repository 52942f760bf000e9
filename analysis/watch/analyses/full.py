"""The long analysis, which runs in a thread beside the counting, and may also write the run."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from analysis.cases.case import Case
from analysis.cases.memory import CaseMemory
from analysis.detectors.detection import Detection
from analysis.estimates.counted_graph import CountedGraph
from analysis.estimates.norm import Norm
from analysis.estimates.scoring import ScoredNodes, index_and_score
from analysis.findings.finding import Finding
from analysis.findings.kinds import EPISODE, GROUP
from analysis.store.case_memory_file import write_case_memory
from analysis.store.run_writer import save_findings
from analysis.watch.analyses.at_hand import AtHand
from analysis.watch.analyses.context import AnalysisContext
from analysis.watch.analyses.episode_records import archive_records, save_records
from analysis.watch.analyses.snapshot import (
    EstimatorCopy,
    Snapshot,
    estimated_snapshot,
    exact_snapshot,
)
from analysis.watch.analyses.to_offer import findings_to_offer
from analysis.watch.stream.archive import Archive, as_shown
from analysis.watch.stream.view import StreamView
from analysis.windows.bursts import BurstBaseline
from analysis.windows.timeline import WINDOW_LIMITS
from furl.budget import journal_scan_plan
from furl.graph.adjacency import Adjacency
from furl.runtime.heap import release_memory
from furl.sizes import parse_size
from furl.wording import Note


@dataclass(frozen=True, kw_only=True)
class AnalysisResult:
    """What a long analysis of a ``view`` found, and the parts of the state that it has renewed."""

    view: StreamView
    detection: Detection = field(default_factory=Detection)  # in the edges at hand
    findings: list[Finding] = field(default_factory=list)  # those that may become alerts
    archive: Archive
    baselines: dict[int, BurstBaseline]
    snapshot: Snapshot | None = None
    cases: list[Case] = field(default_factory=list)  # the snapshot's

    @property
    def norm(self) -> Norm | None:
        """That of the edges at hand, for the incremental check to score by."""
        return self.detection.norm

    @property
    def warnings(self) -> list[Note]:
        """The notes on what the search of the windows left out."""
        return [note for note in self.detection.notes if note.topic in WINDOW_LIMITS]


def scan_journal(context: AnalysisContext) -> AnalysisResult:
    """Scan the edges at hand, and archive what is found with its records, which may soon go."""
    at_hand = AtHand.of(context)
    graph = at_hand.graph
    if not graph.edges.rows:
        return AnalysisResult(
            view=context.view, archive=context.archive, baselines=context.baselines
        )
    plan = journal_scan_plan(context.buffer_size, len(graph.degree), graph.edges.rows)
    lists, scored = index_and_score(
        CountedGraph.of(graph, context.counting_distinct_edges, plan, context.progress),
        context.settings.search.min_score,
        context.work / "lists.bin",
        context.progress,
    )
    return _search(context, at_hand, lists, scored, archives_all=True)


def write_run(
    context: AnalysisContext, estimator: EstimatorCopy, folder: Path, memory: CaseMemory
) -> AnalysisResult:
    """Write a run: a scan while every edge is at hand, and after that FURL's estimates.

    What is known of only a stretch of the stream is among its episodes.
    """
    view = context.view
    if view.has_every_edge:
        at_hand = AtHand.of(context)
        snapshot, lists, scored = exact_snapshot(context, at_hand, estimator, folder)
        estimator.free_counts()
        release_memory()
        result = _search(context, at_hand, lists, scored, archives_all=False)
        detection = _with_archived_stories(result.detection, result.archive)
        episodes = result.archive.without(_sought_in_all(detection)).episodes
    else:
        snapshot, detection, unconfirmed = estimated_snapshot(context, estimator, folder)
        estimator.free_counts()
        release_memory()
        result = scan_journal(context)
        result = replace(result, findings=result.findings + unconfirmed)
        episodes, in_journal = result.archive.episodes, result.detection
        detection = replace(
            detection.noting(in_journal.notes),
            not_run=in_journal.not_run,
            two_sided=in_journal.two_sided,
            windows=in_journal.windows,
        )

    if view.has_every_record:  # so the run is just what a scan gives
        episodes = []
    cap = parse_size(context.settings.search.keep_records)
    records = save_records(folder, snapshot.view, episodes, result.archive.records, cap)
    shown = [as_shown(episode).with_ids(records.id_of) for episode in episodes]
    sought = [] if view.has_every_edge else [EPISODE, *result.detection.sought]
    for kind in dict.fromkeys([*sought, *(finding.kind for finding in shown)]):
        if kind is not GROUP and not kind.is_flag:
            detection = detection.adding(kind, [one for one in shown if one.kind is kind])
    detection = replace(detection, former=records.former).noting(snapshot.limits)
    write_case_memory(folder, memory)
    run = save_findings(
        folder,
        snapshot.totals,
        context.settings,
        detection,
        records=records,
        has_every_record=view.has_every_record,
        evidence=snapshot.evidence,
    )
    snapshot = replace(snapshot, detection=detection)
    return replace(result, snapshot=snapshot, cases=run.case_list.cases())


def _search(
    context: AnalysisContext,
    at_hand: AtHand,
    lists: Adjacency,
    scored: ScoredNodes,
    archives_all: bool,
) -> AnalysisResult:
    """Run the pipeline, and archive what is of a stretch of the stream, or else all it finds."""
    view, search, archive = context.view, context.settings.search, context.archive
    detection, baselines = at_hand.detect(context, lists, scored)
    findings = findings_to_offer(detection, lists, search.sensitivity)
    span = view.span
    dated = [finding.only_within(span) for finding in findings if finding.kind is not EPISODE]
    if not archives_all:
        dated = [finding for finding in dated if finding.kind in detection.recent_kinds]
    elif view.has_every_edge:  # so this scan has all that earlier ones could find
        # One that has its story stays, as this scan may lack the records to tell it again.
        archive = archive.without(_sought_in_all(detection), [] if view.has_every_record else dated)
    if view.has_every_record:
        archive = archive.without_windows()
    archive = archive.adding([*dated, *detection.by_kind.get(EPISODE, ())], view.zone)
    return AnalysisResult(
        view=view,
        detection=detection,
        findings=findings if view.has_every_edge else [one.only_within(span) for one in findings],
        archive=archive_records(archive, at_hand.view, parse_size(search.keep_records)),
        baselines=baselines,
    )


def _with_archived_stories(detection: Detection, archive: Archive) -> Detection:
    """Give findings whose records have all gone the stories that they had before.

    Those that were sought in the newest records alone are left out, as the archive has them.
    """
    stories = {
        (episode.shape, frozenset(episode.members)): episode.story
        for episode in archive.episodes
        if episode.figures.get("has_story")
    }

    def told(finding: Finding) -> Finding:
        story = stories.get((finding.shape, frozenset(finding.members))) if stories else None
        return replace(finding, story=story) if story and not finding.story else finding

    by_kind = {
        kind: [] if kind in detection.recent_kinds else list(map(told, findings))
        for kind, findings in detection.by_kind.items()
    }
    return replace(detection, by_kind=by_kind)


def _sought_in_all(detection: Detection) -> set[str]:
    """Name the kinds that were sought in all of the edges, and not in the newest records alone."""
    return {kind.name for kind in detection.sought if kind not in detection.recent_kinds}
