"""A file's first rows, the format that was detected, and the means to correct it."""

import io
from pathlib import Path
from typing import Any

import pandas as pd
import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from furl.options import DEFAULT_MEMORY
from furl.reading.options import DELIMITERS, ReadOptions
from furl.reading.preview import Preview, preview
from furl.sizes import parse_size
from furlscope.widgets.text import literal

_HEADERS = {"Detect": None, "Column names": True, "An edge": False}


def reading_options(file: UploadedFile | Path, weighted: bool) -> dict[str, Any]:
    """Arguments for ``ReadOptions``. Widgets are keyed by the file, so a new one starts afresh."""
    key = f"{file} {file.stat().st_mtime_ns}" if isinstance(file, Path) else file.file_id
    verdict, rows, pickers = (
        st.container(),
        st.container(),
        st.container(horizontal=True, vertical_alignment="bottom"),
    )
    with st.expander("Reading options"), st.container(horizontal=True):
        options: dict[str, Any] = {
            "header": _HEADERS[st.selectbox("The first row is", _HEADERS, key=f"header {key}")],
            "delimiter": st.selectbox(
                "Delimiter", DELIMITERS, None, placeholder="Detect", key=f"delimiter {key}"
            ),
            "encoding": st.text_input("Encoding", placeholder="Detect", key=f"encoding {key}")
            or None,
            "sheet": st.text_input("Workbook sheet", placeholder="Detect", key=f"sheet {key}")
            or None,
        }
    seen = _preview(file, key, options)
    headings = [
        f"{place}: {name}" if name else f"Column {place}"
        for place, name in enumerate(seen.names, 1)
    ]
    with pickers:
        roles = ("source", "target", "weight")[: 2 + weighted] if seen.is_table else ()
        for role in roles:
            picked = st.selectbox(
                f"{role.capitalize()} column",
                headings,
                None,
                placeholder="None" if role == "weight" else "Detect",
                key=f"{role} {key}",
                width=240,
            )
            options[f"{role}_column"] = picked and headings.index(picked) + 1
        if weighted and not seen.is_table:
            options["weight_column"] = (
                st.text_input("Weight attribute", key=f"attribute {key}", width=240) or None
            )
        options["skip_bad_rows"] = st.checkbox(
            "Skip bad rows", help="Rows that are no edge are left out and counted."
        )
    seen = _preview(file, key, options)
    if seen.problem:
        verdict.warning(literal(seen.problem), icon=":material/warning:")
    else:
        verdict.caption(literal(" ".join([seen.describe(), *seen.notes])))
    if seen.rows and len(seen.names) == len(headings):
        rows.dataframe(pd.DataFrame(seen.rows, columns=headings), hide_index=True)
    return options


@st.cache_resource(max_entries=16, show_spinner="Looking at the first rows…")
def _preview(_file: UploadedFile | Path, key: str, options: dict[str, Any]) -> Preview:
    settings = ReadOptions(**options, memory_limit=parse_size(DEFAULT_MEMORY))
    if isinstance(_file, Path):
        return preview(_file, settings)
    copy = io.BytesIO(_file.getvalue())  # with a position of its own; the bytes are shared
    copy.name = _file.name
    return preview(copy, settings)
