"""The findings as a table and as a gallery, and one of them in brief."""

import html

import pandas as pd
import streamlit as st

from analysis.detection.findings import Finding
from analysis.detection.reasons import estimated_reason, member_reason, node_reason
from analysis.detection.results import Flag
from analysis.store.verdicts import Verdict, load_verdicts
from furlscope.figures.spyplot import spy_image
from furlscope.figures.style import LOOKS
from furlscope.widgets.linking import table
from furlscope.widgets.view import View

_MOST_LISTED = 5000
_GALLERY = 3  # of each colour


def findings_table(view: View, height: int) -> None:
    """The ranked findings; a click chooses one."""
    with st.container(horizontal=True, vertical_alignment="center"):
        st.subheader("Findings", anchor=False, width="content")
        labels = {
            kind: f"{LOOKS[kind].glyph} {kind.capitalize()}" for kind in ("red", "green", "group")
        }
        only = st.pills(
            "Show only", labels, format_func=labels.__getitem__, label_visibility="collapsed"
        )
    wanted = [found for found in view.findings if only in (None, found.kind)]
    if only == "red":  # also those that a group stands for in the full list
        wanted = [Finding.of_flag(flag) for flag in view.flags.values() if flag.kind == only]
    findings = wanted[:_MOST_LISTED]
    if not findings:
        st.info("Nothing stands out at this sensitivity.", icon=":material/check_circle:")
        return
    verdicts = load_verdicts(view.run.path)
    subjects = [(found.subject, found.name) for found in findings]
    rows = pd.DataFrame(
        {
            "Kind": [f"{LOOKS[found.kind].glyph} {LOOKS[found.kind].label}" for found in findings],
            "Name": [
                f"Group {key}" if subject == "group" else title
                for (subject, key), title in zip(
                    subjects, view.titles([key for _, key in subjects]), strict=True
                )
            ],
            "Score": [found.score for found in findings],
            "Verdict": [verdicts.get(found.key, Verdict()).verdict for found in findings],
            "Why": [found.reason for found in findings],
        }
    )
    current = ("node", view.node) if view.node is not None else ("group", str(view.group))
    score_help = "Spreads above (+) or below (−) nodes of like degree."
    table(
        rows,
        "findings",
        lambda place: view.choose(**dict([subjects[place]])),
        subjects.index(current) if current in subjects else None,
        height=min(height, 38 + 35 * len(rows)),
        column_config={
            "Kind": st.column_config.TextColumn(width=140),
            "Score": st.column_config.NumberColumn(format="%+.1f", help=score_help, width=50),
            "Verdict": st.column_config.TextColumn(width=70),
            "Why": st.column_config.TextColumn(width=720),
        },
    )
    if len(wanted) > _MOST_LISTED:
        st.caption(f"The strongest {_MOST_LISTED:,} of {len(wanted):,}. The export has them all.")


def explanation(view: View, name: str) -> tuple[str, int | None]:
    """Any node in words, from exact figures, and the group that it is in."""
    if flag := view.flags.get(name):
        return flag.reason, flag.group
    egonet, run = view.egonet(name), view.run
    if run.summary.evidence == "sample":
        (row,) = run.rows([run.find(name) or 0]).to_pylist()
        return (
            estimated_reason(row["degree"], round(row["calibrated"]), run.usual(row["degree"])),
            None,
        )
    usual = run.usual(egonet.degree)
    number, place = run.detection.memberships(view.sensitivity).get(run.find(name) or 0, (None, 0))
    if number:
        return (
            member_reason(number, run.detection.groups[number - 1], place, egonet.triangles, usual),
            number,
        )
    return (
        node_reason(
            egonet.degree, egonet.triangles, usual, egonet.components, egonet.component_sizes[0]
        ),
        None,
    )


def group_link(view: View, group: int | None) -> None:
    """The way to a group's page, if there is a group."""
    if group:
        st.page_link(
            "pages/groups.py",
            label=f"Open group {group}",
            icon=":material/groups:",
            query_params=view.link(group=group),
        )


def gallery(view: View) -> None:
    """The top red and green spyplots side by side, at most one from a group."""
    shown = []
    for kind in ("red", "green"):
        firsts: dict[int | str, Flag] = {}
        for flag in view.flags.values():
            if flag.kind == kind and view.run.has_egonet(flag.id):
                firsts.setdefault(flag.group or flag.node, flag)
        shown += list(firsts.values())[:_GALLERY]
    if not shown:
        return
    st.subheader("The strongest, side by side", anchor=False)
    st.caption(
        "A mark is an edge between two neighbours; the first row and column are the node itself. "
        "Tightly knit neighbours fill the square, and a near-star leaves it empty."
    )
    for column, flag in zip(st.columns(2 * _GALLERY), shown, strict=False):
        look, spy = LOOKS[view.kind_of(flag.node)], view.spy(flag.node)
        column.html(
            f'<img src="{spy_image(spy)}" alt="Spyplot" style="width: 100%; border: 1px solid'
            ' #80808055">'
            '<div style="overflow-wrap: anywhere"><span style="color:'
            f' {look.colour}">{look.glyph}</span> '
            f"<b>{html.escape(view.titles([flag.node])[0][:60])}</b><br>"
            f"<small>{look.label}<br>{flag.degree:,}"
            " neighbours"
            f"{', binned' if spy.binning else ''}</small></div>"
        )
        column.page_link(
            "pages/egonet.py",
            label="Open",
            icon=":material/hub:",
            query_params=view.link(node=flag.node),
        )
