"""GraphML and GEXF. A document with entities is refused, so none is expanded or fetched."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from furl.edges.batch import Batch
from furl.reading.account import MAX_NESTING, Reading
from furl.reading.formats.network import Network, whole_text
from furl.reading.options import ReadOptions
from furl.wording import quoted

_FORMATS = {"graphml": "GraphML", "gexf": "GEXF"}


@dataclass
class _Element:
    tag: str
    values: dict[str, str]  # its attributes, and for a node or an edge its data, by lower-case name
    text: list[str] = field(default_factory=list)


def read(chunks: Iterable[bytes], options: ReadOptions, reading: Reading) -> Iterator[Batch]:
    """The edge records of either format."""
    reading.format = "XML"
    network, parser = Network(options, reading), expat.ParserCreate("utf-8")
    stack: list[_Element] = []
    keys: dict[tuple[str, str], str] = {}  # the declared names of data, by owner and id
    defaults: dict[str, str] = {}  # for edges that lack some data

    def start(name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        if not stack:
            if tag not in _FORMATS:
                raise reading.error(
                    f"this is XML with the root {quoted(tag)}, not GraphML or GEXF."
                )
            reading.format = _FORMATS[tag]
        if len(stack) >= MAX_NESTING:
            raise reading.too_deep(parser.CurrentLineNumber)
        if tag == "hyperedge":
            raise reading.error("hyperedges are not read.", parser.CurrentLineNumber)
        stack.append(_Element(tag, attributes))

    def text(content: str) -> None:
        if stack[-1].tag in ("data", "NodeLabel", "default"):
            stack[-1].text.append(content)

    def end(_: str) -> None:
        element = stack.pop()
        tag, values = element.tag, element.values
        if tag == "node":
            network.add_node(values.get("id", ""), values.get("label") or values.get("name"))
        elif tag == "edge":
            weight = (defaults | values).get(network.weight or "")
            network.add_edge(values.get("source"), values.get("target"), weight)
        elif tag == "default" and stack:
            stack[-1].values["default"] = "".join(element.text).strip()
        elif tag in ("key", "attribute") and stack:
            owner = values.get("for") or stack[-1].values.get("class", "all")
            keys[owner, values.get("id", "")] = values.get("attr.name") or values.get("title", "")
            if owner in ("edge", "all") and "default" in values:
                defaults[(keys[owner, values.get("id", "")] or values.get("id", "")).lower()] = (
                    values["default"]
                )
        elif tag in ("data", "attvalue", "NodeLabel"):
            item = next((outer for outer in reversed(stack) if outer.tag in ("node", "edge")), None)
            key = values.get("key") or values.get("for", "label")
            if item and (value := values.get("value") or "".join(element.text).strip()):
                name = keys.get((item.tag, key)) or keys.get(("all", key)) or key
                item.values.setdefault(name.lower(), value)

    def refuse_entity(*_: object) -> None:
        raise reading.error(
            "it uses XML entities, which are never expanded.", parser.CurrentLineNumber
        )

    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = (
        start,
        end,
        text,
    )
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse_entity
    with whole_text(chunks, options, reading) as file:
        try:
            parser.Parse(file.buffer.read().lstrip(), True)
        except expat.ExpatError as error:
            cause = expat.ErrorString(error.code)
            raise reading.error(
                f"the XML is cut short or damaged ({cause}).", error.lineno
            ) from None
    yield from network.batches()
