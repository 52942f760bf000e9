"""Carry cases and verdicts over from an earlier run to a new one."""

import os
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from analysis.cases.memory import CaseMemory
from analysis.cases.verdicts import Verdicts
from analysis.store.casebook import write_case_memory
from analysis.store.run import Run
from analysis.store.verdicts_file import write_verdicts
from furl.errors import InputError


@dataclass(frozen=True)
class Predecessors:
    """The run that ``--previous`` names, and the one that ``--overwrite`` replaces, if any.

    Cases are compared with the first. The verdicts of all are carried over.
    """

    runs: list[Run]
    memory: CaseMemory | None
    # Whether the replaced run itself followed the previous one, and so has its cases' ids.
    same_ids: bool = False

    @classmethod
    def of(cls, out: Path, previous: str | os.PathLike[str] | None) -> "Predecessors":
        """Open them before the work begins, so that a wrong ``--previous`` wastes none."""
        runs, memories = [], []
        if previous is not None:
            try:
                run = Run(previous)
                memories.append(run.casebook.memory_for_next_run())
            except InputError as error:
                raise InputError(f"--previous: {error}") from None
            runs.append(run)
        if previous is None or Path(previous).resolve() != out.resolve():
            # A damaged run is mended by overwriting it. Its verdicts' file is then kept as it is.
            with suppress(InputError):
                run = Run(out)
                memories.append(run.casebook.memory_for_next_run())
                runs.append(run)
        if len(runs) == 2 and runs[1].casebook.memory.previous == memories[0].previous:
            return cls(runs, replace(memories[1], previous=memories[0].previous), same_ids=True)
        return cls(runs, memories[0] if memories else None)

    def hand_over(self, folder: Path) -> None:
        """Write to a run in the making. Verdicts are read now, since more may have been given."""
        if self.memory is None:
            return
        write_case_memory(folder, self.memory)
        verdicts, *further = (run.casebook.verdicts() for run in self.runs)
        for more in further:
            verdicts.absorb(more, self.same_ids)
        if verdicts != Verdicts():
            write_verdicts(folder, verdicts)
