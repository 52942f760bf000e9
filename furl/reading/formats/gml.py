"""GML. networkx refuses the repeated edges and shared labels that real files have."""

import html
import re
from collections.abc import Iterable, Iterator

from furl.edges.batch import Batch
from furl.reading.account import MAX_NESTING, Reading
from furl.reading.formats.network import Network, whole_text
from furl.reading.options import ReadOptions

# A key with its value or its opening bracket, a closing bracket, a comment, or anything else.
_TOKEN = re.compile(r'([^\s\[\]"#]++)\s*+(?:(\[)|"([^"]*+)"|([^\s\[\]"]++))|(\])|#.*+|(\S)')


def read(chunks: Iterable[bytes], options: ReadOptions, reading: Reading) -> Iterator[Batch]:
    """The edge records of a GML file."""
    reading.format = "GML"
    network = Network(options, reading)
    with whole_text(chunks, options, reading) as file:
        text = file.read()
    stack: list[tuple[str, dict[str, str]]] = [("", {})]
    graphs = 0
    for token in _TOKEN.finditer(text):
        key, opening, quoted, bare, closing, stray = token.groups()
        if stray or (closing and len(stack) == 1):
            raise reading.error(
                "the GML is cut short or damaged.", text.count("\n", 0, token.start()) + 1
            )
        if opening:
            graphs += len(stack) == 1 and key.lower() == "graph"
            stack.append((key.lower(), {}))
            if len(stack) > MAX_NESTING:
                raise reading.too_deep()
        elif closing:
            kind, values = stack.pop()
            if len(stack) == 2 and kind == "node":
                network.add_node(values.get("id", ""), values.get("label") or values.get("name"))
            elif len(stack) == 2 and kind == "edge":
                network.add_edge(
                    values.get("source"), values.get("target"), values.get(network.weight or "")
                )
        elif key:
            stack[-1][1][key.lower()] = bare or re.sub(
                r"&#?\w+;", lambda m: html.unescape(m[0]), quoted
            )
    if len(stack) > 1:
        raise reading.error("the GML is cut short: a bracket is never closed.")
    if graphs > 1:
        raise reading.error(f"it holds {graphs} graphs. Save each in a file of its own.")
    yield from network.batches()
