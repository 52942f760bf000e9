"""The queue of cases as a table, and links to cases."""

from collections import Counter
from collections.abc import Callable

import pandas as pd
import streamlit as st

from analysis.cases.case import Case
from furl.wording import counted
from furlscope.widgets.linking import table, table_height
from furlscope.widgets.queue import Queue, filters
from furlscope.widgets.view import View

_MAX_CASES_LISTED = 1000


def queue_panel(view: View, height: int) -> None:
    """Draw the queue, with its filters and the Review button. A click chooses a case."""
    # All is kept to the left, since the table's own toolbar appears over the right of this row.
    with st.container(horizontal=True, vertical_alignment="center"):
        st.subheader("Cases", anchor=False, width="content")
        review_box = st.container(horizontal=True, vertical_alignment="center", width="content")
        if view.cases:
            filters(view)
    queue = Queue.of(view)
    with review_box:
        first = queue.first_to_review
        if first and st.button(
            "Review", type="primary", shortcut="N", help="Opens the first case with no verdict."
        ):
            view.open(first)
        if view.cases:
            st.caption(queue.progress, width="content")
    cases_table(view, queue, height, view.choose_case)
    _departures(view, queue)


def cases_table(view: View, queue: Queue, height: int, on_click: Callable[[Case], None]) -> None:
    """Draw the cases that pass the filters, a row each."""
    cases = queue.shown[:_MAX_CASES_LISTED]
    if not cases:
        nothing_found(view, _why_empty(view, queue))
        return
    rows = pd.DataFrame(
        {
            "Case": case.number,
            "Status": case.status,
            "What happened": case.headline,
            "Evidence": evidence_in_words(case),
            "Score": case.score,
            "Verdict": queue.standing_of(case),
        }
        for case in cases
    )
    if cases[0].status is None:
        rows = rows.drop(columns="Status")
    chosen = view.case
    score_help = "How far its strongest finding stands out. From 3 on, one is shown."
    table(
        rows,
        "cases",
        lambda place: on_click(cases[place]),
        next(
            (place for place, case in enumerate(cases) if chosen and case.number == chosen.number),
            None,
        ),
        height=table_height(len(rows), height),
        column_config={
            "Case": st.column_config.NumberColumn(format="%d", width=45),
            "Status": st.column_config.TextColumn(width=55, help="Against the previous run."),
            "What happened": st.column_config.TextColumn(width=700),
            "Evidence": st.column_config.TextColumn(width=215),
            "Score": st.column_config.NumberColumn(format="%.1f", help=score_help, width=50),
            "Verdict": st.column_config.TextColumn(width=80),
        },
    )
    if len(queue.shown) > len(cases):
        st.caption(f"The first {len(cases):,} of {len(queue.shown):,}. The export has them all.")


def evidence_in_words(case: Case) -> str:
    """Count a case's findings by kind: "◆ group, ► 2 episodes"."""
    counts = Counter(finding.kind for finding in case.findings)
    return ", ".join(
        f"{kind.look.glyph} {kind.noun if count == 1 else counted(count, kind.noun)}"
        for kind, count in counts.items()
    )


def nothing_found(view: View, message: str) -> None:
    """Say that nothing was found, or warn if nothing could have been detected in this graph."""
    if cause := view.run.why_nothing_detectable():
        st.warning(cause, icon=":material/visibility_off:")
    else:
        st.info(message, icon=":material/check_circle:")


def _why_empty(view: View, queue: Queue) -> str:
    if not view.cases:
        return "Nothing stands out at this sensitivity."
    if len(queue.settled) == len(view.cases):
        return "Every case was judged benign before, and none has grown."
    return "No case passes these filters."


def _departures(view: View, queue: Queue) -> None:
    """Tell of the cases that have left the queue, and list those that are gone."""
    if queue.settled:
        st.caption(
            f"Judged benign and not grown, so out of the queue:"
            f" {counted(len(queue.settled), 'case')}. Show only **Benign** to see them."
        )
    gone = view.gone
    if not gone:
        return
    with st.expander(f"{counted(len(gone), 'case')} of the previous run no longer found"):
        rows = pd.DataFrame(
            {
                "Case": case.number,
                "What happened": case.headline,
                "Verdict": queue.verdicts.review(case.nodes).verdict,
            }
            for case in gone[:_MAX_CASES_LISTED]
        )
        st.dataframe(rows, hide_index=True, key="gone", height=table_height(len(rows), 300))
