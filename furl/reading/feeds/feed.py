"""What a watch asks of its source, and the part that all sources of lines share."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from furl.edges.batch import Batch
from furl.options.conditions import ConditionError
from furl.reading.feeds.lines import LineReader
from furl.reading.filtering import RecordFilter
from furl.reading.measures.measuring import TimeValueParser
from furl.reading.options import ReadOptions
from furl.reading.report import InputReport, NoEdgesError

# How long a poll waits when there is nothing to read.
POLL_SECONDS = 0.05
# As ``--start-at``.
NEWEST = "newest"


class Withheld(NamedTuple):
    """How many of a source's records its feed has not handed on, by the reason."""

    malformed: int
    filtered: int
    lost: int

    @classmethod
    def of(cls, reports: list[InputReport], lost: int = 0) -> "Withheld":
        """Sum up the reports on a source's inputs."""
        by_filters = sum(count.records for report in reports[-1:] for count in report.left_out)
        return cls(
            malformed=sum(report.skipped_rows for report in reports),
            filtered=by_filters + sum(report.out_of_range for report in reports),
            lost=lost,
        )


class Feed(Protocol):
    """A source of records that a watch polls, and can resume.

    ``last_data`` is when anything last arrived, by the monotonic clock. ``behind`` is how much more
    the source has, in ``behind_unit``, if it can tell. ``unreachable`` says which part of the
    source cannot be read, or is "". ``uncounted_loss`` says that more records may have been lost
    than could be counted, or is "".
    """

    name: str
    behind: int | None
    behind_unit: str
    reports: list[InputReport]
    ended: bool
    last_data: float
    unreachable: str
    uncounted_loss: str

    def poll(self) -> Batch | None:
        """Return the next records, or None after a short wait."""

    def idle_seconds(self) -> float:
        """Say for how long since ``last_data`` the source is known to have had nothing new."""

    def withheld(self) -> Withheld:
        """Count the records that were not handed on, since the watch first began."""

    def position(self) -> dict[str, Any]:
        """Say where to resume, once all that ``poll`` gave has been counted."""

    def close(self, interrupted: bool) -> list[Batch]:
        """Stop, and hand over what was taken from the producer and could not be had again."""


class LineFeed:
    """The base of the feeds that read lines: a file, a pipe and a Kafka topic. See ``Feed``."""

    behind: int | None = None
    behind_unit = "bytes"
    uncounted_loss = ""

    def __init__(
        self, name: str, options: ReadOptions, position: dict[str, Any], tell: Callable[[str], None]
    ) -> None:
        self._report = report = InputReport(name, skipped_rows=position.get("skipped", 0))
        report.out_of_range = position.get("out_of_range", 0)
        self.reports = [report]
        self.name = name
        self.ended = False
        self.last_data = self._found_empty_at = time.monotonic()
        self.unreachable = ""
        self._options = options
        self._tell = tell
        self._lost = position.get("lost", 0)
        self._last_problem = ""  # so that the same one is not told at every poll
        self._reader = LineReader(options, report, position.get("heading", ""))
        self._parser = TimeValueParser(options, report, position.get("forms", {}))
        self._filter = RecordFilter(options, position.get("filter"))
        report.left_out = self._filter.counts
        self._has_told_none_passed = False

    def idle_seconds(self) -> float:
        return max(self._found_empty_at - self.last_data, 0.0)

    def withheld(self) -> Withheld:
        return Withheld.of(self.reports, self._lost)

    def position(self) -> dict[str, Any]:
        position = {
            "skipped": self._report.skipped_rows,
            "out_of_range": self._report.out_of_range,
            "lost": self._lost,
            "heading": self._reader.header_text,
            "forms": self._parser.state(),
        }
        if self._options.is_filtered:
            position["filter"] = self._filter.state()
        return position

    def _push(self, data: bytes) -> Batch | None:
        """Turn the next bytes into records, and tell the user if the layout is still unclear."""
        self.last_data = time.monotonic()
        batch = self._reader.push(data)
        problem = self._reader.problem
        if problem and str(problem) != self._last_problem and not isinstance(problem, NoEdgesError):
            self._tell(f"Waiting for more lines. So far: {problem}")
        self._last_problem = str(problem or "")
        return batch and self._records_of(batch)

    def _records_of(self, batch: Batch) -> Batch:
        """Filter a batch, and parse its times and values."""
        batch = self._filter.apply(batch, self._report)
        if not self._has_told_none_passed and (cause := self._filter.why_none_passed()):
            self._tell(f"No record has passed the filters so far. {cause}")
            self._has_told_none_passed = True
        return self._parser.parse(batch)

    def _check_ending(self) -> None:
        """At the end, refuse a layout that was never found, or filters that let nothing through."""
        problem = self._reader.problem
        is_unread = problem and not (self._reader.has_layout or isinstance(problem, NoEdgesError))
        if problem and (is_unread or isinstance(problem, ConditionError)):
            raise problem
        self._filter.check_any_passed(self.name)
