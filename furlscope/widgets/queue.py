"""The one queue of cases: its order, its filters, and the way through it."""

from dataclasses import dataclass
from itertools import chain

import streamlit as st

from analysis.cases.case import Case
from analysis.cases.decisions import BENIGN, CHOICES
from analysis.cases.queue import in_queue_order
from analysis.cases.verdicts import Verdicts
from furlscope.widgets.navigation import address, step_to
from furlscope.widgets.text import escape_markdown
from furlscope.widgets.view import View

_UNREVIEWED = "unreviewed"


@dataclass(frozen=True, kw_only=True)
class Queue:
    """The cases to review, with the verdicts as they were on disk when it was made."""

    verdicts: Verdicts
    # The verdicts of the cases that have a node with any verdict, note or tick.
    verdict_by_number: dict[int, str]
    ordered: list[Case]  # all of the run's
    shown: list[Case]  # those that pass the filters in the URL
    settled: list[Case]  # those that have left the queue, and show only under "Benign"

    @classmethod
    def of(cls, view: View) -> "Queue":
        """Read the verdicts, and apply the filters."""
        verdicts = view.run.casebook.verdicts()
        ordered = in_queue_order(view.cases)
        touched = {
            case.number: case for name in verdicts.by_node for case in view.cases_holding(name)
        }
        verdict_by_number = {
            number: verdicts.review_of(case).verdict for number, case in touched.items()
        }
        settled = [case for case in touched.values() if verdicts.is_settled(case)]
        kind, verdict = address().get("kind"), address().get("verdict")
        hidden = set() if verdict == BENIGN else {case.number for case in settled}
        shown = [
            case
            for case in ordered
            if case.number not in hidden
            and (kind is None or any(finding.kind.name == kind for finding in case.findings))
            and verdict in (None, verdict_by_number.get(case.number) or _UNREVIEWED)
        ]
        return cls(
            verdicts=verdicts,
            verdict_by_number=verdict_by_number,
            ordered=ordered,
            shown=shown,
            settled=settled,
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
        """The first shown case that is open, or else the first that is shown."""
        still_open = (case for case in self.shown if not self.verdict_on(case))
        return next(chain(still_open, self.shown), None)

    def place_of(self, case: Case) -> int | None:
        """Give a case's index among those shown."""
        return next((at for at, one in enumerate(self.shown) if one.number == case.number), None)

    def previous_and_next(self, here: Case | None) -> tuple[Case | None, Case | None]:
        """Find the shown cases before and after one, which may itself be filtered out."""
        places = {case.number: place for place, case in enumerate(self.ordered)}
        start = places[here.number] if here else -1
        before = [case for case in self.shown if places[case.number] < start]
        after = [case for case in self.shown if places[case.number] > start]
        return before[-1] if before else None, after[0] if after else None


def filters(view: View) -> None:
    """Draw the filters by kind of finding and by verdict."""
    st.caption("Show only", width="content")
    present = {finding.kind for finding in view.findings}
    kinds = {
        kind.name: f"{kind.look.glyph} {kind.name.capitalize()}"
        for kind in view.run.detection.sought
        if kind in present
    }
    for name, labels in (
        ("kind", kinds),
        ("verdict", {word: word.capitalize() for word in (_UNREVIEWED, *CHOICES)}),
    ):
        if len(labels) < 2 and name not in address():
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
