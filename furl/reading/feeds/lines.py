"""Turn the bytes of a live stream into edges, a line at a time. No bad line stops it."""

import codecs
import re
from dataclasses import replace
from typing import Protocol

from furl.edges.batch import Batch
from furl.errors import InputError
from furl.reading.account import NoEdgesError, Reading
from furl.reading.bytes.encodings import without_inner_marks
from furl.reading.delimited.layout import SPACES, Table, find_table, split_lines
from furl.reading.delimited.splitter import MAX_ROW_BYTES, complete_lines
from furl.reading.formats.json_lines import LineSplitter, is_json_lines
from furl.reading.formats.text import format_of, start_delimited
from furl.reading.options import ReadOptions
from furl.reading.tables.headings import is_heading, names_ends
from furl.reading.tables.kinds import is_measure

# Stands in for a line that cannot be decoded or is too long, and is then counted as malformed.
SPOILT = b"\0"
# If the layout is still unclear after this many lines, more will not help.
_PATIENCE = 50
_BROKEN = re.compile(rb'^\s*\{\s*"|^[^{]*":.*\}\s*$|^(?![#%])([^"]*[,;|\t ])?"[^"]*$')


class Splitter(Protocol):
    """Delimited text's, or JSON Lines'."""

    line: int

    def feed(self, chunk: bytes) -> Batch | None: ...


def splitter_for(head: bytes, options: ReadOptions, reading: Reading) -> tuple[Splitter, bytes]:
    """A splitter that takes one row a line, from the first whole lines; and the data among them."""
    kind = format_of(head[: 1 << 16].decode(errors="ignore"), "", options, reading)
    if kind == "json" and is_json_lines(head, reading):
        return LineSplitter(options, reading), head
    if kind:
        raise reading.error("only delimited text and JSON Lines can be read a line at a time.")
    splitter, convention, body = start_delimited(head, False, "", options, reading, live=True)
    if convention.sides:
        raise reading.error("the graph is bipartite, so it has no triangles to count.")
    return splitter, body


def _junk(lines: list[bytes]) -> set[int]:
    """The numbers of the first lines that would mislead detection: cut JSON, and open quotes."""
    head = lines[:_PATIENCE]
    first = next(
        (
            i
            for i, line in enumerate(head)
            if line.lstrip().startswith(b"{") and is_json_lines(line, Reading(""))
        ),
        None,
    )
    if first is not None:
        return {number for number, line in enumerate(head[:first], 1) if line.strip()}
    return {number for number, line in enumerate(head, 1) if _BROKEN.search(line)}


class Lines:
    """``offset`` bytes are dealt with for good; the first ``head_bytes`` showed the layout.

    ``heading`` is the text down to the header. It is handed on to the reader of the next file,
    which may have none of its own.
    """

    def __init__(self, options: ReadOptions, reading: Reading, heading: str = "") -> None:
        self._options, self._reading = replace(options, skip_bad_rows=True), reading
        self.heading = heading
        self._head = self._partial = b""
        self._received = 0
        self.splitter: Splitter | None = None
        self.offset = self.head_bytes = 0
        self.problem: InputError | None = None

    @property
    def unfinished(self) -> bool:
        """Whether a line has begun and not ended."""
        return bool(self._partial.strip())

    def push(self, data: bytes) -> Batch | None:
        """Take the next bytes, and give the edges of the lines that they complete."""
        self._received += len(data)
        data = self._partial + data
        end = complete_lines(data)
        self._partial = data[end:] if len(data) - end <= MAX_ROW_BYTES else SPOILT
        if not end:
            return None
        text = self._decoded(data[:end])
        if self.splitter:
            batch = self.splitter.feed(text)
        else:
            self._head += text
            batch, self.head_bytes = self._start(), self._received - len(data) + end
        if self.splitter:
            self.offset = self._received - len(data) + end
        return batch

    def finish(self, whole: bool) -> Batch | None:
        """End an unfinished line: as a row if it is known to be ``whole``, or else as malformed."""
        return self.push(b"\n" if whole or not self.unfinished else SPOILT + b"\n")

    def resume(self, head: bytes, offset: int, line: int) -> None:
        """Learn the layout from the same bytes as before, and go on from ``offset``."""
        skipped = self._reading.skipped_rows, self._reading.last_skipped
        self.push(head)
        self._reading.skipped_rows, self._reading.last_skipped = skipped
        if self.splitter:
            self.splitter.line, self.offset, self._received = line, offset, offset

    def _start(self) -> Batch | None:
        lines = self._head.removeprefix(codecs.BOM_UTF8).splitlines(keepends=True)
        junk = _junk(lines)
        head = b"".join(b"\n" if number in junk else line for number, line in enumerate(lines, 1))
        try:
            table = None if head.lstrip().startswith((b'{"', b"{ ")) else self._table(head)
            inherited = self.heading.encode() if table and not table.header else b""
            self._reading.reset_detection()
            if table and not inherited and self._is_doubtful(table):
                return None
            splitter, body = splitter_for(inherited + head, self._options, self._reading)
            splitter.line -= inherited.count(b"\n")
            batch = splitter.feed(body)
        except InputError as error:
            self.problem = error
            hopeless = not isinstance(error, NoEdgesError) and len(lines) > _PATIENCE
            if hopeless or len(head) > MAX_ROW_BYTES:
                raise
            return None
        if table and table.header:
            self.heading = head[: len(head) - len(body)].decode()
        if junk:
            self._reading.skip(len(junk), max(junk))
        self.splitter, self.problem, self._head = splitter, None, b""
        return batch

    def _table(self, head: bytes) -> Table:
        return find_table(split_lines(head.decode()), self._options, self._reading)

    def _is_doubtful(self, table: Table) -> bool:
        """Whether only further lines can tell if the first is an edge, a header or a banner."""
        row = table.rows[0]
        if table.header or len(table.rows) > 1 or self._options.header is not None:
            return False
        heads = any(map(is_heading, row)) or (
            names_ends(row, surely=False) and row[0] not in ("a", "1")
        )
        prose = table.delimiter == SPACES and (
            not all(map(is_measure, row[2:])) or row[0].startswith("[")
        )
        return bool(heads) or prose

    def _decoded(self, lines: bytes) -> bytes:
        if lines.isascii():
            return lines
        try:
            text = lines.decode(self._options.encoding or "utf-8")
            return (without_inner_marks(text, self._reading) if self.splitter else text).encode()
        except UnicodeError:
            parts = lines.splitlines(keepends=True)
            return b"".join(map(self._decoded, parts)) if len(parts) > 1 else SPOILT + b"\n"
