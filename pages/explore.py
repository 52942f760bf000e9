"""A canvas on which to expand nodes, follow their records, and connect two."""

import streamlit as st

from furlscope.widgets.exploring.controls import node_controls, start_form, toolbar
from furlscope.widgets.exploring.drawing import draw_canvas
from furlscope.widgets.exploring.outcomes import (
    canvas_title,
    link_records,
    resting_places,
    route_summary,
    trace_summary,
)
from furlscope.widgets.exploring.saving import filing_menu
from furlscope.widgets.exploring.scene import Scene
from furlscope.widgets.frame import end_page, page
from furlscope.widgets.navigation import address
from furlscope.widgets.record_panels import records_table
from furlscope.widgets.text import heading, message_for_page, paragraph
from furlscope.widgets.view import current_view

with page("Explore") as workspace:
    scene = Scene(view := current_view(workspace))
    caveats = scene.tracer.caveats
    if not scene.starts:
        heading("Explore", aside=view.run.summary.title)
        paragraph("Start from some nodes, to see who they dealt with and follow their records.")
        start_form(scene)
        end_page()
    bar = toolbar(scene)
    title, text = canvas_title(scene), ""
    path = scene.canvas.own if "to" in address() and not scene.trace else None
    with st.container(gap="xsmall"):
        if scene.trace:
            title, text = trace_summary(scene, scene.trace)
        elif path is not None:
            title, text = route_summary(scene, path)
        for caveat in [] if scene.trace else caveats:
            st.warning(message_for_page(caveat), icon=":material/warning:")
    with st.container(gap="xsmall"):
        drawn = draw_canvas(scene)
    with bar:
        filing_menu(scene, drawn, title, text)
    with st.container(key="chosen", gap="small"):
        if view.node:
            node_controls(scene, view.run.names.nodes([view.node])[0].name)
        link_records(scene, drawn.rows)
    if scene.trace:
        resting_places(scene, scene.trace)
    elif path:
        records_table(view, path, 380)
