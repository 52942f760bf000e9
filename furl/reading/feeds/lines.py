"""Turn the bytes of a live stream into edges, a line at a time. No bad line stops it."""

import codecs
import re
from dataclasses import replace
from typing import Protocol

from furl.edges.batch import Batch
from furl.errors import InputError
from furl.reading.bytes.encodings import without_inner_boms
from furl.reading.delimited.layout import SPACES, Table, find_table, split_lines
from furl.reading.delimited.splitter import MAX_ROW_BYTES, end_of_last_line
from furl.reading.formats.json_lines import LineSplitter, is_json_lines
from furl.reading.formats.text import FORMAT_SAMPLE_BYTES, format_of, start_delimited
from furl.reading.options import ReadOptions
from furl.reading.report import InputReport, NoEdgesError
from furl.reading.tables.headings import is_heading, names_endpoints
from furl.reading.tables.kinds import is_measure

# Stands in for a line that cannot be decoded or is too long, and is then counted as malformed.
BAD_LINE = b"\0"
# If the layout is still unclear after this many lines, more will not help.
_MAX_DETECTION_LINES = 50
# The start or the end of a JSON object, or a row with a quote that does not close.
_BROKEN_LINE = re.compile(rb'^\s*\{\s*"|^[^{]*":.*\}\s*$|^(?![#%])([^"]*[,;|\t ])?"[^"]*$')


class Splitter(Protocol):
    """Turns text into records: a ``RowSplitter`` for delimited text, or a ``LineSplitter``."""

    line: int

    def feed(self, chunk: bytes) -> Batch | None: ...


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


def _misleading_lines(lines: list[bytes]) -> set[int]:
    """Number the first lines that would mislead detection.

    Those are all above a JSON record, if there is one, or else cut JSON and open quotes.
    """
    head = lines[:_MAX_DETECTION_LINES]
    for index, line in enumerate(head):
        if line.lstrip().startswith(b"{") and is_json_lines(line, InputReport("")):
            return {number for number, above in enumerate(head[:index], 1) if above.strip()}
    return {number for number, line in enumerate(head, 1) if _BROKEN_LINE.search(line)}


class LineReader:
    """Turns a stream's bytes into records, holding lines back until they show the layout.

    ``splitter`` is None until then, and ``problem`` is why detection last failed. The first
    ``offset`` bytes have been dealt with for good, and the first ``head_bytes`` showed the layout.

    ``header_text`` is the text down to the header. It is handed on to the reader of the next file,
    which may have none of its own.
    """

    def __init__(self, options: ReadOptions, report: InputReport, header_text: str = "") -> None:
        self._options = replace(options, skip_bad_rows=True)
        self._report = report
        self._head = b""  # the whole lines that wait for the layout
        self._partial = b""  # the line that has not ended yet
        self._received = 0
        self.header_text = header_text
        self.splitter: Splitter | None = None
        self.problem: InputError | None = None
        self.offset = 0
        self.head_bytes = 0

    @property
    def unfinished(self) -> bool:
        """Whether a line has begun and not ended."""
        return bool(self._partial.strip())

    def push(self, data: bytes) -> Batch | None:
        """Take the next bytes, and give the edges of the lines that they complete."""
        self._received += len(data)
        data = self._partial + data
        end = end_of_last_line(data)
        self._partial = data[end:] if len(data) - end <= MAX_ROW_BYTES else BAD_LINE
        if not end:
            return None
        text = self._decoded(data[:end])
        end_in_stream = self._received - len(data) + end
        if self.splitter:
            batch = self.splitter.feed(text)
        else:
            self._head += text
            batch = self._detect_layout()
            self.head_bytes = end_in_stream
        if self.splitter:
            self.offset = end_in_stream
        return batch

    def finish(self, whole: bool) -> Batch | None:
        """End an unfinished line: as a row if it is known to be ``whole``, or else as malformed."""
        return self.push(b"\n" if whole or not self.unfinished else BAD_LINE + b"\n")

    def resume(self, head: bytes, offset: int, line: int) -> None:
        """Learn the layout from the same bytes as before, and go on from ``offset``."""
        skipped = self._report.skipped_rows, self._report.last_skipped
        self.push(head)
        self._report.skipped_rows, self._report.last_skipped = skipped
        if self.splitter:
            self.splitter.line = line
            self.offset = self._received = offset

    def _detect_layout(self) -> Batch | None:
        """Try to detect the layout from the lines so far, and if that works, split them."""
        lines = self._head.removeprefix(codecs.BOM_UTF8).splitlines(keepends=True)
        misleading = _misleading_lines(lines)
        head = b"".join(
            b"\n" if number in misleading else line for number, line in enumerate(lines, 1)
        )
        try:
            table = None if head.lstrip().startswith((b'{"', b"{ ")) else self._find_table(head)
            inherited = self.header_text.encode() if table and not table.header else b""
            self._report.reset_detection()
            if table and not inherited and self._needs_more_lines(table):
                return None
            splitter, body = make_line_splitter(inherited + head, self._options, self._report)
            splitter.line -= inherited.count(b"\n")
            batch = splitter.feed(body)
        except InputError as error:
            self.problem = error
            hopeless = not isinstance(error, NoEdgesError) and len(lines) > _MAX_DETECTION_LINES
            if hopeless or len(head) > MAX_ROW_BYTES:
                raise
            return None
        if table and table.header:
            self.header_text = head[: len(head) - len(body)].decode()
        if misleading:
            self._report.skip(len(misleading), max(misleading))
        self.splitter = splitter
        self.problem = None
        self._head = b""
        return batch

    def _find_table(self, head: bytes) -> Table:
        return find_table(split_lines(head.decode()), self._options, self._report)

    def _needs_more_lines(self, table: Table) -> bool:
        """Tell whether a lone first line might be a header or a banner, and not an edge."""
        row = table.rows[0]
        if table.header or len(table.rows) > 1 or self._options.header is not None:
            return False
        like_a_header = any(map(is_heading, row)) or (
            names_endpoints(row, surely=False) and row[0] not in ("a", "1")
        )
        like_a_banner = table.delimiter == SPACES and (
            not all(map(is_measure, row[2:])) or row[0].startswith("[")
        )
        return like_a_header or like_a_banner

    def _decoded(self, lines: bytes) -> bytes:
        """Convert lines to UTF-8, with ``BAD_LINE`` for each that cannot be decoded."""
        if lines.isascii():
            return lines
        try:
            text = lines.decode(self._options.encoding or "utf-8")
            if self.splitter:
                text = without_inner_boms(text, self._report)
            return text.encode()
        except UnicodeError:
            parts = lines.splitlines(keepends=True)
            return b"".join(map(self._decoded, parts)) if len(parts) > 1 else BAD_LINE + b"\n"
