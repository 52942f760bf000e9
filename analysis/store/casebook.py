"""A run's casebook: every decision that was made in it, or in a run that it follows."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from analysis.cases.case import Case
from analysis.cases.deciding import Deciding
from analysis.cases.decisions import FILING, Action, Decision
from analysis.cases.filing import Filed
from analysis.cases.verdicts import Verdicts
from analysis.reading.name_lists import as_line
from analysis.store.decision_log import DecisionLog, open_log
from analysis.store.migrations.decisions import OldDecisions
from analysis.store.run_files import IGNORE_LIST
from analysis.store.run_folder import restrict
from furl.errors import InputError
from furl.graph.formulas import escaped
from furl.runtime.safe_writing import atomic_write

_IGNORING = Action.IGNORED, Action.UNIGNORED


class _Read(NamedTuple):
    """How far the log has been read, and what that came to."""

    length: int
    last_id: str
    last_turn: int
    verdicts: Verdicts


class Casebook:
    """Reads and adds decisions. Those that an earlier release stored move in at the first write."""

    def __init__(
        self,
        run: Path,
        key: Callable[[str], str],
        old: OldDecisions | None = None,
        respelled: Callable[[list[str]], list[str]] = list,
    ) -> None:
        self._run = run
        self._old = old or OldDecisions(run)
        self._empty = Verdicts(key=key, respelled=respelled)
        self._read = _Read(0, "", 0, self._empty)

    def decisions(self) -> list[Decision]:
        """Read every decision."""
        old = self._old.read()  # first, as a writer moves these into the log
        with open_log(self._run) as log:
            return _union(log.after(0), _still_due(old, log))

    def verdicts(self) -> Verdicts:
        """Give what the decisions come to now. Only those since the last call are read."""
        old, read = self._old.read(), self._read
        with open_log(self._run) as log:
            if old := _still_due(old, log):
                return self._empty.after(_union(log.after(0), old))
            added = log.after(read.length)
            # The file may have been replaced, or have been given another run's earlier decisions.
            if log.id_at(read.length) != read.last_id or any(
                decision.turn <= read.last_turn for decision in added
            ):
                verdicts = self._empty.after(log.after(0))
            else:
                verdicts = read.verdicts.after(added) if added else read.verdicts
            self._read = _Read(log.length, log.id_at(log.length), log.last_turn, verdicts)
        return verdicts

    def files(self) -> dict[int, Filed]:
        """Read the cases' files, at a cost that does not grow with the verdicts."""
        with open_log(self._run) as log:
            return self._empty.after(log.with_actions(*FILING, Action.RENUMBERED)).files

    def about(self, case: Case) -> list[Decision]:
        """Read what may be of a case's history, at a cost that does not grow with the verdicts."""
        old = self._old.read()
        with open_log(self._run) as log:
            on_nodes = log.about(case.roles, case.number)
            renumbered = log.with_actions(Action.RENUMBERED)
            numbers = {case.number, *(one.details["was"] for one in renumbered)}
            return _union(on_nodes, renumbered, log.on_cases(numbers), _still_due(old, log))

    def decided_among(self, names: list[str]) -> list[str]:
        """Select the names that any verdict, note or tick has been on."""
        old = self._old.read()
        with open_log(self._run) as log:
            verdicts = self._empty.after(_union(log.about(names, None), old))
        return [name for name in names if verdicts.of(name).name]

    @contextmanager
    def deciding(self, by: str, about: Case | Sequence[str] | None = ()) -> Iterator[Deciding]:
        """Give the means to decide, and save the decisions unless the block fails.

        Nobody else can write meanwhile. Its ``verdicts`` cover the case or the nodes that it is
        ``about``; with None, everything.
        """
        with self._writing() as log:
            if about is None:
                known = log.after(0)
            elif isinstance(about, Case):
                known = log.about(about.roles, about.number)
            else:
                known = log.about(about, None)
            deciding = Deciding(self._empty.after(known), by, log.last_turn)
            yield deciding
            self._add(log, deciding.made)

    def absorb(self, decisions: Sequence[Decision]) -> None:
        """Add another run's decisions, and any that an earlier release stored in this one."""
        if decisions or self._old.read():
            with self._writing() as log:
                self._add(log, decisions)

    @contextmanager
    def _writing(self) -> Iterator[DecisionLog]:
        old = self._old.read()
        with open_log(self._run, writing=True) as log:
            log.add(_still_due(old, log))
            yield log
        self._old.put_away()

    def _add(self, log: DecisionLog, decisions: Sequence[Decision]) -> None:
        """Add decisions, and keep the file that ``--ignore`` takes in step with them."""
        log.add(decisions)
        if any(decision.action in _IGNORING for decision in decisions):
            names = self._empty.after(log.with_actions(*_IGNORING)).ignored.values()
            with atomic_write(self._run / IGNORE_LIST) as file:
                restrict(Path(file.name), self._run)
                text = "".join(map(_line_for, names))
                # A byte-order mark holds against the --encoding of the next scan's source.
                file.write(text.encode("ascii" if text.isascii() else "utf-8-sig"))


def _still_due(old: list[Decision], log: DecisionLog) -> list[Decision]:
    """Once there is a log, the file of ignored names is written from it, and is no longer read."""
    return [one for one in old if one.action is not Action.IGNORED] if log.length else old


def _union(*logs: Iterable[Decision]) -> list[Decision]:
    return list({decision.id: decision for log in logs for decision in log}.values())


def _line_for(name: str) -> str:
    """Write a name as ``--ignore`` reads it."""
    if not name.strip() or "\n" in name or "\r" in name:
        raise InputError(f"The list has one name a line, so it cannot hold {name!r:.80}.")
    return as_line(escaped(name)) + "\n"
