"""A run at a glance: the scatter, the findings and the chosen one, linked."""

import streamlit as st

from furlscope.figures.scatter import finding_points, scatter_figure
from furlscope.widgets.findings import chosen_point, findings_table, gallery, preview
from furlscope.widgets.frame import alerts, page
from furlscope.widgets.handing_on import export_menu
from furlscope.widgets.linking import chart
from furlscope.widgets.text import heading, literal
from furlscope.widgets.view import current_view, sensitivity_slider

with page("Overview") as workspace:
    view = current_view(workspace)
    run, summary = view.run, view.run.summary
    if view.node is None and view.group is None and view.findings:
        first = view.findings[0]
        view.choose(**{"group" if first.kind == "group" else "node": first.key})

    with st.container(horizontal=True, vertical_alignment="center"):
        heading(summary.title, aside=f"Counts are {summary.precision}")
        export_menu(view)
    kinds = [flag.kind for flag in view.flags.values()]
    with st.container(horizontal=True, vertical_alignment="center"):
        st.metric("Nodes", f"{summary.nodes:,}")
        st.metric("Edges", f"{summary.edges:,}")
        st.metric("Triangles", f"{'' if summary.exact else '≈'}{summary.triangles:,}")
        st.metric(
            ":red[▲] Red nodes",
            f"{kinds.count('red'):,}",
            help="Their neighbours are far more linked than is usual.",
        )
        st.metric(
            ":green[★] Green nodes",
            f"{kinds.count('green'):,}",
            help="Their neighbours are far less linked than is usual.",
        )
        st.metric(
            ":violet[◆] Groups",
            len(run.findings.groups_at(view.sensitivity)),
            help="Near-cliques, some with a periphery.",
        )
        sensitivity_slider(view)
    if summary.fit is None:
        st.info(summary.law_in_words(), icon=":material/info:")

    left, right = st.columns([5, 3], border=True)
    with left:
        choices = {"calibrated": "Exact" if summary.exact else "Calibrated"}
        if not summary.exact:
            choices["triangles"] = (
                f"Raw {'FURL-SX' if summary.method == 'auto' else summary.method.upper()}"
            )
        if summary.weighted_triangles is not None:
            choices |= {"triangles": "Raw FURL-SX"} if not summary.exact else {}
            choices["weighted"] = "Weighted"
        counts = "calibrated"
        if len(choices) > 1:
            counts = st.segmented_control(
                "Counts",
                choices,
                default=counts,
                required=True,
                format_func=choices.__getitem__,
                label_visibility="collapsed",
            )
        points = finding_points(run, view.sensitivity, counts)
        figure = scatter_figure(
            run,
            counts,
            view.sensitivity,
            points,
            chosen_point(view, counts),
            420 if len(choices) > 1 else 460,
        )
        chart(
            figure,
            "scatter",
            "Each node's neighbours against its triangles",
            lambda node: view.choose(node=run.names([node])[0]),
        )
    with right, alerts():
        preview(view, 310)

    findings_table(view, 320)
    for note in summary.notes:
        st.caption(f":material/info: {note}")
    gallery(view)
    with st.expander("What was read, and how it was counted", expanded=bool(summary.skipped_rows)):
        for note in (*summary.reading_notes(), summary.law_in_words()):
            st.markdown(literal(note))
        st.text(
            ", ".join(f"{name}: {value}" for name, value in summary.settings_in_force().items())
        )
