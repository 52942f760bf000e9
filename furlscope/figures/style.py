"""One look for every chart, in colours that hold on light and on dark."""

import html
import textwrap
from typing import Any

import plotly.graph_objects as go

from analysis.findings.kinds import GROUP, KINDS, Look
from analysis.store.labels import Label
from furlscope.console import printable

# By the name of a kind of finding, or of a node's place outside one.
LOOKS = {kind.name: kind.look for kind in KINDS.values()} | {
    "core": GROUP.look._replace(label="Core"),
    "periphery": Look("#DD8A0B", "square", "■", "Periphery"),
    "ordinary": Look("#7C8AA0", "circle", "●", "Not flagged"),
}
ACCENT = "#4C7BEF"
FAINT = "rgba(128, 138, 155, 0.35)"
_LONGEST_NAME = 200


def plain(text: str) -> str:
    """A user's text for Plotly, which would read it as HTML."""
    text = printable(text if len(text) <= _LONGEST_NAME else text[:_LONGEST_NAME] + "…")
    return html.escape(text, quote=False)


def titled(name: str, label: Label) -> str:
    """A node's name, and its label if it has one."""
    return f"{name} · {label.text}" if label.text else name


def hover(name: str, label: Label) -> str:
    """A node in a hover box."""
    details = (plain(line) for line in textwrap.wrap(label.attributes, 60, max_lines=3))
    return "<br>".join([f"<b>{plain(titled(name, label))}</b>", *details])


def channels(colour: str) -> tuple[int, int, int]:
    """Red, green and blue of ``#RRGGBB``."""
    red, green, blue = bytes.fromhex(colour[1:])
    return red, green, blue


def tint(colour: str, opacity: float) -> str:
    """A colour that lets the page show through."""
    return f"rgba{(*channels(colour), opacity)}"


def blank_figure(height: int, **layout: Any) -> go.Figure:
    """An empty chart with the shared layout."""
    shared = {
        "height": height,
        "margin": {"l": 8, "r": 8, "t": 8, "b": 8},
        "paper_bgcolor": "rgba(0,0,0,0)",
        "plot_bgcolor": "rgba(0,0,0,0)",
        "modebar": {
            "orientation": "v",  # clear of the legend
            "bgcolor": "rgba(0,0,0,0)",
            "color": LOOKS["ordinary"].colour,
            "activecolor": ACCENT,
        },
        "hovermode": "closest",
        "hoverlabel": {"align": "left"},
        "legend": {"orientation": "h", "x": 0, "y": 1.0, "yanchor": "bottom"},
    }
    return go.Figure(layout=shared | layout)


def count_axis(title: str, largest: float) -> dict[str, Any]:
    """A log axis for values plotted as count + 1, labelled in counts, so that zero has a place."""
    counts = [0, *(10**power for power in range(len(str(int(largest))) + 1))]
    names = {3: "k", 6: "M", 9: "B", 12: "T"}

    def label(count: int) -> str:
        zeros = (len(str(count)) - 1) // 3 * 3
        return f"{count // 10**zeros}{names[zeros]}" if zeros in names else f"{count:g}"

    ticks = {"tickvals": [count + 1 for count in counts], "ticktext": list(map(label, counts))}
    return {"title": title, "type": "log", "automargin": True, **ticks}
