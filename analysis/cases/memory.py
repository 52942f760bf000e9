"""What a run remembers of the cases before it: their ids, and which nodes they had."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

from analysis.cases.case import Case, Status
from analysis.findings.finding import MIN_COLLECTIVE_SIZE
from analysis.findings.kinds import GREEN, GROUP
from analysis.findings.matching import has_grown

# So many cases that are gone keep their ids, in case they come back. The oldest are dropped.
_MAX_GONE_CASES = 5000


@dataclass(frozen=True, kw_only=True)
class KnownCase:
    """A case as it once stood, reduced to what recognises it in a later run."""

    number: int
    headline: str = ""
    nodes: list[str]  # the main ones
    is_star: bool | None = None  # whether it is of a near-star; None, if that is not known
    # The main nodes that were news and have not been reviewed since. They are still news.
    unseen: list[str] = field(default_factory=list)
    # Of a found case that people have changed: the main nodes and the headline that it came with.
    found: list[str] = field(default_factory=list)
    found_headline: str = ""

    @classmethod
    def of(cls, case: Case) -> "KnownCase":
        """Take down a case."""
        return cls(
            number=case.number,
            headline=case.headline,
            nodes=case.nodes,
            is_star=case.lead.shape == GREEN.name if case.findings else None,
            found=case.found,
            found_headline=case.found_headline,
        )

    @property
    def as_found(self) -> "KnownCase":
        """It without people's changes, which is how a later run would find it."""
        if not self.found:
            return self
        return KnownCase(
            number=self.number, headline=self.found_headline, nodes=self.found, is_star=self.is_star
        )


class CaseIndex:
    """Finds the cases that are one with another: they share half of the smaller's main nodes.

    As in a run, a near-star is only ever one with a near-star.
    """

    def __init__(self, cases: Iterable[KnownCase], key: Callable[[str], str]) -> None:
        self._key = key
        self._cases: list[KnownCase] = []
        self._places: defaultdict[str, list[int]] = defaultdict(list)  # by a main node's key
        for case in cases:
            self.add(case)

    def add(self, case: KnownCase) -> None:
        """Enter a case."""
        for name in case.nodes:
            self._places[self._key(name)].append(len(self._cases))
        self._cases.append(case)

    def overlapping(self, case: KnownCase) -> list[tuple[KnownCase, int]]:
        """List the cases that share any main node with one, and how many they share."""
        keys = map(self._key, case.nodes) if self._cases else ()
        counts = Counter(place for key in keys for place in self._places.get(key, ()))
        return [(self._cases[place], shared) for place, shared in sorted(counts.items())]

    def matches(self, case: KnownCase) -> list[tuple[KnownCase, float]]:
        """List the cases that are one with a case, and the Jaccard similarity of each."""
        return [
            (other, shared / (len(case.nodes) + len(other.nodes) - shared))
            for other, shared in self.overlapping(case)
            if 2 * shared >= min(len(case.nodes), len(other.nodes))
            and {case.is_star, other.is_star} != {True, False}
        ]


@dataclass(frozen=True, kw_only=True)
class CaseMemory:
    """Earlier cases. The empty one is that of a first run."""

    # What a case's status is measured against. None, if there is no previous run.
    previous: list[KnownCase] | None = None
    # The cases that have an id: the latest ones first, and then those that are gone.
    numbered: list[KnownCase] = field(default_factory=list)
    last_number: int = 0
    key: Callable[[str], str] = field(default=str, compare=False)  # what a name's spellings share

    def applied(self, cases: list[Case], rank: Callable[[Case], int] | None = None) -> list[Case]:
        """Give each of some cases, strongest first, its id and its status.

        The unknown ones get the next ids in turn, or else ids their ``rank`` past the last.
        """
        cases = self._numbered(cases, rank)
        if self.previous is None:
            return cases
        previous = CaseIndex(self.previous, self.key)
        return [self._with_status(case, previous) for case in cases]

    def changes(self, cases: list[Case]) -> dict[int, Status]:
        """Give, by id, the cases that are new or grown since the previous run, reviewed or not."""
        previous = CaseIndex((replace(one, unseen=[]) for one in self.previous or ()), self.key)
        changed = (self._with_status(case, previous) for case in cases if case.status != "same")
        return {case.number: case.status for case in changed if case.status in ("new", "grown")}

    def departures(self, cases: list[Case]) -> list[tuple[KnownCase, int | None]]:
        """List the previous cases whose ids none of some present ones has.

        Each comes with the id of the case that has taken it in, or with None if it is gone.
        """
        numbers = {case.number for case in cases}
        missing = [earlier for earlier in self.previous or () if earlier.number not in numbers]
        present = CaseIndex(map(_with_all_it_stands_for, cases if missing else ()), self.key)

        def heir(earlier: KnownCase) -> int | None:
            matches = present.matches(earlier)
            return max(matches, key=lambda match: match[1])[0].number if matches else None

        return [(earlier, heir(earlier)) for earlier in missing]

    def knowing(self, cases: list[KnownCase]) -> "CaseMemory":
        """Remember the ids of some cases that ``applied`` gave. What is "previous" stays."""
        numbers = {case.number for case in cases}
        gone = [earlier for earlier in self.numbered if earlier.number not in numbers]
        return replace(
            self,
            numbered=[*cases, *gone[:_MAX_GONE_CASES]],
            last_number=max([self.last_number, *numbers]),
        )

    def following(self, cases: list[KnownCase]) -> "CaseMemory":
        """Give the memory of the next run, to which these cases are the previous ones."""
        return replace(self.knowing(cases), previous=cases)

    def having_seen(self, reviewed: Iterable[KnownCase]) -> "CaseMemory":
        """Make some cases previous ones, as they were when reviewed. A watch has no other past."""
        by_number = {earlier.number: earlier for earlier in (*(self.previous or ()), *reviewed)}
        return replace(self, previous=list(by_number.values()))

    def joining(self, other: "CaseMemory") -> tuple["CaseMemory", dict[int, int]]:
        """Take in the cases of a run that numbered its own, and map its ids to those here.

        No two of them get the same id.
        """
        claimed, taken = self._claimed(other.numbered), {case.number for case in self.numbered}
        numbers, admitted = {}, []
        last_number = max(self.last_number, other.last_number)
        for place, case in enumerate(other.numbered):
            number = claimed.get(place, case.number)
            if place not in claimed:
                if number in taken:
                    number = last_number = last_number + 1
                admitted.append(replace(case, number=number))
            numbers[case.number] = number
        memory = replace(self, numbered=[*self.numbered, *admitted], last_number=last_number)
        return memory, numbers

    def admitting(self, cases: Iterable[KnownCase]) -> tuple["CaseMemory", list[int]]:
        """Take in cases as they stood when they were decided, and give the id that each has now.

        One keeps its id if it is one with that id's case, and otherwise goes to its best match.
        With no match it may have drifted a little each run, so any node in common will do.
        """
        cases, numbers, admitted = [case.as_found for case in cases], [], []
        index = CaseIndex(self.numbered, self.key)
        taken = {case.number for case in self.numbered}
        last_number = max([self.last_number, *(case.number for case in cases)])
        for case in cases:
            if matches := index.matches(case):
                best, _ = max(matches, key=lambda match: (match[0].number == case.number, match[1]))
                numbers.append(best.number)
            elif any(other.number == case.number for other, _ in index.overlapping(case)):
                numbers.append(case.number)
            else:
                if case.number in taken:
                    last_number += 1
                    case = replace(case, number=last_number)
                numbers.append(case.number)
                taken.add(case.number)
                admitted.append(case)
                index.add(case)
        memory = replace(self, numbered=[*self.numbered, *admitted], last_number=last_number)
        return memory, numbers

    def _claimed(self, cases: Iterable[KnownCase]) -> dict[int, int]:
        """Give each known id to the case most like its last holder, by that case's place."""
        known = CaseIndex(self.numbered, self.key)
        claims = [
            (-likeness, place, earlier.number)
            for place, case in enumerate(cases if self.numbered else [])
            for earlier, likeness in known.matches(case)
        ]
        number_of: dict[int, int] = {}
        given = set()
        for _, place, number in sorted(claims):
            if place not in number_of and number not in given:
                number_of[place] = number
                given.add(number)
        return number_of

    def _numbered(self, cases: list[Case], rank: Callable[[Case], int] | None) -> list[Case]:
        """Give the known cases their ids, and the rest new ones."""
        number_of = self._claimed(map(KnownCase.of, cases))
        given = set(number_of.values())
        unknown = [place for place in range(len(cases)) if place not in number_of]
        for turn, place in enumerate(unknown, 1):
            number_of[place] = self.last_number + (rank(cases[place]) if rank else turn)
        return [
            _with_number(case, number_of[place], is_known=number_of[place] in given)
            for place, case in enumerate(cases)
        ]

    def _with_status(self, case: Case, previous: CaseIndex) -> Case:
        main = set(map(self.key, case.nodes))
        matches = [match for match, _ in previous.matches(KnownCase.of(case))]
        seen = [set(map(self.key, set(match.nodes) - set(match.unseen))) for match in matches]
        if not any(seen):
            return replace(case, status="new")
        # A case that takes in a second group has grown by it. Lone nodes that merge add nothing.
        closest = max(seen, key=lambda nodes: len(main & nodes))
        known = closest.union(*(nodes for nodes in seen if len(nodes) < MIN_COLLECTIVE_SIZE))
        newcomers = [name for name in case.nodes if self.key(name) not in known]
        status: Status = "grown" if has_grown(len(newcomers), len(case.nodes)) else "same"
        return replace(case, status=status, newcomers=newcomers)


def _with_all_it_stands_for(case: Case) -> KnownCase:
    """Take down a case with the main nodes of all its findings, and its groups' peripheries."""
    nodes = (one.members if one.shape == GROUP.name else one.nodes for one in case.findings)
    return replace(KnownCase.of(case), nodes=list(set(case.nodes).union(*nodes)))


def _with_number(case: Case, number: int, is_known: bool) -> Case:
    """Number a case. One from a file has its number, and copying thousands would show."""
    if (case.number, case.is_known) == (number, is_known):
        return case
    return replace(case, number=number, is_known=is_known)
