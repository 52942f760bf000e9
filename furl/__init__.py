"""Local triangle counting in fixed memory: FURL (Jung, Lee, Lim and Kang) and its baselines.

The names in ``__all__`` are the public interface. The modules behind them may change.
"""

from typing import TYPE_CHECKING, Any

from furl.errors import InputError

if TYPE_CHECKING:
    from analysis.estimator import Estimates, Estimator

__all__ = ["Estimates", "Estimator", "InputError"]


def __getattr__(name: str) -> Any:
    """Load the estimator on first use. It is in ``analysis``, as it reads any table of edges."""
    if name not in __all__:
        raise AttributeError(f"module 'furl' has no attribute {name!r}")
    from analysis import estimator

    return getattr(estimator, name)
