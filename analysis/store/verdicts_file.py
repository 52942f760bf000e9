"""Read and write ``verdicts.json``, and move the verdicts of format 1 from findings to nodes."""

import json
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from analysis.cases.case import Case
from analysis.cases.verdicts import NodeVerdict, Unplaced, Verdicts, source_of
from analysis.findings.finding import Finding, node_of_key
from furl.errors import InputError
from furl.runtime.safe_writing import atomic_write

VERDICTS = "verdicts.json"
FORMAT_VERSION = 2

FindingsByKey = dict[str, tuple[Finding, Case]]


def read_verdicts(run: Path, findings: Callable[[], FindingsByKey]) -> Verdicts:
    """Read a run's verdicts, if it has any. Only format 1 needs its ``findings``."""
    try:
        stored = json.loads((run / VERDICTS).read_bytes())
        if stored["format_version"] > FORMAT_VERSION:
            raise InputError(f"{VERDICTS} was saved by a later furlscope. Upgrade to open it.")
        if stored["format_version"] == 1:
            return _of_version_1(stored["verdicts"], findings())
        return Verdicts(
            {name: NodeVerdict(**entry) for name, entry in stored["nodes"].items()},
            [Unplaced(*entry) for entry in stored["unplaced"]],
        )
    except FileNotFoundError:
        return Verdicts()
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        raise InputError(
            f"{VERDICTS} in the run {run.name} is damaged. Mend it or move it away."
        ) from None


def write_verdicts(run: Path, verdicts: Verdicts) -> None:
    """Replace a run's verdicts, all at once. A node whose verdict was taken back keeps its date."""
    nodes = {
        name: {field: value for field, value in vars(entry).items() if value}
        for name, entry in verdicts.by_node.items()
    }
    stored = {"format_version": FORMAT_VERSION, "nodes": nodes, "unplaced": verdicts.unplaced}
    with atomic_write(run / VERDICTS) as file:
        file.write(json.dumps(stored, indent=1, ensure_ascii=False).encode())


def _of_version_1(stored: dict[str, dict[str, Any]], findings: FindingsByKey) -> Verdicts:
    """Give a finding's verdict and note to its main nodes, less any accusers.

    Where verdicts meet on a node, its own wins, as it did then, and otherwise the latest. One that
    loses is kept as a note.
    """
    verdicts = Verdicts()
    latest_first = sorted(stored, key=lambda key: stored[key]["saved"], reverse=True)
    for key in sorted(latest_first, key=lambda key: node_of_key(key) is None):
        entry = stored[key]
        if (node := node_of_key(key)) is not None:
            _take(verdicts, node, entry, None)
        elif key in findings:
            finding, case = findings[key]
            accusers = set(case.accusers)
            blamed = [name for name in finding.nodes if name not in accusers]
            for name in blamed:
                _take(verdicts, name, entry, case)
                if entry["verdict"] not in ("", verdicts.of(name).verdict):
                    verdicts.add_note(name, f"{finding.title} was judged {entry['verdict']}.")
            if not blamed:
                verdicts.unplaced.append(Unplaced(subject=finding.title, **entry))
        else:
            kind, _, digest = key.partition(":")
            subject = f"{kind.capitalize()} no longer found ({digest})"
            verdicts.unplaced.append(Unplaced(subject=subject, **entry))
    return verdicts


def _take(verdicts: Verdicts, name: str, entry: dict[str, Any], case: Case | None) -> None:
    """Give a node an old entry's note, and its verdict unless the node has one."""
    node = verdicts.of(name)
    if entry["verdict"] and not node.verdict:
        node = replace(node, verdicts={source_of(case): entry["verdict"]})
    verdicts.by_node[name] = replace(node, saved=max(node.saved, entry["saved"]))
    verdicts.add_note(name, entry["note"], source_of(case))
