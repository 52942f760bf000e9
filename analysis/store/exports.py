"""A run's findings in the forms that other programs read."""

import csv
import io
import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import fields

from analysis.detection.results import FLAG_COLUMNS
from analysis.estimates.method_errors import Result
from analysis.store.run import Run
from analysis.store.tables import FORMULA, PLAIN_NUMBER
from analysis.store.verdicts import Verdict, load_verdicts, node_verdicts


def flags_csv(run: Run, sensitivity: float | None = None, with_verdicts: bool = False) -> bytes:
    """The content of ``flags.csv``. A flag with no verdict of its own takes its group's.

    Nodes with a verdict and no flag come last, with the flag's columns empty.
    """
    verdicts = node_verdicts(run.path) if with_verdicts else {}
    of_groups = _group_verdicts(run, sensitivity) if with_verdicts else {}
    rows, flags = [], run.flag_list(sensitivity)
    labels = run.labels(flag.node for flag in flags)
    for flag in flags:
        verdict = verdicts.pop(flag.node, None) or of_groups.get(flag.group or 0, Verdict())
        rounded = {
            "score": round(flag.score, 3),
            "expected": round(flag.expected, 1),
            "label": labels[flag.node].text,
        }
        rows.append(
            vars(flag) | vars(verdict) | rounded | {"confirmed": str(flag.confirmed).lower()}
        )
    rows += [{"node": name} | vars(verdict) for name, verdict in verdicts.items()]
    columns = [
        *FLAG_COLUMNS,
        *["label"] * bool(run.summary.labelled),
        *["verdict", "note"] * with_verdicts,
    ]
    return csv_bytes(columns, ([row.get(name) for name in columns] for row in rows))


def groups_json(run: Run, sensitivity: float | None = None, with_verdicts: bool = False) -> bytes:
    """The content of ``groups.json``, a group a line."""
    groups = run.groups(sensitivity)
    if with_verdicts:
        verdicts = _group_verdicts(run, sensitivity)
        for group in groups:
            verdict = verdicts.get(group["id"], Verdict())
            group |= {"verdict": verdict.verdict, "note": verdict.note}
    lines = [json.dumps(group, ensure_ascii=False) for group in groups]
    return ("[\n" + ",\n".join(lines) + "\n]\n").encode()


def _group_verdicts(run: Run, sensitivity: float | None) -> dict[int, Verdict]:
    verdicts = load_verdicts(run.path)
    return {
        int(found.name): verdicts[found.key]
        for found in run.findings(sensitivity)
        if found.kind == "group" and found.key in verdicts
    }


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
    plain.writerow(columns)
    for row in rows:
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
