"""A run at a glance: the scatter, the findings and the chosen one, linked."""

import streamlit as st

from analysis.findings.kinds import GREEN, GROUP, RED, Kind
from furl.wording import counted
from furlscope.widgets.downloads import export_menu
from furlscope.widgets.explorer import explorer
from furlscope.widgets.findings import gallery
from furlscope.widgets.frame import page
from furlscope.widgets.text import heading, message_for_page
from furlscope.widgets.view import current_view, sensitivity_slider


def _kind_metric(kind: Kind, count: int) -> None:
    mark = f":color[{kind.look.glyph}]{{foreground='{kind.look.colour}'}}"
    st.metric(f"{mark} {kind.noun.capitalize()}s", f"{count:,}", help=kind.meaning)


with page("Overview") as workspace:
    view = current_view(workspace)
    run, summary = view.run, view.run.summary

    with st.container(horizontal=True, vertical_alignment="center"):
        heading(summary.title, aside=f"Counts are {summary.precision}")
        export_menu(view)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.metric("Nodes", f"{summary.nodes:,}")
        st.metric("Edges", f"{'≈' if summary.evidence == 'sample' else ''}{summary.edges:,}")
        kinds = run.detection.sought
        if summary.triangles or not run.detection.two_sided:
            st.metric("Triangles", f"{'' if summary.exact else '≈'}{summary.triangles:,}")
        else:  # these are made of triangles
            kinds = [kind for kind in kinds if kind not in (RED, GREEN, GROUP)]
        for kind in kinds:
            _kind_metric(kind, len(run.findings(view.sensitivity, kind)))
        sensitivity_slider(view)
    grouped = sum("group" in flag.figures for flag in view.flags.values())
    if grouped:
        st.caption(
            f"Groups stand for {counted(grouped, 'red node')} among their members, which are not"
            " listed again."
        )
    if summary.fit is None and summary.triangles:
        st.info(summary.describe_power_law(), icon=":material/info:")

    explorer(view)
    gallery(view)
    with st.expander("What was read, and how it was counted", expanded=bool(summary.skipped_rows)):
        for note in (*summary.reading_notes(), summary.describe_power_law()):
            st.markdown(message_for_page(note))
        st.text(
            ", ".join(f"{name}: {value}" for name, value in summary.effective_settings().items())
        )
