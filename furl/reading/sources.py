"""One reader for every front: any source in, batches of records out.

A format's module is imported when a file turns out to need it, so that plain text starts quickly.
"""

import os
import re
from collections.abc import Generator, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from furl.edges.batch import Batch
from furl.reading.account import NoEdgesError, Reading
from furl.reading.bytes.parts import parts_of
from furl.reading.bytes.streams import ByteStream, decompressed, display_name, open_stream
from furl.reading.delimited.conventions import with_sides
from furl.reading.formats.text import read_text
from furl.reading.measures.measuring import Measurer
from furl.reading.options import ReadOptions
from furl.runtime.progress import Progress
from furl.wording import quoted

_ARCHIVE = re.compile(rb"PK(\x03\x04|\x05\x06)|.{257}ustar(\x00|  \x00)", re.DOTALL)
# A side's heading is repeated in each of its names, so a long one is cut.
_MAX_PREFIX_CHARS = 60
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
) -> Generator[Batch, None, None]:
    """The records of a source, adding to ``readings`` what was made of each of its inputs."""
    several = isinstance(source, list | tuple) and len(source) > 0 and all(map(_is_file, source))
    inputs, measurers = source if several else [source], []
    for item in inputs:
        name = display_name(item) if _is_file(item) else type(item).__name__
        readings.append(reading := Reading(name, after=readings[-1] if readings else None))
        measurers.append(Measurer(options, reading))
        try:
            for batch in map(measurers[-1].measured, read_input(item, options, reading, progress)):
                yield with_sides(batch, _sides(readings[0])) if options.two_sided else batch
        except NoEdgesError:
            if len(inputs) == 1:
                raise
            reading.format = "no edges"
    for measurer in measurers:
        measurer.finish(measurers)


def read_input(
    source: Any, options: ReadOptions, reading: Reading, progress: Progress
) -> Generator[Batch, None, None]:
    """The records of one file, folder or object.

    A format is told by its content before its name.
    """
    if not _is_file(source):
        from furl.reading.objects import read_object

        yield from read_object(source, options, reading)
        return
    with ExitStack() as stack:
        if isinstance(source, str | os.PathLike) and Path(source).is_dir():
            parts = _files_in(Path(source), reading, progress)
        else:
            stream = stack.enter_context(open_stream(source, reading, progress))
            if not _ARCHIVE.match(stream.peek(265)):
                yield from _read_plain(stream, reading.name, options, reading)
                return
            from furl.reading.bytes.archives import is_workbook, members
            from furl.reading.formats.workbooks import read_workbook

            archive = stack.enter_context(stream.as_file())
            if is_workbook(archive, reading):
                yield from read_workbook(archive, options, reading)
                return
            parts = (
                (name, decompressed(member, reading)) for name, member in members(archive, reading)
            )
        for reading.part, part in parts:
            try:
                yield from _read_plain(part, reading.part, options, reading)
            except NoEdgesError:
                reading.tally("{:,} part(s) hold no edges.", 1)
        reading.part = ""


def _sides(reading: Reading) -> tuple[str, str]:
    """Choose the prefixes of source and target names: the two headings, if they differ."""
    headings = [_as_prefix(heading) for heading in reading.end_headings]
    source, target = headings if len(set(headings)) == 2 else ("source", "target")
    reading.note(
        f"The sides are kept apart: names start with {quoted(source)} or {quoted(target)}."
    )
    return f"{source}:", f"{target}:"


def _as_prefix(heading: str) -> str:
    """Shorten a heading and escape its control characters, since it becomes part of many names."""
    if len(heading) > _MAX_PREFIX_CHARS:
        heading = heading[:_MAX_PREFIX_CHARS] + "…"
    return "".join(
        char if char.isprintable() and char != "\\" else char.encode("unicode_escape").decode()
        for char in heading
    )


def _files_in(
    folder: Path, reading: Reading, progress: Progress
) -> Iterator[tuple[str, ByteStream]]:
    for name in parts_of(folder, reading):
        with open_stream(folder / name, reading, progress) as stream:
            yield name, stream


def _read_plain(
    stream: ByteStream, name: str, options: ReadOptions, reading: Reading
) -> Iterator[Batch]:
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
