"""Hold records back while a question about how to read them is open.

Only a later cell may show whether ``03/04/2024`` has its day first, or what ``1.200`` means. So
records wait on disk until one does, and none is ever read in one way and corrected to another.
"""

import pickle
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from typing import IO, Any, Generic, Protocol, TypeVar

from analysis.reading.records import Records
from analysis.reading.report import InputReport
from furl.runtime.safe_writing import explaining_disk_errors

Result = TypeVar("Result", covariant=True)


class Step(Protocol[Result]):
    """A step of reading that the cells may leave in doubt."""

    @property
    def is_open(self) -> bool:
        """Whether it waits for a cell that settles how to read those so far."""

    def look(self, records: Records) -> Any:
        """Learn from some records, and give what ``apply`` needs for them."""

    def apply(self, records: Records, seen: Any) -> Result:
        """Take the step, when nothing is open."""

    def settle(self) -> None:
        """Stop waiting: go by what else is known, or ask the user."""


class WaitingRoom(Generic[Result]):
    """Takes records through a step, in order, as soon as it is sure of them."""

    def __init__(self, step: Step[Result]) -> None:
        self._step = step
        self._file: IO[bytes] | None = None  # with no name, so that nothing is left behind
        self._reports: list[InputReport] = []  # that of each set of records in the file

    @property
    def is_empty(self) -> bool:
        """Whether no record waits."""
        return self._file is None

    def push(self, records: Records) -> Iterator[Result]:
        """Take the next records, and yield all that can go on."""
        seen = self._step.look(records)
        if not self._step.is_open:
            yield from self._release()
            yield self._step.apply(records, seen)
            return
        with explaining_disk_errors(f"the temporary folder {tempfile.gettempdir()}"):
            self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115
            pickle.dump(replace(records, report=InputReport("")), self._file)
        self._reports.append(records.report)

    def flush(self) -> Iterator[Result]:
        """Yield all that still waits, since no more is to come for now."""
        self._step.settle()
        yield from self._release()

    def close(self) -> None:
        """Drop what waits."""
        if self._file:
            self._file.close()
        self._file, self._reports = None, []

    def _release(self) -> Iterator[Result]:
        if self._file:
            self._file.seek(0)
            for report in self._reports:
                records = replace(pickle.load(self._file), report=report)
                yield self._step.apply(records, self._step.look(records))
            self.close()
