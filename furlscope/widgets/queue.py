"""The one queue of cases: its order, its filters, and the way through it."""

from dataclasses import dataclass
from itertools import chain

import numpy as np
import streamlit as st

from analysis.cases.case import Case
from analysis.cases.decisions import BENIGN, CHOICES
from analysis.cases.verdicts import Verdicts
from analysis.store.catalogue import Selection
from analysis.store.docket import Docket
from furlscope.widgets.navigation import address, step_to
from furlscope.widgets.person import Person
from furlscope.widgets.presence import others_at
from furlscope.widgets.text import escape_markdown
from furlscope.widgets.view import View

_UNREVIEWED = "unreviewed"


@dataclass(frozen=True, kw_only=True)
class Queue:
    """The cases to review, with the verdicts as they were on disk when it was made."""

    verdicts: Verdicts
    # The verdicts of the cases that have a node with any verdict, note or tick.
    verdict_by_number: dict[int, str]
    docket: Docket
    ordered: Selection[Case]  # all of the run's
    shown: Selection[Case]  # those that pass the filters in the URL
    passed: Selection[Case]  # those, and any that have been reviewed out of them
    settled: list[Case]  # those that have left the queue, and show only under "Benign"
    taken: set[int]  # the ids of those that someone else owns, or has open

    @classmethod
    def of(cls, view: View) -> "Queue":
        """Read the verdicts, and apply the filters."""
        kind, verdict = address().get("kind"), address().get("verdict")
        verdicts, docket = view.run.casebook.verdicts(), view.docket
        touched = docket.touched_by(verdicts)
        verdict_by_number = {case.number: verdicts.review_of(case).verdict for case in touched}
        settled = [case for case in touched if verdicts.is_settled(case)]
        hidden = [] if verdict == BENIGN else [case.number for case in settled]
        turns = docket.turns(kind)
        if verdict == _UNREVIEWED:
            hidden += [number for number, given in verdict_by_number.items() if given]
        elif verdict is not None:
            wanted = (number for number, given in verdict_by_number.items() if given == verdict)
            turns = turns[np.isin(turns, docket.turns_of(wanted))]
        person, owners = Person.current(), {case.number: case.file.owner for case in docket.filed}
        mine = {number for number, owner in owners.items() if owner and person.goes_by(owner)}
        if "owner" in address():
            turns = turns[np.isin(turns, docket.turns_of(mine))]
        shown = turns[~np.isin(turns, docket.turns_of(hidden))]
        return cls(
            verdicts=verdicts,
            verdict_by_number=verdict_by_number,
            docket=docket,
            ordered=docket.in_turns(docket.turns()),
            shown=docket.in_turns(shown),
            passed=docket.in_turns(turns if verdict == _UNREVIEWED else shown),
            settled=settled,
            taken={*filter(owners.get, owners), *others_at(view.id)} - mine,
        )

    def verdict_on(self, case: Case) -> str:
        """Give a case's verdict, or "" while it is open."""
        return self.verdict_by_number.get(case.number, "")

    def standing_of(self, case: Case) -> str:
        """Give a case's verdict or, if it is open but partly judged, how many nodes are left."""
        if case.number not in self.verdict_by_number or self.verdict_on(case):
            return self.verdict_on(case)
        unreviewed = len(self.verdicts.review_of(case).unreviewed)
        return f"{unreviewed:,} to judge" if unreviewed < len(self.verdicts.ticked(case)) else ""

    @property
    def progress(self) -> str:
        """How many of all the cases have a verdict."""
        reviewed = sum(map(bool, self.verdict_by_number.values()))
        return f"{reviewed:,} of {len(self.ordered):,} reviewed"

    @property
    def first_to_review(self) -> Case | None:
        """The first shown case that is open and not taken; or else the first that is not taken."""
        still_open = (case for case in self.shown if not self.verdict_on(case))
        return next(filter(self.is_free, chain(still_open, self.shown)), None)

    def is_free(self, case: Case) -> bool:
        """Tell whether no one else owns a case, or has it open."""
        return case.number not in self.taken

    def previous_and_next(self, here: Case | None) -> tuple[Case | None, Case | None]:
        """Find the shown case before one, which may be filtered out, and the next that is free."""
        start = self._span_of(here, self.passed)[0] if here else 0
        stop = self._span_of(here, self.shown)[1] if here else 0
        before = self.passed[start - 1] if start else None
        later = map(self.shown.__getitem__, range(stop, len(self.shown)))
        return before, next(filter(self.is_free, later), None)

    def place_of(self, case: Case) -> int | None:
        """Give a case's index in ``shown``, if it is there."""
        start, stop = self._span_of(case, self.shown)
        return start if start < stop else None

    def _span_of(self, case: Case, cases: Selection[Case]) -> tuple[int, int]:
        """Give the slice of some cases that is a case, or the empty one where it would be."""
        turn = self.docket.turns_of([case.number])
        start, stop = cases.places.searchsorted([*turn, *turn + 1]).tolist() or (0, 0)
        return start, stop


def filters(view: View) -> None:
    """Draw the filters by kind of finding, by verdict and by owner."""
    st.caption("Show only", width="content")
    kinds = {
        kind.name: f"{kind.look.glyph} {kind.name.capitalize()}" for kind in view.kinds_in_cases
    }
    for name, labels in (
        ("kind", kinds),
        ("verdict", {word: word.capitalize() for word in (_UNREVIEWED, *CHOICES)}),
        ("owner", {"me": "Mine"}),
    ):
        if len(labels) < 2 and name == "kind" and name not in address():
            continue
        key = f"only {name}"
        wanted = address().get(name)
        if wanted is not None:  # so that a filter can be lifted even if nothing passes it
            labels.setdefault(wanted, escape_markdown(wanted[:20]))
        st.session_state[key] = wanted
        st.pills(
            f"Show only one {name}",
            labels,
            format_func=labels.__getitem__,
            key=key,
            on_change=_filtered,
            args=(name,),
            label_visibility="collapsed",
        )


def _filtered(name: str) -> None:
    parameters = address() | {name: st.session_state[f"only {name}"], "from": None}
    step_to({key: value for key, value in parameters.items() if value})
