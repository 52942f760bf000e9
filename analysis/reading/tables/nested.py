"""Read records that are dictionaries or lists, as JSON gives them. A field is named by its path."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np

from analysis.reading.options import ReadOptions
from analysis.reading.records import Columns, Records
from analysis.reading.report import MAX_NESTING, QUESTION, InputReport, NoEdgesError
from analysis.reading.tables import connect
from analysis.reading.tables.columns import SAMPLE_ROWS, choose_columns
from analysis.reading.tables.headings import VALUE_WORDS, words_of
from analysis.reading.tables.pairing import BATCH_ROWS, make_records
from analysis.reading.tables.texts import as_text
from furl.errors import InputError
from furl.runtime.jit import Array
from furl.wording import Note, quoted

Path = tuple[Any, ...]
# Where keys are data, such as ids, each record would add columns without end.
_MAX_FIELDS = 1000
# An option may name a row's field by its whole path in a message of Kafka Connect.
_ENVELOPES = re.compile(r"((?:payload\.)?(?:after\.)?)(.+)")
_NO_SCALE = (
    "is in base64, as Kafka Connect writes a decimal, and cannot be read without its scale. Give"
    " the connector value.converter.schemas.enable=true or value.converter.decimal.format=NUMERIC."
)
_NO_OPERATION = (
    "These flattened change events do not say which are updates, so each update counts as a new"
    " record. Give ExtractNewRecordState add.fields=op."
)


@dataclass(frozen=True)
class FieldPaths:
    """The chosen columns of nested records, and the path to each position in ``columns.wanted``.

    If the records are Kafka Connect's messages, the paths lead into their unwrapped rows, and only
    those with one of the ``operations`` are read.
    """

    columns: Columns
    paths: dict[int, Path]
    operations: tuple[str, ...] = ()

    @classmethod
    def from_sample(
        cls, records: Sequence[Any], options: ReadOptions, report: InputReport
    ) -> "FieldPaths":
        """Choose from the first records. Fields that none of them has are not read."""
        if any(map(connect.is_from_connect, records)):
            return cls._from_messages(records, options, report)
        paths = _field_paths(records)
        header = [".".join(map(str, path)) for path in paths] or None
        if not paths:  # the records are lists, whose fields go by position
            widths = {len(record) for record in records if isinstance(record, list)}
            is_ragged = len(widths) > 2
            is_square = widths == {len(records)} and len(records) != 2
            if options.source_column is None and (is_ragged or is_square):
                raise report.error(
                    "this looks like an adjacency list or matrix. If it lists edges, name the"
                    " columns with --source and --target."
                )
            if options.source_column is None and are_two_columns(records):
                raise report.error(
                    "this could be two edges, or all sources and then all targets. For the second,"
                    " save it as a list of pairs; for the first, give --source and --target."
                )
            paths = [(position,) for position in range(max(widths, default=0))]
        return cls._choose(header, paths, records, options, report)

    @classmethod
    def _from_messages(
        cls, messages: Sequence[Any], options: ReadOptions, report: InputReport
    ) -> "FieldPaths":
        """Choose among the rows' own fields. One of the event joins them only if it is needed."""
        rows = [row for op, row in map(connect.unwrap, messages) if op in connect.ANY_ROW and row]
        if not rows:
            raise report.error(
                "the first change events are deletes, or others that hold no row.",
                kind=NoEdgesError if len(messages) < SAMPLE_ROWS else InputError,
            )
        paths = _field_paths(rows)
        own = {".".join(map(str, path)): path for path in paths if path[0] != connect.EVENT}
        of_event = {".".join(path[1:]): path for path in paths if path[0] == connect.EVENT}
        if "__deleted" in of_event and "__op" not in of_event:
            report.note(_NO_OPERATION)
        asked = _ENVELOPES.findall("\n".join(_named_columns(options)).lower())
        prefixes = {name + end: prefix for prefix, name in asked for end in ("", ".id")}
        fields = own | {
            name: path
            for name, path in of_event.items()
            if name.lower() in prefixes and name not in own
        }
        is_asked = any((connect.EVENT, op) in fields.values() for op in ("op", "__op"))

        def choose(fields: dict[str, Path]) -> "FieldPaths":
            header = [prefixes.get(name.lower(), "") + name for name in fields]
            chosen = cls._choose(header, list(fields.values()), rows, options, report)
            return replace(chosen, operations=connect.ANY_ROW if is_asked else connect.NEW_ROW)

        chosen = choose(fields)
        time = next(filter(of_event.get, connect.EVENT_TIMES), None)
        if time and options.details and not chosen.columns.date:
            return choose(fields | {time: of_event[time]})
        return chosen

    @classmethod
    def _choose(
        cls,
        header: list[str] | None,
        paths: list[Path],
        records: Sequence[Any],
        options: ReadOptions,
        report: InputReport,
    ) -> "FieldPaths":
        cells = [as_text([value_at(each, path) for each in records]).to_pylist() for path in paths]
        for at, heading in enumerate(header or ()):
            is_value = heading == options.value_column or words_of(heading) & set(VALUE_WORDS)
            if is_value and connect.are_base64(cells[at]):
                if heading in _named_columns(options):
                    raise report.error(f"{quoted(heading)} {_NO_SCALE}")
                report.set_note(Note(f"{QUESTION}{heading}", f"{quoted(heading)} {_NO_SCALE}"))
                cells[at] = [""] * len(records)
        columns = choose_columns(header, list(zip(*cells, strict=True)) or [[]], options, report)
        return cls(columns, {position: paths[position] for position in columns.wanted})

    def records(self, items: Sequence[Any], lines: Array, report: InputReport) -> Records:
        """Make records of some items, whose numbers in the input are ``lines``."""
        if not self.operations:
            return make_records(self.cells(items), self.columns, lines, report)
        events = list(map(connect.unwrap, items))
        is_used = np.array([op in self.operations for op, _ in events], bool)
        cells = self.cells([row for op, row in events if op in self.operations])
        records = make_records(cells, self.columns, lines[is_used], report)
        return replace(records, change_lines=lines[~is_used].tolist())

    def cells(self, records: Sequence[Any]) -> dict[int, list[Any]]:
        """Extract the wanted columns."""
        return {at: [value_at(each, path) for each in records] for at, path in self.paths.items()}


def read_nested(
    records: Iterable[Any], options: ReadOptions, report: InputReport
) -> Iterator[Records]:
    """Yield dictionaries or lists as records."""
    iterator = iter(records)
    fields = None
    rows_before = 0
    while chunk := list(islice(iterator, BATCH_ROWS)):
        fields = fields or FieldPaths.from_sample(chunk[:SAMPLE_ROWS], options, report)
        yield fields.records(chunk, np.arange(len(chunk)) + rows_before + 1, report)
        rows_before += len(chunk)


def are_two_columns(records: Sequence[Any]) -> bool:
    """Tell whether there are just two lists, longer than a pair and with one type of cell."""
    if len(records) != 2 or not all(isinstance(record, list) for record in records):
        return False
    types = {type(cell) for record in records for cell in record}
    return len(records[0]) == len(records[1]) > 2 and len(types) == 1


def value_at(value: Any, path: Path) -> Any:
    """Follow a path, or return None. A list of objects gives a list, and an object its ``id``."""
    for depth, key in enumerate(path):
        if isinstance(value, Mapping):
            value = value.get(key)
        elif isinstance(value, list) and isinstance(key, int):
            value = value[key] if key < len(value) else None
        elif isinstance(value, list) and depth:
            return [value_at(item, path[depth:]) for item in value]
        else:
            return value if depth and path[depth:] == ("id",) else None  # d3 has a node or its id
    return value.get("id") if isinstance(value, Mapping) else value


def _named_columns(options: ReadOptions) -> list[str]:
    """List the headings that the options name."""
    names = [*options.named_columns.values(), *options.targets]
    names += [condition.column for condition in options.conditions]
    return [part.strip() for name in names if isinstance(name, str) for part in name.split("+")]


def _field_paths(records: Sequence[Any]) -> list[Path]:
    """List the paths to the plain values of the dictionaries, in order of first appearance."""
    all_paths = (
        path
        for record in records
        if isinstance(record, Mapping)
        for path in _leaf_paths(record, ())
    )
    paths = list(dict.fromkeys(all_paths))[:_MAX_FIELDS]
    # A field that is null in one record may be an object in the next.
    parents = {path[:size] for path in paths for size in range(1, len(path))}
    return [path for path in paths if path not in parents]


def _leaf_paths(value: Any, prefix: Path) -> Iterator[Path]:
    if isinstance(value, list) and value and isinstance(value[0], Mapping):
        value = value[0]
    if not isinstance(value, Mapping) or len(prefix) >= MAX_NESTING:
        yield prefix
        return
    for key, inner in value.items():
        yield from _leaf_paths(inner, (*prefix, key))
