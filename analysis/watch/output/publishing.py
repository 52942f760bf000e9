"""Make each snapshot the run's content, so that a reader always finds one whole snapshot.

A snapshot is written in a folder of its own, and ``live/current`` is then pointed at it. Its files
are also linked into the run's folder, where they are all that remains when the watch ends.
Windows will not replace or delete a file that is open, so that is tried again at the next chance.
"""

import os
import shutil
import time
from contextlib import suppress
from pathlib import Path

from analysis.store.run_folder import CURRENT, LIVE, current_folder, link_into
from furl.runtime.safe_writing import atomic_write, move

# An open page may still be reading a snapshot for this long after the next has replaced it.
_GRACE_SECONDS = 15
# The most disk for such old snapshots, not counting the newest of them.
_MAX_GRACE_BYTES = 30_000_000


def new_snapshot(run: Path) -> Path:
    """Make an empty folder for the next snapshot."""
    (folder := run / LIVE / f"snapshot-{time.time_ns()}").mkdir()
    return folder


def publish(run: Path, snapshot: Path) -> None:
    """Make a finished snapshot the current one."""
    if (previous := current_folder(run)) != run and previous.exists():
        os.utime(previous)
    with atomic_write(run / LIVE / CURRENT) as file:
        file.write(snapshot.name.encode())
    with suppress(PermissionError):
        link_into(run, snapshot, Path.replace)
    older = sorted(set((run / LIVE).glob("snapshot-*")) - {snapshot}, reverse=True)
    size = sum(path.stat().st_size for path in snapshot.iterdir())
    for place, path in enumerate(older):
        if time.time() - path.stat().st_mtime >= _GRACE_SECONDS or place * size > _MAX_GRACE_BYTES:
            shutil.rmtree(path, ignore_errors=True)


def settle(run: Path) -> None:
    """Leave an ordinary saved run. If one of its files stays open, it stays in its snapshot."""
    if (snapshot := current_folder(run)) != run:
        try:
            link_into(run, snapshot, move)
        except PermissionError:
            return
    for path in run.iterdir():
        if path.is_file():
            with suppress(PermissionError), path.open("r+b") as file:
                os.fsync(file.fileno())
    with suppress(PermissionError):
        (run / LIVE / CURRENT).unlink(missing_ok=True)
    clear_away(run)


def clear_away(run: Path) -> None:
    """Remove old snapshots, and whatever a crash left half-made. Version 1's are ``survey-*``."""
    for pattern in ("snapshot-*", "survey-*", "work-*", ".*.partial"):
        for path in set((run / LIVE).glob(pattern)) - {current_folder(run)}:
            with suppress(PermissionError):
                shutil.rmtree(path) if path.is_dir() else path.unlink()
