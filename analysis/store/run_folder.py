"""A run's folder: who may read it, and how a scan's files come to be in it.

A scan builds its files in a hidden folder beside the run. If there is no run yet, that folder
becomes it. Otherwise the run's own folder stays, with its casebook, its mode and whatever else the
user put there. The new files move into it as ``.incoming``, from which moment they are the run's
content, and are then linked in place of the old ones.
"""

import os
import shutil
import stat
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

from analysis.pipeline import kinds
from furl.errors import InputError
from furl.runtime.safe_writing import check_local, explaining_disk_errors, move
from furl.runtime.scratch import scratch_folder

SUMMARY = "summary.json"
# The dashboard keeps what it read in this folder of a run, described by this file.
SOURCE = "source"
ORIGIN = "origin.json"
LIVE = "live"  # the folder in a run where a watch keeps its state
CURRENT = "current"  # the file in that folder that names the newest snapshot
LEADS_CACHE = "leads-cache"  # a folder that may be deleted at any time
RECORDS_CACHE = "records-cache"  # another
CATALOGUE = "catalogue-cache.npz"  # and a file that may
RECORD_TEXTS = "record-texts-{}.parquet"  # one or more files, each named by its first record
_INCOMING, _INSTALLED, _LOCK = ".incoming", ".installed", ".lock"
# The last two are those of format 1.
_RECORD_FILES = "records.json", "records.parquet", "record-cells.bin", "record-blocks.parquet"
# Files that only some runs have, besides the records and those that list one kind of finding.
_OPTIONAL_FILES = {
    *("timeline.parquet", "labels.parquet", "cloud-weighted.parquet", "news.json", ORIGIN),
    *("lengths.parquet", "gathered.parquet", "case-memory.json", "ratings.parquet", CATALOGUE),
}


def current_folder(run: Path) -> Path:
    """Find the folder with a run's files: itself, unless a scan or a watch has newer ones."""
    try:
        return run / LIVE / Path((run / LIVE / CURRENT).read_text()).name
    except (OSError, ValueError):
        return run / _INCOMING if os.path.isdir(run / _INCOMING) else run  # noqa: PTH112


def settled_folder(run: Path) -> Path:
    """Give ``current_folder``, after waiting for a scan's last step, or taking it if that died."""
    if (folder := current_folder(run)).name == _INCOMING:
        with suppress(OSError), FileLock(run / _LOCK):  # a read-only run is read as it is
            _install_incoming(run)
            return current_folder(run)  # before another scan's files can come in
    return folder


def is_run(path: Path) -> bool:
    """Tell whether a folder holds a run, even a damaged one."""
    # The newer files may be moved in at any moment, and are then in the run's own folder.
    folders = current_folder(path), path
    return any((one / SUMMARY).is_file() and (one / "nodes.parquet").exists() for one in folders)


def check_destination(path: Path, overwrite: bool) -> None:
    """Refuse a path unless it is free, an empty folder or, with ``overwrite``, an earlier run."""
    check_local(path)
    if not path.exists() or (path.is_dir() and {p.name for p in path.iterdir()} <= {_LOCK}):
        return
    if (path / LIVE).is_dir():
        raise InputError(f"{path} belongs to a watch. Choose another --out.")
    if not is_run(path):
        raise InputError(f"{path} exists and is not a run. Choose another --out.")
    if not overwrite:
        raise InputError(f"{path} already holds a run. Choose another --out, or pass --overwrite.")


@contextmanager
def building_run(
    path: Path, overwrite: bool, before_replacing: Callable[[Path], None]
) -> Iterator[Path]:
    """Give a temporary folder to fill, and make it the run's content unless the block fails.

    If ``path`` is there by then, ``before_replacing`` is first called with that folder.
    """
    with explaining_disk_errors(path):
        check_destination(path, overwrite)
        run = path.resolve()
        run.parent.mkdir(parents=True, exist_ok=True)
        with scratch_folder(run.parent) as draft, explaining_disk_errors(path):
            (folder := draft / "run").mkdir()
            yield folder
            _flush_to_disk(folder)
            restrict(folder, run)
            check_destination(path, overwrite)
            if not run.exists():
                move(folder, run)
                return
            with FileLock(run / _LOCK):
                restrict(run / _LOCK, run)
                _install_incoming(run)
                check_destination(path, overwrite)
                before_replacing(folder)
                move(folder, run / _INCOMING)
                with suppress(PermissionError):  # on Windows, while a page reads an old file
                    _install_incoming(run)


def _flush_to_disk(folder: Path) -> None:
    for file in filter(Path.is_file, folder.iterdir()):
        with file.open("r+b") as opened:
            os.fsync(opened.fileno())


def _install_incoming(run: Path) -> None:
    """Put a scan's files in place of the old ones. After a crash, this can be done again."""
    _remove(run / _INSTALLED)
    if (run / _INCOMING).is_dir():
        _remove(run / LEADS_CACHE)
        _remove(run / RECORDS_CACHE)
        if (run / SOURCE / ORIGIN).exists():
            _remove(run / SOURCE)
        link_into(run, run / _INCOMING, move)
        move(run / _INCOMING, run / _INSTALLED)
        _remove(run / _INSTALLED)


def link_into(run: Path, folder: Path, rename: Callable[[Path, Path], object]) -> None:
    """Link a folder's files into the run's, the summary last, and drop those that it outdates."""
    draft = folder.with_name(".link.partial")
    for path in sorted(folder.iterdir(), key=lambda path: path.name == SUMMARY):
        target = run / path.name
        if target.exists() and target.samefile(path):
            continue
        _remove(draft)
        if path.is_dir():  # Spark's table of nodes is a folder
            shutil.copytree(path, draft, copy_function=_link_or_copy)
        else:
            _link_or_copy(path, draft)
        if path.is_dir() or target.is_dir():
            _remove(target)
        rename(draft, target)
    optional = _OPTIONAL_FILES.union(kind.file for kind in kinds().values() if kind.file)
    for name in optional.union(path.name for path in record_files(run)):
        if not (folder / name).exists():
            (run / name).unlink(missing_ok=True)


def record_files(folder: Path) -> list[Path]:
    """List the files that hold a run's records."""
    patterns = *_RECORD_FILES, RECORD_TEXTS.format("*")
    return [path for pattern in patterns for path in folder.glob(pattern)]


def _link_or_copy(source: str | Path, target: str | Path) -> None:
    try:
        os.link(source, target)
    except OSError:  # some file systems have no links
        shutil.copy2(source, target)


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def file_mode(run: Path) -> int:
    """Give the mode for a run's new files: that of its summary, or else its owner's alone."""
    try:
        return 0o600 | stat.S_IMODE((run / SUMMARY).stat().st_mode) & 0o666
    except OSError:
        return 0o600


def folder_mode(run: Path) -> int:
    """Give the mode for a run's new folders: whoever may read its files may enter them."""
    mode = file_mode(run)
    return mode | (mode & 0o444) >> 2


def restrict(path: Path, run: Path) -> None:
    """Give a file or a whole folder that is joining a run the mode and the group of its files."""
    modes = file_mode(run), folder_mode(run)
    for each in (path, *path.rglob("*")) if path.is_dir() else (path,):
        with suppress(OSError):  # some file systems have no modes
            each.chmod(modes[each.is_dir()])
        if modes[0] & stat.S_IRGRP and hasattr(os, "chown"):
            with suppress(OSError):
                os.chown(each, -1, (run / SUMMARY).stat().st_gid)
