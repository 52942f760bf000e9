"""A file's first rows, the format that was detected, and the means to correct it."""

import io
import re
from pathlib import Path
from typing import Any

import pandas as pd
import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from furl.options import DEFAULT_MEMORY
from furl.reading.options import DELIMITERS, ReadOptions
from furl.reading.preview import Preview, preview
from furl.sizes import parse_size
from furlscope.widgets.text import on_the_page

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
            "time_format": st.text_input(
                "Time format",
                placeholder="Detect",
                key=f"time format {key}",
                help="A pattern such as `%d/%m/%Y %H:%M`, or `s`, `ms`, `us` or `ns` since 1970.",
            )
            or None,
            "split": st.text_input(
                "Mark between names",
                placeholder="Detect",
                key=f"split {key}",
                help=(
                    "For cells that list several names, such as `;`. With `none`, a cell is one"
                    " name."
                ),
            )
            or None,
        }
    seen = _preview(file, key, options | {"time_format": None})
    headings = [
        f"{place}: {name}" if name else f"Column {place}"
        for place, name in enumerate(seen.names, 1)
    ]
    with pickers:
        taken = dict(zip(("source", "target"), seen.columns, strict=False)) | {
            "time": seen.time,
            "value": seen.value,
        }
        for role in (
            ("source", "target", "time", "value", *["weight"] * weighted) if seen.is_table else ()
        ):
            found = re.match(r"column (\d+)", taken.get(role, ""))
            picked = st.selectbox(
                f"{role.capitalize()} column",
                headings,
                None,
                placeholder=headings[int(found[1]) - 1]
                if found
                else "Choose"
                if role in ("source", "target")
                else "None",
                key=f"{role} {key}",
                width=170,
            )
            options[f"{role}_column"] = picked and headings.index(picked) + 1
        if weighted and not seen.is_table:
            options["weight_column"] = (
                st.text_input("Weight attribute", key=f"attribute {key}", width=240) or None
            )
        options["skip_bad_rows"] = st.checkbox(
            "Skip bad rows", help="Rows that are no edge are left out and counted."
        )
        options["exact_names"] = st.checkbox(
            "Exact names",
            help="Keeps spellings such as 12 and 12.0 apart, and takes NULL for a name.",
        )
        options["two_sided"] = st.checkbox(
            "Two kinds of node",
            help="For users and items that are both numbered: 7 is then two nodes.",
        )
    seen = _preview(file, key, options)
    if seen.problem:
        verdict.warning(on_the_page(seen.problem), icon=":material/warning:")
    else:
        verdict.caption(on_the_page(" ".join([seen.describe(), *seen.notes])))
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
