"""The records behind a finding: who to whom, when, how much, and the rows themselves."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import streamlit as st

from analysis.detection.egonet import Egonet
from analysis.detection.flows import CORE, OUTSIDE, PERIPHERY, Parts, flows_of
from analysis.detection.groups import FEWEST
from analysis.store.exports import records_csv
from analysis.store.records import Records
from analysis.windows.growth import growth
from furl.edges.rows import Rows, Span
from furl.wording import amount, counted, moment
from furlscope.figures.activity import activity_figure, growth_figure
from furlscope.figures.spyplot import Spy, directed
from furlscope.figures.style import ACCENT, LOOKS
from furlscope.widgets.linking import chart, spyplot, table_height
from furlscope.widgets.text import on_the_page
from furlscope.widgets.view import View

_MOST_SHOWN, _MOST_DOWNLOADED = 2000, 2_000_000
_Ways = dict[str, tuple[list[tuple[int, int]], str]]
_NODE_WAYS: _Ways = {
    "Sent": ([(CORE, OUTSIDE)], ACCENT),
    "Received": ([(OUTSIDE, CORE)], LOOKS["periphery"].colour),
    "To itself": ([(CORE, CORE)], LOOKS["ordinary"].colour),
}
_GROUP_WAYS: _Ways = {
    "Within the core": ([(CORE, CORE)], LOOKS["core"].colour),
    "Core to periphery": ([(CORE, PERIPHERY)], ACCENT),
    "Periphery to core": ([(PERIPHERY, CORE)], LOOKS["periphery"].colour),
    "In the periphery": ([(PERIPHERY, PERIPHERY)], LOOKS["ordinary"].colour),
    "Core to others": ([(CORE, OUTSIDE)], ""),
    "Others to core": ([(OUTSIDE, CORE)], ""),
}
_RING_WAYS: _Ways = {
    "Members to shared items": ([(CORE, PERIPHERY)], LOOKS["ring"].colour),
    "Shared items to members": ([(PERIPHERY, CORE)], LOOKS["periphery"].colour),
    "Among members": ([(CORE, CORE)], LOOKS["core"].colour),
    "Members to others": ([(CORE, OUTSIDE)], ""),
    "Others to members": ([(OUTSIDE, CORE)], ""),
    "Others to shared items": ([(OUTSIDE, PERIPHERY)], ""),
}


@dataclass(frozen=True)
class Evidence:
    """The records that touch a node, or a group's members. ``name`` starts with its kind."""

    records: Records
    rows: Rows
    parts: Parts
    name: str

    @classmethod
    def of(cls, view: View, parts: Parts, name: str, span: Span | None = None) -> "Evidence | None":
        """None, for a run with no records."""
        records, rows = view.run.kept_records, view.rows([*parts[0], *parts[1]])
        if not records or rows is None:
            return None
        return cls(records, rows.during(span) if span else rows, parts, name)

    @property
    def is_node(self) -> bool:
        """Whether it is about one node."""
        return len(self.parts[0]) + len(self.parts[1]) == 1

    def flows(self) -> None:
        """Counts, values and times for each way that records go."""
        (flows,), contents, lines = flows_of([self.parts], [self.rows]), self.records.contents, []
        for label, (ways, _) in self._ways().items():
            if not (flow := flows.of(*ways)).records:
                continue
            line: dict[str, object] = {"Who to whom": label, "Records": flow.records}
            if contents.has_values:
                line["Total"] = amount(flow.total)
                if self.rows.value is not None and (self.rows.value < 0).any():
                    line |= {"Positive": flow.positive, "Negative": flow.negative}
            if flow.first is not None and flow.last is not None:
                line |= {
                    "First": moment(flow.first, contents.unit),
                    "Last": moment(flow.last, contents.unit),
                }
            lines.append(line)
        if contents.caveat:
            st.warning(on_the_page(contents.caveat), icon=":material/warning:")
        right = {"Total": st.column_config.TextColumn(alignment="right")}
        st.dataframe(
            pd.DataFrame(lines),
            hide_index=True,
            key="flows",
            height=table_height(len(lines)),
            column_config=right,
        )

    def activity(self, height: int) -> None:
        """Those records over time, if they have times."""
        if self.rows.time is None:
            return
        part = np.where(
            np.isin(self.rows.ends, self.parts[0]),
            CORE,
            np.where(np.isin(self.rows.ends, self.parts[1]), PERIPHERY, OUTSIDE),
        )
        series = {
            label: (times, colour)
            for label, (ways, colour) in self._ways().items()
            if colour and len(times := self.rows.time[(part == ways[0]).all(axis=1)])
        }
        if series:
            chart(
                activity_figure(series, self.records.contents.unit, height),
                "activity",
                "Records over time",
            )

    def listing(self, height: int = 320) -> None:
        """The rows, sortable, and as a download."""
        with st.container(horizontal=True, vertical_alignment="center"):
            title = st.container(width="content")  # the table's own toolbar appears on the right
            everyone = self.is_node or st.toggle(
                "Also those with outsiders", len(self.parts[0]) < FEWEST
            )
            rows = self.rows if everyone else self.rows.among([*self.parts[0], *self.parts[1]])
            partial = "-partial" * bool(self.records.contents.caveat)
            st.download_button(
                "Records (CSV)",
                lambda: records_csv(self.records.frame(rows)),
                f"{self.name}-records{partial}.csv",
                icon=":material/download:",
                on_click="ignore",
                disabled=len(rows) > _MOST_DOWNLOADED,
            )
        shown = f"; the first {_MOST_SHOWN:,} are shown" * (len(rows) > _MOST_SHOWN)
        title.markdown(
            f"**{counted(len(rows), 'record')}**{' of those kept' * bool(partial)}{shown}"
        )
        frame = self.records.frame(rows.take(slice(_MOST_SHOWN)))
        dates = "time" in frame and not self.records.contents.unit
        config = (
            {"time": st.column_config.DatetimeColumn("time (UTC)", format="YYYY-MM-DD HH:mm:ss")}
            if dates
            else {}
        )
        st.dataframe(
            frame,
            hide_index=True,
            key="records",
            height=table_height(len(frame), height),
            column_config=config,
        )

    def exchanges(self, ids: list[int]) -> dict[str, list[int]]:
        """For a table of members or neighbours: what each sent to the core, and got from it."""
        names = (
            ("Sent to this node", "Got from this node")
            if self.is_node
            else ("Records to the core", "Records from the core")
        )
        columns = {}
        for end, name in enumerate(names):
            own = self.rows.ends[np.isin(self.rows.ends[:, 1 - end], self.parts[0]), end]
            columns[name] = pd.Series(own).value_counts().reindex(ids, fill_value=0).tolist()
        return columns

    def _ways(self) -> _Ways:
        if self.is_node:
            return _NODE_WAYS
        if self.name.startswith("ring"):
            return _RING_WAYS
        if self.parts[1]:
            return _GROUP_WAYS
        return {
            label.replace("the core", "the group")
            .replace("Core", "Group")
            .replace("core", "group"): way
            for label, way in _GROUP_WAYS.items()
        }


def spyplot_with_direction(view: View, spy: Spy, height: int) -> None:
    """A spyplot that can also show who sent to whom. Where values differ in sign, it starts so."""
    if (rows := view.rows(spy.ids.tolist(), among=True)) is None:
        spyplot(spy, "spyplot", height)
        return
    signed = rows.value is not None and bool((rows.value < 0).any())
    picture = st.container()
    on = st.toggle("Show direction", signed, help="A row is a sender, and a column a receiver.")
    with picture:
        spyplot(directed(spy, rows) if on else spy, "spyplot", height)
    if on:
        signs = " :violet[■] is positive and :orange[■] negative." * signed
        st.caption(f"Each row sends to the columns.{signs}")


def growth_chart(view: View, egonet: Egonet, height: int) -> None:
    """A node's neighbours and triangles over time, if its records have times."""
    records, rows = view.run.kept_records, view.rows(egonet.ids.tolist(), among=True)
    if records and rows is not None and rows.time is not None:
        unit = records.contents.unit
        figure = growth_figure(*growth(int(egonet.ids[0]), rows, unit), unit, height)
        chart(figure, "growth", "Its neighbours and triangles over time")


def no_records(view: View) -> None:
    """Say why there are none to show."""
    st.caption(f":material/info: {on_the_page(view.run.why_no_records)}")
