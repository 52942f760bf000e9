"""What ``evaluate`` compares. Light to import, so that ``--help`` can show the defaults."""

from dataclasses import dataclass
from typing import Annotated

from furl.errors import InputError
from furl.methods import Counting
from furl.options.controls import NumberBox, Panel
from furl.options.declaration import Option
from furl.options.modes import EVALUATE

DECAYS = (0.1, 0.4, 0.7)  # the values of δ that the paper compares
_COUNTINGS = tuple(counting.value for counting in Counting)


def _parse_fractions(text: str) -> tuple[float, ...]:
    """Read numbers between commas. Other text gives none, which ``Experiment`` refuses."""
    try:
        return tuple(map(float, text.split(",")))
    except ValueError:
        return ()


@dataclass(frozen=True)
class Experiment:
    """The buffer shares, runs at each, and kinds of counting. The defaults follow the paper."""

    fractions: Annotated[
        tuple[float, ...],
        Option(
            help="Shares of the edges to hold.",
            parse=_parse_fractions,
            taken_by=EVALUATE,
            page_names=("shares of the edges",),
        ),
    ] = (0.05, 0.1, 0.2, 0.3, 0.4, 0.5)
    runs: Annotated[
        int,
        Option(
            help="Runs to average at each share.",
            taken_by=EVALUATE,
            control=NumberBox("Runs at each budget", Panel.MAIN, minimum=1, maximum=100, width=200),
        ),
    ] = 10
    countings: Annotated[
        tuple[str, ...],
        Option(
            flag="--counting",
            help="How a repeated edge counts: removed first, once, or multiplied. Repeatable.",
            choices=_COUNTINGS,
            shown_default="all three",
            taken_by=EVALUATE,
        ),
    ] = _COUNTINGS

    def __post_init__(self) -> None:
        if not self.fractions or not all(0 < share <= 1 for share in self.fractions):
            raise InputError("--fractions must be shares above 0 and at most 1, such as 0.1,0.3.")
        if self.runs < 1:
            raise InputError(f"--runs must be at least 1, not {self.runs}.")
        if not self.countings:
            raise InputError("Choose at least one kind of counting.")
