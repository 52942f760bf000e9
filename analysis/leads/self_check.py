"""How far to trust some leads: where the known nodes would have ranked, had they been unknown."""

import math
from dataclasses import dataclass, field
from statistics import median

from furl.wording import counted

# With fewer known nodes, too little can be told from hiding them.
MIN_KNOWN_TO_CHECK = 5
# The test takes the hidden nodes' places to be independent. They are not quite, since two that
# happen to be alike each lift the other, so its level is stricter than the usual 0.05.
_SIGNIFICANCE = 0.002


@dataclass(frozen=True, kw_only=True)
class SelfCheck:
    """A place is the share of a random sample of the candidates that ranked above a hidden node."""

    known: int
    candidates: int
    places: list[float] = field(default_factory=list)
    places_by_degree: list[float] = field(default_factory=list)
    circularity: str = ""  # a clause on why they were bound to find each other, if they were

    @property
    def beats_chance(self) -> bool | None:
        """Whether the hidden nodes ranked better than random ones; None if too few were hidden.

        This is Fisher's method: by chance, the sum of −ln(place) has a gamma distribution.
        """
        from scipy.special import gammaincc

        if len(self.places) < MIN_KNOWN_TO_CHECK:
            return None
        surprisal = -sum(map(math.log, self.places))
        return bool(gammaincc(len(self.places), surprisal) < _SIGNIFICANCE)

    def in_words(self) -> str:
        """Say what was found, and first if it is no better than chance."""
        if self.beats_chance is None:
            cause = f"that takes {MIN_KNOWN_TO_CHECK} known nodes, and this has {self.known}"
            if self.known >= MIN_KNOWN_TO_CHECK:
                cause = "too few other nodes are left"
            return f"These leads could not be checked: {cause}."
        hidden = f"the {self.known:,} known nodes"
        if len(self.places) < self.known:
            hidden = f"{len(self.places):,} of {hidden}"
        result = (
            f"Hidden in turn, half of {hidden} would have ranked in the first"
            f" {self._rank(self.places):,} of {counted(self.candidates, 'node')}; by degree alone,"
            f" in the first {self._rank(self.places_by_degree):,}."
        )
        if self.beats_chance and self.circularity:
            return f"{result} New leads may do worse than that, since {self.circularity}."
        if self.beats_chance:
            return result
        return (
            "These leads are no better than chance, as far as can be checked: the known nodes are"
            f" too few, or have too little in common. {result}"
        )

    def _rank(self, places: list[float]) -> int:
        """Give the median rank, rounded up to the two digits that a sample can tell."""
        rank = math.ceil(median(places) * self.candidates)
        step = 10 ** max(len(str(rank)) - 2, 0)
        return min(math.ceil(rank / step) * step, self.candidates)
