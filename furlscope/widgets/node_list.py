"""The parts of the Nodes page. The server sorts and filters, and sends only the first rows."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import streamlit as st

from analysis.cases.decisions import CHOICES
from analysis.store.run import Run
from analysis.tracing.activity import activity_columns
from furl.graph.rows import NO_TIME
from furl.runtime.arrays import text_array
from furl.runtime.jit import Array
from furl.wording import counted, format_time
from furlscope.widgets.filing import add_to_case_menu
from furlscope.widgets.linking import table
from furlscope.widgets.navigation import address, step_to
from furlscope.widgets.record_panels import records_table
from furlscope.widgets.run_data import Stamp, waiting_bar
from furlscope.widgets.view import View

_PAGE_ROWS = 100
_TIMES = "First", "Last"
_UNJUDGED = "unjudged"


@st.cache_resource(max_entries=2, show_spinner=False)
def _figures(_run: Run, path: Path, stamp: Stamp) -> dict[str, Array]:
    """Give the columns that the run can fill, by their headings."""
    columns = {"neighbours": _run.graph.column("degree")}
    if records := _run.kept_records:
        activity = activity_columns(_run.record_index(), len(columns["neighbours"]))
        wanted = ["sent", "received"]
        wanted += ["value_sent", "value_received"] if records.values_add_up else []
        wanted += ["first", "last"] if records.has_times else []
        columns |= {name: activity[name] for name in wanted}
    return {name.replace("_", " ").capitalize(): cells for name, cells in columns.items()}


def _matching(run: Run, text: str, verdict: str) -> Array:
    """Mark the nodes with a text in their name, label or attributes, and with a verdict."""
    labelled, labels = set(), run.label_table
    for cells in labels.columns if labels is not None and text else ():
        assert labels is not None
        has_text = pc.match_substring(cells, text, ignore_case=True)
        labelled.update(labels["node"].filter(has_text).to_pylist())
    verdicts = run.casebook.verdicts()
    judged = [
        name
        for one in CHOICES
        if verdict in (one, _UNJUDGED)
        for name in verdicts.nodes_judged(one)
    ]

    def marks(names: pa.Array) -> Array:
        has_text = pc.match_substring(names, text, ignore_case=True)
        has_text = pc.or_(has_text, pc.is_in(names, text_array(labelled)))
        is_judged = np.asarray(pc.is_in(names, text_array(judged)))
        return np.asarray(has_text) & (is_judged == (verdict in CHOICES))

    return np.concatenate(list(map(marks, run.graph.name_slices())))


def _filters(headings: list[str]) -> tuple[str, str, str, bool]:
    """Draw the controls, and give the text, the verdict, the column and whether it rises."""
    menus = {
        "judged": ("Verdict", ["any", *CHOICES, _UNJUDGED]),
        "sort": ("Sort by", headings),
        "first": ("Order", ["largest first", "smallest first"]),
    }

    def changed() -> None:
        chosen = {key: st.session_state[f"nodes {key}"].strip() for key in ("find", *menus)}
        step_to(address() | chosen | {"page": "1"})

    st.session_state["nodes find"] = text = address().get("find", "")
    st.text_input(
        "Name, label or attribute contains", key="nodes find", on_change=changed, width=300
    )
    chosen = []
    for key, (label, options) in menus.items():
        wanted = address().get(key)
        st.session_state[f"nodes {key}"] = wanted if wanted in options else options[0]
        chosen.append(
            st.selectbox(label, options, key=f"nodes {key}", on_change=changed, width=170)
        )
    return text, chosen[0], chosen[1], chosen[2] == "smallest first"


def node_list(view: View) -> None:
    """Draw one page of the table of nodes. A click opens a node."""
    run, records = view.run, view.run.kept_records
    if records:
        with waiting_bar() as progress:
            run.record_index(progress)
    figures = _figures(run, run.path, view.stamp)
    with (controls := st.container(horizontal=True, vertical_alignment="bottom")):
        text, verdict, column, rises = _filters(list(figures))
    ids = np.arange(len(figures[column]))
    if text or verdict != "any":
        ids = ids[_matching(run, text, verdict)]
    last = max(1, -(-len(ids) // _PAGE_ROWS))
    asked = address().get("page", "")
    number = min(max(int(asked[:12]), 1), last) if asked.isdecimal() else 1
    with controls:
        for label, to in (("Previous", number - 1), ("Next", number + 1)):
            step = address() | {"page": str(to)}
            st.button(label, disabled=not 1 <= to <= last, on_click=step_to, args=(step,))
    if not len(ids):
        st.info(
            "No node of this run matches. Runs, under More, opens another.", icon=":material/info:"
        )
        return
    st.caption(f"{counted(len(ids), 'node')}. Page {number:,} of {last:,}.")
    keys = figures[column][ids].astype(np.float64)
    keys = np.where(np.isnan(keys) | (keys == NO_TIME), np.inf, keys if rises else -keys)
    stop = min(number * _PAGE_ROWS, len(ids))
    near = np.flatnonzero(keys <= np.partition(keys, stop - 1)[stop - 1])
    ids = ids[near[np.argsort(keys[near], kind="stable")][(number - 1) * _PAGE_ROWS : stop]]

    def cell(heading: str, figure: float) -> object:
        if heading in _TIMES and records:
            return "" if figure == NO_TIME else format_time(int(figure), records.unit, records.zone)
        return None if np.isnan(figure) else round(figure, 2)

    names, verdicts = run.graph.names(ids), run.casebook.verdicts()
    with controls:
        add_to_case_menu(view, {}, names)
    columns: dict[str, Sequence[object]] = {"Name": view.titles(names)}
    for heading, cells in figures.items():
        columns[heading] = [cell(heading, figure) for figure in cells[ids].tolist()]
    columns["Verdict"] = [verdicts.of(name).verdict for name in names]
    table({**columns, **view.attribute_columns(names)}, "nodes", view.node_hrefs(names), 520)


def largest_records(view: View) -> None:
    """Draw the records of the greatest value."""
    if (records := view.run.kept_records) and records.has_values:
        st.markdown("**The largest records**")
        records_table(view, view.record_totals.largest, 320)
