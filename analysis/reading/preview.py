"""The first rows of a file and what the reader makes of them, before a run."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

from analysis.reading.bytes.streams import File, display_name
from analysis.reading.options import ReadOptions
from analysis.reading.report import InputReport
from analysis.reading.sources import read_input
from analysis.reading.steps import ReadingSteps
from furl.errors import InputError
from furl.options.controls import PREVIEW_PANELS
from furl.options.counting import DEFAULT_MEMORY
from furl.options.declaration import options_of
from furl.runtime.progress import silent
from furl.sizes import parse_size

# As much of a table as a form can show.
_MAX_ROWS = 5
_MAX_COLUMNS = 50
_MAX_BLOCKS = 2  # of records, each about half a megabyte of text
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


def preview_with(file: File, name: str, options: Mapping[str, Any]) -> Preview:
    """Preview a file with those of a command's options that say how it is laid out."""
    try:
        reading = ReadOptions(**previewed(options), memory_limit=parse_size(DEFAULT_MEMORY))
    except InputError as error:
        return Preview(name, problem=str(error))
    return preview(file, reading)


def previewed(options: Mapping[str, Any]) -> dict[str, Any]:
    """Keep the options that a preview follows."""
    controls = {name: option.control for name, option in options_of(ReadOptions).items()}
    return {
        name: value
        for name, value in options.items()
        if (control := controls.get(name)) and control.panel in PREVIEW_PANELS
    }


def preview(file: File, options: ReadOptions) -> Preview:
    """Read the first batches of a file, and report on them."""
    report = Preview(display_name(file))
    try:
        options = replace(options, details=True)
        with (
            closing(read_input(file, options, report, silent)) as reading,
            closing(ReadingSteps(options)) as steps,
        ):
            blocks = list(islice(filter(len, reading), _MAX_BLOCKS + 1))
            for records in blocks[:_MAX_BLOCKS]:
                list(steps.push(records))
            if len(blocks) <= _MAX_BLOCKS:  # the whole file, so no later row can settle anything
                list(steps.flush())
                steps.measures.finish()
            elif report.understood:
                report.understood = (
                    f"Of the first rows only, and not the whole file: {report.understood}"
                )
    except _TooLargeError:
        report.note("It is too large to preview.")
    except InputError as error:
        report.problem = str(error)
    else:
        if blocks and not report.is_table:
            report.names = ["source", "target"]
            report.rows = [
                [source.as_py(), target.as_py()]
                for source, target in islice(
                    zip(blocks[0].sources, blocks[0].targets, strict=True), _MAX_ROWS
                )
            ]
    return report
