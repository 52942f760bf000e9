"""Choose what to read: an upload, a sample or a file under the data folder."""

import re
import shutil
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import streamlit as st

from analysis.options import OPTIONS
from analysis.reading.name_lists import names_to_ignore
from analysis.settings import SETTINGS, Settings
from furl.errors import InputError
from furl.options.controls import FilePicker
from furl.options.modes import Mode
from furl.runtime.safe_writing import explaining_disk_errors
from furlscope.earlier_columns import EarlierColumns
from furlscope.jobs import Job, JobKind, Request
from furlscope.origin import KeptUpload, Origin, Reference
from furlscope.samples import SAMPLES, Sample
from furlscope.widgets.starting.form import Names
from furlscope.widgets.starting.reading_form import Input, preview_of, reading_options
from furlscope.workspace import Workspace

# An upload's name is cut to this, which at 4 bytes a character fits any file system's 255.
_MAX_NAME_CHARACTERS = 60
_SAME_SOURCE = "The same source"
# The session's key for what the form held, uploads and all, for each job that this tab started.
_SUBMITTED = "submitted"


@dataclass(frozen=True)
class Source:
    """Inputs to read as one stream, and the options to read them with, by their Python names."""

    inputs: Sequence[Input] = ()
    options: dict[str, Any] = field(default_factory=dict)

    @property
    def title(self) -> str:
        """The first input's name."""
        return self.inputs[0].name

    @classmethod
    def of(cls, job: Job, request: Request) -> "Source":
        """Recall what a job's form held. Only the tab that started it still has the files."""
        given = request.settings | request.extra
        options = {
            name: given[name] for name in given if name in OPTIONS and not _is_file_option(name)
        }
        if isinstance(names := given.get("ignore"), list):
            options["ignore"] = Names(names)
        submitted: dict[Job, Source] = st.session_state.get(_SUBMITTED, {})
        return submitted.get(job, cls(options=options))

    def start(self, workspace: Workspace, kind: JobKind, options: dict[str, Any]) -> Job:
        """Start a job on these inputs. A second press, while that job runs, gives it again."""
        whole = Source(self.inputs, self.options | options)
        submitted: dict[Job, Source] = st.session_state.setdefault(_SUBMITTED, {})
        for job, source in list(submitted.items()):
            if source == whole and job.status().state == "running":
                return job
            if job.status().state == "done":
                del submitted[job]
        job = self._start_new(workspace, kind, whole.options)
        submitted[job] = whole
        return job

    def _start_new(self, workspace: Workspace, kind: JobKind, options: dict[str, Any]) -> Job:
        # Refuse bad settings before anything is copied. Files are checked when they are read.
        settings = {name: value for name, value in options.items() if name in SETTINGS}
        without_files = {name: settings[name] for name in settings if not _is_file_option(name)}
        Settings.for_command(Mode[kind.upper()], **without_files)

        job = Job.create(workspace, self.title)
        try:
            with explaining_disk_errors(workspace.runs):
                files = [
                    _on_disk(item, job.inputs / str(number))
                    for number, item in enumerate(self.inputs)
                ]
                if isinstance(names := options.get("ignore"), Names):
                    path = names.file and _on_disk(names.file, job.inputs / "ignore")
                    listed = names_to_ignore(path, options.get("encoding"))
                    options = options | {"ignore": [*names.typed, *listed] or None}
                option_files = {
                    name: _on_disk(item, job.inputs / name)
                    for name, item in options.items()
                    if isinstance(item, Input)
                }
            if kind == "scan":
                self._origin(workspace, job, options, files, option_files).save(job.inputs)
            options = options | {name: str(path) for name, path in option_files.items()}
            job.start(Request.of(kind, self.title, files, options))
        except InputError:
            job.dismiss()
            raise
        return job

    def _origin(
        self,
        workspace: Workspace,
        job: Job,
        options: dict[str, Any],
        files: list[Path],
        option_files: dict[str, Path],
    ) -> Origin:
        """Describe where a scan's files are, and the columns that their preview showed."""

        def reference(item: Input, path: Path) -> Reference:
            if isinstance(item, Sample):
                return Reference("sample", item.name)
            if isinstance(item, Path) and workspace.data:
                return Reference("data", path.relative_to(workspace.data).as_posix())
            return Reference("upload", path.relative_to(job.inputs).as_posix())

        headings, columns = [], {}
        if self.options and (shown := preview_of(self.inputs[0], self.options)).is_table:
            headings = shown.names
            chosen = shown.chosen_columns
            columns = {role: column.number for role, column in chosen.items() if column.number}
        return Origin(
            inputs=list(map(reference, self.inputs, files)),
            option_files={
                name: reference(options[name], path) for name, path in option_files.items()
            },
            options={
                name: value
                for name, value in options.items()
                if name not in SETTINGS and OPTIONS[name].control and not _is_file_option(name)
            },
            headings=headings,
            columns=columns,
        )


def pick_source(
    workspace: Workspace,
    command: Mode,
    first: Source,
    key: str,
    weighted: bool = False,
    columns: EarlierColumns | None = None,
) -> Source | None:
    """Draw the choice of inputs, with a preview and the options to read by, filled with ``first``.

    ``weighted`` offers a weight column, and an earlier run's ``columns`` are found in the input.
    Returns None until an input is chosen.
    """
    inputs, filled = _pick_inputs(workspace, first.inputs), first.options
    if not inputs:
        return None
    if isinstance(inputs[0], Sample) and not filled:
        return Source(inputs)
    if columns:
        filled = columns.applied_to(filled, partial(preview_of, inputs[0]))
    return Source(inputs, reading_options(inputs[0], command, weighted, key, filled))


def _pick_inputs(workspace: Workspace, earlier: Sequence[Input]) -> list[Input]:
    """Draw the choice of inputs. Any ``earlier`` ones are offered first."""
    places = [_SAME_SOURCE, "Upload"] if earlier else ["Upload", "Sample"]
    if workspace.data:
        places.append("Data folder")
    place = st.segmented_control(
        "Edges from", places, default=places[0], required=True, label_visibility="collapsed"
    )
    if place == _SAME_SOURCE:
        return list(earlier)
    if place == "Sample":
        name = st.selectbox(
            "Sample", SAMPLES, format_func=lambda name: SAMPLES[name].title, width=400
        )
        return [SAMPLES[name]]
    if place == "Data folder":
        names = st.multiselect(
            "Files under the data folder",
            workspace.data_files(),
            accept_new_options=True,
            select_all=False,
        )
        return [workspace.data_path(name) for name in names]
    hint = (
        "Several files are read as one stream. A scan keeps an upload with its run, to run it"
        " again, if “Disk for records” leaves room."
    )
    if not workspace.data:
        hint += " For files too large to upload, start furlscope with --data-dir."
    return list(
        st.file_uploader("Files of who dealt with whom", accept_multiple_files=True, help=hint)
    )


def _is_file_option(name: str) -> bool:
    return isinstance(OPTIONS[name].control, FilePicker)


def _on_disk(item: Input, folder: Path) -> Path:
    """Give an input's path, first writing it into a new ``folder`` if it has none."""
    if isinstance(item, Path):
        return item
    if isinstance(item, Sample):
        return item.file(folder)
    folder.mkdir()
    if isinstance(item, KeptUpload):
        path = folder / item.name
        try:
            path.hardlink_to(item.path)
        except OSError:  # the file system has no hard links
            shutil.copyfile(item.path, path)
        return path
    # The name comes from the browser. Its ending is kept, as that may tell the format.
    safe_name = re.sub(r"[/\\\x00]", "_", item.name).lstrip(".")[-_MAX_NAME_CHARACTERS:]
    path = folder / (safe_name or "upload")
    path.write_bytes(item.getbuffer())
    return path
