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

from analysis.detection.results import FLAG_COLUMNS
from analysis.estimates.method_errors import Result
from analysis.findings.finding import Finding, node_key
from analysis.store.run import Run
from analysis.store.tables import FORMULA, PLAIN_NUMBER
from analysis.store.verdicts import Verdict, judged_through, load_verdicts

if TYPE_CHECKING:
    import pandas as pd


def flags_csv(run: Run, sensitivity: float | None = None, with_verdicts: bool = False) -> bytes:
    """The content of ``flags.csv``.

    With verdicts, a node with none of its own takes that of a finding that it is in. Rows follow
    for those findings' other nodes, and then for everything else that has a verdict.
    """
    verdicts = load_verdicts(run.path) if with_verdicts else {}
    findings = [own for own in run.findings(sensitivity) if own.key in verdicts] if verdicts else []
    flags = run.flag_list(sensitivity)
    through = judged_through(findings, verdicts)
    groups = {own.name: own for own in findings if own.kind == "group"}
    through |= {flag.node: groups[str(flag.group)] for flag in flags if str(flag.group) in groups}
    roles = {found.key: found.roles for found in findings}
    labels = run.labels([*(flag.node for flag in flags), *through])

    def about(name: str) -> dict[str, object]:
        row: dict[str, object] = {"node": name, "label": labels[name].text}
        if node_key(name) in verdicts or not (found := through.get(name)):
            return row | vars(verdicts.get(node_key(name), Verdict())) | {"finding": name}
        role = roles[found.key].get(name)
        return row | vars(verdicts[found.key]) | {"finding": found.title, "role": role}

    rows = [
        vars(flag)
        | {"score": round(flag.score, 3), "expected": round(flag.expected, 1)}
        | {"confirmed": str(flag.confirmed).lower()}
        | about(flag.node)
        for flag in flags
    ]
    flagged = {node_key(flag.node) for flag in flags}
    listed = flagged | verdicts.keys()
    rows += [about(name) for name in through if node_key(name) not in listed]
    for key, title, found in judged(run, verdicts):
        row: dict[str, object] = {"node": title} if key.startswith(node_key("")) else {}
        if found and found.subject != "node":
            row = {"kind": found.kind, "score": round(found.score, 3), "reason": found.reason}
            row["group"] = found.name if found.kind == "group" else None
        rows += [row | vars(verdicts[key]) | {"finding": title}] * (key not in flagged)
    columns = [
        *FLAG_COLUMNS,
        *["label"] * bool(run.summary.labelled),
        *["verdict", "note", "finding", "role"] * with_verdicts,
    ]
    return csv_bytes(columns, ([row.get(name) for name in columns] for row in rows))


def judged(run: Run, verdicts: dict[str, Verdict]) -> list[tuple[str, str, Finding | None]]:
    """Each verdict's key, what it is on, and that finding if the run has it at any sensitivity."""
    known = (
        {found.key: found for found in run.findings(run.summary.max_sensitivity)}
        if verdicts
        else {}
    )
    gone = "{} no longer found ({})".format
    return [
        (
            key,
            known[key].title
            if key in known
            else name
            if subject == "node"
            else gone(subject.capitalize(), name),
            known.get(key),
        )
        for key in verdicts
        for subject, _, name in [key.partition(":")]
    ]


def findings_json(
    run: Run, kind: str, sensitivity: float | None = None, with_verdicts: bool = False
) -> bytes:
    """The content of ``groups.json``, or of its like for another kind. A finding a line."""
    verdicts, lines = load_verdicts(run.path) if with_verdicts else {}, []
    for found in run.findings(sensitivity, kind):
        verdict = verdicts.get(found.key, Verdict())
        judgement = {"verdict": verdict.verdict, "note": verdict.note} if with_verdicts else {}
        lines.append(json.dumps(found.exported | judgement, ensure_ascii=False))
    return ("[\n" + ",\n".join(lines) + "\n]\n").encode()


def records_csv(frame: "pd.DataFrame") -> bytes:
    """What ``Run.records`` gives, with times in ISO 8601."""
    cells = frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
    rows = (
        [cell.isoformat() if isinstance(cell, datetime) else cell for cell in row] for row in cells
    )
    return csv_bytes(list(frame), rows)


def results_csv(results: Sequence[Result]) -> bytes:
    """The errors that ``evaluate`` measured, a row a result."""
    rows = (
        [round(v, 4) if isinstance(v, float) else v for v in vars(row).values()] for row in results
    )
    return csv_bytes([field.name for field in fields(Result)], rows)


def csv_bytes(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    """A small table in which no cell can be run by a spreadsheet.

    >>> csv_bytes(["node", "score"], [["=1+1", -3.5], ["-7", None]]).decode().split()
    ['node,score', "'=1+1,-3.5", '-7,']
    """
    text = io.StringIO()
    plain = csv.writer(text, lineterminator="\n")
    # A semicolon or a tab splits a cell in some locales' spreadsheets, and the rest could run.
    quoting = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    for row in chain([columns], rows):
        texts = [cell for cell in row if isinstance(cell, str)]
        writer = (
            quoting
            if any(re.search(r"[;\t\r][\s\"]*[=+\-@]|\r", cell) for cell in texts)
            else plain
        )
        writer.writerow(_guarded(cell) if isinstance(cell, str) else cell for cell in row)
    return text.getvalue().encode()


def _guarded(cell: str) -> str:
    return "'" + cell if re.match(FORMULA, cell) and not re.match(PLAIN_NUMBER, cell) else cell
