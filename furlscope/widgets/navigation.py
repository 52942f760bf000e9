"""A tab's address, which alone says what a page shows.

The browser changes it, so that one step is one entry in its history. What a page fills in by
default is put there in place, without a step.
"""

import uuid
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import PurePosixPath
from urllib.parse import urlencode

import streamlit as st

from furlscope.widgets.browser import mount

Parameters = Mapping[str, object]
_PLACE = "place"  # in the session's state


@dataclass
class _Place:
    page: str  # its path in an address
    asked: dict[str, str]  # the parameters that the browser sent
    filled: dict[str, str]  # those with the page's defaults
    order: dict[str, str] | None = None  # where the browser has been told to go from here


def arrive(page: str) -> None:
    """Begin a page. Its defaults stay for as long as the browser asks for the same address."""
    asked, place = st.query_params.to_dict(), st.session_state.get(_PLACE)
    if place is None or (place.page, place.asked) != (page, asked):
        st.session_state[_PLACE] = _Place(page, asked, dict(asked))


def this_page() -> str:
    """Give the name of the page that is being drawn."""
    return st.session_state[_PLACE].page


def address() -> dict[str, str]:
    """Give this page's parameters. Change them in place to fill in a default."""
    return st.session_state[_PLACE].filled


def href(page: str, parameters: Parameters) -> str:
    """Write the address of a page, which is given by its name or its file."""
    name = PurePosixPath(page).stem
    return f"./{'' if name == 'start' else name}?{urlencode(parameters)}".removesuffix("?")


def here() -> dict[str, str]:
    """Give this page's address as the browser ``asked`` for it, and as it is ``here``."""
    place = st.session_state[_PLACE]
    return {"asked": href(place.page, place.asked), "here": href(place.page, place.filled)}


def go_to(page: str, parameters: Parameters) -> None:
    """Have the browser take a step to a page. This one goes on being drawn meanwhile."""
    order = {"id": uuid.uuid4().hex, "address": href(page, parameters)}
    st.session_state[_PLACE].order = order
    mount("tab", f"unseen-{order['id']}", {"order": order})


def leave_for(page: str, parameters: Parameters) -> None:
    """Take a step to a page from a widget's callback, in which nothing can be drawn."""
    if PurePosixPath(page).stem == this_page():
        step_to({key: str(value) for key, value in parameters.items()})
    else:
        st.session_state[_PLACE].order = {"id": uuid.uuid4().hex, "address": href(page, parameters)}


def step_to(parameters: Mapping[str, str]) -> None:
    """Take a step on this page, from a widget's callback."""
    st.query_params.from_dict(parameters)


def tell_page_is_drawn() -> None:
    """End a page. Any order is given again, in case a rerun cleared it before it was read."""
    place = st.session_state[_PLACE]
    mount("tab", "unseen-end", here() | {"order": place.order, "turn": uuid.uuid4().hex})
    place.order = None
