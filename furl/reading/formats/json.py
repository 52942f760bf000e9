"""JSON documents, loaded whole: lists of records, pandas' tables, and node-link graphs."""

import json
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

from furl.edges.batch import Batch
from furl.reading.account import Reading
from furl.reading.formats.json_lines import LineSplitter, is_json_lines, parse
from furl.reading.formats.network import Network, whole_text
from furl.reading.options import ReadOptions
from furl.reading.tables.columns import SAMPLE_ROWS
from furl.reading.tables.headings import names_ends
from furl.reading.tables.nested import Keys, at, read_nested
from furl.reading.tables.texts import text_of

_BYTES_A_BYTE = 14


def read(chunks: Iterable[bytes], options: ReadOptions, reading: Reading) -> Iterator[Batch]:
    """The records of a document, or of JSON Lines."""
    chunks = iter(chunks)
    head = next(chunks)
    if is_json_lines(head, reading):
        splitter = LineSplitter(options, reading)
        yield from filter(None, map(splitter.feed, chain([head], chunks, [b"\n"])))
        return
    with whole_text(chain([head], chunks), options, reading, _BYTES_A_BYTE) as file:
        text = file.buffer.read()
    try:
        document = parse(text, reading)
    except json.JSONDecodeError as error:
        raise reading.error(
            f"the JSON is cut short or damaged ({error.msg}).", error.lineno
        ) from None
    reading.unit = "item"
    if isinstance(document, list):
        yield from read_nested(document, options, reading)
    elif graph := _node_link(document):
        yield from _read_node_link(*graph, options, reading)
    else:
        yield from read_nested(_records(document, reading), options, reading)


def _records(document: dict[str, Any], reading: Reading) -> Iterable[Any]:
    """The rows of a table in any of pandas' orientations, or of an API's one list of results."""
    parts = list(document.values())
    if isinstance(document.get("columns"), list) and isinstance(rows := document.get("data"), list):
        names = list(map(text_of, document["columns"]))
        return (
            dict(zip(names, row, strict=False)) if isinstance(row, list) else row for row in rows
        )
    lists = [
        part for part in parts if isinstance(part, list) and part and isinstance(part[0], dict)
    ]
    if len(lists) == 1 and "nodes" not in document:
        return lists[0]
    if parts and all(
        isinstance(part, dict) and part and part.keys() == parts[0].keys() for part in parts
    ):
        if all(map(str.isdecimal, parts[0])) > all(map(str.isdecimal, document)) or names_ends(
            list(document)
        ):
            return ({name: cells[row] for name, cells in document.items()} for row in parts[0])
        if not parts[0].keys() & document.keys():
            return parts
    if names_ends(list(document)) and all(
        isinstance(part, list) and len(part) == len(parts[0]) for part in parts
    ):
        return (dict(zip(document, row, strict=True)) for row in zip(*parts, strict=True))
    raise reading.error(
        'this JSON is no table, and has no one list of "links" or "edges". An adjacency list'
        " is not read."
    )


def _node_link(document: dict[str, Any]) -> tuple[Any, list[Any]] | None:
    """The nodes and links of networkx, d3, vis.js, Cytoscape or the JSON Graph Format."""
    holders = (document, document.get("graph"), document.get("elements"))
    found = [
        (part.get("nodes"), part[key])
        for part in holders
        for key in ("links", "edges")
        if isinstance(part, dict) and isinstance(part.get(key), list)
    ]
    return found[0] if len(found) == 1 else None


def _read_node_link(
    nodes: Any, links: list[Any], options: ReadOptions, reading: Reading
) -> Iterator[Batch]:
    reading.format = "node-link JSON"
    if isinstance(nodes, dict):
        nodes = [{"id": name, "label": _field(node, "label")} for name, node in nodes.items()]
    nodes = [_unwrapped(node) for node in nodes] if isinstance(nodes, list) else []
    links = [_unwrapped(link) for link in links]
    if not links:
        return
    keys = Keys.chosen(links[:SAMPLE_ROWS], options.ends_only(), reading)
    sources, targets, *weights = (list(map(text_of, cells)) for cells in keys.cells(links))
    ids = [_field(node, "id") or _field(node, "key") for node in nodes]
    ends, places = {*sources, *targets}, [str(place) for place in range(len(nodes))]
    by_place = not ends <= set(ids) and ends <= set(places)
    network = Network(options, reading)
    for node, own, place in zip(nodes, ids, places, strict=True):
        if by_place or own:
            network.add_node(
                place if by_place else own, _field(node, "label") or _field(node, "name") or own
            )
    for edge in zip(sources, targets, *weights, strict=True):
        network.add_edge(*edge)
    yield from network.batches()


def _field(record: Any, key: str) -> str:
    return value if isinstance(value := at(record, (key,)), str) else ""


def _unwrapped(item: Any) -> Any:
    data = item.get("data") if isinstance(item, dict) else None
    return (
        data | {key: value for key, value in item.items() if key != "data"}
        if isinstance(data, dict)
        else item
    )
