"""The counting methods by name. Light to import, so that ``--help`` can list them."""

from dataclasses import dataclass
from enum import Enum

from furl.errors import InputError

# The paper's decaying factor δ: the middle of its three values, with which it finds anomalies.
DEFAULT_DECAY = 0.4


class Counting(Enum):
    """How a method counts a repeated edge."""

    SIMPLE = "simple"  # there must be none
    BINARY = "binary"  # it counts once
    WEIGHTED = "weighted"  # a triangle counts as the product of its edges' repeats


@dataclass(frozen=True)
class Method:
    """An estimator of local triangle counts.

    ``decays`` marks the X methods, which average past estimates with the current one.
    ``min_buffer`` is the smallest buffer size M for which a triangle's weight q is positive and
    finite.
    """

    name: str
    counting: Counting
    decays: bool
    min_buffer: int


METHODS = {
    method.name: method
    for method in (
        Method("auto", Counting.SIMPLE, decays=True, min_buffer=2),
        Method("furl-s", Counting.SIMPLE, decays=False, min_buffer=2),
        Method("furl-sx", Counting.SIMPLE, decays=True, min_buffer=2),
        Method("furl-mb", Counting.BINARY, decays=False, min_buffer=4),
        Method("furl-mxb", Counting.BINARY, decays=True, min_buffer=4),
        Method("furl-mw", Counting.WEIGHTED, decays=False, min_buffer=3),
        Method("furl-mxw", Counting.WEIGHTED, decays=True, min_buffer=3),
        Method("mascot", Counting.SIMPLE, decays=False, min_buffer=1),
    )
}


def method_named(name: str) -> Method:
    """Look a method up by name, or raise an error that lists the names."""
    if name not in METHODS:
        hint = " TRIEST is furl-s." if str(name).lower() == "triest" else ""
        raise InputError(f"There is no method {name!r}. Choose from {', '.join(METHODS)}.{hint}")
    return METHODS[name]
