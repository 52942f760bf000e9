"""A finding as a watch sees it at one moment, and when two sightings are of one thing."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from typing import Any, Generic, Literal, TypeVar

import numpy as np

from analysis.detection.groups import FEWEST
from analysis.detection.results import Detection
from analysis.findings.finding import Finding, group_findings, node_findings
from furl.edges.adjacency import Adjacency
from furl.edges.graph import Graph
from furl.edges.rows import Span
from furl.runtime.arrays import names_at

Item = TypeVar("Item")
Evidence = Literal["all", "recent", "sample"]


@dataclass(frozen=True)
class Subject:
    """Who a finding is about. ``during`` is an episode's start and end, as they are exported."""

    kind: str
    nodes: frozenset[str]
    periphery: frozenset[str] = frozenset()
    during: tuple[Any, Any] | None = None

    @classmethod
    def of(cls, alert: dict[str, Any]) -> "Subject":
        """From an alert's fields."""
        nodes = alert.get("nodes") or alert.get("core") or [alert["node"]]
        during = (alert["start"], alert["end"]) if "nodes" in alert else None
        return cls(alert["kind"], frozenset(nodes), frozenset(alert.get("periphery", ())), during)

    @property
    def members(self) -> frozenset[str]:
        """Its nodes and its periphery."""
        return self.nodes | self.periphery

    def covers(self, other: "Subject") -> bool:
        """Whether the other says nothing new. A group grows and shifts, and has its members."""
        if (self.kind == "green") != (other.kind == "green"):
            return False
        if (
            self.during
            and other.during
            and not (self.during[0] <= other.during[1] and other.during[0] <= self.during[1])
        ):
            return False
        if len(other.nodes) < FEWEST:
            return other.nodes <= self.members
        shared = len(self.nodes & other.nodes)
        return len(self.nodes) >= FEWEST and 2 * shared >= min(len(self.nodes), len(other.nodes))


@dataclass(frozen=True)
class Seen:
    """A finding after ``position`` records, whose figures are those of the ``span``.

    A red node's ``company`` is its red neighbours.
    """

    finding: Finding
    evidence: Evidence
    position: int
    span: Span
    company: frozenset[str] = frozenset()

    @property
    def fields(self) -> dict[str, Any]:
        """What its alert says of it."""
        found = self.finding
        fields = {"kind": found.kind, **found.figures}
        if found.span and fields["kind"] == "group":
            fields["core"] = found.nodes
        elif found.span and len(found.nodes) == 1:
            fields["node"] = found.nodes[0]
        fields |= {"confirmed": self.evidence != "sample", "reason": found.reason}
        span = self.span.exported() if self.evidence == "recent" else {}
        return fields | {"position": self.position, "evidence": self.evidence, **span}

    @property
    def subject(self) -> Subject:
        """Who it is about."""
        return Subject.of(self.fields)


def sightings(
    found: Detection,
    graph: Graph,
    lists: Adjacency,
    sensitivity: float,
    evidence: Evidence,
    position: int,
    span: Span,
) -> list[Seen]:
    """What was detected in a graph; groups first, as each stands for its members."""
    groups = group_findings(
        found,
        sensitivity,
        partial(names_at, graph.names),
    )
    red = sorted((node.id, node.name) for node in found.candidates if node.score > 0)
    ids, company = np.array([node for node, _ in red], np.int64), defaultdict(set)
    alone = node_findings(found, sensitivity)
    asked = np.array(sorted(own.ids[0] for own in alone if own.kind == "red"), np.int64)
    for rows, columns in lists.links(asked, ids):
        for node, other in zip(asked[rows].tolist(), columns.tolist(), strict=True):
            company[node].add(red[other][1])
    return [Seen(own, evidence, position, span) for own in groups] + [
        Seen(own, evidence, position, span, frozenset(company[own.ids[0]])) for own in alone
    ]


@dataclass
class Ledger(Generic[Item]):
    """Items under their outlines, oldest first, quick to search by name."""

    entries: dict[int, tuple[Subject, Item]] = field(default_factory=dict)
    holding: dict[str, set[int]] = field(default_factory=dict)
    numbers: Iterator[int] = field(default_factory=count)

    def add(self, subject: Subject, item: Item) -> None:
        """Enter one."""
        self.entries[number := next(self.numbers)] = subject, item
        for name in subject.members:
            self.holding.setdefault(name, set()).add(number)

    def pop(self, number: int) -> Item:
        """Take one out."""
        subject, item = self.entries.pop(number)
        for name in subject.members:
            self.holding[name].remove(number)
            if not self.holding[name]:
                del self.holding[name]
        return item

    def covering(self, subject: Subject) -> int | None:
        """The oldest entry that covers an subject."""
        near = self._near(subject.nodes)
        return next((number for number in near if self.entries[number][0].covers(subject)), None)

    def covered(self, subject: Subject) -> list[int]:
        """The entries that an subject covers."""
        near = self._near(subject.members)
        return [number for number in near if subject.covers(self.entries[number][0])]

    def _near(self, names: frozenset[str]) -> list[int]:
        return sorted({number for name in names for number in self.holding.get(name, ())})
