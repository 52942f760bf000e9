"""What the dashboard read to make a run, kept in the run's ``source`` folder to run it again.

A sample or a file under the data folder is kept by name, and an upload itself. The folder begins as
a job's folder of inputs, and moves into the run once that is saved.
"""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Literal

from analysis.store.run import Run
from analysis.store.run_folder import ORIGIN, SOURCE, record_files, restrict
from furl.errors import InputError
from furl.runtime.safe_writing import atomic_write, explaining_disk_errors, move
from furl.sizes import parse_size
from furl.wording import quoted
from furlscope.samples import SAMPLES, Sample
from furlscope.workspace import Workspace

FORMAT_VERSION = 1


@dataclass(frozen=True)
class KeptUpload:
    """An upload that is on disk, in an earlier run."""

    path: Path

    @property
    def name(self) -> str:
        """The file's name."""
        return self.path.name


@dataclass(frozen=True)
class Reference:
    """Where a file is. ``name`` is a sample's, or a path within the data or the source folder."""

    place: Literal["sample", "data", "upload"]
    name: str

    def find(self, workspace: Workspace, run: Path) -> Sample | Path | KeptUpload:
        """Find the file, or say why it is not at hand. No name leads out of its folder."""
        if self.place == "sample":
            if self.name not in SAMPLES:
                raise InputError(f"This release has no sample {quoted(self.name)}.")
            return SAMPLES[self.name]
        if self.place == "data":
            if workspace.data is None:
                raise InputError(
                    f"{quoted(self.name)} was read from a data folder, and furlscope was now"
                    " started without --data-dir."
                )
            return workspace.data_path(self.name)
        for path in uploads_in(run / SOURCE):
            if path == run / SOURCE / self.name:
                return KeptUpload(path)
        raise InputError(
            f"The upload {quoted(Path(self.name).name)} is not with the run. One is kept only if"
            " --keep-records leaves room for it."
        )


@dataclass(frozen=True, kw_only=True)
class Origin:
    """A run's files, and what its summary does not store of how they were read."""

    inputs: list[Reference]
    # By option, such as "labels": its file, and the values of those that are no ``Settings``.
    option_files: dict[str, Reference] = field(default_factory=dict)
    options: dict[str, str | int | None] = field(default_factory=dict)
    # Of the first input, if it was previewed: every heading, and each role's column from 1.
    headings: list[str] = field(default_factory=list)
    columns: dict[str, int] = field(default_factory=dict)
    # As in the run's summary. It tells the run from one that --overwrite has put in its place.
    created: str = ""

    def save(self, folder: Path) -> None:
        """Write ``origin.json``."""
        with atomic_write(folder / ORIGIN) as file:
            values = {"format_version": FORMAT_VERSION, **asdict(self)}
            file.write(json.dumps(values, indent=2).encode())

    @classmethod
    def read(cls, folder: Path) -> "Origin | None":
        """Read ``origin.json``, if it is there."""
        try:
            values = json.loads((folder / ORIGIN).read_bytes())
            if values.pop("format_version") <= FORMAT_VERSION:
                values["inputs"] = [Reference(**file) for file in values["inputs"]]
                values["option_files"] = {
                    name: Reference(**file) for name, file in values["option_files"].items()
                }
                return cls(**values)
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            raise InputError(f"The run's note of its source, {ORIGIN}, is damaged.") from None
        raise InputError(f"The run's note of its source, {ORIGIN}, is from a later furlscope.")

    @classmethod
    def of(cls, run: Run) -> "Origin | None":
        """Read a run's origin. Only a scan that the dashboard started has one."""
        origin = cls.read(run.path / SOURCE)
        return origin if origin and origin.created == run.summary.created else None


def keep_with_run(inputs: Path, run: Run) -> None:
    """Move a job's folder of inputs into its run, less any uploads that there is no room for.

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
