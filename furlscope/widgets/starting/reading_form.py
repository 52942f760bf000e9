"""A file's first rows, the format that was detected, and the means to correct it."""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from analysis.reading.preview import Preview, preview_with, previewed
from furl.options.controls import Panel, TextBox
from furl.options.modes import Mode
from furlscope.origin import KeptUpload
from furlscope.samples import Sample
from furlscope.widgets.starting.form import Form, column_headings, field_row
from furlscope.widgets.text import message_for_page

Input = UploadedFile | Sample | Path | KeptUpload


def reading_options(
    file: Input,
    command: Mode,
    weighted: bool,
    key: str = "",
    filled: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """Draw a file's preview and the fields that say how to read it, and return their values.

    The fields are keyed by the file too, so a new one starts afresh, as ``Form`` fills it.
    """
    form = Form(command, f"{key} {_file_key(file)}", filled)
    # These stand above the format's fields, but can be filled only once those are read.
    summary_area = st.container()
    rows_area = st.container()
    columns_area = field_row()

    form.place_folded(Panel.READING)
    # A time format is for the column that is yet to be chosen, and must not spoil the detection.
    detected = form.preview = preview_of(file, form.values | {"time_format": None})
    with columns_area:
        _place_columns(form, is_table=detected.is_table, weighted=weighted)

    chosen = preview_of(file, form.values)
    if chosen.problem:
        summary_area.warning(message_for_page(chosen.problem), icon=":material/warning:")
    else:
        summary_area.caption(message_for_page(f"{chosen.describe()} {chosen.understood}"))
        if notes := [note for note in chosen.notes if note not in chosen.questions]:
            summary_area.caption(message_for_page(" ".join(notes)))
        for question in chosen.questions:
            text = f"{message_for_page(question)} Answer under **Reading options**."
            summary_area.warning(text, icon=":material/help:")
    headings = column_headings(detected)
    if chosen.rows and len(chosen.names) == len(headings):
        rows_area.dataframe(pd.DataFrame(chosen.rows, columns=headings), hide_index=True)
    return form.values


def _place_columns(form: Form, is_table: bool, weighted: bool) -> None:
    for name in ("source_column", "target_column", "time_column", "value_column"):
        form.place(name)
    if not weighted:
        form.omit("weight_column")
    elif not is_table:
        # A graph format has no columns to list, so its edges' attribute is typed.
        attribute = TextBox("Weight attribute", Panel.COLUMNS, width=240)
        form.place("weight_column", attribute)
    form.place_rest(Panel.COLUMNS)


def preview_of(file: Input, options: Mapping[str, Any]) -> Preview:
    """Read a file's first rows, with those of some options whose fields go with the preview."""
    return _preview(file, _file_key(file), previewed(options))


def _file_key(file: Input) -> str:
    """Make a key that changes whenever a file's content may have."""
    if isinstance(file, UploadedFile):
        return file.file_id
    if isinstance(file, Path):
        return f"{file} {file.stat().st_mtime_ns}"
    return repr(file)


@st.cache_resource(max_entries=16, show_spinner="Looking at the first rows…")
def _preview(_file: Input, file_key: str, options: dict[str, Any]) -> Preview:
    """Read a file's first rows. The cache skips ``_file``, and knows it by ``file_key``."""
    if isinstance(_file, Path | KeptUpload):
        return preview_with(_file if isinstance(_file, Path) else _file.path, _file.name, options)
    # With a position of its own; an upload's bytes are shared.
    copy = io.BytesIO(_file.content() if isinstance(_file, Sample) else _file.getvalue())
    copy.name = _file.name
    return preview_with(copy, _file.name, options)
