"""All that a watch tells the world: snapshots, alerts, notices and its status."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

from analysis.live import publishing
from analysis.live.alerts import Announcer
from analysis.live.board import HISTORY, Board, Pulse
from analysis.live.snapshot import Snapshot, save_snapshot
from analysis.live.state import State
from analysis.settings import Settings
from analysis.store.run import Run
from furl.reading.feeds.following import Feed

Tell = Callable[[str], None]


@dataclass
class Reporter:
    """``alert`` takes JSON lines, and ``tell`` sentences for a person."""

    source: str
    board: Board
    state: State
    feed: Feed
    settings: Settings
    alert: Tell
    tell: Tell
    _last: Snapshot = field(default_factory=Snapshot)
    _told: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        self._announcer = Announcer(self.board)
        self._malformed_told = self._malformed()
        self._published = 0, 0  # the records and malformed lines that the last snapshot knew of

    def publish(self) -> None:
        """Make the stream's present state the run's content, and announce what is new in it."""
        if self._published == (seen := (self.state.records, self._malformed())):
            return
        folder = publishing.new_snapshot(self.board.run)
        taken = save_snapshot(self.state, self.settings, self.feed.readings, folder)
        run = Run(folder)
        (folder / HISTORY).write_bytes(self._announcer.history_with(run))
        publishing.publish(self.board.run, folder)
        self._published, self._last = seen, taken
        for line in self._announcer.new_alerts(run):
            self.alert(line)
        for note in self._notes(run):
            if (gist := re.sub(r"\d[\d,]*", "", note)) not in self._told:  # not at each new count
                self._told.add(gist)
                self.tell(note)

    def pulse(self) -> Pulse:
        """The figures of the moment. Malformed lines are told of here, as it is called often."""
        malformed = self._malformed()
        if (more := malformed - self._malformed_told) > 0:
            self._malformed_told = malformed
            last = self.feed.readings[-1].last_skipped
            self.tell(f"Skipped {more:,} malformed line(s), the last being line {last}.")
        return Pulse(
            self.source,
            records=self.state.records,
            held=self._last.held,
            buffer=self.state.buffer_size,
            exact_until=self._last.exact_until,
            malformed=malformed,
        )

    def _notes(self, run: Run) -> list[str]:
        notes = [
            note for reading in self.feed.readings for note in (reading.describe(), *reading.notes)
        ]
        if (until := self._last.exact_until) is not None:
            notes.append(
                f"The buffer filled at edge {until:,}; counts are estimates from there on."
            )
        if self._last.repeats:
            notes.append(
                f"Warning: an edge has repeated, and {self.settings.counting.method} overcounts on"
                " repeats. Use the default method."
            )
        return [
            *notes,
            *run.summary.naming,
            *run.summary.notes * (run.summary.evidence == "sample"),
        ]

    def _malformed(self) -> int:
        return sum(reading.skipped_rows for reading in self.feed.readings)
