"""All that a watch tells the world: snapshots, alerts, notes and its status."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from analysis.findings.finding import Finding
from analysis.streams.feed import Feed, Withheld
from analysis.watch.analyses.snapshot import RECORDS_DROPPED, Snapshot
from analysis.watch.output import publishing
from analysis.watch.output.announcer import Announcer
from analysis.watch.output.files import HISTORY, WatchFiles, WatchStatus
from analysis.watch.output.history import add_to_history
from analysis.watch.output.warnings import ReasonWarnings
from analysis.watch.stream.state import WatchState
from analysis.watch.stream.view import StreamView
from furl.graph.rows import Span
from furl.wording import Note, format_time

Tell = Callable[[str], None]

_READABLE_AGAIN = "All of the source can be read again."
_BY_ARRIVAL = Note(
    "windows by arrival",
    "There is no time column, so windows go by when the records arrive. If one was missed, stop the"
    " watch and go on with --time.",
)
# The topics of a run's notes that ``tell_news`` has its own words for.
_TOLD_AT_ONCE = "account", "late records", "uncounted loss", "unreachable"


@dataclass(kw_only=True)
class Reporter:
    """Speaks for one watch. ``alert`` takes JSON lines, and ``tell`` sentences for a person."""

    files: WatchFiles
    state: WatchState
    feed: Feed
    alert: Tell
    tell: Tell

    def __post_init__(self) -> None:
        self.announcer = Announcer(self.files, self.state.watermarks.newest())
        self._history = self.files.history()
        account = self.state.account(self.feed.withheld())
        self._status = WatchStatus(self.feed.name, account=account.counts)
        self._reason_warnings = ReasonWarnings(account)
        self._unreachable_told = ""
        self._reached: Span | None = None  # the moment at which the records' times stand
        self._topics_told: set[str] = set()

    @property
    def progress(self) -> tuple[int, Withheld, str] | None:
        """A value that changes whenever a new snapshot would differ; None before the first edge."""
        state, feed = self.state, self.feed
        return (state.records, feed.withheld(), feed.unreachable) if state.arrivals else None

    def tell_news(self) -> None:
        """Tell what has gone wrong, or come right, since the last call, and update the status."""
        state, unreachable = self.state, self.feed.unreachable
        if unreachable != self._unreachable_told:
            self._unreachable_told = unreachable
            self.tell(f"Warning: {unreachable} Waiting for it." if unreachable else _READABLE_AGAIN)
        account = state.account(self.feed.withheld())
        for text in self._reason_warnings.update(account, self._last_malformed()):
            self.tell(f"Warning: {text}")
        questions = [note for report in self.feed.reports for note in report.question_notes()]
        questions += state.guesses.notes()
        self.tell_once(questions)
        warnings = [unreachable, self.feed.uncounted_loss, *self._reason_warnings.current.values()]
        warnings += [note.text for note in questions]
        if state.journal.by_arrival:
            self.tell_once([_BY_ARRIVAL])
            warnings.append(_BY_ARRIVAL.text)
        time = None if state.journal.by_arrival else state.watermarks.newest()
        self._reached = reached = None if time is None else Span(time, time, state.journal.unit)
        zone = state.settings.reading.timezone or "UTC"
        self._status = replace(
            self._status,
            account=account.counts,
            last_malformed=self._last_malformed(),
            stream_time=reached.in_words(zone) if reached else "",
            warnings=list(filter(None, warnings)),
        )

    def tell_once(self, notes: list[Note]) -> None:
        """Tell those of some notes whose topics are new."""
        for note in notes:
            if note.topic not in self._topics_told:
                self._topics_told.add(note.topic)
                self.tell(note.text)

    def publish(self, snapshot: Snapshot) -> None:
        """Make a finished snapshot the run's content, and tell its notes: each topic once."""
        history = add_to_history(self._history, snapshot.detection, snapshot.totals.records)
        (snapshot.folder / HISTORY).write_bytes(history)
        publishing.publish(self.files.run, snapshot.folder)
        self._status = replace(self._status, held=snapshot.held, exact_until=snapshot.exact_until)
        self.tell_once(self._notes(snapshot))

    def announce(
        self, now: float, complete: Callable[[list[Finding]], list[Finding]], closing: bool = False
    ) -> None:
        """Give the alerts that are due, once their reasons are ``complete``."""
        stream_time = self._reached.exported()["end"] if self._reached else None
        for line in self.announcer.due(now, closing, stream_time, complete):
            self.alert(line)

    def note_reach(self, view: StreamView) -> None:
        """Put in the status how far back every edge is at hand."""
        span = view.span
        since = "" if view.has_every_edge else format_time(span.start, span.unit, view.zone)
        self._status = replace(self._status, remembered=view.records_covered, since=since)

    def status(self) -> WatchStatus:
        """Give the current figures."""
        return replace(
            self._status,
            records=self.state.records,
            buffer=self.state.buffer_size,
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
        notes += snapshot.naming
        notes += [note for note in snapshot.limits if note.topic == RECORDS_DROPPED]
        if snapshot.evidence == "sample":
            notes += [note for note in snapshot.detection.notes if note.topic not in _TOLD_AT_ONCE]
        return notes

    def _last_malformed(self) -> str:
        for report in reversed(self.feed.reports):
            if report.last_skipped:
                return f"{report.unit.capitalize()} {report.last_skipped} {report.why_skipped}."
        return ""
