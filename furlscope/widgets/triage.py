"""The bar that judges a case or a node, and steps through the queue.

Each change is saved at once. A verdict that was set in another tab meanwhile stays, and so does any
note but the one that this tab is editing.
"""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import streamlit as st

from analysis.cases.case import Case
from analysis.cases.deciding import Deciding
from analysis.cases.decisions import CHOICES, Decision
from analysis.cases.verdicts import NodeVerdict, Review, Verdicts
from furl.errors import InputError
from furl.wording import counted, listed
from furlscope.widgets.frame import showing_input_errors
from furlscope.widgets.queue import Queue, filters
from furlscope.widgets.text import escape_markdown, message_for_page, paragraph, signature
from furlscope.widgets.view import View
from furlscope.workspace import current_author

_PROBLEM = "why nothing was saved"  # in the session's state
_KEY_GUARD = f"<script>{Path(__file__).with_name('verdict_keys.js').read_text('utf-8')}</script>"


@dataclass(frozen=True)
class _Subject:
    """What the bar judges: a case's ticked nodes or, with no case, one node."""

    case: Case | None = None
    node: str = ""
    # If the node is a lead: why it was suggested, and the key of the known nodes' list.
    lead_reason: str = ""
    known_key: str = ""

    @property
    def key(self) -> str:
        return f"case {self.case.number}" if self.case else f"node {self.node}"

    def names(self, verdicts: Verdicts) -> list[str]:
        return verdicts.ticked(self.case) if self.case else [self.node]

    def was_judged_here(self, verdicts: Verdicts) -> bool:
        """A case may also look reviewed because its nodes were judged with another."""
        given = (one for name in self.names(verdicts) for one in verdicts.of(name).verdicts)
        return self.case is None or any(one.case == self.case.number for one in given)

    def review(self, verdicts: Verdicts) -> Review:
        return verdicts.review_of(self.case) if self.case else verdicts.review([self.node])

    def judge(self, deciding: Deciding, verdict: str) -> None:
        if self.case:
            deciding.judge_case(self.case, verdict)
        elif self.known_key and verdict:
            deciding.judge_lead(
                self.node, verdict, reason=self.lead_reason, known_key=self.known_key
            )
        else:
            deciding.judge([self.node], verdict)


def case_triage_bar(view: View, case: Case) -> None:
    """Draw the bar for a case."""
    _triage_bar(view, _Subject(case=case), case)


def node_triage_bar(view: View, name: str) -> None:
    """Draw the bar for a node. Previous and Next start from its first case, if it is in any."""
    _triage_bar(view, _Subject(node=name), next(iter(view.cases_holding(name)), None))


def lead_verdict_row(
    view: View, name: str, reason: str, known_key: str, verdicts: Verdicts
) -> None:
    """Draw the verdicts and the note for a lead, whose list has its own way of stepping."""
    _verdict_row(view, _Subject(node=name, lead_reason=reason, known_key=known_key), verdicts)


@st.fragment
def _triage_bar(view: View, subject: _Subject, position: Case | None) -> None:
    with st.container(border=True, gap="small"), showing_input_errors():
        with st.container(horizontal=True, vertical_alignment="center"):
            steps = st.container(horizontal=True, vertical_alignment="center")
            with st.container(horizontal=True, vertical_alignment="center", width="content"):
                filters(view)
        queue = Queue.of(view)
        with steps:
            before, after = queue.previous_and_next(position)
            for label, letter, case in (("Previous", "P", before), ("Next", "N", after)):
                if st.button(label, shortcut=letter, disabled=not case) and case:
                    view.open(case)
            parts = [queue.progress]
            if subject.case and (place := queue.place_of(subject.case)) is not None:
                parts.insert(0, f"{place + 1:,} of {len(queue.shown):,} in the queue")
            st.caption(" · ".join(parts), width="content")
        _verdict_row(view, subject, queue.verdicts)


def _verdict_row(view: View, subject: _Subject, verdicts: Verdicts) -> None:
    key = f"{view.id} {subject.key}"
    stored, names = subject.review(verdicts), subject.names(verdicts)
    with st.container(horizontal=True, vertical_alignment="center"):
        for choice in CHOICES:
            is_given = stored.verdict == choice
            is_pressed = st.button(
                choice.capitalize(),
                # In the page, a key keeps only its ASCII letters, and ``verdict_keys.js`` reads it.
                key=f"{choice} {key.encode('unicode_escape').decode()}",
                shortcut=choice[0].upper(),
                type="primary" if is_given else "secondary",
                icon=":material/check:" if is_given else None,
                disabled=not names,
                on_click=_on_verdict,
                args=(view, subject, choice, stored, st.query_params.to_dict()),
            )
            if is_pressed:  # the rest of the page shows verdicts too
                st.rerun()
        latest = _latest_verdict(verdicts, names, stored.verdict)
        remarks = [
            subject.case and _scope(names, stored),
            latest and f"Judged: {signature(latest)}",
        ]
        # In the row and not under it, where it would move the page under the pointer.
        st.caption("  \n".join(escape_markdown(text) for text in remarks if text), width=250)
        other_notes = _note_box(view, subject, verdicts.notes_on(subject.case or subject.node))
        st.html(_KEY_GUARD, width="content", unsafe_allow_javascript=True)
    for note in other_notes:
        paragraph(f"Note ({signature(note)}): {note.note}")
    if subject.case and (elsewhere := verdicts.judged_otherwise(subject.case)):
        st.caption(f":material/warning: {_judged_elsewhere(list(elsewhere.values()))}")
    if problem := st.session_state.pop(_PROBLEM, ""):
        st.warning(message_for_page(problem), icon=":material/warning:")


def _latest_verdict(verdicts: Verdicts, names: list[str], verdict: str) -> Decision | None:
    entries = (entry for entry in map(verdicts.of, names) if verdict and entry.verdict == verdict)
    decisions = filter(None, (entry.decision for entry in entries))
    return max(decisions, key=lambda decision: decision.order, default=None)


def _note_box(view: View, subject: _Subject, notes: list[Decision]) -> list[Decision]:
    """Draw the box that edits this person's latest note. Gives the other notes."""
    state, key = st.session_state, f"note {view.id} {subject.key}"
    held_key = f"{key} held"  # the ids of the note in the box. Migration may have split it
    # Someone may be typing in the box, so it is refilled only if its note was changed elsewhere.
    held = set(state[held_key]) if key in state else set()
    if key not in state or (held and held.isdisjoint(note.id for note in notes)):
        own = [note for note in notes if note.by in (current_author(), "")]
        state[key] = own[-1].note if own else ""
        state[held_key] = [note.id for note in own if note.note == state[key]]

    def save() -> None:
        about = subject.case or [subject.node]
        with reporting_unsaved():
            with view.deciding(about) as deciding:
                saved = deciding.write_note(
                    subject.case or subject.node, state[key], state[held_key]
                )
            state[held_key] = [saved] if state[key] else []

    st.text_input(
        "Note",
        key=key,
        live=True,
        on_change=save,
        placeholder="Note, saved as you type. Tab leaves it.",
        label_visibility="collapsed",
    )
    return list({note.note: note for note in notes if note.id not in state[held_key]}.values())


@contextmanager
def reporting_unsaved() -> Iterator[None]:
    """In a callback, keep the reason why a decision was not saved, for the bar to show."""
    try:
        yield
    except InputError as error:
        st.session_state[_PROBLEM] = str(error)


def _on_verdict(
    view: View, subject: _Subject, choice: str, shown: Review, address: dict[str, str]
) -> None:
    """Save a verdict before the page runs, or a quick Next would cut that short.

    A key that is pressed just after Next reaches the button of what has been left. It was not meant
    for that, and nobody has seen what comes next. ``verdict_keys.js`` stops most such keys.
    """
    if st.query_params.to_dict() != address:
        st.session_state[_PROBLEM] = "A key came while the page was changing, and judged nothing."
        return
    with reporting_unsaved():
        if other := _save_verdict(view, subject, choice, last_seen=shown):
            st.session_state[_PROBLEM] = (
                f"Meanwhile this was marked {other} in another tab, and that was kept. Choose"
                " again to change it."
            )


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


def _save_verdict(view: View, subject: _Subject, choice: str, last_seen: Review) -> str:
    """Give a verdict; or take it back, if it was shown, was given here, and no node lacks one.

    If another tab's verdict stands in the way, gives that.
    """
    with view.deciding(subject.case or [subject.node]) as deciding:
        verdicts = deciding.verdicts
        takes_back = last_seen.verdict == choice and not last_seen.unreviewed
        verdict = "" if takes_back and subject.was_judged_here(verdicts) else choice
        current = subject.review(verdicts).verdict
        if current not in (last_seen.verdict, ""):
            return "" if current == verdict else current
        subject.judge(deciding, verdict)
    return ""
