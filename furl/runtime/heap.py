"""Keep glibc and Arrow from holding on to freed memory, which would count against the budget."""

import ctypes
import sys

import pyarrow as pa

_M_ARENA_MAX = -8  # mallopt's parameter for the number of heaps, from malloc.h


def release_memory() -> None:
    """Return freed blocks to the system. Between stages of a large run they are hundreds of MB."""
    pa.default_memory_pool().release_unused()
    _call_glibc("malloc_trim", 0)


def share_one_heap() -> None:
    """Make all threads use one heap. By default each gets one, which keeps what it has freed."""
    _call_glibc("mallopt", _M_ARENA_MAX, 1)


def _call_glibc(name: str, *arguments: int) -> None:
    """Call a function of the C library, if this system's has it."""
    if sys.platform == "linux":
        function = getattr(ctypes.CDLL(None), name, None)
        if function:
            function(*arguments)
