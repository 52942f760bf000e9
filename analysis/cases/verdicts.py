"""What a series of decisions comes to. Verdicts are on nodes, and a case's follows from those."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from analysis.cases.case import Case
from analysis.cases.case_file import OWN_IDS
from analysis.cases.decisions import (
    BENIGN,
    CHOICES,
    FILING,
    SUSPICIOUS,
    TICKING_IN,
    TICKING_OUT,
    Action,
    Decision,
)
from analysis.cases.filing import Filed, files_of
from analysis.cases.known_lists import KnownList
from analysis.cases.memory import CaseIndex, KnownCase
from analysis.findings.matching import has_grown


class Standing(NamedTuple):
    """A verdict, note or tick that nothing has replaced, and the id that its case has now."""

    decision: Decision
    case: int | None  # None, if it was given on the node itself


class DecidedCase(NamedTuple):
    """A case as it stood at some decisions but with its id of now, and what stands of those."""

    case: KnownCase
    names: list[str]
    decisions: set[str]  # their ids


class _Reach:
    """Tells which earlier verdicts and ticks are from the same source as a decision.

    An id does not tell, since runs that are joined may have numbered their cases differently. So a
    decision says which it affects and spares of those that its run had. Any other goes by its
    case's nodes.
    """

    def __init__(self, decision: Decision, key: Callable[[str], str]) -> None:
        self._case, self._key = decision.case, key
        self.named = set(decision.details.get("affects", ()))
        self._spared = set(decision.details.get("spares", ()))
        self._is_migrated = "spares" not in decision.details  # so that only its id can spare any
        self._is_one_with: dict[int, bool] = {}  # by the identity of another state of a case

    def __contains__(self, one: Standing) -> bool:
        own, other = self._case, one.decision.case
        if own is None or other is None:
            return own is other
        if own.number in OWN_IDS or other.number in OWN_IDS:
            return own.number == other.number
        if one.decision.id in self.named:
            return True
        if one.decision.id in self._spared or (self._is_migrated and own.number != other.number):
            return False
        if id(other) not in self._is_one_with:
            self._is_one_with[id(other)] = bool(
                CaseIndex([own.as_found], self._key).matches(other.as_found)
            )
        return self._is_one_with[id(other)]

    def sparing(self, standing: Iterable[Standing]) -> tuple[Standing, ...]:
        """Select those that are from elsewhere."""
        return tuple(one for one in standing if one not in self)


@dataclass(frozen=True, kw_only=True)
class NodeVerdict:
    """What has been decided and written about one node. The empty one is of an unreviewed node.

    It keeps a verdict from each case, so that taking one back uncovers the one before it. Ticking
    it out of a case only hides what came from there.
    """

    name: str = ""  # as the last decision spelt it
    verdicts: tuple[Standing, ...] = ()  # the latest is last
    notes: tuple[Standing, ...] = ()
    ticks: tuple[Standing, ...] = ()  # the latest is last

    def is_ticked(self, number: int | None, default: bool) -> bool:
        """Tell whether a verdict on a case falls on it. Unless someone chose, it is the default."""
        for tick in reversed(self.ticks):
            if tick.case == number:
                return tick.decision.action not in TICKING_OUT
        return default

    @cached_property
    def _given(self) -> Standing | None:
        return next(reversed(self._unless_ticked_out(self.verdicts)), None)

    @property
    def verdict(self) -> str:
        """Its one verdict: the latest, or "" if it has none."""
        return self._given.decision.verdict if self._given else ""

    def verdict_in(self, number: int | None) -> str:
        """Give its verdict, unless a person has since put it into a case, to be looked at anew."""
        for tick in self.ticks if self._given and number else ():
            is_put_in = tick.case == number and tick.decision.action in FILING
            if is_put_in and self._given and self._given.decision.order < tick.decision.order:
                return ""
        return self.verdict

    @property
    def case(self) -> int | None:
        """The id of the case that it got that verdict with, if any."""
        return self._given.case if self._given else None

    @property
    def shown_notes(self) -> list[Standing]:
        """Its own notes and those of its cases, oldest first."""
        return self._unless_ticked_out(self.notes)

    @property
    def note(self) -> str:
        """All those notes as one text."""
        return joined(note.decision for note in self.shown_notes)

    @property
    def decision(self) -> Decision | None:
        """The decision that gave it its verdict or, if it has none, its latest note."""
        standing = self._given or next(reversed(self.shown_notes), None)
        return standing.decision if standing else None

    @property
    def saved(self) -> str:
        """When that decision was made."""
        return self.decision.saved if self.decision else ""

    @property
    def by(self) -> str:
        """Who made it."""
        return self.decision.by if self.decision else ""

    @property
    def lead_reason(self) -> str:
        """Why it was suggested, if it was judged as a lead."""
        return self.as_lead.details["reason"] if self.as_lead else ""

    @property
    def as_lead(self) -> Decision | None:
        """The decision that judged it as a lead, if that stands."""
        return next((one.decision for one in self.verdicts if "list" in one.decision.details), None)

    def _unless_ticked_out(self, standing: Iterable[Standing]) -> list[Standing]:
        return [one for one in standing if self.is_ticked(one.case, True)]

    def after(
        self, decision: Decision, name: str, gained: Sequence[Standing], reach: _Reach
    ) -> "NodeVerdict":
        """Apply a decision that names this node, and by which it has ``gained`` some notes."""
        verdicts, ticks = self.verdicts, self.ticks
        outdated = {*decision.details.get("replaces", ()), *(note.decision.id for note in gained)}
        notes = (*(note for note in self.notes if note.decision.id not in outdated), *gained)
        match decision.action:
            case Action.JUDGED:
                verdicts = (*reach.sparing(verdicts), _standing(decision))
                # A run that has since joined this one may have had the node ticked out.
                if any(one.decision.action is Action.UNTICKED and one in reach for one in ticks):
                    ticks = (*reach.sparing(ticks), _standing(decision))
            case Action.WITHDRAWN:
                verdicts = reach.sparing(verdicts) if decision.case else ()
            case action if action in TICKING_IN + TICKING_OUT:
                ticks = (*reach.sparing(ticks), _standing(decision))
            case Action.RENUMBERED:
                verdicts, notes, ticks = (
                    _renumbered(some, reach.named, decision) for some in (verdicts, notes, ticks)
                )
        return NodeVerdict(name=name, verdicts=verdicts, notes=notes, ticks=ticks)


def _standing(decision: Decision) -> Standing:
    return Standing(decision, decision.number)


def _renumbered(
    standing: Iterable[Standing], moved: set[str], decision: Decision
) -> tuple[Standing, ...]:
    return tuple(
        one._replace(case=decision.number) if one.decision.id in moved else one for one in standing
    )


def joined(notes: Iterable[Decision]) -> str:
    """Show some notes as one text. They are never stored so."""
    return " / ".join(dict.fromkeys(note.note for note in notes))


class Review(NamedTuple):
    """How far some nodes have been judged, taken together."""

    verdict: str  # that of most of them; none, while a quarter or more are unreviewed
    unreviewed: list[str]


@dataclass(frozen=True, kw_only=True)
class Verdicts:
    """The outcome of a run's decisions. They may be on nodes that only an earlier run had."""

    key: Callable[[str], str] = field(compare=False)  # what all spellings of a name share
    # Gives the run's own spellings of some names, which takes a search of its nodes.
    respelled: Callable[[list[str]], list[str]] = field(default=list, compare=False)
    by_key: dict[str, NodeVerdict] = field(default_factory=dict)
    notes: dict[str, Decision] = field(default_factory=dict)  # every one there has been, by id
    ignored: dict[str, str] = field(default_factory=dict)  # the names, by key
    lists: dict[str, Decision] = field(default_factory=dict)  # by their keys, the latest last
    unplaced: tuple[Decision, ...] = ()  # those that have a ``subject`` and no nodes
    filed: tuple[Standing, ...] = ()  # those that change a case's file

    def after(self, decisions: Iterable[Decision]) -> "Verdicts":
        """Apply some decisions, all of which are later than those so far."""
        by_key, notes, ignored = dict(self.by_key), dict(self.notes), dict(self.ignored)
        lists, unplaced, filed = dict(self.lists), self.unplaced, list[Standing]()
        earlier = self.filed
        for decision in sorted(decisions, key=lambda decision: decision.order):
            names = {self.key(name): name for name in decision.nodes}
            if decision.action in FILING:
                filed.append(_standing(decision))
            elif decision.action is Action.RENUMBERED:
                moved = set(decision.details["affects"])
                earlier, filed = _renumbered((*earlier, *filed), moved, decision), []
            if "subject" in decision.details:
                unplaced += (decision,)
            elif decision.action is Action.LISTED:
                lists.pop(decision.details["list"], None)
                lists[decision.details["list"]] = decision
            elif decision.action is Action.IGNORED:
                ignored |= names
            elif decision.action is Action.UNIGNORED:
                ignored = {key: name for key, name in ignored.items() if key not in names}
            else:
                gained = [
                    _standing(decision)._replace(decision=notes[note])
                    for note in decision.details.get("notes", ())
                    if note in notes
                ]
                if decision.note and decision.action not in {*FILING, Action.RENUMBERED}:
                    notes[decision.id] = decision
                    gained.append(_standing(decision))
                reach = _Reach(decision, self.key)
                for key, name in names.items():
                    by_key[key] = by_key.get(key, _UNREVIEWED).after(decision, name, gained, reach)
        return replace(
            self,
            by_key=by_key,
            notes=notes,
            ignored=ignored,
            lists=lists,
            unplaced=unplaced,
            filed=earlier + tuple(filed),
        )

    @cached_property
    def files(self) -> dict[int, Filed]:
        """The cases' files, by id."""
        return files_of(self.filed, self.key)

    def of(self, name: str) -> NodeVerdict:
        """Give a node's verdict. Pages, exports and the report all ask here."""
        return self.by_key.get(self.key(name), _UNREVIEWED) if self.by_key else _UNREVIEWED

    @cached_property
    def by_node(self) -> dict[str, NodeVerdict]:
        """Each node that a decision has named, as this run spells it."""
        entries = self.by_key.values()
        return dict(zip(self.respelled([entry.name for entry in entries]), entries, strict=True))

    def judged(self) -> dict[str, NodeVerdict]:
        """Give the nodes that have a verdict or a note."""
        return {name: entry for name, entry in self.by_node.items() if entry.decision}

    def nodes_judged(self, verdict: str) -> list[str]:
        """List the nodes that have one verdict."""
        return [name for name, entry in self.by_node.items() if entry.verdict == verdict]

    def ticked(self, case: Case) -> list[str]:
        """List the nodes that a case's verdict falls on: the main ones, unless the user chose."""
        return self._ticked(case.number, case.nodes, case.others)

    def _ticked(self, number: int, main: Sequence[str], others: Sequence[str]) -> list[str]:
        ticked = [name for name in main if self.of(name).is_ticked(number, True)]
        return ticked + [name for name in others if self.of(name).is_ticked(number, False)]

    def review(self, names: Sequence[str], case: int | None = None) -> Review:
        """Sum up some nodes' verdicts, for the ``case`` of any id. A tie is suspicious."""
        given = [self.of(name).verdict_in(case) for name in names]
        unreviewed = [name for name, verdict in zip(names, given, strict=True) if not verdict]
        if has_grown(len(unreviewed), len(names)):
            return Review("", unreviewed)
        return Review(max(CHOICES, key=Counter(given).__getitem__), unreviewed)

    def review_of(self, case: Case) -> Review:
        """Sum up the verdicts on a case's ticked nodes."""
        return self.review(self.ticked(case), case.number)

    def review_of_entry(self, entry: dict[str, Any]) -> Review:
        """Do the same for an entry of ``cases.json``."""
        return self.review(self._ticked(entry["id"], entry["nodes"], entry["others"]))

    def latest_verdict(self, names: Sequence[str], case: int | None = None) -> Decision | None:
        """Give the last decision by which any of some nodes has the verdict that they come to."""
        verdict = self.review(names, case).verdict
        given = (one.decision for one in map(self.of, names) if verdict and one.verdict == verdict)
        return max(filter(None, given), key=lambda decision: decision.order, default=None)

    def notes_on(self, subject: Case | str) -> list[Decision]:
        """List the notes that were written on a case, or on a node itself, oldest first."""
        if isinstance(subject, str):
            number, names = None, [subject]
        else:
            number, names = subject.number, [*subject.roles, *subject.file.removed.values()]
        notes = (note for name in names for note in self.of(name).notes if note.case == number)
        by_id = {note.decision.id: note.decision for note in notes}
        return sorted(by_id.values(), key=lambda note: note.order)

    def note_on(self, subject: Case | str) -> str:
        """Give those notes as one text."""
        return joined(self.notes_on(subject))

    def holders(self, number: int) -> list[str]:
        """List the nodes that have a verdict or a note from a case, even if it has lost them."""
        return [
            entry.name
            for entry in self.by_key.values()
            if any(one.case == number for one in (*entry.verdicts, *entry.notes))
        ]

    def reach_of(self, number: int, names: Iterable[str]) -> dict[str, list[str]]:
        """Give the ids of what a decision on a case ``affects`` and ``spares`` on some nodes."""
        standing = [one for entry in map(self.of, names) for one in (*entry.verdicts, *entry.ticks)]
        own = {one.decision.id for one in standing if one.case == number}
        others = {one.decision.id for one in standing if one.case not in (number, None)}
        return {"affects": sorted(own), "spares": sorted(others)}

    def decided_cases(self) -> list[DecidedCase]:
        """List the found cases that anything standing is from, latest first, in every state."""
        standing = [
            (one, entry.name)
            for entry in self.by_key.values()
            for one in (*entry.verdicts, *entry.notes, *entry.ticks)
        ]
        standing += [
            (one, one.decision.case.as_found.nodes[0])
            for one in self.filed
            if one.decision.case and one.decision.case.as_found.nodes
        ]
        by_state: dict[tuple[int, int], DecidedCase] = {}
        for one, name in sorted(standing, key=lambda pair: pair[0].decision.order, reverse=True):
            if one.decision.case and one.case is not None and one.case not in OWN_IDS:
                state = one.case, id(one.decision.case)
                if state not in by_state:
                    case = replace(one.decision.case, number=one.case)
                    by_state[state] = DecidedCase(case, [], set())
                by_state[state].names.append(name)
                by_state[state].decisions.add(one.decision.id)
        return list(by_state.values())

    def judged_otherwise(self, case: Case) -> dict[str, NodeVerdict]:
        """Give a case's ticked nodes whose verdicts are from elsewhere, and would be replaced."""
        entries = {name: self.of(name) for name in self.ticked(case)}
        return {
            name: entry
            for name, entry in entries.items()
            if entry.verdict and entry.case != case.number
        }

    def is_settled(self, case: Case) -> bool:
        """Tell whether a case has left the queue: it is benign throughout, and has not grown."""
        unchanged = case.status == "same" or (case.status == "new" and case.is_known)
        if not unchanged or self.review_of(case).verdict != BENIGN:
            return False
        return all(self.of(name).verdict != SUSPICIOUS for name in case.roles)

    def known_list(self, key: str) -> KnownList | None:
        """Give a list of known nodes by its key."""
        listed = self.lists.get(key)
        return KnownList(list(listed.nodes), listed.details["remarks"]) if listed else None

    def judged_leads(self, known: KnownList) -> dict[str, NodeVerdict]:
        """Give the nodes that were judged as leads from a list, or from another version of it.

        Two lists are versions of one if they share half of the shorter one's names.
        """
        names, versions = set(map(self.key, known.names)), {known.key}
        for key, other in self.lists.items():
            shared = len(names.intersection(map(self.key, other.nodes)))
            if 2 * shared >= min(len(names), len(other.nodes)):
                versions.add(key)
        return {
            name: entry
            for name, entry in self.by_node.items()
            if entry.as_lead and entry.as_lead.details["list"] in versions
            if self.key(name) not in names
        }


_UNREVIEWED = NodeVerdict()
