"""A watch's episodes and their records, which outlast the journal and the nodes' ids."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from analysis.live.sightings import Ledger, Seen, Subject
from analysis.windows.describing import MOST_EPISODES
from furl.edges.rows import Span
from furl.runtime.jit import Array

_MOST_NAMES = 100_000


@dataclass(frozen=True)
class Case:
    """An episode, with names for ids. It was seen in a window, or else in the journal."""

    kind: str
    nodes: list[str]
    periphery: list[str]
    span: Span
    score: float
    reason: str
    key: str
    windowed: bool

    @classmethod
    def of(cls, seen: Seen) -> "Case":
        """A group keeps its key, and so any verdict that it had while the journal was whole."""
        found, windowed = seen.finding, seen.finding.span is not None
        return cls(
            seen.fields["kind"],
            found.nodes,
            found.periphery,
            seen.span,
            found.score,
            found.reason + f" Exact for {seen.span.in_words()}." * (not windowed),
            "episode:" * (found.subject == "node") + found.key,
            windowed,
        )

    @property
    def subject(self) -> Subject:
        """Who it is about."""
        during = (self.span.start, self.span.end) if self.windowed else None
        return Subject(self.kind, frozenset(self.nodes), frozenset(self.periphery), during)

    @property
    def standing(self) -> tuple[bool, bool, int, float]:
        """Of two views of one thing, the fuller stands higher. One fades as the journal rolls."""
        members = len(self.nodes) + len(self.periphery)
        return self.kind == "group", self.windowed, members, abs(self.score)


class Record(NamedTuple):
    """``cells`` are as ``Packed`` has them."""

    number: int
    source: str
    target: str
    time: int
    value: float
    cells: str


@dataclass(frozen=True)
class Archive:
    """``cases`` are oldest first, and ``records`` in the stream's order."""

    cases: list[Case] = field(default_factory=list)
    records: list[Record] = field(default_factory=list)

    @classmethod
    def restored(cls, stored: Array) -> "Archive":
        """The reverse of ``stored``."""
        cases, records = json.loads(stored.tobytes())
        return cls(
            [Case(**case | {"span": Span(**case["span"])}) for case in cases],
            [Record(*record) for record in records],
        )

    def stored(self) -> Array:
        """As bytes, for a checkpoint."""
        return np.frombuffer(
            json.dumps([self.cases, self.records], default=vars).encode(), np.uint8
        )

    def without(self, windowed: bool) -> "Archive":
        """Less the cases of one origin, which are about to be found afresh."""
        return replace(self, cases=[case for case in self.cases if case.windowed != windowed])

    def filing(self, sightings: Iterable[Seen]) -> "Archive":
        """With what is new in some sightings. When it is full, the weakest old case goes."""
        if not (cases := list(map(Case.of, sightings))):
            return self
        ledger = Ledger[Case]()
        for case in self.cases:
            ledger.add(case.subject, case)
        for case in cases:
            if (number := ledger.covering(case.subject)) is not None:
                if case.standing <= (known := ledger.entries[number][1]).standing:
                    continue
                case = replace(case, key=known.key)
            for number in ledger.covered(case.subject):
                if ledger.entries[number][1].standing < case.standing:
                    ledger.pop(number)
            ledger.add(case.subject, case)
        while len(ledger.entries) > (MOST_EPISODES if len(ledger.holding) <= _MOST_NAMES else 1):
            older = list(ledger.entries)[: (len(ledger.entries) + 1) // 2]
            ledger.pop(min(older, key=lambda number: abs(ledger.entries[number][1].score)))
        return replace(self, cases=[case for _, case in ledger.entries.values()])
