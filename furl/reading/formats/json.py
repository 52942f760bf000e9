"""JSON Lines, streamed, and JSON documents, loaded whole. Numbers stay as typed, but 7.0 is 7."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.json

from furl.edges.names import NameBatch
from furl.reading.account import MAX_NESTING, Reading
from furl.reading.delimited.splitter import MAX_ROW_BYTES, complete_lines, too_long
from furl.reading.formats.network import Network, whole_text
from furl.reading.options import ReadOptions
from furl.reading.tables.columns import choose_columns
from furl.reading.tables.objects import BATCH_ROWS, SAMPLE_ROWS, batch_of, numbered

_DECODER = json.JSONDecoder(parse_int=str, parse_float=partial(re.sub, r"\.0+$", ""))
_NOT_BRACKETS = re.compile(rb'"(?:[^"\\]++|\\.)*+"?|[^"\[\]{}]++')
_BYTES_A_BYTE = 14
Keys = list[str | int]


def read(chunks: Iterable[bytes], options: ReadOptions, reading: Reading) -> Iterator[NameBatch]:
    """The edge records of either kind."""
    chunks = iter(chunks)
    head = next(chunks)
    if is_json_lines(head, reading):
        splitter = LineSplitter(options, reading)
        yield from filter(None, map(splitter.feed, chain([head], chunks, [b"\n"])))
        return
    with whole_text(chain([head], chunks), options, reading, _BYTES_A_BYTE) as file:
        text = file.buffer.read()
    try:
        document = _parse(text, reading)
    except json.JSONDecodeError as error:
        raise reading.error(
            f"the JSON is cut short or damaged ({error.msg}).", error.lineno
        ) from None
    if isinstance(document, dict):
        yield from _read_node_link(document, options, reading)
        return
    keys = _choose_keys(document[:SAMPLE_ROWS], options, reading)
    for start in range(0, len(document), BATCH_ROWS):
        yield batch_of(
            _cells(document[start : start + BATCH_ROWS], keys),
            numbered(start),
            options,
            reading,
            "item",
        )


def is_json_lines(head: bytes, reading: Reading) -> bool:
    """Whether the first line is a record in itself. Names the format."""
    first = _record(re.split(rb"[\r\n]", head.lstrip(), maxsplit=1)[0]) or []
    fields = first if isinstance(first, dict) else dict(enumerate(first))
    found = sum(isinstance(value, str) for value in fields.values()) >= 2 and not {
        "links",
        "edges",
    } & set(fields)
    reading.format = "JSON Lines" if found else "JSON"
    return found


def _parse(text: bytes, reading: Reading) -> Any:
    if text.count(b"[") + text.count(b"{") > MAX_NESTING:
        brackets = np.frombuffer(_NOT_BRACKETS.sub(b"", text), np.uint8)
        steps = np.where(np.isin(brackets, list(b"[{")), np.int8(1), np.int8(-1))
        if steps.cumsum(dtype=np.int32).max(initial=0) > MAX_NESTING:
            raise reading.too_deep()
    return _DECODER.decode(text.decode())


def _record(line: bytes) -> Any:
    """A line's object or array, or None if it has none within the limits."""
    try:
        value = _parse(line, Reading(""))
    except ValueError:
        return None
    return value if isinstance(value, dict | list) else None


def _cell(record: Any, key: str | int) -> str:
    """A value as text; blank if it is missing or cannot be a name."""
    with suppress(LookupError, TypeError):
        value = None if isinstance(record, str) else record[key]
        value = value["id"] if isinstance(value, dict) else value  # d3 puts the node itself there
        if isinstance(value, str):
            return value
    return ""


def _cells(records: Sequence[Any], keys: Keys) -> list[list[str]]:
    return [[_cell(record, key) for record in records] for key in keys]


def _choose_keys(records: Sequence[Any], options: ReadOptions, reading: Reading) -> Keys:
    header = list(
        dict.fromkeys(key for record in records if isinstance(record, dict) for key in record)
    )
    widths = {len(record) for record in records if isinstance(record, list)}
    keys: Keys = [*header] or [*range(max(widths, default=0))]
    if (
        not header
        and options.source_column is None
        and (len(widths) > 2 or widths == {len(records)} != {2})
    ):
        raise reading.error(
            "this looks like an adjacency list or matrix. If it lists edges, name the columns with"
            " --source and --target."
        )
    rows = [[_cell(record, key) for key in keys] for record in records]
    return [
        keys[i] for i in choose_columns(header or None, rows or [[]], options, reading) if i >= 0
    ]


class LineSplitter:
    """Takes JSON Lines in pieces of any size, and gives back the records that are complete."""

    def __init__(self, options: ReadOptions, reading: Reading) -> None:
        self._options, self._reading = options, reading
        self._keys: Keys = []
        self.line, self.unread = 1, b""

    def feed(self, chunk: bytes) -> NameBatch | None:
        """Split what has arrived; an unfinished line waits in ``unread``."""
        data, reading = self.unread + chunk, self._reading
        end = complete_lines(data)
        lines, self.unread = data[:end].splitlines(), data[end:]
        numbers: Sequence[int] = range(self.line, self.line + len(lines))
        self.line += len(lines)
        if len(self.unread) > MAX_ROW_BYTES:
            raise too_long(reading, self.line)
        filled = list(filter(bytes.strip, lines))
        if not filled:
            return None
        if len(filled) < len(lines):
            numbers = [number for number, text in zip(numbers, lines, strict=True) if text.strip()]
        if not self._keys:
            self._keys = _choose_keys(
                list(map(_record, filled[:SAMPLE_ROWS])), self._options, reading
            )
        columns = _by_arrow(data[:end], filled, self._keys) or _cells(
            list(map(_record, filled)), self._keys
        )
        return batch_of(columns, numbers, self._options, reading, "line")


def _by_arrow(block: bytes, lines: list[bytes], keys: Keys) -> list[Any] | None:
    """The fast way, for a block of objects whose values are all text or all 64-bit integers."""
    with suppress(pa.ArrowException, LookupError, TypeError, ValueError, RecursionError):
        first = json.loads(lines[0])
        schema = pa.schema(
            {key: {int: pa.int64(), str: pa.string()}[type(first[key])] for key in keys}
        )
        options = pyarrow.json.ParseOptions(schema, unexpected_field_behavior="ignore")
        table = pyarrow.json.read_json(pa.py_buffer(block), parse_options=options)
        if len(table) == len(lines):
            return [table[key].combine_chunks() for key in keys]
    return None


def _read_node_link(
    document: dict[str, Any], options: ReadOptions, reading: Reading
) -> Iterator[NameBatch]:
    """As networkx, d3, vis.js, Cytoscape and the JSON Graph Format write it."""
    reading.format = "node-link JSON"
    holders = [
        part
        for part in (document, document.get("graph"), document.get("elements"))
        if isinstance(part, dict)
    ]
    found = [
        (part, key)
        for part in holders
        for key in ("links", "edges")
        if isinstance(part.get(key), list)
    ]
    if len(found) != 1:
        raise reading.error(
            'this JSON has no one list of "links" or "edges". An adjacency list is not read.'
        )
    holder, key = found[0]
    nodes = holder.get("nodes")
    if isinstance(nodes, dict):
        nodes = [{"id": name, "label": _cell(node, "label")} for name, node in nodes.items()]
    nodes = [_unwrapped(node) for node in nodes] if isinstance(nodes, list) else []
    links = [_unwrapped(link) for link in holder[key]]
    if not links:
        return
    sources, targets, *weights = _cells(links, _choose_keys(links[:SAMPLE_ROWS], options, reading))
    ids = [_cell(node, "id") or _cell(node, "key") for node in nodes]
    ends, places = {*sources, *targets}, [str(place) for place in range(len(nodes))]
    by_place = not ends <= set(ids) and ends <= set(places)
    network = Network(options, reading)
    for node, own, place in zip(nodes, ids, places, strict=True):
        label = _cell(node, "label") or _cell(node, "name") or own
        if by_place or own:
            network.add_node(place if by_place else own, label)
    for edge in zip(sources, targets, *weights, strict=True):
        network.add_edge(*edge)
    yield from network.batches()


def _unwrapped(item: Any) -> Any:
    data = item.get("data") if isinstance(item, dict) else None
    return data | item if isinstance(data, dict) else item
