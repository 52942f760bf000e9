"""Keep a watch's cases the same cases from one snapshot to the next."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from analysis.cases.case import Case
from analysis.cases.memory import CaseMemory, remembered
from analysis.store.run import Run
from analysis.store.run_folder import SUMMARY, current_folder
from analysis.store.verdicts_file import VERDICTS
from furl.errors import InputError


class CaseTracker:
    """Gives each snapshot its memory of earlier cases.

    A case is compared with what it was when it was last reviewed, or else when this process began.
    """

    def __init__(self, run: Path) -> None:
        self._run = run
        self._memory = CaseMemory(previous=[])
        self._cases: list[Case] = []  # of the last snapshot
        if (current_folder(run) / SUMMARY).exists():
            with suppress(InputError):  # the next snapshot replaces one that a crash damaged
                casebook = Run(run).casebook
                self._memory = casebook.memory_for_next_run()
                if (run / VERDICTS).exists():
                    casebook.upgrade_verdicts()

    def memory(self) -> CaseMemory:
        """Give the memory for the next snapshot, with whatever has been reviewed by now."""
        if (self._run / VERDICTS).exists():
            with suppress(InputError):  # the dashboard tells of damaged verdicts
                casebook = Run(self._run).casebook
                verdicts = casebook.verdicts()
                reviewed = []
                for case in self._cases:
                    waiting = set(verdicts.review_of(case).unreviewed)
                    seen = [name for name in case.nodes if name not in waiting]
                    if any(verdicts.of(name).case == case.number for name in seen):
                        reviewed.append(replace(remembered(case), nodes=seen))
                self._memory = casebook.knowing_reviewed(self._memory).having_seen(reviewed)
        return self._memory

    def note_published(self, cases: list[Case]) -> None:
        """Remember the ids that a snapshot has given."""
        self._cases = cases
        self._memory = self._memory.knowing(cases)
