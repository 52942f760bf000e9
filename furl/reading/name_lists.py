"""Load the names that an option such as ``--ignore`` gives, from a file or a collection."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from furl.errors import InputError
from furl.reading.bytes.encodings import UndecodableError, utf8_chunks
from furl.reading.bytes.streams import File, display_name, is_binary_format, open_stream
from furl.reading.options import ReadOptions
from furl.reading.report import InputReport
from furl.runtime.progress import silent

# A spreadsheet saves a name that holds a comma or a quote in this form.
_QUOTED_CELL = re.compile(r'"((?:[^"]|"")*)"')
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x19]")


def names_to_ignore(given: Any) -> tuple[str, ...]:
    """List the distinct names of a file, one a line, or of a collection.

    >>> names_to_ignore(["ann", 12.0, "ann"])
    ('ann', '12')
    """
    if given is None:
        return ()
    if isinstance(given, str | os.PathLike):
        return tuple(dict.fromkeys(lines_of(read_names_text(Path(given), "--ignore"))))
    return tuple(names_in_collection(given, "--ignore"))


def names_in_collection(given: Any, flag: str) -> list[str]:
    """List the distinct names in a collection, as text. ``flag`` is for messages."""
    if not isinstance(given, Iterable) or isinstance(given, bytes | Mapping):
        raise InputError(f"{flag} must be a file or a list of names, not {given!r:.60}.")
    if getattr(given, "ndim", 1) != 1:
        raise InputError(f"{flag} takes one column of names, not a whole table.")
    names = [name if type(name) is str else _text_of(name) for name in given]
    if isinstance(given, set | frozenset):
        names.sort()
    return list(dict.fromkeys(name for name in names if name.strip()))


def _text_of(name: Any) -> str:
    from furl.reading.tables.texts import text_of  # slow to import, and a file needs none

    return text_of(name)


def read_names_text(file: File, flag: str, *, workbooks: bool = False) -> str:
    """Read a text file in any encoding or, if ``workbooks`` are taken, a sheet as CSV."""
    report = InputReport(f"{flag} {display_name(file)}")
    not_text = report.error("this is no text file. Save the names as text, one a line.")
    if file == Path("-"):
        file = "-"  # stdin
    elif isinstance(file, Path) and (not file.exists() or file.is_dir()):
        raise InputError(
            f"{flag} {file}: there is no such file. Give a text file with one name a line."
        )
    with open_stream(file, report, silent) as stream:
        if workbooks and stream.peek(4) == b"PK\x03\x04":
            from furl.reading.formats.workbooks import sheet_as_csv  # slow to import

            with stream.as_file() as seekable:
                return sheet_as_csv(seekable, ReadOptions(), report, "nodes").text.decode()
        if is_binary_format(stream.peek(10)):
            raise not_text
        try:
            text = b"".join(utf8_chunks(stream, None, report)).decode()
        except UndecodableError:
            raise report.error("the text cannot be decoded. Save the file as UTF-8.") from None
    if _CONTROL_CHARACTER.search(text):
        raise not_text
    return text


def lines_of(text: str) -> list[str]:
    """Take each line that is not blank as one name."""
    return list(filter(None, (_unquoted(line.strip()) for line in re.split(r"[\r\n]+", text))))


def _unquoted(line: str) -> str:
    cell = _QUOTED_CELL.fullmatch(line)
    return cell[1].replace('""', '"').strip() if cell else line
