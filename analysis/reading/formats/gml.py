"""Read GML, without networkx, which refuses the repeated edges and shared labels of real files."""

import html
import re
from collections.abc import Iterable, Iterator

from analysis.reading.formats.network import GraphCollector, as_text_file
from analysis.reading.options import ReadOptions
from analysis.reading.records import Records
from analysis.reading.report import MAX_NESTING, InputReport

# A key with its value or its opening bracket, a closing bracket, a comment, or anything else.
_TOKEN = re.compile(r'([^\s\[\]"#]++)\s*+(?:(\[)|"([^"]*+)"|([^\s\[\]"]++))|(\])|#.*+|(\S)')


def read(chunks: Iterable[bytes], options: ReadOptions, report: InputReport) -> Iterator[Records]:
    """Yield the edge records of a GML file."""
    report.format = "GML"
    collector = GraphCollector(options, report)
    with as_text_file(chunks, options, report) as file:
        text = file.read()
    # The key and the values of each open bracket, after those of the document itself.
    stack: list[tuple[str, dict[str, str]]] = [("", {})]
    graphs = 0
    for token in _TOKEN.finditer(text):
        key, opening, quoted, bare, closing, stray = token.groups()
        if stray or (closing and len(stack) == 1):
            raise report.error(
                "the GML is cut short or damaged.", text.count("\n", 0, token.start()) + 1
            )
        if opening:
            if len(stack) == 1 and key.lower() == "graph":
                graphs += 1
            stack.append((key.lower(), {}))
            if len(stack) > MAX_NESTING:
                raise report.too_deep()
        elif closing:
            kind, values = stack.pop()
            if len(stack) == 2 and kind == "node":
                collector.add_node(values.get("id", ""), values.get("label") or values.get("name"))
            elif len(stack) == 2 and kind == "edge":
                collector.add_edge(
                    values.get("source"), values.get("target"), values.get(collector.weight or "")
                )
        elif key:
            _, values = stack[-1]
            values[key.lower()] = bare or _unescape(quoted)
    if len(stack) > 1:
        raise report.error("the GML is cut short: a bracket is never closed.")
    if graphs > 1:
        raise report.error(f"it holds {graphs} graphs. Save each in a file of its own.")
    yield from collector.records()


def _unescape(text: str) -> str:
    """Expand HTML entities, but only those that end in a semicolon."""
    return re.sub(r"&#?\w+;", lambda entity: html.unescape(entity[0]), text)
