"""A run's findings in the forms that other programs read."""

import csv
import io
import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import fields
from datetime import datetime
from itertools import chain
from typing import TYPE_CHECKING

from analysis.detection.flags import FLAG_COLUMNS, flag_row
from analysis.estimates.method_errors import MethodErrors
from analysis.findings.finding import Finding, node_key, node_of_key
from analysis.findings.kinds import GROUP, Kind
from analysis.store.run import Run
from analysis.store.tables import FORMULA, PLAIN_NUMBER
from analysis.store.verdicts import Verdict, judged_through, load_verdicts

if TYPE_CHECKING:
    import pandas as pd


def flags_csv(run: Run, sensitivity: float | None = None, with_verdicts: bool = False) -> bytes:
    """Write the content of ``flags.csv``.

    With verdicts, a node with none of its own takes that of a finding that it is in. Rows follow
    for those findings' other nodes, and then for everything else that has a verdict.
    """
    verdicts = load_verdicts(run.path) if with_verdicts else {}
    flags = run.flag_list(sensitivity)
    findings = []
    if verdicts:
        findings = [finding for finding in run.findings(sensitivity) if finding.key in verdicts]
    through = judged_through(findings, verdicts)
    groups = {finding.number: finding for finding in findings if finding.kind is GROUP}
    for flag in flags:
        if flag.figures.get("group") in groups:
            through[flag.name] = groups[flag.figures["group"]]
    roles = {finding.key: finding.roles for finding in findings}
    labels = run.labels([*(flag.name for flag in flags), *through])

    def node_cells(name: str) -> dict[str, object]:
        row: dict[str, object] = {"node": name, "label": labels[name].text}
        if node_key(name) in verdicts or name not in through:
            return row | vars(verdicts.get(node_key(name), Verdict())) | {"finding": name}
        finding = through[name]
        role = roles[finding.key].get(name)
        return row | vars(verdicts[finding.key]) | {"finding": finding.title, "role": role}

    rows = [_rounded_row(flag) | node_cells(flag.name) for flag in flags]
    flagged = {flag.key for flag in flags}
    listed = flagged | verdicts.keys()
    rows += [node_cells(name) for name in through if node_key(name) not in listed]
    for key, title, finding in judged(run, verdicts):
        if key not in flagged:
            rows.append(_subject_cells(key, finding) | vars(verdicts[key]) | {"finding": title})
    columns = list(FLAG_COLUMNS)
    if run.summary.labelled:
        columns.append("label")
    if with_verdicts:
        columns += ["verdict", "note", "finding", "role"]
    return csv_bytes(columns, ([row.get(name) for name in columns] for row in rows))


def _rounded_row(flag: Finding) -> dict[str, object]:
    row = flag_row(flag)
    return row | {
        "score": round(row["score"], 3),
        "expected": round(row["expected"], 1),
        "confirmed": str(row["confirmed"]).lower(),
    }


def _subject_cells(key: str, finding: Finding | None) -> dict[str, object]:
    """Give the cells that say what a verdict is on, for one that is on no flagged node."""
    if finding is None or finding.kind.is_flag:
        return {"node": node_of_key(key)}
    return {
        "kind": finding.kind.name,
        "score": round(finding.score, 3),
        "reason": finding.reason,
        "group": finding.number if finding.kind is GROUP else None,
    }


def judged(run: Run, verdicts: dict[str, Verdict]) -> list[tuple[str, str, Finding | None]]:
    """List each verdict's key, what it is on, and that finding if any sensitivity shows it."""
    if not verdicts:
        return []
    by_key = {finding.key: finding for finding in run.findings(run.summary.max_sensitivity)}

    def title(key: str) -> str:
        if key in by_key:
            return by_key[key].title
        kind, _, digest = key.partition(":")
        return node_of_key(key) or f"{kind.capitalize()} no longer found ({digest})"

    return [(key, title(key), by_key.get(key)) for key in verdicts]


def findings_json(
    run: Run, kind: Kind, sensitivity: float | None = None, with_verdicts: bool = False
) -> bytes:
    """Write the content of a kind's file, such as ``groups.json``, with a finding on each line."""
    verdicts = load_verdicts(run.path) if with_verdicts else {}
    lines = []
    for finding in run.findings(sensitivity, kind):
        entry = finding.exported
        if with_verdicts:
            verdict = verdicts.get(finding.key, Verdict())
            entry |= {"verdict": verdict.verdict, "note": verdict.note}
        lines.append(json.dumps(entry, ensure_ascii=False))
    return ("[\n" + ",\n".join(lines) + "\n]\n").encode()


def records_csv(frame: "pd.DataFrame") -> bytes:
    """Write a frame from ``Run.records`` as CSV, with times in ISO 8601."""
    cells = frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
    rows = (
        [cell.isoformat() if isinstance(cell, datetime) else cell for cell in row] for row in cells
    )
    return csv_bytes(list(frame), rows)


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
    # A semicolon or a tab splits a cell in some locales' spreadsheets, and the rest could run.
    quoting = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    for row in chain([columns], rows):
        texts = [cell for cell in row if isinstance(cell, str)]
        needs_quotes = any(re.search(r"[;\t\r][\s\"]*[=+\-@]|\r", cell) for cell in texts)
        writer = quoting if needs_quotes else plain
        writer.writerow(_escape_formula(cell) if isinstance(cell, str) else cell for cell in row)
    return text.getvalue().encode()


def _escape_formula(cell: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return "'" + cell if re.match(FORMULA, cell) and not re.match(PLAIN_NUMBER, cell) else cell
