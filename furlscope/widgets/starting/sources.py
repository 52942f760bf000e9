"""Choose what to read: an upload, a sample or a file under the data folder."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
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
from furlscope.origin import describe_inputs, on_disk
from furlscope.samples import SAMPLES, Sample
from furlscope.widgets.starting.form import Names
from furlscope.widgets.starting.reading_form import Input, preview_of, reading_options
from furlscope.workspace import Workspace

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
                    on_disk(item, job.inputs / str(number))
                    for number, item in enumerate(self.inputs)
                ]
                if isinstance(names := options.get("ignore"), Names):
                    path = names.file and on_disk(names.file, job.inputs / "ignore")
                    listed = names_to_ignore(path, options.get("encoding"))
                    options = options | {"ignore": [*names.typed, *listed] or None}
                option_files = {
                    name: on_disk(item, job.inputs / name)
                    for name, item in options.items()
                    if isinstance(item, Input)
                }
            if kind == "scan":
                describe_inputs(
                    job.inputs,
                    list(zip(self.inputs, files, strict=True)),
                    {name: (options[name], path) for name, path in option_files.items()},
                    options,
                    preview_of(self.inputs[0], self.options) if self.options else None,
                    workspace.data,
                )
            options = options | {name: str(path) for name, path in option_files.items()}
            job.start(Request.of(kind, self.title, files, options))
        except InputError:
            job.dismiss()
            raise
        return job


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
