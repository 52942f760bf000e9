"""What is sought. Light to import, so that ``--help`` can show the defaults."""

import re
from dataclasses import dataclass
from datetime import timedelta
from numbers import Integral, Real

from furl.errors import InputError
from furl.sizes import parse_size

DEFAULT_SENSITIVITY = 1.0
LEAST_SENSITIVITY, MOST_SENSITIVITY = 0.25, 2.0
# A run confirms nodes down to this multiple of its sensitivity, so that it can be raised later.
_HEADROOM = 1.25
_DEFAULT_THRESHOLD = 3.0
# About 40 million records of ten columns, or 250 million of two.
DEFAULT_KEEP_RECORDS = "2GB"
_SECONDS = {"": 1, "s": 1, "m": 60, "h": 3600, "d": 86_400, "w": 604_800}


@dataclass(frozen=True, kw_only=True)
class SearchOptions:
    """``sensitivity`` is the one setting that says how unusual a finding must be.

    ``keep_records`` is the disk for the evidence. ``window`` is a length such as "7d", or "auto";
    "if-timed" is "auto" for a source with times, and no windows for one without. ``rings`` are by
    default sought in a two-sided graph, and ``swap_sides`` makes its items the members.
    """

    sensitivity: float = DEFAULT_SENSITIVITY
    keep_records: int | str = DEFAULT_KEEP_RECORDS
    window: str | float | None = None
    window_records: int | None = None
    rings: bool | None = None
    swap_sides: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "sensitivity", checked(self.sensitivity))
        parse_size(self.keep_records, "keep-records")
        if isinstance(self.window, timedelta):
            object.__setattr__(self, "window", f"{self.window.total_seconds():f}s")
        if self.window is not None and self.window_records is not None:
            raise InputError("Give --window or --window-records, not both.")
        if self.window_records is not None and not (
            isinstance(self.window_records, Integral) and 2 <= self.window_records < 10**12
        ):
            raise InputError(
                f"--window-records must be a whole number from 2 up, not {self.window_records!r}."
            )
        self._length()

    @property
    def windowed(self) -> bool:
        """Whether windows may be looked at."""
        return self.window is not None or self.window_records is not None

    def window_length(self, unit: str) -> int | None:
        """In microseconds, as steps and records are stored too; None if it is left to us."""
        if self.window_records is not None:
            return int(self.window_records) * 10**6
        length, suffix = self._length()
        if length and bool(suffix) == bool(unit):
            kind = (
                "plain steps, so give a bare number, or --time-format s if they are seconds"
                if unit
                else "dates, so give a unit: s, m, h, d or w"
            )
            raise InputError(f"--window {self.window} does not fit these times. They are {kind}.")
        return length

    def _length(self) -> tuple[int | None, str]:
        if self.window in (None, "auto", "if-timed"):
            return None, ""
        found = re.fullmatch(r"(\d*\.?\d+) ?([smhdw]?)", str(self.window).strip())
        if not found or not 1e-3 <= (seconds := float(found[1]) * _SECONDS[found[2]]) < 1e11:
            raise InputError(
                "--window must be auto, a length such as 30m, 6h, 7d or 2w, or a number of"
                f" steps, not {self.window!r}."
            )
        return 2 * round(seconds * 5e5), found[2]

    @property
    def reach(self) -> float:
        """The most that the sensitivity can be raised to once a run is made."""
        return self.sensitivity * _HEADROOM

    @property
    def least_score(self) -> float:
        """The least size of score that is confirmed and kept."""
        return threshold(self.reach)


def threshold(sensitivity: float) -> float:
    """The least size of score that is flagged: three spreads at the default."""
    return _DEFAULT_THRESHOLD / sensitivity


def checked(sensitivity: float, most: float = MOST_SENSITIVITY) -> float:
    """The setting, if it is in range."""
    if not isinstance(sensitivity, Real) or not LEAST_SENSITIVITY <= float(sensitivity) <= most:
        raise InputError(
            f"--sensitivity must be from {LEAST_SENSITIVITY:g} to {most:g}, not {sensitivity!r}."
        )
    return float(sensitivity)
