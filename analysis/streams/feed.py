"""What a watch asks of its source, and the part that all sources of lines share."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Protocol

from analysis.reading.conditions import ConditionError
from analysis.reading.options import ReadOptions
from analysis.reading.records import Records
from analysis.reading.report import InputReport, NoEdgesError
from analysis.reading.steps import ReadingSteps
from analysis.streams.lines import LineReader
from furl.graph.batch import Batch

# How long a poll waits when there is nothing to read.
POLL_SECONDS = 0.05
# With nothing more to read, records wait this long for a cell that shows how to read them.
_PATIENCE_SECONDS = 2.0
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
            filtered=by_filters + sum(report.out_of_range + report.changes for report in reports),
            lost=lost,
        )


class Feed(Protocol):
    """A source of records that a watch polls, and can resume.

    ``last_data`` is when anything last arrived, by the monotonic clock. ``behind`` is how much more
    the source has, in ``behind_unit``, if it can tell. ``unreachable`` says which part of the
    source cannot be read, or is "". ``uncounted_loss`` says that more records may have been lost
    than could be counted, or is "". ``needs_checkpoint`` says that ``release`` would free much.
    """

    name: str
    behind: int | None
    behind_unit: str
    reports: list[InputReport]
    ended: bool
    last_data: float
    unreachable: str
    uncounted_loss: str
    needs_checkpoint: bool

    @property
    def can_resume(self) -> bool:
        """Whether ``position`` is sound. It is not while records are read but not handed on."""

    def poll(self) -> Iterator[Batch]:
        """Yield the next records, or none after a short wait."""

    def measure_backlog(self) -> None:
        """Bring ``behind`` up to date, without handing on any record."""

    def idle_seconds(self) -> float:
        """Say for how long since ``last_data`` the source is known to have had nothing new."""

    def withheld(self) -> Withheld:
        """Count the records that were not handed on, since the watch first began."""

    def position(self) -> dict[str, Any]:
        """Say where to resume, once all that ``poll`` gave has been counted."""

    def release(self) -> None:
        """Drop what was kept for a restart from before ``position``, which has now been saved."""

    def close(self, interrupted: bool) -> Iterator[Batch]:
        """Stop, and hand over what is left. If not ``interrupted``, the source ended or idled."""


class LineFeed(ABC):
    """The base of the feeds that read lines: a file, a pipe and a Kafka topic. See ``Feed``."""

    behind: int | None = None
    behind_unit = "bytes"
    uncounted_loss = ""
    needs_checkpoint = False

    def __init__(
        self, name: str, options: ReadOptions, position: dict[str, Any], tell: Callable[[str], None]
    ) -> None:
        self._report = report = InputReport(name, skipped_rows=position.get("skipped", 0))
        report.out_of_range = position.get("out_of_range", 0)
        report.changes = position.get("changes", 0)
        self.reports = [report]
        self.name = name
        self.ended = False
        self.last_data = self._found_empty_at = time.monotonic()
        self.unreachable = ""
        self._options = options
        self._tell = tell
        self._lost = position.get("lost", 0)
        self._last_problem = ""  # so that the same one is not told at every poll
        self._reader = LineReader(
            options, report, position.get("heading", ""), position.get("second_encoding", "")
        )
        self._steps = ReadingSteps(options, position)
        report.left_out = self._steps.filter.counts
        self._has_told_none_passed = False
        self._is_mid_read = False
        self._held_since = 0.0
        self._layout = position.get("layout", {})

    @property
    def can_resume(self) -> bool:
        return not (self._is_mid_read or self._steps.holds_records)

    def poll(self) -> Iterator[Batch]:
        if not self._steps.holds_records:
            self._held_since = time.monotonic()
        yield from self._batches_of(self._read())
        has_waited = time.monotonic() - self._held_since > _PATIENCE_SECONDS
        if has_waited and self._steps.holds_records and not self.behind:
            yield from self._steps.flush()

    def idle_seconds(self) -> float:
        return max(self._found_empty_at - self.last_data, 0.0)

    def withheld(self) -> Withheld:
        return Withheld.of(self.reports, self._lost)

    def position(self) -> dict[str, Any]:
        return self._steps.state() | {
            "skipped": self._report.skipped_rows,
            "out_of_range": self._report.out_of_range,
            "changes": self._report.changes,
            "lost": self._lost,
            "layout": self._report.layout or self._layout,
            "heading": self._reader.header_text,
            "second_encoding": self._reader.second_encoding,
        }

    def release(self) -> None:  # noqa: B027
        """Only a pipe keeps anything."""

    @abstractmethod
    def _read(self) -> list[Records]:
        """Read on in the source, or wait a little if it has nothing new."""

    def _push(self, data: bytes, reader: LineReader | None = None) -> list[Records]:
        """Turn the next bytes into records, and tell the user if the layout is still unclear."""
        self.last_data, self._is_mid_read = time.monotonic(), True
        reader = reader or self._reader
        blocks, problem = reader.push(data), reader.problem
        if problem and str(problem) != self._last_problem and type(problem) is not NoEdgesError:
            self._tell(f"Waiting for more lines. So far: {problem}")
        self._last_problem = str(problem or "")
        return blocks

    def _batches_of(self, blocks: list[Records]) -> Iterator[Batch]:
        for records in blocks:
            yield from self._steps.push(records)
        self._is_mid_read = False
        if not self._has_told_none_passed and (cause := self._steps.filter.why_none_passed()):
            self._tell(f"No record has passed the filters so far. {cause}")
            self._has_told_none_passed = True

    def _last_batches(self, blocks: list[Records]) -> Iterator[Batch]:
        """Hand on some last records and all that wait, and then check the ending."""
        self._is_mid_read = True
        yield from self._batches_of(blocks)
        yield from self._steps.flush()
        self._check_ending()

    def _check_ending(self) -> None:
        """At the end, refuse a layout that was never found, or filters that let nothing through."""
        problem = self._reader.problem
        is_unread = problem and not (self._reader.has_layout or isinstance(problem, NoEdgesError))
        if problem and (is_unread or isinstance(problem, ConditionError)):
            raise problem
        self._steps.filter.check_any_passed(self.name)
