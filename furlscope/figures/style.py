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
_MAX_TEXT_CHARS = 200


def escape_for_plotly(text: str) -> str:
    """Shorten and escape a user's text for Plotly, which would read it as HTML."""
    text = printable(text if len(text) <= _MAX_TEXT_CHARS else text[:_MAX_TEXT_CHARS] + "…")
    return html.escape(text, quote=False)


def name_with_label(name: str, label: Label) -> str:
    """Write a node's name, followed by its label if it has one."""
    return f"{name} · {label.text}" if label.text else name


def hover_text(name: str, label: Label) -> str:
    """Write the HTML of a node's hover box: its name, label and attributes."""
    details = (escape_for_plotly(line) for line in textwrap.wrap(label.attributes, 60, max_lines=3))
    return "<br>".join([f"<b>{escape_for_plotly(name_with_label(name, label))}</b>", *details])


def rgb_channels(colour: str) -> tuple[int, int, int]:
    """Split ``#RRGGBB`` into red, green and blue."""
    red, green, blue = bytes.fromhex(colour[1:])
    return red, green, blue


def tint(colour: str, opacity: float) -> str:
    """Make a translucent CSS colour from ``#RRGGBB``."""
    return f"rgba{(*rgb_channels(colour), opacity)}"


def blank_figure(height: int, **layout: Any) -> go.Figure:
    """Make an empty chart with the shared layout."""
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
    """Lay out a log axis for counts plotted as count + 1, so that zero has a place.

    The ticks are labelled with the counts themselves.
    """
    counts = [0, *(10**power for power in range(len(str(int(largest))) + 1))]
    suffixes = {3: "k", 6: "M", 9: "B", 12: "T"}

    def label(count: int) -> str:
        zeros = (len(str(count)) - 1) // 3 * 3
        return f"{count // 10**zeros}{suffixes[zeros]}" if zeros in suffixes else f"{count:g}"

    ticks = {"tickvals": [count + 1 for count in counts], "ticktext": list(map(label, counts))}
    return {"title": title, "type": "log", "automargin": True, **ticks}
