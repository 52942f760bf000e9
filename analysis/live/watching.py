"""The loop of a watch: read, count, and at intervals publish and write a checkpoint."""

import threading
import time
from dataclasses import replace
from pathlib import Path

from analysis.live import publishing
from analysis.live.board import Board
from analysis.live.chores import Chore
from analysis.live.guards import sole_writer, stop_signals
from analysis.live.heartbeat import BEAT_SECONDS, heartbeat
from analysis.live.options import WatchOptions
from analysis.live.reporter import Reporter, Tell
from analysis.live.state import State
from analysis.settings import Settings
from analysis.store.run import Run
from furl.budget import check_live
from furl.errors import InputError
from furl.reading.bytes.streams import display_name
from furl.reading.feeds.following import open_feed
from furl.runtime.safe_writing import explaining_disk_errors

_METHODS = {
    "auto": "furl-mxb",
    **{name: name for name in ("furl-mxb", "furl-mb", "furl-sx", "furl-s")},
}
_SNAPSHOT_SECONDS = 0.5


def watch(
    source: str, out: Path, settings: Settings, options: WatchOptions, alert: Tell, tell: Tell
) -> Run:
    """Watch until the source ends or idles, or a signal or the dashboard says to stop."""
    settings, board = _for_a_stream(settings), Board(out)
    with explaining_disk_errors(out), sole_writer(board):
        state = State.open(board.folder, source, settings, options)
        check_live(settings.counting.memory_bytes, state.buffer_size, 0, 0)
        feed = open_feed(source, settings.reading, options.pace, state.position, tell)
        if state.records:
            tell(f"Going on from the checkpoint, after {state.records:,} records.")
        state.journal.rewind()
        publishing.clear_away(out)
        board.request("stop", on=False)
        board.request("pause", on=False)
        reporter = Reporter(display_name(source), board, state, feed, settings, alert, tell)
        with heartbeat(board, reporter.pulse), stop_signals() as stopping:
            try:
                _follow(reporter, options, stopping)
            except (InputError, BrokenPipeError):  # what has been counted is sound
                if state.arrivals:
                    state.save(feed.position())
                raise
            for batch in feed.close(stopping.is_set()):
                state.take(batch)
            if not state.arrivals:
                raise InputError(
                    f"{reporter.source}: no edges arrived. Is it there, and the right file?"
                )
            state.journal.distinct()  # so that the checkpoint needs no older generation
            state.save(feed.position())
            reporter.publish()
            publishing.settle(out)
    return Run(out)


def _for_a_stream(settings: Settings) -> Settings:
    counting = settings.counting
    if counting.fraction is not None or counting.waiting_room:
        raise InputError(
            "--fraction and --waiting-room are for files. A watch takes --memory or --buffer."
        )
    if counting.method not in _METHODS:
        raise InputError(
            f"A watch counts with one of {', '.join(_METHODS)}, not {counting.method}."
        )
    return replace(
        settings,
        counting=replace(counting, method=_METHODS[counting.method]),
        reading=replace(settings.reading, skip_bad_rows=True),
    )


def _follow(reporter: Reporter, options: WatchOptions, stopping: threading.Event) -> None:
    board, state, feed = reporter.board, reporter.state, reporter.feed

    def publish() -> None:
        if not state.saved:
            state.save(feed.position())  # a run that can be seen is one that can be resumed
        reporter.publish()

    snapshots = Chore(publish, _SNAPSHOT_SECONDS, 0)
    checkpoints = Chore(
        lambda: state.save(feed.position()), options.checkpoint_every, state.records
    )
    while not (feed.ended or stopping.is_set() or board.requested("stop")):
        batch = None
        if board.requested("pause"):
            time.sleep(BEAT_SECONDS)
            feed.last_data = time.monotonic()
        elif batch := feed.poll():
            state.take(batch)
            limit = reporter.settings.counting.memory_bytes
            check_live(limit, state.buffer_size, len(state.names), state.names.text_bytes)
        elif options.until_idle and time.monotonic() - feed.last_data >= options.until_idle:
            return
        busy = batch is not None and not options.pace
        checkpoints.do_if_due(state.records, busy)
        snapshots.do_if_due(state.arrivals, busy)
