"""Turn the bytes of a live stream into edges, a line at a time. No bad line stops it."""

import codecs
import itertools
import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from analysis.reading.bytes.encodings import describe_undecodable, without_inner_boms
from analysis.reading.delimited.splitter import MAX_ROW_BYTES, OPEN_QUOTE
from analysis.reading.options import ReadOptions
from analysis.reading.records import Records
from analysis.reading.report import QUESTION, InputReport, NoEdgesError
from analysis.reading.tables.headings import names_endpoints
from analysis.streams.line_layout import Layout, Splitter, detect_layout
from furl.errors import InputError
from furl.graph.batch import Batch
from furl.wording import Note

# Stands in for a line that cannot be decoded, and is then counted as malformed.
BAD_LINE = b"\0"
# Stands in for the lost start of a line, and makes it malformed whichever columns are read.
HOLE = bytes(256)
# The layout is settled once this many lines have given edges.
_LINES_TO_SETTLE = 100
# If this many lines show no layout, and no more are waiting, the options or the source are wrong.
_MAX_LINES_WITHOUT_LAYOUT = 50
# While more lines keep coming, one that fits may be among them, so this many are waited for.
_MAX_LINES_OF_BUSY_SOURCE = 5000
_LONE_CR = re.compile(rb"\r(?!\n)")
# Lines of words are edges, and no test messages, once they give this many different pairs.
_MIN_UNLINKED_PAIRS = 10
# JSON, or a word beside a space.
_PROSE = re.compile(rb"{|\b[A-Za-z]{2,}\W? | [A-Za-z]{2,}\b")
# A byte outside ASCII within a word, in a line with no control characters.
_ACCENTED_LINE = re.compile(rb"(?=.*?[A-Za-z][\x80-\xff])[^\x00-\x08\x0e-\x1f]*", re.DOTALL)
_MISFIT = "is not laid out as the other lines are"

_Pairs = set[tuple[str, str]]


class _MessagesError(NoEdgesError):
    """The lines so far may be test messages."""


class LineReader:
    """Turns a stream's bytes into records.

    Lines wait until some of them are surely edges. A slow stream cannot be kept waiting for a whole
    sample, so until enough lines have given edges the layout is detected anew with each further
    line, and a line that did not fit before gets another chance. Then it is settled.

    ``problem`` is why detection last failed. The first ``head_bytes`` show the layout.
    ``header_text`` is the text down to the header. It is handed on to the reader of the next file,
    which may have none of its own. ``second_encoding`` is for the lines that are not UTF-8, in a
    watch that began by guessing one. The first ``taken_lines`` have given their records already.
    """

    def __init__(
        self,
        options: ReadOptions,
        report: InputReport,
        header_text: str = "",
        second_encoding: str = "",
    ) -> None:
        self._options = replace(options, skip_bad_rows=True)
        self._report = report
        self._inherited_header = header_text
        self.follows_edges = False  # whether an earlier part of the source had some
        self._partial = b""  # the line that has not ended yet
        self._received = 0
        self._is_after_cr = False  # then an LF that comes next ends no further line
        self._splitter: Splitter | None = None  # once the layout is settled
        # Until then, every line is kept.
        self._head: list[bytes] = []
        self._given: set[int] = set()  # the places of those that have given records
        self._misfits = 0  # how many others are counted as malformed for now
        self._detected_from = 0  # how many lines there were when detection last worked
        self._undecodable = ""  # why a line last could not be decoded
        self._faults: dict[int, str] = {}  # why lines were replaced, by their numbers
        self.taken_lines = 0
        self.second_encoding = second_encoding
        self.header_text = header_text
        self.problem: InputError | None = None
        self.lines_end = 0  # the bytes of all whole lines, even if they wait
        self.head_bytes = 0

    @property
    def offset(self) -> int:
        """The bytes that have been dealt with."""
        return self.lines_end if self.has_layout else 0

    @property
    def has_layout(self) -> bool:
        """Whether any line has given an edge."""
        return self._detected_from > 0

    @property
    def is_settled(self) -> bool:
        """Whether the layout can no longer change."""
        return self._splitter is not None

    @property
    def line(self) -> int:
        """The number of the next line."""
        return self._splitter.line if self._splitter else len(self._head) + 1

    @property
    def unfinished(self) -> bytes:
        """Any line that has begun and not ended."""
        return self._partial if self._partial.strip() else b""

    def push(self, data: bytes) -> list[Records]:
        """Take the next bytes, and give the edges of the lines that they complete."""
        self._received += len(data)
        if data:
            is_split_crlf = self._is_after_cr and data.startswith(b"\n")
            self._is_after_cr = data.endswith(b"\r")
            data = data[1:] if is_split_crlf else data
        data = self._partial + data
        end = max(data.rfind(b"\n"), data.rfind(b"\r")) + 1
        self._partial = data[end:]
        if len(self._partial) > MAX_ROW_BYTES:
            self._partial = HOLE
            self._faults[self.line] = f"is longer than {MAX_ROW_BYTES >> 20} MiB"
        if not end:
            return []
        self.lines_end = self._received - len(data) + end
        if self._splitter:
            lines = self._decoded(_without_lone_crs(data[:end]), self.line)
            blocks = list(self._splitter.feed(lines))
        else:
            self._extend_head(data[:end])
            self.head_bytes = self.lines_end
            blocks = self._read_head(self._are_surely_edges)
        if self._undecodable:  # only now, as detecting the layout clears the notes
            self._report.set_note(Note(f"{QUESTION}encoding", self._undecodable))
        report = self._report
        report.why_skipped = self._faults.get(report.last_skipped or 0, report.why_skipped)
        if self._splitter:
            self._faults.clear()
        return self._not_taken(blocks)

    def finish(self) -> list[Records]:
        """Take an unfinished line for a whole one."""
        return self.push(b"\n") if self._partial else []

    def stop_waiting(self, has_ended: bool = False) -> list[Records]:
        """Take the waiting lines for edges, if their source has ended or they are no message."""
        if self.has_layout or not self._head:
            return []
        is_prose = any(map(_PROSE.search, self._head))
        blocks = self._read_head(
            lambda pairs: (
                has_ended or len(pairs) > 1 or not is_prose or self._are_surely_edges(pairs)
            )
        )
        return self._not_taken(blocks)

    def for_next_file(self) -> "LineReader":
        """Make the reader of the file that follows this one."""
        reader = LineReader(self._options, self._report, self.header_text, self.second_encoding)
        reader.follows_edges = self.follows_edges or self.has_layout
        return reader

    def abandon(self) -> None:
        """Count as malformed the lines that are unfinished or fit no layout, less a lone header."""
        waiting = sum(line.strip()[:1] not in b"#%" for line in self._head)
        if waiting and not self.has_layout and not isinstance(self.problem, NoEdgesError):
            self._report.skip(waiting, len(self._head), _MISFIT)
        if self.unfinished and self.line > self.taken_lines:
            self._report.skip(1, self.line, "was cut off before its line break")
        self._partial = b""

    def refuse_if_hopeless(self) -> None:
        """Raise the ``problem`` if it keeps many lines from being read."""
        unread = len(self._head) - len(self._given)
        is_stuck = unread > max(_MAX_LINES_WITHOUT_LAYOUT, len(self._given))
        if self.problem and is_stuck and not isinstance(self.problem, NoEdgesError):
            raise self.problem

    def state(self) -> dict[str, Any]:
        """Give what ``resume`` needs, for JSON."""
        state = {"line": self.line, "detected_from": self._detected_from}
        if self.is_settled:
            return state
        return state | {"given": sorted(self._given), "misfits": self._misfits}

    def resume(self, head: bytes, offset: int, state: dict[str, Any]) -> None:
        """Learn the layout from the same bytes as before, and go on from ``offset``."""
        self._detected_from = state.get("detected_from", len(head.splitlines()))
        self._extend_head(head)
        self.head_bytes = len(head)
        self._is_after_cr = offset == len(head) and head.endswith(b"\r")
        self.lines_end = self._received = offset
        # A checkpoint of version 1 or 2 does not say whether its layout rests on few lines.
        lines_used = state["line"] - 1 - self._report.skipped_rows
        if "detected_from" not in state and offset == len(head) and lines_used < _LINES_TO_SETTLE:
            state = state | {"given": range(len(self._head)), "misfits": 0}
        if "given" in state:
            self._given, self._misfits = set(state["given"]), state["misfits"]
            self._layout(self._detected_from)  # to fill in the report
        else:
            self._settle(state["line"])

    def jump(self, offset: int, line: int) -> None:
        """Go on from a later line's start, with the layout as it is."""
        if self._splitter:
            self._splitter.line = line
        else:
            self._settle(line)
        self._partial, self._is_after_cr = b"", False
        self.lines_end = self._received = offset

    def _not_taken(self, blocks: list[Records]) -> list[Records]:
        taken = self.taken_lines
        return [records.take(records.lines > taken) for records in blocks] if taken else blocks

    def _extend_head(self, lines: bytes) -> None:
        text = self._decoded(_without_lone_crs(lines), self.line)
        if not self._head:
            text = text.removeprefix(codecs.BOM_UTF8)
        self._head += text.splitlines(keepends=True)

    def _read_head(self, are_edges: Callable[[_Pairs], bool]) -> list[Records]:
        """Detect the layout from all lines so far, and split those that have given nothing yet."""
        blocks = []
        try:
            blocks = self._split_head(self._layout(len(self._head)), are_edges)
            self._detected_from, self.problem = len(self._head), None
        except InputError as error:
            self.problem = error
            if self.has_layout:
                blocks = self._split_head(self._layout(self._detected_from), are_edges)
        is_full = self.head_bytes > MAX_ROW_BYTES
        if is_full and self.problem:
            raise self.problem
        if len(self._head) > _MAX_LINES_OF_BUSY_SOURCE:
            self.refuse_if_hopeless()
        if is_full or len(self._given) >= _LINES_TO_SETTLE:
            self._settle(self.line)
        return blocks

    def _are_surely_edges(self, pairs: _Pairs) -> bool:
        """Tell a stream's first edges from a test message, such as "hello world"."""
        if self.follows_edges or self.header_text or self._options.source_column is not None:
            return True
        sources, targets = map(set, zip(*pairs, strict=True))
        return (
            names_endpoints(self._report.endpoint_headings, surely=False)
            or not (any(map(_PROSE.search, self._head)) or any(map(_is_word, sources | targets)))
            or bool(sources & targets)
            or len(pairs) >= _MIN_UNLINKED_PAIRS
        )

    def _layout(self, lines: int) -> Layout:
        inherited = self._inherited_header if self.follows_edges else self._inherited_header or None
        layout = detect_layout(self._head[:lines], self._options, self._report, inherited)
        self.header_text = layout.header_text or self._inherited_header
        return layout

    def _split_head(self, layout: Layout, are_edges: Callable[[_Pairs], bool]) -> list[Records]:
        """Split the lines that have given nothing yet, and count afresh those that still do not."""
        report = self._report
        before = report.skipped_rows, report.last_skipped, report.why_skipped
        foreign = layout.foreign - self._given
        blocks = list(layout.splitter.feed(self._body(layout, without=self._given)))
        if not self._options.is_filtered:  # or else the filter sees the bad rows first
            blocks = [records.without_bad_rows(skip=True) for records in blocks]
        self._given.update(line - 1 for records in blocks for line in records.change_lines)
        if not self._given:
            pairs = {pair for each in blocks for pair in Batch(each.sources, each.targets).pairs()}
            if not (pairs and are_edges(pairs)):
                report.skipped_rows, report.last_skipped, report.why_skipped = before
                problem = (
                    "the lines so far may be test messages"
                    if pairs
                    else "no line so far gives an edge"
                )
                raise report.error(f"{problem}.", kind=_MessagesError if pairs else InputError)
        self._given.update(line - 1 for records in blocks for line in records.lines.tolist())
        if foreign:
            has_open_quote = self._head[max(foreign)].count(b'"') % 2
            report.skip(len(foreign), max(foreign) + 1, OPEN_QUOTE if has_open_quote else _MISFIT)
        misfits = report.skipped_rows - before[0]
        report.skipped_rows -= self._misfits
        self._misfits = misfits
        return blocks

    def _body(self, layout: Layout, without: set[int]) -> bytes:
        """Join the lines for a layout's splitter. One that is left out keeps its number."""
        left_out = layout.foreign | without
        places = range(layout.first_row, len(self._head))
        return b"".join(b"\n" if place in left_out else self._head[place] for place in places)

    def _settle(self, line: int) -> None:
        """Make the splitter for all further lines, and have it count the head's comments."""
        report = self._report
        skipped = report.skipped_rows, report.last_skipped, report.why_skipped
        layout = self._layout(self._detected_from)
        list(layout.splitter.feed(self._body(layout, without=set())))
        report.skipped_rows, report.last_skipped, report.why_skipped = skipped
        self._splitter = layout.splitter
        self._splitter.line = line
        self._head, self._given, self.problem = [], set(), None

    def _decoded(self, lines: bytes, number: int) -> bytes:
        """Convert lines, the first of which has a given number, to UTF-8.

        Text in another encoding is refused at the start of a stream. Later, and where it is binary,
        a line that cannot be decoded becomes ``BAD_LINE``.
        """
        if lines.isascii():
            return lines
        encoding = self._options.encoding or "utf-8"
        try:
            text = lines.decode(encoding)
            return (without_inner_boms(text, self._report) if number > 1 else text).encode()
        except UnicodeDecodeError as error:
            parts = lines.splitlines(keepends=True)
            if len(parts) > 1:
                return b"".join(map(self._decoded, parts, itertools.count(number)))
            if self.second_encoding:
                return lines.decode(self.second_encoding, "replace").encode()
            refusal = self._report.error(describe_undecodable(error, encoding), number)
            if _ACCENTED_LINE.fullmatch(lines) and not (self.has_layout or self.follows_edges):
                raise refusal from None
            self._undecodable = f"{refusal} Such lines count as malformed."
            self._faults[number] = f"is not {self._options.encoding or 'UTF-8'} text"
            return BAD_LINE + b"\n"


def _is_word(name: str) -> bool:
    return len(name) > 1 and name.isalpha()


def _without_lone_crs(lines: bytes) -> bytes:
    """End lines with LF in place of a lone CR, after which a splitter would wait for an LF."""
    return _LONE_CR.sub(b"\n", lines) if b"\r" in lines else lines
