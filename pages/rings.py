"""Members that share far more than chance allows."""

from functools import partial

import pandas as pd
import streamlit as st

from analysis.findings.finding import unpack_links
from analysis.findings.kinds import RING
from furlscope.widgets.findings import nothing_found
from furlscope.widgets.frame import page
from furlscope.widgets.linking import spyplot, table, table_height
from furlscope.widgets.member_panels import finding_header, follow_click, open_node, same_kind_table
from furlscope.widgets.record_panels import RecordPanels, no_records
from furlscope.widgets.text import heading
from furlscope.widgets.view import current_view

with page("Rings") as workspace:
    view = current_view(workspace)
    follow_click(view)
    run = view.run
    if RING not in run.detection.sought:
        heading(run.summary.title)
        st.info(
            "A ring is a set of accounts that share the same uncommon devices, merchants or tags."
            " None were sought in this run, as is usual unless a graph is two-sided. To seek them"
            " in any graph, set **Rings** under **New run**, or give `scan` the option `--rings`.",
            icon=":material/info:",
        )
        st.stop()
    if (ring := view.chosen_of(RING)) is None:
        heading(run.summary.title, aside="0 rings")
        nothing_found(view, "No ring stands out at this sensitivity.")
        st.stop()

    links = unpack_links(ring)
    finding_header(view, ring, int(links.sum()))
    records = RecordPanels.of_finding(view, ring)
    left, right = st.columns(2, border=True)
    with left:
        spyplot(view.finding_spyplot(ring), "spyplot", 400)
        st.caption("A row is a member, and a column an item, with its other users in brackets.")
    with right:
        if records:
            records.flows()
            records.activity(230)
        else:
            no_records(view)

    sides = {
        "members": ("Members", ring.nodes, {"Shared items": links.sum(axis=1)}),
        "shared": (
            "Shared items",
            ring.others,
            {
                "Members that use it": links.sum(axis=0),
                "Others that use it": ring.figures["outsiders"],
            },
        ),
    }
    for column, (key, (title, names, figures)) in zip(st.columns(2), sides.items(), strict=True):
        with column:
            st.markdown(f"**{title}** (click one to open it)")
            table(
                pd.DataFrame(
                    {
                        "Name": view.titles(names),
                        **figures,
                        **view.verdict_and_attribute_columns(names),
                    }
                ),
                key,
                partial(lambda names, place: open_node(names[place]), names),
                subject=ring.key,
                height=table_height(len(names), 300),
            )
    if records:
        with st.container(border=True):
            records.listing()

    same_kind_table(
        view,
        ring,
        lambda finding: {
            "Members": len(finding.nodes),
            "Shared items": len(finding.others),
            "Why": finding.reason,
        },
    )
