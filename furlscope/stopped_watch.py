"""Resume a watch from the dashboard, if its source is one that the dashboard may read."""

import shlex
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from analysis.store.run_folder import SOURCE, restrict
from analysis.watch.output.files import WatchStatus
from analysis.watch.stream.checkpoint import SavedWatch
from furl.errors import InputError
from furl.runtime.safe_writing import explaining_disk_errors, move
from furlscope.jobs import Job, Request
from furlscope.origin import uploads_in
from furlscope.samples import SAMPLES
from furlscope.workspace import Workspace


@dataclass(frozen=True)
class StoppedWatch:
    """A watch that has no process, and may have more to read."""

    workspace: Workspace
    run: Path
    saved: SavedWatch

    @classmethod
    def of(cls, workspace: Workspace, run_id: str, status: WatchStatus) -> "StoppedWatch | None":
        """Read one of the workspace's watches, unless there is nothing to resume."""
        run = workspace.runs / run_id
        saved = None if status.alive else SavedWatch.of(run)
        if saved is None or (saved.is_replayed_whole and status.state == "ended"):
            return None
        return cls(workspace, run, saved)

    @property
    def file(self) -> Path | None:
        """The source, if it is a sample, the run's own upload or a file under the data folder.

        Anyone who can write a run can write its checkpoint, so that is trusted no more than a URL.
        """
        path = Path(self.saved.source)
        samples = (sample.bundled for sample in SAMPLES.values())
        if path in (*samples, *uploads_in(self.run / SOURCE)):
            return path
        with suppress(InputError):
            return self.workspace.data_path(str(path)) if path.is_absolute() else None
        return None

    @property
    def command(self) -> str:
        """What resumes it in a terminal."""
        source = self.saved.source
        pace = ["--pace", f"{self.saved.pace:g}"] if self.saved.pace else []
        command = shlex.join(["furlscope", "watch", source, "-o", str(self.run), *pace])
        return f"PRODUCER | {command}" if source == "-" else command

    def resume(self, file: Path) -> None:
        """Start a job that goes on in the same run, with the checkpoint's options."""
        options = self.saved.options | {"pace": self.saved.pace}
        request = Request.of("watch", file.name, [file], options)
        Job.create(self.workspace, file.name, self.run.name).start(request)


@contextmanager
def kept_until_replayed(file: Path, job: Job) -> Iterator[Path]:
    """Give the path for a job to watch. An upload stays in the run while there is more to read."""
    run, kept = job.run_folder, job.run_folder / SOURCE / "0" / file.name
    if is_new := file.is_relative_to(job.inputs):
        with explaining_disk_errors(run):
            run.mkdir(mode=0o700)
            restrict(job.inputs, run)
            (run / SOURCE).mkdir(mode=0o700)
            move(file.parent, kept.parent)
        file = kept
    if file != kept:
        yield file
        return
    try:
        yield file
    except BaseException:
        if is_new and SavedWatch.of(run) is None:  # it was refused or cancelled before any edge
            shutil.rmtree(run, ignore_errors=True)
        raise
    if (saved := SavedWatch.of(run)) and saved.is_replayed_whole:
        shutil.rmtree(run / SOURCE, ignore_errors=True)
