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

from analysis.reading.options import ReadOptions
from analysis.reading.records import Columns, Records
from analysis.reading.report import Column, InputReport
from analysis.reading.tables.pairing import BATCH_ROWS, make_records
from furl.budget import check_loading
from furl.wording import quoted

# The memory that loading a document takes, for each byte of its text.
_MEMORY_PER_BYTE = 6


@contextmanager
def as_text_file(
    chunks: Iterable[bytes],
    options: ReadOptions,
    report: InputReport,
    memory_per_byte: int = _MEMORY_PER_BYTE,
) -> Iterator[TextIO]:
    """Copy text to a temporary file and open that, unless it is too large to load whole.

    It is measured on disk first, so that a refusal takes little memory.
    """
    with tempfile.TemporaryFile() as file:
        for chunk in chunks:
            file.write(chunk)
            report.check_size(file.tell())
        check_loading(options.memory_limit, report.name, memory_per_byte * file.tell())
        file.seek(0)
        yield io.TextIOWrapper(file, "utf-8")


class GraphCollector:
    """Collects nodes and edges in any order, and then gives the edges by their nodes' labels.

    ``weight`` is the edge attribute asked for, in lower case.
    """

    def __init__(self, options: ReadOptions, report: InputReport) -> None:
        self.weight = None if options.weight_column is None else str(options.weight_column).lower()
        self._report = report
        self._index_of_id: dict[str, int] = {}
        self._labels: dict[str, str] = {}
        self._ends = array("i")
        self._weights: list[str | None] = []

    def add_node(self, key: str, label: str | None) -> None:
        """Declare a node."""
        if key in self._labels:
            raise self._report.error(f"two nodes have the id {quoted(key)}. Give each its own.")
        self._labels[key] = (label or "").strip()

    def add_edge(self, source: str | None, target: str | None, weight: str | None = None) -> None:
        """Add an edge between two ids."""
        for key in (source, target):
            self._ends.append(self._index_of_id.setdefault(key or "", len(self._index_of_id)))
        if self.weight:
            self._weights.append(weight)

    def records(self) -> Iterator[Records]:
        """Yield the edges as records. One with no weight of its own counts once."""
        report = self._report
        if self.weight and not any(self._weights):
            raise report.error(f"no edge has the attribute {quoted(self.weight)} for --weight.")
        kind = "label" if any(self._labels.values()) else "id"
        by_role = {
            "source": Column(number=None, description=f"the {kind} of an edge's first node"),
            "target": Column(number=None, description=f"the {kind} of an edge's second node"),
        }
        if self.weight:
            by_role["weight"] = Column(number=None, heading=self.weight)
        report.set_columns(by_role)
        report.unit = "edge"
        names = self._names()
        ends = np.frombuffer(self._ends, np.int32).reshape(-1, 2)
        columns = Columns(weight=2 if self.weight else None)
        for start in range(0, len(ends), BATCH_ROWS):
            rows = slice(start, start + BATCH_ROWS)
            cells = {side: names.take(ends[rows, side]) for side in (0, 1)}
            if self.weight:
                cells[2] = [weight or "1" for weight in self._weights[rows]]
            yield make_records(cells, columns, start, report)

    def _names(self) -> pa.Array:
        """Name each node by its label, and add its id wherever two would otherwise become one."""
        names = {key: self._labels.get(key) or key for key in self._index_of_id}
        renamed = set()
        while True:
            uses = Counter(names.values())
            shared = [key for key, name in names.items() if uses[name] > 1]
            if not shared:
                break
            names |= {key: f"{names[key]} ({key})" for key in shared}
            renamed.update(shared)
        if renamed:
            self._report.note(
                f"{len(renamed):,} nodes share a label, and have their id added to it.",
                topic="shared labels",
            )
        return pa.array(
            [name.encode(errors="backslashreplace") for name in names.values()], pa.string()
        )
