"""What became of every record that a watch's source held."""

from dataclasses import dataclass

from furl.wording import counted, listed

# Why a record was not used in full, and what that means.
REASONS = {
    "malformed": (
        "Such a record cannot be decoded or split into its fields, lacks a source or a target, or"
        " has a bad cell in a column that you named."
    ),
    "filtered": (
        "--where, --ignore or --start-at leaves such a record out, or it is an update, a delete or"
        " another change event with no new row."
    ),
    "late": (
        "Such a record came after its windows had closed, so it counts in the whole graph and in"
        " no window. A larger --journal-cap keeps windows open."
    ),
    "stray": "Such a record's time is far ahead of the rest. It is an edge, and closes no window.",
    "untimed": "Such a record has no time that can be read, so it is an edge in no window.",
    "lost": "Such a record was gone from the source before it could be read.",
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
        return dict(vars(self))

    @property
    def total(self) -> int:
        """All that the source has held, as far as it has been read."""
        return sum(self.counts.values())

    def in_words(self) -> str:
        """Give the figures that are not 0, in one sentence."""
        figures = [f"{count:,} {name}" for name, count in self.counts.items() if count]
        return f"The source has given {counted(self.total, 'record')}: {listed(figures)}."
