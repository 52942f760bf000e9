"""The records behind a finding: who to whom, when, how much, and the rows themselves."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
import streamlit as st

from analysis.cases.case import Case
from analysis.cases.headlines import counted_in_headline, whose_records
from analysis.detectors.stories.flows import MAIN, OTHERS, OUTSIDE, flow_of
from analysis.findings.finding import Finding
from analysis.findings.kinds import Picture
from analysis.store.exports import records_csv
from analysis.store.records import Records
from analysis.windows.growth import growth_times
from furl.graph.egonet import Egonet
from furl.graph.rows import Rows, Span
from furl.runtime.jit import Array
from furl.wording import counted, format_time, total_of
from furlscope.earlier_columns import own_headings
from furlscope.figures.activity import activity_figure, growth_figure
from furlscope.figures.spyplot import Spyplot, directed_spyplot
from furlscope.figures.style import NEGATIVE, OTHER_NODES, RECEIVED, SENT
from furlscope.widgets.downloads import file_stem
from furlscope.widgets.linking import chart, spyplot, table_height
from furlscope.widgets.text import message_for_page, swatch
from furlscope.widgets.view import View

# More would slow the browser, or fill the server's memory.
_MAX_ROWS_SHOWN = 2000
_MAX_ROWS_DOWNLOADED = 2_000_000
_LOOP = OUTSIDE + 1  # the part of both ends of a self-loop, which no headline or reason counts
_PARTS = _LOOP + 1


class _Direction(NamedTuple):
    """The records from one part to another. Those with no colour are left off the chart."""

    label: str
    source: int
    target: int
    colour: str = ""


_NODE_DIRECTIONS = [
    _Direction("Sent", MAIN, OUTSIDE, SENT),
    _Direction("Received", OUTSIDE, MAIN, RECEIVED),
    _Direction("To itself", _LOOP, _LOOP, OTHER_NODES),
]


def _directions_of(finding: Finding) -> list[_Direction]:
    """Label the ways that records can go in a finding of several nodes, by its roles."""
    main, other = finding.main_role, finding.other_role
    directions = [
        _Direction(main.among, MAIN, MAIN, finding.kind.look.colour),
        _Direction(f"{main.label} to {other.label.lower()}", MAIN, OTHERS, SENT),
        _Direction(f"{other.label} to {main.label.lower()}", OTHERS, MAIN, RECEIVED),
        _Direction(other.among, OTHERS, OTHERS, OTHER_NODES),
        _Direction(f"{main.label} to outsiders", MAIN, OUTSIDE),
        _Direction(f"Outsiders to {main.label.lower()}", OUTSIDE, MAIN),
        _Direction("From a node to itself", _LOOP, _LOOP),
    ]
    if finding.kind.picture is Picture.BIADJACENCY:  # how uncommon the items are is the point
        directions.append(_Direction(f"Outsiders to {other.label.lower()}", OUTSIDE, OTHERS))
        directions.append(_Direction(f"{other.label} to outsiders", OTHERS, OUTSIDE))
    return directions


@dataclass(frozen=True, kw_only=True)
class RecordPanels:
    """Draws the records that touch one node, or a finding's members."""

    view: View
    records: Records
    rows: Rows
    main_ids: list[int]
    other_ids: list[int] = field(default_factory=list)
    subject: str  # names the download
    finding: Finding | None = None  # None for one node
    about_headline: str = ""

    @classmethod
    def of_node(cls, view: View, name: str) -> "RecordPanels | None":
        """Read a node's records. Gives None for a run that has none."""
        ids = view.run.graph.ids([name])
        records, rows = view.run.kept_records, view.rows(ids)
        if records is None or rows is None:
            return None
        (title,) = view.titles([name])
        return cls(view=view, records=records, rows=rows, main_ids=ids, subject=title)

    @classmethod
    def of_case(cls, view: View, case: Case, finding: Finding) -> "RecordPanels | None":
        """Read a case's records likewise. ``finding`` is the case, with the span to be shown."""
        records = view.run.kept_records
        rows = view.rows(finding.ids)
        if records is None or rows is None:
            return None
        return cls(
            view=view,
            records=records,
            rows=rows.during(finding.span) if finding.span else rows,
            main_ids=finding.main_ids,
            other_ids=finding.other_ids,
            finding=finding,
            subject=f"case {case.number}",
            about_headline=_about_headline(case, records, rows),
        )

    @property
    def _is_one_node(self) -> bool:
        return len(self.main_ids) + len(self.other_ids) == 1

    @property
    def _heading(self) -> str:
        """What is counted: "Records", or "Rows" where a row may give several."""
        return f"{self.records.noun.capitalize()}s"

    @property
    def _directions(self) -> list[_Direction]:
        if self.finding is None or self._is_one_node:
            return _NODE_DIRECTIONS
        return _directions_of(self.finding)

    def _by_direction(self) -> Iterator[tuple[_Direction, Rows]]:
        ways = _ways(self.rows, self.main_ids, self.other_ids)
        for way in self._directions:
            if rows := self.rows.take(ways == _PARTS * way.source + way.target):
                yield way, rows

    def flows(self) -> None:
        """Draw a table of the count, values and times of the records in each direction."""
        contents = self.records.contents
        has_negatives = self.rows.value is not None and (self.rows.value < 0).any()
        lines = []
        for direction, rows in self._by_direction():
            flow = flow_of(rows)
            line: dict[str, object] = {"Who to whom": direction.label, self._heading: flow.records}
            if self.records.values_add_up:
                line["Total"] = total_of(flow.total, flow.records, flow.blank)
            if has_negatives:
                line |= {"Positive": flow.positive, "Negative": flow.negative}
            if flow.first is not None and flow.last is not None:
                line["First"] = format_time(flow.first, contents.unit, self.records.zone)
                line["Last"] = format_time(flow.last, contents.unit, self.records.zone)
            lines.append(line)
        if not contents.is_complete:
            st.warning(message_for_page(contents.caveat), icon=":material/warning:")
        if self.finding:
            period = period_in_words(self.finding.span, self.records.zone)
            st.caption(f"{self.about_headline} The figures below are {period}.".lstrip())
        st.dataframe(
            pd.DataFrame(lines),
            hide_index=True,
            key="flows",
            height=table_height(len(lines)),
            column_config={"Total": st.column_config.TextColumn(alignment="right")},
        )

    def activity(self, height: int) -> None:
        """Chart those records over time, if they have times."""
        if self.rows.time is None:
            return
        series = {
            direction.label: (rows.once().window_times(""), direction.colour)
            for direction, rows in self._by_direction()
            if direction.colour
        }
        if series:
            figure = activity_figure(
                series, self.records.unit, height, self.records.zone, self._heading
            )
            chart(figure, "activity", f"{self._heading} over time")

    def listing(self, height: int = 320) -> None:
        """Draw the rows as a table that can be sorted, and offer them as a download."""
        is_partial = not self.records.contents.is_complete
        rows, finding, whose = self.rows, self.finding, "that it sent or received"
        headings = own_headings(self.view.run.summary)
        stem = file_stem(self.view, self.subject)
        with st.container(horizontal=True, vertical_alignment="center"):
            title = st.container(width="content")  # the table's own toolbar appears on the right
            if finding and not self._is_one_node:
                whose = "that any node of the case sent or received"
                if finding.is_collective and not st.toggle("Also those with outsiders"):
                    rows, whose = finding.own_records(rows), whose_records(finding)
            st.download_button(
                "Records (CSV)",
                lambda: records_csv(self.records.frame(rows, headings), self.records.zone),
                f"{stem}-records{'-partial' if is_partial else ''}.csv",
                icon=":material/download:",
                on_click="ignore",
                disabled=len(rows) > _MAX_ROWS_DOWNLOADED,
            )
        count = len(rows.once())
        text = f"**{counted(count, self.records.noun)}** {whose}"
        if is_partial:
            text += ", of those kept"
        if count > _MAX_ROWS_SHOWN:
            text += f"; the first {_MAX_ROWS_SHOWN:,} are shown"
        title.markdown(text)
        records_table(self.view, rows, height)

    def exchanges(self, ids: list[int]) -> dict[str, list[int]]:
        """Count, for a table of some nodes, each one's records to and from the main nodes."""
        if self._is_one_node:
            headings = "Sent to this node", "Got from this node"
        else:
            headings = f"{self._heading} to main nodes", f"{self._heading} from main nodes"
        columns = {}
        for end, heading in enumerate(headings):
            rows = self.rows.take(np.isin(self.rows.ends[:, 1 - end], self.main_ids))
            columns[heading] = _counts_at(end, rows, ids)
        return columns

    def sent_and_received(self, ids: list[int]) -> dict[str, list[int]]:
        """Count, for a table of some nodes, each one's records to and from anyone else."""
        return {
            f"{self._heading} {way} anyone": _counts_at(end, self.rows, ids)
            for end, way in enumerate(("to", "from"))
        }


def _ways(rows: Rows, main_ids: list[int], other_ids: list[int]) -> Array:
    """Number each record's direction, by the parts in which its ends lie."""
    parts = np.full(rows.ends.shape, OUTSIDE, np.int8)
    parts[np.isin(rows.ends, other_ids)] = OTHERS
    parts[np.isin(rows.ends, main_ids)] = MAIN
    parts[rows.ends[:, 0] == rows.ends[:, 1]] = _LOOP
    return _PARTS * parts[:, 0] + parts[:, 1]


def period_in_words(span: Span | None, zone: str) -> str:
    """Say what time some figures cover."""
    return f"for {span.in_words(zone)}" if span else "for the whole run"


def _about_headline(case: Case, records: Records, rows: Rows) -> str:
    """Say which of a case's ``rows`` its headline counts, if it counts any."""
    if not (records.has_times or records.has_values) or case.file.holds_work or case.file.removed:
        return ""
    whole, (directions, words) = case.as_finding, counted_in_headline(case)
    rows = rows.during(case.span) if case.span else rows
    ways = [_PARTS * source + target for source, target in directions]
    flow = flow_of(rows.take(np.isin(_ways(rows, whole.main_ids, whole.other_ids), ways)))
    period = period_in_words(case.span, records.zone)
    which = flow.counted if records.contents.is_complete else f"{flow.noun}s"
    text = f"The headline counts the {which} {words}, {period}."
    return f"{text} A reason counts only its own finding's nodes." if case.findings[1:] else text


def _counts_at(end: int, rows: Rows, ids: list[int]) -> list[int]:
    """Count the rows in which each of some nodes is a source, for ``end`` 0, or else a target."""
    rows = rows.take(rows.ends[:, 0] != rows.ends[:, 1])
    nodes = rows.once(per=rows.ends[:, end]).ends[:, end]
    return list(pd.Series(nodes).value_counts().reindex(ids, fill_value=0).tolist())


def spyplot_with_direction(view: View, matrix: Spyplot, height: int) -> None:
    """Draw a spyplot with a switch for direction, which starts on if any value is negative."""
    rows = view.rows(matrix.ids.tolist(), among=True)
    if rows is None or matrix.columns:  # where rows and columns differ, direction is plain already
        spyplot(matrix, "spyplot", height)
        return
    has_negatives = rows.value is not None and bool((rows.value < 0).any())
    picture = st.container()
    show_direction = st.toggle(
        "Show direction", has_negatives, help="A row is a sender, and a column a receiver."
    )
    with picture:
        spyplot(directed_spyplot(matrix, rows) if show_direction else matrix, "spyplot", height)
    if show_direction:
        caption = "Each row sends to the columns."
        if matrix.main_cells is not None and matrix.main_cells < len(matrix.labels):
            caption += f" {swatch(SENT)} is sent by the main nodes,"
            caption += f" and {swatch(RECEIVED)} received."
        if has_negatives:
            caption += f" {swatch(NEGATIVE)} is negative."
        st.caption(caption)


def flood_charts(view: View, flood: Finding, height: int) -> None:
    """Chart a flood's records beside all others like them, and then its own time alone."""
    records, rows = view.run.kept_records, view.rows(flood.main_ids)
    if records is None or rows is None or flood.span is None:
        return
    times = flood.flood_records(rows).window_times("")
    is_during = (times >= flood.span.start) & (times <= flood.span.end)
    during = {"In the flood": (times[is_during], flood.kind.look.colour)}
    whole = during | {"Before and after": (times[~is_during], OTHER_NODES)}
    period = np.array(view.record_totals.period, np.int64)
    title = f"{records.noun.capitalize()}s"
    for column, series, key in zip(
        st.columns(2, border=True), (whole, during), ("history", "alone"), strict=True
    ):
        figure = activity_figure(
            series, records.unit, height, records.zone, title, period if series is whole else None
        )
        with column:
            chart(figure, f"flood-{key}", f"{title} over time, in the flood and beside it")


def growth_chart(view: View, egonet: Egonet, height: int) -> None:
    """Chart a node's neighbours and triangles over time, if its records have times."""
    records, rows = view.run.kept_records, view.rows(egonet.ids.tolist(), among=True)
    if records and rows is not None and rows.time is not None:
        unit = records.contents.unit
        figure = growth_figure(
            *growth_times(int(egonet.ids[0]), rows, unit),
            unit,
            height,
            kind=view.kind_of(egonet.node),
            zone=records.zone,
        )
        chart(figure, "growth", "Its neighbours and triangles over time")


def no_records(view: View) -> None:
    """Say why there are none to show."""
    st.caption(f":material/info: {message_for_page(view.run.why_no_records)}")


def records_table(view: View, rows: Rows, height: int, key: str = "records") -> None:
    """Draw the first of some records, in the order given, as a table that can be sorted."""
    records = view.run.kept_records
    assert records is not None
    rows = rows.first_rows(_MAX_ROWS_SHOWN)
    frame = records.frame_to_show(rows.in_order(), own_headings(view.run.summary))
    if len(frame) == len(rows):
        frame = frame.take(np.argsort(np.argsort(rows.number)))
    for end in frame.columns[:2]:
        frame[end] = view.titles(frame[end].tolist())
    config = {
        heading: st.column_config.DatetimeColumn(format="YYYY-MM-DD HH:mm:ss")
        for heading in frame.select_dtypes("datetime")
    }
    if view.run.summary.labelled:  # or the names after the labels would hide the values
        config |= dict.fromkeys(frame.columns[:2], st.column_config.Column(width=290))
    height = table_height(len(frame), height)
    st.dataframe(
        frame, hide_index=True, key=key, height=height, column_config=config, placeholder=""
    )
