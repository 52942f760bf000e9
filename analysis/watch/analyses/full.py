"""The long analyses, which run in a thread beside the counting. Each reads from top to bottom.

``rescue_journal`` runs before records leave the journal. The other two also write the run: one
while every edge of the stream is at hand, and one after that.
"""

from dataclasses import dataclass, field, replace
from pathlib import Path

from analysis.cases.case import Case
from analysis.cases.memory import CaseMemory
from analysis.detectors.episodes.bursts import BurstBaseline
from analysis.estimates.norm import Norm
from analysis.findings.finding import Finding
from analysis.findings.kinds import EPISODE
from analysis.store.case_memory_file import write_case_memory
from analysis.store.run_files import TIMELINE
from analysis.store.run_writer import save_findings, save_table
from analysis.watch.analyses.context import AnalysisContext
from analysis.watch.analyses.episode_records import archive_records, save_records
from analysis.watch.analyses.journal_scan import WindowScan, scan_edges, scan_windows
from analysis.watch.analyses.snapshot import (
    EstimatorCopy,
    Snapshot,
    estimated_snapshot,
    exact_snapshot,
)
from analysis.watch.analyses.to_offer import of_the_journal
from analysis.watch.stream.archive import Archive
from analysis.watch.stream.view import StreamView
from furl.runtime.heap import release_memory
from furl.sizes import parse_size
from furl.wording import Note


@dataclass(frozen=True, kw_only=True)
class AnalysisResult:
    """What a long analysis of a ``view`` found, and the parts of the state that it has renewed."""

    view: StreamView
    findings: list[Finding]  # those that may become alerts
    norm: Norm | None  # of the edges at hand, for the incremental check to score by
    archive: Archive
    baselines: dict[int, BurstBaseline]
    warnings: list[Note]  # on what the search of the windows left out
    snapshot: Snapshot | None = None
    cases: list[Case] = field(default_factory=list)  # the snapshot's


def rescue_journal(context: AnalysisContext) -> AnalysisResult:
    """Scan the journal, and archive what is found with its records, before those are dropped."""
    view, archive = context.view, context.archive
    findings, norm = scan_edges(context)
    dated = of_the_journal(findings, view)
    if view.has_every_edge:  # so this scan has all that earlier ones could find
        # One that has its story stays, as this scan may lack the records to tell it again.
        archive = archive.without("journal", unless_among=[] if view.has_every_record else dated)
    archive, windows = _search_windows(context, archive.adding(dated, context.view.zone))
    return AnalysisResult(
        view=view,
        findings=(findings if view.has_every_edge else dated) + windows.episodes,
        norm=norm,
        archive=archive,
        baselines=windows.baselines,
        warnings=windows.warnings,
    )


def write_exact_run(
    context: AnalysisContext, estimator: EstimatorCopy, folder: Path, memory: CaseMemory
) -> AnalysisResult:
    """Scan a stream of which every edge is at hand, and write it as a run."""
    snapshot = exact_snapshot(context, estimator, folder)
    estimator.free_counts()
    release_memory()
    archive, windows = _search_windows(context, context.archive)
    # What was rescued from the journal is among the snapshot's own flags and groups.
    episodes = archive.without("journal").episodes if context.seeks_episodes else None
    cases = _finish_run(context, snapshot, archive, episodes, windows, memory)
    return AnalysisResult(
        view=context.view,
        findings=snapshot.findings + windows.episodes,
        norm=snapshot.detection.norm,
        archive=archive,
        baselines=windows.baselines,
        warnings=windows.warnings,
        snapshot=snapshot,
        cases=cases,
    )


def write_estimated_run(
    context: AnalysisContext, estimator: EstimatorCopy, folder: Path, memory: CaseMemory
) -> AnalysisResult:
    """Write a run from FURL's estimates, with what is confirmed in the journal as its episodes."""
    snapshot = estimated_snapshot(context, estimator, folder)
    estimator.free_counts()
    release_memory()
    findings, norm = scan_edges(context)
    confirmed = of_the_journal(findings, context.view)
    archive, windows = _search_windows(
        context, context.archive.adding(confirmed, context.view.zone)
    )
    cases = _finish_run(context, snapshot, archive, archive.episodes, windows, memory)
    return AnalysisResult(
        view=context.view,
        findings=confirmed + snapshot.findings + windows.episodes,
        norm=norm,
        archive=archive,
        baselines=windows.baselines,
        warnings=windows.warnings,
        snapshot=snapshot,
        cases=cases,
    )


def _search_windows(context: AnalysisContext, archive: Archive) -> tuple[Archive, WindowScan]:
    """Add the windows' episodes to an archive, and bring every episode's records up to date."""
    if context.view.has_every_record:  # so start afresh, and use a record however late it came
        archive = archive.without("window")
        context = replace(context, baselines={})
    windows = scan_windows(context)
    archive = archive_records(archive.adding(windows.episodes), context.view, _records_cap(context))
    return archive, windows


def _finish_run(
    context: AnalysisContext,
    snapshot: Snapshot,
    archive: Archive,
    episodes: list[Finding] | None,
    windows: WindowScan,
    memory: CaseMemory,
) -> list[Case]:
    """Write the rest of a run, and give its cases. ``episodes`` is None if none were sought."""
    with_ids, former = save_records(
        snapshot, episodes or [], archive.records, context.view, _records_cap(context)
    )
    if windows.figures:
        save_table(snapshot.folder / TIMELINE, windows.figures)
    detection = replace(snapshot.detection, former=former)
    if episodes is not None:
        detection = detection.adding(EPISODE, with_ids, windows.notes)
    write_case_memory(snapshot.folder, memory)
    run = save_findings(
        snapshot.folder, snapshot.totals, context.settings, detection, evidence=snapshot.evidence
    )
    return run.case_list.cases()


def _records_cap(context: AnalysisContext) -> int:
    return parse_size(context.settings.search.keep_records)
