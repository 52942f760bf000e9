"""What every page does first and last: its title, an early end, and errors as alerts."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

import streamlit as st

from furl.errors import InputError
from furlscope.gate import LOGOUT
from furlscope.widgets.text import message_for_page
from furlscope.workspace import PASSWORD_VARIABLE, Workspace


class _PageEndedError(Exception):
    """Carries ``end_page`` out to ``page``."""


@contextmanager
def page(title: str) -> Iterator[Workspace]:
    """Set a page's title, give the workspace, and show bad input as an alert.

    Each page calls this itself, as Streamlit may run a page without ``app.py``.
    """
    st.set_page_config(page_title=f"{title} · furlscope", page_icon="🔺", layout="wide")
    if os.environ.get(PASSWORD_VARIABLE):
        st.html(f'<a href="{LOGOUT}" style="float: right; color: inherit">Log out</a>')
    with suppress(_PageEndedError), showing_input_errors():
        yield Workspace.current()


def end_page() -> NoReturn:
    """Skip the rest of the page. Not for use in a fragment, which may run without its page.

    After ``st.stop``, Streamlit keeps the fragments that are no longer on the page. A progress
    bar's late request to be redrawn is then honoured, at a place that is gone, and the browser is
    left blank. This lets the script finish as usual, so that they are forgotten.
    """
    raise _PageEndedError


@contextmanager
def showing_input_errors() -> Iterator[None]:
    """Show bad input as an alert in place of the rest of a block."""
    try:
        yield
    except InputError as error:
        st.error(message_for_page(str(error)), icon=":material/error:")
