"""Near-cliques and their peripheries."""

import numpy as np
import pandas as pd
import streamlit as st

from analysis.detection.egonet import links_among
from analysis.detection.findings import group_key
from analysis.detection.reasons import group_reason
from analysis.store.graphml import MAX_EDGES, graphml
from furlscope.figures.scatter import points_of, scatter_figure
from furlscope.widgets.frame import page
from furlscope.widgets.handing_on import verdict_form
from furlscope.widgets.linking import chart, spyplot, table
from furlscope.widgets.text import heading
from furlscope.widgets.view import current_view

with page("Groups") as workspace:
    view = current_view(workspace)
    run, groups = view.run, view.run.detection.groups_at(view.sensitivity)
    if opened := st.session_state.pop("opened", None):
        st.switch_page("pages/egonet.py", query_params=view.link(node=opened))
    heading(run.summary.title, aside=f"{len(groups):,} group(s); all figures are exact")
    if not groups:
        st.info("No near-clique stands out at this sensitivity.", icon=":material/check_circle:")
        st.stop()

    number = view.group or 1
    view.choose(group=number)
    percent = st.column_config.NumberColumn(format="percent")
    listing = pd.DataFrame(
        {
            "Group": key,
            "Score": round(group.score, 1),
            "Core": len(group.core),
            "Periphery": len(group.periphery),
            "Linked in the core": group.core_density,
            "Linked across": group.cross_density if group.periphery else None,
            "Linked in the periphery": group.periphery_density if group.periphery else None,
            "Edges missing in the core": group.missing_edges,
        }
        for key, group in groups.items()
    )
    shares = {name: percent for name in listing if name.startswith("Linked")}
    table(
        listing,
        "groups",
        lambda place: view.choose(group=place + 1),
        number - 1,
        height=min(180, 38 + 35 * len(groups)),
        column_config=shares,
        placeholder="–",
    )

    group = groups[number]
    points = points_of(run, group.core, "core", "calibrated") + points_of(
        run, group.periphery, "periphery", "calibrated"
    )
    names, roles = [point.name for point in points], [point.kind for point in points]
    with st.container(horizontal=True, vertical_alignment="center"):
        heading(f"Group {number}", "group", level=3)
        st.download_button(
            "GraphML",
            lambda: graphml(
                run,
                names,
                roles,
                links_among(run.adjacency, np.array(group.core + group.periphery)),
            ),
            f"group-{number}.graphml",
            icon=":material/download:",
            on_click="ignore",
            disabled=group.core_edges + group.cross_edges + group.periphery_edges > MAX_EDGES,
            help=f"For Gephi; up to {MAX_EDGES:,} edges.",
        )
    st.text(group_reason(group))
    left, right = st.columns([2, 3], border=True)
    with left:
        spyplot(view.group_spy(number), "spyplot", 420)
    with right:
        figure = scatter_figure(run, "calibrated", view.sensitivity, points, height=420)
        chart(
            figure,
            "scatter",
            "The group's members among all nodes",
            lambda node: st.session_state.update(opened=run.names([node])[0]),
        )

    verdict_form(view, group_key(names[: len(group.core)]))
    st.markdown("**Members** (click one to open its egonet)")
    members = {
        "Name": view.titles(names),
        "Role": roles,
        "Ties to the core": group.core_ties,
        "Neighbours": [point.degree for point in points],
    }
    table(
        pd.DataFrame(members),
        "members",
        lambda place: st.session_state.update(opened=names[place]),
        height=320,
    )
