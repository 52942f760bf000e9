"""Load what the first Overview needs, in the server and in the browser, before it is asked for."""

import json
import threading
from functools import cache
from importlib import import_module
from importlib.resources import files
from pathlib import Path

import numpy as np

_SERVER_MODULES = "pandas", "furlscope.report", "analysis.store.graphml"
# Streamlit fetches the script of each kind of element when a page first has one.
_BROWSER_MODULES = "PlotlyChart", "DataFrame", "Metric", "Slider", "ButtonGroup", "DownloadButton"


def _load() -> None:
    """Import the large libraries, and use the parts that Plotly and numba load at first use."""
    for name in _SERVER_MODULES:
        import_module(name)

    from furl.graph.adjacency import HeldAdjacency
    from furl.graph.egonet import links_among
    from furlscope.figures.style import blank_figure

    edge = HeldAdjacency(Path(), np.arange(3), edges=np.array([[0, 1]], np.uint32))
    links_among(edge, np.arange(2))
    figure = blank_figure(100, xaxis={"title": ""}, shapes=[{}], annotations=[{}])
    figure.add_scatter(marker={"size": 1}, line={"width": 1}).add_heatmap().to_json()


_loading = threading.Thread(target=_load, daemon=True)


def warm_server() -> None:
    """Start loading, while the server starts and a browser connects."""
    _loading.start()


def wait_until_warm() -> None:
    """Let that finish. Two threads that import one library can each get half of it."""
    if _loading.is_alive():
        _loading.join()


@cache
def streamlit_scripts(*names: str) -> list[str]:
    """Give the addresses of some scripts that ship with Streamlit."""
    folder = Path(str(files("streamlit")), "static", "static", "js")
    return [f"/static/js/{path.name}" for name in names for path in folder.glob(f"{name}.*.js")]


def browser_warming() -> str:
    """Write HTML that has an idle browser load those of the scripts that this Streamlit has."""
    urls = json.dumps(streamlit_scripts(*_BROWSER_MODULES))
    load = f"() => {urls}.forEach(url => import(url).catch(() => null))"
    return f"<script>(window.requestIdleCallback ?? setTimeout)({load})</script>"
