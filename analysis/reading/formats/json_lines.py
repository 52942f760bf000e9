"""JSON Lines, streamed. Numbers stay as typed, but 7.0 is 7."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import compress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.json

from analysis.reading.delimited.splitter import MAX_ROW_BYTES, end_of_last_line, line_too_long
from analysis.reading.options import ReadOptions
from analysis.reading.records import Records
from analysis.reading.report import MAX_NESTING, SKIP_ADVICE, InputReport
from analysis.reading.tables.columns import SAMPLE_ROWS
from analysis.reading.tables.nested import FieldPaths, value_at
from analysis.reading.tables.pairing import make_records
from analysis.reading.tables.texts import Number
from furl.wording import quoted

_DECODER = json.JSONDecoder(
    parse_int=str, parse_float=lambda text: Number(re.sub(r"\.0+$", "", text))
)
# This one is slower, but tells 1250 from "1250", which may be a decimal in base64.
_TYPED_DECODER = json.JSONDecoder(parse_int=Number, parse_float=_DECODER.parse_float)
_FIRST_TOMBSTONES = re.compile(rb"\A(\s*+null)*+")
_NOT_BRACKETS = re.compile(rb'"(?:[^"\\]++|\\.)*+"?|[^"\[\]{}]++')
_BROKEN = "is cut short or is no valid JSON"
_ARROW_TYPES = {
    int: pa.int64(),
    str: pa.string(),
    float: pa.float64(),
    bool: pa.bool_(),
    type(None): pa.string(),
}


def parse(text: bytes, report: InputReport) -> Any:
    """Parse JSON with its numbers as text, after checking that it is not nested too deeply."""
    if text.count(b"[") + text.count(b"{") > MAX_NESTING:
        brackets = np.frombuffer(_NOT_BRACKETS.sub(b"", text), np.uint8)
        steps = np.where(np.isin(brackets, list(b"[{")), np.int8(1), np.int8(-1))
        if steps.cumsum(dtype=np.int32).max(initial=0) > MAX_NESTING:
            raise report.too_deep()
    string = text.decode()
    return (_TYPED_DECODER if '"scale"' in string else _DECODER).decode(string)


def is_json_lines(head: bytes, report: InputReport) -> bool:
    """Tell whether the first line is one record and not a whole document, and record the format."""
    head = _FIRST_TOMBSTONES.sub(b"", head)
    first_line, *more_lines = re.split(rb"[\r\n]", head.strip(), maxsplit=1)
    record = parse_record(first_line) or []
    values = list(record.values()) if isinstance(record, dict) else record
    holds_rows = any(
        isinstance(value, list) and any(isinstance(item, dict | list) for item in value[:1])
        for value in values
    )
    is_graph = isinstance(record, dict) and any(
        isinstance(record.get(key), list) for key in ("links", "edges")
    )
    is_flat_record = any(isinstance(value, str) for value in values) and not (
        holds_rows or is_graph
    )
    is_lines = len(values) > 1 and (is_flat_record or bool(more_lines))
    report.format = "JSON Lines" if is_lines else "JSON"
    return is_lines


class LineSplitter:
    """Takes JSON Lines in pieces of any size, and gives back the records that are complete."""

    def __init__(self, options: ReadOptions, report: InputReport) -> None:
        self._options = options
        self._report = report
        self._fields: FieldPaths | None = None
        self.line = 1  # the number of the next line
        self._unread = b""

    def choose_fields(self, sample: list[bytes]) -> FieldPaths:
        """Choose the fields from some lines. Otherwise the first lines that are fed choose them."""
        records = list(map(parse_record, sample[:SAMPLE_ROWS]))
        self._fields = FieldPaths.from_sample(records, self._options, self._report)
        return self._fields

    def feed(self, chunk: bytes) -> Iterator[Records]:
        """Split what has arrived; an unfinished line waits for the next chunk."""
        report = self._report
        data = self._unread + chunk
        end = end_of_last_line(data)
        lines = data[:end].splitlines()
        self._unread = data[end:]
        line_numbers = np.arange(self.line, self.line + len(lines))
        self.line += len(lines)
        if len(self._unread) > MAX_ROW_BYTES:
            raise line_too_long(report, self.line)
        filled = list(filter(bytes.strip, lines))
        if not filled:
            return
        if len(filled) < len(lines):
            line_numbers = line_numbers[[bool(line.strip()) for line in lines]]
        self._fields = fields = self._fields or self.choose_fields(filled)
        if not fields.operations and (cells := _columns_by_arrow(data[:end], filled, fields)):
            yield make_records(cells, fields.columns, line_numbers, report)
            return
        records = list(map(parse_record, filled))
        broken = np.array([record is None for record in records])
        if fields.operations:  # a console consumer prints a tombstone so
            broken &= [line.strip() != b"null" for line in filled]
        if broken.any() and not self._options.skip_bad_rows:
            row = quoted(filled[broken.argmax()][:1000].decode(errors="replace"))
            raise report.error(
                f"{row} {_BROKEN}. {SKIP_ADVICE}",
                int(line_numbers[broken][0]),
            )
        if broken.any():
            report.skip(int(broken.sum()), int(line_numbers[broken][-1]), _BROKEN)
        yield fields.records(list(compress(records, ~broken)), line_numbers[~broken], report)


def parse_record(line: bytes) -> Any:
    """Parse a line's object or array. Returns None if it has none within the limits."""
    try:
        value = parse(line, InputReport(""))
    except ValueError:
        return None
    return value if isinstance(value, dict | list) else None


def _columns_by_arrow(
    block: bytes, lines: list[bytes], fields: FieldPaths
) -> dict[int, Any] | None:
    """Extract the wanted columns quickly, with Arrow's parser.

    Returns None unless the fields keep the plain types of the first line throughout the block.
    """
    with suppress(pa.ArrowException, LookupError, TypeError, ValueError, RecursionError):
        first = json.loads(lines[0])
        tree: dict[str, Any] = {}
        for path in fields.paths.values():
            branch = tree
            for key in path[:-1]:
                branch = branch.setdefault(key, {})
            branch[path[-1]] = _ARROW_TYPES[type(value_at(first, path))]
        options = pyarrow.json.ParseOptions(
            pa.schema(_struct(tree)), unexpected_field_behavior="ignore"
        )
        table = pyarrow.json.read_json(pa.py_buffer(block), parse_options=options)
        cells = {
            position: pc.struct_field(table[top], list(inner)) if inner else table[top]
            for position, (top, *inner) in fields.paths.items()
        }
        # An id that went through a float could lose digits.
        if len(table) == len(lines) and not any(
            pa.types.is_floating(cells[end].type) for end in fields.columns.needed[:2]
        ):
            return cells
    return None


def _struct(tree: dict[str, Any]) -> pa.StructType:
    """Convert nested dictionaries of Arrow types to a struct type."""
    return pa.struct(
        {key: _struct(kind) if isinstance(kind, dict) else kind for key, kind in tree.items()}
    )
