"""Find a run's source again, and keep with a run the uploads that it was made from.

A scan's uploads begin in a folder of inputs, which becomes the run's ``source`` folder.
"""

import re
import shutil
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from analysis.reading.preview import Preview
from analysis.store.origin import Origin, Reference
from analysis.store.run import Run
from analysis.store.run_folder import SOURCE, record_files, restrict
from furl.errors import InputError
from furl.runtime.safe_writing import explaining_disk_errors, move
from furl.sizes import parse_size
from furl.wording import quoted
from furlscope.samples import SAMPLES, Sample
from furlscope.workspace import Workspace

# An upload's name is cut to this, which at 4 bytes a character fits any file system's 255.
_MAX_NAME_CHARACTERS = 60


@dataclass(frozen=True)
class KeptUpload:
    """An upload that is on disk, in an earlier run."""

    path: Path

    @property
    def name(self) -> str:
        """The file's name."""
        return self.path.name


Found = Sample | Path | KeptUpload


def find(file: Reference, origin: Origin, run: Path, workspace: Workspace | None) -> Found:
    """Find a file, or say why it is not at hand. With a ``workspace``, no name leads out of it."""
    if file.place == "database":
        raise InputError(
            "It was read from a database, which the dashboard does not open. To run its query"
            " again, use the command furlscope again."
        )
    if file.place == "sample":
        if file.name not in SAMPLES:
            raise InputError(f"This release has no sample {quoted(file.name)}.")
        return SAMPLES[file.name]
    if file.place == "upload":
        for path in uploads_in(run / SOURCE):
            if path == run / SOURCE / file.name:
                return KeptUpload(path)
        raise InputError(
            f"The upload {quoted(Path(file.name).name)} is not with the run. One is kept only if"
            " --keep-records leaves room for it."
        )
    if workspace is None:
        path = Path(origin.data_folder, file.name)
        if not (path.is_absolute() and path.exists()):
            raise InputError(f"There is no file {path}.")
        return path
    if workspace.data is None:
        raise InputError(
            f"{quoted(Path(file.name).name)} was read by its path, and the dashboard was started"
            " without --data-dir."
        )
    return workspace.data_path(file.name)


def on_disk(item: Any, folder: Path) -> Path:
    """Give the path of a ``Found`` file or an upload, written into ``folder`` if need be."""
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


def describe_inputs(
    folder: Path,
    inputs: Sequence[tuple[Any, Path]],
    option_files: Mapping[str, tuple[Any, Path]],
    options: Mapping[str, Any],
    shown: Preview | None,
    data: Path | None,
) -> None:
    """Save in a folder of inputs where each file came from, given it with its path ``on_disk``."""

    def reference(item: Any, path: Path) -> Reference:
        if isinstance(item, Sample):
            return Reference("sample", item.name)
        if not isinstance(item, Path):
            return Reference("upload", path.relative_to(folder).as_posix())
        if data and path.is_relative_to(data):
            return Reference("data", path.relative_to(data).as_posix())
        return Reference("path", str(path.absolute()))

    origin = Origin(
        inputs=[reference(*file) for file in inputs],
        option_files={name: reference(*file) for name, file in option_files.items()},
        options={name: options[name] for name in ("label_key", "label_column") if name in options},
        data_folder=str(data or ""),
    )
    if shown and shown.is_table:
        columns = {role: one.number for role, one in shown.chosen_columns.items() if one.number}
        origin = replace(origin, headings=shown.names, columns=columns)
    origin.save(folder)


def keep_with_run(inputs: Path, run: Run) -> None:
    """Move a folder of inputs into its run, less any uploads that there is no room for.

    Uploads are a copy of the records too, so they get what is left of ``--keep-records``.
    """
    origin = Origin.read(inputs)
    if origin is None:
        return
    with explaining_disk_errors(run.path):
        room = parse_size(run.summary.settings.keep_records)
        room -= sum(path.stat().st_size for path in record_files(run.path))
        kept: set[Path] = set()
        # The inputs are one stream, so they are kept all or none.
        for group in (origin.inputs, *([file] for file in origin.option_files.values())):
            uploads = [inputs / file.name for file in group if file.place == "upload"]
            size = sum(path.stat().st_size for path in uploads)
            if size <= room:
                kept.update(uploads)
                room -= size
        if not kept:
            origin.keep_with(run)
            return
        for path in set(uploads_in(inputs)) - kept:
            path.unlink()
            path.parent.rmdir()
        replace(origin, created=run.summary.created).save(inputs)
        restrict(inputs, run.path)
        move(inputs, run.path / SOURCE)


def kept_upload_bytes(run: Path) -> int:
    """Add up the sizes of the uploads that are kept with a run."""
    return sum(path.stat().st_size for path in uploads_in(run / SOURCE))


def uploads_in(folder: Path) -> Iterator[Path]:
    """Yield the files in a source folder, each in a folder of its own, but none behind a link."""
    for path in folder.glob("*/*"):
        if path.is_file() and not any(part.is_symlink() for part in (path, path.parent, folder)):
            yield path
