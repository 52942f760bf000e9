"""The list of leads that someone is working through. It learns, but never above where they are."""

from dataclasses import dataclass
from typing import NamedTuple

from analysis.cases.decisions import BENIGN, SUSPICIOUS
from analysis.cases.known_lists import KnownList
from analysis.cases.verdicts import Verdicts
from analysis.leads.self_check import SelfCheck
from analysis.store.run import Run
from furl.runtime.progress import Progress

# How many leads a ranking adds to those that are kept.
_FRESH_LEADS = 50
# Stepping past each so many leads ranks the rest again.
BATCH = 10


class Lead(NamedTuple):
    """One row of the list."""

    name: str
    reason: str


@dataclass(frozen=True, kw_only=True)
class LeadList:
    """Leads from one list of known nodes, and the verdicts that their ranking ``learned`` from.

    ``known_names`` are those that it was ranked from: the list's, and its suspicious leads.
    """

    leads: list[Lead]
    known_names: list[str]
    learned: dict[str, str]
    check: SelfCheck
    notes: list[str]

    @classmethod
    def ranked(cls, run: Run, known: KnownList, kept: list[Lead], progress: Progress) -> "LeadList":
        """Rank with all the verdicts so far. The ``kept`` rows and the judged leads come first."""
        verdicts = run.casebook.verdicts()
        learned = feedback(verdicts, known)
        found = run.leadbook.find(
            [*known.names, *(name for name in learned if learned[name] == SUSPICIOUS)],
            [name for name in learned if learned[name] == BENIGN],
            _FRESH_LEADS + len(kept),
            progress,
        )
        # A verdict that was carried over may be on a node that this run lacks.
        in_run = found.known.id_of | found.benign.id_of
        judged = [
            Lead(name, entry.lead_reason)
            for name, entry in verdicts.judged_leads(known).items()
            if name in in_run
        ]
        leads = {lead.name: lead for lead in [*kept, *judged]}
        fresh = [lead for lead in map(Lead, found.names, found.reasons) if lead.name not in leads]
        return cls(
            leads=[*leads.values(), *fresh[:_FRESH_LEADS]],
            known_names=list(found.known.id_of),
            learned=learned,
            check=found.check,
            notes=found.notes,
        )

    def place_of(self, name: str | None) -> int | None:
        """Give a lead's index, if it is in the list."""
        return next((place for place, lead in enumerate(self.leads) if lead.name == name), None)

    def unlearned(self, verdicts: Verdicts, known: KnownList) -> int:
        """Count the nodes whose verdicts have changed since it was ranked."""
        return len({name for name, _ in self.learned.items() ^ feedback(verdicts, known).items()})


def feedback(verdicts: Verdicts, known: KnownList) -> dict[str, str]:
    """Give the verdicts to learn from: all the benign ones, and those on this list's own leads.

    Other suspicious nodes may be of another story, and would blur this one.
    """
    given, leads = set(map(verdicts.key, known.names)), verdicts.judged_leads(known)
    return {
        name: entry.verdict
        for name, entry in verdicts.by_node.items()
        if verdicts.key(name) not in given and (entry.verdict == BENIGN or name in leads)
    }
