"""What every page does first and last: the password, and errors as alerts."""

import hmac
import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import streamlit as st

from furl.errors import InputError
from furlscope.widgets.text import on_the_page
from furlscope.workspace import PASSWORD_VARIABLE, Workspace

# Wrong guesses wait their turn for this long, however many sessions they come from.
_GUESS_SECONDS = 1.0
_GUESSING = threading.Lock()


@contextmanager
def page(title: str) -> Iterator[Workspace]:
    """Each page calls this itself, as Streamlit may run a page without ``app.py``."""
    st.set_page_config(page_title=f"{title} · furlscope", page_icon="🔺", layout="wide")
    _ask_password()
    with alerts():
        yield Workspace.current()


@contextmanager
def alerts() -> Iterator[None]:
    """Show bad input as an alert in place of the rest of a block."""
    try:
        yield
    except InputError as error:
        st.error(on_the_page(str(error)), icon=":material/error:")


def _ask_password() -> None:
    password = os.environ.get(PASSWORD_VARIABLE)
    if not password or st.session_state.get("admitted"):
        return
    with st.form("password", width=400):
        st.subheader("furlscope", anchor=False)
        guess = st.text_input("Password", type="password")
        submitted = st.form_submit_button("Open", type="primary")
    if submitted:
        with _GUESSING:
            st.session_state.admitted = hmac.compare_digest(guess.encode(), os.fsencode(password))
            time.sleep(0 if st.session_state.admitted else _GUESS_SECONDS)
        if st.session_state.admitted:
            st.rerun()
        st.error("That is not the password.", width=400)
    st.stop()
