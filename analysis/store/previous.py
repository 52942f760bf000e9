"""Carry cases and decisions over from earlier runs to a new one."""

import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeVar

from analysis.cases.deciding import Deciding
from analysis.cases.decisions import Decision
from analysis.cases.memory import CaseMemory
from analysis.cases.verdicts import Verdicts
from analysis.detectors.detection import Detection
from analysis.findings.holding import holding
from analysis.findings.options import score_threshold
from analysis.news.gathering import gather_news
from analysis.store.case_memory_file import as_left, read_case_memory, write_case_memory
from analysis.store.casebook import Casebook
from analysis.store.decision_log import CASEBOOK
from analysis.store.run import Run, read_run
from analysis.store.run_files import CASES, IGNORE_LIST, RunFiles
from analysis.store.run_folder import building_run, is_run
from furl.errors import InputError
from furl.graph.rows import RowSource

_Result = TypeVar("_Result")


class _Legacy(NamedTuple):
    """What an earlier run leaves to the next."""

    memory: CaseMemory
    decisions: list[Decision]


def _legacy_of(run: Run) -> _Legacy:
    decisions = run.casebook.decisions()
    verdicts = Verdicts(key=run.name_rules.key).after(decisions)
    return _Legacy(run.case_list.memory_for_next_run(verdicts), decisions)


class Draft:
    """A run in the making. It follows the ``previous`` run, and any that it replaces."""

    def __init__(self, out: Path, previous: Path | None) -> None:
        """Read the previous run now, so that a wrong one wastes no work, and none can vanish."""
        self.folder = out  # until ``drafting`` has made one
        self._out = out
        self._key: Callable[[str], str] = str  # until ``hand_over``
        self._handed_over: set[str] = set()  # the decisions' ids
        self._previous = None if previous and previous.resolve() == out.resolve() else previous
        try:
            self._first_read = None if previous is None else read_run(previous, _legacy_of)
        except InputError as error:
            raise InputError(f"--previous: {error}") from None
        if self._previous and is_run(out):
            self._casebook_replaced().decisions()  # which must be sound, to take more

    def hand_over(self, key: Callable[[str], str]) -> None:
        """Give the draft its memory of cases, and the decisions. This precedes its findings.

        The earlier runs are read again, since more may have been decided in them. ``key`` gives
        what the spellings of a name share in the new run.
        """
        self._key = key
        legacies = []
        if self._previous and self._first_read:
            legacies.append(self._first_read)
            with suppress(InputError):
                legacies[0] = read_run(self._previous, _legacy_of)
        if is_run(self._out):
            legacies.append(self._legacy_replaced())
        if not legacies:
            return
        # Cases are compared with the previous run's, or else with those that are replaced.
        memory = replace(legacies[0].memory, key=self._key)
        by_id = {one.id: one for one in legacies[0].decisions}
        joined: dict[str, int] = {}
        for other in legacies[1:]:
            memory, numbers = memory.joining(other.memory)
            for case, _, ids in Verdicts(key=key).after(other.decisions).decided_cases():
                joined |= dict.fromkeys(ids - by_id.keys(), numbers.get(case.number, case.number))
            by_id |= {one.id: one for one in other.decisions}
        last_turn = max((one.turn for one in by_id.values()), default=0)
        deciding = Deciding(Verdicts(key=key).after(by_id.values()), "", last_turn)
        write_case_memory(self.folder, deciding.number_cases(memory, joined))
        Casebook(self.folder, key).absorb([*by_id.values(), *deciding.made])
        self._handed_over = set(by_id)

    def holding(self, detection: Detection, sensitivity: float) -> Detection:
        """Keep up the previous run's findings that have only dipped under the threshold."""

        def hold(previous: Run) -> Detection:
            held, threshold = detection, score_threshold(sensitivity)
            if sensitivity >= previous.summary.sensitivity:  # or the user asks for fewer
                for kind, findings in detection.by_kind.items():
                    earlier = previous.findings(kind=kind)
                    held = held.adding(kind, holding(findings, earlier, threshold, self._key))
            return held

        return self._from_previous(hold) or detection

    def save_news(self, run: Run, records: RowSource | None) -> None:
        """Compare the draft's run, once its findings are saved, with the previous one."""
        if news := self._from_previous(partial(gather_news, run, records)):
            news.save(self.folder)

    def _from_previous(self, read: Callable[[Run], _Result]) -> _Result | None:
        """Read the previous run, or the one to be replaced, unless it is deleted or damaged."""
        with suppress(InputError):
            return read_run(self._previous or self._out, read)
        return None

    def join_casebooks(self, folder: Path) -> None:
        """Move the draft's decisions into the casebook that is there, which is never replaced."""
        if (folder / CASEBOOK).exists():
            self._casebook_replaced().absorb(Casebook(folder, self._key).decisions())
            (folder / CASEBOOK).unlink()
            (folder / IGNORE_LIST).unlink(missing_ok=True)

    def catch_up(self) -> None:
        """Once the run is in place, give it what was decided since ``hand_over``, under its ids."""
        earlier: list[Decision] = []
        if self._previous:
            with suppress(InputError):  # it has been deleted
                earlier = read_run(self._previous, lambda run: run.casebook.decisions())
        # A damaged casebook stays as it is, and a scan that has replaced this one numbers its own.
        with suppress(InputError):
            run = Run(self._out)
            run.casebook.absorb([one for one in earlier if one.id not in self._handed_over])
            if (self._out / CASEBOOK).exists():
                with run.casebook.deciding("", about=None) as deciding:
                    decided = deciding.verdicts.decided_cases()
                    if any(one.decisions - self._handed_over for one in decided):
                        deciding.number_cases(run.case_list.memory_now)

    def _casebook_replaced(self) -> Casebook:
        with suppress(InputError):
            return Casebook(self._out, self._key, Run(self._out).old_decisions)
        return Casebook(self._out, self._key)

    def _legacy_replaced(self) -> _Legacy:
        """A damaged run is mended by overwriting it, so take whatever can still be read."""
        with suppress(InputError):
            return read_run(self._out, _legacy_of)
        files, memory, decisions = RunFiles.of(self._out), CaseMemory(), []
        with suppress(InputError):  # a damaged casebook stays as it is
            decisions = self._casebook_replaced().decisions()
        with suppress(InputError):
            memory = read_case_memory(files, self._key)
        with suppress(InputError), files.reading(CASES) as file:
            verdicts = Verdicts(key=self._key).after(decisions)
            memory = memory.following(as_left(json.loads(file.read_bytes()), verdicts))
        return _Legacy(memory, decisions)


@contextmanager
def drafting(
    out: Path, overwrite: bool, previous: str | os.PathLike[str] | None
) -> Iterator[Draft]:
    """Give a draft to fill, and make it the run at ``out`` unless the block fails."""
    draft = Draft(out, None if previous is None else Path(previous))
    with building_run(out, overwrite, draft.join_casebooks) as draft.folder:
        yield draft
    draft.catch_up()
