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
_MIN_SECONDS_FOR_BAR = 0.5
_BAR_WITH_TOTAL = "{desc} {percentage:3.0f}% |{bar}| {remaining} left"
_BAR_WITHOUT_TOTAL = "{desc} {elapsed}"


def printable(text: str) -> str:
    """Spell out a text's control characters, so that a name cannot drive the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda match: repr(match[0])[1:-1], text)


def notice(*lines: str) -> None:
    """Print lines for the user on stderr."""
    for line in lines:
        print(printable(line), file=sys.stderr)


def on_first_compile(tell: Callable[[str], None]) -> None:
    """Call ``tell`` once, with the reason for the wait, if numba has to compile a kernel."""

    class OneShotHandler(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            logger.removeHandler(self)
            tell("Compiling for this machine. Only the first run of each kind waits for it.")

    logger = logging.getLogger("furl.compiling")
    logger.setLevel(logging.INFO)
    logger.addHandler(OneShotHandler())


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """Give a progress callback that draws a bar for each stage, if stderr is a terminal."""
    if not sys.stderr.isatty():
        yield silent
        return
    from tqdm import tqdm

    started = time.monotonic()
    bar: Any = None

    def report(stage: str, done: int, total: int | None) -> None:
        nonlocal bar
        if time.monotonic() - started < _MIN_SECONDS_FOR_BAR:
            return
        new_stage = bar is None or bar.desc != stage or done < bar.n
        if new_stage:
            if bar is not None:
                bar.close()
            layout = _BAR_WITH_TOTAL if total else _BAR_WITHOUT_TOTAL
            bar = tqdm(desc=stage, total=total, initial=done, leave=False, bar_format=layout)
        bar.update(done - bar.n)

    try:
        yield report
    finally:
        if bar is not None:
            bar.close()
