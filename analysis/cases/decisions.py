"""A decision is one thing that a person did. All that is known of a review follows from these."""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from enum import StrEnum
from typing import Any

from analysis.cases.memory import KnownCase

SUSPICIOUS, BENIGN = "suspicious", "benign"
CHOICES = (SUSPICIOUS, BENIGN)


class Action(StrEnum):
    """What a decision did to its nodes. The words are stored, and ``Run.history`` shows them."""

    JUDGED = "judged"
    WITHDRAWN = "withdrawn"  # the verdict from its case; with no case, every verdict
    NOTED = "noted"
    TICKED = "ticked"  # into what a verdict on its case falls on
    UNTICKED = "unticked"
    LISTED = "listed"  # as the known nodes that leads start from
    IGNORED = "ignored"  # marked to be left out of the next run
    UNIGNORED = "unignored"
    RENUMBERED = "renumbered"  # by a scan that joined runs whose cases had different ids
    # The rest change a case's file, and their note is the new text.
    OPENED = "opened"  # a case of one's own
    ADDED = "added"
    REMOVED = "removed"
    TITLED = "titled"
    SUMMARISED = "summarised"
    ASSIGNED = "assigned"  # to an owner
    VIEW_SAVED = "view saved"
    VIEW_REMOVED = "view removed"
    DISCARDED = "discarded"


FILING = frozenset(list(Action)[list(Action).index(Action.OPENED) :])
TICKING_IN = Action.TICKED, Action.OPENED, Action.ADDED
TICKING_OUT = Action.UNTICKED, Action.REMOVED


@dataclass(frozen=True, kw_only=True)
class Decision:
    """One event in a casebook. It never changes, and has the same id in every run that has it."""

    id: str = ""
    at: int = 0  # in microseconds since 1970
    # Decisions apply in this order. It is ``at``, unless a clock was behind an earlier decision's.
    turn: int = 0
    by: str = ""  # blank, if that is not known
    action: Action
    nodes: tuple[str, ...]  # as the run spelt them then
    case: KnownCase | None = None  # as it then stood
    verdict: str = ""
    note: str = ""
    # What only some decisions have, as JSON:
    #   replaces    the ids of the notes that this one is a revision of
    #   affects     the ids of its case's earlier verdicts and ticks that stood on its nodes; or, of
    #               a renumbering, of the decisions that it moves
    #   spares      the ids of the verdicts and ticks that its nodes had from other cases
    #   notes       the ids of the case's notes, which a ticked node gains
    #   reason      why a judged lead was suggested
    #   list        the key of a list of known nodes, on the list and on its judged leads
    #   remarks     what was said as such a list was read
    #   was         a renumbered case's earlier id
    #   owner       of a case that was opened
    #   id          of the decision that saved a removed view. A saved one has the fields of a
    #               ``SavedView``
    #   subject     the finding of a migrated verdict that no node could take
    #   implied     true, if a migration inferred it, and it may never have happened
    details: dict[str, Any] = field(default_factory=dict)

    @property
    def number(self) -> int | None:
        """The id that its case then had, if it was on one."""
        return self.case.number if self.case else None

    @property
    def saved(self) -> str:
        """Its time to the second, in ISO 8601."""
        return datetime.fromtimestamp(self.at // 1_000_000, UTC).isoformat()

    @property
    def when(self) -> str:
        """Its time to the minute, for a sentence."""
        return f"{self.saved[:16].replace('T', ' ')} UTC"

    @property
    def signature(self) -> str:
        """Who made it, if that is known, and when."""
        return ", ".join(filter(None, [self.by, self.when]))

    @property
    def order(self) -> tuple[int, str]:
        """Its place among all decisions, which is the same in every run."""
        return self.turn, self.id
