"""Turn what a person does into decisions."""

import getpass
import secrets
import time
import uuid
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from analysis.cases.case import Case
from analysis.cases.case_file import OWN_IDS, SavedView
from analysis.cases.decisions import FILING, TICKING_IN, TICKING_OUT, Action, Decision
from analysis.cases.known_lists import KnownList
from analysis.cases.memory import CaseMemory, KnownCase
from analysis.cases.verdicts import Verdicts
from furl.errors import InputError

_SUPERSEDING = Action.JUDGED, Action.WITHDRAWN, *TICKING_IN, *TICKING_OUT
# Each decision on a case stores all of its nodes, and a page shows its texts whole.
MAX_NODES_ADDED = 20_000
MAX_CHARACTERS = {"title": 200, "summary": 20_000, "owner": 100}
_WRITING = {"title": Action.TITLED, "summary": Action.SUMMARISED, "owner": Action.ASSIGNED}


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
        if not (names := names or subject.nodes):
            raise InputError("A note goes on a case's nodes, so add one first. Or write a summary.")
        return self._add(Action.NOTED, names, subject, note=note, details=details)

    def open_case(self, title: str, names: Sequence[str], owner: str) -> int:
        """Make a case of one's own, and give its id."""
        _check_size(len(names))
        title = _checked("title", title, may_be_blank=False)
        case = KnownCase(
            number=secrets.choice(OWN_IDS), headline=title, nodes=[*dict.fromkeys(names)]
        )
        self._add(Action.OPENED, names, case, note=title, details={"owner": owner})
        return case.number

    def change_case(
        self, case: Case, add: Sequence[str] = (), remove: Sequence[str] = (), **texts: str | None
    ) -> None:
        """Change a case's nodes, or its ``title``, ``summary`` or ``owner``, where they differ.

        A node that is added has no verdict from the case yet. One that is removed loses that.
        """
        now, main, leaving = KnownCase.of(case), set(case.nodes), set(remove)
        if not case.is_own and not now.found:
            now = replace(now, found=now.nodes, found_headline=now.headline)
        if joining := [name for name in dict.fromkeys(add) if name not in main]:
            _check_size(len(case.placed) + len(joining))
            now = replace(now, nodes=now.nodes + joining)
            notes = [note.id for note in self.verdicts.notes_on(case)]
            self._add(Action.ADDED, joining, now, details={"notes": notes})
        now = replace(now, nodes=[name for name in now.nodes if name not in leaving])
        if leaving:
            self._add(Action.REMOVED, remove, now)
        for field, text in texts.items():
            if text is not None:
                text = _checked(field, text, may_be_blank=field != "title" or not case.is_own)
            if text not in (None, getattr(case.file, field)):
                if field == "title":
                    now = replace(now, headline=text or now.found_headline)
                self._add(_WRITING[field], [], now, note=text)

    def save_view(self, case: Case, view: SavedView) -> None:
        """Keep a view with a case."""
        details = {name: getattr(view, name) for name in ("text", "address", "columns", "links")}
        title = _checked("title", view.title, may_be_blank=False)
        self._add(Action.VIEW_SAVED, [], case, note=title, details=details)

    def remove_view(self, case: Case, view: SavedView) -> None:
        """Take a saved view out of its case."""
        self._add(Action.VIEW_REMOVED, [], case, note=view.title, details={"id": view.id})

    def discard(self, case: Case) -> None:
        """Take a case of one's own out of the queue, and its verdict from its nodes."""
        self.change_case(case, remove=case.nodes)
        self._add(Action.DISCARDED, [], case)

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
        """Make a decision, unless it is on nodes and has none, and give its id."""
        by_key: dict[str, str] = {}
        for name in names:
            by_key.setdefault(self.verdicts.key(name), name)
        if not by_key and action not in FILING:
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


def _checked(field: str, text: object, may_be_blank: bool) -> str:
    """Check a case's text. Only a summary keeps its lines."""
    if not isinstance(text, str):
        raise InputError(f"A case's {field} is text, not {text!r:.40}.")
    if len(text) > MAX_CHARACTERS[field]:
        raise InputError(f"A case's {field} may have {MAX_CHARACTERS[field]:,} characters.")
    text = text.strip() if field == "summary" else " ".join(text.split())
    if not (text or may_be_blank):
        raise InputError(f"Give it a {field}.")
    return text


def _check_size(nodes: int) -> None:
    if nodes > MAX_NODES_ADDED:
        raise InputError(f"A case can be given {MAX_NODES_ADDED:,} nodes, and not {nodes:,}.")
