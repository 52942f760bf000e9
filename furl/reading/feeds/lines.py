"""Turn the bytes of a live stream into edges, a line at a time. No bad line stops it."""

import codecs
import re
from dataclasses import replace
from typing import Any

from furl.edges.batch import Batch
from furl.errors import InputError
from furl.reading.bytes.encodings import as_western_text, without_inner_boms
from furl.reading.delimited.splitter import MAX_ROW_BYTES
from furl.reading.feeds.line_layout import Layout, Splitter, detect_layout
from furl.reading.options import ReadOptions
from furl.reading.report import InputReport, NoEdgesError

# Stands in for a line that cannot be decoded or is too long, and is then counted as malformed.
BAD_LINE = b"\0"
# The layout is settled once this many lines have given edges.
_LINES_TO_SETTLE = 100
# If this many lines show no layout, and no more are waiting, the options or the source are wrong.
_MAX_LINES_WITHOUT_LAYOUT = 50
_LONE_CR = re.compile(rb"\r(?!\n)")
_READ_AS_CP1252 = (
    "Some lines are not UTF-8, and were read as cp1252. If names look wrong, set --encoding."
)


class LineReader:
    """Turns a stream's bytes into records.

    Lines wait until some of them give edges. The layout is then *provisional*: it is detected anew
    with each further line, and a line that did not fit before gets another chance. Once enough
    lines have given edges, it is settled.

    ``problem`` is why detection last failed. The first ``offset`` bytes have been dealt with, and
    the first ``head_bytes`` show the layout. ``header_text`` is the text down to the header. It is
    handed on to the reader of the next file, which may have none of its own.
    """

    def __init__(self, options: ReadOptions, report: InputReport, header_text: str = "") -> None:
        self._options = replace(options, skip_bad_rows=True)
        self._report = report
        self._inherited_header = header_text
        self._partial = b""  # the line that has not ended yet
        self._received = 0
        self._is_after_cr = False  # then an LF that comes next ends no further line
        self._splitter: Splitter | None = None  # once the layout is settled
        # Until then, every line is kept.
        self._head: list[bytes] = []
        self._given: set[int] = set()  # the places of those that have given records
        self._misfits = 0  # how many others are counted as malformed for now
        self._detected_from = 0  # how many lines there were when detection last worked
        self._has_read_cp1252 = False
        self.header_text = header_text
        self.problem: InputError | None = None
        self.offset = 0
        self.head_bytes = 0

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
    def unfinished(self) -> bool:
        """Whether a line has begun and not ended."""
        return bool(self._partial.strip())

    def push(self, data: bytes) -> Batch | None:
        """Take the next bytes, and give the edges of the lines that they complete."""
        self._received += len(data)
        if data:
            is_split_crlf = self._is_after_cr and data.startswith(b"\n")
            self._is_after_cr = data.endswith(b"\r")
            data = data[1:] if is_split_crlf else data
        data = self._partial + data
        end = max(data.rfind(b"\n"), data.rfind(b"\r")) + 1
        self._partial = data[end:] if len(data) - end <= MAX_ROW_BYTES else BAD_LINE
        if not end:
            return None
        end_in_stream = self._received - len(data) + end
        if self._splitter:
            batch = self._splitter.feed(self._decoded(_without_lone_crs(data[:end])))
        else:
            self._extend_head(data[:end])
            self.head_bytes = end_in_stream
            batch = self._read_head()
        if self.has_layout:
            self.offset = end_in_stream
        if self._has_read_cp1252:  # only now, as detecting the layout clears the notes
            self._report.note(_READ_AS_CP1252)
        return batch

    def finish(self, whole: bool) -> Batch | None:
        """End an unfinished line: as a row if it is known to be ``whole``, or else as malformed."""
        if not self._partial:
            return None
        return self.push(b"\n" if whole or not self.unfinished else BAD_LINE + b"\n")

    def abandon(self) -> None:
        """Count as malformed the lines that still wait for a layout, less a lone header."""
        waiting = sum(line.strip()[:1] not in b"#%" for line in self._head)
        if waiting and not self.has_layout and not isinstance(self.problem, NoEdgesError):
            self._report.skip(waiting, len(self._head))

    def refuse_if_hopeless(self) -> None:
        """Raise the ``problem`` if it keeps many lines from being read. Call it when none wait."""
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
        self._extend_head(head)
        self._detected_from = state.get("detected_from", len(self._head))
        self.head_bytes = len(head)
        self._is_after_cr = offset == len(head) and head.endswith(b"\r")
        self.offset = self._received = offset
        # A checkpoint of version 1 or 2 does not say whether its layout rests on few lines.
        lines_used = state["line"] - 1 - self._report.skipped_rows
        if "detected_from" not in state and offset == len(head) and lines_used < _LINES_TO_SETTLE:
            state = state | {"given": range(len(self._head)), "misfits": 0}
        if "given" in state:
            self._given, self._misfits = set(state["given"]), state["misfits"]
            self._layout(self._detected_from, self._options)  # to fill in the report
        else:
            self._settle(state["line"])

    def jump(self, offset: int, line: int) -> None:
        """Go on from a later line's start, with the layout as it is."""
        if self._splitter:
            self._splitter.line = line
        else:
            self._settle(line)
        self._partial, self._is_after_cr = b"", False
        self.offset = self._received = offset

    def _extend_head(self, lines: bytes) -> None:
        text = self._decoded(_without_lone_crs(lines))
        if not self._head:
            text = text.removeprefix(codecs.BOM_UTF8)
        self._head += text.splitlines(keepends=True)

    def _read_head(self) -> Batch | None:
        """Detect the layout from all lines so far, and split those that have given nothing yet."""
        options, batch = replace(self._options, numbered=True), None
        try:
            batch = self._split_head(self._layout(len(self._head), options))
            self._detected_from, self.problem = len(self._head), None
        except InputError as error:
            self.problem = error
            if self.has_layout:
                batch = self._split_head(self._layout(self._detected_from, options))
        is_full = self.head_bytes > MAX_ROW_BYTES
        if is_full and self.problem:
            raise self.problem
        if is_full or len(self._given) >= _LINES_TO_SETTLE:
            self._settle(self.line)
        return batch

    def _layout(self, lines: int, options: ReadOptions) -> Layout:
        layout = detect_layout(self._head[:lines], options, self._report, self._inherited_header)
        self.header_text = layout.header_text or self._inherited_header
        return layout

    def _split_head(self, layout: Layout) -> Batch | None:
        """Split the lines that have given nothing yet, and count afresh those that still do not."""
        report = self._report
        skipped_before, last_before = report.skipped_rows, report.last_skipped
        foreign = layout.foreign - self._given
        batch = layout.splitter.feed(self._body(layout, without=self._given))
        if batch and batch.details:
            self._given.update((batch.details.lines - 1).tolist())
        if not self._given:
            report.skipped_rows, report.last_skipped = skipped_before, last_before
            raise report.error("no line so far gives an edge.")
        if foreign:
            report.skip(len(foreign), max(max(foreign) + 1, report.last_skipped or 0))
        misfits = report.skipped_rows - skipped_before
        report.skipped_rows -= self._misfits
        self._misfits = misfits
        return batch

    def _body(self, layout: Layout, without: set[int]) -> bytes:
        """Join the lines for a layout's splitter. One that is left out keeps its number."""
        left_out = layout.foreign | without
        places = range(layout.first_row, len(self._head))
        return b"".join(b"\n" if place in left_out else self._head[place] for place in places)

    def _settle(self, line: int) -> None:
        """Make the splitter for all further lines, and have it count the head's comments."""
        report = self._report
        skipped = report.skipped_rows, report.last_skipped
        layout = self._layout(self._detected_from, self._options)
        layout.splitter.feed(self._body(layout, without=set()))
        report.skipped_rows, report.last_skipped = skipped
        self._splitter = layout.splitter
        self._splitter.line = line
        self._head, self._given, self.problem = [], set(), None

    def _decoded(self, lines: bytes) -> bytes:
        """Convert lines to UTF-8, with ``BAD_LINE`` for each that cannot be decoded."""
        if lines.isascii():
            return lines
        try:
            text = lines.decode(self._options.encoding or "utf-8")
            if self.is_settled or self._head:
                text = without_inner_boms(text, self._report)
            return text.encode()
        except UnicodeError:
            parts = lines.splitlines(keepends=True)
            if len(parts) > 1:
                return b"".join(map(self._decoded, parts))
            guessed = None if self._options.encoding else as_western_text(lines)
            if guessed is None:
                return BAD_LINE + b"\n"
            self._has_read_cp1252 = True
            return guessed.encode()


def _without_lone_crs(lines: bytes) -> bytes:
    """End lines with LF in place of a lone CR, after which a splitter would wait for an LF."""
    return _LONE_CR.sub(b"\n", lines) if b"\r" in lines else lines
