"""What a page says in place of an empty list of cases, and the ways to look further."""

import streamlit as st

from analysis.findings.kinds import RING
from analysis.findings.options import MAX_SENSITIVITY
from furlscope.run_text import no_cases_in_words
from furlscope.widgets.navigation import go_to
from furlscope.widgets.view import View

# The session's key for a run whose Run again is to start unasked. In a URL, Back would repeat that.
SCAN_AT_ONCE = "scan at once"


def nothing_found(view: View, message: str = "") -> None:
    """Show why a list is empty: ``message`` or, in a run with no cases, what was sought."""
    if view.cases:
        st.info(message, icon=":material/info:")
        return
    run, highest = view.run, view.run.summary.max_sensitivity
    st.warning(no_cases_in_words(run, view.sensitivity), icon=":material/visibility_off:")
    with st.container(horizontal=True, vertical_alignment="center"):
        if run.findings(highest):
            st.page_link(
                "pages/overview.py",
                label=f"Show the cases at sensitivity {highest:g}",
                icon=":material/tune:",
                query_params=view.link(sensitivity=highest),
            )
        if run.is_watch:  # a stream cannot be read again
            return
        if RING not in run.detection.sought:
            _scan_button(view, "Scan again for rings", rings="always")
        if highest < MAX_SENSITIVITY:
            label = f"Scan again at sensitivity {MAX_SENSITIVITY:g}"
            _scan_button(view, label, sensitivity="highest")


def _scan_button(view: View, label: str, **choice: str) -> None:
    hint = "With this run's options and verdicts. If its file is not at hand, you are asked for it."
    if st.button(label, icon=":material/replay:", help=hint):
        st.session_state[SCAN_AT_ONCE] = view.id
        go_to("pages/again.py", {"run": view.id, **choice})
