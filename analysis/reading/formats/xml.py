"""GraphML and GEXF. A document with entities is refused, so none is expanded or fetched."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from analysis.reading.formats.network import GraphCollector, as_text_file
from analysis.reading.options import ReadOptions
from analysis.reading.records import Records
from analysis.reading.report import MAX_NESTING, InputReport
from furl.wording import quoted

_FORMATS = {"graphml": "GraphML", "gexf": "GEXF"}


@dataclass
class _Element:
    tag: str
    values: dict[str, str]  # its attributes, and for a node or an edge its data, by lower-case name
    text: list[str] = field(default_factory=list)


def read(chunks: Iterable[bytes], options: ReadOptions, report: InputReport) -> Iterator[Records]:
    """Yield the edge records of a GraphML or GEXF file."""
    report.format = "XML"
    collector = GraphCollector(options, report)
    with as_text_file(chunks, options, report) as file:
        _GraphParser(collector, report).parse(file.buffer.read().lstrip())
    yield from collector.records()


class _GraphParser:
    """Handles expat's events, and hands each node and edge to a collector as its element closes."""

    def __init__(self, collector: GraphCollector, report: InputReport) -> None:
        self._collector = collector
        self._report = report
        self._stack: list[_Element] = []  # the open elements, outermost first
        self._data_names: dict[tuple[str, str], str] = {}  # by "node", "edge" or "all", and id
        self._edge_defaults: dict[str, str] = {}  # for edges that lack some data
        self._expat = expat.ParserCreate("utf-8")
        self._expat.StartElementHandler = self._start
        self._expat.EndElementHandler = self._end
        self._expat.CharacterDataHandler = self._text
        self._expat.EntityDeclHandler = self._refuse_entity
        self._expat.SkippedEntityHandler = self._refuse_entity

    def parse(self, document: bytes) -> None:
        try:
            self._expat.Parse(document, True)
        except expat.ExpatError as error:
            cause = expat.ErrorString(error.code)
            raise self._report.error(
                f"the XML is cut short or damaged ({cause}).", error.lineno
            ) from None

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        report = self._report
        tag = name.rpartition(":")[2]
        if not self._stack:
            if tag not in _FORMATS:
                raise report.error(f"this is XML with the root {quoted(tag)}, not GraphML or GEXF.")
            report.format = _FORMATS[tag]
        if len(self._stack) >= MAX_NESTING:
            raise report.too_deep(self._expat.CurrentLineNumber)
        if tag == "hyperedge":
            raise report.error("hyperedges are not read.", self._expat.CurrentLineNumber)
        self._stack.append(_Element(tag, attributes))

    def _text(self, content: str) -> None:
        element = self._stack[-1]
        if element.tag in ("data", "NodeLabel", "default"):
            element.text.append(content)

    def _end(self, _: str) -> None:
        element = self._stack.pop()
        tag, values = element.tag, element.values
        if tag == "node":
            self._collector.add_node(
                values.get("id", ""), values.get("label") or values.get("name")
            )
        elif tag == "edge":
            weight = (self._edge_defaults | values).get(self._collector.weight or "")
            self._collector.add_edge(values.get("source"), values.get("target"), weight)
        elif tag == "default" and self._stack:
            self._stack[-1].values["default"] = "".join(element.text).strip()
        elif tag in ("key", "attribute") and self._stack:
            self._declare_data(values)
        elif tag in ("data", "attvalue", "NodeLabel"):
            self._attach_data(element)

    def _declare_data(self, values: dict[str, str]) -> None:
        """Record the name and any default of a GraphML ``key`` or a GEXF ``attribute``."""
        domain = values.get("for") or self._stack[-1].values.get("class", "all")
        key = values.get("id", "")
        name = values.get("attr.name") or values.get("title", "")
        self._data_names[domain, key] = name
        if domain in ("edge", "all") and "default" in values:
            self._edge_defaults[(name or key).lower()] = values["default"]

    def _attach_data(self, element: _Element) -> None:
        """Give a datum, or yEd's label, to the node or edge that encloses it."""
        enclosing = (outer for outer in reversed(self._stack) if outer.tag in ("node", "edge"))
        owner = next(enclosing, None)
        value = element.values.get("value") or "".join(element.text).strip()
        if owner and value:
            key = element.values.get("key") or element.values.get("for", "label")
            name = (
                self._data_names.get((owner.tag, key)) or self._data_names.get(("all", key)) or key
            )
            owner.values.setdefault(name.lower(), value)

    def _refuse_entity(self, *_: object) -> None:
        raise self._report.error(
            "it uses XML entities, which are never expanded.", self._expat.CurrentLineNumber
        )
