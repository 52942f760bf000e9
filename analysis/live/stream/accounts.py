"""What became of every record that a watch's source held."""

from dataclasses import asdict, dataclass

from furl.wording import counted, listed

# Why a record was not used in full, and what that means.
REASONS = {
    "malformed": "They give no edge.",
    "filtered": "--where, --ignore or --start-at left them out.",
    "late": (
        "They came after their windows had closed, so they count in the whole graph and in no"
        " window. A larger --journal-cap keeps windows open."
    ),
    "stray": "Their times are far ahead of the stream's. They count as edges, and close no window.",
    "untimed": "They have no time that can be read, so they count as edges and in no window.",
    "lost": "They were gone from the source before they could be read.",
}


@dataclass(frozen=True, kw_only=True)
class RecordAccount:
    """How many records were used, and how many fall under each of the ``REASONS``."""

    used: int
    malformed: int
    filtered: int
    late: int
    stray: int
    untimed: int
    lost: int

    @property
    def counts(self) -> dict[str, int]:
        """All the figures, by name."""
        return asdict(self)

    @property
    def total(self) -> int:
        """All that the source has held, as far as it has been read."""
        return sum(self.counts.values())

    def in_words(self) -> str:
        """Give the figures that are not 0, in one sentence."""
        figures = [f"{count:,} {name}" for name, count in self.counts.items() if count]
        return f"The source held {counted(self.total, 'record')}: {listed(figures)}."
