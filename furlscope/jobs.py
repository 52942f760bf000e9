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

from furl.runtime.safe_writing import explaining_disk_errors, replacing
from furl.runtime.status import read_status, write_status
from furlscope.workspace import Workspace, new_id

# A worker rewrites its status several times a second. One that has not for this long is gone.
_SILENT_SECONDS = 30
_GONE = "The work stopped without a result. Its process may have been killed, or run out of memory."


@dataclass(frozen=True)
class Request:
    """What to do. ``settings`` are arguments for ``Settings``, and ``extra`` is the kind's own."""

    kind: Literal["scan", "evaluate", "watch"]
    title: str
    files: list[str]
    settings: dict[str, Any]
    extra: dict[str, Any] = field(default_factory=dict)
    labels: str | None = None


@dataclass(frozen=True)
class Status:
    """``seconds`` have been spent on this stage so far."""

    state: Literal["running", "done", "failed", "cancelled"] = "running"
    stage: str = "Starting"
    done: int = 0
    total: int | None = None
    seconds: float = 0.0
    message: str = ""


@dataclass(frozen=True)
class Job:
    """A scan's job has the id of the run that it makes."""

    folder: Path

    @classmethod
    def create(cls, workspace: Workspace, title: str) -> "Job":
        """An empty job, with a folder for its inputs."""
        job = cls(workspace.jobs / new_id(title))
        with explaining_disk_errors(workspace.runs):
            job.inputs.mkdir(parents=True)
        return job

    @classmethod
    def all(cls, workspace: Workspace) -> dict[str, "Job"]:
        """The jobs that have been started and not dismissed, by id."""
        return {
            path.parent.name: cls(path.parent)
            for path in sorted(workspace.jobs.glob("*/request.json"))
        }

    @property
    def id(self) -> str:
        """The folder's name."""
        return self.folder.name

    @property
    def inputs(self) -> Path:
        """Uploads wait here until the job ends."""
        return self.folder / "inputs"

    @property
    def result(self) -> Path:
        """Where a job that makes no run leaves its result."""
        return self.folder / "result.json"

    def start(self, request: Request) -> None:
        """Hand the job to a new process."""
        self.report(Status())
        with replacing(self.folder / "request.json") as file:
            file.write(json.dumps(vars(request)).encode())
        # -P keeps the current folder off the module path; PYTHONPATH finds this very furlscope.
        paths = [str(Path(__file__).parents[1]), *filter(None, [os.environ.get("PYTHONPATH")])]
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "furlscope.worker", str(self.folder)],
            stdin=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(paths)},
        )
        threading.Thread(target=self._bury, args=(process,), daemon=True).start()

    def request(self) -> Request | None:
        """What was asked for, unless the job has just been dismissed."""
        with suppress(OSError):
            return Request(**json.loads((self.folder / "request.json").read_bytes()))
        return None

    def status(self) -> Status:
        """Where the job is. A job that has cleared its folder away is done."""
        try:
            values, age = read_status(self.folder)
        except FileNotFoundError:
            return Status("done")
        except (OSError, ValueError):  # as after a power cut
            return Status("failed", message=_GONE)
        silent = values["state"] == "running" and age > _SILENT_SECONDS
        return Status("failed", message=_GONE) if silent else Status(**values)

    def report(self, status: Status) -> None:
        """Replace the status, without waiting for the disk."""
        write_status(self.folder, vars(status))

    def signal(self, name: str, on: bool = True) -> None:
        """Leave or withdraw a word for the worker, such as "cancel"."""
        with suppress(OSError):
            (self.folder / name).touch() if on else (self.folder / name).unlink()

    def signalled(self, name: str) -> bool:
        """Whether that word has been left."""
        return (self.folder / name).exists()

    def dismiss(self) -> None:
        """Forget the job."""
        shutil.rmtree(self.folder, ignore_errors=True)

    def _bury(self, process: "subprocess.Popen[bytes]") -> None:
        if process.wait() and self.status().state == "running":
            shutil.rmtree(self.inputs, ignore_errors=True)
            self.report(Status("failed", message=_GONE))
