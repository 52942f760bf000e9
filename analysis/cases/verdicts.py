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
# Where a note was written, if not on a case.
ON_THE_NODE = ""


@dataclass(frozen=True, kw_only=True)
class NodeVerdict:
    """What has been decided and written about one node. The empty one is of an unreviewed node."""

    verdict: str = ""  # one of ``CHOICES``, or none
    case: int | None = None  # the id of the case that it was judged with
    # What the node had before that case was judged, and gets back if that is taken away.
    earlier_verdict: str = ""
    earlier_case: int | None = None
    saved: str = ""  # when the verdict or a note last changed, in ISO 8601
    # By where each was written: a case's id, or ``ON_THE_NODE``. So none overwrites another.
    notes: dict[str, str] = field(default_factory=dict)
    # By a case's id: whether the user ticked the node in or out of what a verdict on it falls on.
    ticks: dict[str, bool] = field(default_factory=dict)

    @property
    def note(self) -> str:
        """All its notes as one text."""
        return " / ".join(dict.fromkeys(self.notes.values()))

    def judged(self, verdict: str, case: int | None) -> "NodeVerdict":
        """Give it a verdict, by itself or with a case; or with "" take one away."""
        by_same_case = case is not None and case == self.case
        if by_same_case and verdict:
            return replace(self, verdict=verdict, saved=_now())
        bare = NodeVerdict(saved=_now(), notes=self.notes, ticks=self.ticks)
        if by_same_case:
            return replace(bare, verdict=self.earlier_verdict, case=self.earlier_case)
        if case is None or not verdict:
            return replace(bare, verdict=verdict)
        return replace(
            bare, verdict=verdict, case=case, earlier_verdict=self.verdict, earlier_case=self.case
        )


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

    def case_numbers(self) -> set[int]:
        """Give the ids of the cases that any verdict, note or tick came from."""
        entries = self.by_node.values()
        sources = {source for entry in entries for source in (*entry.notes, *entry.ticks)}
        numbers = {int(source) for source in sources if source != ON_THE_NODE}
        return numbers | {entry.case for entry in entries if entry.case is not None}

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
        return self.review(self.ticked(case), str(case.number))

    def is_settled(self, case: Case) -> bool:
        """Tell whether a case has left the queue: it was judged benign, and has not grown since."""
        unchanged = case.status == "same" or (case.status == "new" and case.is_known)
        return unchanged and self.review_of(case).verdict == BENIGN

    def judge(self, names: Iterable[str], verdict: str, case: Case | None = None) -> None:
        """Give some nodes a verdict, or with "" take theirs away.

        A case's verdict is taken only from the nodes that got it from that case, if any did.
        """
        names = list(names)
        if case and not verdict:
            names = [name for name in names if self.of(name).case == case.number] or names
        for name in names:
            self.by_node[name] = self.of(name).judged(verdict, case.number if case else None)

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
            for name in wanted ^ ticked:
                self._set_tick(case, name, name in wanted)
        self.judge(self.ticked(case), verdict, case)

    def write_note(self, names: Iterable[str], note: str, case: Case | None = None) -> None:
        """Set the note that some nodes have from a case, or their own. "" removes it."""
        source = str(case.number) if case else ON_THE_NODE
        for name in names:
            notes = self.of(name).notes | {source: note}
            notes = {source: text for source, text in notes.items() if text}
            self.by_node[name] = replace(self.of(name), notes=notes, saved=_now())

    def tick(self, case: Case, name: str, on: bool) -> None:
        """Tick a node in or out of a case. It gains or loses its verdict and note at once."""
        review = self.review_of(case)
        self._set_tick(case, name, on)
        if on and review.verdict:
            self.judge([name], review.verdict, case)
        if on and review.note:
            self.write_note([name], review.note, case)

    def _set_tick(self, case: Case, name: str, on: bool) -> None:
        entry = self.of(name)
        self.by_node[name] = replace(entry, ticks=entry.ticks | {str(case.number): on})
        if not on:
            self.write_note([name], "", case)
            if entry.case == case.number:
                self.judge([name], "", case)

    def absorb(self, other: "Verdicts") -> None:
        """Take in those of an unrelated run. The later verdict on a node wins, and all notes stay.

        That run's case ids mean nothing here, so its notes become the nodes' own.
        """
        for name, theirs in other.judged().items():
            ours = self.of(name)
            if theirs.verdict and (not ours.verdict or theirs.saved > ours.saved):
                ours = replace(ours, verdict=theirs.verdict, case=None)
            self.by_node[name] = replace(ours, saved=max(ours.saved, theirs.saved))
            for note in theirs.notes.values():
                self.add_note(name, note)
        self.unplaced += [entry for entry in other.unplaced if entry not in self.unplaced]

    def add_note(self, name: str, note: str, source: str = ON_THE_NODE) -> None:
        """Put a note after what a node has from a source, unless the node has that note already."""
        entry = self.of(name)
        if note and note not in entry.note:
            text = " / ".join(filter(None, [entry.notes.get(source), note]))
            self.by_node[name] = replace(entry, notes=entry.notes | {source: text})


_UNREVIEWED = NodeVerdict()


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")
