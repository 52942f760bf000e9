"""Tell a stream's layout from its first lines, some of which may be of another kind.

A stream often opens with a banner, the tail of a cut line, or a message that was sent as a test.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Protocol

from analysis.reading.delimited.layout import Table, find_table, split_lines
from analysis.reading.delimited.rows import SPACES
from analysis.reading.formats.json_lines import LineSplitter, is_json_lines, parse_record
from analysis.reading.formats.text import FORMAT_SAMPLE_BYTES, format_of, start_delimited
from analysis.reading.options import ReadOptions
from analysis.reading.records import Records
from analysis.reading.report import InputReport, NoEdgesError
from analysis.reading.tables.columns import SAMPLE_ROWS
from analysis.reading.tables.headings import is_heading, names_endpoints
from analysis.reading.tables.kinds import is_measure
from furl.errors import InputError

# The start or the end of a JSON object, or a row with a quote that does not close.
_BROKEN_LINE = re.compile(rb'^\s*\{\s*"|^[^{]*":.*\}\s*$|^(?![#%])([^"]*[,;|\t ])?"[^"]*$')
_DELIMITERS = b"\t", b",", b";", b"|", b" "
# Kafka Connect wraps each record so, with a list of its fields that is no list of rows.
_CONNECT_ENVELOPE = frozenset(["schema", "payload"])

# A JSON record's keys, or else the first of ``_DELIMITERS`` that a line of text holds.
_Shape = frozenset[str] | bytes


class Splitter(Protocol):
    """Turns text into records: a ``RowSplitter`` for delimited text, or a ``LineSplitter``."""

    line: int

    def feed(self, chunk: bytes) -> Iterator[Records]: ...


@dataclass(frozen=True, kw_only=True)
class Layout:
    """A splitter, and how to feed it the lines that it was made from. Those count from 0.

    It takes them from ``first_row`` on. ``foreign`` lines are malformed, and must be kept from it.
    ``header_text`` is the text down to any header.
    """

    splitter: Splitter
    first_row: int
    foreign: frozenset[int]
    header_text: str = ""


def make_line_splitter(
    head: bytes, options: ReadOptions, report: InputReport
) -> tuple[Splitter, bytes]:
    """Make a splitter that takes one row a line, from the first whole lines.

    Returns it, and ``head`` from the first data row on.
    """
    kind = format_of(head[:FORMAT_SAMPLE_BYTES].decode(errors="ignore"), "", options, report)
    if kind == "json" and is_json_lines(head, report):
        return LineSplitter(options, report), head
    if kind:
        raise report.error("only delimited text and JSON Lines can be read a line at a time.")
    splitter, convention, body = start_delimited(
        head, options, report, name="", is_whole_file=False, live=True
    )
    if convention.side_prefixes:
        raise report.error("the graph is bipartite, so it has no triangles to count.")
    return splitter, body


def detect_layout(
    lines: list[bytes], options: ReadOptions, report: InputReport, inherited_header: str | None
) -> Layout:
    """Find the layout of most of some lines, or else that of the newest, and note it in ``report``.

    Raises an ``InputError`` if neither gives an edge. That is a ``NoEdgesError`` if it may only be
    that too few lines have come. Text with no header gets the ``inherited_header``, which is None
    at the start of a source, and "" after edges that had none.
    """
    try:
        return _layout_from(0, lines, options, report, inherited_header)
    except InputError as error:
        start = _start_of_last_run(lines)
        if not start:
            raise
        try:
            return _layout_from(start, lines, options, report, inherited_header)
        except InputError:
            raise error from None


def _layout_from(
    start: int,
    lines: list[bytes],
    options: ReadOptions,
    report: InputReport,
    inherited_header: str | None,
) -> Layout:
    """Detect the layout from line ``start`` on. All above it is foreign."""
    report.reset_detection()
    shapes = dict(islice(_shapes(lines, range(start, len(lines))), SAMPLE_ROWS))
    records = {place: shape for place, shape in shapes.items() if isinstance(shape, frozenset)}
    if records and options.delimiter is None and _is_mostly_json(shapes, records):
        return _json_layout(lines, records, options, report)
    foreign = {place for place in range(start) if lines[place].strip()} | records.keys()
    foreign |= {place for place in shapes if _BROKEN_LINE.search(lines[place])}
    return _delimited_layout(lines, foreign, options, report, inherited_header)


def _shapes(lines: list[bytes], places: range) -> Iterator[tuple[int, _Shape]]:
    """Yield the place and the shape of each line that is not blank."""
    for place in places:
        line = lines[place].strip()
        record = parse_record(line) if line.startswith((b"{", b"[")) else None
        if record is not None:
            yield place, frozenset(record if isinstance(record, dict) else ())
        elif line:
            yield place, next((mark for mark in _DELIMITERS if mark in line), b"")


def _start_of_last_run(lines: list[bytes]) -> int:
    """Find where the lines that are shaped like the last one begin.

    That is 0 if any is shaped so before: a new producer starts a run, and an odd row does not.
    """
    shapes = list(_shapes(lines, range(len(lines))))
    alike = [index for index, (_, shape) in enumerate(shapes) if shape == shapes[-1][1]]
    is_one_run = bool(alike) and alike[0] + len(alike) == len(shapes)
    return shapes[alike[0]][0] if is_one_run and alike[0] else 0


def _is_mostly_json(shapes: dict[int, _Shape], records: dict[int, frozenset[str]]) -> bool:
    """Tell whether JSON outnumbers rows of text from the first record on. The newest wins a tie."""
    first = min(records)
    rows = [place for place, shape in shapes.items() if shape in _DELIMITERS and place > first]
    return (len(records), max(records)) > (len(rows), max(rows, default=0))


def _json_layout(
    lines: list[bytes],
    records: dict[int, frozenset[str]],
    options: ReadOptions,
    report: InputReport,
) -> Layout:
    """Choose the fields from the records that have most of the commonest keys."""
    ((usual, _),) = Counter(reversed(records.values())).most_common(1)
    sample = [
        lines[place] for place, keys in records.items() if 2 * len(keys & usual) >= len(usual)
    ]
    if not (is_json_lines(b"".join(sample), report) or usual == _CONNECT_ENVELOPE):
        raise report.error("only delimited text and JSON Lines can be read a line at a time.")
    report.format = "JSON Lines"
    splitter = LineSplitter(options, report)
    splitter.choose_fields(sample)
    return Layout(splitter=splitter, first_row=0, foreign=frozenset())


def _delimited_layout(
    lines: list[bytes],
    foreign: set[int],
    options: ReadOptions,
    report: InputReport,
    inherited_header: str | None,
) -> Layout:
    head = b"".join(b"\n" if place in foreign else line for place, line in enumerate(lines))
    table = find_table(split_lines(head.decode()), options, report)
    has_header = bool(table.header)
    if (
        table.header
        and inherited_header is not None
        and not _is_header(table.header, inherited_header)
    ):
        has_header, options = False, replace(options, header=bool(inherited_header))
    inherited = b"" if has_header else (inherited_header or "").encode()
    if not inherited and _needs_more_lines(table, options):
        raise report.error("a first line may be a header or a banner.", kind=NoEdgesError)
    report.reset_detection()
    splitter, body = make_line_splitter(inherited + head, options, report)
    first_row = max(splitter.line - 1 - len(inherited.splitlines()), 0)
    splitter.line = first_row + 1
    above = [place for place in range(first_row) if lines[place].strip()[:1] not in b"#%"]
    return Layout(
        splitter=splitter,
        first_row=first_row,
        foreign=frozenset([*foreign, *(above[:-1] if has_header else above)]),
        header_text=head[: len(head) - len(body)].decode() if has_header else "",
    )


def _is_header(row: list[str], earlier_header: str) -> bool:
    """Tell whether a later file's first row is a header, and not just an unusual record."""
    words, earlier = (set(re.findall(r"\w+", text)) for text in (" ".join(row), earlier_header))
    return 2 * len(words & earlier) >= len(words) or names_endpoints(row, surely=False)


def _needs_more_lines(table: Table, options: ReadOptions) -> bool:
    """Tell whether a lone first line might be a header or a banner, and not an edge."""
    row = table.rows[0]
    if table.header or len(table.rows) > 1 or options.header is not None:
        return False
    like_a_header = any(map(is_heading, row)) or (
        names_endpoints(row, surely=False) and row[0] not in ("a", "1")
    )
    like_a_banner = table.delimiter == SPACES and (
        not all(map(is_measure, row[2:])) or row[0].startswith("[")
    )
    return like_a_header or like_a_banner
