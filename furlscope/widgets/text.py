"""Show users' text as text. Streamlit reads Markdown nearly everywhere, and links addresses."""

import html
import re

import streamlit as st

from analysis.options import OPTIONS
from analysis.pipeline import kinds
from furlscope.console import printable
from furlscope.figures.style import look_of

# A word that Markdown shows as it is: letters, digits, plain punctuation, a verdict's mark, an
# option's flag, or a time of day, whose two digits between colons name no emoji.
_HARMLESS_WORD = re.compile(
    r"(?!.*www\.)(--(?=\w))?([^\W_]|[,.;'()%/?×≈²…“”⚑✓]|-(?!-)|:$)*|\d\d(:\d\d){1,2}[,.;]?"
)
# At the start of a text, these would open a list.
_LIST_MARKER = re.compile(r"-|\d+[.)]")
# Not inside a word or a quotation, where it would be the user's own text.
_FLAG = re.compile(r"(?<![\w'-])--[a-z][a-z-]*")


def _control_names() -> dict[str, str]:
    """Map each flag that the dashboard has a control for to that control's name."""
    names: dict[str, str] = {}
    for option in OPTIONS.values():
        if option.control is not None:
            names[option.flag] = option.control.label
        names.update(zip(option.flags, option.page_names, strict=False))
    return names


_CONTROL_NAMES = _control_names()


def message_for_page(message: str) -> str:
    """Escape a message as ``escape_markdown`` does, and name the page's controls in place of flags.

    >>> message_for_page("Mend the row, or leave such rows out with --skip-bad-rows.")
    'Mend the row, or leave such rows out with “Skip bad rows”.'
    """

    def control_name(flag: re.Match[str]) -> str:
        return f"“{_CONTROL_NAMES[flag[0]]}”" if flag[0] in _CONTROL_NAMES else flag[0]

    message = re.sub(r"--source (.+?) --target ", r"--source \1 and --target ", message)
    return escape_markdown(_FLAG.sub(control_name, message))


def escape_markdown(text: str) -> str:
    r"""Escape text for Markdown, by putting any word that could mean something in a code span.

    >>> escape_markdown("line 3: **a** is [b](c)")
    'line 3: ` **a** ` is ` [b](c) `'
    >>> escape_markdown("⚑ at 18:45:11, not 1:100:2")
    '⚑ at 18:45:11, not ` 1:100:2 `'
    """

    def escape(match: re.Match[str]) -> str:
        word = match[0]
        opens_list = match.start() == 0 and _LIST_MARKER.fullmatch(word)
        if _HARMLESS_WORD.fullmatch(word) and not opens_list:
            return word
        longest_backticks = max(map(len, re.findall("`+", word)), default=0)
        fence = "`" * (longest_backticks + 1)
        return f"{fence} {word} {fence}"

    return re.sub(r"\S+", escape, printable(text).strip())


def heading(text: str, kind: str | None = None, aside: str = "", level: int = 2) -> None:
    """Draw a name as a heading, with a finding's ``kind`` in shape, colour and words."""
    mark = ""
    remarks = []
    if kind:
        look = look_of(kind)
        mark = f'<span style="color: {look.colour}">{look.glyph}</span> '
        if kind not in kinds() or kinds()[kind].is_flag:  # the others' evidence says it
            remarks.append(look.label)
    if aside:
        remarks.append(aside)
    remark = " · ".join(remarks)
    st.html(
        f'<h{level} style="margin: 0; padding: 0; font-size: {2.2 - 0.35 * level}rem;'
        f' overflow-wrap: anywhere">{mark}{html.escape(printable(text))} <span style="font-size:'
        " 0.95rem; font-weight: 400; opacity: 0.75; margin-left:"
        f' 0.4rem">{html.escape(remark)}</span></h{level}>'
    )


def paragraph(text: str) -> None:
    """Draw a user's text as running text."""
    st.html(f'<p style="margin: 0; overflow-wrap: anywhere">{html.escape(printable(text))}</p>')


def swatch(colour: str, glyph: str = "■") -> str:
    """Give the Markdown for a mark in a colour."""
    return f":color[{glyph}]{{foreground='{colour}'}}"
