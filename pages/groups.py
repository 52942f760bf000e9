"""Near-cliques and their peripheries."""

import streamlit as st

from furlscope.figures.scatter import points_of, scatter_figure
from furlscope.widgets.findings import nothing_found
from furlscope.widgets.frame import page
from furlscope.widgets.linking import chart
from furlscope.widgets.member_panels import (
    all_of_its_kind,
    finding_head,
    follow_click,
    member_table,
    open_node,
)
from furlscope.widgets.record_panels import Evidence, no_records, spyplot_with_direction
from furlscope.widgets.text import heading
from furlscope.widgets.view import current_view

with page("Groups") as workspace:
    view = current_view(workspace)
    follow_click(view)
    run = view.run
    if (found := view.chosen_of("group")) is None:
        heading(run.summary.title, aside="0 groups")
        nothing_found(view, "No near-clique stands out at this sensitivity.")
        st.stop()

    group = run.detection.groups[int(found.name) - 1]
    finding_head(view, found, group.core_edges + group.cross_edges + group.periphery_edges)
    records = Evidence.of(view, found.parts, f"group-{found.name}")
    left, right = st.columns([2, 3], border=True)
    with left:
        spyplot_with_direction(view, view.finding_spy(found), 360)
    if records:
        with right:
            records.flows()
            records.activity(210)
        with st.container(border=True):
            records.listing()
    else:
        no_records(view)

    points = points_of(run, group.core, "core", "calibrated")
    points += points_of(run, group.periphery, "periphery", "calibrated")
    member_table(
        view,
        found,
        records,
        {
            "Role": [point.kind for point in points],
            "Ties to the core": list(group.core_ties),
            "Neighbours": [point.degree for point in points],
        },
    )
    with st.container(border=True) if records else right:
        figure = scatter_figure(run, "calibrated", view.sensitivity, points, height=360)
        chart(
            figure,
            "scatter",
            "The group's members among all nodes",
            lambda node: open_node(run.names([node])[0]),
        )

    percent = st.column_config.NumberColumn(format="percent")
    all_of_its_kind(
        view,
        found,
        lambda own: {
            "Core": len(own.nodes),
            "Periphery": len(own.periphery),
            "Linked in the core": own.figures["core_density"],
            "Linked across": own.figures["cross_density"] if own.periphery else None,
            "Linked in the periphery": own.figures["periphery_density"] if own.periphery else None,
            "Edges missing in the core": own.figures["missing_edges"],
        },
        column_config={
            f"Linked {where}": percent for where in ("in the core", "across", "in the periphery")
        },
        placeholder="–",
    )
