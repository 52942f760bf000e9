"""Turn to another page from the server's side."""

from collections.abc import Mapping

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx


def go_to(page: str, parameters: Mapping[str, str]) -> None:
    """Leave this page for another, with these parameters in its URL.

    A progress bar or a watch's status asks to be redrawn every so often, in the name of its page.
    If such a request arrives while the next page is being drawn, Streamlit honours it, and the
    browser is left blank. So this page's fragments are forgotten first, which drops their requests.
    """
    if context := get_script_run_ctx():
        context.fragment_storage.clear()
    st.switch_page(page, query_params=parameters)  # noqa: TID251
