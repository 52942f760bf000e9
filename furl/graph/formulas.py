"""Keep a spreadsheet from running a CSV file's text as a formula, and undo that when it is read.

An apostrophe goes before each ``=``, ``+``, ``-`` or ``@`` that could begin a cell. That is at the
start of the text, but also after a semicolon, a tab or a line break in it: a spreadsheet that
splits at those does not see the quotes around the text. Text that already has apostrophes there
gets one more, so that nothing is ambiguous.
"""

import re

# Python and Arrow read these patterns alike.
FORMULA_FIRST = r"^('*[=+\-@\t\r])"
FORMULA_INSIDE = r"""([;\t\r\n][ "']*)([=+\-@])"""
PLAIN_NUMBER = r"^[+-]\d+(\.\d+)?$"
_ESCAPED = re.compile(r"""^'(?='*[=+\-@\t\r])|([;\t\r\n][ "']*)'(?=[=+\-@])""")


def escaped(text: str) -> str:
    """Make a text safe in a cell.

    >>> [escaped(text) for text in ("=1+1", "-7", "x;=1+1;y")]
    ["'=1+1", '-7', "x;'=1+1;y"]
    """
    if re.match(PLAIN_NUMBER, text):
        return text
    return re.sub(FORMULA_FIRST, r"'\1", re.sub(FORMULA_INSIDE, r"\1'\2", text))


def unescaped(text: str) -> str:
    """Give the text that ``escaped`` turned into this one."""
    return _ESCAPED.sub(r"\1", text)
