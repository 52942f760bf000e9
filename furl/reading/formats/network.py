"""What the formats that are loaded whole have in common: nodes with labels, and edges by id."""

import io
import tempfile
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TextIO

import numpy as np
import pyarrow as pa

from furl.budget import check_loading
from furl.edges.batch import Batch
from furl.reading.account import Column, Reading
from furl.reading.options import ReadOptions
from furl.reading.tables.batches import BATCH_ROWS, batch_of, numbered
from furl.reading.tables.columns import Columns
from furl.wording import quoted

_BYTES_A_BYTE = 6


@contextmanager
def whole_text(
    chunks: Iterable[bytes],
    options: ReadOptions,
    reading: Reading,
    bytes_a_byte: int = _BYTES_A_BYTE,
) -> Iterator[TextIO]:
    """The text as a file. It is measured on disk first, so that a refusal takes little memory."""
    with tempfile.TemporaryFile() as file:
        for chunk in chunks:
            file.write(chunk)
            reading.check_size(file.tell())
        check_loading(options.memory_limit, reading.name, bytes_a_byte * file.tell())
        file.seek(0)
        yield io.TextIOWrapper(file, "utf-8")


class Network:
    """Collects a graph in any order. ``weight`` is the edge attribute asked for, in lower case."""

    def __init__(self, options: ReadOptions, reading: Reading) -> None:
        self.weight = None if options.weight_column is None else str(options.weight_column).lower()
        self._options, self._reading = options, reading
        self._places: dict[str, int] = {}
        self._labels: dict[str, str] = {}
        self._ends = array("i")
        self._weights: list[str | None] = []

    def add_node(self, key: str, label: str | None) -> None:
        """Declare a node."""
        if key in self._labels:
            raise self._reading.error(f"two nodes have the id {quoted(key)}. Give each its own.")
        self._labels[key] = (label or "").strip()

    def add_edge(self, source: str | None, target: str | None, weight: str | None = None) -> None:
        """Add an edge between two ids."""
        for key in (source, target):
            self._ends.append(self._places.setdefault(key or "", len(self._places)))
        if self.weight:
            self._weights.append(weight)

    def batches(self) -> Iterator[Batch]:
        """The edges by name. One with no weight of its own counts once."""
        reading = self._reading
        if self.weight and not any(self._weights):
            raise reading.error(f"no edge has the attribute {quoted(self.weight)} for --weight.")
        kind = "label" if any(self._labels.values()) else "id"
        by_role = {
            "source": Column(number=None, description=f"the {kind} of an edge's first node"),
            "target": Column(number=None, description=f"the {kind} of an edge's second node"),
        }
        if self.weight:
            by_role["weight"] = Column(number=None, heading=self.weight)
        reading.set_columns(by_role)
        names, ends = self._names(), np.frombuffer(self._ends, np.int32).reshape(-1, 2)
        roles, reading.unit = Columns(0, 1, 2 if self.weight else -1), "edge"
        for start in range(0, len(ends), BATCH_ROWS):
            rows = slice(start, start + BATCH_ROWS)
            columns = [names.take(ends[rows, 0]), names.take(ends[rows, 1])]
            columns += [[weight or "1" for weight in self._weights[rows]]] if self.weight else []
            yield batch_of(columns, roles, numbered(start), self._options, reading)

    def _names(self) -> pa.Array:
        """Labels, with the id added wherever two nodes would otherwise become one."""
        names = {key: self._labels.get(key) or key for key in self._places}
        renamed = set()
        while True:
            uses = Counter(names.values())
            if not (shared := [key for key, name in names.items() if uses[name] > 1]):
                break
            names |= {key: f"{names[key]} ({key})" for key in shared}
            renamed.update(shared)
        if renamed:
            self._reading.note(
                f"{len(renamed):,} nodes share a label, and have their id added to it.",
                topic="shared labels",
            )
        return pa.array(
            [name.encode(errors="backslashreplace") for name in names.values()], pa.large_string()
        )
