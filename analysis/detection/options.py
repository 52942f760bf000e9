"""The one setting that says how unusual a node must be to be flagged."""

from numbers import Real

from furl.errors import InputError

DEFAULT_SENSITIVITY = 1.0
LEAST_SENSITIVITY, MOST_SENSITIVITY = 0.25, 2.0
# A run confirms nodes down to this multiple of its sensitivity, so that it can be raised later.
HEADROOM = 1.25
_DEFAULT_THRESHOLD = 3.0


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
