"""When a watch looks at its stream, and what becomes of what it sees.

The scout runs between batches. Surveys and snapshots take long, so they run in a thread, on a
``Moment``, one at a time.
"""

import os
import sys
import tempfile
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from analysis.detection.norm import Norm
from analysis.detection.options import threshold
from analysis.live.analyses.episode_records import save_evidence, with_records
from analysis.live.analyses.incremental import Scout
from analysis.live.analyses.journal_scan import in_journal, in_windows
from analysis.live.analyses.snapshot import CounterCopy, Snapshot, take_snapshot
from analysis.live.output import publishing
from analysis.live.output.reporter import Reporter
from analysis.live.periodic import Chore
from analysis.live.sightings import Seen
from analysis.live.stream.archive import Archive
from analysis.live.stream.view import Moment
from analysis.store.run import TIMELINE
from analysis.store.run_writer import save_findings, save_table
from analysis.windows.bursts import Past
from furl.edges.spellings import Spellings
from furl.runtime.heap import release_memory
from furl.runtime.jit import Array
from furl.sizes import parse_size

_SCOUT_SECONDS, _SNAPSHOT_SECONDS = 0.2, 0.5
# Between surveys, windows are looked at in this many of the newest records.
_NEWEST_RECORDS = 1 << 18
_NICENESS = 3  # any more, and a survey starves on a machine that has other work


class _CancelledError(Exception):
    """A snapshot is of no more use."""


@dataclass(frozen=True)
class _Outlook:
    """What a survey found. A snapshot is in its ``folder``."""

    moment: Moment
    seen: list[Seen]
    norm: Norm | None
    archive: Archive
    pasts: dict[int, Past]
    snapshot: Snapshot | None
    folder: Path | None
    seconds: float


class Lookout:
    """Everything but ``_survey`` runs in the watch's own thread."""

    def __init__(self, reporter: Reporter) -> None:
        self._reporter, self._state = reporter, (state := reporter.state)
        self._scout = Scout(state.records)
        self._same: Array | None = None
        self._scouting = Chore(_SCOUT_SECONDS, state.records)
        self._windows = Chore(_SNAPSHOT_SECONDS, state.records)
        self._snapshots = Chore(_SNAPSHOT_SECONDS, None)
        self._thread = ThreadPoolExecutor(1, initializer=_give_way)
        self._running: Future[_Outlook] | None = None
        self.surveyed: Moment | None = None  # the one whose files must stay
        self._for_snapshot, self._cancel = False, threading.Event()
        self._scouted, self._meanwhile = time.monotonic(), list[Seen]()
        self._safe_until = 0  # records before this may leave the journal

    def tick(self, busy: bool) -> None:
        """Do whatever is due. ``busy`` says that records are waiting."""
        state, reporter = self._state, self._reporter
        if self._running and self._running.done():
            self._collect()
        if self._scouting.due(state.records, busy):
            with self._scouting.doing(state.records):
                self._look_quickly(busy)
        elif self._scout.position == state.records:
            self._scouted = time.monotonic()
        reporter.announce(self._scouted)
        if not self._running and self._snapshots.due(reporter.progress, busy):
            self._start(snapshot=True)

    def before_loss(self, first: int, new_ids: bool) -> None:
        """No record leaves the journal unsurveyed, and one survey overlaps the next by half."""
        if first > self._safe_until or new_ids:
            self._collect(hurry=True)
        if first > self._safe_until:
            self._start(snapshot=False)
        if new_ids:
            self._collect()
            self._same = None
            self._scout.forget_ids()

    def close(self) -> None:
        """Take the last snapshot, and announce all that was still forming."""
        self._collect(hurry=True)
        self._reporter.reach(moment := self._state.moment())
        estimates = CounterCopy.of(self._state, self._reporter.feed.readings)
        self._adopt(self._survey(moment, estimates, self._state.archive, self._state.pasts))
        self._reporter.announce(time.monotonic(), closing=True)

    def abandon(self) -> None:
        """Stop the thread, whatever it is doing."""
        self._cancel.set()
        self._thread.shutdown()

    def _look_quickly(self, busy: bool) -> None:
        state, settings, started = self._state, self._state.settings, time.monotonic()
        self._reporter.reach(moment := replace(state.moment(), same=self._same))
        with self._work_folder() as work:
            seen, examined = self._scout.look(moment, state.sketch, settings.search, Path(work))
            lasting = [] if moment.whole else list(seen)
            # A short stream's snapshots come as often, and have all of its windows.
            long = state.pasts and moment.size > _NEWEST_RECORDS
            if long and not busy and self._windows.due(state.records, busy=True):
                with self._windows.doing(state.records):
                    how = settings, state.buffer_size, state.pasts, Path(work), self._go_on
                    newest = in_windows(moment, *how, moment.position - _NEWEST_RECORDS).seen
                seen, lasting = seen + newest, lasting + newest
        state.archive = state.archive.filing(lasting)
        self._meanwhile += lasting * bool(self._running)
        self._offer(seen, moment.position, examined)
        self._scouted = started

    def _start(self, snapshot: bool) -> None:
        state = self._state
        self.surveyed, self._for_snapshot = (moment := state.moment()), snapshot
        estimates = CounterCopy.of(state, self._reporter.feed.readings) if snapshot else None
        if snapshot:
            self._snapshots.begin(self._reporter.progress)
        else:
            self._safe_until = (moment.journal.start + moment.position) // 2
        self._running = self._thread.submit(
            self._survey, moment, estimates, state.archive, state.pasts
        )

    def _collect(self, hurry: bool = False) -> None:
        """Wait for the thread. In a ``hurry``, a snapshot of a whole journal is given up."""
        if not self._running:
            return
        if hurry and self._for_snapshot and self.surveyed and self.surveyed.whole:
            self._cancel.set()
        try:
            self._adopt(self._running.result())
        except _CancelledError:
            self._snapshots.end(None)
        self._running = self.surveyed = None
        self._cancel.clear()

    def _adopt(self, outlook: _Outlook) -> None:
        state, moment = self._state, outlook.moment
        state.archive, self._meanwhile = outlook.archive.filing(self._meanwhile), []
        state.pasts, self._same = outlook.pasts, moment.same
        self._scout.norm, self._scout.norm_size = outlook.norm, max(moment.size, 1)
        if not moment.whole:
            self._safe_until = (moment.journal.start + moment.position) // 2
        self._offer(outlook.seen, moment.position, None if outlook.snapshot else set())
        if outlook.snapshot and outlook.folder:
            self._reporter.publish(outlook.folder, outlook.snapshot)
            self._snapshots.end(outlook.seconds)

    def _offer(self, seen: list[Seen], position: int, examined: set[str] | None) -> None:
        least = threshold(self._state.settings.search.sensitivity)
        strong = [own for own in seen if abs(own.finding.score) >= least]
        self._reporter.announcer.offer(strong, time.monotonic(), position, examined)

    def _survey(
        self,
        moment: Moment,
        estimates: CounterCopy | None,
        archive: Archive,
        pasts: dict[int, Past],
    ) -> _Outlook:
        """With ``estimates``, also a snapshot. Without, records are about to leave the journal."""
        started, settings, size = time.monotonic(), self._state.settings, self._state.buffer_size
        if not settings.reading.exact_names:
            moment = replace(moment, same=Spellings.of(moment.names).same)
        cap, snapshot, folder = parse_size(settings.search.keep_records), None, None
        with self._work_folder() as name:
            work = Path(name)
            if estimates:
                folder = publishing.new_snapshot(self._reporter.board.run)
                snapshot = take_snapshot(moment, estimates, settings, folder, work, self._go_on)
                estimates.counter.tally = estimates.counter.tally[:0].copy()
                release_memory()
            seen, norm = (snapshot.seen, snapshot.detection.norm) if snapshot else ([], None)
            if not (snapshot and moment.whole):
                recent, norm = in_journal(moment, settings, size, work, self._go_on)
                archive = (archive.without(False) if moment.whole else archive).filing(recent)
                seen = recent + seen
            if not moment.journal.start:  # every record is at hand, however late it came
                archive, pasts = archive.without(True), {}
            windows = in_windows(moment, settings, size, pasts, work, self._go_on)
            archive = with_records(archive.filing(windows.seen), moment, cap)
        if snapshot and folder:
            cases = [case for case in archive.cases if case.windowed or not moment.whole]
            episodes, former = save_evidence(
                folder, cases, archive.records, moment, snapshot.names, snapshot.new_ids, cap
            )
            if windows.figures:
                save_table(folder / TIMELINE, windows.figures)
            detection = replace(
                snapshot.detection,
                episodes=episodes if settings.search.windowed or not moment.whole else None,
                former=former,
                notes=snapshot.detection.notes + windows.notes,
            )
            save_findings(
                folder, snapshot.totals, settings, detection, "all" if moment.whole else "sample"
            )
        release_memory()
        seconds, seen = time.monotonic() - started, seen + windows.seen
        return _Outlook(moment, seen, norm, archive, windows.pasts, snapshot, folder, seconds)

    def _go_on(self, *_: object) -> None:
        if self._cancel.is_set():
            raise _CancelledError

    def _work_folder(self) -> "tempfile.TemporaryDirectory[str]":
        return tempfile.TemporaryDirectory(dir=self._reporter.board.folder, prefix="work-")


def _give_way() -> None:
    """Let reading and alerts go first. Only on Linux is a priority a thread's own."""
    if sys.platform == "linux":
        with suppress(OSError):
            os.nice(_NICENESS)
