"""Keep glibc from holding on to freed memory, which would count against the budget."""

import ctypes
import sys

_M_ARENA_MAX = -8


def release_memory() -> None:
    """Between stages, hand back what glibc keeps of freed blocks: hundreds of MB on a large run."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def share_one_heap() -> None:
    """Or glibc gives threads heaps of their own, and each keeps what its threads have freed."""
    if sys.platform == "linux" and (tune := getattr(ctypes.CDLL(None), "mallopt", None)):
        tune(_M_ARENA_MAX, 1)
