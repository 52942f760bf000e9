"""What is said first of a node: its name, its cases, its neighbours in a sentence."""

import streamlit as st

from analysis.findings.reasons import estimated_reason, member_reason, node_reason
from furlscope.widgets.text import escape_markdown, heading
from furlscope.widgets.view import View

_MAX_CASE_LINKS = 5


def node_heading(view: View, name: str, verdict: str, level: int = 2) -> None:
    """Draw a node's name, with its flag or else its part in a case."""
    flag, cases = view.flags.get(name), view.cases_holding(name)
    kind: str | None = view.kind_of(name)
    remarks = [f"{case.roles[name].capitalize()} in {case.short_name}" for case in cases[:1]]
    if flag:
        remarks.insert(0, f"rank {flag.number}, score {flag.score:+.1f}")
    elif cases:  # it is not flagged by itself, but that is not what matters about it
        kind = None
    if verdict:
        remarks.append(verdict)
    heading(view.titles([name])[0], kind, " · ".join(remarks), level)


def node_cases(view: View, name: str) -> None:
    """Draw a link to each case that a node is in, with its role there, and any notes from cases."""
    cases = view.cases_holding(name)
    for case in cases[:_MAX_CASE_LINKS]:
        label = f"**{case.title}** ({case.roles[name]}): {escape_markdown(case.headline)}"
        view.link_to(case, label)
    if len(cases) > _MAX_CASE_LINKS:
        st.caption(f"and {len(cases) - _MAX_CASE_LINKS:,} more cases")
    for note in view.run.casebook.verdicts().of(name).shown_notes:
        if note.case is not None:
            st.text(f"Note from case {note.case}: {note.decision.note}")


def ignore_button(view: View, name: str) -> None:
    """Draw the button that puts a node on the list for the next run, or takes it off."""
    is_listed = view.run.name_rules.key(name) in view.run.casebook.verdicts().ignored
    if st.button(
        "Ignored next run" if is_listed else "Ignore this node",
        icon=":material/check:" if is_listed else ":material/visibility_off:",
        type="primary" if is_listed else "secondary",
        help="Run again then leaves out all of this node's records.",
    ):
        with view.deciding() as deciding:
            deciding.ignore([name], on=not is_listed)
        st.rerun()
    if is_listed:
        again = {"run": view.id}
        st.page_link(
            "pages/again.py", label="Run again", icon=":material/replay:", query_params=again
        )


def explanation(view: View, name: str) -> str:
    """Describe any node's neighbours and triangles in a sentence."""
    if flag := view.flags.get(name):
        findings = (one for case in view.cases_holding(name) for one in case.findings)
        flags = [flag, *(one for one in findings if one.kind.is_flag and one.name == name)]
        return " ".join({one.kind.name: one.reason for one in flags}.values())
    run = view.run
    egonet = view.egonet(name)
    node = int(egonet.ids[0])
    if not run.graph.has_exact_egonets:
        (row,) = run.graph.rows([node]).to_pylist()
        return estimated_reason(
            row["degree"], round(row["calibrated"]), run.usual_triangles(row["degree"])
        )
    usual = run.usual_triangles(egonet.degree)
    if membership := view.membership(name, node):
        return member_reason(membership.group, membership.place, egonet.triangles, usual)
    return node_reason(
        egonet.degree, egonet.triangles, usual, egonet.components, egonet.component_sizes[0]
    )
