"""An index of a run's cases and flags at one sensitivity, so that a page reads only what it shows.

A run with many cases keeps that of its own sensitivity in a file. The file is a cache: one that is
damaged, of another version or of another run is made again.
"""

import json
import zlib
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache
from hashlib import blake2b
from typing import Any, TypeVar

import numpy as np

from analysis.cases.case import Case
from analysis.cases.memory import KnownCase
from analysis.cases.queue import in_queue_order
from analysis.detectors.detection import Membership
from analysis.findings.finding import Finding
from analysis.findings.kinds import GROUP, Kind
from analysis.store.case_list import CaseList
from analysis.store.marks import mark_columns
from analysis.store.run_files import CASE_MEMORY, CASES, FINDINGS
from analysis.store.run_folder import CATALOGUE, SUMMARY, restrict
from analysis.store.stored_run import StoredRun
from furl.errors import InputError
from furl.runtime.jit import Array
from furl.runtime.safe_writing import atomic_write

_VERSION = 2
# Fewer cases are indexed in a tenth of a second or so, which is not worth a file.
MIN_CASES_SAVED = 2000
_CASE_FIELDS = (
    "nodes",
    "others",
    "accusers",
    "number",
    "headline",
    "status",
    "newcomers",
    "is_known",
)
_Item = TypeVar("_Item")


class Selection(Sequence[_Item]):
    """The items at some ``places``, each read when it is asked for. A slice is a list."""

    def __init__(self, places: Array, read: Callable[[int], _Item]) -> None:
        self.places = places
        self._read = read

    def __len__(self) -> int:
        return len(self.places)

    def __getitem__(self, index: Any) -> Any:
        places = self.places[index].tolist()
        return list(map(self._read, places)) if isinstance(index, slice) else self._read(places)


class _Flags(Mapping[str, Finding]):
    """The flagged nodes by name, as ``Detection.flags`` lists them."""

    def __init__(self, index: Array, flags: Sequence[Finding]) -> None:
        self._index = index
        self._flags = flags

    def __getitem__(self, name: str) -> Finding:
        for place in _look_up(self._index, name):
            return self._flags[place]
        raise KeyError(name)

    def __iter__(self) -> Iterator[str]:
        return iter(dict.fromkeys(flag.name for flag in self._flags))

    def __len__(self) -> int:
        return len(np.unique(self._index[0]))


class Catalogue:
    """Looks cases and flags up. A case's *turn* is its place in the whole queue, from 0."""

    def __init__(
        self,
        run: StoredRun,
        columns: dict[str, Array],
        case_at: Callable[[int], Case],
        gone: Sequence[KnownCase],
    ) -> None:
        self._run = run
        self.columns = columns
        self.case_at = case_at  # by its turn
        self.gone = gone  # the previous run's cases that this one lacks
        self.cases = Selection(columns["by score"], case_at)
        flags = Selection(np.arange(len(columns["flags"])), self._flag_at)
        self.flags = _Flags(columns["flags by name"], flags)

    @classmethod
    def build(cls, run: StoredRun, case_list: CaseList, sensitivity: float) -> "Catalogue":
        """Index all the cases in memory."""
        cases = case_list.cases(sensitivity)
        queue, sought = in_queue_order(cases), run.detection.sought
        turn_of = {case.number: turn for turn, case in enumerate(queue)}
        flags = run.detection.flags_in_groups(sensitivity)
        # The cases in which a node is a main one come before the others that have it.
        parts = [(case.nodes, turn_of[case.number]) for case in cases]
        parts += [(case.others, turn_of[case.number]) for case in cases if case.others]
        has_kind = np.zeros((len(sought), len(queue)), np.bool_)
        id_of = {flag.name: flag.ids[0] for flag, _ in flags}
        for turn, case in enumerate(queue):
            for finding in case.findings:
                has_kind[sought.index(finding.kind), turn] = True
                id_of.update(zip(finding.nodes, finding.ids, strict=False))
        flag_rows = [
            (
                sought.index(flag.kind),
                flag.number,
                *((one.group.number, one.place) if one else (0, 0)),
            )
            for flag, one in flags
        ]
        hashed = cache(_hash)
        columns = {
            "numbers": np.array(list(turn_of), np.int64),
            "by score": np.array([turn_of[case.number] for case in cases], np.int64),
            "has kind": has_kind,
            "flags": np.array(flag_rows, np.int64).reshape(-1, 4),
            "flags by name": _index([hashed(flag.name) for flag, _ in flags], range(len(flags))),
            "ids by name": _index(list(map(hashed, id_of)), list(id_of.values())),
            "cases by name": _index(
                [hashed(name) for names, _ in parts for name in names],
                [turn for names, turn in parts for _ in names],
            ),
        }
        columns |= mark_columns(run.graph, [flag for flag, _ in flags], cases)
        return cls(run, columns, queue.__getitem__, case_list.gone)

    @classmethod
    def read(cls, run: StoredRun) -> "Catalogue | None":
        """Open the run's file, if it has one that fits."""
        # A damaged archive fails in many ways, in zipfile and in numpy.
        with suppress(Exception), (run.files.folder / CATALOGUE).open("rb") as file:
            columns = dict(np.load(file))
            if columns["identity"].tolist() == _identity(run):
                cases, gone = (
                    columns.pop(name).tobytes().splitlines() for name in ("cases", "gone")
                )
                return cls(
                    run,
                    columns,
                    cache(lambda turn: _case_from(cases[turn], run)),
                    Selection(np.arange(len(gone)), lambda at: KnownCase(**json.loads(gone[at]))),
                )
        return None

    def save(self) -> None:
        """Write the file, unless the run is read-only, or a watch is about to replace it."""
        files = self._run.files
        if files.folder != files.run:
            return
        with suppress(OSError, InputError):
            with files.reading(CATALOGUE) as path:
                identity = _identity(self._run)
            stored: dict[str, Any] = self.columns | {
                "identity": np.array(identity),
                "cases": _lines(map(_case_entry, self.in_turns(self.turns()))),
                "gone": _lines(map(vars, self.gone)),
            }
            with atomic_write(path) as file:
                np.savez(file, **stored)
            restrict(path, files.run)

    def turns(self, kind: str | None = None) -> Array:
        """List the turns of the cases with a finding of the kind of some name, or of them all."""
        if kind is None:
            return np.arange(len(self.cases))
        is_wanted = np.array([one.name == kind for one in self._run.detection.sought], np.bool_)
        return np.flatnonzero(self.columns["has kind"][is_wanted].any(axis=0))

    def turns_of(self, numbers: Iterable[int]) -> Array:
        """List in order the turns of those of some ids that a case has."""
        return np.flatnonzero(np.isin(self.columns["numbers"], list(numbers)))

    def in_turns(self, turns: Array) -> Selection[Case]:
        """Select cases by their turns."""
        return Selection(turns, self.case_at)

    def id_of(self, name: str) -> int | None:
        """Give the id of a node that is a main one in some finding."""
        return next(iter(_look_up(self.columns["ids by name"], name)), None)

    def distinct_flags(self, kind: Kind) -> Selection[Finding]:
        """Select the flags of a kind by rank, with only the first from each group."""
        kinds, _, groups, _ = self.columns["flags"].T
        is_distinct = groups == 0
        is_distinct[np.unique(groups, return_index=True)[1]] = True
        is_of_kind = np.array([one is kind for one in self._run.detection.sought], np.bool_)[kinds]
        return Selection(np.flatnonzero(is_distinct & is_of_kind), self._flag_at)

    def _flag_at(self, place: int) -> Finding:
        kind, number, group, place_in_group = self.columns["flags"][place].tolist()
        by_kind = self._run.detection.by_kind
        flag = by_kind[self._run.detection.sought[kind]][number - 1]
        if not group:
            return flag
        return Membership(by_kind[GROUP][group - 1], place_in_group).explaining(flag)

    def turns_holding(self, name: str) -> Sequence[int]:
        """List the turns of the cases that a node is in, first those where it is a main one."""
        return _look_up(self.columns["cases by name"], name)


def _hash(name: str) -> int:
    """Hash a name to 64 bits, which no two of a run's names will share."""
    digest = blake2b(name.encode(errors="surrogatepass"), digest_size=8).digest()
    return int.from_bytes(digest, "little", signed=True)


def _index(hashes: Sequence[int], places: Sequence[int]) -> Array:
    """Make a row of sorted hashes over a row of their places. Equal hashes keep their order."""
    rows = np.array([hashes, places], np.int64)
    return rows.take(np.argsort(rows[0], kind="stable"), axis=1)


def _look_up(index: Array, name: str) -> Sequence[int]:
    """List the places that an index has for a name."""
    hashes, key = index[0].data, _hash(name)
    return index[1].data[bisect_left(hashes, key) : bisect_right(hashes, key)]


def _identity(run: StoredRun) -> list[int]:
    """Tell a run from any other, by what stays the same when it is copied."""
    folder = run.files.folder
    sources = (folder / name for name in (FINDINGS, CASES, CASE_MEMORY))
    sizes = (path.stat().st_size for path in sources if path.exists())
    return [_VERSION, zlib.crc32((folder / SUMMARY).read_bytes()), *sizes]


def _lines(entries: Iterable[object]) -> Array:
    return np.frombuffer("\n".join(map(json.dumps, entries)).encode(), np.uint8)


def _case_entry(case: Case) -> list[object]:
    findings = [(finding.kind.name, finding.number) for finding in case.findings]
    return [findings, *(getattr(case, name) for name in _CASE_FIELDS)]


def _case_from(line: bytes, run: StoredRun) -> Case:
    references, *values = json.loads(line)
    by_name = {kind.name: findings for kind, findings in run.detection.by_kind.items()}
    findings = [by_name[kind][number - 1] for kind, number in references]
    return Case(findings=findings, **dict(zip(_CASE_FIELDS, values, strict=True)))
