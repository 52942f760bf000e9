"""The canvas."""

from dataclasses import replace
from itertools import cycle
from typing import NamedTuple

import numpy as np
import pandas as pd
import streamlit as st
from plotly.colors import qualitative

from analysis.tracing.index import SENT
from furl.graph.rows import Rows
from furl.wording import amount, counted
from furlscope.canvas import MAX_NODES
from furlscope.figures.network import Element, link_elements, node_elements
from furlscope.figures.style import ACCENT, NEGATIVE, OTHER_NODES
from furlscope.figures.subgraph import links_of_records
from furlscope.widgets.exploring.scene import Scene
from furlscope.widgets.linking import network
from furlscope.widgets.navigation import address, href
from furlscope.widgets.text import escape_markdown, swatch
from furlscope.widgets.view import EXPLORE_PAGE

_MAX_LINKS = 1000  # the largest
_MAX_LINKS_WITH_TEXT = 120
_HEIGHT = 480
_RESTING = "#0E9AA7"
_MAX_LINKS_IN_FULL = 200  # the smaller ones are faint, until they are pointed at


class Drawn(NamedTuple):
    """The canvas: its nodes' names by id, its links as a view saves them, its records."""

    names: dict[int, str]
    links: list[tuple[str, str, str]]
    rows: Rows


def draw_canvas(scene: Scene) -> Drawn:
    """Draw the nodes and links with their key."""
    canvas, run = scene.canvas, scene.view.run
    name_of = dict(zip(canvas.nodes, run.graph.names(canvas.nodes), strict=True))
    values = run.attributes(list(name_of.values())).get(address().get("colour", ""))
    value_of = dict(zip(name_of, values or [""] * len(name_of), strict=True))
    if only := address().get("only"):
        name_of = {
            node: name
            for node, name in name_of.items()
            if value_of[node] == only or name in scene.starts
        }
    ids, names, verdicts = list(name_of), list(name_of.values()), run.casebook.verdicts()
    nodes = node_elements(run, names, (verdicts.of(name).verdict for name in names))
    element_of = dict(zip(ids, nodes, strict=True))
    for node, element in element_of.items():
        beside, way, column, pixels = canvas.spots[node]
        element.update(href=scene.choosing(name_of[node]), way=way)
        element.update(isChosen=name_of[node] == scene.view.node)
        element.update({} if column is None else {"column": column})
        element.update({"x": pixels[0], "y": pixels[1]} if pixels else {})
        element.update({"beside": element_of[beside]["id"]} if beside in element_of else {})
        if scene.trace and node in scene.trace.stops:
            element.update(shape="rectangle", text=f"{element['text']} (hub)")
    key = _mark_cases(scene, names, nodes)
    for node, left in scene.resting.items():
        if element := element_of.get(node, {}):
            element.update(colour=_RESTING, text=f"{element['text']}: {amount(left)} stayed")
    key += [f"{swatch(_RESTING, '●')} where most came to rest"] if scene.resting else []
    if values is not None:
        key = _colour_by([value_of[node] for node in ids], nodes)

    rows = canvas.records(ids)
    links = links_of_records(
        np.array(ids, np.int64), _as_traced(scene, rows), scene.tracer.records.values_add_up
    )
    largest = links.take(np.argsort(-links.strengths, kind="stable")[:_MAX_LINKS])
    edges = link_elements(largest, nodes)
    in_words = []
    for place, edge in enumerate(edges):
        ends = [names[largest.sources[place]], names[largest.targets[place]]]
        in_words.append((ends[0], ends[1], edge["text"]))
        edge.update(href=scene.choosing(link=ends), isChosen=ends == scene.link)
        edge.update(isFaint=place >= _MAX_LINKS_IN_FULL)
        edge.update({"text": ""} if place >= _MAX_LINKS_WITH_TEXT else {})
    for node, direction in canvas.partners:
        if node in name_of and (count := len(canvas.not_on(node, direction))):
            more, edge = _more(scene, name_of[node], element_of[node], direction, count)
            nodes.append(more)
            edges.append(edge)
    network("canvas", nodes, edges, _HEIGHT, scene=scene.name)

    counts = f"{counted(len(ids), 'node')} and {counted(len(largest), 'link')}"
    counts += f", the largest of {len(links):,}" if len(largest) < len(links) else ""
    if scene.resting:
        counts += ". The trace's links show only the traced part of their value"
    if any(edge["colour"] == NEGATIVE for edge in edges):
        key.append(f"{swatch(NEGATIVE, '▬')} negative")
    if len(canvas.spots) == MAX_NODES:
        counts += ". The canvas is full"
    st.markdown(" &ensp; ".join([*key, "⚑ suspicious", "✓ benign"]))
    st.caption(f"{counts}. Click a node or a link, drag to see more, and scroll to zoom.")
    return Drawn(name_of, in_words, rows)


def _as_traced(scene: Scene, rows: Rows) -> Rows:
    """Give a trace's records their traced parts as their values, where those are known."""
    if scene.trace is None or rows.value is None:
        return rows
    traced = pd.Series(scene.trace.traced, scene.trace.rows.number).reindex(rows.number).to_numpy()
    return replace(rows, value=np.where(np.isnan(traced), rows.value, traced))


def _mark_cases(scene: Scene, names: list[str], nodes: list[Element]) -> list[str]:
    """Colour the first nodes, and the main nodes of cases. Gives the key."""
    key = {ACCENT: "start"}
    for name, element in zip(names, nodes, strict=True):
        element["colour"] = ACCENT if name in scene.starts else OTHER_NODES
        for case in scene.view.cases_holding(name)[:1]:
            element["text"] += "" if case.is_own else f" [case {case.number}]"
            element["tip"] += f"\n{case.roles[name].capitalize()} in {case.short_name}"
            if name in case.nodes:
                element["colour"] = case.lead.kind.look.colour
                key[element["colour"]] = (
                    case.lead.kind.noun if case.findings else "in a reviewer's case"
                )
    return [f"{swatch(colour, '●')} {meaning}" for colour, meaning in key.items()]


def _colour_by(values: list[str], nodes: list[Element]) -> list[str]:
    """Colour nodes by an attribute. Gives the key."""
    colours = dict(zip(dict.fromkeys(filter(None, values)), cycle(qualitative.D3)))
    for value, element in zip(values, nodes, strict=True):
        element["colour"] = colours.get(value, OTHER_NODES)
    key = [f"{swatch(colour, '●')} {escape_markdown(one[:40])}" for one, colour in colours.items()]
    return key if len(key) <= len(qualitative.D3) else [f"{len(key):,} values share the colours."]


def _more(
    scene: Scene, name: str, owner: Element, direction: int, count: int
) -> tuple[Element, Element]:
    """Make the node that stands for the partners that are not drawn, and its link."""
    action, way = ("sent", 1) if direction == SENT else ("received", -1)
    looks = {"colour": OTHER_NODES, "isMore": True}
    node = looks | {
        "id": f"more {action} {name}",
        "text": f"and {count:,} more",
        "shape": "ellipse",
        "beside": owner["id"],
        "way": way,
        "href": href(EXPLORE_PAGE, scene.after(action, name)),
    }
    source, target = (owner["id"], node["id"])[::way]
    ends = {"id": f"link {node['id']}", "source": source, "target": target}
    return node, looks | ends | {"text": "", "width": 0.8, "arrow": "triangle"}
