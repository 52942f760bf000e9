"""The bar that judges a case or a node, and steps through a queue.

Each change is saved at once. A verdict that was set in another tab meanwhile stays, and so does any
note but the one that this tab is editing.
"""

from collections import Counter
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import NamedTuple

import streamlit as st

from analysis.cases.case import Case
from analysis.cases.deciding import Deciding
from analysis.cases.decisions import CHOICES, Decision
from analysis.cases.verdicts import NodeVerdict, Review, Verdicts
from furl.errors import InputError
from furl.wording import counted, listed, quoted
from furlscope.console import printable
from furlscope.widgets.browser import mount
from furlscope.widgets.events import Event, listen
from furlscope.widgets.navigation import here
from furlscope.widgets.person import Person
from furlscope.widgets.queue import Queue
from furlscope.widgets.view import View

# The browser is told of this many steps each way, so that keys may run ahead of the pages.
STEPS_AHEAD = 8


@dataclass(frozen=True)
class Subject:
    """What the bar judges: a case's ticked nodes or, with no case, one node."""

    view: View
    case: Case | None = None
    node: str = ""
    # If the node is a lead: why it was suggested, and the key of the known nodes' list.
    lead_reason: str = ""
    known_key: str = ""

    @property
    def title(self) -> str:
        """What it is called in a sentence."""
        return f"case {self.case.number}" if self.case else quoted(self.node)

    @property
    def number(self) -> int | None:
        """Its case's id, if it is a case."""
        return self.case.number if self.case else None

    def listening(self) -> str:
        """Have the browser's events on it handled, and give the name to send them to."""
        name = f"case {self.case.number}" if self.case else f"node {self.node}"
        undo = _undo_of(self.view)
        return listen(f"{self.view.id} {name}", lambda event: self._handle(event, undo))

    def names(self, verdicts: Verdicts) -> list[str]:
        """List the nodes that a verdict falls on."""
        return verdicts.ticked(self.case) if self.case else [self.node]

    def review(self, verdicts: Verdicts) -> Review:
        """Sum up their verdicts."""
        return verdicts.review(self.names(verdicts), self.number)

    def _handle(self, event: Event, undo: list["_Change"]) -> None:
        if event["act"] == "undo":
            for change in undo:
                with change.subject._deciding() as deciding:
                    change.subject._judge(deciding, change.before, shown=change.shown)
            undo.clear()
            return
        with self._deciding() as deciding:
            if event["act"] == "note":
                self._write_note(deciding, str(event["text"]), event["was"])
            elif event["verdict"] in ("", *CHOICES):
                before = self._own_verdict(deciding.verdicts)
                self._judge(deciding, event["verdict"], event["shown"])
                if deciding.made:
                    shown = self.review(deciding.verdicts).verdict
                    undo[:] = [_Change(self, before, event["verdict"], shown)]

    def _deciding(self) -> AbstractContextManager[Deciding]:
        return self.view.deciding(self.case or [self.node])

    def _own_verdict(self, verdicts: Verdicts) -> str:
        """Give its verdict, unless it only looks reviewed as its nodes were judged elsewhere."""
        if self.case is None:
            return verdicts.of(self.node).verdict
        given = (one for name in self.names(verdicts) for one in verdicts.of(name).verdicts)
        return next((one.decision.verdict for one in given if one.case == self.case.number), "")

    def _judge(self, deciding: Deciding, verdict: str, shown: str) -> None:
        """Give a verdict or, with "", take it back. To repeat either changes nothing."""
        verdicts = deciding.verdicts
        current, own = self.review(verdicts).verdict, self._own_verdict(verdicts)
        if current not in (shown, verdict, ""):
            raise InputError(
                f"Meanwhile {self.title} was marked {current} by someone else or in another tab,"
                " and that was kept. Choose again to change it."
            )
        if not verdict and current and not own:
            raise InputError(
                f"The nodes of {self.title} were judged singly or with another case. Take the"
                " verdict back there."
            )
        given = {verdicts.of(name).verdict_in(self.number) for name in self.names(verdicts)}
        if own == verdict and (not verdict or given == {verdict}):
            return
        if self.case:
            deciding.judge_case(self.case, verdict)
        elif self.known_key and verdict:
            reason = self.lead_reason
            deciding.judge_lead(self.node, verdict, reason=reason, known_key=self.known_key)
        else:
            deciding.judge([self.node], verdict)

    def _write_note(self, deciding: Deciding, text: str, was: str) -> None:
        """Add a note, in place of any of this person's that read as the box did."""
        about = self.case or self.node
        own = filter(_is_own, deciding.verdicts.notes_on(about))
        deciding.write_note(about, text, [note.id for note in own if note.note == was])


class _Change(NamedTuple):
    """The last verdict that a tab gave or took back in a run."""

    subject: Subject
    before: str
    after: str
    shown: str  # afterwards, which may be an earlier verdict that was uncovered

    @property
    def in_words(self) -> str:
        if self.after:
            return f"You marked {self.subject.title} {self.after}"
        return f"You took the verdict on {self.subject.title} back"


class Step(NamedTuple):
    """A place in a queue. Its subject may be known only on arriving there."""

    address: str
    subject: Subject | None


def _undo_of(view: View) -> list[_Change]:
    return st.session_state.setdefault(f"undo {view.id}", [])


def _is_own(note: Decision) -> bool:
    return note.by in (Person.current().author, "")


def queue_bar(subject: Subject, queue: Queue) -> None:
    """Draw the bar, to step through the cases. From a node, it starts at its first case."""
    view = subject.view
    start = subject.case or next(iter(view.cases_holding(subject.node)), None)

    def steps(way: int) -> list[Step]:
        case, found = start, list[Step]()
        while len(found) < STEPS_AHEAD and (case := queue.previous_and_next(case)[way]):
            found.append(Step(view.href_of(case), Subject(view, case)))
        return found

    place = queue.place_of(subject.case) if subject.case else None
    position = "" if place is None else f"{place + 1:,} of {len(queue.shown):,} in the queue"
    with st.container(border=True, gap="small", key="triage"):
        triage_bar(subject, queue.verdicts, steps(0)[::-1], steps(1), [position, queue.progress])


def triage_bar(
    subject: Subject,
    verdicts: Verdicts,
    before: Sequence[Step],
    after: Sequence[Step],
    progress: list[str],
) -> None:
    """Draw the keys, the note and what has been decided."""
    review, names = subject.review(verdicts), subject.names(verdicts)
    latest = verdicts.latest_verdict(names, subject.number)
    undo = "".join(change.in_words for change in _undo_of(subject.view))
    status = [
        *progress,
        _scope(names, review) if subject.case else "",
        f"Judged: {latest.signature}" if latest else "",
        undo,
    ]
    steps = [
        {"address": address, "to": one and one.listening(), "title": one and one.title}
        for address, one in (*before, Step(here()["here"], subject), *after)
    ]
    notes = {note.note: note for note in verdicts.notes_on(subject.case or subject.node)}
    data = {
        "to": subject.listening(),
        "steps": steps,
        "hasQueue": bool(progress),
        "verdict": review.verdict,
        "canJudge": bool(names),
        "undo": undo,
        "status": printable(" · ".join(filter(None, status))),
        "notes": [
            {"text": text, "signature": note.signature, "isOwn": _is_own(note)}
            for text, note in notes.items()
        ],
    }
    mount("triage", "verdicts", data | here())
    if subject.case and (elsewhere := verdicts.judged_otherwise(subject.case)):
        st.caption(f":material/warning: {_judged_elsewhere(list(elsewhere.values()))}")


def _scope(names: list[str], review: Review) -> str:
    """Say which nodes a verdict on a case falls on."""
    if len(names) < 2:
        return "Judges the ticked node" if names else "No node is ticked"
    text = f"Judges the {len(names):,} ticked nodes"
    if 0 < len(review.unreviewed) < len(names):
        text += f", {len(review.unreviewed):,} unreviewed"
    return text


def _judged_elsewhere(entries: list[NodeVerdict]) -> str:
    """Warn that a verdict on a case would replace those that some of its nodes have."""
    counts = Counter((entry.verdict, entry.case) for entry in entries)
    parts = [
        f"{counted(count, 'node')} {verdict} {f'with case {case}' if case else 'singly'}"
        for (verdict, case), count in counts.most_common()
    ]
    return f"Already judged: {listed(parts, 4)}. Untick those that are to keep that verdict."
