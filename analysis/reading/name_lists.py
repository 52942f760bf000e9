"""Read a list of names, as ``--known``, ``--ignore`` and the dashboard's boxes take one.

A list is names parted by lines, commas or spaces, with ``#`` comments; or a table whose heading
names the column. Whatever else it holds is kept as a name, and so is reported as matching no node.
"""

import csv
import io
import os
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from analysis.reading.bytes.encodings import UndecodableError, utf8_chunks
from analysis.reading.bytes.streams import File, display_name, open_stream
from analysis.reading.options import ReadOptions
from analysis.reading.report import InputReport
from analysis.reading.tables.headings import is_attribute, is_heading, names_nodes, words_of
from furl.errors import InputError
from furl.runtime.progress import silent
from furl.wording import counted, quoted

# A list is held whole, as Python's strings.
MAX_BYTES, MAX_NAMES = 16 << 20, 250_000
_MAX_MARKS = 4 * MAX_NAMES  # between and inside names, which refuses a list before it is parted
# What may part a table's cells or a line's names, the likeliest first.
_DELIMITERS = "\t;,|"
_QUOTED = re.compile(r'"((?:[^"]|"")*+)"')
_COMMENT = re.compile(r"(?<!\S)#++(?:\s.*|$)")  # unlike a hashtag
_BULLET = re.compile(r"(?:(?:\d+[.)]|[-*•])\s+)+")
_BRACKETED = re.compile(r"\[(?![^\W\d]+\])([^][]*)\]")  # unlike a name such as [deleted]
_GROUPED_NUMBER = re.compile(r"[1-9]\d{0,2}(?:,\d{3})+")
_ID = re.compile(r"(?=.*[\d@])\S+")
# Unlike a group in a phone number, an IBAN or a postcode.
_LONG_ID = re.compile(r"(?=.*[\d@])(?=.*[^\d()+-])\S{5,}")
_JSON_RECORDS = re.compile(r"""[\s\[]*\{\s*["']""")
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x19]")

# Selects, of some texts, those that name nodes.
FindNodes = Callable[[list[str]], Collection[str]]


@dataclass(frozen=True)
class NameList:
    """The names of a list, their column's heading, and how the list was read."""

    names: list[str]
    heading: str = ""
    remarks: tuple[str, ...] = ()


def names_to_ignore(given: Any, encoding: str | None = None) -> tuple[str, ...]:
    """List the distinct names of a file or of a collection.

    >>> names_to_ignore(["ann", 12.0, "ann"])
    ('ann', '12')
    """
    if given is None:
        return ()
    if isinstance(given, str | os.PathLike):
        text = text_of_file(Path(given), "--ignore", encoding)
        return tuple(names_in_text(text, "--ignore").names)
    return tuple(names_in_collection(given, "--ignore"))


def names_in_collection(given: Any, flag: str) -> list[str]:
    """List the distinct names in a collection, as text. ``flag`` is for messages."""
    if not isinstance(given, Iterable) or isinstance(given, bytes | Mapping):
        raise InputError(f"{flag} must be a file or a list of names, not {given!r:.60}.")
    if getattr(given, "ndim", 1) != 1:
        raise InputError(f"{flag} takes one column of names, not a whole table.")
    names = [name if type(name) is str else _text_of(name) for name in _limited(given, flag)]
    if isinstance(given, set | frozenset):
        names.sort()
    return list(dict.fromkeys(name for name in names if name.strip()))


def text_of_file(file: File, flag: str, encoding: str | None = None) -> str:
    """Read a text file, or a workbook or a Parquet file as CSV."""
    report = InputReport(f"{flag} {display_name(file)}")
    if file == Path("-"):
        file = "-"  # stdin
    elif isinstance(file, Path) and (not file.exists() or file.is_dir()):
        raise InputError(f"{flag} {file}: there is no such file. Give a file of names.")
    with open_stream(file, report, silent) as stream:
        content = stream.peek(MAX_BYTES + 1)
        if len(content) > MAX_BYTES:
            raise _too_long(report.name)
        if content.startswith((b"PK\x03\x04", b"PAR1\x15")):
            table = io.StringIO()
            csv.writer(table, quoting=csv.QUOTE_ALL).writerows(_rows_of(content, report.name))
            return table.getvalue()
        try:
            text = b"".join(utf8_chunks(stream, encoding, report)).decode()
        except UndecodableError:
            expected = encoding or "UTF-8"
            raise report.error(f"this is not {expected} text. Save it as {expected}.") from None
    if _CONTROL_CHARACTER.search(text):
        raise report.error("this is no text file. Save the names as UTF-8 text, one a line.")
    return text


def names_in_text(
    text: str, flag: str, find: FindNodes | None = None, verdict: str = ""
) -> NameList:
    r"""Read a list's distinct names. Of a table with verdicts, take the rows with this ``verdict``.

    Where the graph is known, ``find`` tells a name that holds a space or a comma from several
    names. Without it, a line is parted only if each piece looks like an id.

    >>> names_in_text("# hubs\nacct1, acct2\nLee, Ann\n#python", "--ignore").names
    ['acct1', 'acct2', 'Lee, Ann', '#python']
    """
    if len(text) > MAX_BYTES:
        raise _too_long(flag)
    if _JSON_RECORDS.match(text):
        raise InputError(f"{flag}: these are JSON records. Give the names alone, or a CSV table.")
    if bracketed := _BRACKETED.fullmatch(text.strip()):
        text = bracketed[1]
    lines = _limited(filter(str.strip, (line[0] for line in re.finditer(r"[^\r\n]+", text))), flag)
    comments = [line for line in lines if _COMMENT.match(line.strip())]
    skipped = set(comments).difference(find(comments) if find else ())
    lines = [line for line in lines if line not in skipped]
    found = _table(lines, flag, find, verdict) or _parted(lines, flag, find)
    remarks = (f"skipped {counted(len(skipped), 'comment line')}.",) if skipped else ()
    return NameList(names_in_collection(found.names, flag), found.heading, found.remarks + remarks)


def as_line(name: str) -> str:
    """Write a name so that it is read back as it is, whatever it holds.

    >>> as_line("ann"), as_line("acct1 acct2")
    ('ann', '"acct1 acct2"')
    """
    is_plain = not re.search(r"""[\t,;|"#]|^[\[{]""", name) and _names_in(name, ()) == [name]
    return name if is_plain else '"' + name.replace('"', '""') + '"'


def _table(lines: list[str], flag: str, find: FindNodes | None, verdict: str) -> NameList | None:
    """Read the table under the first line that has several cells, if that line is its heading."""
    starts = list(islice((at for at, line in enumerate(lines) if any(_cells(line)[1:])), 2))
    if len(starts) < 2:
        return None
    above, body = lines[: starts[0]], lines[starts[0] :]
    candidates = _name_headings(list(map(_unquoted, _cells(body[0]))))
    if not candidates or (find and find([body[0], *candidates])):
        return None
    if candidates[1:]:
        raise InputError(
            f"{flag}: the names could be under {' or '.join(map(quoted, candidates))}. Keep one of"
            " those columns, or head it 'node'."
        )
    (heading,) = candidates
    headings, *rows = _rows_of("\n".join(body).encode(), flag)
    remark = f"every row of the column {quoted(heading)} was taken, whatever the others say."
    if heading not in headings:
        raise InputError(f"{flag}: the rows do not fit their headings. Give the names alone.")
    if heading == "node" and "verdict" in headings:
        if not verdict:
            raise InputError(f"{flag}: the table has verdicts. Give the names that you mean alone.")
        rows = [row for row in rows if row[headings.index("verdict")] == verdict]
        remark = f"only the rows whose verdict is {verdict} were taken."
    names = [row[headings.index(heading)] for row in rows]
    return NameList([*_parted(above, flag, find).names, *names], heading, (remark,))


def _name_headings(headings: Sequence[str]) -> list[str]:
    """List the likeliest headings of names: ``node``, else such as ``account``, else ``id``."""
    usable = [each for each in headings if is_heading(each) and not is_attribute(each)]
    return (
        [each for each in usable if each.lower() == "node"]
        or list(filter(names_nodes, usable))
        or [each for each in usable if "id" in words_of(each)]
        or [each for each in usable if "name" in words_of(each)]
    )


def _parted(lines: list[str], flag: str, find: FindNodes | None) -> NameList:
    """Take each line for a name or, if it is none, for several."""
    lines = [line.strip() for line in lines if line.strip(_DELIMITERS + " ")]
    if sum(map("".join(lines).count, _DELIMITERS + " ")) > _MAX_MARKS:
        raise _too_long(flag)
    nodes = find(list(_candidates(lines))) if find else ()
    rows = [_names_in(line, nodes) for line in lines]
    _refuse_doubtful(lines, rows, nodes, flag)
    remarks = []
    parted = [line for line, row in zip(lines, rows, strict=True) if row[1:]]
    if parted and lines[1:]:
        remarks.append(f"lines such as {quoted(parted[0])} were read as several names each.")
    names, heading = [name for row in rows for name in row], ""
    # With no graph to ask, a heading stays a name, which then matches no record.
    if find and lines[1:] and not rows[0][1:] and _name_headings(rows[0]) and names[0] not in nodes:
        heading = names.pop(0)
        remarks.append(f"{quoted(heading)} was taken for their heading.")
    return NameList(names, heading, tuple(remarks))


def _names_in(text: str, nodes: Collection[str]) -> list[str]:
    """Part a text that is no node's name, if some piece is one, or each is like an id or quoted."""
    name, pieces = _unquoted(text), _pieces(text)
    if name in nodes or not pieces:
        return [name]
    names = [each for piece in pieces for each in _names_in(piece, nodes)]
    # What follows a # that begins no name may be a remark, so no node is taken from it.
    if any(each.startswith("#") and each not in nodes for each in names[:-1]):
        return [name]
    is_spaced = len(pieces) > 1 and _cells(text) == [text]
    are_ids = all(map((_LONG_ID if is_spaced else _ID).fullmatch, names))
    is_parted = (
        any(each in nodes for each in names)
        or (are_ids and not _GROUPED_NUMBER.fullmatch(text))
        or all(piece != _unquoted(piece) for piece in pieces)
        or _COMMENT.search(text)
    )
    return names if is_parted else [name]


def _candidates(texts: Iterable[str]) -> Iterator[str]:
    """Yield every text that may turn out to be a name."""
    for text in texts:
        yield _unquoted(text)
        if _GROUPED_NUMBER.fullmatch(text):
            yield text.replace(",", "")
        yield from _candidates(_pieces(text))


def _refuse_doubtful(
    lines: list[str], rows: list[list[str]], nodes: Collection[str], flag: str
) -> None:
    """Ask about numbers with commas, and about a table in which no heading says "names"."""
    for line in filter(_GROUPED_NUMBER.fullmatch, lines):
        if line not in nodes and line.replace(",", "") in nodes:
            raise InputError(
                f"{flag}: {quoted(line)} could be one number or several. Take the commas out of a"
                " number, or put a space after each comma between names."
            )
    first = next((at for at, row in enumerate(rows) if row[1:]), 0)
    above = lines[first - 1] if first else ""
    is_words = above not in nodes and not re.search(r"[\d@]", above)
    has_headings = first and is_words and len(_pieces(above)) == len(_pieces(lines[first]))
    is_numbered = len(rows) > 1 and any(
        all(row[1:] and row[0] == str(number) for number, row in enumerate(rows, start))
        for start in (0, 1)
    )
    if has_headings or is_numbered:
        raise InputError(
            f"{flag}: {quoted(lines[first])} looks like a row of a table. Head the column of names"
            " 'node', or give it alone."
        )


def _pieces(text: str) -> list[str]:
    """Take one step in parting a text: drop its comment, or else its bullet, or else split it."""
    if comment := _COMMENT.search(_masked(text), 1):
        return [text[: comment.start()].strip()]
    if bullet := _BULLET.match(text):
        return [text[bullet.end() :]]
    cells = _cells(text, _DELIMITERS + " ")
    return [] if cells == [text] else list(filter(None, cells))


def _cells(text: str, marks: str = _DELIMITERS) -> list[str]:
    """Split at the first of some marks that stands outside quotes. Cells keep their quotes."""
    masked = _masked(text)
    mark = next((mark for mark in marks if mark in masked), None)
    if mark is None:
        return [text]
    cells = re.finditer(f"(?<![^{mark}])[^{mark}]*", masked)
    return [text[slice(*cell.span())].strip() for cell in islice(cells, _MAX_MARKS + 1)]


def _masked(text: str) -> str:
    return _QUOTED.sub(lambda cell: "_" * len(cell[0]), text)


def _unquoted(text: str) -> str:
    """Take off the quotes of CSV, Python or SQL."""
    if cell := _QUOTED.fullmatch(text):
        return cell[1].replace('""', '"').strip()
    return text[1:-1] if re.fullmatch("'[^']+'", text) else text


def _rows_of(content: bytes, name: str) -> list[Sequence[str]]:
    """Read a table's rows, with any headings as the first."""
    from analysis.reading.node_tables import read_node_table  # slow to import

    file = io.BytesIO(content)
    file.name = name
    table, _ = read_node_table(file, ReadOptions())
    if table.num_rows > MAX_NAMES:
        raise _too_long(name)
    columns = ([cell or "" for cell in column.to_pylist()] for column in table.columns)
    rows: list[Sequence[str]] = list(zip(*columns, strict=True))
    has_headings = not all(re.fullmatch(r"column \d+", each) for each in table.column_names)
    return [table.column_names, *rows] if has_headings else rows


def _text_of(name: Any) -> str:
    from analysis.reading.tables.texts import text_of  # slow to import, and a file needs none

    return text_of(name)


def _limited(items: Iterable[Any], flag: str) -> list[Any]:
    taken = list(islice(items, MAX_NAMES + 1))
    if len(taken) > MAX_NAMES:
        raise _too_long(flag)
    return taken


def _too_long(flag: str) -> InputError:
    return InputError(
        f"{flag}: a list may have {MAX_NAMES:,} names and {MAX_BYTES >> 20} MiB, and this has more."
        " Give a shorter one."
    )
