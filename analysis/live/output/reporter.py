"""All that a watch tells the world: snapshots, alerts, notices and its status."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

from analysis.live.analyses.snapshot import Snapshot
from analysis.live.board import HISTORY, Board, Pulse
from analysis.live.output import publishing
from analysis.live.output.announcer import Announcer
from analysis.live.output.history import history_with
from analysis.live.stream.state import State
from analysis.live.stream.view import Moment
from analysis.store.run import Run
from furl.reading.feeds.opening import Feed
from furl.wording import moment as in_words

Tell = Callable[[str], None]


@dataclass
class Reporter:
    """``alert`` takes JSON lines, and ``tell`` sentences for a person."""

    board: Board
    state: State
    feed: Feed
    alert: Tell
    tell: Tell
    _told: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        self.announcer, self._history = Announcer(self.board), self.board.history()
        self._malformed_told, self._pulse = self._malformed(), Pulse(self.feed.name)

    @property
    def progress(self) -> tuple[int, int] | None:
        """Changes whenever a new snapshot would differ; None while there is nothing to show."""
        return (self.state.records, self._malformed()) if self.state.arrivals else None

    def publish(self, folder: Path, snapshot: Snapshot) -> None:
        """Make a finished snapshot the run's content."""
        run = Run(folder)
        (folder / HISTORY).write_bytes(history_with(self._history, run))
        publishing.publish(self.board.run, folder)
        self._pulse = replace(self._pulse, held=snapshot.held, exact_until=snapshot.exact_until)
        for note in self._notes(run, snapshot):
            if (gist := re.sub(r"\d[\d,]*", "", note)) not in self._told:  # not at each new count
                self._told.add(gist)
                self.tell(note)

    def announce(self, now: float, closing: bool = False) -> None:
        """Give the alerts that are due."""
        for line in self.announcer.due(now, closing):
            self.alert(line)

    def reach(self, moment: Moment) -> None:
        """Note how far back every edge is at hand."""
        span = moment.span
        since = "" if moment.whole else in_words(span.start, span.unit)
        self._pulse = replace(self._pulse, remembered=moment.size, since=since)

    def pulse(self) -> Pulse:
        """The figures of the moment. Malformed lines are told of here, as it is called often."""
        malformed = self._malformed()
        if (more := malformed - self._malformed_told) > 0:
            self._malformed_told = malformed
            reading = self.feed.readings[-1]
            last = f"{reading.unit} {reading.last_skipped}"
            self.tell(f"Skipped {more:,} malformed {reading.unit}(s), the last being {last}.")
        return replace(
            self._pulse,
            records=self.state.records,
            buffer=self.state.buffer_size,
            malformed=malformed,
            behind=self.feed.behind,
            behind_unit=self.feed.behind_unit,
            forgotten=self.state.forgotten.nodes,
        )

    def _notes(self, run: Run, snapshot: Snapshot) -> list[str]:
        notes = [note for own in run.summary.inputs for note in (own.describe(), *own.notes)]
        if (until := snapshot.exact_until) is not None:
            notes.append(
                f"The buffer filled at edge {until:,}; counts are estimates from there on."
            )
        if snapshot.repeats:
            notes.append(
                f"Warning: an edge has repeated, and {run.summary.method} overcounts on repeats."
                " Use the default method."
            )
        if self.state.journal.by_arrival:
            notes.append("There is no time column, so windows go by when the records arrive.")
        unconfirmed = run.summary.evidence == "sample"
        return [*notes, *run.summary.naming, *snapshot.detection.notes * unconfirmed]

    def _malformed(self) -> int:
        return sum(reading.skipped_rows for reading in self.feed.readings)
