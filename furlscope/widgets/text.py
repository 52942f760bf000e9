"""Show users' text as text. Streamlit reads Markdown nearly everywhere, and links addresses."""

import html
import re

import streamlit as st

from furlscope.console import printable
from furlscope.figures.style import LOOKS

_CONTROLS = {
    option: f"“{label}”"
    for option, label in {
        **{
            role: f"{role.capitalize()} column"
            for role in ("source", "target", "time", "value", "weight")
        },
        "time-format": "Time format",
        "split": "Mark between names",
        "header": "The first row is column names",
        "no-header": "The first row is an edge",
        "delimiter": "Delimiter",
        "encoding": "Encoding",
        "sheet": "Workbook sheet",
        "skip-bad-rows": "Skip bad rows",
        "exact-names": "Exact names",
        "two-sided": "Two kinds of node",
        "swap-sides": "Swap the sides",
        "rings": "Rings",
        "labels": "Node table",
        "label-key": "Column of nodes",
        "label-column": "Column of names",
        "memory": "Peak memory",
        "buffer": "Edges kept in memory",
        "fraction": "Share of the edges",
        "fractions": "shares of the edges",
        "method": "Method",
        "keep-records": "Disk for records",
        "window": "Windows of time",
        "window-records": "Windows of so many records",
        "since": "From",
        "until": "Before",
        "sensitivity": "Sensitivity",
    }.items()
}
_HARMLESS = re.compile(r"(?!.*www\.)(--(?=\w))?([^\W_]|[,.;'()%/?×≈²…“”]|-(?!-)|:$)*")


def on_the_page(message: str) -> str:
    """A message as ``literal`` gives it, naming the page's controls in place of options.

    >>> on_the_page("Mend the row, or leave such rows out with --skip-bad-rows.")
    'Mend the row, or leave such rows out with “Skip bad rows”.'
    """
    message = re.sub(r"--source (.+?) --target ", r"--source \1 and --target ", message)
    return literal(
        re.sub(r"(?<![\w'-])--([a-z][a-z-]*)", lambda m: _CONTROLS.get(m[1], m[0]), message)
    )


def literal(text: str) -> str:
    r"""Markdown that shows as this text: any word that could mean something goes in a code span.

    >>> literal("line 3: **a** is [b](c)")
    'line 3: ` **a** ` is ` [b](c) `'
    """

    def word(match: re.Match[str]) -> str:
        if _HARMLESS.fullmatch(match[0]) and (
            match.start() or not re.fullmatch(r"-|\d+[.)]", match[0])
        ):
            return match[0]
        fence = "`" * (1 + max(map(len, re.findall("`+", match[0])), default=0))
        return f"{fence} {match[0]} {fence}"

    return re.sub(r"\S+", word, printable(text).strip())


def heading(text: str, kind: str | None = None, aside: str = "", level: int = 2) -> None:
    """A name as a heading, with its kind in shape, colour and words."""
    look = LOOKS[kind] if kind else None
    mark = f'<span style="color: {look.colour}">{look.glyph}</span> ' if look else ""
    remark = " · ".join(
        filter(
            None, [look.label if look and kind not in ("group", "episode", "ring") else "", aside]
        )
    )
    st.html(
        f'<h{level} style="margin: 0; padding: 0; font-size: {2.2 - 0.35 * level}rem;'
        f' overflow-wrap: anywhere">{mark}{html.escape(printable(text))} <span style="font-size:'
        " 0.95rem; font-weight: 400; opacity: 0.75; margin-left:"
        f' 0.4rem">{html.escape(remark)}</span></h{level}>'
    )
