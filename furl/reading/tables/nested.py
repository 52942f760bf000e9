"""Read records that are dictionaries or lists, as JSON gives them. A field is named by its path."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

from furl.edges.batch import Batch
from furl.reading.account import MAX_NESTING, Reading
from furl.reading.options import ReadOptions
from furl.reading.tables.batches import BATCH_ROWS, batch_of, numbered
from furl.reading.tables.columns import SAMPLE_ROWS, Columns, choose_columns
from furl.reading.tables.texts import as_text

Path = tuple[Any, ...]
_MOST_FIELDS = 1000


@dataclass(frozen=True)
class Keys:
    """The columns, and the path to each of ``columns.wanted``."""

    columns: Columns
    paths: list[Path]

    @classmethod
    def chosen(cls, records: Sequence[Any], options: ReadOptions, reading: Reading) -> "Keys":
        """From the first records. Fields that none of them has are not read."""
        found = (
            path for record in records if isinstance(record, Mapping) for path in _paths(record, ())
        )
        paths = list(dict.fromkeys(found))[:_MOST_FIELDS]
        # A field that is null in one record may be an object in the next.
        parents = {path[:size] for path in paths for size in range(1, len(path))}
        paths = [path for path in paths if path not in parents]
        header = [".".join(map(str, path)) for path in paths] or None
        widths = {len(record) for record in records if isinstance(record, list)}
        if (
            not header
            and options.source_column is None
            and (len(widths) > 2 or widths == {len(records)} != {2})
        ):
            raise reading.error(
                "this looks like an adjacency list or matrix. If it lists edges, name the columns"
                " with --source and --target."
            )
        paths = paths or [(place,) for place in range(max(widths, default=0))]
        cells = (as_text([at(record, path) for record in records]).to_pylist() for path in paths)
        columns = choose_columns(header, list(zip(*cells, strict=True)) or [[]], options, reading)
        return cls(columns, [paths[place] for place in columns.wanted])

    def cells(self, records: Sequence[Any]) -> list[list[Any]]:
        """The wanted columns."""
        return [[at(record, path) for record in records] for path in self.paths]


def read_nested(records: Iterable[Any], options: ReadOptions, reading: Reading) -> Iterator[Batch]:
    """A batch at a time."""
    iterator, done, keys = iter(records), 0, None
    while chunk := list(islice(iterator, BATCH_ROWS)):
        keys = keys or Keys.chosen(chunk[:SAMPLE_ROWS], options, reading)
        yield batch_of(keys.cells(chunk), keys.columns, numbered(done), options, reading)
        done += len(chunk)


def at(value: Any, path: Path) -> Any:
    """What a path leads to, or None. Through a list of objects, it leads to a list."""
    for step, key in enumerate(path):
        if isinstance(value, Mapping):
            value = value.get(key)
        elif isinstance(value, list) and isinstance(key, int):
            value = value[key] if key < len(value) else None
        elif isinstance(value, list) and step:
            return [at(item, path[step:]) for item in value]
        else:
            return value if step and path[step:] == ("id",) else None  # d3 has a node or its id
    return value.get("id") if isinstance(value, Mapping) else value


def _paths(value: Any, above: Path) -> Iterator[Path]:
    if isinstance(value, list) and value and isinstance(value[0], Mapping):
        value = value[0]
    if not isinstance(value, Mapping) or len(above) >= MAX_NESTING:
        yield above
        return
    for key, inner in value.items():
        yield from _paths(inner, (*above, key))
