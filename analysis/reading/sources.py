"""Read any source as batches of records, for the command line, the dashboard and Python alike.

A format's module is imported when a file turns out to need it, so that plain text starts quickly.
"""

import os
import re
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from analysis.reading.bytes.parts import edge_files_in, partition_of
from analysis.reading.bytes.streams import ByteStream, decompressed, display_name, open_stream
from analysis.reading.database import Query, read_query
from analysis.reading.formats.text import read_text
from analysis.reading.options import ReadOptions
from analysis.reading.records import Records
from analysis.reading.report import InputReport, NoEdgesError
from analysis.reading.steps import ReadingSteps
from furl.graph.batch import Batch
from furl.runtime.progress import Progress
from furl.wording import listed

# The magic bytes of zip and of tar. Tar's are the furthest in, and end at _MAGIC_BYTES.
_MAGIC_BYTES = 265
_ARCHIVE = re.compile(rb"PK(\x03\x04|\x05\x06)|.{257}ustar(\x00|  \x00)", re.DOTALL)
# By their magic bytes, the formats that are refused by name.
_UNSUPPORTED_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook",
    b"7z\xbc\xaf": "a 7z archive",
    b"Rar!\x1a": "a RAR archive",
    b"%PDF-": "a PDF document",
    b"\x93NUMPY": "a NumPy array",
    b"ARROW1\x00": "an Arrow (Feather) file",
}


def read_batches(
    source: Any, options: ReadOptions, reports: list[InputReport], progress: Progress
) -> Generator[Batch, None, None]:
    """Yield a source's records that pass its filters, with their times and values.

    A list of files is read as one. A report on each input is appended to ``reports``.
    """
    several = isinstance(source, list | tuple) and len(source) > 0 and all(map(_is_file, source))
    inputs = source if several else [source]
    with closing(ReadingSteps(options)) as steps:
        for item in inputs:
            name = display_name(item) if _is_file(item) else type(item).__name__
            name = item.name if isinstance(item, Query) else name
            reports.append(report := InputReport(name, after=reports[-1] if reports else None))
            try:
                for records in read_input(item, options, report, progress):
                    yield from steps.push(records)
            except NoEdgesError:
                if len(inputs) == 1:
                    raise
                report.format = "no edges"
        yield from steps.flush()
    reports[-1].left_out = steps.filter.counts
    steps.filter.check_any_passed(listed([report.name for report in reports]))
    steps.measures.finish()


def read_input(
    source: Any, options: ReadOptions, report: InputReport, progress: Progress
) -> Generator[Records, None, None]:
    """Yield the records of one file, folder or object, with times and values still as text.

    A format is told by its content before its name.
    """
    if isinstance(source, Query):
        yield from read_query(source, options, report)
        return
    if not _is_file(source):
        from analysis.reading.objects import read_object

        yield from read_object(source, options, report)
        return
    with ExitStack() as stack:
        if isinstance(source, str | os.PathLike) and Path(source).is_dir():
            parts = _files_in(Path(source), report, progress, options.details)
        else:
            hashed_as = report.name if options.details else ""
            stream = stack.enter_context(open_stream(source, report, progress, hashed_as))
            if not _ARCHIVE.match(stream.peek(_MAGIC_BYTES)):
                yield from _read_unpacked(stream, report.name, options, report)
                return
            from analysis.reading.bytes.archives import is_workbook, members
            from analysis.reading.formats.workbooks import read_workbook

            archive = stack.enter_context(stream.as_file())
            if is_workbook(archive, report):
                yield from read_workbook(archive, options, report)
                return
            parts = (
                (name, decompressed(member, report)) for name, member in members(archive, report)
            )
        for name, part in parts:
            report.part, report.partition = name, partition_of(name)
            try:
                yield from _read_unpacked(part, name, options, report)
            except NoEdgesError:
                report.tally("{:,} part(s) hold no edges.", 1)
        report.part = ""


def _files_in(
    folder: Path, report: InputReport, progress: Progress, hashed: bool
) -> Iterator[tuple[str, ByteStream]]:
    for name in edge_files_in(folder, report):
        with open_stream(folder / name, report, progress, name if hashed else "") as stream:
            yield name, stream


def _read_unpacked(
    stream: ByteStream, name: str, options: ReadOptions, report: InputReport
) -> Iterator[Records]:
    """Yield the records of Parquet or text that is no longer compressed or in an archive."""
    head = stream.peek(_MAGIC_BYTES)
    for magic, kind in _UNSUPPORTED_FORMATS.items():
        if head.startswith(magic):
            raise report.error(f"this is {kind}, which is not read. Export the edges as CSV.")
    if head.startswith(b"SQLite format 3"):
        raise report.error(
            "this is an SQLite database. Scan sqlite:///FILE with --query, in a shell."
        )
    if _ARCHIVE.match(head):
        raise report.error("it holds another archive or a workbook. Unpack it first.")
    if head.startswith(b"PAR1\x15"):
        from analysis.reading.formats.parquet import read_parquet

        with stream.as_file() as file:
            yield from read_parquet(file, options, report)
    else:
        yield from read_text(stream, name, options, report)


def _is_file(source: Any) -> bool:
    # The readers of pandas and of Parquet have a read() too, which gives a table.
    gives_tables = type(source).__module__.startswith(("pandas.io", "pyarrow.parquet"))
    return isinstance(source, str | os.PathLike) or (
        hasattr(type(source), "read") and not gives_tables
    )
