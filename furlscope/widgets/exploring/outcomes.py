"""What a trace, a route or a link comes to, in words and tables."""

from collections.abc import Sequence

import numpy as np
import streamlit as st

from analysis.detectors.stories.flows import flow_of
from analysis.store.exports import records_csv
from analysis.tracing.trace import Trace
from analysis.tracing.walk import Scope
from furl.graph.rows import NO_TIME, Rows
from furl.wording import amount, counted, duration, format_time, listed
from furlscope.earlier_columns import own_headings
from furlscope.widgets.downloads import file_stem
from furlscope.widgets.exploring.controls import step_button
from furlscope.widgets.exploring.scene import HUB_DEGREE, Scene
from furlscope.widgets.linking import table
from furlscope.widgets.navigation import address
from furlscope.widgets.record_panels import records_table
from furlscope.widgets.text import heading, message_for_page, paragraph

_MAX_NODES_LISTED = 500


def _download(scene: Scene, subject: str, records: Trace | Rows) -> None:
    def csv() -> bytes:
        tracer, headings = scene.tracer, own_headings(scene.view.run.summary)
        if isinstance(records, Trace):
            return records_csv(tracer.trace_frame(records, headings), tracer.records.zone)
        return records_csv(tracer.frame(records, headings), tracer.records.zone)

    name = f"{file_stem(scene.view, subject)}.csv"
    st.download_button(
        "Records (CSV)", csv, name, key=name, icon=":material/download:", on_click="ignore"
    )


def _title(scene: Scene, names: Sequence[str]) -> str:
    labels = scene.view.run.labels(names)
    return listed([labels[name].text or name for name in names], 3)


def trace_summary(scene: Scene, found: Trace) -> tuple[str, str]:
    """Say how far a trace goes, and where it stops. Gives the title and the text."""
    run, start = scene.view.run, _title(scene, scene.starts)
    title = f"{'Back' if scene.is_backward else 'Forward'} from {start}"
    reached = np.setdiff1d(found.rows.ends, scene.tracer.ids(scene.starts))
    text = "No record leads on from there."
    if len(found.rows):
        text = (
            f"It reaches {counted(len(reached), 'node')} by {counted(len(found.rows), 'record')},"
            f" within {counted(int(found.hop.max()), 'hop')}."
        )
    if resting := scene.resting:
        titles = (_title(scene, [name]) for name in run.graph.names(list(resting)))
        places = map("{} ({})".format, titles, map(amount, resting.values()))
        text += f" Most came to rest at {', '.join(places)}."
    undrawn = len(scene.reached.index.difference(list(scene.canvas.spots)))
    if len(found.stops):
        text += (
            f" It stops at {counted(len(found.stops), 'hub')} of {HUB_DEGREE} neighbours or more:"
            f" {_title(scene, run.graph.names(found.stops[:3]))}"
            f"{', and more' if len(found.stops) > 3 else ''}."
        )
    with st.container(horizontal=True, vertical_alignment="center"):
        heading(title, level=3)
        if undrawn and "all" not in address():
            step_button(f"Draw {undrawn:,} smaller ones too", scene.changed(all="drawn"))
        if "hubs" in address():
            step_button("Stop at hubs", scene.changed(hubs=None))
        elif len(found.stops):
            step_button("Go through hubs", scene.changed(hubs="through"))
        _download(scene, f"trace {title}", found)
    paragraph(" ".join([text, *found.notes]))
    for limit in found.limits:
        st.warning(message_for_page(limit), icon=":material/warning:")
    return title, " ".join([text, *found.notes, *found.limits])


def resting_places(scene: Scene, found: Trace) -> None:
    """Draw the table of the nodes that a trace reaches, first those at which most came to rest."""
    records, view = scene.tracer.records, scene.view
    nodes = scene.reached
    if nodes.empty:
        return
    is_traced = bool(nodes["left"].notna().any())
    shown = nodes[:_MAX_NODES_LISTED]
    names, verdicts = view.run.graph.names(shown.index), view.run.casebook.verdicts()
    columns: dict[str, Sequence[object]] = {"Name": view.titles(names)}
    if is_traced:
        columns["Came to rest"] = shown["left"].round(2).tolist()
        columns["Traced to it"] = shown["weight"].round(2).tolist()
    elif records.values_add_up:
        columns["Their value"] = shown["weight"].round(2).tolist()
    columns |= {"Records": shown["records"].tolist(), "Hop": shown["hop"].tolist()}
    for end in ("first", "last") if records.has_times else ():
        columns[end.title()] = [format_time(at, records.unit, records.zone) for at in shown[end]]
    columns["Note"] = [
        ", ".join(filter(None, ["hub" if node in found.stops else "", verdicts.of(name).verdict]))
        for node, name in zip(shown.index, names, strict=True)
    ]
    title = "Where the money came to rest" if is_traced else "The nodes that it reaches"
    total = f" {amount(round(nodes['left'].sum(), 2))} in all." if is_traced else ""
    cut = f" The first {len(shown):,} of {len(nodes):,}." if len(shown) < len(nodes) else ""
    st.markdown(f"**{title}.**{total}{cut}")
    help = {
        "Records": "How many records of the trace reached this node.",
        "Came to rest": "How much of the traced money this node kept.",
        "Traced to it": "How much of what this node received came from the start.",
    }
    table(columns, "reached", list(map(scene.choosing, names)), 380, reveal="chosen", help=help)


def route_summary(scene: Scene, rows: Rows) -> tuple[str, str]:
    """Say what path there is between two nodes, or offer one in any order; likewise."""
    ends = _title(scene, scene.starts[:1]), _title(scene, [address()["to"]])
    title, records = f"From {ends[0]} to {ends[1]}", scene.tracer.records
    order = "in time order" if records.has_times else "in the records' direction"
    if "order" in address():
        order = "in any order and direction"
    text = f"A path of {counted(len(rows), 'hop')}" if len(rows) else "There is no path"
    text += f" {order}"
    if scene.scope != Scope():
        text += ", among the records that pass the filters above"
    if len(rows) > 1 and rows.time is not None and "order" not in address():
        text += f", which took {duration(int(rows.time[-1] - rows.time[0]), records.unit)}"
    with st.container(horizontal=True, vertical_alignment="center"):
        heading(title, level=3)
        if len(rows):
            _download(scene, f"path {title}", rows)
        elif "order" not in address():
            step_button("Find one in any order", scene.changed(order="any"), primary=True)
    paragraph(f"{text}.")
    return title, f"{text}."


def canvas_title(scene: Scene) -> str:
    """Name a canvas that is no trace and no route."""
    return f"Around {_title(scene, scene.starts)}"


def link_records(scene: Scene, drawn: Rows) -> None:
    """Draw the records of the chosen link."""
    if len(scene.link) != 2:
        return
    records = scene.tracer.records
    rows = drawn.take((drawn.ends == scene.tracer.ids(scene.link)).all(axis=1))
    title, flow = " → ".join(_title(scene, [name]) for name in scene.link), flow_of(rows)
    about = [flow.counted, flow.worth() if records.values_add_up and len(rows) else ""]
    if rows.time is not None and len(times := rows.time[rows.time != NO_TIME]):
        span = (
            format_time(int(at), records.unit, records.zone) for at in (times.min(), times.max())
        )
        about.append(" to ".join(dict.fromkeys(span)))
    with st.container(horizontal=True, vertical_alignment="center"):
        heading(title, aside=", ".join(filter(None, about)), level=3)
        _download(scene, f"link {title}", rows)
    records_table(scene.view, rows, 240, "link-records")
