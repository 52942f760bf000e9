"""Attach a node table to a graph: a readable name for each node, and its attributes."""

import json
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from analysis.reading.bytes.streams import File
from analysis.reading.name_lists import names_to_ignore
from analysis.reading.options import ReadOptions
from analysis.reading.report import InputReport
from analysis.reading.tables.headings import names_nodes, words_of
from analysis.reading.tables.kinds import is_measure
from analysis.reading.tables.requests import requested_column
from analysis.store.names import nodes_labelled, on_one_side, shared_label
from furl.graph.name_matching import match_names
from furl.graph.name_rules import NameRules
from furl.runtime.arrays import text_array, to_numpy
from furl.runtime.jit import Array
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

    def join(self, names: pa.Array, options: ReadOptions, rules: NameRules) -> tuple[pa.Table, str]:
        """Join the table to a graph's node names, and describe the result in a note.

        The result has the matching rows, with the columns ``node``, ``label`` and then the rest.
        """
        from analysis.reading.node_tables import read_node_table

        table, report = read_node_table(self.file, options)
        headings = table.column_names
        key, node_of_row = self._key_column(table, names, rules, report)
        label = self._label_column(table, key, report)
        matching = np.flatnonzero(node_of_row >= 0)
        nodes, first = np.unique(node_of_row[matching], return_index=True)
        rows = table.take(matching[first])
        spelt = names.take(nodes).cast(pa.large_string())

        joined = (
            f"{report.name}: {len(rows):,} of {len(names):,} nodes found in"
            f" {quoted(headings[key])}, and labelled from {quoted(headings[label])}."
        )
        sentences = [joined]
        if duplicates := len(matching) - len(rows):
            sentences.append(f"{duplicates:,} further row(s) for the same nodes were ignored.")
        stored = _in_stored_form(rows.set_column(key, headings[key], spelt), key, label)
        ignored = list(names_to_ignore(options.ignore)) if options.ignore else []
        if ambiguity := shared_label(ignored, stored):
            sentences.append(f"--ignore takes a label only if one node has it. {ambiguity}")
        return stored, " ".join([*sentences, *report.notes])

    def ignoring_by_label(self, options: ReadOptions) -> ReadOptions:
        """Put its node in the place of each label among the names to ignore.

        The graph is not read yet, so it cannot show which column has the nodes.
        """
        if not options.ignore:
            return options
        from analysis.reading.node_tables import read_node_table

        table, report = read_node_table(self.file, options)
        texts, headings = list(names_to_ignore(options.ignore)), table.column_names
        key = requested_column(self.key, "label-key", headings, report)
        label = self._label_column(table, max(key, 0), report)
        columns = [at for at in range(len(headings)) if at != label] if key < 0 else [key]
        columns = [at for at in columns if _are_distinct(table[at])] or columns
        by_label = nodes_labelled(texts, table[columns[0]], table[label]) if columns else {}
        # A text that is itself some row's name or other cell is not meant as a label.
        others = (table[at].combine_chunks() for at in columns)
        for text in match_names(text_array(by_label), others, NameRules()):
            del by_label[text]
        if by_label and len(columns) > 1 and not (columns[0] == 0 and _names_keys(headings[0])):
            raise report.error(
                f"--ignore has the label {quoted(next(iter(by_label)))}, and several columns could"
                " name its node. Choose one with --label-key."
            )
        return replace(options, ignore=names_to_ignore([by_label.get(one, one) for one in texts]))

    def _label_column(self, table: pa.Table, key: int, report: InputReport) -> int:
        requested = requested_column(self.label, "label-column", table.column_names, report)
        return _label_column(table, key) if requested < 0 else requested

    def _key_column(
        self, table: pa.Table, names: pa.Array, rules: NameRules, report: InputReport
    ) -> tuple[int, Array]:
        """Choose the column that holds the most of the graph's nodes, or check the one given.

        Also gives the id of each row's node, or -1.
        """
        import pyarrow.compute as pc

        headings = table.column_names
        requested = requested_column(self.key, "label-key", headings, report)
        candidates = range(len(headings)) if requested < 0 else [requested]
        as_typed = {i: pc.count(pc.index_in(names, table[i])).as_py() for i in candidates}
        if 2 * max(as_typed.values()) > min(len(table), len(names)):  # no other column can win
            candidates = [i for i in candidates if as_typed[i] == max(as_typed.values())]
        ids = {i: _node_of_row(table[i], headings[i], names, rules) for i in candidates}
        matches = {i: len(np.unique(ids[i][ids[i] >= 0])) for i in candidates}
        max_matches = max(matches.values())
        if not max_matches:
            raise report.error(
                f"no column has the graph's nodes, such as {quoted(names[0].as_py())}. Check the"
                " file, or --label-key."
            )
        best = [i for i in candidates if matches[i] == max_matches]
        best = [i for i in best if headings[i].lower() in ("id", "node")] or best
        if any(not np.array_equal(ids[i], ids[best[0]]) for i in best):
            choices = " or ".join(str(i + 1) for i in best)
            raise report.error(
                f"several columns could name the nodes. Choose with --label-key {choices}."
            )
        return best[0], ids[best[0]]


def _node_of_row(cells: pa.ChunkedArray, heading: str, names: pa.Array, rules: NameRules) -> Array:
    """Give the id of the node that each cell names, or -1."""
    import pyarrow.compute as pc

    as_typed = pc.index_in(cells, names)
    others = pc.unique(cells.filter(as_typed.is_null())).drop_null()
    found = on_one_side(match_names(others, [names], rules), rules, headings=[heading])
    ids = pa.array([match.id for match in found.values()], as_typed.type)
    spelt = ids.take(pc.index_in(cells, text_array(found)))
    return to_numpy(pc.coalesce(as_typed, spelt).fill_null(-1))


def _are_distinct(cells: pa.ChunkedArray) -> bool:
    sample = cells[:_SAMPLE_ROWS].to_pylist()
    return 2 * len(set(sample)) > len(sample)


def _names_keys(heading: str) -> bool:
    return names_nodes(heading) or "id" in words_of(heading)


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
        mostly_text = 2 * sum(map(is_measure, cells)) < len(cells)
        if _are_distinct(table[i]) and mostly_text:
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
