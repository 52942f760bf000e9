"""Run GIL-free kernels on several cores, with results in a fixed order."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

# The kernels wait on memory, not arithmetic, and each thread needs scratch space. Budgets are
# planned for this many threads on every machine, so that one seed gives one result everywhere.
MAX_THREADS = 4
_CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
THREADS = min(MAX_THREADS, _CORES or 1)


def ordered_map(
    function: Callable[[Item], Result], items: Iterable[Item], threads: int = THREADS
) -> Iterator[Result]:
    """Like ``map``, on threads, never far ahead of the consumer.

    With one thread the calls run in order, each while the next item is being produced.
    """
    with ThreadPoolExecutor(threads) as pool:
        running: deque[Future[Result]] = deque()
        for item in items:
            running.append(pool.submit(function, item))
            if len(running) > threads + 1:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()


def run_all(function: Callable[[Item], Any], items: Iterable[Item]) -> None:
    """Call ``function`` on every item for its effect, on threads."""
    deque(ordered_map(function, items), maxlen=0)
