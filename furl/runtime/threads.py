"""Run GIL-free kernels on several cores, with results in a fixed order."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain, islice
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

# The kernels wait on memory, not arithmetic, and each thread needs scratch space. Budgets are
# planned for this many threads on every machine, so that one seed gives one result everywhere.
MAX_THREADS = 4
_CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
THREADS = min(MAX_THREADS, _CORES or 1)
# A pass over fewer rows than this is not worth the start of a thread.
_MIN_PARALLEL_ROWS = 1 << 14


def threads_for(rows: int) -> int:
    """Choose how many threads are worth starting for a pass over this many rows."""
    return THREADS if rows >= _MIN_PARALLEL_ROWS else 1


def ordered_map(
    function: Callable[[Item], Result], items: Iterable[Item], threads: int = THREADS
) -> Iterator[Result]:
    """Map a function over items on threads, yielding in order and never far ahead of the caller.

    With one thread the calls run in order, each while the next item is being produced.
    """
    items = iter(items)
    first_two = deque(islice(items, 2))
    if len(first_two) < 2:  # starting a thread takes longer than all the work on a small graph
        yield from map(function, first_two)
        return
    with ThreadPoolExecutor(threads) as pool:
        running: deque[Future[Result]] = deque()
        # Popping lets go of the first two items, which may be large.
        for item in chain((first_two.popleft() for _ in range(2)), items):
            running.append(pool.submit(function, item))
            if len(running) > threads + 1:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()


def run_all(function: Callable[[Item], Any], items: Iterable[Item], threads: int = THREADS) -> None:
    """Call ``function`` on every item for its effect, on threads."""
    deque(ordered_map(function, items, threads), maxlen=0)
