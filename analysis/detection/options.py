"""What is sought. Light to import, so that ``--help`` can show the defaults."""

from dataclasses import dataclass
from numbers import Real

from furl.errors import InputError
from furl.sizes import parse_size

DEFAULT_SENSITIVITY = 1.0
LEAST_SENSITIVITY, MOST_SENSITIVITY = 0.25, 2.0
# A run confirms nodes down to this multiple of its sensitivity, so that it can be raised later.
_HEADROOM = 1.25
_DEFAULT_THRESHOLD = 3.0
# About 40 million records of ten columns, or 250 million of two.
DEFAULT_KEEP_RECORDS = "2GB"


@dataclass(frozen=True, kw_only=True)
class SearchOptions:
    """``sensitivity`` is the one setting that says how unusual a finding must be.

    ``keep_records`` is the disk for the evidence.
    """

    sensitivity: float = DEFAULT_SENSITIVITY
    keep_records: int | str = DEFAULT_KEEP_RECORDS

    def __post_init__(self) -> None:
        object.__setattr__(self, "sensitivity", checked(self.sensitivity))
        parse_size(self.keep_records, "keep-records")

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
