"""The findings as a table and as a gallery, and one of them in brief."""

import html

import pandas as pd
import streamlit as st

from analysis.detection.reasons import estimated_reason, member_reason, node_reason
from analysis.findings.finding import Finding
from analysis.findings.kinds import GREEN, RED
from furl.wording import counted
from furlscope.figures.spyplot import spyplot_image
from furlscope.figures.style import LOOKS
from furlscope.widgets.linking import table, table_height
from furlscope.widgets.queue import Queue, filters
from furlscope.widgets.text import escape_markdown
from furlscope.widgets.view import View

_MAX_FINDINGS_LISTED = 5000
_MAX_OVERLAP_LINKS = 6
_GALLERY_FLAGS_PER_KIND = 3


def findings_table(view: View, height: int) -> None:
    """Draw the queue as a table in which a click chooses a finding."""
    with st.container(horizontal=True, vertical_alignment="center"):
        st.subheader("Findings", anchor=False, width="content")
        if view.findings:
            filters(view)
        queue = Queue.of(view)
        st.caption(queue.progress if view.findings else "")
        unreviewed = [
            finding for finding in queue.shown if not queue.verdict_on(finding)
        ] or queue.shown
        if unreviewed and st.button(
            "Review", type="primary", shortcut="N", help="Opens the first finding with no verdict."
        ):
            view.open(unreviewed[0])
    findings = queue.shown[:_MAX_FINDINGS_LISTED]
    if not findings:
        nothing_found(
            view,
            "No finding passes these filters."
            if view.findings
            else "Nothing stands out at this sensitivity.",
        )
        return
    rows = pd.DataFrame(
        {
            "Kind": [
                f"{finding.kind.look.glyph} {finding.kind.look.label}" for finding in findings
            ],
            "Name": [
                title if finding.kind.is_flag else finding.title
                for finding, title in zip(
                    findings, view.titles([finding.name for finding in findings]), strict=True
                )
            ],
            "Score": [finding.score for finding in findings],
            "Verdict": list(map(queue.verdict_on, findings)),
            "Why": [finding.dated_reason for finding in findings],
        }
    )
    current = (
        place
        for place, finding in enumerate(findings)
        if st.query_params.get(finding.kind.parameter) == finding.name
    )
    score_help = "How far it stands out: from 3 on it is flagged. Near-stars are below 0."
    table(
        rows,
        "findings",
        lambda place: view.choose_finding(findings[place]),
        next(current, None),
        height=table_height(len(rows), height),
        column_config={
            "Kind": st.column_config.TextColumn(width=140),
            "Score": st.column_config.NumberColumn(format="%+.1f", help=score_help, width=50),
            "Verdict": st.column_config.TextColumn(width=80),
            "Why": st.column_config.TextColumn(width=1000),
        },
    )
    if len(queue.shown) > _MAX_FINDINGS_LISTED:
        st.caption(
            f"The strongest {_MAX_FINDINGS_LISTED:,} of {len(queue.shown):,}."
            " The export has them all."
        )


def nothing_found(view: View, message: str) -> None:
    """Say that nothing was found, or warn if nothing could have been detected in this graph."""
    if blind := view.run.why_nothing_detectable():
        st.warning(blind, icon=":material/visibility_off:")
    else:
        st.info(message, icon=":material/check_circle:")


def overlap(view: View, names: list[str], key: str) -> None:
    """Draw links to the other findings that share some nodes, with their verdicts."""
    sharing = view.overlapping_findings(names, excluding=key)
    if not sharing:
        return
    queue = Queue.of(view)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown("**Also in**" if len(names) == 1 else "**Shares nodes with**", width="content")
        for finding, shared in sharing[:_MAX_OVERLAP_LINKS]:
            parts = [f"{finding.kind.look.glyph} {escape_markdown(finding.title)}"]
            if len(names) > 1:
                parts.append(counted(shared, "node"))
            if verdict := queue.verdict_on(finding):
                parts.append(verdict)
            view.link_to(finding, " · ".join(parts))
        if len(sharing) > _MAX_OVERLAP_LINKS:
            st.caption(f"and {len(sharing) - _MAX_OVERLAP_LINKS:,} more")


def explanation(view: View, name: str) -> str:
    """Describe any node's neighbours and triangles in a sentence."""
    if flag := view.flags.get(name):
        return flag.reason
    run = view.run
    egonet = view.egonet(name)
    node = int(egonet.ids[0])
    if not run.graph.has_exact_egonets:
        (row,) = run.graph.rows([node]).to_pylist()
        return estimated_reason(
            row["degree"], round(row["calibrated"]), run.usual_triangles(row["degree"])
        )
    usual = run.usual_triangles(egonet.degree)
    if membership := run.detection.memberships(view.sensitivity, [node]).get(node):
        return member_reason(membership.group, membership.place, egonet.triangles, usual)
    return node_reason(
        egonet.degree, egonet.triangles, usual, egonet.components, egonet.component_sizes[0]
    )


def gallery(view: View) -> None:
    """Draw the top red and green spyplots side by side, with at most one from each group."""
    shown = []
    for kind in (RED, GREEN):
        firsts: dict[int | str, Finding] = {}
        for flag in view.flags.values():
            if flag.kind is kind and view.run.graph.has_egonet(flag.ids[0]):
                firsts.setdefault(flag.figures.get("group", flag.name), flag)
        shown += list(firsts.values())[:_GALLERY_FLAGS_PER_KIND]
    if not shown:
        return
    st.subheader("The strongest, side by side", anchor=False)
    st.caption(
        "A mark is an edge between two neighbours; the first row and column are the node itself. "
        "Tightly knit neighbours fill the square, and a near-star leaves it empty."
    )
    for column, flag in zip(st.columns(2 * _GALLERY_FLAGS_PER_KIND), shown, strict=False):
        look = LOOKS[view.kind_of(flag.name)]
        matrix = view.node_spyplot(flag.name)
        column.html(
            f'<img src="{spyplot_image(matrix)}" alt="Spyplot" '
            'style="width: 100%; border: 1px solid #80808055">'
            '<div style="overflow-wrap: anywhere"><span style="color:'
            f' {look.colour}">{look.glyph}</span> '
            f"<b>{html.escape(view.titles([flag.name])[0][:60])}</b><br>"
            f"<small>{look.label}<br>{flag.figures['degree']:,}"
            " neighbours"
            f"{', binned' if matrix.binning else ''}</small></div>"
        )
        column.page_link(
            flag.kind.page,
            label="Open",
            icon=":material/hub:",
            query_params=view.link(node=flag.name),
        )
