"""One node: its cases, what it sent and received, and its neighbours."""

import streamlit as st

from analysis.store.graphml import egonet_graphml
from furlscope.figures.components import components_figure
from furlscope.widgets.case_panels import egonet_network
from furlscope.widgets.downloads import file_stem, graphml_button
from furlscope.widgets.filing import add_to_case_menu
from furlscope.widgets.frame import page
from furlscope.widgets.linking import chart
from furlscope.widgets.more_like import explore_link, more_like_button
from furlscope.widgets.node_panels import egonet_metrics, neighbour_table, shown_node, typical_node
from furlscope.widgets.node_summary import explanation, ignore_button, node_cases, node_heading
from furlscope.widgets.queue import Queue
from furlscope.widgets.record_panels import (
    RecordPanels,
    growth_chart,
    no_records,
    spyplot_with_direction,
)
from furlscope.widgets.triage import Subject, queue_bar
from furlscope.widgets.view import current_view

with page("Egonet") as workspace:
    view = current_view(workspace)
    bar = st.container()
    title = st.container(horizontal=True, vertical_alignment="center")
    with title:
        heading_box = st.container()
    name = shown_node(view)
    view.run.names.nodes([name])  # refuses a name that is no node
    with bar:
        queue_bar(Subject(view, node=name), Queue.of(view))
    with heading_box:
        node_heading(view, name, view.run.casebook.verdicts().of(name).verdict)
    with title:
        explore_link(view, node=name)
        add_to_case_menu(view, {"This node": [name]})
        more_like_button(view, [name])
        ignore_button(view, name)
    if attributes := view.run.labels([name])[name].attributes:
        st.text(attributes)
    node_cases(view, name)
    records = RecordPanels.of_node(view, name)
    if records:
        records.flows()
    else:
        no_records(view)

    egonet, kind = view.egonet(name), view.kind_of(name)
    with title:
        graphml_button(
            lambda: egonet_graphml(view.run, egonet),
            f"{file_stem(view, view.titles([name])[0])}-egonet",
            egonet.triangles + egonet.degree,
        )
    st.text(explanation(view, name))
    egonet_metrics(view, egonet)

    # A case's member that is not flagged would only look like the typical node beside it.
    compares = name in view.flags or not view.cases_holding(name)
    spyplot_column, network_column, *typical_column = st.columns(
        [3, 4, 3] if compares else 2, border=True
    )
    with spyplot_column:
        st.markdown(
            "**Who is linked to whom**",
            help=(
                "The first row and column are the node itself. Each outlined block is a separate"
                " group of neighbours."
            ),
        )
        spyplot_with_direction(view, view.node_spyplot(name), 340)
    with network_column:
        st.markdown("**As a network**", help="Click a neighbour to open it.")
        egonet_network(view, egonet, 340)
    if compares:
        with typical_column[0]:
            typical_node(view, egonet, 340)

    if records:
        with st.container(border=True):
            if records.rows.time is not None:
                left, right = st.columns(2)
                with left:
                    records.activity(220)
                with right:
                    growth_chart(view, egonet, 220)
            records.listing(280)
    sizes, neighbours = st.columns([1, 2], border=True)
    with sizes:
        st.markdown("**Sizes of the separate groups**")
        chart(
            components_figure(egonet, kind, 300),
            "components",
            "Neighbours by the size of their separate group",
        )
    with neighbours:
        neighbour_table(view, egonet, records, 300)
