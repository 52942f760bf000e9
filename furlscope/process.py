"""Set up a process whose one job is to count: the command line's, or a background job's."""

import gc
import io
import os
import signal
import sys

from furl.runtime.signals import ending_signals

# Imports make so many lasting objects that the default threshold wastes a tenth of a second.
_ALLOCATIONS_PER_COLLECTION = 200_000


def prepare() -> None:
    """Set up threads, signals, encodings and garbage collection. Call before numpy is imported."""
    # Our own threads fill the cores, and BLAS's would spin beside them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Leave by an exception, so that spools and half-written outputs are cleared away.
    for number in ending_signals():
        signal.signal(number, lambda number, _: sys.exit(128 + number))  # the shell's convention
    # Data is UTF-8 wherever it goes. A notice is for a terminal, and escapes what that lacks.
    for stream, encoding in ((sys.stdout, "utf-8"), (sys.stderr, None)):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
