"""The loop of a watch: read, count, and at intervals survey and write a checkpoint."""

import re
import shutil
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Literal

from filelock import FileLock, Timeout

from analysis.live import publishing
from analysis.live.alerts import Announcer
from analysis.live.board import HISTORY, Board, Pulse
from analysis.live.options import WatchOptions
from analysis.live.state import CHECKPOINT, State
from analysis.live.snapshot import survey
from analysis.store.run import Run
from furl.budget import check_live, live_buffer
from furl.errors import InputError
from furl.runtime.safe_writing import explaining_disk_errors
from furl.reading.feeds.following import Feed, open_feed
from furl.reading.bytes.streams import display_name
from furl.options import Settings, parse_size

Tell = Callable[[str], None]

_METHODS = {
    "auto": "furl-mxb",
    **{name: name for name in ("furl-mxb", "furl-mb", "furl-sx", "furl-s")},
}
_EARLY = re.compile(r"live(/(lock|stop|pause|status\.\w+|journal-\d+\.\w+|\..*\.partial))?")
_SURVEY_SECONDS = 0.5
# While edges are waiting, surveys and checkpoints pause this many times as long as they take.
_BUSY_PATIENCE = 6
# They may take longer in step with the stream. That counts from a second on, for up to a minute.
_NOTICEABLE_SECONDS, _LONGEST_DELAY = 1, 60
_PULSE_SECONDS = 0.25


def watch(
    source: str, out: Path, settings: Settings, options: WatchOptions, alert: Tell, tell: Tell
) -> Run:
    """Watch until the source ends or idles, or a signal or the dashboard says to stop."""
    if settings.fraction is not None or settings.waiting_room:
        raise InputError(
            "--fraction and --waiting-room are for files. A watch takes --memory or --buffer."
        )
    if settings.method not in _METHODS:
        raise InputError(
            f"A watch counts with one of {', '.join(_METHODS)}, not {settings.method}."
        )
    settings = replace(settings, method=_METHODS[settings.method], skip_bad_rows=True)
    terms = {name: value for name, value in vars(settings).items() if name != "memory"}
    terms |= {
        "source": source if source == "-" else str(Path(source).absolute()),
        "buffer": live_buffer(settings),
        "journal_cap": parse_size(options.journal_cap),
        "sensitivity": options.sensitivity,
    }
    check_live(settings, terms["buffer"], 0, 0)
    board = Board(out)
    with explaining_disk_errors(out), _sole_writer(board):
        state = State.open(board.folder, settings, terms)
        feed = open_feed(source, settings, options.pace, state.position, tell)
        if state.records:
            tell(f"Going on from the checkpoint, after {state.records:,} records.")
        state.journal.rewind()
        publishing.clear_away(out)
        _Watch(
            board, state, feed, settings, options, alert, tell, Pulse(display_name(source))
        ).run()
    return Run(out)


@contextmanager
def _sole_writer(board: Board) -> Iterator[None]:
    """Hold the run's lock. A new watch that fails before it has counted anything leaves nothing."""
    # Before its first checkpoint a watch has written nothing but these.
    foreign = (
        path
        for path in board.run.rglob("*")
        if not _EARLY.fullmatch(path.relative_to(board.run).as_posix())
    )
    if not (board.folder / CHECKPOINT).is_file() and (board.run.is_file() or any(foreign)):
        raise InputError(
            f"{board.run} exists and holds no watch's checkpoint. Choose another --out."
        )
    made = board.folder if board.run.exists() else board.run
    board.folder.mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(board.folder / "lock").acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"Another watch is writing to {board.run}. Stop it, or choose another --out."
        ) from None
    with lock:
        try:
            yield
        finally:
            if not (board.folder / CHECKPOINT).exists():
                shutil.rmtree(made, ignore_errors=True)


class _Chore:
    """Work that is done now and then, and less often the longer it takes."""

    def __init__(self, work: Callable[[], None], seconds: float, records: int) -> None:
        self._work, self._seconds, self._records = work, seconds, records
        self._ended, self._took = time.monotonic(), 0.0

    def do_if_due(self, records: int, busy: bool) -> None:
        pause = max(self._seconds, self._took * (_BUSY_PATIENCE if busy else 1))
        expected = self._took * records / max(self._records, 1)
        if busy and expected > _NOTICEABLE_SECONDS:
            pause = max(pause, min(expected * _BUSY_PATIENCE, _LONGEST_DELAY))
        if time.monotonic() - self._ended >= pause:
            self.do(records)

    def do(self, records: int) -> None:
        if records != self._records:
            started = time.monotonic()
            self._work()
            self._records, self._ended = records, time.monotonic()
            self._took = self._ended - started


class _Watch:
    def __init__(
        self,
        board: Board,
        state: State,
        feed: Feed,
        settings: Settings,
        options: WatchOptions,
        alert: Tell,
        tell: Tell,
        pulse: Pulse,
    ) -> None:
        self.board, self.state, self.feed, self.settings, self.options = (
            board,
            state,
            feed,
            settings,
            options,
        )
        self.alert, self.tell, self.pulse = (
            alert,
            tell,
            replace(pulse, buffer=state.terms["buffer"]),
        )
        self.announcer = Announcer(board)
        self.stopping = threading.Event()
        self.malformed = self._malformed()
        self.surveyed = 0, 0  # the records and malformed lines that the last survey knew of
        self.told: set[str] = set()

    def run(self) -> None:
        self.board.request("stop", on=False)
        self.board.request("pause", on=False)
        with self._heartbeat(), self._stopped_by_signals():
            try:
                self._follow()
            except (InputError, BrokenPipeError):  # what has been counted is sound
                if self.state.arrivals:
                    self._checkpoint()
                raise
            for batch in self.feed.close(self.stopping.is_set()):
                self.state.take(batch)
            if not self.state.arrivals:
                raise InputError(
                    f"{self.pulse.source}: no edges arrived. Is it there, and the right file?"
                )
            self.state.journal.distinct()  # so that the checkpoint needs no older generation
            self._checkpoint()
            if self.surveyed != (self.state.records, self._malformed()):
                self._survey()
            publishing.settle(self.board.run)

    def _follow(self) -> None:
        state, feed, options = self.state, self.feed, self.options
        surveys = _Chore(self._survey, _SURVEY_SECONDS, 0)
        checkpoints = _Chore(self._checkpoint, options.checkpoint_every, state.records)
        while not (feed.ended or self.stopping.is_set() or self.board.requested("stop")):
            batch = None
            if self.board.requested("pause"):
                time.sleep(_PULSE_SECONDS)
                feed.last_data = time.monotonic()
            elif batch := feed.poll():
                state.take(batch)
                check_live(
                    self.settings, self.pulse.buffer, len(state.names), state.names.text_bytes
                )
            elif options.until_idle and time.monotonic() - feed.last_data >= options.until_idle:
                return
            busy = batch is not None and not options.pace
            checkpoints.do_if_due(state.records, busy)
            surveys.do_if_due(state.arrivals, busy)

    def _checkpoint(self) -> None:
        self.state.save(self.feed.position())

    def _survey(self) -> None:
        if not (self.board.folder / CHECKPOINT).exists():
            self._checkpoint()  # a run that can be seen is one that can be resumed
        folder = publishing.new_survey(self.board.run)
        result = survey(
            self.state, self.settings, self.feed.readings, self.options.sensitivity, folder
        )
        run = Run(folder)
        (folder / HISTORY).write_bytes(self.announcer.history_with(run))
        publishing.publish(self.board.run, folder)
        self.surveyed = self.state.records, self._malformed()
        self.pulse = replace(self.pulse, held=result.held, exact_until=result.exact_until)
        for line in self.announcer.new_alerts(run):
            self.alert(line)

        notes = [
            note for reading in self.feed.readings for note in (reading.describe(), *reading.notes)
        ]
        if result.exact_until is not None:
            notes.append(
                f"The buffer filled at edge {result.exact_until:,}; counts are estimates from"
                " there on."
            )
        if result.repeats:
            notes.append(
                f"Warning: an edge has repeated, and {self.settings.method} overcounts on repeats."
                " Use the default method."
            )
        for note in [*notes, *run.summary.notes * (run.summary.evidence == "sample")]:
            if note not in self.told:
                self.told.add(note)
                self.tell(note)

    def _malformed(self) -> int:
        return sum(reading.skipped_rows for reading in self.feed.readings)

    @contextmanager
    def _heartbeat(self) -> Iterator[None]:
        """Post the status from a thread, so that it is current during a long survey too."""
        done = threading.Event()
        marks = deque([(time.monotonic(), self.state.records)], maxlen=12)

        def post(state: Literal["running", "paused", "ended"]) -> None:
            marks.append((time.monotonic(), self.state.records))
            (then, before), (now, records) = marks[0], marks[-1]
            rate = (records - before) / max(now - then, _PULSE_SECONDS) * (state == "running")
            self.board.post(
                replace(
                    self.pulse, state=state, records=records, rate=rate, malformed=self._malformed()
                )
            )
            if (more := self._malformed() - self.malformed) > 0:
                self.malformed += more
                self.tell(
                    f"Skipped {more:,} malformed line(s), the last being line"
                    f" {self.feed.readings[-1].last_skipped}."
                )

        def beat() -> None:
            while not done.wait(_PULSE_SECONDS):
                post("paused" if self.board.requested("pause") else "running")

        post("running")
        (thread := threading.Thread(target=beat, daemon=True)).start()
        try:
            yield
        finally:
            done.set()
            thread.join()
            post("ended")

    @contextmanager
    def _stopped_by_signals(self) -> Iterator[None]:
        """Ctrl-C and SIGTERM end the watch in good order. A second one does not wait for that."""
        before = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}

        def restore() -> None:
            for number, handler in before.items():
                signal.signal(number, handler)

        def stop(*_: object) -> None:
            self.stopping.set()
            restore()

        for number in before:
            signal.signal(number, stop)
        try:
            yield
        finally:
            restore()
