"""Everything a user can choose about reading and counting, checked in one place."""

import math
import re
from dataclasses import dataclass
from numbers import Integral, Real

from furl.errors import InputError
from furl.methods import DEFAULT_DECAY, Counting, method_named

DEFAULT_MEMORY = "1GB"
# Enough to catch the triangles that a crawl or a log closes soon after opening them, and it costs
# a stream in random order only a tenth of its reservoir.
DEFAULT_WAITING_ROOM = 0.1
DELIMITERS = {"tab": "\t", "comma": ",", "semicolon": ";", "pipe": "|", "space": " "}
_UNITS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "t": 10**12}
_UNITS |= {"ki": 2**10, "mi": 2**20, "gi": 2**30, "ti": 2**40}
_LARGEST_WHOLE = 2**62


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The command line's options under the same names.

    The budget is ``buffer`` (the paper's M), ``fraction`` (its ξ) or else ``memory``; given with
    one of the others, ``memory`` is a ceiling. ``decay`` is δ and ``bucket`` is J, by default M.
    Columns are named, or numbered from 1. Reading options left at None are detected.

    >>> Settings(memory="1.5GB").memory_bytes
    1500000000
    """

    method: str = "auto"
    memory: int | str | None = None
    buffer: int | None = None
    fraction: float | None = None
    decay: float = DEFAULT_DECAY
    bucket: int | None = None
    waiting_room: float | None = None
    shuffle: bool = False
    seed: int = 0
    source_column: int | str | None = None
    target_column: int | str | None = None
    weight_column: int | str | None = None
    delimiter: str | None = None
    header: bool | None = None
    encoding: str | None = None
    sheet: str | None = None
    skip_bad_rows: bool = False

    def __post_init__(self) -> None:
        method = method_named(self.method)
        if self.memory is not None:
            parse_size(self.memory)
        for name, least in (("buffer", 1), ("bucket", 1), ("seed", 0)):
            self._check_whole(name, least)
        self._check_share("fraction", "above 0 and at most 1", excluded=0)
        self._check_share("decay", "at least 0 and below 1", excluded=1)
        self._check_share("waiting_room", "at least 0 and below 1", excluded=1)
        if self.buffer is not None and self.fraction is not None:
            raise InputError("Give the budget as --buffer or as --fraction, not both.")
        if self.waiting_room and method.name != "auto":
            raise InputError(
                f"--waiting-room goes with --method auto; {method.name} runs exactly as published."
            )
        if self.weight_column is not None and method.counting is not Counting.WEIGHTED:
            raise InputError("--weight needs a weighted method: --method furl-mw or furl-mxw.")
        if self.delimiter is not None and self.delimiter not in {*DELIMITERS, *DELIMITERS.values()}:
            raise InputError(
                f"--delimiter must be one of {', '.join(DELIMITERS)}, not {self.delimiter!r}."
            )
        try:
            "".encode(self.encoding or "utf-8")
        except (LookupError, UnicodeError):
            raise InputError(
                f"--encoding must name a text encoding such as cp1252, not {self.encoding!r}."
            ) from None

    @property
    def memory_bytes(self) -> int | None:
        """The limit on the process's peak memory, if there is one."""
        if self.memory is not None:
            return parse_size(self.memory)
        return parse_size(DEFAULT_MEMORY) if self.buffer is self.fraction is None else None

    @property
    def waiting_share(self) -> float:
        """The share of the buffer that holds the newest edges."""
        if self.waiting_room is not None:
            return self.waiting_room
        return DEFAULT_WAITING_ROOM if self.method == "auto" and not self.shuffle else 0.0

    def _check_whole(self, name: str, least: int) -> None:
        value = getattr(self, name)
        if value is None:
            return
        if not isinstance(value, Integral) or not least <= int(value) <= _LARGEST_WHOLE:
            raise InputError(
                f"--{name} must be a whole number from {least} to 2^62, not {value!r}."
            )
        object.__setattr__(self, name, int(value))

    def _check_share(self, name: str, allowed: str, excluded: int) -> None:
        value = getattr(self, name)
        if value is None:
            return
        if not isinstance(value, Real) or not 0 <= float(value) <= 1 or value == excluded:
            raise InputError(f"--{name.replace('_', '-')} must be {allowed}, not {value!r}.")
        object.__setattr__(self, name, float(value))


def parse_size(size: int | str, option: str = "memory") -> int:
    """Bytes from a size such as 500MB or 2GiB."""
    match = re.fullmatch(r"(\d{1,18}\.?\d*|\.\d+)\s*([kmgt]i?)?b?", str(size).strip().lower())
    if not match:
        raise InputError(f"--{option} must be a size such as 500MB or 2GB, not {size!r}.")
    return int(float(match[1]) * _UNITS[match[2] or ""])


def format_size(size: float) -> str:
    """A size as ``--memory`` takes it, rounded up.

    >>> format_size(420_100_000), format_size(2_310_000_000)
    ('421MB', '2.4GB')
    """
    return f"{math.ceil(size / 1e6)}MB" if size < 2e9 else f"{math.ceil(size / 1e8) / 10:g}GB"
