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
# The dashboard keeps what it read in this folder of a run, described by this file.
SOURCE = "source"
ORIGIN = "origin.json"
LIVE = "live"  # the folder in a run where a watch keeps its state
CURRENT = "current"  # the file in that folder that names the newest snapshot
LEADS_CACHE = "leads-cache"  # a folder that may be deleted at any time
# Files that only some runs have, besides those that list one kind of finding.
_OPTIONAL_FILES = {
    *("records.json", "records.parquet", "record-cells.bin", "record-blocks.parquet"),
    *("timeline.parquet", "labels.parquet", "cloud-weighted.parquet"),
    *("lengths.parquet", "gathered.parquet", "case-memory.json"),
}


def is_optional_file(name: str) -> bool:
    """Tell whether only some runs have a file. If so, an overwritten run's copy is dropped."""
    return name in _OPTIONAL_FILES or any(name == kind.file for kind in KINDS.values())


def current_folder(run: Path) -> Path:
    """Find the folder with a run's files: its newest snapshot while it is watched, else itself."""
    try:
        return run / LIVE / Path((run / LIVE / CURRENT).read_text()).name
    except (OSError, ValueError):
        return run


def check_destination(path: Path, overwrite: bool) -> None:
    """Refuse a path unless it is free, an empty folder or, with ``overwrite``, an earlier run."""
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
def building_run(path: Path, overwrite: bool) -> Iterator[Path]:
    """Give a temporary folder to fill, and move it to ``path`` unless the block fails."""
    with explaining_disk_errors(path):
        check_destination(path, overwrite)
        target = path.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(
            prefix=f".{target.name[:100]}.", suffix=".partial", dir=target.parent
        ) as draft:
            folder = Path(draft, "run")
            folder.mkdir()
            yield folder
            _flush_to_disk(folder)
            check_destination(path, overwrite)
            if target.exists():
                _copy_user_files(target, folder)
            swap_in(folder, target)


def _flush_to_disk(folder: Path) -> None:
    for file in filter(Path.is_file, folder.iterdir()):
        with file.open("r+b") as opened:
            os.fsync(opened.fileno())


def _copy_user_files(old_run: Path, new_run: Path) -> None:
    """Carry over the verdicts, and whatever else the user put in a run that is overwritten."""
    for entry in old_run.iterdir():
        is_old_source = entry.name == SOURCE and (entry / ORIGIN).exists()
        is_outdated = is_old_source or is_optional_file(entry.name) or entry.name == LEADS_CACHE
        if not (is_outdated or (new_run / entry.name).exists()):
            copy = shutil.copytree if entry.is_dir() else shutil.copy2
            copy(entry, new_run / entry.name)
