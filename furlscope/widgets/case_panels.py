"""The parts of the Cases page."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import streamlit as st

from analysis.cases.case import Case
from analysis.cases.headlines import counted_in_headline
from analysis.cases.verdicts import Verdicts
from analysis.detectors.stories.flows import MAIN
from analysis.findings.finding import Finding
from analysis.findings.kinds import Picture
from analysis.store.graphml import case_graphml
from furl.graph.egonet import Egonet
from furl.graph.rows import Span
from furl.wording import counted, listed
from furlscope.figures.network import PARTNER, case_nodes, labelled_network
from furlscope.figures.spyplot import episode_spyplots
from furlscope.figures.style import look_of
from furlscope.figures.subgraph import NetworkNode
from furlscope.widgets.case_file import file_contents, file_controls
from furlscope.widgets.downloads import file_stem, graphml_button
from furlscope.widgets.events import Event, listen
from furlscope.widgets.linking import network, spyplot, table
from furlscope.widgets.more_like import explore_link, more_like_button
from furlscope.widgets.navigation import step_to
from furlscope.widgets.presence import others_at
from furlscope.widgets.queue import Queue
from furlscope.widgets.record_panels import RecordPanels, period_in_words, spyplot_with_direction
from furlscope.widgets.text import escape_markdown, heading, paragraph
from furlscope.widgets.view import View, case_parameters

_MAX_EVIDENCE_PILLS = 8  # more go in a menu
_MAX_OVERLAP_LINKS = 6
_MAX_NODES_LISTED = 5000
_MAX_NEIGHBOURS_OFFERED = 500  # to the network, which draws the strongest of them


def case_header(view: View, case: Case, finding: Finding, verdicts: Verdicts) -> None:
    """Draw a case's name, how it has changed, and its headline."""
    remarks = [f"score {case.score:.1f}"] if case.findings else []
    if case.newcomers:
        grown = "grown by" if case.status == "grown" else "much the same, with"
        remarks.append(f"{grown} {counted(len(case.newcomers), 'new node')}")
    elif status := view.run.status_of(case):
        remarks.append("as in the previous run" if status == "same" else status)
    if case.file.owner:
        remarks.append(f"owned by {case.file.owner}")
    if others := others_at(view.id).get(case.number):
        remarks.append(f"also open with {listed(others, 3)}")
    with st.container(horizontal=True, vertical_alignment="center"):
        heading(case.title, case.lead.kind.name, " · ".join(remarks))
        file_controls(view, case)
        explore_link(view, case=case.number)
        more_like_button(view, verdicts.ticked(case))
        graphml_button(
            lambda: case_graphml(view.run, case, finding.span),
            file_stem(view, f"case {case.number}"),
            sum(finding.figures.get(f"{part}_edges", 0) for part in ("core", "cross", "periphery")),
        )
    heading(case.headline, level=3)
    file_contents(view, case)


def evidence_picker(view: View, case: Case, chosen: Finding) -> None:
    """Draw the choice among a case's findings, and the chosen one's reason."""
    findings = case.findings
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown("**Evidence**", width="content")
        key = f"evidence {view.id} {case.number}"
        st.session_state[key] = findings.index(chosen)

        def pick() -> None:
            step_to(view.link(**case_parameters(case, findings[st.session_state[key]])))

        def label(place: int, escape: Callable[[str], str] = str) -> str:
            finding = findings[place]
            return f"{finding.kind.look.glyph} {escape(_evidence_title(view, finding, case))}"

        places = range(len(findings))
        if len(findings) <= _MAX_EVIDENCE_PILLS:
            st.pills(
                "Evidence",
                places,
                format_func=lambda place: label(place, escape_markdown),
                key=key,
                required=True,
                on_change=pick,
                label_visibility="collapsed",
            )
        else:
            st.selectbox(
                "Evidence",
                places,
                format_func=label,
                key=key,
                on_change=pick,
                label_visibility="collapsed",
                width=280,
            )
            st.caption(f"One of {len(findings):,} findings")
    when = f", {chosen.span.in_words(view.run.summary.zone)}" if chosen.span else ""
    paragraph(f"{_evidence_title(view, chosen, case)}{when}: {chosen.reason}")


def _evidence_title(view: View, finding: Finding, case: Case) -> str:
    if not finding.kind.is_flag:
        return finding.title
    noun = finding.kind.noun.capitalize()
    return noun if case.nodes == finding.nodes else f"{noun} {view.titles([finding.name])[0]:.40}"


def finding_picture(view: View, case: Case, finding: Finding, height: int) -> None:
    """Draw a finding's spyplot in its case's colour. An episode's can go before and after it."""
    colour_of, finding = case.lead.kind.name, case.as_drawn(finding)
    if finding.kind.is_flag and not view.run.graph.has_egonet(finding.ids[0]):
        st.caption(view.run.graph.why_no_egonet(finding.ids[0]))
        return
    is_of_pairs = finding.kind.picture is Picture.BIADJACENCY  # whose links it has with it
    if finding.span is None or is_of_pairs or view.run.kept_records is None:
        spyplot_with_direction(view, replace(view.finding_spyplot(finding), kind=colour_of), height)
    else:
        pictures = episode_spyplots(view.run, finding)
        box = st.container()
        period = st.segmented_control(
            "Period",
            pictures,
            default="During",
            required=True,
            help="Each picture has the same nodes in the same order.",
            label_visibility="collapsed",
        )
        with box:
            spyplot(replace(pictures[period], kind=colour_of), "spyplot", height)
    if finding.kind.picture is Picture.BIADJACENCY:
        st.caption("A row is a member, and a column an item, with its other users in brackets.")
    if finding.basis == "sample":
        st.caption("Unconfirmed: only the sampled edges are drawn.")


def network_picture(
    view: View, case: Case, whole: Finding, verdicts: Verdicts, height: int
) -> None:
    """Draw a case's nodes, with a few nodes' partners too, as a network. A click opens one.

    ``whole`` is the case as a finding, with the span whose records are to be drawn.
    """
    nodes = case_nodes(view.run, case, view.partners(whole), verdicts)
    draw_network(
        view,
        nodes,
        span=whole.span,
        colour=case.lead.kind.look.colour,
        two_sided=case.lead.kind.picture is Picture.BIADJACENCY,
        height=height,
    )


def egonet_network(view: View, egonet: Egonet, height: int) -> None:
    """Draw a node amid its neighbours, each with its role in the node's first case, if any."""
    verdicts, names = view.run.casebook.verdicts(), [egonet.node, *egonet.neighbours]
    case = next(iter(view.cases_holding(egonet.node)), None)
    roles = {egonet.node: "this node"} | (case.roles if case else {})
    # Evenly, as a hub's neighbours are in the order of their groups.
    places = np.unique(np.linspace(0, egonet.degree, _MAX_NEIGHBOURS_OFFERED).astype(np.int64))
    nodes = [
        NetworkNode(
            id=int(egonet.ids[place]),
            name=names[place],
            role=roles.get(names[place], PARTNER),
            is_main=place == 0,
            verdict=verdicts.of(names[place]).verdict,
        )
        for place in places.tolist()
    ]
    # A case's colour is for its main nodes, and would seem to blame any other.
    look = case.lead.kind.look if case and egonet.node in case.nodes else look_of("ordinary")
    draw_network(view, nodes, span=None, colour=look.colour, two_sided=False, height=height)
    if len(places) <= egonet.degree:
        st.caption(f"Those are an even sample of the {egonet.degree:,} neighbours.")


def draw_network(
    view: View,
    nodes: list[NetworkNode],
    *,
    span: Span | None,
    colour: str,
    two_sided: bool,
    height: int,
    key: str = "network",
) -> None:
    """Draw some nodes and their records within a span, if any. A click opens a node."""
    rows = view.rows([node.id for node in nodes], among=True)
    if rows is not None and span:
        rows = rows.during(span)
    drawn, elements, links, caption = labelled_network(
        view.run, nodes, rows, colour=colour, two_sided=two_sided, height=height
    )
    for element, href in zip(elements, view.node_hrefs(node.name for node in drawn), strict=True):
        element["href"] = href
    network(key, elements, links, height)
    st.caption(escape_markdown(caption))


def node_table(
    view: View, case: Case, finding: Finding, records: RecordPanels | None, verdicts: Verdicts
) -> None:
    """Draw a case's nodes, each with a tick that says whether a verdict on the case falls on it."""
    names = list(case.roles)[:_MAX_NODES_LISTED]
    ticked, newcomers = set(verdicts.ticked(case)), set(case.newcomers)
    columns: dict[str, list[object]] = {
        "Name": [*view.titles(names)],
        "Role": [case.roles[name] for name in names],
        "Verdict": [verdicts.of(name).verdict for name in names],
    }
    if newcomers:
        columns["New"] = ["new" if name in newcomers else "" for name in names]
    for title, by_name in _figures_by_node(finding).items():
        columns[title] = [by_name.get(name) for name in names]
    exchanges = _record_counts(case, records, names) if records else {}

    def save_tick(event: Event) -> None:
        if event["node"] in case.roles:
            with view.deciding(case) as deciding:
                deciding.tick(case, {event["node"]: bool(event["on"])})

    listener = listen(f"{view.id} ticks {case.number}", save_tick)
    period = period_in_words(finding.span, view.run.summary.zone)
    counts = f" The counts of {records.records.noun}s are {period}." if records else ""
    st.markdown(
        f"**{counted(len(case.roles), 'node')}.** A verdict falls on the ticked ones.{counts}"
    )
    table(
        {**columns, **exchanges, **view.attribute_columns(names)},
        "members",
        view.node_hrefs(names),
        400,
        ticks={"to": listener, "nodes": names, "on": [name in ticked for name in names]},
    )
    if len(case.roles) > len(names):
        st.caption(f"These are the first {len(names):,}. The export has them all.")


def _record_counts(case: Case, records: RecordPanels, names: list[str]) -> dict[str, list[int]]:
    """Make columns that count the records of some of a case's nodes."""
    whole = case.as_finding
    id_of = dict(zip(whole.members, whole.ids, strict=True))
    ids = [id_of.get(name, -1) for name in names]
    if case.findings and counted_in_headline(case)[0] == ((MAIN, MAIN),):
        return records.exchanges(ids)
    # A ring, a flood, a single node or a person's choice may have few records with the main nodes.
    return records.sent_and_received(ids)


def _figures_by_node(finding: Finding) -> dict[str, dict[str, int]]:
    """Give those of a finding's figures that it has for each node, by their columns' headings."""
    figures = finding.figures
    columns = {}
    if "core_ties" in figures:
        columns["Links to the core"] = dict(zip(finding.members, figures["core_ties"], strict=True))
    if "outsiders" in figures:
        columns["Outside users"] = dict(zip(finding.others, figures["outsiders"], strict=True))
    return columns


def overlapping_cases(view: View, case: Case, queue: Queue) -> None:
    """Draw links to the other cases that have some of this one's nodes, those with most first."""
    holders = [other for name in case.roles for other in view.cases_holding(name)]
    shared = Counter(other.number for other in holders if other.number != case.number)
    if not shared:
        return
    by_number = {other.number: other for other in holders}
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown("**Shares nodes with**", width="content")
        for number, count in shared.most_common(_MAX_OVERLAP_LINKS):
            other = by_number[number]
            parts = [other.title, counted(count, "node"), queue.verdict_on(other)]
            view.link_to(other, " · ".join(filter(None, parts)))
        if len(shared) > _MAX_OVERLAP_LINKS:
            st.caption(f"and {len(shared) - _MAX_OVERLAP_LINKS:,} more")
