"""Build a run in a hidden folder beside its destination, and move it there once it is whole."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from analysis.findings.kinds import KINDS
from furl.errors import InputError
from furl.runtime.safe_writing import check_local, explaining_disk_errors, swap_in

SUMMARY = "summary.json"
# A watch keeps its own state in this folder of its run, and in it the name of its newest snapshot.
LIVE, CURRENT = "live", "current"
# Files that only some runs have, besides those that list one kind of finding.
_OPTIONAL_FILES = {
    *("records.json", "records.parquet", "record-cells.bin", "record-blocks.parquet"),
    *("timeline.parquet", "labels.parquet", "cloud-weighted.parquet"),
    *("lengths.parquet", "gathered.parquet"),
}


def is_optional_file(name: str) -> bool:
    """Tell whether only some runs have a file. One must not outlive the run that it was of."""
    return name in _OPTIONAL_FILES or any(name == kind.file for kind in KINDS.values())


def current_files(run: Path) -> Path:
    """Where a run's files are. While it is being watched, they are those of one whole snapshot."""
    try:
        return run / LIVE / Path((run / LIVE / CURRENT).read_text()).name
    except (OSError, ValueError):
        return run


def check_destination(path: Path, overwrite: bool) -> None:
    """Only nothing, an empty folder or, on request, an earlier run may be replaced."""
    check_local(path)
    if not path.exists() or (path.is_dir() and not any(path.iterdir())):
        return
    if (path / LIVE).is_dir():
        raise InputError(f"{path} belongs to a watch. Choose another --out.")
    if not ((path / SUMMARY).is_file() and (path / "nodes.parquet").exists()):
        raise InputError(f"{path} exists and is not a run. Choose another --out.")
    if not overwrite:
        raise InputError(f"{path} already holds a run. Choose another --out, or pass --overwrite.")


@contextmanager
def building(path: Path, overwrite: bool) -> Iterator[Path]:
    """A folder to fill, which becomes ``path`` unless the block fails."""
    with explaining_disk_errors(path):
        check_destination(path, overwrite)
        target = path.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(
            ".partial", f".{target.name[:100]}.", target.parent
        ) as draft:
            (folder := Path(draft, "run")).mkdir()
            yield folder
            for file in filter(Path.is_file, folder.iterdir()):
                with file.open("r+b") as opened:
                    os.fsync(opened.fileno())
            check_destination(path, overwrite)
            # Whatever the user put in the old run, and their verdicts, stays theirs.
            for entry in target.iterdir() if target.exists() else ():
                if not ((folder / entry.name).exists() or is_optional_file(entry.name)):
                    copy = shutil.copytree if entry.is_dir() else shutil.copy2
                    copy(entry, folder / entry.name)
            swap_in(folder, target)
