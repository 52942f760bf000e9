"""From triangle counts to anomalies: calibration, the norm, flags, groups and saved runs.

The names in ``__all__`` are the public interface. The modules behind them may change.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from analysis.library import count, scan
    from analysis.store.run import Run

__all__ = ["Run", "count", "scan"]


def __getattr__(name: str) -> Any:
    """Import the public names on first use, so that numba loads only when there is work for it."""
    if name not in __all__:
        raise AttributeError(f"module 'analysis' has no attribute {name!r}")
    from analysis import library

    return getattr(library, name)
