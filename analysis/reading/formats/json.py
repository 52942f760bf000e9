"""JSON documents, loaded whole: lists of records, pandas' tables, and node-link graphs."""

import json
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

from analysis.reading.formats.json_lines import LineSplitter, is_json_lines, parse
from analysis.reading.formats.network import GraphCollector, as_text_file
from analysis.reading.options import ReadOptions
from analysis.reading.records import Records
from analysis.reading.report import InputReport
from analysis.reading.tables.columns import SAMPLE_ROWS
from analysis.reading.tables.headings import names_endpoints
from analysis.reading.tables.nested import FieldPaths, are_two_columns, read_nested, value_at
from analysis.reading.tables.texts import text_of

# The memory that Python's objects take, for each byte of a document's text.
_MEMORY_PER_BYTE = 14
_MAX_ROW_CELLS = 8  # two longer lists of one type are no two records


def read(chunks: Iterable[bytes], options: ReadOptions, report: InputReport) -> Iterator[Records]:
    """Yield the records of a JSON document, or of JSON Lines."""
    chunks = iter(chunks)
    head = next(chunks)
    if is_json_lines(head, report):
        splitter = LineSplitter(options, report)
        for chunk in chain([head], chunks, [b"\n"]):
            yield from splitter.feed(chunk)
        return
    with as_text_file(chain([head], chunks), options, report, _MEMORY_PER_BYTE) as file:
        text = file.buffer.read()
    try:
        document = parse(text, report)
    except json.JSONDecodeError as error:
        raise report.error(
            f"the JSON is cut short or damaged ({error.msg}).", error.lineno
        ) from None
    report.unit = "item"
    if isinstance(document, list):
        if are_two_columns(document) and len(document[0]) > _MAX_ROW_CELLS:
            report.note("The two lists were read as all sources, and then all targets.")
            document = list(map(list, zip(*document, strict=True)))
        yield from read_nested(document, options, report)
    elif graph := _find_nodes_and_links(document):
        nodes, links = graph
        yield from _read_node_link(nodes, links, options, report)
    else:
        yield from read_nested(_table_rows(document, report), options, report)


def _table_rows(document: dict[str, Any], report: InputReport) -> Iterable[Any]:
    """Find the rows of a table in any of pandas' orientations, or an API's one list of results."""
    values = list(document.values())
    rows = document.get("data")
    if isinstance(document.get("columns"), list) and isinstance(rows, list):  # orient="split"
        names = list(map(text_of, document["columns"]))
        return (
            dict(zip(names, row, strict=False)) if isinstance(row, list) else row for row in rows
        )
    record_lists = [
        value
        for value in values
        if isinstance(value, list) and value and isinstance(value[0], dict)
    ]
    if len(record_lists) == 1 and "nodes" not in document:
        return record_lists[0]
    if values and all(
        isinstance(value, dict) and value and value.keys() == values[0].keys() for value in values
    ):
        inner_keys = values[0].keys()
        rows_are_inside = all(map(str.isdecimal, inner_keys)) and not all(
            map(str.isdecimal, document)
        )
        if rows_are_inside or names_endpoints(list(document)):  # orient="columns"
            return ({name: cells[row] for name, cells in document.items()} for row in inner_keys)
        if not inner_keys & document.keys():  # orient="index"
            return values
    if names_endpoints(list(document)) and all(  # a list for each column
        isinstance(value, list) and len(value) == len(values[0]) for value in values
    ):
        return (dict(zip(document, row, strict=True)) for row in zip(*values, strict=True))
    raise report.error(
        'this JSON is no table, and has no one list of "links" or "edges". An adjacency list'
        " is not read."
    )


def _find_nodes_and_links(document: dict[str, Any]) -> tuple[Any, list[Any]] | None:
    """Find the nodes and links of networkx, d3, vis.js, Cytoscape or the JSON Graph Format."""
    containers = (document, document.get("graph"), document.get("elements"))
    graphs = [
        (container.get("nodes"), container[key])
        for container in containers
        for key in ("links", "edges")
        if isinstance(container, dict) and isinstance(container.get(key), list)
    ]
    return graphs[0] if len(graphs) == 1 else None


def _read_node_link(
    nodes: Any, links: list[Any], options: ReadOptions, report: InputReport
) -> Iterator[Records]:
    report.format = "node-link JSON"
    if isinstance(nodes, dict):
        nodes = [{"id": name, "label": _text_field(node, "label")} for name, node in nodes.items()]
    nodes = [_flatten_data(node) for node in nodes] if isinstance(nodes, list) else []
    links = [_flatten_data(link) for link in links]
    if not links:
        return
    fields = FieldPaths.from_sample(links[:SAMPLE_ROWS], options.endpoints_only(), report)
    cells = fields.cells(links)
    sources, targets, *weights = (list(map(text_of, cells[at])) for at in fields.columns.needed)
    ids = [_text_field(node, "id") or _text_field(node, "key") for node in nodes]
    indices = [str(index) for index in range(len(nodes))]
    ends = {*sources, *targets}
    links_by_index = not ends <= set(ids) and ends <= set(indices)  # as in d3's older files
    collector = GraphCollector(options, report)
    for node, node_id, index in zip(nodes, ids, indices, strict=True):
        if links_by_index or node_id:
            label = _text_field(node, "label") or _text_field(node, "name") or node_id
            collector.add_node(index if links_by_index else node_id, label)
    for edge in zip(sources, targets, *weights, strict=True):
        collector.add_edge(*edge)
    yield from collector.records()


def _text_field(record: Any, key: str) -> str:
    value = value_at(record, (key,))
    return value if isinstance(value, str) else ""


def _flatten_data(item: Any) -> Any:
    """Lift the fields that Cytoscape keeps under "data" into the node or link itself."""
    data = item.get("data") if isinstance(item, dict) else None
    if not isinstance(data, dict):
        return item
    return data | {key: value for key, value in item.items() if key != "data"}
