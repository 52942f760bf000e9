"""What is seen in neighbouring windows, at several lengths or at linked nodes is one episode."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from analysis.windows.graphs import WindowGraphs
from furl.runtime.jit import Array

# Of two views of one thing, the one with a shape leads, unless the other is this much stronger.
_SHAPE = {"group": 2.0, "burst": 1.0, "red": 0.5, "green": 0.5}


@dataclass(frozen=True)
class Sighting:
    """A finding in one window, which lasts from ``start`` for ``length`` and has the ``rows``.

    ``triangles`` are one node's, ``against`` its past or its norm.
    """

    kind: str
    nodes: list[int]
    score: float
    start: int
    length: int
    rows: tuple[int, int]
    periphery: list[int] = field(default_factory=list)
    degree: int = 0
    triangles: int = 0
    against: int = 0

    @classmethod
    def in_window(
        cls, batch: WindowGraphs, kind: str, copies: Array, score: float, **figures: Any
    ) -> "Sighting":
        """From the nodes' copies in the window."""
        place, windows = int(batch.window_of(copies[0])), batch.windows
        start, stop = windows.ranges[place].tolist()
        begins = int(windows.numbers[place]) * (windows.length // 2)
        return cls(
            kind,
            batch.nodes[copies].tolist(),
            score,
            begins,
            windows.length,
            (start, stop),
            **figures,
        )


@dataclass
class Sightings:
    """The sightings of one episode. The first leads: the episode has its kind and its nodes."""

    sightings: list[Sighting]

    def takes(self, other: Sighting) -> bool:
        """Whether a sighting is of mostly the same nodes, in a window that touches one of these."""
        lead = self.sightings[0]
        shared = len({*lead.nodes, *lead.periphery}.intersection(other.nodes))
        # A near-clique does not stand for a burst that is mostly of other nodes.
        size = (
            len(other.nodes)
            if lead.kind == "group" != other.kind
            else min(len(lead.nodes), len(other.nodes))
        )
        alike = 2 * shared >= size and (lead.kind == "green") == (other.kind == "green")
        return alike and any(
            own.start <= other.start + other.length and other.start <= own.start + own.length
            for own in self.sightings
        )

    @property
    def score(self) -> float:
        """That of its strongest sighting."""
        return max((own.score for own in self.sightings), key=abs)


def merged(sightings: list[Sighting]) -> list[Sightings]:
    """Strongest first."""
    clusters: list[Sightings] = []
    holding: defaultdict[int, list[int]] = defaultdict(list)
    for seen in sorted(
        sightings, key=lambda own: (-abs(own.score) * _SHAPE[own.kind], own.length, own.start)
    ):
        near = sorted({number for node in seen.nodes for number in holding[node]})
        takers = [
            clusters[number]
            for number in near
            if clusters[number].sightings and clusters[number].takes(seen)
        ]
        if not takers:
            for node in seen.nodes + seen.periphery:
                holding[node].append(len(clusters))
            clusters.append(Sightings([seen]))
            continue
        takers[0].sightings.append(seen)
        for other in takers[1:]:  # this sighting bridges the time between them
            if takers[0].takes(other.sightings[0]) or {*other.sightings[0].nodes} == {
                *takers[0].sightings[0].nodes
            }:
                takers[0].sightings += other.sightings
                other.sightings = []
    return sorted((own for own in clusters if own.sightings), key=lambda own: -abs(own.score))
