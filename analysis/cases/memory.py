"""What a run remembers of the cases before it: their ids, and which nodes they had."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from analysis.cases.case import Case, Status, same_case
from analysis.findings.finding import Finding
from analysis.findings.matching import FindingIndex, has_grown

# So many cases that are gone keep their ids, in case they come back. The oldest are dropped.
_MAX_GONE_CASES = 5000


def remembered(case: Case) -> Finding:
    """Reduce a case to what a later run needs: a finding with its id, headline and main nodes."""
    return Finding(
        kind=case.lead.kind,
        nodes=case.nodes,
        ids=[],
        score=case.score,
        description=case.headline,
        figures={"shape": case.lead.shape},
        number=case.number,
    )


@dataclass(frozen=True, kw_only=True)
class CaseMemory:
    """Earlier cases, as ``remembered`` gives them. The empty one is that of a first run."""

    # What a case's status is measured against. None, if there is no previous run.
    previous: list[Finding] | None = None
    # The cases that have an id: the latest ones first, and then those that are gone.
    numbered: list[Finding] = field(default_factory=list)
    last_number: int = 0

    def applied(self, cases: list[Case], rank: Callable[[Case], int] | None = None) -> list[Case]:
        """Give each of some cases, strongest first, its id and its status.

        The unknown ones get the next ids in turn, or else ids their ``rank`` past the last.
        """
        cases = self._numbered(cases, rank)
        if self.previous is None:
            return cases
        previous = FindingIndex(self.previous)
        return [_with_status(case, previous) for case in cases]

    def gone(self, cases: list[Case]) -> list[Finding]:
        """List the previous cases that none of some present ones goes on with."""
        if not self.previous:
            return []
        present = FindingIndex(map(remembered, cases))
        return [earlier for earlier in self.previous if not _matches(earlier, present)]

    def knowing(self, cases: list[Case]) -> "CaseMemory":
        """Remember the ids of some cases that ``applied`` gave. What is "previous" stays."""
        numbers = {case.number for case in cases}
        gone = [earlier for earlier in self.numbered if earlier.number not in numbers]
        return replace(
            self,
            numbered=[*map(remembered, cases), *gone[:_MAX_GONE_CASES]],
            last_number=max([self.last_number, *numbers]),
        )

    def following(self, cases: list[Case]) -> "CaseMemory":
        """Give the memory of the next run, to which these cases are the previous ones."""
        previous = [remembered(case) for case in cases]
        return replace(self.knowing(cases), previous=previous)

    def having_seen(self, reviewed: Iterable[Finding]) -> "CaseMemory":
        """Make some cases previous ones, as they were when reviewed. A watch has no other past."""
        by_number = {earlier.number: earlier for earlier in (*(self.previous or ()), *reviewed)}
        return replace(self, previous=list(by_number.values()))

    def to_json(self) -> dict[str, Any]:
        """Give the stored form."""
        previous = None if self.previous is None else [case.to_json() for case in self.previous]
        numbered = [case.to_json() for case in self.numbered]
        return vars(self) | {"previous": previous, "numbered": numbered}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "CaseMemory":
        """Read what ``to_json`` gave."""
        previous = stored["previous"]
        return cls(
            previous=None if previous is None else [Finding.from_json(case) for case in previous],
            numbered=[Finding.from_json(case) for case in stored["numbered"]],
            last_number=stored["last_number"],
        )

    def _numbered(self, cases: list[Case], rank: Callable[[Case], int] | None) -> list[Case]:
        """Give each known id to the case most like its last holder. The rest get new ones."""
        known = FindingIndex(self.numbered)
        claims = [
            (-_jaccard(case.nodes, earlier.nodes), place, earlier.number)
            for place, case in enumerate(cases)
            if known.holding(case.nodes)
            for earlier in _matches(remembered(case), known)
        ]
        number_of: dict[int, int] = {}  # by the case's place
        given = set()
        for _, place, number in sorted(claims):
            if place not in number_of and number not in given:
                number_of[place] = number
                given.add(number)
        unknown = [place for place in range(len(cases)) if place not in number_of]
        for turn, place in enumerate(unknown, 1):
            number_of[place] = self.last_number + (rank(cases[place]) if rank else turn)
        return [
            _with_number(case, number_of[place], is_known=number_of[place] in given)
            for place, case in enumerate(cases)
        ]


def _with_number(case: Case, number: int, is_known: bool) -> Case:
    """Number a case. One from a file has its number, and copying thousands would show."""
    if (case.number, case.is_known) == (number, is_known):
        return case
    return replace(case, number=number, is_known=is_known)


def _matches(case: Finding, index: FindingIndex) -> list[Finding]:
    candidates = (index.entries[handle] for handle in index.holding(case.nodes))
    return [candidate for candidate in candidates if same_case(candidate, case)]


def _jaccard(left: list[str], right: list[str]) -> float:
    return len(set(left) & set(right)) / len(set(left) | set(right))


def _with_status(case: Case, previous: FindingIndex) -> Case:
    earlier = _matches(remembered(case), previous)
    if not earlier:
        return replace(case, status="new")
    # A case that takes in a second group has grown by it. Lone nodes that merge add nothing.
    main = set(case.nodes)
    closest = max(earlier, key=lambda match: len(main.intersection(match.nodes)))
    forerunners = [closest, *(match for match in earlier if not match.is_collective)]
    known = {name for match in forerunners for name in match.nodes}
    newcomers = [name for name in case.nodes if name not in known]
    status: Status = "grown" if has_grown(len(newcomers), len(case.nodes)) else "same"
    return replace(case, status=status, newcomers=newcomers)
