"""The scatter, the chosen finding and the table of findings, linked through the URL."""

import streamlit as st

from analysis.findings.finding import node_key
from analysis.findings.kinds import GREEN, GROUP, RED
from analysis.store.summary import Summary
from analysis.store.verdicts import Verdict, load_verdicts, verdicts_by_node
from furlscope.figures.scatter import Point, points_of, scatter_figure
from furlscope.widgets.findings import explanation, findings_table
from furlscope.widgets.frame import showing_input_errors
from furlscope.widgets.linking import chart, spyplot
from furlscope.widgets.queue import Queue
from furlscope.widgets.text import heading, message_for_page
from furlscope.widgets.view import NODE_PAGE, View


def explorer(view: View) -> None:
    """Draw the scatter, the preview and the table. With nothing chosen, choose the strongest."""
    run = view.run
    if view.findings and not view.has_choice:
        view.choose_finding((Queue.of(view).shown or view.findings)[0])
    detection = run.detection
    if detection.two_sided and not any(detection.by_kind[kind] for kind in (RED, GREEN, GROUP)):
        if view.findings:  # its scatter would be a flat line
            with st.container(border=True), showing_input_errors():
                _preview(view, 340)
    else:
        _scatter_and_preview(view)
    findings_table(view, 320)
    for note in run.summary.notes:
        st.caption(f":material/info: {message_for_page(note)}")


def _scatter_and_preview(view: View) -> None:
    run = view.run
    left, right = st.columns([5, 3], border=True)
    with left:
        choices = _kinds_of_counts(run.summary)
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
        figure = scatter_figure(
            run,
            counts,
            view.sensitivity,
            view.points(counts),
            chosen=_chosen_point(view, counts),
            height=420 if len(choices) > 1 else 460,
        )
        chart(
            figure,
            "scatter",
            "Each node's neighbours against its triangles",
            lambda node: view.choose(node=run.graph.names([node])[0]),
        )
    with right, showing_input_errors():
        _preview(view, 310)


def _kinds_of_counts(summary: Summary) -> dict[str, str]:
    """Label the columns of the per-node table that the scatter can show."""
    weighted = summary.weighted_triangles is not None
    kinds = {"calibrated": "Exact" if summary.exact else "Calibrated"}
    if not summary.exact:
        kinds["triangles"] = (
            f"Raw {'FURL-SX' if weighted or summary.method == 'auto' else summary.method.upper()}"
        )
    return kinds | ({"weighted": "Weighted"} if weighted else {})


def _chosen_point(view: View, counts: str) -> Point | None:
    """Find where the chosen node is drawn on the scatter."""
    node = None if view.node is None else view.run.graph.find(view.node)
    if view.node is None or node is None:
        return None
    point = points_of(view.run, [node], "ordinary", counts)[0]
    flag = view.flags.get(view.node)
    return (
        point._replace(triangles=flag.figures["triangles"])
        if flag and counts != "weighted"
        else point
    )


def _preview(view: View, height: int) -> None:
    """Draw the chosen node or finding: its reason, its spyplot, and a link to its page."""
    verdicts = load_verdicts(view.run.path)
    if (name := view.node) is not None:
        reason = explanation(view, name)
        verdict = verdicts_by_node(view.findings, verdicts).get(name, "")
        heading(view.titles([name])[0], view.kind_of(name), verdict, level=3)
        st.text(reason)
        spyplot(view.node_spyplot(name), "preview", height)
        if not view.run.graph.has_exact_egonets:
            st.caption("Unconfirmed: only the sampled edges are drawn.")
        with st.container(horizontal=True):
            st.page_link(
                NODE_PAGE,
                label="Open this egonet",
                icon=":material/hub:",
                query_params=view.link(node=name),
            )
            for other, _ in view.overlapping_findings([name], excluding=node_key(name))[:1]:
                view.link_to(other, f"Open {other.title.lower()}")
    elif finding := view.chosen:
        heading(
            finding.title, finding.kind.name, verdicts.get(finding.key, Verdict()).verdict, level=3
        )
        st.text(finding.dated_reason)
        spyplot(view.finding_spyplot(finding), "preview", height)
        view.link_to(finding, f"Open {finding.title.lower()}")
    else:
        st.caption("Click a point to see how that node's neighbours are linked.")
