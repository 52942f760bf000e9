"""One node and its neighbours."""

import streamlit as st

from analysis.detection.findings import node_key
from analysis.store.graphml import MAX_EDGES, egonet_graphml
from furlscope.figures.network import MOST_DRAWN, components_figure, network_figure
from furlscope.widgets.findings import explanation, group_link
from furlscope.widgets.frame import page
from furlscope.widgets.handing_on import verdict_form
from furlscope.widgets.linking import chart, spyplot
from furlscope.widgets.node_panels import evidence, neighbour_table, node_picker, typical_node
from furlscope.widgets.text import heading
from furlscope.widgets.view import current_view

with page("Egonet") as workspace:
    view = current_view(workspace)
    name = node_picker(view)
    egonet, kind = view.egonet(name), view.kind_of(name)
    reason, group = explanation(view, name)

    flag = view.flags.get(name)
    with st.container(horizontal=True, vertical_alignment="center"):
        heading(
            view.titles([name])[0],
            kind,
            f"rank {flag.rank}, score {flag.score:+.1f}" if flag else "",
        )
        group_link(view, group)
        too_large = egonet.triangles + egonet.degree > MAX_EDGES
        st.download_button(
            "GraphML",
            lambda: egonet_graphml(view.run, egonet),
            "egonet.graphml",
            icon=":material/download:",
            on_click="ignore",
            disabled=too_large,
            help=f"For Gephi; up to {MAX_EDGES:,} edges.",
        )
    st.text("\n".join(filter(None, [reason, view.run.labels([name])[name].attributes])))
    evidence(view, egonet)

    spy, drawing, typical = st.columns(3, border=True)
    with spy:
        st.markdown(
            "**Who is linked to whom**",
            help=(
                "The first row and column are the node itself. Each outlined block is a separate"
                " component."
            ),
        )
        spyplot(view.spy(name), "spyplot", 340)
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

    verdict_form(view, node_key(name))
    sizes, neighbours = st.columns([1, 2], border=True)
    with sizes:
        st.markdown("**Component sizes**")
        chart(
            components_figure(egonet, kind, 300),
            "components",
            "Neighbours by the size of their component",
        )
    with neighbours:
        neighbour_table(view, egonet, 300)
