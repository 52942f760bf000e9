"""A list of nodes that are known to be bad, from which leads start."""

import hashlib
import json
from dataclasses import dataclass, field

_KEY_DIGITS = 12


@dataclass(frozen=True)
class KnownList:
    """It has every name that was given, node or not. ``remarks`` say how its text was read."""

    names: list[str]
    remarks: list[str] = field(default_factory=list)

    @property
    def key(self) -> str:
        """What identifies it: the same names have the same key, in any order and in any run."""
        return hashlib.sha256(json.dumps(sorted(self.names)).encode()).hexdigest()[:_KEY_DIGITS]
