"""A labelled network's links: lines, arrowheads, amounts, and the key to them."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from furl.runtime.jit import Array
from furl.wording import counted, total_of
from furlscope.figures.network_layout import FEW_LINKS, Curves
from furlscope.figures.style import (
    NEGATIVE,
    OTHER_NODES,
    RECEIVED,
    SENT,
    escape_for_plotly,
    in_page_ink,
    text_pixels,
    tint,
)
from furlscope.figures.subgraph import Links, NetworkNode

_WIDTHS = np.array([0.8, 1.4, 2.2, 3.2])  # in pixels, from the weakest link to the strongest
_POINTS_PER_CURVE = 11
_MAX_OPAQUE_LINKS = 25  # of one colour; more are drawn fainter, so that they do not merge
_MIN_OPACITY, _MAX_OPACITY = 0.3, 0.85
_BACKDROP_OPACITY = 0.25  # of the links among a hub's partners
_MAX_WIDE_LINKS = 80  # more wide lines would fill the oval
# More arrowheads would merge at a node, so they stand further back, where the links have parted.
_MAX_LINKS_AT_NODE = 6
_ARROW_GAP_PIXELS = 13  # from the middle of a node
_ARROW_SHARE = 0.68  # of the way along a link, for those that stand back
_AMOUNTS_PER_COLOUR = 4  # unless there are few links, or they are a hub's
_AMOUNT_FONT_SIZE = 11
_AMOUNT_SHARES = (0.45, 0.33, 0.56, 0.24, 0.78)  # where along a link to try its amount
_SPOKE_AMOUNT_SHARES = (0.2, 0.3, 0.4)  # from the partner's end, where spokes are furthest apart


def add_links(
    figure: go.Figure,
    nodes: Sequence[NetworkNode],
    links: Links,
    curves: Curves,
    *,
    colour: str,
    hub: int | None,
) -> None:
    """Draw the links, with a trace for each colour and width. ``colour`` is for main nodes'."""
    if not len(links):
        return
    meanings = _meanings(nodes, links)
    colours = {  # from the bottom layer up
        "Other links": OTHER_NODES,
        "Received": RECEIVED,
        "Sent": SENT,
        "Negative": NEGATIVE,
        "Among them": colour,
    }
    grades = _width_grades(links.strengths)
    amounts = _place_amounts(links, curves, meanings, hub)
    is_bold = np.isin(np.arange(len(links)), list(amounts))
    paths = np.stack([curves.at(t) for t in np.linspace(0, 1, _POINTS_PER_CURVE)], axis=1)
    arrows = _arrow_paths(links, curves)
    for bold in (False, True):  # the links with written amounts go on top
        for meaning, link_colour in colours.items():
            in_layer = (meanings == meaning) & (is_bold == bold)
            if not in_layer.any():
                continue
            opacity = 1 if bold else _opacity(int(in_layer.sum()))
            if not bold and hub is not None and meaning == "Other links":
                opacity = _BACKDROP_OPACITY
            for grade in np.unique(grades[in_layer]):
                line = {"color": tint(link_colour, opacity), "width": _WIDTHS[grade]}
                figure.add_scatter(
                    **_joined(paths[in_layer & (grades == grade)]), mode="lines", line=line
                )
            if links.is_directed:
                sizes = (9 if bold else 6) + 2 * _WIDTHS[grades[in_layer]]
                head_colour = tint(link_colour, min(1, 1.8 * opacity))
                _add_arrowheads(figure, arrows[in_layer], sizes, head_colour)
    for meaning in ("Sent", "Received", "Negative"):
        if meaning in meanings:
            line = {"color": colours[meaning], "width": 3}
            figure.add_scatter(x=[None], y=[None], name=meaning, mode="lines", line=line)
    if links.is_directed:
        _add_amounts(figure, nodes, links, curves, amounts, [colours[each] for each in meanings])


def link_key(nodes: Sequence[NetworkNode], links: Links) -> list[str]:
    """Explain the links' marks, in sentences."""
    if not len(links):
        return ["There is no link among these nodes."]
    if not links.is_directed:
        return ["Without the records, links have no direction or amount."]
    if _are_single_records(links):
        sentences = ["Each arrow is one record."]
    else:
        measure = "number of records" if links.totals is None else "total value"
        sentences = [f"Widths and figures give the {measure}; point at an arrow for its own."]
    if np.isin(_meanings(nodes, links), ["Sent", "Received"]).any():
        roles = " and ".join(sorted({node.role for node in nodes if node.is_main}))
        sentences.append(f"Blue arrows run between {roles} nodes and the others.")
    return sentences


def _are_single_records(links: Links) -> bool:
    return links.totals is None and bool((links.strengths == 1).all())


def _meanings(nodes: Sequence[NetworkNode], links: Links) -> Array:
    """Name what each link's colour stands for."""
    is_main = np.array([node.is_main for node in nodes])
    from_main, to_main = is_main[links.sources], is_main[links.targets]
    meanings = np.full(len(links), "Other links", object)
    if links.is_directed:
        meanings[from_main] = "Sent"
        meanings[to_main] = "Received"
    meanings[from_main & to_main] = "Among them"
    if links.totals is not None:
        meanings[links.totals < 0] = "Negative"
    return meanings


def _opacity(count: int) -> float:
    return float(np.clip(np.sqrt(_MAX_OPAQUE_LINKS / count), _MIN_OPACITY, _MAX_OPACITY))


def _width_grades(strengths: Array) -> Array:
    """Choose each link's index in ``_WIDTHS``, in proportion to its strength."""
    if strengths.min() == strengths.max():
        return np.full(len(strengths), 0 if len(strengths) > _MAX_WIDE_LINKS else 1)
    top = len(_WIDTHS) - 1
    grades = np.rint(top * strengths / strengths.max()).astype(np.int64)
    if len(strengths) > _MAX_WIDE_LINKS:
        grades = np.maximum(grades - 1, 0)
    return np.asarray(grades)


def _arrow_paths(links: Links, curves: Curves) -> Array:
    """Give two points for each arrowhead: one just behind it, and its tip."""
    at_node = 1 - np.minimum(_ARROW_GAP_PIXELS / curves.lengths, 0.4)
    links_at = np.bincount(np.concatenate([links.sources, links.targets]))
    is_crowded = links_at[links.targets] > _MAX_LINKS_AT_NODE
    tips = np.where(is_crowded, np.minimum(at_node, _ARROW_SHARE), at_node)
    return np.stack([curves.at(tips - 0.05), curves.at(tips)], axis=1)


def _add_arrowheads(figure: go.Figure, paths: Array, sizes: Array, colour: str) -> None:
    """Draw markers that Plotly turns to face away from the unseen point before each."""
    x, y = paths.reshape(-1, 2).round(2).T.tolist()
    figure.add_scatter(
        x=x,
        y=y,
        name="arrowheads",
        mode="markers",
        marker={
            "symbol": "arrow",
            "angleref": "previous",
            "size": np.column_stack([np.zeros(len(sizes)), sizes]).ravel().tolist(),
            "color": colour,
            "opacity": 1,
            "line": {"width": 0},
        },
        unselected={"marker": {"opacity": 1}},
        hoverinfo="skip",
        showlegend=False,
    )


def _joined(paths: Array) -> dict[str, Any]:
    """Give the options of one trace of lines, with a gap after each path."""
    gaps = np.full((len(paths), 1, 2), np.nan)
    x, y = np.concatenate([paths, gaps], axis=1).reshape(-1, 2).T.astype(np.float32)
    return {"x": x, "y": y, "name": "links", "hoverinfo": "skip", "showlegend": False}


def _place_amounts(
    links: Links, curves: Curves, meanings: Array, hub: int | None
) -> dict[int, Array]:
    """Find a point on each of the strongest links at which its amount covers no other, by link."""
    if _are_single_records(links):
        return {}
    order = np.argsort(-links.strengths, kind="stable")
    if len(links) > FEW_LINKS and hub is not None:
        order = order[((links.sources == hub) | (links.targets == hub))[order]]
    per_colour = _AMOUNTS_PER_COLOUR if len(links) > FEW_LINKS and hub is None else len(links)
    # A box is a middle, then half a width and half a height. The first ones are the nodes'.
    nodes = np.unique(np.concatenate([curves.starts, curves.ends]), axis=0)
    boxes = np.column_stack([nodes, np.full(nodes.shape, _ARROW_GAP_PIXELS)])
    placed = {}
    written: Counter[str] = Counter()
    for link in order.tolist():
        if written[meanings[link]] == per_colour:
            continue
        width = text_pixels(_short_amount(links, link), _AMOUNT_FONT_SIZE)
        half_size = np.array([width / 2 + 3, _AMOUNT_FONT_SIZE / 2 + 0.5])
        for share in _amount_shares(links, link, hub):
            point = curves.at(share)[link]
            if not (np.abs(boxes[:, :2] - point) < boxes[:, 2:] + half_size).all(axis=1).any():
                boxes = np.vstack([boxes, [*point, *half_size]])
                placed[link] = point
                written[meanings[link]] += 1
                break
    return placed


def _amount_shares(links: Links, link: int, hub: int | None) -> Sequence[float]:
    if links.sources[link] == hub:
        return [1 - share for share in _SPOKE_AMOUNT_SHARES]
    return _SPOKE_AMOUNT_SHARES if links.targets[link] == hub else _AMOUNT_SHARES


def _short_amount(links: Links, link: int) -> str:
    """Write a link's total, or else its number of records, to about three digits."""
    assert links.records is not None
    if links.blanks is not None and links.blanks[link] == links.records[link]:
        return "?"
    value = float((links.strengths if links.totals is None else links.totals)[link])
    rounded = float(f"{value:.3g}")
    for size, suffix in ((1e12, "T"), (1e9, "B"), (1e6, "M"), (1e3, "k")):
        if size <= abs(rounded) < 1000 * size:
            return f"{rounded / size:g}{suffix}"
    return f"{rounded:g}"


def _add_amounts(
    figure: go.Figure,
    nodes: Sequence[NetworkNode],
    links: Links,
    curves: Curves,
    amounts: dict[int, Array],
    colours: list[str],
) -> None:
    """Write the placed amounts, and give every link a hover box at its amount and its arrowhead."""
    assert links.records is not None
    hovers = []
    for link, (source, target) in enumerate(zip(links.sources, links.targets, strict=True)):
        sender, receiver = (escape_for_plotly(nodes[end].name) for end in (source, target))
        figures = counted(int(links.records[link]), "record")
        if links.totals is not None and links.blanks is not None:
            total = total_of(links.totals[link], links.records[link], int(links.blanks[link]))
            figures = f"{total} in {figures}"
        hovers.append(f"<b>{sender}</b> → <b>{receiver}</b><br>{figures}")
    points = curves.at(_AMOUNT_SHARES[0])
    for link, point in amounts.items():
        points[link] = point
    texts = [
        in_page_ink(_short_amount(links, link), halo=True) if link in amounts else ""
        for link in range(len(links))
    ]
    # Beside a node, an arrowhead's hover box would take the clicks that are meant for the node.
    heads = _arrow_paths(links, curves)[:, 1]
    clear = np.flatnonzero(np.linalg.norm(heads - curves.ends, axis=1) > 2 * _ARROW_GAP_PIXELS)
    hovered = [*range(len(links)), *clear]
    x, y = np.concatenate([points, heads[clear]]).round(1).T.tolist()
    figure.add_scatter(
        x=x,
        y=y,
        name="amounts",
        mode="text",
        text=texts + [""] * len(clear),
        textfont={"size": _AMOUNT_FONT_SIZE, "weight": 600},
        hovertext=[hovers[link] for link in hovered],
        hovertemplate="%{hovertext}<extra></extra>",
        hoverlabel={"bordercolor": [colours[link] for link in hovered]},
        showlegend=False,
    )
