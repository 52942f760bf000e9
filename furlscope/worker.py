"""The process behind a job: ``python -m furlscope.worker FOLDER``."""

import _thread
import json
import shutil
import signal
import sys
import threading
import time
import traceback
from dataclasses import replace
from functools import partial
from pathlib import Path

from analysis.estimates.options import Experiment
from analysis.settings import Settings
from analysis.store.options import SaveOptions
from analysis.watch.options import WatchOptions
from furl.errors import InputError
from furl.options.declaration import pop_group
from furl.options.modes import EVALUATE, SCAN, WATCH
from furl.runtime.progress import Progress
from furl.runtime.safe_writing import atomic_write
from furlscope import process
from furlscope.console import notice, on_first_compile
from furlscope.jobs import Job, Request, Status

# Short enough for the progress bar to move smoothly, and for Cancel to feel immediate.
_HEARTBEAT_SECONDS = 0.2


class _Heartbeat(threading.Thread):
    """A thread that writes the latest progress, and interrupts the work if it is cancelled."""

    def __init__(self, job: Job) -> None:
        super().__init__(daemon=True)
        self._job = job
        self._status = Status()
        self._stage_started = time.monotonic()
        self._stopping = threading.Event()

    def set_progress(self, stage: str, done: int, total: int | None) -> None:
        if stage != self._status.stage or done < self._status.done:
            self._stage_started = time.monotonic()
        self._status = replace(self._status, stage=stage, done=done, total=total)

    def set_message(self, message: str) -> None:
        self._status = replace(self._status, message=message)

    def run(self) -> None:
        interrupted = False
        while not self._stopping.wait(_HEARTBEAT_SECONDS):
            self._job.report(replace(self._status, seconds=time.monotonic() - self._stage_started))
            if self._job.cancel_requested and not interrupted:
                interrupted = True
                _thread.interrupt_main()

    def stop(self) -> None:
        self._stopping.set()
        self.join()


def _scan(job: Job, request: Request, progress: Progress) -> None:
    from analysis.scanning import scan_into
    from furlscope.origin import keep_with_run

    given = request.settings | request.extra
    saving = pop_group(SaveOptions, given)
    scan_into(
        request.files,
        job.run_folder,
        Settings.for_command(SCAN, **given),
        overwrite=saving.overwrite,
        progress=progress,
        labels=saving.node_table(),
        previous=saving.previous,
        keep_source=partial(keep_with_run, job.inputs),
    )


def _evaluate(job: Job, request: Request, progress: Progress) -> None:
    from analysis.estimates.method_errors import evaluate

    given = request.settings | request.extra
    experiment = pop_group(Experiment, given)
    settings = Settings.for_command(EVALUATE, **given)
    results, examples = evaluate(
        request.files, settings.reading, settings.counting, experiment, progress
    )
    with atomic_write(job.result) as file:
        file.write(json.dumps({"results": results, "examples": examples}, default=vars).encode())


def _watch(job: Job, request: Request, progress: Progress) -> None:
    from analysis.watch.watching import watch
    from furlscope.stopped_watch import kept_until_replayed

    def drop_alert(line: str) -> None:
        """Print nothing, as the dashboard reads the alerts from the run's log."""

    progress("Watching", 0, None)
    given = request.settings | request.extra
    watch_options = pop_group(WatchOptions, given)
    settings = Settings.for_command(WATCH, **given)
    with kept_until_replayed(Path(request.files[0]), job) as source:
        watch(str(source), job.run_folder, settings, watch_options, drop_alert, notice)


_COMMANDS = {"scan": _scan, "evaluate": _evaluate, "watch": _watch}


def work(job: Job) -> None:
    """Do a job and record how it ended."""
    request = job.request()
    assert request is not None, "a job is started after its request is written"
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job ignores it
    heartbeat = _Heartbeat(job)
    on_first_compile(heartbeat.set_message)
    try:
        heartbeat.start()
        _COMMANDS[request.kind](job, request, heartbeat.set_progress)
        outcome = Status("done")
    except (KeyboardInterrupt, SystemExit):
        outcome = Status("cancelled")
    except InputError as error:
        outcome = Status("failed", message=str(error))
    except Exception as error:
        traceback.print_exc()
        outcome = Status(
            "failed", message=f"furlscope failed with {error!r:.200}. The server's log has more."
        )
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # a late cancel must not cut the clean-up short
    heartbeat.stop()
    shutil.rmtree(job.inputs, ignore_errors=True)
    if outcome.state == "done" and not job.result.exists():
        job.dismiss()  # its run is all that is left to show
    else:
        job.report(outcome)


if __name__ == "__main__":
    process.prepare()
    work(Job(Path(sys.argv[1])))
