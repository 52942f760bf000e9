"""Keep a watch's cases the same cases from one snapshot to the next."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from analysis.cases.case import Case
from analysis.cases.memory import CaseMemory, KnownCase
from analysis.cases.verdicts import Verdicts
from analysis.store.casebook import Casebook
from analysis.store.run import Run
from analysis.store.run_folder import SUMMARY, current_folder
from furl.errors import InputError


class CaseTracker:
    """Gives each snapshot its memory of earlier cases.

    A case is compared with what it was when it was last reviewed, or else when this process began.
    One that was new then, and has not been reviewed, still is.
    """

    def __init__(self, run: Path, key: Callable[[str], str]) -> None:
        self._key = key
        self._memory = CaseMemory(previous=[], key=key)
        self._cases: list[Case] = []  # of the last snapshot
        self._casebook = Casebook(run, key)
        self._numbered: Verdicts | None = None  # the verdicts that the memory last agreed with
        if (current_folder(run) / SUMMARY).exists():
            with suppress(InputError):  # the next snapshot replaces one that a crash damaged
                Run(run).casebook.absorb([])  # while the findings of old verdicts are there
            with suppress(InputError):
                self._memory = Run(run).case_list.memory_for_next_run(self._verdicts())

    def memory(self) -> CaseMemory:
        """Give the memory for the next snapshot, with whatever has been reviewed by now."""
        verdicts = self._verdicts()
        if not (verdicts.by_key or verdicts.filed):
            return self._memory
        if verdicts is not self._numbered:
            with suppress(InputError), self._casebook.deciding("", about=None) as deciding:
                self._memory, self._numbered = deciding.number_cases(self._memory), verdicts
        reviewed = []
        for case in self._cases:
            waiting = set(verdicts.review_of(case).unreviewed)
            seen = [name for name in case.nodes if name not in waiting]
            if any(verdicts.of(name).case == case.number for name in seen):
                reviewed.append(replace(KnownCase.of(case), nodes=seen))
        self._memory = self._memory.having_seen(reviewed)
        return self._memory

    def note_published(self, cases: list[Case]) -> None:
        """Remember the ids that a snapshot has given."""
        self._cases = cases
        self._memory = self._memory.knowing(list(map(KnownCase.of, cases)))

    def _verdicts(self) -> Verdicts:
        with suppress(InputError):  # the dashboard tells of a damaged casebook
            return self._casebook.verdicts()
        return Verdicts(key=self._key)
