"""Networks as still pictures: the places of their nodes, and the paths of their links."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from analysis.cases.case_file import SavedView
from furlscope.figures.network import Element
from furlscope.figures.style import ACCENT, OTHER_NODES, fitted, text_pixels

_FONT_SIZE = 12
_RADIUS = 5
_COLUMN_PIXELS, _ROW_PIXELS = 190, 38
_MAX_COLUMNS, _MAX_ROWS = 6, 16  # what a page can show at a size that can be read
_MAX_LINKS_WITH_TEXT = 30


class Drawing(NamedTuple):
    """What the template needs for an SVG."""

    box: str
    width: int
    nodes: list[Element]
    links: list[Element]
    caption: str


def drawing_of(nodes: Sequence[Element], links: Sequence[Element], caption: str) -> Drawing:
    """Lay out elements that have their places. A name stands on its ``side``, or else above."""
    by_id, xs, ys = {}, [], []
    for node in nodes:
        side, width = node.get("side", 0), text_pixels(node["text"], _FONT_SIZE)
        anchor = {-1: "end", 0: "middle", 1: "start"}[side]
        text_x, text_y = node["x"] + 9 * side, node["y"] + (4 if side else -9)
        by_id[node["id"]] = node | {"anchor": anchor, "text_x": text_x, "text_y": text_y}
        xs += [node["x"], text_x + (side - 1) * width / 2, text_x + (side + 1) * width / 2]
        ys.append(node["y"])
    left, top = min(xs) - 12, min(ys) - 30
    width, height = max(xs) + 12 - left, max(ys) + 24 - top
    curves = [link | _curve(by_id[link["source"]], by_id[link["target"]]) for link in links]
    box = f"{left:.0f} {top:.0f} {width:.0f} {height:.0f}"
    return Drawing(box, round(width), list(by_id.values()), curves, caption)


def _curve(source: Element, target: Element) -> Element:
    """Bend a link to its right, apart from any link back, and end it at the target's rim."""
    start, end = complex(source["x"], source["y"]), complex(target["x"], target["y"])
    way = (end - start) / (abs(end - start) or 1)
    control = (start + end) / 2 + way * 1j * math.sqrt(abs(end - start)) * 1.5
    end -= (end - control) / (abs(end - control) or 1) * (_RADIUS + 1)
    # Off the middle, where links that cross would write over each other.
    at = 0.16 * start + 0.48 * control + 0.36 * end
    path = "M{:.0f} {:.0f}Q{:.0f} {:.0f} {:.0f} {:.0f}".format(
        *(part for point in (start, control, end) for part in (point.real, point.imag))
    )
    return {"path": path, "text_x": round(at.real), "text_y": round(at.imag) + 3}


def view_drawing(view: SavedView, labels: dict[str, str]) -> Drawing | None:
    """Draw a saved view in its columns, as far from the start as there is room."""
    by_column = defaultdict(list)
    for name, column in view.columns.items():
        by_column[column].append(name)
    nodes = {}
    for place, column in enumerate(sorted(sorted(by_column, key=abs)[:_MAX_COLUMNS])):
        names = by_column[column][:_MAX_ROWS]
        for row, name in enumerate(names):
            nodes[name] = {
                "id": name,
                "text": fitted(labels.get(name) or name, _COLUMN_PIXELS - 20, _FONT_SIZE),
                "x": place * _COLUMN_PIXELS,
                "y": round((row - len(names) / 2) * _ROW_PIXELS),
                "colour": OTHER_NODES if column else ACCENT,
            }
    among = [link for link in view.links if link[0] in nodes and link[1] in nodes]
    looks = {"colour": OTHER_NODES, "arrow": "triangle"}
    links = [
        looks
        | {"source": source, "target": target, "width": 0.8 + 2.2 / (1 + rank / 4)}
        | {"text": text if rank < _MAX_LINKS_WITH_TEXT else ""}
        for rank, (source, target, text) in enumerate(among)
    ]
    caption = "An arrow goes from sender to receiver."
    if len(nodes) < len(view.columns):
        caption += f" Only the {len(nodes)} nodes nearest the start are drawn."
    return drawing_of(list(nodes.values()), links, caption) if nodes else None
