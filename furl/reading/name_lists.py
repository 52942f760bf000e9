"""Load the names that ``--ignore`` gives, from a file or from a Python collection."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from furl.errors import InputError
from furl.reading.bytes.encodings import UndecodableError, utf8_chunks
from furl.reading.bytes.streams import is_binary_format, open_stream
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
        names = _read_lines(Path(given))
    elif isinstance(given, Iterable) and not isinstance(given, bytes | Mapping):
        if getattr(given, "ndim", 1) != 1:
            raise InputError("--ignore takes one column of names, not a whole table.")
        names = [name if type(name) is str else _text_of(name) for name in given]
        if isinstance(given, set | frozenset):
            names.sort()
    else:
        raise InputError(f"--ignore must be a file or a list of names, not {given!r:.60}.")
    return tuple(dict.fromkeys(name for name in names if name.strip()))


def _text_of(name: Any) -> str:
    from furl.reading.tables.texts import text_of  # slow to import, and a file needs none

    return text_of(name)


def _read_lines(path: Path) -> list[str]:
    report = InputReport(f"--ignore {path.name}")
    not_text = report.error("this is no text file. Save the names as text, one a line.")
    if not path.exists() or path.is_dir():
        raise InputError(
            f"--ignore {path}: there is no such file. Give a text file with one name a line."
        )
    with open_stream(path, report, silent) as stream:
        if is_binary_format(stream.peek(10)):
            raise not_text
        try:
            text = b"".join(utf8_chunks(stream, None, report)).decode()
        except UndecodableError:
            raise report.error("the text cannot be decoded. Save the file as UTF-8.") from None
    if _CONTROL_CHARACTER.search(text):
        raise not_text
    return [_unquoted(line.strip()) for line in re.split(r"[\r\n]+", text)]


def _unquoted(line: str) -> str:
    cell = _QUOTED_CELL.fullmatch(line)
    return cell[1].replace('""', '"').strip() if cell else line
