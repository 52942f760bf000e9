"""The loop of a watch: read, count, and at intervals look and write a checkpoint."""

import sys
import threading
import time
from pathlib import Path

from analysis.live.board import Board
from analysis.live.guards import sole_writer, stop_signals
from analysis.live.options import WatchOptions
from analysis.live.output import publishing
from analysis.live.output.heartbeat import BEAT_SECONDS, heartbeat
from analysis.live.output.reporter import Reporter, Tell
from analysis.live.periodic import Chore
from analysis.live.scheduler import Lookout
from analysis.live.stream.checkpoint import CHECKPOINT, open_state, save_state
from analysis.live.stream.forgetting import make_room
from analysis.settings import Settings
from analysis.store.run import Run
from furl.edges.batch import Batch
from furl.errors import InputError
from furl.reading.feeds.kafka import address_of
from furl.reading.feeds.opening import open_feed
from furl.runtime.heap import share_one_heap
from furl.runtime.safe_writing import check_local, explaining_disk_errors

# How long a thread waits for Python's lock, which an alert takes hundreds of times.
_SWITCH_SECONDS = 0.0005


def watch(
    source: str, out: Path, settings: Settings, options: WatchOptions, alert: Tell, tell: Tell
) -> Run:
    """Watch until the source ends or idles, or a signal or the dashboard says to stop."""
    settings, board = settings.for_stream(), Board(out)
    if source.startswith("kafka:"):
        address_of(source)  # before a password in it could be stored, or repeated in a message
    sys.setswitchinterval(_SWITCH_SECONDS)
    share_one_heap()
    check_local(out)
    with explaining_disk_errors(out), sole_writer(board):
        state, position = open_state(board.folder, source, settings, options)
        feed = open_feed(
            source, settings.reading, options.pace, position, tell, options.kafka_config
        )
        if state.records:
            tell(f"Going on from the checkpoint, after {state.records:,} records.")
        state.journal.rewind()
        publishing.clear_away(out)
        board.request("stop", on=False)
        board.request("pause", on=False)
        reporter = Reporter(board, state, feed, alert, tell)
        with heartbeat(board, reporter.pulse), stop_signals() as stopping:
            _Loop(reporter, options, stopping).run()
            publishing.settle(out)
    return Run(out)


class _Loop:
    def __init__(
        self, reporter: Reporter, options: WatchOptions, stopping: threading.Event
    ) -> None:
        self._reporter, self._options, self._stopping = reporter, options, stopping
        self._state, self._feed, self._lookout = reporter.state, reporter.feed, Lookout(reporter)
        self._saved = self._state.journal.copy()  # as the checkpoint has it
        self._taking = False  # whether the state is short of the feed's position

    def run(self) -> None:
        state = self._state
        try:
            self._follow()
            for batch in self._feed.close(self._stopping.is_set()):
                self._take(batch)
            if not state.arrivals:
                raise InputError(
                    f"{self._feed.name}: no edges arrived. Is it there, and the right source?"
                )
            self._save()
            archive = state.archive
            self._lookout.close()
            if state.archive != archive or state.pasts:
                self._save()
            state.journal.prune()
        except (InputError, BrokenPipeError):  # what has been counted is sound
            if state.arrivals and not self._taking:
                self._save()
            raise
        finally:
            self._lookout.abandon()

    def _follow(self) -> None:
        board, state, feed, options = self._reporter.board, self._state, self._feed, self._options
        checkpoints = Chore(options.checkpoint_every, state.records)
        while not (feed.ended or self._stopping.is_set() or board.requested("stop")):
            batch = None
            if board.requested("pause"):
                time.sleep(BEAT_SECONDS)
                feed.last_data = time.monotonic()
            elif batch := feed.poll():
                self._take(batch)
            elif options.until_idle and time.monotonic() - feed.last_data >= options.until_idle:
                return
            if not state.arrivals:
                continue
            busy = batch is not None and not options.pace
            # A run that can be seen is one that can be resumed.
            if checkpoints.due(state.records, busy) or not (board.folder / CHECKPOINT).exists():
                with checkpoints.doing(state.records):
                    self._save()
            self._lookout.tick(busy)

    def _take(self, batch: Batch) -> None:
        self._taking = True
        self._state.take(batch, self._feed.readings[-1], self._at_step)
        self._taking = False

    def _at_step(self) -> None:
        start = self._state.journal.start
        make_room(self._state, self._lookout.before_loss)
        if self._state.journal.start > start:
            self._prune()

    def _save(self) -> None:
        save_state(self._state, self._feed.position())
        self._saved = self._state.journal.copy()
        self._prune()

    def _prune(self) -> None:
        surveyed = self._lookout.surveyed
        self._state.journal.prune(self._saved, *([surveyed.journal] if surveyed else []))
