"""Attach a node table to a graph: a readable name for each node, and its attributes."""

import json
from dataclasses import dataclass
from typing import NamedTuple

import pyarrow as pa

from furl.reading.bytes.streams import File
from furl.reading.options import ReadOptions
from furl.reading.report import InputReport
from furl.reading.tables.kinds import is_measure
from furl.reading.tables.requests import requested_column
from furl.wording import quoted

_LABEL_WORDS = ("label", "name", "title")  # in a heading, best first
_SAMPLE_ROWS = 500  # enough to tell names from categories and amounts
# In a joined table's metadata: a JSON list of the columns that had no heading in the file.
_UNHEADED_KEY = b"unheaded"


class Label(NamedTuple):
    """What a node table says of one node."""

    text: str = ""
    attributes: str = ""


@dataclass(frozen=True)
class NodeTable:
    """A file with a row for each node.

    ``key`` is its column of nodes, and ``label`` that of their readable names. Either is detected
    if it is None.
    """

    file: File
    key: int | str | None = None
    label: int | str | None = None

    def join(self, names: pa.Array, options: ReadOptions) -> tuple[pa.Table, str]:
        """Join the table to a graph's node names, and describe the result in a note.

        The result has the matching rows, with the columns ``node``, ``label`` and then the rest.
        """
        import pyarrow.compute as pc

        from furl.reading.node_tables import read_node_table

        table, report = read_node_table(self.file, options)
        headings = table.column_names
        key = self._key_column(table, names, report)
        label = requested_column(self.label, "label-column", headings, report)
        if label < 0:
            label = _label_column(table, key)
        rows = table.take(pc.drop_null(pc.index_in(names, table[key].combine_chunks())))

        joined = (
            f"{report.name}: {len(rows):,} of {len(names):,} nodes found in"
            f" {quoted(headings[key])}, and labelled from {quoted(headings[label])}."
        )
        sentences = [joined]
        duplicates = pc.sum(pc.is_in(table[key], rows[key].combine_chunks())).as_py() - len(rows)
        if duplicates:
            sentences.append(f"{duplicates:,} further row(s) for the same nodes were ignored.")
        return _in_stored_form(rows, key, label), " ".join([*sentences, *report.notes])

    def _key_column(self, table: pa.Table, names: pa.Array, report: InputReport) -> int:
        """Choose the column that holds the most of the graph's nodes, or check the one given."""
        import pyarrow.compute as pc

        headings = table.column_names
        requested = requested_column(self.key, "label-key", headings, report)
        candidates = range(len(headings)) if requested < 0 else [requested]
        matches = {
            i: pc.count(pc.index_in(names, table[i].combine_chunks())).as_py() for i in candidates
        }
        max_matches = max(matches.values())
        if not max_matches:
            raise report.error(
                f"no column has the graph's nodes, such as {quoted(names[0].as_py())}. Check the"
                " file, or --label-key."
            )
        best = [i for i in candidates if matches[i] == max_matches]
        best = [i for i in best if headings[i].lower() in ("id", "node")] or best
        if any(not table[i].equals(table[best[0]]) for i in best):
            choices = " or ".join(str(i + 1) for i in best)
            raise report.error(
                f"several columns could name the nodes. Choose with --label-key {choices}."
            )
        return best[0]


def _in_stored_form(rows: pa.Table, key: int, label: int) -> pa.Table:
    """Put the ``node`` and ``label`` columns first, and record which others have no heading."""
    columns = {"node": rows[key], "label": rows[label]}
    unheaded = []
    for position, heading in enumerate(rows.column_names):
        if position in (key, label):
            continue
        name = f"{heading}_" if heading in ("node", "label") else heading
        columns[name] = rows[position]
        if heading == f"column {position + 1}":  # the placeholder of ``read_node_table``
            unheaded.append(name)
    return pa.table(columns, metadata={_UNHEADED_KEY: json.dumps(unheaded)})


def _unheaded_columns(table: pa.Table) -> set[str]:
    """Name the columns of a joined table that had no heading in the user's file."""
    metadata = table.schema.metadata or {}
    if _UNHEADED_KEY in metadata:
        return set(json.loads(metadata[_UNHEADED_KEY]))
    # Earlier runs stored only the placeholder headings.
    return {name for name in table.column_names if name.startswith("column ")}


def _label_column(table: pa.Table, key: int) -> int:
    """Choose the column of readable names: by its heading, then by its cells, or else the key."""
    others = [i for i in range(table.num_columns) if i != key]
    for word in _LABEL_WORDS:
        for i in others:
            if word in table.column_names[i].lower():
                return i
    for i in others:
        cells = table[i][:_SAMPLE_ROWS].to_pylist()
        mostly_distinct = 2 * len(set(cells)) > len(cells)
        mostly_text = 2 * sum(map(is_measure, cells)) < len(cells)
        if mostly_distinct and mostly_text:
            return i
    return key


def labels_of(table: pa.Table, names: list[str]) -> dict[str, Label]:
    """Look names up in a joined table."""
    import pyarrow.compute as pc

    unheaded = _unheaded_columns(table)
    rows = table.filter(pc.is_in(table["node"], pa.array(names, pa.large_string())))
    labels = {}
    for row in rows.to_pylist():
        node = row.pop("node")
        label = row.pop("label")
        attributes = (
            cell if heading in unheaded else f"{heading}: {cell}"
            for heading, cell in row.items()
            if cell
        )
        labels[node] = Label(text="" if label == node else label, attributes=" · ".join(attributes))
    return labels
