"""The counting methods by name. Light to import, so that ``--help`` can list them."""

from dataclasses import dataclass
from enum import Enum

from furl.errors import InputError

DEFAULT_DECAY = 0.4  # the middle of the paper's three values, and the one it finds anomalies with


class Counting(Enum):
    """What a method makes of a repeated edge."""

    SIMPLE = "simple"  # there must be none
    BINARY = "binary"  # it counts once
    WEIGHTED = "weighted"  # a triangle counts as the product of its edges' repeats


@dataclass(frozen=True)
class Method:
    """``min_buffer`` is the smallest M for which the method's weight q is positive and finite."""

    name: str
    counting: Counting
    decays: bool
    min_buffer: int


METHODS = {
    method.name: method
    for method in (
        Method("auto", Counting.SIMPLE, True, 2),
        Method("furl-s", Counting.SIMPLE, False, 2),
        Method("furl-sx", Counting.SIMPLE, True, 2),
        Method("furl-mb", Counting.BINARY, False, 4),
        Method("furl-mxb", Counting.BINARY, True, 4),
        Method("furl-mw", Counting.WEIGHTED, False, 3),
        Method("furl-mxw", Counting.WEIGHTED, True, 3),
        Method("mascot", Counting.SIMPLE, False, 1),
    )
}


def method_named(name: str) -> Method:
    """Look a method up, or say which there are."""
    if name not in METHODS:
        hint = " TRIEST is furl-s." if str(name).lower() == "triest" else ""
        raise InputError(f"There is no method {name!r}. Choose from {', '.join(METHODS)}.{hint}")
    return METHODS[name]
