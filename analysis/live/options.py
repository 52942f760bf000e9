"""What a watch takes beyond ``Settings``. Light to import, for ``--help`` to show the defaults."""

import math
from dataclasses import dataclass

from furl.errors import InputError
from furl.sizes import parse_size


@dataclass(frozen=True)
class WatchOptions:
    """Times are in seconds, and ``pace`` is in records a second."""

    journal_cap: str = "1GB"
    checkpoint_every: float = 10.0
    until_idle: float | None = None
    pace: float | None = None
    kafka_config: str | None = None  # a file, so that its secrets are in no setting

    def __post_init__(self) -> None:
        parse_size(self.journal_cap, "journal-cap")
        for name in ("checkpoint_every", "until_idle", "pace"):
            if (value := getattr(self, name)) is not None and not 0 < value < math.inf:
                raise InputError(f"--{name.replace('_', '-')} must be above 0, not {value}.")
