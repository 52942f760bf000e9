"""The loop of a watch: read and count, and at intervals analyse and write a checkpoint."""

import sys
import threading
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from analysis.news.sending import Endpoint
from analysis.reading.two_sides import ask_of_first_records
from analysis.settings import SETTINGS, Settings
from analysis.store.migrations.watch_guesses import given_by
from analysis.store.run import Run
from analysis.streams.feed import NEWEST, Feed
from analysis.streams.kafka_config import parse_address
from analysis.streams.opening import open_feed
from analysis.streams.pipe import PipeFeed
from analysis.watch.guards import sole_writer, stop_signals
from analysis.watch.options import WatchOptions
from analysis.watch.output import publishing
from analysis.watch.output.files import WatchFiles
from analysis.watch.output.heartbeat import BEAT_SECONDS, heartbeat
from analysis.watch.output.notifying import notifying
from analysis.watch.output.reporter import Reporter, Tell
from analysis.watch.periodic import PeriodicTask
from analysis.watch.scheduler import AnalysisScheduler
from analysis.watch.stream.checkpoint import CHECKPOINT, open_state, save_state
from analysis.watch.stream.forgetting import make_room
from analysis.watch.stream.state import WatchState
from furl.errors import InputError
from furl.graph.batch import Batch
from furl.graph.rows import NO_TIME
from furl.runtime.heap import share_one_heap
from furl.runtime.safe_writing import check_local, explaining_disk_errors
from furl.sizes import parse_size
from furl.wording import counted, listed

# How long a thread waits for the GIL. On its way to an alert, the watch waits hundreds of times.
_SWITCH_SECONDS = 0.0005


def watch(
    source: str,
    out: Path,
    settings: Settings,
    options: WatchOptions,
    alert: Tell,
    tell: Tell,
    endpoints: Sequence[Endpoint] = (),
) -> Run:
    """Watch until the source ends or idles, or a signal or the dashboard says to stop.

    If a part of the source cannot be read by then, the run is saved and an ``InputError`` raised.
    """
    settings, files = settings.for_stream(), WatchFiles(out)
    if source.startswith("kafka:"):
        parse_address(source)  # before a password in it could be stored, or repeated in a message
    sys.setswitchinterval(_SWITCH_SECONDS)
    share_one_heap()
    check_local(out)
    journal_cap = parse_size(options.journal_cap)
    with explaining_disk_errors(out), sole_writer(files):
        state, position = open_state(files.folder, source, settings, journal_cap)
        if options.start_at != NEWEST and not (state.records or "pipe" in position):
            position = {}  # it is only where an earlier --start-at would have begun
        feed = _open_source(source, state, position, options, tell)
        state.journal.rewind()
        publishing.clear_away(out)
        files.request("stop", on=False)
        files.request("pause", on=False)
        reporter = Reporter(files=files, state=state, feed=feed, alert=alert, tell=tell)
        with (
            notifying(files, endpoints, tell),
            heartbeat(files, reporter.status),
            stop_signals() as stopping,
        ):
            try:
                _Loop(reporter, options, stopping).run()
            except InputError as error:
                if isinstance(feed, PipeFeed) and (files.folder / CHECKPOINT).exists():
                    raise InputError(f"{error} {feed.advice()}".strip()) from None
                raise
            publishing.settle(out)
    if feed.unreachable:
        raise InputError(
            f"The watch ended with a part of its source unread. {feed.unreachable} What was read is"
            f" saved in {out}, and the same command goes on from there."
        )
    return Run(out)


def _open_source(
    source: str, state: WatchState, position: dict[str, Any], options: WatchOptions, tell: Tell
) -> Feed:
    """Open the feed at the checkpoint's position, or for a new watch where ``--start-at`` says."""
    start_at = None if position else options.start_at
    if start_at not in (None, NEWEST) and not source.startswith("kafka:"):
        # A file has no index of its times, so its earlier records are read and left out.
        state.pinned_reading |= {"since": start_at, "since_flag": "--start-at"}
    feed = open_feed(
        source,
        replace(state.settings.reading, **state.pinned_reading),
        position,
        tell,
        folder=state.journal.folder,
        pace=options.pace,
        kafka_config=options.kafka_config,
        start_at=start_at,
        watermarks=state.watermarks,
        batch_records=state.step_records,
    )
    if state.records:
        tell(f"Going on from the checkpoint, after {state.records:,} records.")
    if state.added_settings:
        flags = listed([SETTINGS[name].flags[0] for name in state.added_settings])
        tell(f"New since then, and in force from here on: {flags}.")
    if "timezone" in state.added_settings and "time" in state.journal.columns:
        tell("Warning: the times that are stored stay as they were read, without that zone.")
    return feed


class _Loop:
    """Feeds the state, and gives the scheduler and the checkpoints their turns between batches."""

    def __init__(
        self, reporter: Reporter, options: WatchOptions, stopping: threading.Event
    ) -> None:
        self._reporter = reporter
        self._files = reporter.files
        self._state = reporter.state
        self._feed = reporter.feed
        self._options = options
        self._stopping = stopping
        self._scheduler = AnalysisScheduler(reporter)
        self._checkpointed_journal = self._state.journal.copy()
        # While a batch is half taken, the state is behind the feed, and must not be saved.
        self._mid_batch = False

    def run(self) -> None:
        """Follow the source to its end, and leave a checkpoint and a last snapshot."""
        state = self._state
        try:
            if {"time_format", "locale", "decimal"} & set(state.added_settings):
                self._settle_guesses(*given_by(state.settings.reading))
            if self._options.start_at == NEWEST and not isinstance(self._feed, PipeFeed):
                self._save()  # or a restart would skip all that has been written since
            has_run_dry = self._follow()
            for batch in self._feed.close(interrupted=self._stopping.is_set() or not has_run_dry):
                self._take(batch)
            self._reporter.tell_news()
            if not state.arrivals:
                raise InputError(f"{self._feed.name}: no edges arrived. {self._why_no_edges()}")
            self._save()  # first, as the last snapshot takes long
            archive = state.archive
            self._scheduler.close()
            if state.archive != archive or state.baselines or state.unannounced:  # all changed now
                self._save()
            state.journal.prune()
        except (InputError, BrokenPipeError):  # what has been counted is sound
            if state.arrivals and self._feed.can_resume and not self._mid_batch:
                self._save()
            raise
        finally:
            self._scheduler.abandon()

    def _follow(self) -> bool:
        """Read until the source ends or idles, which gives True, or until told to stop."""
        files, state, feed, options = self._files, self._state, self._feed, self._options
        checkpoints = PeriodicTask(options.checkpoint_every, state.records)
        while not (feed.ended or self._stopping.is_set() or files.requested("stop")):
            heard_at = feed.last_data
            if is_paused := files.requested("pause"):
                time.sleep(BEAT_SECONDS)
                feed.measure_backlog()
                feed.last_data = time.monotonic()
            else:
                for batch in feed.poll():
                    self._take(batch)
                if options.until_idle and feed.idle_seconds() >= options.until_idle:
                    return True
            self._reporter.tell_news()
            if feed.needs_checkpoint and feed.can_resume:
                self._save()
            if not state.arrivals:
                continue
            busy = feed.last_data > heard_at and not (is_paused or options.pace)
            # A run that can be seen is one that can be resumed.
            is_due = checkpoints.due(state.records, busy) or not self._checkpointed_journal.stop
            if is_due and feed.can_resume:
                with checkpoints.doing(state.records):
                    self._save()
            self._scheduler.tick(busy)
        return feed.ended

    def _why_no_edges(self) -> str:
        account = self._state.account(self._feed.withheld())
        if self._feed.unreachable:
            return self._feed.unreachable
        if account.total > account.used:
            return account.in_words()
        if self._options.start_at == NEWEST:
            return f"With --start-at {NEWEST}, only what is added after the start is read."
        return "Is it there, and the right source?"

    def _take(self, batch: Batch) -> None:
        self._mid_batch = True
        state, report = self._state, self._feed.reports[-1]
        if not state.records and state.settings.reading.two_sided is None:
            ask_of_first_records(batch, report)
        self._settle_guesses(report.time_form, report.decimal_mark)
        if state.journal.by_arrival and batch.times is not None and (batch.times != NO_TIME).any():
            with self._scheduler.changing_records():
                state.drop_arrival_times()
            self._reporter.tell(
                "The records now give their times, so windows go by those and no longer by arrival."
                f" That leaves {counted(state.records, 'earlier record')} untimed."
            )
        state.take(batch, report, self._make_room)
        self._mid_batch = False

    def _settle_guesses(self, order: str, mark: str) -> None:
        if self._state.guesses.are_disproved_by(order, mark):
            with self._scheduler.changing_records():
                self._state.correct_guesses(order, mark)
            self._reporter.tell(
                "A guess at the dates or the decimal mark was wrong, and what is stored has been"
                " corrected. Earlier alerts give times and values as they were first read."
            )

    def _make_room(self) -> None:
        start = self._state.journal.start
        make_room(self._state, self._scheduler.before_loss)
        if self._state.journal.start > start:
            self._prune()

    def _save(self) -> None:
        self._scheduler.before_checkpoint()
        save_state(self._state, self._feed.position(), self._options.pace, self._feed.ended)
        self._feed.release()
        self._checkpointed_journal = self._state.journal.copy()
        self._prune()

    def _prune(self) -> None:
        """Delete the journal's files that neither the checkpoint nor an analysis still needs."""
        self._state.journal.prune(self._checkpointed_journal, *self._scheduler.journals_in_use)
