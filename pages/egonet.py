"""One node and its neighbours."""

import streamlit as st

from analysis.findings.finding import node_key
from analysis.store.graphml import egonet_graphml
from furlscope.figures.network import MOST_DRAWN, components_figure, network_figure
from furlscope.widgets.downloads import graphml_button
from furlscope.widgets.findings import explanation, overlap
from furlscope.widgets.frame import page
from furlscope.widgets.linking import chart
from furlscope.widgets.node_panels import figures, neighbour_table, node_picker, typical_node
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
    bar, title = st.container(), st.container(horizontal=True, vertical_alignment="center")
    with title:
        named = st.container()
        with st.container(width=360):
            name = node_picker(view)
    egonet, kind, flag = view.egonet(name), view.kind_of(name), view.flags.get(name)
    within = [finding for finding, _ in view.sharing([name], but="")]
    with bar:
        queued = [finding.key for finding in within]
        triage_bar(view, node_key(name), "" if node_key(name) in queued else "".join(queued[:1]))
    with named:
        title_text = view.titles([name])[0]
        if flag:
            heading(title_text, kind, f"rank {flag.number}, score {flag.score:+.1f}")
        elif within:
            role = within[0].roles[name].capitalize()
            heading(title_text, aside=f"{role} in {within[0].title.lower()}; not flagged by itself")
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
    figures(view, egonet)

    spy, drawing, typical = st.columns(3, border=True)
    with spy:
        st.markdown(
            "**Who is linked to whom**",
            help=(
                "The first row and column are the node itself. Each outlined block is a separate"
                " component."
            ),
        )
        spyplot_with_direction(view, view.spy(name), 340)
    with drawing:
        st.markdown("**As a network**", help="Click a neighbour to open it.")
        chart(
            network_figure(view.run, egonet, kind, 340),
            "network",
            "The node amid its neighbours",
            lambda place: view.choose(node=egonet.neighbours[place]),
        )
        if egonet.degree > MOST_DRAWN:
            st.caption(f"An even sample of {MOST_DRAWN} of the {egonet.degree:,} neighbours.")
    with typical:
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
