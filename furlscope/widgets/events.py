"""Take in what the user did in the browser: a verdict, a note, a tick.

An event names what was on the screen, whatever page has been asked for since. The browser sends it
until it is acknowledged, and it is handled once.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import streamlit as st

from furl.errors import InputError
from furlscope.widgets.browser import mount

Event = dict[str, Any]
OUTBOX = "unseen-outbox"  # the key of the script that delivers them
# Of each, a tab remembers far more than can be on their way at once.
_MAX_LISTENERS, _MAX_HANDLED = 60, 200


@dataclass
class _Post:
    listeners: dict[str, Callable[[Event], None]] = field(default_factory=dict)
    handled: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    confirmations: list[tuple[str, str]] = field(default_factory=list)
    saves: int = 0


def _post() -> _Post:
    return st.session_state.setdefault("post", _Post())


def listen(name: str, handle: Callable[[Event], None]) -> str:
    """Have the events that are sent to a name handled, at the start of any page. Gives the name."""
    listeners = _post().listeners
    listeners.pop(name, None)
    listeners[name] = handle
    if len(listeners) > _MAX_LISTENERS:
        del listeners[next(iter(listeners))]
    return name


def handle_events() -> None:
    """Handle the events that are new, and acknowledge all."""
    post = _post()
    _, events = st.session_state.get(OUTBOX, {}).get("outbox") or (0, [])
    for event in events:
        if event["id"] not in post.handled:
            try:
                post.listeners.get(event["to"], _refuse)(event)
            except InputError as error:
                post.problems.append(str(error))
            post.handled = [*post.handled, event["id"]][-_MAX_HANDLED:]
    mount("tab", OUTBOX, {"acknowledged": post.handled}, on_outbox_change=lambda: None)


def problems() -> list[str]:
    """Say why some events were not saved. The caller clears the list once it has shown them."""
    return _post().problems


def guarded(callback: Callable[..., None]) -> Callable[..., None]:
    """Wrap a widget's callback, so that the page tells of its bad input."""

    def call(*arguments: object) -> None:
        try:
            callback(*arguments)
        except InputError as error:
            problems().append(str(error))

    return call


def confirm(text: str, case_address: str = "") -> None:
    """Have the page say that something was saved, and close its menus."""
    _post().confirmations.append((text, case_address))
    _post().saves += 1


def confirmations() -> list[tuple[str, str]]:
    """Give what ``confirm`` was told. The caller clears the list once it has shown them."""
    return _post().confirmations


def menu_key(name: str) -> str:
    """Make a key for a menu and its boxes, which are new, closed and empty after a ``confirm``."""
    return f"{name} menu {_post().saves}"


def _refuse(_: Event) -> None:
    raise InputError("The dashboard has restarted, so your last change was not saved. Repeat it.")
