"""The queue of cases as a table, and links to cases."""

from collections import Counter

import pandas as pd
import streamlit as st

from analysis.cases.case import Case
from analysis.findings.kinds import OWN
from furl.wording import counted
from furlscope.widgets.linking import columns_of, table, table_height
from furlscope.widgets.navigation import address, go_to, this_page
from furlscope.widgets.nothing_found import nothing_found
from furlscope.widgets.queue import Queue, filters
from furlscope.widgets.view import CASES_PAGE, View

_PAGE_CASES = 100
_MAX_GONE_LISTED = 5000


def queue_panel(view: View, height: int) -> None:
    """Draw the queue, with its filters and the Review button. A click chooses a case."""
    queue = Queue.of(view)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.subheader("Cases", anchor=False, width="content")
        first = queue.first_to_review
        hint = "Opens the first case with no verdict, but none that someone else owns or has open."
        if (
            view.cases
            and st.button("Review", type="primary", shortcut="N", help=hint, disabled=not first)
            and first
        ):
            go_to(CASES_PAGE, view.link(case=first.number))
        if view.cases:
            st.caption(queue.progress, width="content")
            filters(view)
    if view.cases:  # or the preview says what was sought
        cases_table(view, queue, height, reveal="preview")
    _departures(view, queue)


def cases_table(view: View, queue: Queue, height: int, reveal: str) -> None:
    """Draw a page of the cases that pass the filters: that of the chosen case, or the URL's."""
    if not queue.shown:
        nothing_found(view, _why_empty(view, queue))
        return
    chosen = view.case_numbered(address().get("case", ""))
    place = queue.place_of(chosen) if chosen else None
    asked = address().get("from", "")[:9]
    first = min(int(asked) if asked.isdecimal() else place or 0, len(queue.shown) - 1)
    first -= first % _PAGE_CASES
    cases = queue.shown[first : first + _PAGE_CASES]
    rows = [
        {
            "Case": case.number,
            "Status": view.run.status_of(case) or None,
            "What happened": case.headline,
            "Evidence": evidence_in_words(case),
            "Score": round(case.score, 1) if case.findings else None,
            "Owner": case.file.owner,
            "Verdict": queue.standing_of(case),
        }
        for case in cases
    ]
    columns = columns_of(rows)
    for heading in "Status", "Owner":
        if not any(columns[heading]):
            del columns[heading]
    table(
        columns,
        "cases",
        [view.href_of(case, page="") for case in cases],
        height,
        chosen=None if place is None else place - first,
        reveal=reveal,
        help={
            "Status": "Against the previous run.",
            "Score": "How far the case stands out from what is usual. It appears at 3.",
        },
    )
    if len(queue.shown) > _PAGE_CASES:
        _pager(first, len(queue.shown))


def _pager(first: int, total: int) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(f"{first + 1:,} to {min(first + _PAGE_CASES, total):,} of {total:,}", width=170)
        for label, start in (("Earlier", first - _PAGE_CASES), ("Later", first + _PAGE_CASES)):
            st.page_link(
                f"pages/{this_page()}.py",
                label=f"{label} in the queue",
                query_params=address() | {"from": str(start)},
                disabled=not 0 <= start < total,
            )


def evidence_in_words(case: Case) -> str:
    """Count a case's findings by kind: "◆ group, ► 2 episodes"."""
    if not case.findings:
        return f"{OWN.look.glyph} {counted(len(case.nodes), 'node')}"
    counts = Counter(finding.kind for finding in case.findings)
    return ", ".join(
        f"{kind.look.glyph} {kind.noun if count == 1 else counted(count, kind.noun)}"
        for kind, count in counts.items()
    )


def _why_empty(view: View, queue: Queue) -> str:
    if len(queue.settled) == len(view.cases):
        return "Every case was judged benign before, and none has grown."
    return "No case passes these filters."


def _departures(view: View, queue: Queue) -> None:
    """Tell of the cases that have left the queue, and list those that are gone."""
    if queue.settled:
        st.caption(
            f"The queue leaves out {counted(len(queue.settled), 'case')} judged benign before."
            " Show only **Benign** to see them."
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
            for case in gone[:_MAX_GONE_LISTED]
        )
        st.dataframe(rows, hide_index=True, key="gone", height=table_height(len(rows), 300))
