"""One look for every chart, in colours that hold on light and on dark."""

import html
import textwrap
import unicodedata
from typing import Any

import plotly.graph_objects as go

from analysis.findings.kinds import GROUP, OWN, Look
from analysis.pipeline import kinds
from analysis.store.labels import Label
from furlscope.console import printable

# Where spyplots, networks and activity charts meet, each of these has one meaning. A case's own
# colour is for its main nodes and the links among them.
NEGATIVE = "#DD8A0B"  # values below zero
SENT = "#2F6BDF"  # from the main nodes to any other
RECEIVED = "#62B8EE"  # from any other node to the main ones
OTHER_NODES = "#8F8A80"  # the nodes that are not main, and their other links

# By a node's place in a group, or outside any finding.
ROLE_LOOKS = {
    "core": GROUP.look._replace(label="Core"),
    "periphery": Look(OTHER_NODES, "square", "■", "Periphery"),
    "accuser": Look(OTHER_NODES, "x", "✖", "Accuser"),
    "ordinary": Look("#7C8AA0", "circle", "●", "Not flagged"),
    OWN.name: OWN.look,
    "known": Look("#C2185B", "x", "✖", "Known"),
    "lead": Look("#0E9AA7", "diamond", "◆", "Lead"),
}
ACCENT = "#4C7BEF"
FAINT = "rgba(128, 138, 155, 0.35)"
_MAX_TEXT_CHARS = 200
_AFTER_LABEL = " · "
_MAX_LABEL_EMS = 28  # about 50 characters; a longer label would crowd a figure out


def look_of(key: str) -> Look:
    """Give the look of a kind of finding, or of one of the ``ROLE_LOOKS``, by its name."""
    return ROLE_LOOKS.get(key) or kinds()[key].look


def escape_for_plotly(text: str) -> str:
    """Shorten and escape a user's text for Plotly, which would read it as HTML."""
    text = printable(text if len(text) <= _MAX_TEXT_CHARS else text[:_MAX_TEXT_CHARS] + "…")
    return html.escape(text, quote=False)


def text_pixels(text: str, font_size: float) -> float:
    """Estimate the width of a line of text, erring on the wide side."""

    def ems(character: str) -> float:
        if character in "MWmw@%…" or unicodedata.east_asian_width(character) in "WF":
            return 1
        if character in " .,:;'|!ijlt·-":
            return 0.36
        return 0.68 if character.isupper() else 0.56

    return font_size * sum(map(ems, printable(text)))


def fitted(text: str, pixels: float, font_size: float) -> str:
    """Leave out the middle of a name that is too wide, as names often differ only at one end.

    A label before it stays whole, even if that takes more room.

    >>> fitted("account-000123", 70, 12), fitted("Ann Lee · account-000123", 100, 12)
    ('acco…0123', 'Ann Lee · ac…23')
    """
    label, mark, name = text.rpartition(_AFTER_LABEL)
    label = _without_middle(label, _MAX_LABEL_EMS * font_size, font_size)
    name = _without_middle(name, pixels - text_pixels(label + mark, font_size), font_size)
    return label if label and name in ("", "…") else label + mark + name


def _without_middle(text: str, pixels: float, font_size: float) -> str:
    if len(text) <= _MAX_TEXT_CHARS and text_pixels(text, font_size) <= pixels:
        return text
    for kept in range(min(len(text), _MAX_TEXT_CHARS) // 2, 0, -1):
        short = f"{text[:kept]}…{text[-kept:]}"
        if text_pixels(short, font_size) <= pixels:
            return short
    return "…"


def in_page_ink(markup: str) -> str:
    """Give Plotly's text the colour of the page's own, light or dark, and not the axes' grey."""
    return f'<span style="fill:currentColor;fill-opacity:1">{markup}</span>'


def name_with_label(name: str, label: Label) -> str:
    """Write a node's label, if it has one, and then its name."""
    return f"{label.text}{_AFTER_LABEL}{name}" if label.text else name


def hover_text(name: str, label: Label) -> str:
    """Write the HTML of a node's hover box: its label, name and attributes."""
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
            "color": look_of("ordinary").colour,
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
