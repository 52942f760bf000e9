"""The one queue of findings: its filters, the way through it, and the verdict on each."""

from dataclasses import dataclass

import streamlit as st

from analysis.findings.finding import Finding
from analysis.store.verdicts import CHOICES, Verdict, amend_verdict, load_verdicts
from furlscope.widgets.frame import showing_input_errors
from furlscope.widgets.view import View

_UNREVIEWED = "unreviewed"


@dataclass(frozen=True)
class Queue:
    """The findings to review, and their verdicts. ``shown`` pass the filters in the URL."""

    view: View
    verdicts: dict[str, Verdict]
    shown: list[Finding]

    @classmethod
    def of(cls, view: View) -> "Queue":
        """Make the queue, with the verdicts as they are on disk now."""
        verdicts = load_verdicts(view.run.path)
        kind, verdict = st.query_params.get("kind"), st.query_params.get("verdict")
        shown = [
            finding
            for finding in view.findings
            if kind in (None, finding.kind.name)
            and verdict in (None, verdicts.get(finding.key, Verdict()).verdict or _UNREVIEWED)
        ]
        return cls(view, verdicts, shown)

    def verdict_on(self, finding: Finding) -> str:
        """Give a finding's verdict, or "" if it has none."""
        return self.verdicts.get(finding.key, Verdict()).verdict

    @property
    def progress(self) -> str:
        """How many of all the findings have a verdict."""
        findings = self.view.findings
        return f"{sum(map(bool, map(self.verdict_on, findings))):,} of {len(findings):,} reviewed"

    def previous_and_next(self, key: str) -> tuple[Finding | None, Finding | None]:
        """Find the shown findings before and after one, which may itself be filtered out."""
        places = {finding.key: place for place, finding in enumerate(self.view.findings)}
        here = places.get(key, -1)
        before = [finding for finding in self.shown if places[finding.key] < here]
        after = [finding for finding in self.shown if places[finding.key] > here]
        return before[-1] if before else None, after[0] if after else None


def filters(view: View) -> None:
    """Draw the filters by kind and by verdict."""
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
        if len(labels) < 2 and name not in st.query_params:
            continue
        key = f"only {name}"
        wanted = st.query_params.get(name)
        if wanted is not None and wanted not in labels:
            del st.query_params[name]
        st.session_state[key] = wanted if wanted in labels else None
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
    if value := st.session_state[f"only {name}"]:
        st.query_params[name] = value
    else:
        st.query_params.pop(name, None)


@st.fragment
def triage_bar(view: View, key: str, position_key: str = "") -> None:
    """Draw the controls that judge what is filed under ``key``, and that step through the queue.

    For a node that is not in the queue, Previous and Next start from the finding whose key is
    ``position_key``.
    """
    with st.container(border=True, gap="small"), showing_input_errors():
        with st.container(horizontal=True, vertical_alignment="center"):
            steps = st.container(horizontal=True, vertical_alignment="center")
            with st.container(horizontal=True, vertical_alignment="center", width="content"):
                filters(view)
        queue = Queue.of(view)
        with steps:
            previous, next_finding = queue.previous_and_next(position_key or key)
            for label, letter, finding in (
                ("Previous", "P", previous),
                ("Next", "N", next_finding),
            ):
                if st.button(label, shortcut=letter, disabled=not finding) and finding:
                    view.open(finding)
            keys = [finding.key for finding in queue.shown]
            place = f"Finding {keys.index(key) + 1:,} of {len(keys):,} · " if key in keys else ""
            st.caption(place + queue.progress, width="content")
        _verdict_row(view, key, queue.verdicts.get(key, Verdict()))


def _verdict_row(view: View, key: str, stored: Verdict) -> None:
    """Draw the verdict buttons and the note.

    Each change is saved at once, and checked against what this tab last showed.
    """
    state = st.session_state
    subject = f"{view.id} {key}"
    seen_key, note_key = f"seen {subject}", f"note {subject}"
    seen = state.get(seen_key, stored)

    def save_note() -> None:
        typed = state[note_key]
        saved = amend_verdict(view.run.path, key, state[seen_key], note=typed)
        # If another tab's note was merged in, the box must be filled afresh.
        state[seen_key] = Verdict(state[seen_key].verdict, typed if saved.note == typed else "")

    if note_key not in state or stored.note != seen.note:
        state[note_key] = stored.note
    state[seen_key] = stored
    with st.container(horizontal=True, vertical_alignment="center"):
        for choice in CHOICES:
            chosen = stored.verdict == choice
            if st.button(
                choice.capitalize(),
                key=f"{choice} {subject}",
                shortcut=choice[0].upper(),
                type="primary" if chosen else "secondary",
                icon=":material/check:" if chosen else None,
            ):
                verdict = "" if seen.verdict == choice else choice
                state["overruled"] = (
                    amend_verdict(view.run.path, key, seen, verdict).verdict != verdict
                )
                st.rerun()
        st.text_input(
            "Note",
            key=note_key,
            max_chars=2000,
            live=True,
            on_change=save_note,
            placeholder="Note, saved as you type. Tab leaves it.",
            label_visibility="collapsed",
        )
    if state.pop("overruled", False):
        st.warning(
            (
                f"Meanwhile this was marked {stored.verdict or 'unreviewed'} in another tab, and"
                " that was kept. Choose again to change it."
            ),
            icon=":material/warning:",
        )
