"""Verdicts are on nodes. What a case's verdict is follows from those of its nodes."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import NamedTuple

from analysis.cases.case import Case
from analysis.findings.matching import has_grown

SUSPICIOUS, BENIGN = "suspicious", "benign"
CHOICES = (SUSPICIOUS, BENIGN)
# Where a verdict was given or a note was written, if not on a case.
ON_THE_NODE = ""


@dataclass(frozen=True, kw_only=True)
class NodeVerdict:
    """What has been decided and written about one node. The empty one is of an unreviewed node.

    Verdicts and notes are kept by their *source*: a case's id, or ``ON_THE_NODE``. So none destroys
    another, and taking one back uncovers the one before it.
    """

    verdicts: dict[str, str] = field(default_factory=dict)  # the latest, which counts, is last
    notes: dict[str, str] = field(default_factory=dict)
    # By a case's id: whether the user ticked the node in or out of what a verdict on it falls on.
    ticks: dict[str, bool] = field(default_factory=dict)
    saved: str = ""  # when any of these last changed, in ISO 8601
    # If it was judged as a lead: why it was suggested, and the key of the known nodes' list.
    lead_reason: str = ""
    lead_from: str = ""

    @property
    def verdict(self) -> str:
        """Its one verdict: the latest, or "" if it has none."""
        return next(reversed(self.verdicts.values()), "")

    @property
    def case(self) -> int | None:
        """The id of the case that it got that verdict with, if any."""
        source = next(reversed(self.verdicts), ON_THE_NODE)
        return None if source == ON_THE_NODE else int(source)

    @property
    def note(self) -> str:
        """All its notes as one text."""
        return " / ".join(dict.fromkeys(self.notes.values()))

    @property
    def sources(self) -> set[str]:
        """Where any verdict, note or tick on it came from."""
        return {*self.verdicts, *self.notes, *self.ticks}

    def judged(self, verdict: str, source: str) -> "NodeVerdict":
        """Give it a verdict; or with "" take back a case's, or on the node itself, every one."""
        verdicts = {known: text for known, text in self.verdicts.items() if known != source}
        if verdict:
            verdicts[source] = verdict
        elif source == ON_THE_NODE:
            return replace(self, verdicts={}, lead_reason="", lead_from="", saved=_now())
        return replace(self, verdicts=verdicts, saved=_now())


def source_of(case: Case | None) -> str:
    """Name where a verdict or a note comes from: a case or, with None, the node itself."""
    return ON_THE_NODE if case is None else str(case.number)


class Unplaced(NamedTuple):
    """A verdict of format 1 on a finding that its run no longer had, so no node could take it."""

    subject: str
    verdict: str
    note: str
    saved: str


class Review(NamedTuple):
    """How far some nodes have been judged, taken together."""

    verdict: str  # that of most of them; none, while a quarter or more are unreviewed
    unreviewed: list[str]
    note: str


@dataclass
class Verdicts:
    """All of a run's verdicts. They may be on nodes that an earlier run had, and this one lacks."""

    by_node: dict[str, NodeVerdict] = field(default_factory=dict)
    unplaced: list[Unplaced] = field(default_factory=list)

    def of(self, name: str) -> NodeVerdict:
        """Give a node's verdict. Pages, exports and the report all ask here."""
        return self.by_node.get(name, _UNREVIEWED)

    def judged(self) -> dict[str, NodeVerdict]:
        """Give the nodes that have a verdict or a note."""
        return {name: entry for name, entry in self.by_node.items() if entry.verdict or entry.notes}

    def nodes_judged(self, verdict: str) -> list[str]:
        """List the nodes that have one verdict."""
        return [name for name, entry in self.by_node.items() if entry.verdict == verdict]

    def case_numbers(self) -> set[int]:
        """Give the ids of the cases that any verdict, note or tick came from."""
        sources = {source for entry in self.by_node.values() for source in entry.sources}
        return {int(source) for source in sources - {ON_THE_NODE}}

    def touches(self, case: Case) -> bool:
        """Tell whether any of a case's nodes has a verdict, a note or a tick from it."""
        return any(source_of(case) in self.of(name).sources for name in case.roles)

    def ticked(self, case: Case) -> list[str]:
        """List the nodes that a case's verdict falls on: the main ones, unless the user chose."""
        return self.ticked_among(case.number, case.nodes, case.others)

    def ticked_among(self, number: int, main: list[str], others: list[str]) -> list[str]:
        """List the same for a case that is known by its id and its nodes."""
        key = str(number)
        ticked = [name for name in main if self.of(name).ticks.get(key, True)]
        return ticked + [name for name in others if self.of(name).ticks.get(key, False)]

    def review(self, names: Sequence[str], source: str = ON_THE_NODE) -> Review:
        """Sum up some nodes' verdicts, with the note from a ``source``. A tie is suspicious."""
        entries = [self.of(name) for name in names]
        unreviewed = [name for name in names if not self.of(name).verdict]
        counts = Counter(entry.verdict for entry in entries)
        verdict = max(CHOICES, key=counts.__getitem__)
        if has_grown(len(unreviewed), len(names)):
            verdict = ""
        notes = dict.fromkeys(entry.notes[source] for entry in entries if source in entry.notes)
        return Review(verdict, unreviewed, " / ".join(notes))

    def review_of(self, case: Case) -> Review:
        """Sum up the verdicts on a case's ticked nodes."""
        return self.review(self.ticked(case), source_of(case))

    def is_settled(self, case: Case) -> bool:
        """Tell whether a case has left the queue: it is benign throughout, and has not grown."""
        unchanged = case.status == "same" or (case.status == "new" and case.is_known)
        if not unchanged or self.review_of(case).verdict != BENIGN:
            return False
        return all(self.of(name).verdict != SUSPICIOUS for name in self.ticked(case))

    def judge(self, names: Iterable[str], verdict: str, case: Case | None = None) -> None:
        """Give some nodes a verdict, singly or with a case; or with "" take it back."""
        for name in names:
            self.by_node[name] = self.of(name).judged(verdict, source_of(case))

    def judge_lead(self, name: str, verdict: str, *, reason: str, known_key: str) -> None:
        """Judge a node as ``judge`` does, and keep with its verdict why it was suggested."""
        entry = self.of(name).judged(verdict, ON_THE_NODE)
        if verdict:
            entry = replace(entry, lead_reason=reason, lead_from=known_key)
        self.by_node[name] = entry

    def judged_otherwise(self, case: Case) -> dict[str, NodeVerdict]:
        """Give a case's ticked nodes whose verdicts are from elsewhere, and would be replaced."""
        entries = {name: self.of(name) for name in self.ticked(case)}
        return {
            name: entry
            for name, entry in entries.items()
            if entry.verdict and entry.case != case.number
        }

    def judge_case(self, case: Case, verdict: str, nodes: Sequence[str] | None = None) -> None:
        """Judge a case's ticked nodes. With ``nodes``, first tick those in and all the rest out."""
        if nodes is not None:
            wanted, ticked = set(nodes), set(self.ticked(case))
            for name in wanted - ticked:  # first, so that they get the case's note
                self.tick(case, name, on=True)
            for name in ticked - wanted:
                self.tick(case, name, on=False)
        self.judge(self.ticked(case), verdict, case)

    def write_note(self, names: Iterable[str], note: str, case: Case | None = None) -> None:
        """Set the note that some nodes have from a case, or their own. "" removes it."""
        source = source_of(case)
        for name in names:
            notes = self.of(name).notes | {source: note}
            notes = {source: text for source, text in notes.items() if text}
            self.by_node[name] = replace(self.of(name), notes=notes, saved=_now())

    def tick(self, case: Case, name: str, on: bool) -> None:
        """Tick a node in or out of a case. It gains or loses its verdict and note at once."""
        source, entry = source_of(case), self.of(name)
        verdict = self.review_of(case).verdict if on else ""
        note = self.review(list(case.roles), source).note
        self.by_node[name] = replace(entry, ticks=entry.ticks | {source: on}).judged(
            verdict, source
        )
        if on:
            self.write_note([name], note, case)
        elif any(source in self.of(other).notes for other in self.ticked(case)):
            self.write_note([name], "", case)  # the last node to have the note keeps it

    def absorb(self, other: "Verdicts", same_ids: bool) -> None:
        """Take in another run's. On each node the later word wins, and all notes stay.

        Unless that run's cases have the ``same_ids``, what came from them becomes the node's own.
        """
        for name, theirs in other.by_node.items():
            if not same_ids:
                theirs = _as_the_nodes_own(theirs)
            ours = self.of(name)
            earlier, later = (theirs, ours) if ours.saved > theirs.saved else (ours, theirs)
            # An unrelated run that has no verdict on a node has not taken one back.
            if not (same_ids or later.verdicts):
                later = replace(later, verdicts=earlier.verdicts)
            self.by_node[name] = replace(later, ticks=earlier.ticks | later.ticks)
            for source, note in earlier.notes.items():
                self.add_note(name, note, source)
        self.unplaced += [entry for entry in other.unplaced if entry not in self.unplaced]

    def add_note(self, name: str, note: str, source: str = ON_THE_NODE) -> None:
        """Put a note after what a node has from a source, unless the node has that note already."""
        entry = self.of(name)
        if note and note not in entry.note:
            text = " / ".join(filter(None, [entry.notes.get(source), note]))
            self.by_node[name] = replace(entry, notes=entry.notes | {source: text})


_UNREVIEWED = NodeVerdict()


def _as_the_nodes_own(entry: NodeVerdict) -> NodeVerdict:
    return replace(
        entry,
        verdicts={ON_THE_NODE: entry.verdict} if entry.verdict else {},
        notes={ON_THE_NODE: entry.note} if entry.note else {},
        ticks={},
    )


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")
