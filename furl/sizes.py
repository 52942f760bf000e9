"""Sizes in bytes, as people type and read them."""

import math
import re

from furl.errors import InputError

_BYTES_BY_PREFIX = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "t": 10**12}
_BYTES_BY_PREFIX |= {"ki": 2**10, "mi": 2**20, "gi": 2**30, "ti": 2**40}


def parse_size(size: int | str, option: str = "memory") -> int:
    """Convert a size such as 500MB or 2GiB to bytes. An error names the flag ``option``."""
    match = re.fullmatch(r"(\d{1,18}\.?\d*|\.\d+)\s*([kmgt]i?)?b?", str(size).strip().lower())
    if not match:
        raise InputError(f"--{option} must be a size such as 500MB or 2GB, not {size!r}.")
    return int(float(match[1]) * _BYTES_BY_PREFIX[match[2] or ""])


def format_size(size: float) -> str:
    """Write a number of bytes as ``--memory`` takes it, rounded up.

    >>> format_size(420_100_000), format_size(2_310_000_000)
    ('421MB', '2.4GB')
    """
    if size < 1e6:
        return f"{math.ceil(size / 1e3)}kB"
    return f"{math.ceil(size / 1e6)}MB" if size < 2e9 else f"{math.ceil(size / 1e8) / 10:g}GB"
