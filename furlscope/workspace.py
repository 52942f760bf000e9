"""The two folders that the dashboard may touch: the runs, and the data that it may open by path."""

import os
import re
import secrets
import time
import unicodedata
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from analysis.store.run_folder import LIVE, SUMMARY
from analysis.watch.output.files import WatchFiles, WatchStatus
from furl.errors import InputError
from furl.runtime.safe_writing import move
from furl.runtime.scratch import scratch_folder
from furlscope.accounts import ACCOUNTS

# The environment variables that carry the server's settings to the pages.
RUNS_VARIABLE = "FURLSCOPE_RUNS"
DATA_VARIABLE = "FURLSCOPE_DATA_DIR"
PASSWORD_VARIABLE = "FURLSCOPE_PASSWORD"
# The data folder is walked at each redraw. A file beyond these can still be typed by name.
_MAX_FILES_LISTED = 2000
# Keeps a run's folder name and its URL short, whatever its input is called.
_MAX_ID_STEM_CHARACTERS = 40


@dataclass(frozen=True)
class Workspace:
    """The folder of runs, and the folder of data if there is one.

    Ids and paths come from the browser, so each is checked to stay inside its folder.
    """

    runs: Path
    data: Path | None

    @classmethod
    def current(cls) -> "Workspace":
        """Give the workspace that the server was started with."""
        runs = os.environ.get(RUNS_VARIABLE) or Path.home() / "furlscope-runs"
        data = os.environ.get(DATA_VARIABLE)
        return cls(runs=Path(runs).resolve(), data=Path(data).resolve() if data else None)

    @property
    def jobs(self) -> Path:
        """Where work in progress keeps its state."""
        return self.runs / ".jobs"

    def run_ids(self) -> list[str]:
        """List the saved runs, newest first."""
        summaries = [
            path for path in self.runs.glob(f"[!.]*/{SUMMARY}") if not path.parent.is_symlink()
        ]
        return [path.parent.name for path in sorted(summaries, key=modified_time, reverse=True)]

    def watches(self) -> dict[str, WatchStatus]:
        """Give each watch's status by its run's id: running ones first, then the newest."""
        folders = sorted(self.runs.glob(f"[!.]*/{LIVE}"), key=modified_time, reverse=True)
        statuses = {}
        for live_folder in folders:
            run = live_folder.parent
            status = None if run.is_symlink() else WatchFiles(run).status()
            if status:
                statuses[run.name] = status
        return dict(sorted(statuses.items(), key=lambda item: not item[1].alive))

    def run_path(self, run_id: str) -> Path:
        """Give a saved run's folder, or refuse an id that is not one of theirs."""
        if run_id not in self.run_ids():
            raise InputError(f"There is no run {run_id!r:.80}. It may have been deleted.")
        return self.runs / run_id

    def disk_use(self, *run_ids: str) -> int:
        """Add up the bytes that some runs take, counting a hard-linked file once."""
        bytes_by_inode = {}
        for run_id in run_ids:
            for folder, _, names in os.walk(self.runs / run_id):
                for name in names:
                    with suppress(OSError):  # a watch replaces its files all the time
                        status = Path(folder, name).lstat()
                        bytes_by_inode[status.st_ino] = status.st_size
        return sum(bytes_by_inode.values())

    def delete(self, run_id: str) -> None:
        """Remove a run. It leaves the list at once, so a crash cannot leave half of one there."""
        run = self.run_path(run_id)
        status = WatchFiles(run).status()
        if status and status.alive:
            raise InputError("That run is still being watched. Stop it on the Live page first.")
        with scratch_folder(self.runs) as hidden:
            move(run, hidden / "run")

    def data_files(self) -> list[str]:
        """List the files under the data folder that are not hidden, as relative paths."""
        if self.data is None:
            return []
        paths = (
            Path(folder, name).relative_to(self.data)
            for folder, _, names in os.walk(self.data)
            for name in names
        )
        visible = (path for path in paths if not any(part.startswith(".") for part in path.parts))
        return sorted(map(str, islice(visible, _MAX_FILES_LISTED)))

    def data_path(self, name: str) -> Path:
        """Resolve a file's name, and refuse it unless it lies under the data folder."""
        if self.data is not None:
            with suppress(OSError, ValueError, RuntimeError):  # a null byte, or a loop of links
                path = (self.data / name).resolve()
                if path.is_relative_to(self.data) and path.is_file() and path.name != ACCOUNTS:
                    return path
        raise InputError(f"There is no file {name!r:.200} under the data folder.")


def new_id(name: str) -> str:
    """Make a unique id from an input's name, safe in a path and in a URL."""
    unaccented = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    slug = re.sub(r"[^A-Za-z0-9]+", "-", unaccented.split(".")[0]).strip("-")
    stem = slug[:_MAX_ID_STEM_CHARACTERS] or "run"
    return f"{stem}-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(2)}"


def modified_time(path: Path) -> float:
    """Give when a file was last changed, or 0 if it is not there."""
    try:
        return path.stat().st_mtime
    except OSError:
        return 0.0
