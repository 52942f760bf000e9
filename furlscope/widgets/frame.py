"""How every page starts and ends: its title, errors as alerts, an early end and a redraw."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx

from furl.errors import InputError
from furlscope.gate import LOGOUT_LINK
from furlscope.widgets.text import message_for_page
from furlscope.workspace import PASSWORD_VARIABLE, Workspace

# The session's key for the URL parameters of the last finished page. Unset while a page is running.
_DRAWN_WITH = "page drawn with"


class _PageEndedError(Exception):
    """Raised by ``end_page``, and caught by ``page``."""


@contextmanager
def page(title: str) -> Iterator[Workspace]:
    """Set a page's title, give the workspace, and show bad input as an alert.

    Each page calls this itself, as Streamlit may run a page without ``app.py``.
    """
    st.session_state.pop(_DRAWN_WITH, None)
    st.set_page_config(page_title=f"{title} · furlscope", page_icon="🔺", layout="wide")
    if os.environ.get(PASSWORD_VARIABLE):
        st.html(LOGOUT_LINK, unsafe_allow_javascript=True)
    with suppress(_PageEndedError), showing_input_errors():
        yield Workspace.current()
    st.session_state[_DRAWN_WITH] = st.query_params.to_dict()


def end_page() -> NoReturn:
    """Skip the rest of the page. Not for use in a fragment, which may run without its page.

    After ``st.stop``, Streamlit keeps the fragments that are no longer on the page. A progress
    bar's late request to be redrawn is then honoured, at a place that is gone, and the browser is
    left blank. This lets the script finish as usual, so that they are forgotten.
    """
    raise _PageEndedError


def is_fragment_rerun() -> bool:
    """Whether only a fragment is running, as when it polls, and not the whole page."""
    context = get_script_run_ctx()
    return bool(context and context.fragment_ids_this_run)


def redraw_page() -> NoReturn:
    """Draw the whole page again, from a fragment that polls.

    A poll brings the URL that the browser had when it was sent, which may be from before the last
    click took effect. ``st.rerun`` alone would then undo that click.
    """
    current = st.query_params.to_dict()
    drawn_with = st.session_state.get(_DRAWN_WITH, current)
    if drawn_with != current:
        st.query_params.from_dict(drawn_with)
    st.rerun()


@contextmanager
def showing_input_errors() -> Iterator[None]:
    """Show bad input as an alert in place of the rest of a block."""
    try:
        yield
    except InputError as error:
        st.error(message_for_page(str(error)), icon=":material/error:")
