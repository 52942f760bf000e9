"""A run's findings in the forms that other programs read."""

import csv
import io
import json
from collections.abc import Iterable, Sequence
from dataclasses import fields
from datetime import UTC, datetime, timedelta
from itertools import chain
from typing import TYPE_CHECKING, Any

from analysis.cases.case import ACCUSER, Case
from analysis.cases.verdicts import Verdicts
from analysis.estimates.method_errors import MethodErrors
from analysis.findings.finding import FLAG_COLUMNS, Finding
from analysis.findings.kinds import GROUP, Kind
from analysis.store.history import history_frame
from analysis.store.run import Run
from furl.graph.formulas import escaped
from furl.timezones import in_zone

if TYPE_CHECKING:
    import pandas as pd

Row = dict[str, Any]

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_LEAD = "lead"  # the role of a node that was judged as one
CASE_NODE_COLUMNS = (
    *("case", "status", "headline", "score", "node", "role"),
    *("main", "newcomer", "verdict", "note", "saved"),
)


def case_nodes_csv(run: Run, sensitivity: float | None = None) -> bytes:
    """Write a row for each node of each case, reviewed or not.

    Then comes a row for each judged lead, with its reason as the headline, and any other judged
    node.
    """
    cases, verdicts = run.all_cases(sensitivity), run.casebook.verdicts()
    rows: list[Row] = []
    for case in cases:
        main, newcomers = set(case.nodes), set(case.newcomers)
        rows += [
            {
                "case": case.number,
                "status": case.status,
                "headline": case.headline,
                "score": round(case.score, 3),
                "node": name,
                "role": role,
                "main": _as_word(name in main),
                "newcomer": _as_word(name in newcomers),
                "summary": case.file.summary,
                "owner": case.file.owner,
            }
            for name, role in case.roles.items()
        ]
    in_cases = {name for case in cases for name in case.roles}
    for name, entry in verdicts.judged().items():
        if entry.lead_reason:
            rows.append({"node": name, "role": _LEAD, "headline": entry.lead_reason})
        elif name not in in_cases:
            rows.append({"node": name})
    columns = [*CASE_NODE_COLUMNS, "label"] if run.summary.labelled else CASE_NODE_COLUMNS
    rows = _with_labels(run, _with_verdicts(verdicts, rows))
    return _table_csv([*columns, "by", "summary", "owner"], rows)


def flags_csv(run: Run, sensitivity: float | None = None, with_verdicts: bool = False) -> bytes:
    """Write the content of ``flags.csv``.

    With verdicts, rows follow for the other judged nodes, and then for each larger finding whose
    main nodes are judged.
    """
    rows = [_rounded_row(flag) for flag in run.flag_list(sensitivity)]
    columns = [*FLAG_COLUMNS, "label"] if run.summary.labelled else list(FLAG_COLUMNS)
    if not with_verdicts:
        return _table_csv(columns, _with_labels(run, rows))
    cases, verdicts = run.all_cases(sensitivity), run.casebook.verdicts()
    flagged = {row["node"] for row in rows}
    rows += [{"node": name} for name in verdicts.judged() if name not in flagged]
    by_number = {case.number: case for case in cases}
    accusers = {name for case in cases for name in case.accusers}
    for row in rows:
        if row["node"] in accusers:  # or its row would only say which group it is in
            row["role"] = ACCUSER
        row |= _judged_through(row["node"], by_number.get(verdicts.of(row["node"]).case or 0))
        if reason := verdicts.of(row["node"]).lead_reason:
            row.setdefault("reason", reason)
            row.setdefault("role", _LEAD)
    rows = _with_labels(run, _with_verdicts(verdicts, rows))
    for case in cases:
        larger = (
            _finding_row(one, case, verdicts) for one in case.findings if not one.kind.is_flag
        )
        rows += [row for row in larger if row["verdict"] or row["note"]]
    for one in verdicts.unplaced:
        rows.append({"verdict": one.verdict, "note": one.note, "finding": one.details["subject"]})
    return _table_csv([*columns, "verdict", "note", "finding", "role", "by"], rows)


def _table_csv(columns: Sequence[str], rows: list[Row]) -> bytes:
    return csv_bytes(columns, ([row.get(name) for name in columns] for row in rows))


def _with_labels(run: Run, rows: list[Row]) -> list[Row]:
    labels = run.labels(row["node"] for row in rows)
    return [row | {"label": labels[row["node"]].text} for row in rows]


def _with_verdicts(verdicts: Verdicts, rows: list[Row]) -> list[Row]:
    entries = (verdicts.of(row["node"]) for row in rows)
    return [
        row | {"verdict": entry.verdict, "note": entry.note, "saved": entry.saved, "by": entry.by}
        for row, entry in zip(rows, entries, strict=True)
    ]


def _judged_through(name: str, case: Case | None) -> Row:
    """Name the finding through which a node was judged, and its role; or else the node itself."""
    findings = case.findings if case else []
    finding = next((finding for finding in findings if name in finding.members), None)
    if case and name in case.placed:
        return {"finding": case.title, "role": case.roles[name]}
    if case is None or finding is None or finding.kind.is_flag or name not in case.roles:
        return {"finding": name}
    return {"finding": finding.title, "role": case.roles[name]}


def _judged_nodes(finding: Finding, case: Case, verdicts: Verdicts) -> list[str]:
    """List the main nodes of a finding that a verdict on its case falls on."""
    ticked = set(verdicts.ticked(case))
    return [name for name in finding.nodes if name in ticked]


def _finding_row(finding: Finding, case: Case, verdicts: Verdicts) -> Row:
    return {
        "kind": finding.kind.name,
        "score": round(finding.score, 3),
        "group": finding.number if finding.kind is GROUP else None,
        "reason": finding.reason,
        "verdict": verdicts.review(_judged_nodes(finding, case, verdicts)).verdict,
        "note": verdicts.note_on(case),
        "finding": finding.title,
    }


def _as_word(truth: bool) -> str:
    return "true" if truth else "false"


def _rounded_row(flag: Finding) -> Row:
    row = flag.as_flag_row
    return row | {
        "score": round(row["score"], 3),
        "expected": row["expected"] and round(row["expected"], 1),
        "confirmed": _as_word(row["confirmed"]),
    }


def findings_json(
    run: Run, kind: Kind, sensitivity: float | None = None, with_verdicts: bool = False
) -> bytes:
    """Write a kind's file. With verdicts, an entry's main nodes are only those that it is on."""
    pairs = run.case_list.of_kind(kind, sensitivity)
    entries = [case.entry_of(finding) for finding, case in pairs]
    if with_verdicts:
        verdicts = run.casebook.verdicts()
        for (finding, case), entry in zip(pairs, entries, strict=True):
            judged = _judged_nodes(finding, case, verdicts)
            entry[kind.main_field] = judged
            entry |= {"verdict": verdicts.review(judged).verdict, "note": verdicts.note_on(case)}
            kept = set(judged)
            entry["set_aside"] = [name for name in finding.nodes if name not in kept]
            entry["verdicts"] = _verdicts_among(finding.members, verdicts)
    return _json_lines(entries)


def cases_json(run: Run, sensitivity: float | None = None, with_verdicts: bool = False) -> bytes:
    """Write the content of ``cases.json``. With verdicts, it has all that people have done."""
    cases = run.all_cases(sensitivity) if with_verdicts else run.case_list.cases(sensitivity)
    entries = [case.exported for case in cases]
    if with_verdicts:
        verdicts = run.casebook.verdicts()
        for case, entry in zip(cases, entries, strict=True):
            entry |= {"verdict": verdicts.review_of(case).verdict, "note": verdicts.note_on(case)}
            entry["verdicts"] = _verdicts_among(case.roles, verdicts)
    return _json_lines(entries)


def _verdicts_among(names: Iterable[str], verdicts: Verdicts) -> dict[str, str]:
    return {name: verdict for name in names if (verdict := verdicts.of(name).verdict)}


def _json_lines(entries: list[Row]) -> bytes:
    """Write a JSON list with an entry on each line."""
    lines = (json.dumps(entry, ensure_ascii=False) for entry in entries)
    return ("[\n" + ",\n".join(lines) + "\n]\n").encode()


def records_csv(frame: "pd.DataFrame", zone: str = "") -> bytes:
    """Write a frame from ``Run.records`` as CSV, with times in ISO 8601, in a zone or in UTC."""

    def written(cell: Any) -> Any:
        if not isinstance(cell, datetime):
            return cell
        return (
            in_zone((cell - _EPOCH) // timedelta.resolution, zone) if zone else cell
        ).isoformat()

    cells = frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
    return csv_bytes(list(frame), (list(map(written, row)) for row in cells))


def history_csv(run: Run) -> bytes:
    """Write ``Run.history``, with the headline that each row's case then had."""
    return records_csv(history_frame(run.casebook.decisions(), run.respelled, with_headlines=True))


def leads_csv(run: Run, columns: dict[str, Any]) -> bytes:
    """Write a table of leads, with their labels if the run has a node table."""
    rows = [dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)]
    headings = [*columns, "label"] if run.summary.labelled else list(columns)
    return _table_csv(headings, _with_labels(run, rows))


def results_csv(results: Sequence[MethodErrors]) -> bytes:
    """Write the errors that ``evaluate`` measured as CSV, with a row for each result."""
    rows = (
        [round(v, 4) if isinstance(v, float) else v for v in vars(row).values()] for row in results
    )
    return csv_bytes([field.name for field in fields(MethodErrors)], rows)


def csv_bytes(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    """Write a small table as CSV in which no cell can be run as a spreadsheet formula.

    >>> csv_bytes(["node", "score"], [["=1+1", -3.5], ["-7", None]]).decode().split()
    ['node,score', "'=1+1,-3.5", '-7,']
    """
    text = io.StringIO()
    plain = csv.writer(text, lineterminator="\n")
    # With that line end, the writer would not quote a carriage return by itself.
    quoting = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    for row in chain([columns], rows):
        cells = [escaped(cell) if isinstance(cell, str) else cell for cell in row]
        has_return = any(isinstance(cell, str) and "\r" in cell for cell in cells)
        (quoting if has_return else plain).writerow(cells)
    return text.getvalue().encode()
