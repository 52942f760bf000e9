"""A run's cases at any sensitivity, under the ids that earlier runs gave them."""

import json
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

from analysis.cases.building import build_cases
from analysis.cases.case import Case, as_exported
from analysis.cases.memory import CaseMemory, KnownCase
from analysis.cases.verdicts import Verdicts
from analysis.findings.finding import Finding
from analysis.findings.kinds import Kind
from analysis.findings.options import MIN_SENSITIVITY, score_threshold
from analysis.store.case_memory_file import as_left, read_case_memory
from analysis.store.ratings_file import read_ratings
from analysis.store.run_files import CASES
from analysis.store.stored_run import StoredRun
from furl.errors import InputError

# A dashboard's slider can ask for dozens of sensitivities.
MAX_CACHED_LISTS = 4


class CaseCounts(NamedTuple):
    """How many cases a run has, and how many of them have no verdict yet."""

    cases: int
    open: int


class CaseList:
    """Cases are worked out from the findings and the records, so a run of any version has them."""

    def __init__(self, run: StoredRun) -> None:
        self._run = run
        self._files = run.files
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
                for case in self.memory_now.applied(self._build(sensitivity), self._rank)
            ]
            cache = dict([*cache.items(), (sensitivity, cases)][-MAX_CACHED_LISTS:])
            self._at_other_sensitivities = cache
        return cache[sensitivity]

    def find(self, number: object) -> Case | None:
        """Give the case that has an id, at the run's own sensitivity or at one that shows it."""
        for sensitivity in self._sensitivities_to_try(number):
            for case in self.cases(sensitivity):
                if str(case.number) == str(number):
                    return case
        return None

    def check_id_of(self, case: Case) -> None:
        """Refuse a case from before the run was replaced, unless it has the same id now."""
        if case.is_own:
            return
        _, (number,) = self.memory_now.admitting([KnownCase.of(case)])
        if number != case.number:
            raise InputError(
                f"The run {self._run.path.name} has been scanned again, and case {case.number} is"
                " no longer the same case, so nothing was saved. Open the run again."
            )

    def of_kind(self, kind: Kind, sensitivity: float | None = None) -> list[tuple[Finding, Case]]:
        """List the findings of one kind, strongest first, each with its case."""
        cases = self.cases(sensitivity)
        pairs = [(one, case) for case in cases for one in case.findings if one.kind is kind]
        return sorted(pairs, key=lambda pair: pair[0].number)

    def counts(self, verdicts: Verdicts) -> CaseCounts:
        """Count the cases, and those that are open."""
        with self._files.reading(CASES):
            reviews = list(map(verdicts.review_of_entry, self._entries()))
        return CaseCounts(len(reviews), sum(not review.verdict for review in reviews))

    def main_nodes(self) -> dict[int, list[str]]:
        """Give the cases' main nodes by id, or none if the run is too damaged to tell."""
        with suppress(InputError), self._files.reading(CASES):
            return {entry["id"]: entry["nodes"] for entry in self._entries()}
        return {}

    def at_any_sensitivity(self) -> list[Case]:
        """List the cases at the highest sensitivity, and then those at the run's own."""
        return [*self.cases(self._run.summary.max_sensitivity), *self.own_cases]

    @cached_property
    def gone(self) -> list[KnownCase]:
        """The previous run's cases that this one lacks."""
        return [case for case, into in self._departures if into is None]

    @property
    def merged(self) -> list[tuple[KnownCase, int]]:
        """The previous run's cases that are now part of another, each with that one's id."""
        return [(case, into) for case, into in self._departures if into is not None]

    @cached_property
    def _departures(self) -> list[tuple[KnownCase, int | None]]:
        return self.memory.departures(self.own_cases)

    @cached_property
    def memory(self) -> CaseMemory:
        """What the run was told of earlier cases."""
        return read_case_memory(self._files, self._run.name_rules.key)

    def memory_for_next_run(self, verdicts: Verdicts) -> CaseMemory:
        """Give the memory of a run that follows this one."""
        entries = (
            case.exported | {"is_star": KnownCase.of(case).is_star} for case in self.own_cases
        )
        return self.memory.following(as_left(entries, verdicts))

    def _entries(self) -> list[dict[str, Any]]:
        """Read ``cases.json``, if the run has one, which spares reading findings and records."""
        file = self._files.folder / CASES
        if file.exists():
            return json.loads(file.read_bytes())
        return [case.exported for case in self.own_cases]

    @cached_property
    def own_cases(self) -> list[Case]:
        """The cases at the run's own sensitivity."""
        return self.memory.applied(
            self._saved_cases() or self._build(self._run.summary.sensitivity)
        )

    def _saved_cases(self) -> list[Case] | None:
        """Take from ``cases.json`` what would take a pass over the records, if it has that."""
        unfit = OSError, ValueError, LookupError, TypeError, AttributeError
        with self._files.reading(CASES) as file, suppress(*unfit):
            return as_exported(self._run.findings(), json.loads(file.read_bytes()))
        return None

    @cached_property
    def memory_now(self) -> CaseMemory:
        """The memory, with the ids of this run's own cases."""
        return self.memory.knowing(list(map(KnownCase.of, self.own_cases)))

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
        rank = int(str(number)) - self.memory_now.last_number if str(number).isdecimal() else 0
        if 0 < rank <= len(self._all_findings):
            least = score_threshold(1) / abs(self._all_findings[rank - 1].score)
            yield min(
                max(math.nextafter(least, math.inf), MIN_SENSITIVITY), summary.max_sensitivity
            )

    def _build(self, sensitivity: float) -> list[Case]:
        records, findings = self._run.kept_records, self._run.findings(sensitivity)
        with self._files.reading("the records"):
            ratings = read_ratings(self._files, findings, records)
            complete = records if records and records.contents.is_complete else None
            cases = build_cases(
                findings, ratings, complete, self._run.summary.zone, self._run.label_texts
            )
        if complete or sensitivity == self._run.summary.sensitivity:
            return cases
        # The scan had every record for the headlines of its own cases.
        worded = {_subject_of(case): case.headline for case in self.own_cases}
        return [replace(one, headline=worded.get(_subject_of(one), one.headline)) for one in cases]


def _subject_of(case: Case) -> tuple[object, ...]:
    return case.lead.key, case.span, tuple(case.nodes), tuple(case.others)
