"""A run at a glance: the scatter, the findings and the chosen one, linked."""

import streamlit as st

from furl.wording import counted
from furlscope.figures.style import LOOKS
from furlscope.widgets.downloads import export_menu
from furlscope.widgets.explorer import explorer
from furlscope.widgets.findings import gallery
from furlscope.widgets.frame import page
from furlscope.widgets.text import heading, on_the_page
from furlscope.widgets.view import current_view, sensitivity_slider

_MEANINGS = {
    "red": "Their neighbours are far more linked than is usual.",
    "green": "Their neighbours are far less linked than is usual.",
    "group": "Near-cliques, some with a periphery.",
    "ring": "Members that share far more uncommon items than chance allows.",
    "episode": "What formed within a short time. The Timeline page shows them.",
}


def _count(kind: str, label: str, count: int) -> None:
    mark = f":color[{LOOKS[kind].glyph}]{{foreground='{LOOKS[kind].colour}'}}"
    st.metric(f"{mark} {label}", f"{count:,}", help=_MEANINGS[kind])


with page("Overview") as workspace:
    view = current_view(workspace)
    run, summary = view.run, view.run.summary

    with st.container(horizontal=True, vertical_alignment="center"):
        heading(summary.title, aside=f"Counts are {summary.precision}")
        export_menu(view)
    kinds = [flag.kind for flag in view.flags.values()]
    with st.container(horizontal=True, vertical_alignment="center"):
        st.metric("Nodes", f"{summary.nodes:,}")
        st.metric("Edges", f"{'≈' * (summary.evidence == 'sample')}{summary.edges:,}")
        detection, sensitivity = run.detection, view.sensitivity
        if summary.triangles or not detection.two_sided:
            st.metric("Triangles", f"{'' if summary.exact else '≈'}{summary.triangles:,}")
            _count("red", "Red nodes", kinds.count("red"))
            _count("green", "Green nodes", kinds.count("green"))
            _count("group", "Groups", len(detection.groups_at(sensitivity)))
        if detection.rings is not None:
            _count("ring", "Rings", len(detection.rings_at(sensitivity)))
        if detection.episodes is not None:
            _count("episode", "Episodes", len(detection.episodes_at(sensitivity)))
        sensitivity_slider(view)
    if grouped := sum(flag.group is not None for flag in view.flags.values()):
        st.caption(
            f"Groups stand for {counted(grouped, 'red node')} among their members, which are not"
            " listed again."
        )
    if summary.fit is None and summary.triangles:
        st.info(summary.law_in_words(), icon=":material/info:")

    explorer(view)
    gallery(view)
    with st.expander("What was read, and how it was counted", expanded=bool(summary.skipped_rows)):
        for note in (*summary.reading_notes(), summary.law_in_words()):
            st.markdown(on_the_page(note))
        st.text(
            ", ".join(f"{name}: {value}" for name, value in summary.settings_in_force().items())
        )
