"""A run at a glance: the scatter, the cases and the chosen one, linked."""

import streamlit as st

from analysis.findings.kinds import GREEN, GROUP, RED, Kind
from furlscope.run_text import skipped_warning
from furlscope.widgets.downloads import export_menu
from furlscope.widgets.explorer import explorer
from furlscope.widgets.filing import new_case_menu
from furlscope.widgets.frame import page
from furlscope.widgets.gallery import gallery
from furlscope.widgets.news_panel import news_panel
from furlscope.widgets.text import heading, message_for_page, swatch
from furlscope.widgets.view import current_view, sensitivity_slider


def _kind_metric(kind: Kind, count: int) -> None:
    mark = swatch(kind.look.colour, kind.look.glyph)
    st.metric(f"{mark} {kind.noun.capitalize()}s", f"{count:,}", help=kind.meaning)


with page("Overview") as workspace:
    view = current_view(workspace)
    run, summary = view.run, view.run.summary
    skipped = skipped_warning(run)
    precision = f"Counts {'of the rows that were read ' if skipped else ''}are {summary.precision}"

    with st.container(horizontal=True, vertical_alignment="center"):
        heading(summary.title, aside=" · ".join(filter(None, [precision, summary.filtered])))
        st.page_link(
            "pages/again.py",
            label="Run again",
            icon=":material/replay:",
            query_params={"run": view.id},
            help="With these options and verdicts, on the same source or a newer file.",
        )
        new_case_menu(view)
        export_menu(view)
    about_records = st.empty()  # filled last, as it reads them all
    if skipped:
        st.warning(skipped, icon=":material/warning:")
    if run.saved_news:
        news_panel(view, run.saved_news)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.metric("Nodes", f"{summary.nodes:,}")
        st.metric("Edges", f"{'≈' if summary.evidence == 'sample' else ''}{summary.edges:,}")
        kinds = run.detection.sought
        if summary.triangles or not run.detection.two_sided:
            st.metric("Triangles", f"{'' if summary.exact else '≈'}{summary.triangles:,}")
        else:  # these are made of triangles
            kinds = [kind for kind in kinds if kind not in (RED, GREEN, GROUP)]
        for kind in kinds:
            _kind_metric(kind, view.count_of(kind))
        sensitivity_slider(view)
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
    if run.kept_records:
        about_records.text(f"{view.record_totals.in_words}.")
