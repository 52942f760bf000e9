"""Post a watch's status from a thread, so that it is current during long work too."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Literal

from analysis.watch.output.files import WatchFiles, WatchStatus

BEAT_SECONDS = 0.25
_BEATS_AVERAGED = 12


@contextmanager
def heartbeat(files: WatchFiles, measure: Callable[[], WatchStatus]) -> Iterator[None]:
    """Post what ``measure`` gives, with the state and the rate, for as long as the block runs."""
    done = threading.Event()
    marks: deque[tuple[float, int]] = deque(maxlen=_BEATS_AVERAGED)

    def post(state: Literal["running", "paused", "ended"]) -> None:
        status = measure()
        marks.append((time.monotonic(), status.records))
        (then, before), (now, records) = marks[0], marks[-1]
        rate = (records - before) / max(now - then, BEAT_SECONDS) if state == "running" else 0.0
        files.post(replace(status, state=state, rate=rate))

    def beat() -> None:
        while not done.wait(BEAT_SECONDS):
            post("paused" if files.requested("pause") else "running")

    post("running")
    (thread := threading.Thread(target=beat, daemon=True)).start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        post("ended")
