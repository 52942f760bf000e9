"""What keeps a watch's run sound: one writer at a time, and an orderly end on a signal."""

import os
import re
import shutil
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from filelock import FileLock, Timeout

from analysis.store.run_folder import folder_mode
from analysis.watch.output.files import WatchFiles
from analysis.watch.stream.checkpoint import CHECKPOINT
from furl.errors import InputError
from furl.runtime.signals import ending_signals

# Before its first checkpoint a watch has written nothing but these, and an upload to replay.
_FILES_BEFORE_CHECKPOINT = re.compile(
    r"live(/(lock|stop|pause|status\.\w+|(journal|pipe)-[\w.]+|work-\w{8}(/.*)?|\..*\.partial))?"
    r"|source(/0(/[^/]+)?)?"
)


@contextmanager
def sole_writer(files: WatchFiles) -> Iterator[None]:
    """Hold the run's lock. A new watch that fails before it has counted anything leaves nothing."""
    foreign = (
        path
        for path in files.run.rglob("*")
        if not _FILES_BEFORE_CHECKPOINT.fullmatch(path.relative_to(files.run).as_posix())
    )
    if not (files.folder / CHECKPOINT).is_file() and (files.run.is_file() or any(foreign)):
        raise InputError(
            f"{files.run} exists and holds no watch's checkpoint. Choose another --out."
        )
    made = files.folder if files.run.exists() else files.run
    files.run.parent.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        # A watch has its process to itself, so the mask can set the mode of all its many files.
        stack.callback(os.umask, os.umask(0o777 & ~folder_mode(files.run)))
        files.folder.mkdir(parents=True, exist_ok=True)
        try:
            stack.enter_context(FileLock(files.folder / "lock", blocking=False))
        except Timeout:
            raise InputError(
                f"Another watch is writing to {files.run}. Stop it, or choose another --out."
            ) from None
        try:
            yield
        finally:
            if not (files.folder / CHECKPOINT).exists():
                shutil.rmtree(made, ignore_errors=True)


@contextmanager
def stop_signals() -> Iterator[threading.Event]:
    """Give an event that Ctrl-C, SIGTERM and SIGHUP set. A second signal acts as usual."""
    stopping = threading.Event()
    before = {number: signal.getsignal(number) for number in (signal.SIGINT, *ending_signals())}

    def restore() -> None:
        for number, handler in before.items():
            signal.signal(number, handler)

    def stop(*_: object) -> None:
        stopping.set()
        restore()

    for number in before:
        signal.signal(number, stop)
    try:
        yield stopping
    finally:
        restore()
