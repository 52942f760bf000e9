"""Read records that are dictionaries or lists, as JSON gives them. A field is named by its path."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

from analysis.reading.options import ReadOptions
from analysis.reading.records import Columns, Records
from analysis.reading.report import MAX_NESTING, InputReport
from analysis.reading.tables.columns import SAMPLE_ROWS, choose_columns
from analysis.reading.tables.pairing import BATCH_ROWS, make_records
from analysis.reading.tables.texts import as_text

Path = tuple[Any, ...]
# Where keys are data, such as ids, each record would add columns without end.
_MAX_FIELDS = 1000


@dataclass(frozen=True)
class FieldPaths:
    """The chosen columns of nested records, and the path to each position in ``columns.wanted``."""

    columns: Columns
    paths: dict[int, Path]

    @classmethod
    def from_sample(
        cls, records: Sequence[Any], options: ReadOptions, report: InputReport
    ) -> "FieldPaths":
        """Choose from the first records. Fields that none of them has are not read."""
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
        cells = (
            as_text([value_at(record, path) for record in records]).to_pylist() for path in paths
        )
        columns = choose_columns(header, list(zip(*cells, strict=True)) or [[]], options, report)
        return cls(columns, {position: paths[position] for position in columns.wanted})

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
        yield make_records(fields.cells(chunk), fields.columns, rows_before, report)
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
