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
from pathlib import Path

from analysis.settings import Settings
from furl.errors import InputError
from furl.runtime.progress import Progress
from furl.runtime.safe_writing import replacing
from furlscope import process
from furlscope.console import notice, when_compiling
from furlscope.jobs import Job, Request, Status

_BEAT_SECONDS = 0.2


class _Reporter(threading.Thread):
    """Writes the latest progress at a steady beat, and interrupts the work if it is cancelled."""

    def __init__(self, job: Job) -> None:
        super().__init__(daemon=True)
        self.job, self.status, self.finished = job, Status(), threading.Event()
        self._since = time.monotonic()

    def progress(self, stage: str, done: int, total: int | None) -> None:
        if stage != self.status.stage or done < self.status.done:
            self._since = time.monotonic()
        self.status = replace(self.status, stage=stage, done=done, total=total)

    def tell(self, message: str) -> None:
        self.status = replace(self.status, message=message)

    def run(self) -> None:
        interrupted = False
        while not self.finished.wait(_BEAT_SECONDS):
            self.job.report(replace(self.status, seconds=time.monotonic() - self._since))
            if self.job.signalled("cancel") and not interrupted:
                interrupted = True
                _thread.interrupt_main()


def _scan(job: Job, request: Request, progress: Progress) -> None:
    from analysis.scanning import scan_into
    from analysis.store.labels import NodeTable

    out, settings = job.folder.parents[1] / job.id, Settings.of(**request.settings)
    labels = NodeTable(request.labels, **request.extra) if request.labels else None
    scan_into(request.files, out, settings, False, progress, labels)


def _evaluate(job: Job, request: Request, progress: Progress) -> None:
    from analysis.estimates.method_errors import evaluate
    from analysis.estimates.options import Experiment

    settings, experiment = Settings.of(**request.settings), Experiment(**request.extra)
    results, examples = evaluate(
        request.files, settings.reading, settings.counting, experiment, progress
    )
    with replacing(job.result) as file:
        file.write(json.dumps({"results": results, "examples": examples}, default=vars).encode())


def _watch(job: Job, request: Request, progress: Progress) -> None:
    from analysis.live.options import WatchOptions
    from analysis.live.watching import watch

    progress("Watching", 0, None)
    out, options = job.folder.parents[1] / job.id, WatchOptions(**request.extra)
    watch(request.files[0], out, Settings.of(**request.settings), options, lambda _: None, notice)


def work(job: Job) -> None:
    """Do a job and record how it ended."""
    request = job.request()
    assert request is not None, "a job is started after its request is written"
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job ignores it
    reporter = _Reporter(job)
    when_compiling(reporter.tell)
    try:
        reporter.start()
        {"scan": _scan, "evaluate": _evaluate, "watch": _watch}[request.kind](
            job, request, reporter.progress
        )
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
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    reporter.finished.set()
    reporter.join()
    shutil.rmtree(job.inputs, ignore_errors=True)
    if outcome.state == "done" and not job.result.exists():
        job.dismiss()
    else:
        job.report(outcome)


if __name__ == "__main__":
    process.prepare()
    work(Job(Path(sys.argv[1])))
