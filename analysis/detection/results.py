"""What was confirmed in a graph, and the flags that it gives at any sensitivity."""

import base64
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from analysis.detection.groups import Group
from analysis.detection.law import PowerLaw
from analysis.detection.norm import Norm
from analysis.detection.options import threshold
from analysis.detection.reasons import estimated_reason, member_reason, node_reason
from furl.edges.rows import Span
from furl.runtime.jit import Array
from furl.wording import counted

FLAG_COLUMNS = (
    *("node", "kind", "rank", "score", "degree"),
    *("triangles", "expected", "confirmed", "group", "reason"),
)


@dataclass(frozen=True)
class Candidate:
    """A node counted exactly, with the number of its neighbours' components and the largest.

    Both are 0 if a group explains it, or its egonet was not at hand.
    """

    id: int
    name: str
    score: float
    degree: int
    triangles: int
    components: int = 0
    largest: int = 0
    story: str = ""  # a sentence from its records


@dataclass(frozen=True)
class Flag:
    """A row of ``flags.csv``, and the node's id."""

    id: int
    node: str
    kind: Literal["red", "green"]
    rank: int
    score: float
    degree: int
    triangles: int
    expected: float
    confirmed: bool
    group: int | None
    reason: str


@dataclass(frozen=True)
class Episode:
    """What some windows showed. ``kind`` is group, red, green or burst; ``nodes`` are ids."""

    kind: str
    nodes: list[int]
    periphery: list[int]
    span: Span
    score: float
    reason: str
    key: str = ""  # a watch gives one, which lasts while the episode grows


@dataclass(frozen=True)
class Ring:
    """Ids, by falling ties. ``outsiders`` are each shared item's other users.

    ``bits`` has a bit for each member and item, in base 64.
    """

    members: list[int]
    shared: list[int]
    outsiders: list[int]
    bits: str
    score: float
    reason: str

    @property
    def links(self) -> Array:
        """Which member has which item."""
        bits = np.unpackbits(np.frombuffer(base64.b64decode(self.bits), np.uint8))
        return bits[: len(self.members) * len(self.shared)].reshape(len(self.members), -1)


@dataclass(frozen=True)
class Detection:
    """The lists are by falling size of score.

    A group's, an episode's or a ring's number is its place, from 1.

    ``notes`` are what the user should know of the search's limits.
    """

    candidates: list[Candidate]
    groups: list[Group]
    norm: Norm | None
    law: PowerLaw | None
    notes: list[str]
    confirmed: bool = True  # if not, the candidates' figures are estimates
    episodes: list[Episode] | None = None  # None if none were sought
    former: dict[int, str] = field(default_factory=dict)  # nodes that only episodes still name
    rings: list[Ring] | None = None  # None if none were sought
    two_sided: bool = False

    def groups_at(self, sensitivity: float) -> dict[int, Group]:
        """The groups that pass the threshold, by number."""
        least = threshold(sensitivity)
        return {
            number: group for number, group in enumerate(self.groups, 1) if group.score >= least
        }

    def episodes_at(self, sensitivity: float) -> dict[int, Episode]:
        """The same for episodes."""
        numbered = enumerate(self.episodes or (), 1)
        return {number: own for number, own in numbered if abs(own.score) >= threshold(sensitivity)}

    def rings_at(self, sensitivity: float) -> dict[int, Ring]:
        """The same for rings."""
        numbered = enumerate(self.rings or (), 1)
        return {number: own for number, own in numbered if own.score >= threshold(sensitivity)}

    def memberships(self, sensitivity: float) -> dict[int, tuple[int, int]]:
        """Each member's group and its place in it. A core counts before a periphery."""
        places: dict[int, tuple[int, int]] = {}
        groups = self.groups_at(sensitivity)
        for in_core in (True, False):
            for number, group in groups.items():
                part = (
                    enumerate(group.core)
                    if in_core
                    else enumerate(group.periphery, len(group.core))
                )
                for place, node in part:
                    places.setdefault(node, (number, place))
        return places

    def flags_at(self, sensitivity: float) -> list[Flag]:
        """Red flags by rank, then green ones."""
        passed = [node for node in self.candidates if abs(node.score) >= threshold(sensitivity)]
        if self.norm is None or not passed:
            return []
        places, ranks, flags = self.memberships(sensitivity), {"red": 0, "green": 0}, []
        for node, usual in zip(
            passed,
            self.norm.usual(np.array([node.degree for node in passed])).tolist(),
            strict=True,
        ):
            kind: Literal["red", "green"] = "red" if node.score > 0 else "green"
            ranks[kind] += 1
            # A near-star is one for its other neighbours, whatever group it also touches.
            number, place = places.get(node.id, (None, 0)) if kind == "red" else (None, 0)
            if not self.confirmed:
                reason = estimated_reason(node.degree, node.triangles, usual)
            elif number is None:
                reason = node_reason(
                    node.degree, node.triangles, usual, node.components, node.largest
                )
            else:
                reason = member_reason(
                    number, self.groups[number - 1], place, node.triangles, usual
                )
            flags.append(
                Flag(
                    node.id,
                    node.name,
                    kind,
                    ranks[kind],
                    node.score,
                    node.degree,
                    node.triangles,
                    usual,
                    self.confirmed,
                    number,
                    f"{reason} {node.story}".strip(),
                )
            )
        return sorted(flags, key=lambda flag: flag.kind == "green")

    def in_words(self, sensitivity: float) -> str:
        """How much was found."""
        scores = np.array([node.score for node in self.candidates])
        red, green = (int(np.sum(side * scores >= threshold(sensitivity))) for side in (1, -1))
        parts = [
            f"{counted(red, 'red node')} (tightly knit)",
            f"{counted(green, 'green node')} (near-star)",
            counted(len(self.groups_at(sensitivity)), "group"),
            *[counted(len(self.episodes_at(sensitivity)), "episode")] * (self.episodes is not None),
            *[counted(len(self.rings_at(sensitivity)), "ring")] * (self.rings is not None),
        ]
        return f"{', '.join(parts[:-1])} and {parts[-1]}."
