"""Notices and progress on stderr, which leaves stdout to the results."""

import logging
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from furl.runtime.progress import Progress, silent

# Work that ends sooner than this needs no progress bar.
_QUIET_SECONDS = 0.5


def printable(text: str) -> str:
    """Text with control characters spelt out, so that a name cannot drive the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda match: repr(match[0])[1:-1], text)


def notice(*lines: str) -> None:
    """Tell the user something."""
    for line in lines:
        print(printable(line), file=sys.stderr)


def when_compiling(tell: Callable[[str], None]) -> None:
    """Explain the wait, once, if the kernels turn out not to be in the cache."""

    class Once(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            logger.removeHandler(self)
            tell("Compiling for this machine. Only the first run of each kind waits for it.")

    logger = logging.getLogger("furl.compiling")
    logger.setLevel(logging.INFO)
    logger.addHandler(Once())


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """One bar a stage, on a terminal only."""
    if not sys.stderr.isatty():
        yield silent
        return
    from tqdm import tqdm

    started = time.monotonic()
    bar: Any = None

    def report(stage: str, done: int, total: int | None) -> None:
        nonlocal bar
        if time.monotonic() - started < _QUIET_SECONDS:
            return
        if bar is None or bar.desc != stage or done < bar.n:
            if bar is not None:
                bar.close()
            layout = (
                "{desc} {percentage:3.0f}% |{bar}| {remaining} left"
                if total
                else "{desc} {elapsed}"
            )
            bar = tqdm(desc=stage, total=total, initial=done, leave=False, bar_format=layout)
        bar.update(done - bar.n)

    try:
        yield report
    finally:
        if bar is not None:
            bar.close()
