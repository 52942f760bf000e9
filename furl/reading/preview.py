"""The first rows of a file and what the reader makes of them, before a run."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from itertools import islice

from furl.errors import InputError
from furl.reading.bytes.streams import File, display_name
from furl.reading.filtering import RecordFilter
from furl.reading.measures.measuring import TimeValueParser
from furl.reading.options import ReadOptions
from furl.reading.report import InputReport
from furl.reading.sources import read_input
from furl.runtime.progress import silent

# As much of a table as a form can show.
_MAX_ROWS = 5
_MAX_COLUMNS = 50
# A format that is loaded whole is previewed only up to here, which takes a few seconds.
_MAX_WHOLE_BYTES = 16 << 20


class _TooLargeError(InputError):
    pass


@dataclass
class Preview(InputReport):
    """The report on the start of a file, with its column ``names`` and first ``rows``.

    ``problem`` is the message that a run would stop with, if one shows this early.
    """

    names: list[str] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)
    is_table: bool = False
    problem: str = ""

    def show(self, names: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        self.is_table = True
        self.names = list(names[:_MAX_COLUMNS])
        width = len(self.names)
        self.rows = [[*row[:width], *[""] * (width - len(row))] for row in rows[:_MAX_ROWS]]

    def check_size(self, size: int) -> None:
        if size > _MAX_WHOLE_BYTES:
            raise _TooLargeError


def preview(file: File, options: ReadOptions) -> Preview:
    """Read the first batches of a file, and report on them."""
    report = Preview(display_name(file))
    try:
        record_filter, parser = RecordFilter(options), TimeValueParser(options, report)
        with closing(read_input(file, replace(options, details=True), report, silent)) as batches:
            first = next(
                (parser.parse(record_filter.apply(each, report)) for each in batches), None
            )
            # If that was the whole file, no later row can settle an ambiguous date or amount.
            if not any(batch.size for batch in islice(batches, 2)):
                parser.finish([])
            elif report.understood:
                report.understood = (
                    f"Of the first rows only, and not the whole file: {report.understood}"
                )
    except _TooLargeError:
        report.note("It is too large to preview.")
    except InputError as error:
        report.problem = str(error)
    else:
        if first and not report.is_table:
            report.names = ["source", "target"]
            report.rows = [list(pair) for pair in first.take(slice(_MAX_ROWS)).pairs()]
    return report
