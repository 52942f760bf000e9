"""Choose the known nodes that leads start from, and show what is known of them."""

from collections import Counter
from pathlib import Path

import pandas as pd
import streamlit as st

from analysis.cases.decisions import SUSPICIOUS
from analysis.cases.known_lists import KnownList
from analysis.cases.verdicts import Verdicts
from analysis.leads.connections import Connections, connections_among
from analysis.reading.name_lists import text_of_file
from analysis.store.known_names import MatchedNames, read_known, read_known_text
from analysis.store.run import Run
from furl.errors import InputError
from furl.wording import counted, listed
from furlscope.figures.style import look_of
from furlscope.figures.subgraph import NetworkNode
from furlscope.widgets.case_panels import draw_network
from furlscope.widgets.frame import showing_input_errors
from furlscope.widgets.linking import table
from furlscope.widgets.more_like import open_leads
from furlscope.widgets.navigation import address
from furlscope.widgets.run_data import Stamp
from furlscope.widgets.text import escape_markdown
from furlscope.widgets.view import LEADS_PAGE, View

_MAX_SHARED_DRAWN = 8
_MAX_ROWS_LISTED = 1000
_MAX_LISTS_OFFERED = 100
_NAMES_PER_CELL = 6
_SHARED, _ON_A_PATH = "shared neighbour", "on a path"


def chosen_list(view: View) -> KnownList | None:
    """Give the list of known nodes that the URL names, or else the last one that was given."""
    verdicts = view.run.casebook.verdicts()
    key = address().get("known", next(reversed(verdicts.lists), None))
    if key is None:
        return None
    known = verdicts.known_list(key)
    if known is None:
        raise InputError(f"This run has no list of known nodes {key:.20}. Give the names again.")
    address()["known"] = key
    return known


def other_lists(view: View, chosen: KnownList | None) -> None:
    """Draw a link to each earlier list of known nodes, the latest first."""
    lists = view.run.casebook.verdicts().lists
    others = [key for key in reversed(lists) if chosen is None or key != chosen.key]
    if not others:
        return
    with st.popover(f"Other lists ({len(others):,})", icon=":material/history:"):
        for key in others[:_MAX_LISTS_OFFERED]:
            names = lists[key].nodes
            label = f"{counted(len(names), 'node')}: {listed(names, 3)} ({lists[key].signature})"
            st.page_link(
                LEADS_PAGE, label=escape_markdown(label), query_params=view.link(known=key)
            )


def known_form(view: View, shown: KnownList | None = None) -> None:
    """Draw the ways to start: pasted names, a file of them, or the suspicious verdicts.

    The box has the list that is ``shown``, to be corrected.
    """
    filled = "\n".join(shown.names) if shown else ""
    with st.form("known names", border=False):
        left, right = st.columns(2)
        text = left.text_area(
            "Names of nodes known to be bad",
            value=filled,
            placeholder="One a line, or with commas between, or a column from a spreadsheet",
            height=120,
        )
        upload = right.file_uploader("Or a file of them: text, CSV or xlsx")
        with st.container(horizontal=True):
            by_names = st.form_submit_button("Find leads", type="primary")
            suspicious = view.run.casebook.verdicts().nodes_judged(SUSPICIOUS)
            by_verdicts = st.form_submit_button(
                f"Start from the suspicious verdicts ({len(suspicious):,})", disabled=not suspicious
            )
    with showing_input_errors():
        if by_verdicts:
            _start_from(view, read_known(view.run.names, suspicious, "Known nodes"))
        elif by_names:
            typed = "" if upload and text == filled else text
            matched = read_known_text(view.run.names, typed, "The names")
            if upload is not None:
                upload.seek(0)
                matched += read_known_text(
                    view.run.names, text_of_file(upload, "The file"), "The file"
                )
            _start_from(view, matched)


def _start_from(view: View, matched: MatchedNames) -> None:
    matched.check_any_found()
    # Without their side, names that it lacks would later be found on the other one.
    side_of = view.run.name_rules.side_of
    side = side_of(next(iter(matched.id_of)))
    missing = [name if side_of(name) else side + name for name in matched.missing]
    open_leads(view, KnownList([*matched.id_of, *missing], matched.only_found().notes("known")))


def known_in_run(view: View, known: KnownList) -> MatchedNames:
    """Look a list's names up in this run. One in which none is a node is refused."""
    return _connections(view.run, known, view.run.path, view.stamp, known.key)[0]


def known_overview(view: View, known: KnownList, height: int) -> None:
    """Draw the known nodes' cases, their shared neighbours, and the short paths between them."""
    run = view.run
    matched, connections = _connections(run, known, run.path, view.stamp, known.key)
    verdicts = run.casebook.verdicts()
    ids = {*matched.id_of.values(), *(node for path in connections.paths for node in path)}
    ids |= {shared.node for shared in connections.shared}
    name_of = dict(zip(sorted(ids), run.graph.names(sorted(ids)), strict=True))

    left, right = st.columns(2, border=True)
    with left:
        _network(view, matched, connections, name_of, verdicts, height)
    with right:
        st.text(_in_words(view, matched, connections))
        titles = "Known nodes", "Shared neighbours", "Paths"
        tables = (
            _known_rows(view, matched, verdicts),
            _shared_rows(view, connections, name_of, verdicts),
            _path_rows(connections, name_of),
        )
        for tab, title, (rows, opens) in zip(st.tabs(titles), titles, tables, strict=True):
            with tab:
                _clickable(view, rows, opens, title, height - 70)
        _case_links(view, matched)


def _network(
    view: View,
    known: MatchedNames,
    connections: Connections,
    name_of: dict[int, str],
    verdicts: Verdicts,
    height: int,
) -> None:
    roles = dict.fromkeys(known.id_of.values(), "known")
    for shared in connections.shared[:_MAX_SHARED_DRAWN]:
        roles[shared.node] = _SHARED
    for path in connections.paths:
        for node in path[1:-1]:
            roles.setdefault(node, _SHARED if len(path) == 3 else _ON_A_PATH)
    if len(roles) == len(known.id_of) == 1:  # alone, it is shown amid its own neighbours
        neighbours = view.run.graph.adjacency.neighbours(next(iter(roles)))[:_MAX_ROWS_LISTED]
        roles |= dict.fromkeys(neighbours.tolist(), "partner")
        name_of = dict(zip(roles, view.run.graph.names(list(roles)), strict=True))
    nodes = [
        NetworkNode(
            id=node,
            name=name_of[node],
            role=role,
            is_main=role == "known",
            verdict=verdicts.of(name_of[node]).verdict,
        )
        for node, role in roles.items()
    ]
    # A box of fixed height, since a verdict may lengthen the caption, which would move the leads.
    with st.container(height=height + 90, border=False):
        draw_network(
            view,
            nodes,
            span=None,
            colour=look_of("known").colour,
            two_sided=view.run.detection.two_sided and len(nodes) > len(known.id_of),
            height=height,
            key="known-network",
        )


def _in_words(view: View, known: MatchedNames, connections: Connections) -> str:
    in_cases = sum(bool(view.cases_holding(name)) for name in known.id_of)
    count = len(known.id_of)
    if count == 1:
        return "It is in a case." if in_cases else "It is in no case."
    apart = len(connections.apart)
    return (
        f"Of these {count:,} nodes, {counted(in_cases, 'is', 'are')} in a case, and"
        f" {counted(count - apart, 'is', 'are')} within three links of another of them. Two or more"
        f" of them share {counted(connections.shared_count, 'neighbour')}."
    )


_Table = tuple[pd.DataFrame, list[str]]  # rows, and the node that a click on each one opens


def _known_rows(view: View, known: MatchedNames, verdicts: Verdicts) -> _Table:
    names = list(known.id_of)[:_MAX_ROWS_LISTED]
    degrees = view.run.graph.rows([known.id_of[name] for name in names], ["degree"])["degree"]
    cases = (
        listed([f"{case.number} ({case.roles[name]})" for case in view.cases_holding(name)], 4)
        for name in names
    )
    columns = {
        "Name": view.titles(names),
        "Neighbours": degrees.to_pylist(),
        "Cases": list(cases),
        "Verdict": [verdicts.of(name).verdict for name in names],
    }
    return pd.DataFrame(columns), names


def _shared_rows(
    view: View, connections: Connections, name_of: dict[int, str], verdicts: Verdicts
) -> _Table:
    names = [name_of[shared.node] for shared in connections.shared]
    columns = {
        "Name": view.titles(names),
        "Known neighbours": [len(shared.known) for shared in connections.shared],
        "All neighbours": [shared.degree for shared in connections.shared],
        "Verdict": [verdicts.of(name).verdict for name in names],
        "Linked to": [
            listed([name_of[node] for node in shared.known], _NAMES_PER_CELL)
            for shared in connections.shared
        ],
    }
    return pd.DataFrame(columns), names


def _path_rows(connections: Connections, name_of: dict[int, str]) -> _Table:
    paths = [[name_of[node] for node in path] for path in connections.paths[:_MAX_ROWS_LISTED]]
    columns = {
        "From": [path[0] for path in paths],
        "Through": [", then ".join(path[1:-1]) or "(a direct link)" for path in paths],
        "To": [path[-1] for path in paths],
    }
    return pd.DataFrame(columns), [path[1] for path in paths]


def _clickable(view: View, rows: pd.DataFrame, opens: list[str], title: str, height: int) -> None:
    if rows.empty:
        st.caption("There are none.")
    else:
        key = title.lower().replace(" ", "-")
        table(rows.to_dict("list"), key, view.node_hrefs(opens), height)


def _case_links(view: View, known: MatchedNames) -> None:
    counts = Counter(case.number for name in known.id_of for case in view.cases_holding(name))
    by_number = {case.number: case for name in known.id_of for case in view.cases_holding(name)}
    with st.container(horizontal=True):
        for number, count in counts.most_common(4):
            view.link_to(
                by_number[number], f"{by_number[number].title} · {counted(count, 'known node')}"
            )


@st.cache_resource(max_entries=4, show_spinner=False)
def _connections(
    _run: Run, _known: KnownList, path: Path, stamp: Stamp, key: str
) -> tuple[MatchedNames, Connections]:
    matched = read_known(_run.names, _known.names, "Known nodes")
    matched.check_any_found()
    return matched, connections_among(_run.graph.adjacency, matched.ids)
