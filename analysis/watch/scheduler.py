"""Decide when a watch analyses its stream, and pass what is found on to the announcer and the run.

The incremental check is quick, and runs between batches in the watch's own thread. The analyses in
``analyses/full.py`` take long, so they run in a second thread, one at a time, on a frozen view.
"""

import os
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from pathlib import Path

from analysis.findings.finding import Finding
from analysis.findings.options import score_threshold
from analysis.reading.sides import item_prefixes
from analysis.watch.analyses.at_hand import search_newest_records, with_their_stories
from analysis.watch.analyses.context import AnalysisContext
from analysis.watch.analyses.full import AnalysisResult, scan_journal, write_run
from analysis.watch.analyses.incremental import IncrementalCheck
from analysis.watch.analyses.snapshot import EstimatorCopy
from analysis.watch.output import publishing
from analysis.watch.output.case_tracking import CaseTracker
from analysis.watch.output.reporter import Reporter
from analysis.watch.periodic import PeriodicTask
from analysis.watch.stream.view import StreamView
from furl.graph.journal import Journal
from furl.graph.spellings import Spellings
from furl.runtime.heap import release_memory

# The least pause between two turns of each task.
_CHECK_SECONDS = 0.2
_WINDOWS_SECONDS = 0.5
_SNAPSHOT_SECONDS = 0.5
# Between long analyses, windows and floods are sought in this many of the newest records.
_NEWEST_RECORDS = 1 << 18
_NICENESS = 3  # any more, and the second thread starves on a machine that has other work

_Analysis = Callable[[AnalysisContext], AnalysisResult]


class _CancelledError(Exception):
    """Ends an analysis that is no longer wanted."""


@dataclass
class _Running:
    """The long analysis in the second thread."""

    future: Future[tuple[AnalysisResult, float] | None]  # None if it was cancelled
    view: StreamView
    cancellable: bool
    # What the incremental check has archived since. The analysis's own archive will lack it.
    archived_meanwhile: list[Finding] = field(default_factory=list)


class AnalysisScheduler:
    """Starts the analyses when they are due, and takes in their results."""

    def __init__(self, reporter: Reporter) -> None:
        self._reporter = reporter
        self._state = state = reporter.state
        self._check = IncrementalCheck(state.records)
        self._check_task = PeriodicTask(_CHECK_SECONDS, state.records)
        self._windows_task = PeriodicTask(_WINDOWS_SECONDS, state.records)
        self._snapshot_task = PeriodicTask(_SNAPSHOT_SECONDS, None)
        self._case_tracker = CaseTracker(reporter.files.run, state.settings.name_rules.key)
        self._thread = ThreadPoolExecutor(1, initializer=_lower_priority)
        self._running: _Running | None = None
        self._cancel = threading.Event()
        self._spellings = Spellings()  # as the last long analysis worked them out
        # When the check last had the whole stream. A finding has been quiet only up to then.
        self._checked_at = time.monotonic()
        # The records before this have been scanned, or are being, and may leave the journal.
        self._scanned_until = 0
        for finding, position in state.unannounced:
            self._offer([finding], position, examined=set())

    @property
    def journals_in_use(self) -> list[Journal]:
        """Any copy of the journal that is being analysed, whose files must stay."""
        return [self._running.view.journal] if self._running else []

    def tick(self, busy: bool) -> None:
        """Do whatever is due. ``busy`` says that records are waiting to be read."""
        state, reporter = self._state, self._reporter
        if self._running and self._running.future.done():
            self._collect()
        if self._check_task.due(state.records, busy) or self._newest_are_due(busy):
            with self._check_task.doing(state.records):
                self._check_new_records(busy)
        elif self._check.position == state.records:
            self._checked_at = time.monotonic()
        reporter.announce(self._checked_at, self._with_stories)
        if not self._running and self._snapshot_task.due(reporter.progress, busy):
            self._start_snapshot()

    def before_loss(self, first_kept: int, ids_change: bool) -> None:
        """See to it that no record leaves the journal unscanned. Reading waits if it has to.

        A scan that has only begun is enough: ``journals_in_use`` keeps its files on disk.
        """
        if first_kept > self._scanned_until or ids_change:
            self._collect(hurry=True)
        if first_kept > self._scanned_until:
            view = self._state.view()
            self._mark_scanned(view)
            self._start(scan_journal, view, cancellable=False)
        if ids_change:
            self._collect()
            self._spellings = Spellings()
            self._check.forget_ids()

    def before_checkpoint(self) -> None:
        """Bring into the state all that has been found, since a restart may not find it again."""
        if self._running and self._running.view.journal.start < self._state.journal.start:
            self._collect(hurry=True)
        self._state.unannounced = self._reporter.announcer.waiting

    @contextmanager
    def changing_records(self) -> Iterator[None]:
        """Finish with the records as they are, and afterwards see that the run gets the change."""
        self._collect(hurry=True)
        yield
        self._snapshot_task.give_up()

    def close(self) -> None:
        """Write the last snapshot, and announce all that was still forming."""
        self._collect(hurry=True)
        view = self._state.view()
        self._reporter.note_reach(view)
        self._adopt(*self._prepared(self._run_writer(), view)())
        self._reporter.announce(time.monotonic(), self._with_stories, closing=True)

    def abandon(self) -> None:
        """Stop the second thread, whatever it is doing."""
        self._cancel.set()
        self._thread.shutdown()

    def _check_new_records(self, busy: bool) -> None:
        state, started = self._state, time.monotonic()
        view = state.view().with_spellings(self._spellings)
        self._reporter.note_reach(view)
        with self._work_folder() as work:
            context = self._context(view, work)
            findings, examined = self._check.run(context, state.sketch)
            episodes = self._newest_findings(context) if self._newest_are_due(busy) else []
        # While every edge is at hand, the next snapshot will have these flags and groups anyway.
        if view.has_every_edge:
            to_archive = episodes
        else:
            span = view.span
            findings = [finding.only_within(span) for finding in findings]
            to_archive = findings + episodes
        state.archive = state.archive.adding(to_archive, state.settings.reading.timezone or "")
        if self._running:
            self._running.archived_meanwhile += to_archive
        self._offer(findings + episodes, view.position, examined)
        self._checked_at = started

    def _with_stories(self, findings: list[Finding]) -> list[Finding]:
        return with_their_stories(findings, self._state.view().with_spellings(self._spellings))

    def _newest_are_due(self, busy: bool) -> bool:
        """A short stream needs no search of its newest records, as its snapshots are quick."""
        state = self._state
        is_long = state.records - state.journal.start > _NEWEST_RECORDS
        if busy or not (is_long and (state.baselines or "time" in state.journal.columns)):
            return False
        return self._windows_task.due(state.records, busy=True)

    def _newest_findings(self, context: AnalysisContext) -> list[Finding]:
        """Seek episodes and floods in the newest records."""
        view = context.view
        with self._windows_task.doing(view.position):
            found = search_newest_records(context, view.position - _NEWEST_RECORDS)
        return list(chain(*found.by_kind.values()))

    def _start_snapshot(self) -> None:
        view = self._state.view()
        self._snapshot_task.begin(self._reporter.progress)
        # An exact snapshot rescues nothing from the journal, so it may give way to one that does.
        self._start(self._run_writer(), view, cancellable=view.has_every_edge)

    def _run_writer(self) -> _Analysis:
        """Give the analysis that writes a run, with a copy of the estimator as it is now."""
        return partial(
            write_run,
            estimator=EstimatorCopy.of(self._state, self._reporter.feed),
            folder=publishing.new_snapshot(self._reporter.files.run),
            memory=self._case_tracker.memory(),
        )

    def _start(self, analysis: _Analysis, view: StreamView, cancellable: bool) -> None:
        future = self._thread.submit(_unless_cancelled, self._prepared(analysis, view))
        self._running = _Running(future, view, cancellable)

    def _prepared(
        self, analysis: _Analysis, view: StreamView
    ) -> Callable[[], tuple[AnalysisResult, float]]:
        """Bind a long analysis to the state as it is now. The call gives its result and seconds."""
        context = self._context(view, self._reporter.files.folder)

        def run() -> tuple[AnalysisResult, float]:
            started = time.monotonic()
            reading, spellings = context.settings.reading, Spellings()
            if not reading.exact_names:
                spellings = Spellings.of(view.names, bool(reading.two_sided))
            with self._work_folder() as work:
                result = analysis(replace(context, view=view.with_spellings(spellings), work=work))
            release_memory()
            return result, time.monotonic() - started

        return run

    def _collect(self, hurry: bool = False) -> None:
        """Wait for any long analysis. In a ``hurry``, cancel it if that is safe."""
        running = self._running
        if running is None:
            return
        if hurry and running.cancellable:
            self._cancel.set()
        if (outcome := running.future.result()) is None:
            self._snapshot_task.give_up()
        else:
            result, seconds = outcome
            archive = result.archive.adding(running.archived_meanwhile, running.view.zone)
            self._adopt(replace(result, archive=archive), seconds)
        self._running = None
        self._cancel.clear()

    def _adopt(self, result: AnalysisResult, seconds: float) -> None:
        """Take a long analysis into the state, offer its findings, and publish any snapshot."""
        view = result.view
        self._state.archive = result.archive
        self._state.close_windows(result.baselines, view.position)
        self._spellings = view.spellings
        self._check.adopt_norm(result.norm, view)
        if not view.has_every_edge:
            self._mark_scanned(view)
        self._reporter.tell_once(result.warnings)
        if result.snapshot is None:
            self._offer(result.findings, view.position, examined=set())
        else:
            self._offer(result.findings, view.position, None, is_estimated=not view.has_every_edge)
            self._reporter.publish(result.snapshot)
            self._case_tracker.note_published(result.cases)
            self._snapshot_task.finish(seconds)

    def _mark_scanned(self, view: StreamView) -> None:
        """Release only the older half, so that each scan of the journal overlaps the next."""
        self._scanned_until = (view.journal.start + view.position) // 2

    def _offer(
        self,
        findings: list[Finding],
        position: int,
        examined: set[str] | None,
        is_estimated: bool = False,
    ) -> None:
        least = score_threshold(self._state.settings.search.sensitivity)
        strong = [finding for finding in findings if abs(finding.score) >= least]
        self._reporter.announcer.offer(strong, time.monotonic(), position, examined, is_estimated)

    def _context(self, view: StreamView, work: Path) -> AnalysisContext:
        state = self._state
        return AnalysisContext(
            view=view,
            archive=state.archive,
            baselines=state.baselines,
            settings=state.settings,
            buffer_size=state.buffer_size,
            work=work,
            prefixes=item_prefixes(state.settings.reading, self._reporter.feed.reports[-1]),
            progress=self._stop_if_cancelled,
        )

    def _stop_if_cancelled(self, *_: object) -> None:
        if self._cancel.is_set():
            raise _CancelledError

    @contextmanager
    def _work_folder(self) -> Iterator[Path]:
        with tempfile.TemporaryDirectory(dir=self._reporter.files.folder, prefix="work-") as name:
            yield Path(name)


def _unless_cancelled(
    run: Callable[[], tuple[AnalysisResult, float]],
) -> tuple[AnalysisResult, float] | None:
    """Catch a cancellation here. In a future, its traceback would keep the arrays alive."""
    with suppress(_CancelledError):
        return run()
    return None


def _lower_priority() -> None:
    """Let reading and alerts go first. Only on Linux does a thread have a priority to itself."""
    if sys.platform == "linux":
        with suppress(OSError):
            os.nice(_NICENESS)
