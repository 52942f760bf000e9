"""The two folders that the dashboard may touch: the runs, and the data that it may open by path."""

import os
import re
import secrets
import shutil
import time
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from analysis.live.board import Board, Pulse
from analysis.store.run_folder import LIVE, SUMMARY
from furl.errors import InputError
from furl.runtime.safe_writing import explaining_disk_errors, move

RUNS_VARIABLE, DATA_VARIABLE = "FURLSCOPE_RUNS", "FURLSCOPE_DATA_DIR"
PASSWORD_VARIABLE = "FURLSCOPE_PASSWORD"
_MOST_FILES_LISTED = 2000


@dataclass(frozen=True)
class Workspace:
    """Ids and paths come from the browser, so each is checked to stay inside its folder."""

    runs: Path
    data: Path | None

    @classmethod
    def current(cls) -> "Workspace":
        """The one that the server was started with."""
        runs = os.environ.get(RUNS_VARIABLE) or Path.home() / "furlscope-runs"
        data = os.environ.get(DATA_VARIABLE)
        return cls(Path(runs).resolve(), Path(data).resolve() if data else None)

    @property
    def jobs(self) -> Path:
        """Where work in progress keeps its state."""
        return self.runs / ".jobs"

    def run_ids(self) -> list[str]:
        """The saved runs, newest first."""
        summaries = [
            path for path in self.runs.glob(f"[!.]*/{SUMMARY}") if not path.parent.is_symlink()
        ]
        return [path.parent.name for path in sorted(summaries, key=_modified, reverse=True)]

    def watches(self) -> dict[str, Pulse]:
        """The runs that are or were being watched: those still going first, then the newest."""
        folders = sorted(self.runs.glob(f"[!.]*/{LIVE}"), key=_modified, reverse=True)
        pulses = [
            (path.parent.name, Board(path.parent).pulse())
            for path in folders
            if not path.parent.is_symlink()
        ]
        return dict(
            sorted(
                ((key, pulse) for key, pulse in pulses if pulse), key=lambda item: not item[1].alive
            )
        )

    def run_path(self, run_id: str) -> Path:
        """A saved run's folder."""
        if run_id not in self.run_ids():
            raise InputError(f"There is no run {run_id!r:.80}. It may have been deleted.")
        return self.runs / run_id

    def disk_use(self, run_id: str) -> int:
        """Bytes that a run takes."""
        sizes = {}
        for folder, _, names in os.walk(self.runs / run_id):
            for name in names:
                with suppress(OSError):  # a watch replaces its files all the time
                    status = Path(folder, name).lstat()
                    sizes[status.st_ino] = status.st_size
        return sum(sizes.values())

    def delete(self, run_id: str) -> None:
        """Remove a run. It leaves the list at once, so a crash cannot leave half of one there."""
        if (pulse := Board(self.run_path(run_id)).pulse()) and pulse.alive:
            raise InputError("That run is still being watched. Stop it on the Live page first.")
        with explaining_disk_errors(self.runs):
            move(self.run_path(run_id), gone := self.runs / f".deleted-{secrets.token_hex(4)}")
            shutil.rmtree(gone)

    def data_files(self) -> list[str]:
        """Files under the data folder, as relative paths."""
        if self.data is None:
            return []
        found = (
            Path(folder, name).relative_to(self.data)
            for folder, _, names in os.walk(self.data)
            for name in names
        )
        visible = (path for path in found if not any(part.startswith(".") for part in path.parts))
        return sorted(map(str, islice(visible, _MOST_FILES_LISTED)))

    def data_path(self, name: str) -> Path:
        """A file under the data folder, once links are followed."""
        try:
            path = (self.data / name).resolve() if self.data else None
            if self.data and path and path.is_relative_to(self.data) and path.is_file():
                return path
        except (OSError, ValueError, RuntimeError):
            pass
        raise InputError(f"There is no file {name!r:.200} under the data folder.")


def new_id(name: str) -> str:
    """A name for a new run that is safe in a path and a URL."""
    stem = re.sub(r"[^A-Za-z0-9]+", "-", name.split(".")[0]).strip("-")[:40] or "run"
    return f"{stem}-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(2)}"


def _modified(path: Path) -> float:
    try:
        return path.stat().st_mtime
    except OSError:  # deleted a moment ago
        return 0.0
