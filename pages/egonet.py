"""One node and its neighbours."""

import streamlit as st

from analysis.findings.finding import node_key
from analysis.store.graphml import egonet_graphml
from furlscope.figures.network import MAX_NEIGHBOURS_DRAWN, components_figure, network_figure
from furlscope.widgets.downloads import graphml_button
from furlscope.widgets.findings import explanation, overlap
from furlscope.widgets.frame import page
from furlscope.widgets.linking import chart
from furlscope.widgets.node_panels import egonet_metrics, neighbour_table, node_picker, typical_node
from furlscope.widgets.queue import triage_bar
from furlscope.widgets.record_panels import (
    RecordPanels,
    growth_chart,
    no_records,
    spyplot_with_direction,
)
from furlscope.widgets.text import heading
from furlscope.widgets.view import current_view

with page("Egonet") as workspace:
    view = current_view(workspace)
    bar = st.container()
    title = st.container(horizontal=True, vertical_alignment="center")
    with title:
        heading_box = st.container()
        with st.container(width=360):
            name = node_picker(view)
    egonet = view.egonet(name)
    kind = view.kind_of(name)
    flag = view.flags.get(name)
    containing = [finding for finding, _ in view.overlapping_findings([name], excluding="")]
    with bar:
        queued = [finding.key for finding in containing]
        position_key = queued[0] if queued and node_key(name) not in queued else ""
        triage_bar(view, node_key(name), position_key)
    with heading_box:
        title_text = view.titles([name])[0]
        if flag:
            heading(title_text, kind, f"rank {flag.number}, score {flag.score:+.1f}")
        elif containing:
            role = containing[0].roles[name].capitalize()
            heading(
                title_text, aside=f"{role} in {containing[0].title.lower()}; not flagged by itself"
            )
        else:
            heading(title_text, kind)
    with title:
        graphml_button(
            lambda: egonet_graphml(view.run, egonet), "egonet", egonet.triangles + egonet.degree
        )
    st.text(
        "\n".join(filter(None, [explanation(view, name), view.run.labels([name])[name].attributes]))
    )
    overlap(view, [name], node_key(name))
    egonet_metrics(view, egonet)

    spyplot_column, network_column, typical_column = st.columns(3, border=True)
    with spyplot_column:
        st.markdown(
            "**Who is linked to whom**",
            help=(
                "The first row and column are the node itself. Each outlined block is a separate"
                " component."
            ),
        )
        spyplot_with_direction(view, view.node_spyplot(name), 340)
    with network_column:
        st.markdown("**As a network**", help="Click a neighbour to open it.")
        chart(
            network_figure(view.run, egonet, kind, 340),
            "network",
            "The node amid its neighbours",
            lambda place: view.choose(node=egonet.neighbours[place]),
        )
        if egonet.degree > MAX_NEIGHBOURS_DRAWN:
            st.caption(
                f"An even sample of {MAX_NEIGHBOURS_DRAWN} of the {egonet.degree:,} neighbours."
            )
    with typical_column:
        typical_node(view, egonet, 340)

    if records := RecordPanels.of_node(view, int(egonet.ids[0])):
        with st.container(border=True):
            records.flows()
            if records.rows.time is not None:
                left, right = st.columns(2)
                with left:
                    records.activity(220)
                with right:
                    growth_chart(view, egonet, 220)
            records.listing(280)
    else:
        no_records(view)
    sizes, neighbours = st.columns([1, 2], border=True)
    with sizes:
        st.markdown("**Component sizes**")
        chart(
            components_figure(egonet, kind, 300),
            "components",
            "Neighbours by the size of their component",
        )
    with neighbours:
        neighbour_table(view, egonet, records, 300)
