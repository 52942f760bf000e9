"""A run's cases, its verdicts, and its memory of the run before it."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from analysis.cases.building import build_cases
from analysis.cases.case import Case, as_exported
from analysis.cases.memory import CaseMemory
from analysis.cases.verdicts import Verdicts
from analysis.detection.options import MIN_SENSITIVITY, score_threshold
from analysis.findings.finding import Finding
from analysis.findings.kinds import Kind
from analysis.store.run_files import CASE_MEMORY, CASES, RunFiles
from analysis.store.verdicts_file import FindingsByKey, read_verdicts, write_verdicts
from furl.errors import InputError
from furl.runtime.safe_writing import explaining_disk_errors
from furl.wording import quoted

if TYPE_CHECKING:
    from analysis.store.run import Run

# A dashboard's slider can ask for dozens of sensitivities.
_MAX_CACHED_LISTS = 4


class CaseCounts(NamedTuple):
    """How many cases a run has, and how many of them have no verdict yet."""

    cases: int
    open: int


class Casebook:
    """Cases are worked out from the findings and the records, so a run of any version has them."""

    def __init__(self, run: "Run", files: RunFiles) -> None:
        self._run = run
        self._files = files
        self._at_other_sensitivities: dict[float, list[Case]] = {}

    def cases(self, sensitivity: float | None = None) -> list[Case]:
        """List the cases, strongest first.

        One that the run's own sensitivity shows has the same id at any other.
        Any further case gets an id from its leading finding's rank, so no two ever have the same.
        """
        sensitivity = self._run.sensitivity(sensitivity)
        if sensitivity == self._run.summary.sensitivity:
            return self.own_cases
        cache = self._at_other_sensitivities
        if sensitivity not in cache:
            # That memory has this run's own cases too, which does not make them known before.
            last_known = self.memory.last_number
            cases = [
                replace(case, is_known=case.number <= last_known)
                for case in self._memory_now.applied(self._build(sensitivity), self._rank)
            ]
            cache = dict([*cache.items(), (sensitivity, cases)][-_MAX_CACHED_LISTS:])
            self._at_other_sensitivities = cache
        return cache[sensitivity]

    def case(self, number: object) -> Case:
        """Give the case that has an id, at the run's own sensitivity or at one that shows it."""
        for sensitivity in self._sensitivities_to_try(number):
            for case in self.cases(sensitivity):
                if str(case.number) == str(number):
                    return case
        raise InputError(f"There is no case {number!r:.40} in this run.")

    def counts(self) -> CaseCounts:
        """Count the cases from ``cases.json``, if the run has one, which needs no records read."""
        with self._files.reading(CASES) as file:
            entries = json.loads(file.read_bytes()) if file.exists() else self._run.cases()
            verdicts = self.verdicts()
            reviews = (
                verdicts.review(verdicts.ticked_among(entry["id"], entry["nodes"], entry["others"]))
                for entry in entries
            )
            return CaseCounts(len(entries), sum(not review.verdict for review in reviews))

    def gone(self) -> list[Finding]:
        """List the previous run's cases that this one lacks, as ``CaseMemory`` has them."""
        return self._gone

    @cached_property
    def _gone(self) -> list[Finding]:
        return self.memory.gone(self.own_cases)

    @cached_property
    def memory(self) -> CaseMemory:
        """What the run was told of earlier cases."""
        with self._files.reading(CASE_MEMORY) as file:
            if not file.exists():
                return CaseMemory()
            return CaseMemory.from_json(json.loads(file.read_bytes()))

    def memory_for_next_run(self) -> CaseMemory:
        """Give the memory of a run that follows this one."""
        return self.knowing_reviewed(self._memory_now).following(self.own_cases)

    def knowing_reviewed(self, memory: CaseMemory) -> CaseMemory:
        """Add to a memory the cases that someone reviewed at another sensitivity."""
        verdicts = self.verdicts()
        unknown = verdicts.case_numbers() - {case.number for case in memory.numbered}
        for number in sorted(unknown):
            with suppress(InputError):  # it was a case of some earlier run
                if verdicts.touches(case := self.case(number)):
                    memory = memory.knowing([case])
        return replace(memory, last_number=max([memory.last_number, *unknown]))

    def verdicts(self) -> Verdicts:
        """Read the verdicts as they are on disk now."""
        return read_verdicts(self._run.path, self._findings_by_key)

    @contextmanager
    def editing(self) -> Iterator[Verdicts]:
        """Give the verdicts to change, and save them afterwards. Writers take turns."""
        from filelock import FileLock

        path = self._run.path
        with explaining_disk_errors(path), FileLock(path / ".verdicts.lock"):
            verdicts = self.verdicts()
            yield verdicts
            write_verdicts(path, verdicts)

    def upgrade_verdicts(self) -> None:
        """Rewrite the verdicts in today's format, while the findings they name are there."""
        with self.editing():
            pass

    def judge(self, verdict: str, number: object, names: list[str] | None, note: str) -> None:
        """Do what ``Run.judge`` says. A node that is not there is refused, and nothing is saved."""
        if names == [] or (number is None and names is None):
            raise InputError(
                "Say what to judge: give a case's id as case=, or some names as nodes=."
            )
        case = None if number is None else self.case(number)
        with self.editing() as verdicts:
            if case is None:
                names = names or []
                self._check_nodes([name for name in names if name not in verdicts.by_node])
                verdicts.judge(names, verdict)
            else:
                if strangers := [name for name in names or () if name not in case.roles]:
                    raise InputError(f"{case.title} has no node {quoted(strangers[0])}.")
                verdicts.judge_case(case, verdict, names)
                names = verdicts.ticked(case)
            if note:
                verdicts.write_note(names, note, case)

    def _check_nodes(self, names: list[str]) -> None:
        if names and self._run.graph.has_all_nodes:
            self._run.graph.ids(names)

    @cached_property
    def own_cases(self) -> list[Case]:
        """The cases at the run's own sensitivity."""
        return self.memory.applied(
            self._saved_cases() or self._build(self._run.summary.sensitivity)
        )

    def _saved_cases(self) -> list[Case] | None:
        """Take from ``cases.json`` what would take a pass over the records, if it has that."""
        with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
            entries = json.loads((self._files.folder / CASES).read_bytes())
            return as_exported(self._run.findings(), entries)
        return None

    @cached_property
    def _memory_now(self) -> CaseMemory:
        """The memory, with the ids of this run's own cases."""
        return self.memory.knowing(self.own_cases)

    @cached_property
    def _ranks(self) -> dict[tuple[Kind, int], int]:
        """The rank by score, from 1, of every stored finding, by its kind and its number."""
        return {(one.kind, one.number): rank for rank, one in enumerate(self._all_findings, 1)}

    @cached_property
    def _all_findings(self) -> list[Finding]:
        findings = chain(*self._run.detection.by_kind.values())
        return sorted(findings, key=lambda one: (-abs(one.score), one.kind.name, one.number))

    def _rank(self, case: Case) -> int:
        return self._ranks[case.lead.kind, case.lead.number]

    def _sensitivities_to_try(self, number: object) -> Iterator[float]:
        """Yield the run's own, its highest, and the least to show the finding of an id's rank."""
        summary = self._run.summary
        yield from (summary.sensitivity, summary.max_sensitivity)
        rank = int(str(number)) - self._memory_now.last_number if str(number).isdecimal() else 0
        if 0 < rank <= len(self._all_findings):
            least = score_threshold(1) / abs(self._all_findings[rank - 1].score)
            yield min(
                max(math.nextafter(least, math.inf), MIN_SENSITIVITY), summary.max_sensitivity
            )

    def _build(self, sensitivity: float) -> list[Case]:
        records = self._run.kept_records
        complete = records is not None and records.contents.is_complete
        with self._files.reading("the records"):
            return build_cases(
                self._run.findings(sensitivity), records, complete, self._run.summary.zone
            )

    def _findings_by_key(self) -> FindingsByKey:
        cases = [*self.cases(self._run.summary.max_sensitivity), *self.own_cases]
        return {finding.key: (finding, case) for case in cases for finding in case.findings}


def write_case_memory(folder: Path, memory: CaseMemory) -> None:
    """Tell a run in the making of earlier cases. This must come before its findings are saved."""
    (folder / CASE_MEMORY).write_text(json.dumps(memory.to_json(), ensure_ascii=False), "utf-8")
