"""Choose what to read: an upload, a sample or a file under the data folder."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from analysis.settings import Settings
from furl.errors import InputError
from furl.runtime.safe_writing import explaining_disk_errors
from furlscope.jobs import Job, Request
from furlscope.samples import SAMPLES, Sample
from furlscope.widgets.starting.reading_form import reading_options
from furlscope.workspace import Workspace

Input = UploadedFile | Sample | Path


@dataclass(frozen=True)
class Source:
    """Inputs to read as one stream, and the ``Settings`` arguments to read them with."""

    inputs: list[Input]
    options: dict[str, Any] = field(default_factory=dict)
    labels: Input | None = None

    @property
    def title(self) -> str:
        """The first input's name."""
        return self.inputs[0].name

    def start(
        self,
        workspace: Workspace,
        kind: Literal["scan", "evaluate", "watch"],
        settings: dict[str, Any],
        **extra: Any,
    ) -> Job:
        """Start a job on these inputs, and put it in the URL."""
        settings = self.options | settings
        Settings.of(**settings)  # refuse bad settings before anything is copied
        # A second press of the button shows the first one's job.
        order = repr(
            (
                kind,
                [getattr(item, "file_id", item) for item in (*self.inputs, self.labels)],
                settings,
                extra,
            )
        )
        earlier: Job | None = st.session_state.get(f"job for {order}")
        if earlier and earlier.status().state == "running":
            st.query_params.from_dict({"job": earlier.id})
            return earlier
        job = st.session_state[f"job for {order}"] = Job.create(workspace, self.title)
        try:
            with explaining_disk_errors(workspace.runs):
                files = [
                    str(_on_disk(item, job.inputs / str(i))) for i, item in enumerate(self.inputs)
                ]
                labels = str(_on_disk(self.labels, job.inputs / "labels")) if self.labels else None
            job.start(Request(kind, self.title, files, settings, extra, labels))
        except InputError:
            job.dismiss()
            raise
        st.query_params.from_dict({"job": job.id})
        return job


def pick_source(workspace: Workspace, weighted: bool = False) -> Source | None:
    """The chosen inputs, with a preview of the first and the options to read it by."""
    inputs = _pick_inputs(workspace)
    if not inputs:
        return None
    return Source(
        inputs, {} if isinstance(inputs[0], Sample) else reading_options(inputs[0], weighted)
    )


def pick_labels(workspace: Workspace) -> tuple[Input | None, dict[str, str | None]]:
    """An optional node table, and which of its columns to take."""
    with st.expander("Node table"):
        st.caption(
            "Adds names and attributes to hovers, tables and search: CSV, Parquet or xlsx, a row a"
            " node."
        )
        upload = st.file_uploader("Node table", label_visibility="collapsed")
        name = workspace.data and st.selectbox(
            "Or from the data folder", workspace.data_files(), None
        )
        with st.container(horizontal=True):
            columns = {
                role: st.text_input(label, placeholder="Detect") or None
                for role, label in (("key", "Column of nodes"), ("label", "Column of names"))
            }
        return workspace.data_path(name) if name else upload, columns


def _pick_inputs(workspace: Workspace) -> list[Input]:
    places = ["Upload", "Sample", *(["Data folder"] if workspace.data else [])]
    place = st.segmented_control(
        "Edges from", places, default="Upload", required=True, label_visibility="collapsed"
    )
    if place == "Sample":
        return [
            SAMPLES[
                st.selectbox(
                    "Sample", SAMPLES, format_func=lambda name: SAMPLES[name].title, width=400
                )
            ]
        ]
    if place == "Data folder":
        names = st.multiselect(
            "Files under the data folder",
            workspace.data_files(),
            accept_new_options=True,
            select_all=False,
        )
        return [workspace.data_path(name) for name in names]
    hint = (
        "" if workspace.data else " For files too large to upload, start furlscope with --data-dir."
    )
    return list(
        st.file_uploader(
            "Edge files",
            accept_multiple_files=True,
            help="Several files are read as one stream." + hint,
        )
    )


def _on_disk(item: Input, folder: Path) -> Path:
    if isinstance(item, Path):
        return item
    folder.mkdir()
    if isinstance(item, Sample):
        return item.file(folder)
    # The name comes from the browser. Its ending is kept, as that may tell the format.
    path = folder / (re.sub(r"[/\\\x00]", "_", item.name).lstrip(".")[-60:] or "upload")
    path.write_bytes(item.getbuffer())
    return path
