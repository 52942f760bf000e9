"""All that a watch tells the world: snapshots, alerts, notes and its status."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from analysis.live.analyses.snapshot import Snapshot
from analysis.live.output import publishing
from analysis.live.output.announcer import Announcer
from analysis.live.output.files import HISTORY, WatchFiles, WatchStatus
from analysis.live.output.history import add_to_history
from analysis.live.stream.state import WatchState
from analysis.live.stream.view import StreamView
from furl.reading.feeds.opening import Feed
from furl.wording import Note, format_time

Tell = Callable[[str], None]


@dataclass(kw_only=True)
class Reporter:
    """Speaks for one watch. ``alert`` takes JSON lines, and ``tell`` sentences for a person."""

    files: WatchFiles
    state: WatchState
    feed: Feed
    alert: Tell
    tell: Tell

    def __post_init__(self) -> None:
        self.announcer = Announcer(self.files)
        self._history = self.files.history()
        self._status = WatchStatus(self.feed.name)
        self._topics_told: set[str] = set()
        self._malformed_told = self._malformed()

    @property
    def progress(self) -> tuple[int, int] | None:
        """A value that changes whenever a new snapshot would differ; None before the first edge."""
        return (self.state.records, self._malformed()) if self.state.arrivals else None

    def publish(self, snapshot: Snapshot) -> None:
        """Make a finished snapshot the run's content, and tell its notes: each topic once."""
        history = add_to_history(self._history, snapshot.detection, snapshot.totals.records)
        (snapshot.folder / HISTORY).write_bytes(history)
        publishing.publish(self.files.run, snapshot.folder)
        self._status = replace(self._status, held=snapshot.held, exact_until=snapshot.exact_until)
        for note in self._notes(snapshot):
            if note.topic not in self._topics_told:
                self._topics_told.add(note.topic)
                self.tell(note.text)

    def announce(self, now: float, closing: bool = False) -> None:
        """Give the alerts that are due."""
        for line in self.announcer.due(now, closing):
            self.alert(line)

    def note_reach(self, view: StreamView) -> None:
        """Put in the status how far back every edge is at hand."""
        span = view.span
        since = "" if view.has_every_edge else format_time(span.start, span.unit, view.zone)
        self._status = replace(self._status, remembered=view.records_covered, since=since)

    def status(self) -> WatchStatus:
        """Give the current figures. This is called often, so it also tells of malformed lines."""
        malformed = self._malformed()
        if (more := malformed - self._malformed_told) > 0:
            self._malformed_told = malformed
            report = self.feed.reports[-1]
            last = f"{report.unit} {report.last_skipped}"
            self.tell(f"Skipped {more:,} malformed {report.unit}(s), the last being {last}.")
        return replace(
            self._status,
            records=self.state.records,
            buffer=self.state.buffer_size,
            malformed=malformed,
            behind=self.feed.behind,
            behind_unit=self.feed.behind_unit,
            forgotten=self.state.forgotten.nodes,
        )

    def _notes(self, snapshot: Snapshot) -> list[Note]:
        notes = [note for report in snapshot.totals.inputs for note in report.topical_notes()]
        if snapshot.exact_until is not None:
            text = (
                f"The buffer filled at edge {snapshot.exact_until:,}; counts are estimates from"
                " there on."
            )
            notes.append(Note("buffer filled", text))
        if snapshot.met_repeats:
            text = (
                f"Warning: an edge has repeated, and {snapshot.totals.method} overcounts on"
                " repeats. Use the default method."
            )
            notes.append(Note("repeats", text))
        if self.state.journal.by_arrival:
            text = "There is no time column, so windows go by when the records arrive."
            notes.append(Note("windows by arrival", text))
        notes += snapshot.naming
        if snapshot.evidence == "sample":
            notes += snapshot.detection.notes
        return notes

    def _malformed(self) -> int:
        return sum(report.skipped_rows for report in self.feed.reports)
