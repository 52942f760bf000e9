"""What a watch takes beyond ``Settings``. Light to import, for ``--help`` to show the defaults."""

import math
from dataclasses import dataclass
from typing import Annotated

from furl.errors import InputError
from furl.options.controls import NumberBox, Panel
from furl.options.declaration import Option, Section
from furl.options.modes import WATCH
from furl.sizes import parse_size


@dataclass(frozen=True)
class WatchOptions:
    """How a watch follows its source and keeps its state. A run's summary does not store these."""

    journal_cap: Annotated[
        str,
        Option(
            help="Disk for the journal: the newest records, where findings are confirmed.",
            metavar="SIZE",
            taken_by=WATCH,
        ),
    ] = "1GB"
    checkpoint_every: Annotated[
        float, Option(help="Time between checkpoints.", metavar="SECONDS", taken_by=WATCH)
    ] = 10.0
    until_idle: Annotated[
        float | None,
        Option(
            help="End once the source has been quiet this long.", metavar="SECONDS", taken_by=WATCH
        ),
    ] = None
    pace: Annotated[
        float | None,
        Option(
            help="Replay a finished file at N records a second.",
            metavar="N",
            taken_by=WATCH,
            control=NumberBox(
                "Records a second, in a replay",
                Panel.MAIN,
                minimum=1,
                step=500,
                initial=1000,
                width=220,
            ),
        ),
    ] = None
    start_at: Annotated[
        str | None,
        Option(
            help="Where a new watch begins: oldest, newest, or a time such as 2024-03-01T14:30.",
            metavar="WHERE",
            shown_default="oldest",
            section=Section.TIME,
            taken_by=WATCH,
        ),
    ] = None
    # A file, so that its secrets are in no stored setting.
    kafka_config: Annotated[
        str | None,
        Option(
            help="Kafka properties, as name=value lines: TLS, SASL, schema.registry.url.",
            metavar="FILE",
            taken_by=WATCH,
        ),
    ] = None

    def __post_init__(self) -> None:
        parse_size(self.journal_cap, "journal-cap")
        if self.start_at == "oldest":
            object.__setattr__(self, "start_at", None)
        for name in ("checkpoint_every", "until_idle", "pace"):
            value = getattr(self, name)
            if value is not None and not 0 < value < math.inf:
                raise InputError(f"--{name.replace('_', '-')} must be above 0, not {value}.")
