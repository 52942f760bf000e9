"""The network figure, as the elements that Cytoscape.js draws in the browser."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from analysis.cases.case import Case
from analysis.cases.verdicts import Verdicts
from analysis.store.run import Run
from furl.graph.rows import Rows
from furl.wording import counted, total_of
from furlscope.console import printable
from furlscope.figures.style import NEGATIVE, OTHER_NODES, RECEIVED, SENT, fitted, name_with_label
from furlscope.figures.subgraph import (
    Links,
    NetworkNode,
    links_of_graph,
    links_of_records,
    strongest_part,
)

Element = dict[str, Any]

PARTNER = "partner"  # the role of a node that is drawn with a case, but is not in it
_VERDICT_MARKS = {"suspicious": "⚑", "benign": "✓"}
_NAME_PIXELS, _LABEL_PIXELS, _FONT_SIZE = 120, 340, 12
_ROW_PIXELS = 17  # a line of text
_HALF_WIDTH = 0.36  # of a ring of nodes, as a share of its height
_MAX_LINKS_WITH_TEXT = 36  # in a figure that cannot be zoomed. Pointing at a link shows its text
_MAX_LINK_PIXELS = 4
# For the roles, in the order in which they come.
_SHAPES = {"●": "ellipse", "■": "rectangle", "◆": "diamond", "⬟": "pentagon", "▼": "vee"}


def node_elements(run: Run, names: Sequence[str], verdicts: Iterable[str]) -> list[Element]:
    """Describe some nodes. Each one's ``text`` is drawn, and its ``tip`` is shown on pointing."""
    labels = run.labels(names)
    elements = []
    for name, verdict in zip(names, verdicts, strict=True):
        label = labels[name]
        text = fitted(label.text or name, _LABEL_PIXELS if label.text else _NAME_PIXELS, _FONT_SIZE)
        tip = filter(None, [name_with_label(name, label), verdict, label.attributes])
        elements.append(
            {
                "id": f"node {name}",
                "text": printable(f"{_VERDICT_MARKS.get(verdict, '')} {text}".strip()),
                "tip": "\n".join(printable(line[:300]) for line in tip),
                "verdict": verdict,
                "colour": OTHER_NODES,
                "shape": "ellipse",
            }
        )
    return elements


def link_elements(links: Links, nodes: Sequence[Element]) -> list[Element]:
    """Describe the links among some nodes, each with its total or else its count of records."""
    strengths = np.sqrt(links.strengths / links.strengths.max(initial=1e-300))
    elements = []
    for place, (source, target) in enumerate(zip(links.sources, links.targets, strict=True)):
        text = tip = ""
        is_negative = False
        if links.records is not None:
            count = int(links.records[place])
            tip = counted(count, "record")
            text = f"×{count:,}" if count > 1 else ""
            if links.totals is not None and links.blanks is not None:
                text = total_of(float(links.totals[place]), count, int(links.blanks[place]))
                tip, is_negative = f"{text}, in {tip}", links.totals[place] < 0
        ends = nodes[source], nodes[target]
        elements.append(
            {
                "id": f"link {len(ends[0]['id'])} {ends[0]['id']} {ends[1]['id']}",
                "source": ends[0]["id"],
                "target": ends[1]["id"],
                "text": text,
                "tip": f"{ends[0]['text']} {'→' if tip else '–'} {ends[1]['text']}\n{tip}".strip(),
                "colour": NEGATIVE if is_negative else OTHER_NODES,
                "width": 0.8 + (_MAX_LINK_PIXELS - 1) * float(strengths[place]) if text else 0.8,
                "arrow": "triangle" if links.is_directed else "none",
            }
        )
    return elements


def case_nodes(run: Run, case: Case, partners: list[int], verdicts: Verdicts) -> list[NetworkNode]:
    """List those of a case's nodes that the run has, and then some ``partners``, by their ids."""
    whole, main = case.as_finding, set(case.nodes)
    names = [*whole.members, *run.graph.names(partners)]
    return [
        NetworkNode(
            node, name, case.roles.get(name, PARTNER), name in main, verdicts.of(name).verdict
        )
        for node, name in zip(whole.ids + partners, names, strict=True)
    ]


def labelled_network(
    run: Run,
    nodes: Sequence[NetworkNode],
    rows: Rows | None,
    *,
    colour: str,
    two_sided: bool,
    height: int,
    is_still: bool = False,
) -> tuple[list[NetworkNode], list[Element], list[Element], str]:
    """Describe some nodes and the records among them, or the strongest part if they are too many.

    Gives the drawn nodes, their elements, those of the links, and a caption. With no ``rows``, the
    links are the run's edges, and have no direction. ``colour`` is for the main nodes. A picture
    that ``is_still`` has no shapes, and cannot be pointed at.
    """
    ids = np.array([node.id for node in nodes], np.int64)
    if rows is None or run.kept_records is None:
        all_links = links_of_graph(run, ids)
    else:
        all_links = links_of_records(ids, rows, run.kept_records.values_add_up)
    side_length = max(height // _ROW_PIXELS - 1, 1)
    places = strongest_part(nodes, all_links, side_length=side_length, two_sided=two_sided)
    places = np.sort(places)
    drawn, links = [nodes[place] for place in places], all_links.among(places, len(nodes))
    elements = node_elements(run, [node.name for node in drawn], (node.verdict for node in drawn))
    roles = list(dict.fromkeys(node.role for node in drawn))
    glyphs = dict(zip(roles, list(_SHAPES) * len(roles), strict=False))
    for node, element in zip(drawn, elements, strict=True):
        element.update(shape=_SHAPES[glyphs[node.role]], role=node.role)
        element["colour"] = colour if node.is_main else OTHER_NODES
    _arrange(drawn, elements, side_length, two_sided)
    edges = link_elements(links, elements)
    colours = {(True, True): colour, (True, False): SENT, (False, True): RECEIVED}
    for edge, source, target in zip(edges, links.sources, links.targets, strict=True):
        way = drawn[source].is_main, drawn[target].is_main
        if edge["colour"] != NEGATIVE and (links.is_directed or all(way)):
            edge["colour"] = colours.get(way, OTHER_NODES)
        if len(edges) > _MAX_LINKS_WITH_TEXT:
            edge.update(text="", width=min(edge["width"], 2))

    caption = [f"Shapes: {', '.join(f'{glyph} {role}' for role, glyph in glyphs.items())}."]
    if is_still:
        caption = ["The case's main nodes are in colour."]
        caption += ["An arrow goes from sender to receiver."] if links.is_directed else []
    verdicts = {node.verdict for node in drawn}
    caption += [f"{mark} is {word}." for word, mark in _VERDICT_MARKS.items() if word in verdicts]
    if any(edge["colour"] == NEGATIVE for edge in edges):
        caption.append("Orange is negative.")
    if not edges:
        caption.append("There is no link among these nodes.")
    elif links.is_directed and not is_still:
        caption.append("Point at a link for its records.")
    if len(drawn) < len(nodes):
        caption.append(
            f"This is the strongest part: {len(drawn):,} of {counted(len(nodes), 'node')} and"
            f" {len(links):,} of {counted(len(all_links), 'link')}."
        )
    return drawn, elements, edges, " ".join(caption)


def _arrange(
    nodes: Sequence[NetworkNode], elements: list[Element], side_length: int, two_sided: bool
) -> None:
    """Put the nodes on two arcs that face each other, so that each name has a line to itself.

    A lone main node goes between them. Several take the left one, if the others fit the right.
    """
    main = [place for place, node in enumerate(nodes) if node.is_main]
    others = [place for place, node in enumerate(nodes) if not node.is_main]
    if len(main) == 1 and not two_sided:
        elements[main.pop()].update(x=0, y=0, side=0)
    order = main + others
    is_by_role = main and others and max(len(main), len(others)) <= side_length
    cut = len(main) if is_by_role else len(order) // 2
    height = _ROW_PIXELS * side_length
    for side, places in ((-1, order[:cut]), (1, order[cut:][::-1] if not is_by_role else others)):
        for turn, place in enumerate(places):
            y = (2 * turn + 1) / len(places) - 1
            x = side * (1 if two_sided else (1 - 0.8 * y * y) ** 0.5) * _HALF_WIDTH * height
            elements[place].update(x=round(x), y=round(y * height / 2), side=side)
