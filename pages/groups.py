"""Near-cliques and their peripheries."""

import streamlit as st

from analysis.detection.groups import edges_with_core
from analysis.findings.kinds import GROUP
from furlscope.figures.scatter import points_of, scatter_figure
from furlscope.widgets.findings import nothing_found
from furlscope.widgets.frame import page
from furlscope.widgets.linking import chart
from furlscope.widgets.member_panels import (
    finding_header,
    follow_click,
    member_table,
    open_node,
    picture_and_records,
    same_kind_table,
)
from furlscope.widgets.text import heading
from furlscope.widgets.view import current_view

with page("Groups") as workspace:
    view = current_view(workspace)
    follow_click(view)
    run = view.run
    if (group := view.chosen_of(GROUP)) is None:
        heading(run.summary.title, aside="0 groups")
        nothing_found(view, "No near-clique stands out at this sensitivity.")
        st.stop()

    finding_header(view, group, edges_with_core(group) + group.figures["periphery_edges"])
    records, right = picture_and_records(view, group)
    points = points_of(run, group.main_ids, "core", "calibrated")
    points += points_of(run, group.other_ids, "periphery", "calibrated")
    member_table(
        view,
        group,
        records,
        {
            "Ties to the core": group.figures["core_ties"],
            "Neighbours": [point.degree for point in points],
        },
    )
    with st.container(border=True) if records else right:
        figure = scatter_figure(run, "calibrated", view.sensitivity, points, height=360)
        chart(
            figure,
            "scatter",
            "The group's members among all nodes",
            lambda node: open_node(run.graph.names([node])[0]),
        )

    percent = st.column_config.NumberColumn(format="percent")
    same_kind_table(
        view,
        group,
        lambda finding: {
            "Core": len(finding.nodes),
            "Periphery": len(finding.others),
            "Linked in the core": finding.figures["core_density"],
            "Linked across": finding.figures["cross_density"] if finding.others else None,
            "Linked in the periphery": finding.figures["periphery_density"]
            if finding.others
            else None,
            "Edges missing in the core": finding.figures["missing_edges"],
        },
        column_config={
            f"Linked {where}": percent for where in ("in the core", "across", "in the periphery")
        },
        placeholder="–",
    )
