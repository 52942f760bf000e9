"""One reader for every front: any source in, batches of names out.

A format's module is imported when a file turns out to need it, so that plain text starts quickly.
"""

import os
import re
from collections.abc import Generator, Iterator
from typing import Any

from furl.edges.names import NameBatch
from furl.reading.account import Reading
from furl.reading.bytes.streams import ByteStream, File, decompressed, display_name, open_stream
from furl.reading.formats.text import read_text
from furl.reading.options import ReadOptions
from furl.runtime.progress import Progress

_ARCHIVE = re.compile(rb"PK(\x03\x04|\x05\x06)|.{257}ustar(\x00|  \x00)", re.DOTALL)
_NOT_READ = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook",
    b"7z\xbc\xaf": "a 7z archive",
    b"Rar!\x1a": "a RAR archive",
    b"SQLite format 3": "an SQLite database",
    b"%PDF-": "a PDF document",
    b"\x93NUMPY": "a NumPy array",
    b"ARROW1\x00": "an Arrow (Feather) file",
}


def read_batches(
    source: Any, options: ReadOptions, readings: list[Reading], progress: Progress
) -> Iterator[NameBatch]:
    """The edge records of a source, adding to ``readings`` what was made of each of its inputs."""
    if isinstance(source, list | tuple) and source and all(map(_is_file, source)):
        for file in source:
            yield from read_batches(file, options, readings, progress)
    elif _is_file(source):
        readings.append(Reading(display_name(source)))
        yield from read_file(source, options, readings[-1], progress)
    else:
        from furl.reading.tables.objects import read_object

        readings.append(Reading(type(source).__name__))
        yield from read_object(source, options, readings[-1])


def read_file(
    file: File, options: ReadOptions, reading: Reading, progress: Progress
) -> Generator[NameBatch, None, None]:
    """The edge records of one file, whose format is told by its content before its name."""
    with open_stream(file, reading, progress) as stream:
        if not _ARCHIVE.match(stream.peek(265)):
            yield from _read_plain(stream, reading.name, options, reading)
            return
        from furl.reading.bytes.archives import is_workbook, members
        from furl.reading.formats.workbooks import read_workbook

        with stream.as_file() as archive:
            if is_workbook(archive, reading):
                yield from read_workbook(archive, options, reading)
                return
            for name, member in members(archive, reading):
                yield from _read_plain(decompressed(member, reading), name, options, reading)


def _read_plain(
    stream: ByteStream, name: str, options: ReadOptions, reading: Reading
) -> Iterator[NameBatch]:
    head = stream.peek(265)
    for magic, kind in _NOT_READ.items():
        if head.startswith(magic):
            raise reading.error(f"this is {kind}, which is not read. Export the edges as CSV.")
    if _ARCHIVE.match(head):
        raise reading.error("it holds another archive or a workbook. Unpack it first.")
    if head.startswith(b"PAR1\x15"):
        from furl.reading.formats.parquet import read_parquet

        with stream.as_file() as file:
            yield from read_parquet(file, options, reading)
    else:
        yield from read_text(stream, name, options, reading)


def _is_file(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) or hasattr(type(source), "read")
