"""The parts of the dashboard that run in the browser, each a script with its styles."""

from pathlib import Path
from typing import Any

import streamlit as st


def mount(name: str, key: str, data: dict[str, Any], **callbacks: Any) -> None:
    """Draw one of the scripts in this folder. Its ``data`` is only ever shown as text."""
    js, css = (
        Path(__file__).with_name(f"{name}.{end}").read_text("utf-8") for end in ("js", "css")
    )
    # Registering the same script again changes nothing, and each server has a registry of its own.
    component = st.components.v2.component(name, js=js, css=css, isolate_styles=False)
    component(key=key, data=data, **callbacks)
