"""A run's cases as they stand: the found ones as people have changed them, and people's own."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from analysis.cases.case import Case
from analysis.cases.case_file import OWN_IDS
from analysis.cases.filing import Filed, with_file
from analysis.cases.verdicts import Verdicts
from analysis.findings.kinds import OWN
from analysis.store.catalogue import Catalogue, Selection
from analysis.store.stored_run import StoredRun
from furl.runtime.jit import Array


def as_filed(run: StoredRun, found: Sequence[Case], files: Mapping[int, Filed]) -> list[Case]:
    """Apply their files to some found cases, and add the cases that have nothing but a file.

    Those are people's own, and the found ones that hold someone's work but are no longer found.
    """

    def place(names: list[str]) -> dict[str, int | None]:
        names = run.respelled(names)
        id_of = run.graph.ids_of(names)
        return {name: id_of.get(name) for name in names}

    cases, numbers = list(found), {case.number for case in found}
    for number, (file, last, changed) in files.items():
        if number not in numbers and file.holds_work:
            cases.append(
                Case(
                    findings=[],
                    nodes=[] if number in OWN_IDS else last.as_found.nodes,
                    others=[],
                    number=number,
                    headline="" if number in OWN_IDS else last.as_found.headline,
                    status="same" if changed < run.summary.created else None,
                )
            )
    place([name for one in files.values() for name in one.file.added.values()])  # in one search
    key = run.name_rules.key
    return [
        with_file(case, files[case.number].file, key, place) if case.number in files else case
        for case in cases
    ]


class Docket:
    """Looks cases up as a ``Catalogue`` does. Those with no finding have the turns before 0."""

    def __init__(self, run: StoredRun, found: Catalogue, files: Mapping[int, Filed]) -> None:
        self._found = found
        turns = found.turns_of(files)
        self.filed = as_filed(run, found.in_turns(turns)[:], files)
        self._unfound = np.arange(len(turns) - len(self.filed), 0)
        self._by_turn = dict(
            zip([*turns.tolist(), *self._unfound.tolist()], self.filed, strict=True)
        )
        self._turns_by_name = defaultdict(list)
        for turn, case in self._by_turn.items():
            for name in case.placed:
                self._turns_by_name[name].append(turn)
        self.cases = self.in_turns(np.append(found.cases.places, self._unfound))

    def turns(self, kind: str | None = None) -> Array:
        """List the turns of the cases with a finding of the kind of some name, or of them all."""
        found = self._found.turns(kind)
        return np.append(self._unfound, found) if kind in (None, OWN.name) else found

    def turns_of(self, numbers: Iterable[int]) -> Array:
        """List in order the turns of those of some ids that a case has."""
        numbers = set(numbers)
        unfound = [turn for turn in self._unfound if self._by_turn[turn].number in numbers]
        return np.append(np.array(unfound, np.int64), self._found.turns_of(numbers))

    def in_turns(self, turns: Array) -> Selection[Case]:
        """Select cases by their turns."""
        return Selection(turns, self.at)

    def at(self, turn: int) -> Case:
        """Give the case that has a turn."""
        return self._by_turn.get(turn) or self._found.case_at(turn)

    def holding(self, name: str) -> list[Case]:
        """List the cases that a node is in: first those that it was put in, then as a main one."""
        return [case for case in map(self.at, self._turns_holding(name)) if self._has(case, name)]

    def touched_by(self, verdicts: Verdicts) -> list[Case]:
        """List the cases that have a node with any verdict, note or tick."""
        turns = {turn for name in verdicts.by_node for turn in self._turns_holding(name)}
        return list(map(self.at, sorted(turns)))

    def _turns_holding(self, name: str) -> Iterable[int]:
        return dict.fromkeys([*self._turns_by_name.get(name, ()), *self._found.turns_holding(name)])

    @staticmethod
    def _has(case: Case, name: str) -> bool:
        return not case.file.removed or name in case.roles
