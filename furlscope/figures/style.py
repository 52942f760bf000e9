"""One look for every chart, in colours that hold on light and on dark."""

import html
import textwrap
from typing import Any, NamedTuple

import plotly.graph_objects as go

from analysis.store.labels import Label
from furlscope.console import printable


class Look(NamedTuple):
    """A kind of node has a colour, a shape and a name, so that colour is never the only cue."""

    colour: str
    symbol: str
    glyph: str
    label: str


LOOKS = {
    "red": Look("#E5484D", "triangle-up", "▲", "Red: tightly knit"),
    "green": Look("#1F9D63", "star", "★", "Green: near-star"),
    "group": Look("#8E5BE8", "diamond", "◆", "Group"),
    "episode": Look("#D6409F", "triangle-right", "►", "Episode"),
    "ring": Look("#0E9AA7", "circle-open", "◎", "Ring"),
    "core": Look("#8E5BE8", "diamond", "◆", "Core"),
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
