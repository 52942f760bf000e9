"""One case's report, for a reader who has nothing else."""

from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

import numpy as np
import pandas as pd

from analysis.cases.case import Case
from analysis.cases.headlines import whose_records
from analysis.detectors.stories.flows import flow_of
from analysis.findings.kinds import FLOOD, Picture
from analysis.store.records import Records
from analysis.store.run import Run
from furl.graph.rows import NO_TIME, Rows
from furl.wording import counted, duration, format_time, total_of
from furlscope.earlier_columns import own_headings
from furlscope.figures.network import case_nodes, labelled_network
from furlscope.report.drawings import Drawing, drawing_of, view_drawing
from furlscope.report.rendering import Timeline, record_table, rendered, spyplot_of
from furlscope.run_text import skipped_warning

# These keep it to what can be printed.
_MAX_PAIRS = 10
_MAX_NODES = 200
_MAX_RECORDS = 100
_NETWORK_PIXELS = 440


def case_report_html(run: Run, number: object) -> bytes:
    """Render the report of the case that has an id."""
    case, records = run.case(number), run.kept_records
    whole = case.as_finding
    rows = run.rows_touching(whole.ids) if whole.nodes else None
    flood = None
    if rows is not None and records and case.lead.kind is FLOOD:
        flood = Timeline.of(case.lead.flood_records(rows).window_times(""), records)
    if rows is not None and case.span:
        rows = rows.during(case.span)
    in_views = [name for view in case.file.views for name in view.columns]
    labels = run.label_texts(in_views)
    of_records = _of_records(run, case, records, rows) if records and rows else {}
    partners = [name for pair in of_records.get("pairs", ()) for name in pair[:2]]
    return rendered(
        "case.html",
        run,
        [*list(case.roles)[:_MAX_NODES], *in_views, *partners],
        title=case.headline,
        case=case,
        made=f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
        network=_network(run, case, rows),
        views=[(view, view_drawing(view, labels)) for view in case.file.views],
        spyplot=spyplot_of(run, case),
        records=of_records,
        flood=flood,
        members=list(case.roles)[:_MAX_NODES],
        events=run.events_of(case),
        skipped=skipped_warning(run),
    )


def _network(run: Run, case: Case, rows: Rows | None) -> Drawing | None:
    whole, kind = case.as_finding, case.lead.kind
    if not whole.nodes:
        return None
    nodes = case_nodes(run, case, run.partners(whole), run.casebook.verdicts())
    _, elements, links, caption = labelled_network(
        run,
        nodes,
        rows,
        colour=kind.look.colour,
        two_sided=kind.picture is Picture.BIADJACENCY,
        height=_NETWORK_PIXELS,
        is_still=True,
    )
    return drawing_of(elements, links, caption)


def _of_records(run: Run, case: Case, records: Records, rows: Rows) -> dict[str, Any]:
    """Sum up the records that touch a case's nodes."""
    whole = case.as_finding
    listed, whose = whole.own_records(rows), whose_records(whole)
    if not len(listed):
        listed, whose = rows, "that any node of the case sent or received"
    count = len(listed.once())
    about = f"{counted(count, records.noun)} {whose}"
    about += f"; these are the first {_MAX_RECORDS}" if count > _MAX_RECORDS else ""
    timeline = None if listed.time is None else Timeline.of(listed.once().window_times(""), records)
    rows = rows.take(rows.ends[:, 0] != rows.ends[:, 1])
    return {
        "noun": records.noun,
        "story": list(_story(case, records, rows)),
        "value": own_headings(run.summary).get("value", "") if records.values_add_up else None,
        "pairs": _largest_pairs(run, case, records, rows),
        "totals": _totals_by_node(case, records, rows),
        "timeline": timeline,
        "bar": timeline and duration(timeline.width, records.unit),
        "whose": whose,
        "table": record_table(run, listed.first_rows(_MAX_RECORDS)),
        "about_table": f"{about}.",
    }


def _story(case: Case, records: Records, rows: Rows) -> Iterator[str]:
    """Say what the case's nodes sent each other, got from outside, and sent there."""
    ids = case.as_finding.ids
    they = "Its node" if len(set(ids)) == 1 else "They"
    is_from, is_to = np.isin(rows.ends, ids).T
    period = f", {case.span.in_words(records.zone)}" if case.span else ""
    if len(set(ids)) > 1:
        among = _in_words(records, rows.take(is_from & is_to))
        yield f"Its {len(set(ids)):,} nodes sent each other {among}."
    for mask, end, deed, way in ((~is_from, 0, "received", "from"), (~is_to, 1, "sent", "to")):
        others = len(np.unique(rows.ends[mask, end]))
        whom = f" {way} {counted(others, 'node') if others else 'anyone'} outside the case"
        yield f"{they} {deed} {_in_words(records, rows.take(mask), whom)}."
    if period:
        yield f"These figures are for the time of the finding{period}."


def _in_words(records: Records, rows: Rows, whom: str = "") -> str:
    if not len(rows):
        return f"nothing{whom}"
    flow = flow_of(rows)
    parts = [flow.counted + whom, flow.worth() if records.values_add_up else ""]
    return ", ".join(filter(None, [*parts, _period(records, flow.first, flow.last)]))


def _period(records: Records, first: int | None, last: int | None) -> str:
    times = (format_time(at, records.unit, records.zone) for at in (first, last) if at is not None)
    return " to ".join(dict.fromkeys(times))


def _sums(records: Records, rows: Rows, keys: list[Any]) -> pd.DataFrame:
    """Group records by some keys, with their counts, totals and times."""
    value = np.ones(len(rows)) if rows.value is None or not records.values_add_up else rows.value
    times = pd.array(np.full(len(rows), NO_TIME) if rows.time is None else rows.time, "Int64")
    times[times == NO_TIME] = pd.NA
    grouped = pd.DataFrame({"value": value, "time": times}).groupby(keys)
    return grouped.agg(
        records=("value", "size"),
        known=("value", "count"),
        total=("value", "sum"),
        first=("time", "min"),
        last=("time", "max"),
    )


def _cells(records: Records, sums: Any) -> list[str]:
    """Write a row of ``_sums`` as a count and, if values add up, a total."""
    total = total_of(sums.total, sums.records, sums.records - sums.known)
    return [f"{sums.records:,}", total] if records.values_add_up else [f"{sums.records:,}"]


def _largest_pairs(run: Run, case: Case, records: Records, rows: Rows) -> list[list[str]]:
    """List the largest links within the case, and then its main nodes' largest with outsiders."""
    whole, pairs = case.as_finding, []
    is_within = np.logical_and(*np.isin(rows.ends, whole.ids).T)
    for part in rows.take(is_within), rows.take(~is_within).touching(whole.main_ids):
        sums = _sums(records, part, list(part.ends.T))
        largest = sums.iloc[np.argsort(-sums["total"].abs().to_numpy(), kind="stable")[:_MAX_PAIRS]]
        for one in largest.itertuples():
            times = (None if pd.isna(at) else int(at) for at in (one.first, one.last))
            pairs.append(
                [*run.graph.names(one.Index), *_cells(records, one), _period(records, *times)]
            )
    return pairs


def _totals_by_node(case: Case, records: Records, rows: Rows) -> dict[str, list[str]]:
    """Give the first members' cells for what they sent, and for what they received."""
    whole = case.as_finding
    id_of = dict(zip(whole.members, dict.fromkeys(whole.ids), strict=True))
    totals: dict[str, list[str]] = {name: [] for name in list(id_of)[:_MAX_NODES]}
    for end in 0, 1:
        part = rows.take(np.isin(rows.ends[:, end], [id_of[name] for name in totals]))
        part = part.once(per=part.ends[:, end])
        sums = {one.Index: one for one in _sums(records, part, [part.ends[:, end]]).itertuples()}
        for name, cells in totals.items():
            one = sums.get(id_of[name])
            cells += _cells(records, one) if one else ["0"] * (1 + records.values_add_up)
    return totals
