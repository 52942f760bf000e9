"""Set up a process whose one job is to count: the command line's, or a background job's."""

import gc
import os
import signal
import sys


def prepare() -> None:
    """Call before numpy is imported."""
    # Our own threads fill the cores, and BLAS's would spin beside them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Leave by an exception, so that spools and half-written outputs are cleared away.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    # Imports make so many lasting objects that the default threshold wastes a tenth of a second.
    gc.set_threshold(200_000)
