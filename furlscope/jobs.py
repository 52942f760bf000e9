"""Background work. Each job is a process of its own, with its state in a folder.

So its memory is its own, its crash is not the server's, and any tab can follow it. Ctrl-C in the
server's terminal reaches it too, and cancels it.
"""

import json
import os
import shutil
import subprocess
import sys
import threading
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from analysis.settings import SETTINGS
from analysis.store.migrations.jobs import upgraded_request
from analysis.watch.output.files import WatchFiles
from furl.errors import InputError
from furl.runtime.safe_writing import atomic_write, explaining_disk_errors
from furl.runtime.status import read_status, write_status
from furlscope.workspace import Workspace, new_id

# A worker rewrites its status several times a second. One that has not for this long is gone.
_MAX_SILENT_SECONDS = 30
# A watch's first rows may raise a question. After this long, its source is taken to have none yet.
_MAX_SECONDS_TO_START = 10
_WORKER_GONE = "The work broke off. Its process may have been killed, or run out of memory."

JobKind = Literal["scan", "evaluate", "watch"]


@dataclass(frozen=True)
class Request:
    """The command that a job runs, and its options by their Python names.

    ``settings`` are those that ``Settings`` holds, and ``extra`` the rest of the command's.
    """

    kind: JobKind
    title: str
    files: list[str]
    settings: dict[str, Any]
    extra: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, kind: JobKind, title: str, files: list[Path], options: dict[str, Any]) -> "Request":
        """Make a request, sorting a command's options into the two."""
        settings = {name: value for name, value in options.items() if name in SETTINGS}
        extra = {name: value for name, value in options.items() if name not in SETTINGS}
        return cls(kind, title, list(map(str, files)), settings, extra)


@dataclass(frozen=True)
class Status:
    """A job's progress or outcome. ``seconds`` have been spent on this stage so far."""

    state: Literal["running", "done", "failed", "cancelled"] = "running"
    stage: str = "Starting"
    done: int = 0
    total: int | None = None
    seconds: float = 0.0
    message: str = ""


@dataclass(frozen=True)
class Job:
    """A piece of background work, known by its folder. A run has the id of the job that made it."""

    folder: Path

    @classmethod
    def create(cls, workspace: Workspace, title: str, run_id: str = "") -> "Job":
        """Make a job that is not yet started: for a new run, or in place of a run's last job."""
        job = cls(workspace.jobs / (run_id or new_id(title)))
        job.dismiss()
        with explaining_disk_errors(workspace.runs):
            for folder in (workspace.runs, workspace.jobs, job.folder, job.inputs):
                folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        for other in cls.all(workspace).values():
            if other.status().state == "failed":  # its uploads stay if the server was killed too
                shutil.rmtree(other.inputs, ignore_errors=True)
        return job

    @classmethod
    def all(cls, workspace: Workspace) -> dict[str, "Job"]:
        """List the jobs that have been started and not dismissed, by id."""
        return {
            path.parent.name: cls(path.parent)
            for path in sorted(workspace.jobs.glob("*/request.json"))
        }

    @classmethod
    def check_none_follows(cls, workspace: Workspace, run_id: str) -> None:
        """Refuse to go on if a run is being run again, and has yet to hand its decisions over."""
        for job in cls.all(workspace).values():
            previous = request.extra.get("previous") if (request := job.request()) else None
            if previous == str(workspace.runs / run_id) and job.status().state == "running":
                raise InputError(
                    "That run is being run again, and the new one needs its verdicts. Delete it"
                    " once that scan has ended."
                )

    @property
    def id(self) -> str:
        """The folder's name."""
        return self.folder.name

    @property
    def inputs(self) -> Path:
        """The folder that holds the uploads until the job ends. A scan's run then takes it."""
        return self.folder / "inputs"

    @property
    def result(self) -> Path:
        """Where a job that makes no run leaves its result."""
        return self.folder / "result.json"

    @property
    def run_folder(self) -> Path:
        """Where a scan or a watch saves its run: beside the workspace's folder of jobs."""
        return self.folder.parents[1] / self.id

    def start(self, request: Request) -> None:
        """Hand the job to a new process."""
        self.report(Status())
        with atomic_write(self.folder / "request.json") as file:
            file.write(json.dumps(vars(request)).encode())
        # -P keeps the current folder off the module path; PYTHONPATH finds this very furlscope.
        paths = [str(Path(__file__).parents[1])]
        if inherited := os.environ.get("PYTHONPATH"):
            paths.append(inherited)
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "furlscope.worker", str(self.folder)],
            stdin=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(paths)},
        )
        threading.Thread(target=self._wait_for_exit, args=(process,), daemon=True).start()

    def request(self) -> Request | None:
        """Read what was asked for, or None if the job has just been dismissed."""
        try:
            stored = json.loads((self.folder / "request.json").read_bytes())
        except OSError:
            return None
        return Request(**upgraded_request(stored))

    def status(self) -> Status:
        """Read the latest status. A job that has cleared its folder away is done."""
        try:
            values, age_seconds = read_status(self.folder)
        except FileNotFoundError:
            return Status("done")
        except (OSError, ValueError):  # as after a power cut
            return Status("failed", message=_WORKER_GONE)
        if values["state"] == "running" and age_seconds > _MAX_SILENT_SECONDS:
            return Status("failed", message=_WORKER_GONE)
        return Status(**values)

    def is_awaited(self) -> bool:
        """Tell whether it is running, and is not a watch that has got under way."""
        status, watch = self.status(), WatchFiles(self.run_folder).status()
        if watch and watch.alive and (watch.records or status.seconds > _MAX_SECONDS_TO_START):
            return False
        return status.state == "running"

    def report(self, status: Status) -> None:
        """Replace the status, without waiting for the disk."""
        write_status(self.folder, vars(status))

    def cancel(self) -> None:
        """Ask the worker to stop, by leaving a file that it looks for."""
        with suppress(OSError):  # the job may have just ended
            (self.folder / "cancel").touch()

    @property
    def cancel_requested(self) -> bool:
        """Whether the worker has been asked to stop."""
        return (self.folder / "cancel").exists()

    def dismiss(self) -> None:
        """Delete the job's folder, with any result in it."""
        shutil.rmtree(self.folder, ignore_errors=True)

    def _wait_for_exit(self, process: "subprocess.Popen[bytes]") -> None:
        """Reap the worker, and record a failure if it died before it could record one itself."""
        if process.wait() != 0 and self.status().state == "running":
            shutil.rmtree(self.inputs, ignore_errors=True)
            self.report(Status("failed", message=_WORKER_GONE))
