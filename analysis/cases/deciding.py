"""Turn what a person does into decisions."""

import getpass
import time
import uuid
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from analysis.cases.case import Case
from analysis.cases.decisions import Action, Decision
from analysis.cases.known_lists import KnownList
from analysis.cases.memory import CaseMemory, KnownCase
from analysis.cases.verdicts import Verdicts

_SUPERSEDING = Action.JUDGED, Action.WITHDRAWN, Action.TICKED, Action.UNTICKED


def system_user() -> str:
    """Name the default author. In a container, the process's user may have no name."""
    with suppress(KeyError, OSError):
        return getpass.getuser()
    return ""


class Deciding:
    """One author's decisions, which are saved all or none. ``verdicts`` follows them."""

    def __init__(self, verdicts: Verdicts, by: str, last_turn: int) -> None:
        self.verdicts = verdicts
        self.made: list[Decision] = []
        self._by = by
        self._last_turn = last_turn

    def judge(self, names: Iterable[str], verdict: str, note: str = "") -> None:
        """Give some nodes a verdict of their own, or with "" take away every one that they have."""
        self._add(Action.JUDGED if verdict else Action.WITHDRAWN, names, verdict=verdict, note=note)

    def judge_lead(self, name: str, verdict: str, *, reason: str, known_key: str) -> None:
        """Judge a node, and keep why it was suggested, and from which list of known nodes."""
        details = {"reason": reason, "list": known_key}
        self._add(Action.JUDGED, [name], verdict=verdict, details=details)

    def judge_case(
        self, case: Case, verdict: str, note: str = "", nodes: Sequence[str] | None = None
    ) -> None:
        """Judge a case's ticked nodes, or with "" take its verdict from every node that has it.

        With ``nodes``, only those gain or lose it. To gain it they are ticked in, and the rest out.
        """
        if verdict:
            if nodes is not None:
                self._tick(case, dict.fromkeys(case.roles, False) | dict.fromkeys(nodes, True))
            self._add(Action.JUDGED, self.verdicts.ticked(case), case, verdict=verdict, note=note)
            return
        if nodes is None:
            nodes = [*self.verdicts.ticked(case), *self.verdicts.holders(case.number)]
        self._add(Action.WITHDRAWN, nodes, case)
        if note:
            self.write_note(case, note)

    def tick(self, case: Case, ticks: Mapping[str, bool]) -> None:
        """Tick nodes in or out of a case. They gain or lose its verdict and notes at once."""
        verdict = self.verdicts.review_of(case).verdict
        joined = self._tick(case, ticks)
        if verdict:
            lacking = [name for name in joined if self.verdicts.of(name).verdict != verdict]
            self._add(Action.JUDGED, lacking, case, verdict=verdict)

    def write_note(self, subject: Case | str, note: str, replaces: Sequence[str] = ()) -> str:
        """Add a note on a case or a node, or revise those with some ids. Gives its own id."""
        details = {"replaces": list(replaces)} if replaces else {}
        if isinstance(subject, str):
            return self._add(Action.NOTED, [subject], note=note, details=details)
        names = [*self.verdicts.ticked(subject), *self.verdicts.holders(subject.number)]
        return self._add(Action.NOTED, names or subject.nodes, subject, note=note, details=details)

    def list_known(self, known: KnownList) -> None:
        """Make a list of known nodes the latest one."""
        self._add(Action.LISTED, known.names, details={"list": known.key, "remarks": known.remarks})

    def ignore(self, names: Iterable[str], on: bool) -> None:
        """Mark some nodes to be left out of the next run, or take the mark away."""
        self._add(Action.IGNORED if on else Action.UNIGNORED, names)

    def number_cases(self, memory: CaseMemory, joined: Mapping[str, int] = {}) -> CaseMemory:
        """Make a run's memory agree with the decisions, so that each stays with its case.

        The memory learns the decided cases that it lacks. Where it has one under another id, or has
        given its id to another case, that is put on record. For the decisions of a run that it has
        ``joined``, that mapping has the ids that their cases got in it.
        """
        decided = self.verdicts.decided_cases()
        memory, numbers = memory.admitting(
            replace(one.case, number=joined.get(min(one.decisions), one.case.number))
            for one in decided
        )
        for (case, names, ids), number in zip(decided, numbers, strict=True):
            if number != case.number:
                now, note = replace(case, number=number), f"It was case {case.number}."
                details = {"was": case.number, "affects": sorted(ids)}
                self._add(Action.RENUMBERED, names, now, note=note, details=details)
        return memory

    def _tick(self, case: Case, ticks: Mapping[str, bool]) -> list[str]:
        """Record the ticks that change anything, and give the nodes that were ticked in."""
        ticked = set(self.verdicts.ticked(case))
        joining = [name for name, on in ticks.items() if on and name not in ticked]
        leaving = [name for name, on in ticks.items() if not on and name in ticked]
        notes = [note.id for note in self.verdicts.notes_on(case)]
        self._add(Action.TICKED, joining, case, details={"notes": notes})
        self._add(Action.UNTICKED, leaving, case)
        return joining

    def _add(
        self,
        action: Action,
        names: Iterable[str],
        case: Case | KnownCase | None = None,
        **more: Any,
    ) -> str:
        """Make a decision, unless it has no nodes, and give its id."""
        by_key: dict[str, str] = {}
        for name in names:
            by_key.setdefault(self.verdicts.key(name), name)
        if not by_key:
            return ""
        if case and action in _SUPERSEDING:
            reach = self.verdicts.reach_of(case.number, by_key.values())
            more["details"] = more.get("details", {}) | reach
        at = time.time_ns() // 1000
        self._last_turn = max(at, self._last_turn + 1)
        decision = Decision(
            id=uuid.uuid4().hex,
            at=at,
            turn=self._last_turn,
            by=self._by,
            action=action,
            nodes=tuple(by_key.values()),
            case=KnownCase.of(case) if isinstance(case, Case) else case,
            **more,
        )
        self.made.append(decision)
        self.verdicts = self.verdicts.after([decision])
        return decision.id
