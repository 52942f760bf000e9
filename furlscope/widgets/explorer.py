"""The scatter, the chosen case or node, and the queue, linked through the URL."""

from urllib.parse import quote_plus

import streamlit as st

from analysis.findings.kinds import GREEN, GROUP, RED
from analysis.store.summary import Summary
from furlscope.figures.scatter import Point, as_confirmed, points_of, scatter_figure
from furlscope.figures.spyplot import Spyplot
from furlscope.widgets.case_list import queue_panel
from furlscope.widgets.frame import showing_input_errors
from furlscope.widgets.linking import chart, spyplot
from furlscope.widgets.navigation import address
from furlscope.widgets.node_summary import explanation, node_heading
from furlscope.widgets.nothing_found import nothing_found
from furlscope.widgets.queue import Queue
from furlscope.widgets.text import escape_markdown, heading, message_for_page, paragraph
from furlscope.widgets.view import NODE_PAGE, View

# With these, a window of 1440 by 900 has the scatter and the first five cases in view.
_PICTURE_PIXELS = 370
_COUNTS_SWITCH_PIXELS = 45
_QUEUE_PIXELS = 300
_SPYPLOT_WIDTH = 280  # in a window of 1,280 pixels


def explorer(view: View) -> None:
    """Draw the scatter, the preview and the queue. With nothing chosen, choose the first case."""
    run = view.run
    # A watch's cases come and go.
    number = address().get("case")
    if number and run.is_watch and not view.case_numbered(number):
        st.toast(escape_markdown(f"Case {number:.20} no longer stands out."))
        view.settle_on()
    if view.cases and view.node is None and view.case is None:
        view.settle_on(case=(Queue.of(view).shown or view.cases)[0].number)
    detection = run.detection
    if detection.two_sided and not any(detection.by_kind[kind] for kind in (RED, GREEN, GROUP)):
        with st.container(border=True, key="preview"), showing_input_errors():
            _preview(view)  # its scatter would be a flat line
    else:
        _scatter_and_preview(view)
    if view.cases or view.gone:
        queue_panel(view, _QUEUE_PIXELS)
    for note in run.summary.limits:
        st.caption(f":material/info: {message_for_page(note)}")


def _scatter_and_preview(view: View) -> None:
    run = view.run
    left, right = st.container(key="preview").columns(2, border=True)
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
            height=_PICTURE_PIXELS - (_COUNTS_SWITCH_PIXELS if len(choices) > 1 else 0),
        )
        chart(
            figure,
            "scatter",
            "Each node's neighbours against its triangles",
            lambda ids: _hrefs_of_points(view, counts, ids),
        )
    with right, showing_input_errors():
        _preview(view)


def _hrefs_of_points(view: View, counts: str, ids: list[int]) -> list[str]:
    """Link to the nodes of some points. A watch's ids may change, so there all go by name."""
    name_of = {point.id: point.name for point in view.points(counts)}
    if view.run.is_watch and not name_of.keys() >= set(ids):
        name_of = dict(zip(ids, view.run.graph.names(ids), strict=True))
    start = view.href()
    return [
        f"{start}&node={quote_plus(name_of[node])}" if node in name_of else f"{start}&id={node}"
        for node in ids
    ]


def _kinds_of_counts(summary: Summary) -> dict[str, str]:
    """Label the columns of the per-node table that the scatter can show."""
    weighted = summary.weighted_triangles is not None
    kinds = {"calibrated": "Exact" if summary.exact else "Calibrated estimate"}
    if not summary.exact:
        kinds["triangles"] = (
            f"Raw {'FURL-SX' if weighted or summary.method == 'auto' else summary.method.upper()}"
        )
    return kinds | ({"weighted": "Weighted"} if weighted else {})


def _chosen_point(view: View, counts: str) -> Point | None:
    """Find where the chosen node, or the chosen case's only main node, is drawn on the scatter."""
    name, case = view.node, view.case
    if name is None and case and len(case.nodes) == 1:
        name = case.nodes[0]
    node = None if name is None else view.run.graph.find(name)
    if name is None or node is None:
        return None
    point = points_of(view.run, [node], "ordinary", counts)[0]
    flag = view.flags.get(name)
    return as_confirmed(point, flag, counts) if flag else point


def _group_spyplot(view: View, name: str) -> Spyplot | None:
    """Give the spyplot of the group that a node is marked for, if it has no flag of its own."""
    if (flag := view.flags.get(name)) and flag.kind is not RED:
        return None
    for case in view.cases_holding(name):
        for finding in case.findings:
            if finding.kind is GROUP and name in finding.members:
                return view.finding_spyplot(case.as_drawn(finding))
    return None


def _preview(view: View) -> None:
    """Draw the chosen node or case: its reason beside its spyplot, and a link to its page."""
    name, case = view.node, view.case
    if name is None and case is None:
        nothing_found(view)
        return
    queue = Queue.of(view)
    words, picture = st.columns([4, 5])
    if name is not None:
        with words:
            node_heading(view, name, queue.verdicts.of(name).verdict, level=3)
            paragraph(explanation(view, name))
            st.page_link(
                NODE_PAGE,
                label="Open this node",
                icon=":material/hub:",
                query_params=view.link(node=name),
            )
            for holding in view.cases_holding(name)[:1]:
                view.link_to(holding, f"Open case {holding.number}")
        matrix = _group_spyplot(view, name) or view.node_spyplot(name)
    elif case is not None:
        finding = view.finding_in(case)
        with words:
            remarks = " · ".join(filter(None, [view.run.status_of(case), queue.verdict_on(case)]))
            heading(case.title, case.lead.kind.name, remarks, level=3)
            if case.file.title or not case.findings:
                paragraph(case.headline)
            if case.findings:
                title = view.titles([finding.name])[0] if finding.kind.is_flag else finding.title
                paragraph(f"{title}: {finding.dated_reason(view.run.summary.zone)}")
            view.link_to(case, f"Open case {case.number}", finding)
        if not finding.nodes:
            return
        matrix = view.finding_spyplot(case.as_drawn(finding))
    if not view.run.graph.has_exact_egonets and (name is not None or finding.basis == "sample"):
        words.caption("Unconfirmed: only the sampled edges are drawn.")
    with picture:
        spyplot(matrix, "spyplot", _PICTURE_PIXELS, captions=words, width=_SPYPLOT_WIDTH)
