"""Charts whose points are links, and tables whose rows are."""

from collections.abc import Callable, Mapping, Sequence
from os.path import commonprefix
from typing import Any

import plotly.graph_objects as go
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from furl.wording import counted
from furlscope.console import printable
from furlscope.figures.network import Element
from furlscope.figures.spyplot import Spyplot, spyplot_figure
from furlscope.warming import streamlit_scripts
from furlscope.widgets.browser import mount

_HEADER_PIXELS = 36
_ROW_PIXELS = 33
_TOOLBAR_PIXELS = 36
_TOOLBAR = {
    "displaylogo": False,
    "modeBarButtonsToRemove": ["select2d", "lasso2d", "autoScale2d", "zoomIn2d", "zoomOut2d"],
}


def chart(
    figure: go.Figure, key: str, alt: str, links: Callable[[list[int]], list[str]] | None = None
) -> None:
    """Draw a chart. ``links`` gives points' addresses, by the first of their ``customdata``."""
    if links:
        # The toolbar stands at the right edge, where it would take the clicks on a hub's point.
        figure.layout.margin.r = max(figure.layout.margin.r or 0, _TOOLBAR_PIXELS)
        for trace in figure.data:
            if trace.customdata is not None:
                trace.meta = _packed([int(point[0]) for point in trace.customdata], links)
    st.plotly_chart(figure, key=key, alt=alt, config=_TOOLBAR)


def _packed(items: list[int], links: Callable[[list[int]], list[str]]) -> dict[str, Any]:
    """Give some points' addresses without the start that they share, as there may be thousands."""
    linked = [item for item in items if item >= 0]  # a point of a cluster's run may be no node
    addresses = links(linked)
    start = commonprefix(addresses)  # noqa: RUF071  (they are no paths)
    ends = {item: address[len(start) :] for item, address in zip(linked, addresses, strict=True)}
    return {"start": start, "links": list(map(ends.get, items))}


def spyplot(
    matrix: Spyplot, key: str, height: int, captions: DeltaGenerator | None = None, width: int = 0
) -> None:
    """Draw a spyplot, and say if it is binned: under it, or in a box for ``captions``."""
    alt = "Spyplot: which of these nodes are linked to each other"
    chart(spyplot_figure(matrix, height, width), key, alt)
    if matrix.binning:
        (captions or st).caption(matrix.binning)


def network(
    key: str, nodes: list[Element], links: list[Element], height: int, scene: str = ""
) -> None:
    """Draw a network whose elements lead to their ``href``. With a ``scene``, it is a canvas."""
    alt = f"A network of {counted(len(nodes), 'node')}"
    data = {"nodes": nodes, "links": links, "height": height, "scene": scene, "alt": alt}
    (library,) = streamlit_scripts("cytoscape.esm")
    mount("network", key, data | {"library": library})


def table_height(rows: int, max_pixels: int = 1000) -> int:
    """Compute the pixels that a table's header and rows need, up to ``max_pixels``."""
    return min(max_pixels, _HEADER_PIXELS + _ROW_PIXELS * rows)


def table(
    columns: Mapping[str, Sequence[Any]],
    key: str,
    links: Sequence[str],
    height: int,
    *,
    chosen: int | None = None,
    reveal: str = "",
    help: Mapping[str, str] | None = None,
    ticks: Mapping[str, Any] | None = None,
) -> None:
    """Draw a table that can be sorted, and whose rows lead to any ``links``. No text is cut off.

    A click scrolls to the container whose key is ``reveal``. With ``ticks``, each row has a box,
    which is ``on`` or not, and tells the listener named ``to`` of a change on one of the ``nodes``.
    """
    rows = [
        [printable(cell) if isinstance(cell, str) else cell for cell in row]
        for row in zip(*columns.values(), strict=True)
    ]
    data = {"headings": list(columns), "rows": rows, "links": list(links), "help": help or {}}
    looks = {"height": height, "chosen": chosen, "reveal": reveal, "ticks": ticks}
    mount("table", key, data | looks)


def columns_of(rows: Sequence[Mapping[str, Any]]) -> dict[str, list[Any]]:
    """Turn one or more rows into the columns that ``table`` takes."""
    return {heading: [row[heading] for row in rows] for heading in rows[0]}
