"""The first rows of a file and what the reader makes of them, before a run."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from itertools import islice

from furl.errors import InputError
from furl.reading.account import Reading
from furl.reading.bytes.streams import File, display_name
from furl.reading.measures.measuring import Measurer
from furl.reading.options import ReadOptions
from furl.reading.sources import read_input
from furl.runtime.progress import silent

_ROWS, _COLUMNS = 5, 50
# A format that is loaded whole is previewed only up to here, which takes a few seconds.
_WHOLE_BYTES = 16 << 20


class _TooLargeError(InputError):
    pass


@dataclass
class Preview(Reading):
    """``problem`` is the message that a run would stop with, if one shows this early."""

    names: list[str] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)
    is_table: bool = False
    problem: str = ""

    def show(self, names: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        self.names, self.is_table = list(names[:_COLUMNS]), True
        self.rows = [[*row, *[""] * _COLUMNS][: len(self.names)] for row in rows[:_ROWS]]

    def check_size(self, size: int) -> None:
        if size > _WHOLE_BYTES:
            raise _TooLargeError


def preview(file: File, options: ReadOptions) -> Preview:
    """Read only the first batches."""
    seen = Preview(display_name(file))
    try:
        measurer = Measurer(options, seen)
        with closing(read_input(file, replace(options, details=True), seen, silent)) as batches:
            batch = next(map(measurer.measured, batches), None)
            if not any(batch.size for batch in islice(batches, 2)):
                measurer.finish([])
    except _TooLargeError:
        seen.note("It is too large to preview.")
    except InputError as error:
        seen.problem = str(error)
    else:
        if batch and not seen.is_table:
            seen.names, seen.rows = (
                ["source", "target"],
                list(map(list, batch.take(slice(_ROWS)).pairs())),
            )
    return seen
