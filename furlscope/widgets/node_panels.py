"""The parts of the Egonet page."""

from collections.abc import Sequence

import numpy as np
import streamlit as st

from analysis.store.lookup import typical_name
from furl.graph.egonet import Egonet
from furl.wording import counted
from furlscope.widgets.filing import add_to_case_menu
from furlscope.widgets.linking import spyplot, table
from furlscope.widgets.record_panels import RecordPanels
from furlscope.widgets.view import View

_MAX_NEIGHBOURS_LISTED = 2000


def shown_node(view: View) -> str:
    """Give the name of the node in the address, or else choose the strongest."""
    name = view.node
    if name is None:
        name = next((case.lead.nodes[0] for case in view.catalogue.cases), None)
        name = name or view.run.graph.names([0])[0]
        view.settle_on(node=name)
    return name


def egonet_metrics(view: View, egonet: Egonet) -> None:
    """Draw an egonet's exact figures, and what the sample had estimated."""
    if not view.run.graph.has_exact_egonets:
        st.warning(
            "Unconfirmed. The stream outgrew its journal, so all below shows only the"
            f" {counted(egonet.degree, 'neighbour')} and"
            f" {counted(egonet.triangles, 'triangle')} in the sample.",
            icon=":material/warning:",
        )
        return
    with st.container(horizontal=True):
        st.metric("Neighbours", f"{egonet.degree:,}")
        st.metric(
            "Triangles (exact)", f"{egonet.triangles:,}", help="The links among its neighbours."
        )
        st.metric(
            "Pairs of neighbours linked",
            f"{100 * egonet.density:.3g}%",
            help="100% in a perfect clique, and 0% in a star.",
        )
        st.metric(
            "Separate groups of neighbours",
            f"{egonet.components:,}",
            help="Sets of neighbours that are linked to each other only through this node.",
        )
        st.metric("Neighbours in the largest group", f"{100 * egonet.largest_share:.3g}%")
        st.metric("Neighbours in an average group", f"{egonet.mean_component_size:,.2f}")
    summary = view.run.summary
    (row,) = view.run.graph.rows([int(egonet.ids[0])]).to_pylist()
    weighted = f" Weighted by repeats: {row['weighted']:,.0f}." if "weighted" in row else ""
    if summary.exact:
        st.caption(f"The whole graph was counted exactly.{weighted}")
        return
    inside = "inside" if row["low"] <= egonet.triangles <= row["high"] else "outside"
    st.caption(
        f"The scatter's counts are {summary.precision}. For this node the raw estimate is"
        f" {row['triangles']:,.0f} and the calibrated one {row['calibrated']:,.0f}, with a 90%"
        f" interval of {row['low']:,.0f} to {row['high']:,.0f}. The exact count is {inside}"
        f" it.{weighted}"
    )


def typical_node(view: View, egonet: Egonet, height: int) -> None:
    """Draw the spyplot of an ordinary node of about the same degree, to compare with."""
    st.markdown("**A typical node of this degree**")
    name = typical_name(view.run, egonet.degree, excluding=egonet.node)
    if name is None:
        st.caption("No ordinary node has a degree near this one.")
        return
    other = view.egonet(name)
    spyplot(view.node_spyplot(name), "typical", height)
    st.text(f"{view.titles([name])[0]}: {other.degree:,} neighbours, {other.triangles:,} triangles")


def neighbour_table(view: View, egonet: Egonet, records: RecordPanels | None, height: int) -> None:
    """Draw a table of the neighbours in spyplot order; a click opens one."""
    names = egonet.neighbours[:_MAX_NEIGHBOURS_LISTED]
    shown = f", the first {len(names):,}" if len(names) < egonet.degree else ""
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(f"**Neighbours**{shown} (click one to open it)")
        add_to_case_menu(view, {}, names, key="filing neighbours")
    looks = [view.flags[name].kind.look if name in view.flags else None for name in names]
    components = np.repeat(np.arange(egonet.components) + 1, egonet.component_sizes)
    columns: dict[str, Sequence[object]] = {
        "Name": view.titles(names),
        "Flag": [f"{look.glyph} {look.label}" if look else "" for look in looks],
        "Shared neighbours": np.diff(egonet.links.indptr)[: len(names)].tolist(),
        "Separate group": components[: len(names)].tolist(),
    }
    if records:
        columns.update(records.exchanges(egonet.ids[1 : len(names) + 1].tolist()))
    columns.update(_verdict_column(view, names) | view.attribute_columns(names))
    table(columns, "neighbours", view.node_hrefs(names), height, reveal="triage")


def _verdict_column(view: View, names: list[str]) -> dict[str, list[str]]:
    """Make a column of some nodes' verdicts, unless none has one."""
    verdicts = view.run.casebook.verdicts()
    cells = [verdicts.of(name).verdict for name in names]
    return {"Verdict": cells} if any(cells) else {}
