"""``case-memory.json``, and the memory that a run leaves to the next one."""

import json
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from analysis.cases.memory import CaseMemory, KnownCase
from analysis.cases.verdicts import Verdicts
from analysis.store.migrations.case_memory import upgraded_case
from analysis.store.run_files import CASE_MEMORY, RunFiles


def write_case_memory(folder: Path, memory: CaseMemory) -> None:
    """Tell a run in the making of earlier cases. This must come before its findings are saved."""
    stored = {name: getattr(memory, name) for name in ("previous", "numbered", "last_number")}
    (folder / CASE_MEMORY).write_text(json.dumps(stored, ensure_ascii=False, default=vars), "utf-8")


def read_case_memory(files: RunFiles, key: Callable[[str], str]) -> CaseMemory:
    """Read what a run was told of earlier cases."""
    with files.reading(CASE_MEMORY) as file:
        if not file.exists():
            return CaseMemory(key=key)
        stored = json.loads(file.read_bytes())
        previous = stored["previous"]
        return CaseMemory(
            previous=None if previous is None else list(map(_known_case, previous)),
            numbered=list(map(_known_case, stored["numbered"])),
            last_number=stored["last_number"],
            key=key,
        )


def _known_case(stored: dict[str, Any]) -> KnownCase:
    return KnownCase(**upgraded_case(stored))


def as_left(entries: Iterable[dict[str, Any]], verdicts: Verdicts) -> list[KnownCase]:
    """Take down the entries of ``cases.json`` for the next run, with the news that nobody saw."""
    cases = []
    for entry in entries:
        case = KnownCase(
            number=entry["id"],
            headline=entry["headline"],
            nodes=entry["nodes"],
            is_star=entry.get("is_star"),
        )
        news = {"new": case.nodes, "grown": entry["newcomers"]}.get(entry["status"])
        if news and not verdicts.review_of_entry(entry).verdict:
            case = replace(case, unseen=news)
        cases.append(case)
    return cases
