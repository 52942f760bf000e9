"""How a graph is counted: the method and the budget."""

from dataclasses import dataclass
from numbers import Integral, Real

from furl.errors import InputError
from furl.methods import DEFAULT_DECAY, Counting, method_named
from furl.sizes import parse_size

DEFAULT_MEMORY = "1GB"
# Enough to catch the triangles that a crawl or a log closes soon after opening them, and it costs
# a stream in random order only a tenth of its reservoir.
DEFAULT_WAITING_ROOM = 0.1
_LARGEST_WHOLE = 2**62


@dataclass(frozen=True, kw_only=True)
class CountOptions:
    """The command line's options under the same names.

    The budget is ``buffer`` (the paper's M), ``fraction`` (its ξ) or else ``memory``; given with
    one of the others, ``memory`` is a ceiling. ``decay`` is δ and ``bucket`` is J, by default M.

    >>> CountOptions(memory="1.5GB").memory_bytes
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

    @property
    def memory_bytes(self) -> int | None:
        """The limit on the process's peak memory, if there is one."""
        if self.memory is not None:
            return parse_size(self.memory)
        return parse_size(DEFAULT_MEMORY) if self.buffer is self.fraction is None else None

    @property
    def counting(self) -> Counting:
        """What the method makes of a repeated edge."""
        return method_named(self.method).counting

    @property
    def takes_repeats(self) -> bool:
        """Whether the method is meant to see them."""
        return self.counting is not Counting.SIMPLE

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
