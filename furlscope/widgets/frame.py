"""How every page starts and ends: its title, the user's events, errors as alerts, an early end."""

import html
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

import streamlit as st

from furl.errors import InputError
from furlscope.gate import LOGOUT_LINK
from furlscope.widgets.events import confirmations, handle_events, problems
from furlscope.widgets.navigation import arrive, tell_page_is_drawn
from furlscope.widgets.person import Person
from furlscope.widgets.search import search_box
from furlscope.widgets.text import escape_markdown, message_for_page
from furlscope.workspace import Workspace


class _PageEndedError(Exception):
    """Raised by ``end_page``, and caught by ``page``."""


@contextmanager
def page(title: str, name: str = "") -> Iterator[Workspace]:
    """Set a page's title, give the workspace, and show bad input as an alert.

    The page's ``name`` in an address is its title, unless it is given.
    """
    st.set_page_config(page_title=f"{title} · furlscope", page_icon="🔺", layout="wide")
    if (person := Person.current()).has_account or person.is_guest:
        who = f'<span style="float: right">{html.escape(person.author)} · {LOGOUT_LINK}</span>'
        st.html(who, unsafe_allow_javascript=True)
    arrive(name or title.lower())
    handle_events()
    for problem in problems():  # in front of the page, which may be scrolled far down
        st.toast(message_for_page(problem), icon=":material/warning:", duration="infinite")
    problems().clear()
    for text, case_address in confirmations():
        link = f" [Open the case]({case_address})" if case_address else ""
        st.toast(escape_markdown(text) + link, icon=":material/check:", duration="long")
    confirmations().clear()
    with suppress(_PageEndedError), showing_input_errors():
        yield Workspace.current()
    with showing_input_errors():
        search_box(Workspace.current())
    tell_page_is_drawn()


def end_page() -> NoReturn:
    """Skip the rest of the page, but still tell the browser that it has been drawn."""
    raise _PageEndedError


@contextmanager
def showing_input_errors() -> Iterator[None]:
    """Show bad input as an alert in place of the rest of a block."""
    try:
        yield
    except InputError as error:
        st.error(message_for_page(str(error)), icon=":material/error:")
