"""What ``evaluate`` compares. Light to import, so that ``--help`` can show the defaults."""

from dataclasses import dataclass

from furl.errors import InputError
from furl.methods import Counting

DECAYS = (0.1, 0.4, 0.7)  # the paper's


@dataclass(frozen=True)
class Experiment:
    """Buffer shares, runs at each, and kinds of counting. The defaults follow the paper."""

    fractions: tuple[float, ...] = (0.05, 0.1, 0.2, 0.3, 0.4, 0.5)
    runs: int = 10
    countings: tuple[str, ...] = tuple(counting.value for counting in Counting)

    def __post_init__(self) -> None:
        if not self.fractions or not all(0 < share <= 1 for share in self.fractions):
            raise InputError("--fractions must be shares above 0 and at most 1, such as 0.1,0.3.")
        if self.runs < 1:
            raise InputError(f"--runs must be at least 1, not {self.runs}.")
        if not self.countings:
            raise InputError("Choose at least one kind of counting.")
