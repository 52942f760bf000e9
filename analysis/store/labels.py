"""Attach a node table to a graph: a readable name for each node, and its attributes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from furl.reading.bytes.streams import File
from furl.reading.options import ReadOptions
from furl.reading.tables.columns import requested_column
from furl.reading.tables.kinds import is_measure
from furl.wording import quoted

_LABEL_NAMES = ("label", "name", "title")
_SAMPLE_ROWS = 500


class Label(NamedTuple):
    """What a node table says of one node."""

    text: str = ""
    attributes: str = ""


@dataclass(frozen=True)
class NodeTable:
    """A file, and its columns with the node and with the label if they are not to be detected."""

    file: File
    key: int | str | None = None
    label: int | str | None = None

    def join(self, names: pa.Array, options: ReadOptions) -> tuple[pa.Table, str]:
        """The rows of the graph's nodes, as ``node``, ``label`` and the rest; and a note."""
        import pyarrow.compute as pc

        from furl.reading.node_tables import read_node_table

        table, reading = read_node_table(self.file, options)
        headings = table.column_names
        key = requested_column(self.key, "label-key", headings, reading)
        hits = {
            i: pc.count(pc.index_in(names, table[i].combine_chunks())).as_py()
            for i in (range(len(headings)) if key < 0 else [key])
        }
        best = [i for i, count in hits.items() if count == max(hits.values())]
        if not hits[best[0]]:
            raise reading.error(
                f"no column has the graph's nodes, such as {quoted(names[0].as_py())}. Check the"
                " file, or --label-key."
            )
        best = [i for i in best if headings[i].lower() in ("id", "node")] or best
        if any(not table[i].equals(table[best[0]]) for i in best):
            choices = " or ".join(str(i + 1) for i in best)
            raise reading.error(
                f"several columns could name the nodes. Choose with --label-key {choices}."
            )
        key = best[0]
        label = requested_column(self.label, "label-column", headings, reading)
        label = label if label >= 0 else _label_column(table, key)

        rows = table.take(pc.drop_null(pc.index_in(names, table[key].combine_chunks())))
        columns = {"node": rows[key], "label": rows[label]}
        columns |= {
            f"{name}_" if name in columns else name: rows[name]
            for i, name in enumerate(headings)
            if i not in (key, label)
        }
        doubled = pc.sum(pc.is_in(table[key], rows[key].combine_chunks())).as_py() - len(rows)
        note = (
            f"{reading.name}: {len(rows):,} of {len(names):,} nodes found in"
            f" {quoted(headings[key])}, and labelled from {quoted(headings[label])}."
        )
        extra = [f"{doubled:,} further row(s) for the same nodes were ignored."] * bool(doubled)
        return pa.table(columns), " ".join([note, *extra, *reading.notes])


def _label_column(table: pa.Table, key: int) -> int:
    """A column called a label or a name, or else the first whose text mostly differs by row."""
    others = [i for i in range(table.num_columns) if i != key]
    for word in _LABEL_NAMES:
        if named := [i for i in others if word in table.column_names[i].lower()]:
            return named[0]
    cells = {i: table[i][:_SAMPLE_ROWS].to_pylist() for i in others}
    telling = (
        i
        for i in others
        if 2 * len(set(cells[i])) > len(cells[i]) and np.mean(list(map(is_measure, cells[i]))) < 0.5
    )
    return next(telling, key)


def labels_of(table: pa.Table, names: list[str]) -> dict[str, Label]:
    """Look names up in a joined table."""
    import pyarrow.compute as pc

    found = {}
    for row in table.filter(
        pc.is_in(table["node"], pa.array(names, pa.large_string()))
    ).to_pylist():
        node, label = row.pop("node"), row.pop("label")
        details = (
            value if name.startswith("column ") else f"{name}: {value}"
            for name, value in row.items()
            if value
        )
        found[node] = Label("" if label == node else label, " · ".join(details))
    return found
