"""What files, streams and objects all go through, from a format's records to batches."""

from collections.abc import Iterator
from typing import Any

from analysis.reading.filtering import RecordFilter
from analysis.reading.measures.measuring import Measures
from analysis.reading.options import ReadOptions
from analysis.reading.records import Records
from analysis.reading.sides import noted_prefixes, with_sides
from analysis.reading.waiting import WaitingRoom
from furl.graph.batch import Batch


class ReadingSteps:
    """Filters one source's records, deals with their bad rows, and reads their times and values.

    ``saved`` is what ``state`` gave before a watch was stopped. It is empty for a new watch, and
    None for a source that ends.
    """

    def __init__(self, options: ReadOptions, saved: dict[str, Any] | None = None) -> None:
        self._options = options
        self.filter = RecordFilter(options, saved.get("filter") if saved else None)
        self.measures = Measures(options, None if saved is None else saved.get("forms", {}))
        self._to_filter = WaitingRoom(self.filter)
        self._to_measure = WaitingRoom(self.measures)

    @property
    def holds_records(self) -> bool:
        """Whether any wait for a later cell, or for ``flush``."""
        return not (self._to_filter.is_empty and self._to_measure.is_empty)

    def push(self, records: Records) -> Iterator[Batch]:
        """Take the next records, and yield the batches that are ready."""
        records.report.count_changes(len(records.change_lines))
        if self._options.two_sided:
            self.filter.side_prefixes = self.filter.side_prefixes or noted_prefixes(records.report)
        for passed in self._to_filter.push(records):
            yield from self._measure(passed)

    def flush(self) -> Iterator[Batch]:
        """Yield the records that wait. A question that is still open is now put to the user."""
        for passed in self._to_filter.flush():
            yield from self._measure(passed)
        yield from self._to_measure.flush()

    def close(self) -> None:
        """Drop the records that wait."""
        self._to_filter.close()
        self._to_measure.close()

    def state(self) -> dict[str, Any]:
        """Give what a watch needs to go on after a restart, for JSON."""
        filtered = {"filter": self.filter.state()} if self._options.is_filtered else {}
        return {"forms": self.measures.state()} | filtered

    def _measure(self, records: Records) -> Iterator[Batch]:
        records = records.without_bad_rows(skip=self._options.skip_bad_rows)
        if prefixes := self.filter.side_prefixes:
            records = with_sides(records, prefixes, exact_names=self._options.exact_names)
        return self._to_measure.push(records)
