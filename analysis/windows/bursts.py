"""Nodes whose triangles in a window jump far above their own past."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from analysis.detection.confirming import exact_counts
from analysis.detection.norm import Norm
from analysis.detection.options import DEFAULT_SENSITIVITY, threshold
from analysis.estimates.counted_graph import CountedGraph
from analysis.findings.finding import Finding
from analysis.findings.kinds import BURST
from analysis.windows.graphs import WindowGraphs
from analysis.windows.merging import window_view
from furl.edges.adjacency import Adjacency
from furl.runtime.jit import Array
from furl.runtime.progress import silent

# Added to both counts, so that a handful of triangles is no burst. Three times the past is flagged.
_FEW_TRIANGLES, _JUMP = 10.0, 3.0
# A stream has this many windows of past, end to end, before anything in it can be a burst.
_WARM_UP = 5
# A window is busy if it has more edges than any of this many before it, which overlap by half.
_REMEMBERED = 28
_MERELY_ACTIVE = 0.2
# A crowd is over this share of a window's nodes, with under this share of its possible links.
_CROWD = 0.3


def _scores(triangles: Array, past: Array) -> Array:
    ratio = (triangles + _FEW_TRIANGLES) / (past + _FEW_TRIANGLES)
    return threshold(DEFAULT_SENSITIVITY) * np.log(ratio) / math.log(_JUMP)


def _tempered(against_past: Array, against_norm: Array) -> Array:
    """A node with the usual triangles for its many new neighbours has only become active.

    That is a burst all the same, but it must not outrank one with a shape.
    """
    plain = threshold(DEFAULT_SENSITIVITY)
    return np.minimum(
        against_past, np.maximum(against_norm, plain + (against_past - plain) * _MERELY_ACTIVE)
    )


@dataclass
class BurstBaseline:
    """For one length: each node's most triangles in any window up to the number ``closed``.

    A watch goes on from ``settled``: a copy made on reaching the window ``settle_at``.
    """

    most: Array
    first_number: int | None = None
    edges: deque[float] = field(default_factory=lambda: deque(maxlen=_REMEMBERED))
    closed: float = -math.inf
    settle_at: float = math.inf
    settled: "BurstBaseline | None" = None
    # The latest windows' numbers, edges, nodes and triangles. They overlap the next.
    open: deque[tuple[int, float, Array, Array]] = field(default_factory=deque)

    def bursts(
        self,
        batch: WindowGraphs,
        counted: CountedGraph,
        lists: Adjacency,
        norm: Norm | None,
        least_score: float,
    ) -> Iterator[Finding]:
        """Go through the next windows in order. Bursting nodes that are linked are one view."""
        triangles, edges = counted.calibrated.best, batch.sums(batch.graph.degree) / 2
        closing = np.flatnonzero(triangles)
        cuts = np.searchsorted(closing, batch.firsts)
        for place, number in enumerate(batch.windows.numbers.tolist()):
            if number <= self.closed:
                continue
            self._close(number)
            if number >= self.settle_at and not self.settled:
                self.settled = self.resumed(len(self.most))
            copies = closing[cuts[place] : cuts[place + 1]]
            self.open.append((number, edges[place], batch.nodes[copies], triangles[copies]))
            self.first_number = number if self.first_number is None else self.first_number
            if number - self.first_number < 2 * _WARM_UP or not self.edges or not len(copies):
                continue
            copies = copies[
                _scores(triangles[copies], self.most[batch.nodes[copies]]) >= least_score
            ]
            if not len(copies):
                continue
            exact, past = exact_counts(counted, copies, silent), self.most[batch.nodes[copies]]
            # When everyone has g times the edges, everyone has g³ times the triangles.
            others = edges[place] - _own_edges(lists, copies, np.diff(batch.firsts[place:][:2])[0])
            busy = max(others / self._usual_most(), 1)
            usual = norm.usual(batch.graph.degree[copies]) if norm else past
            scores = _tempered(_scores(exact / busy**3, past), _scores(exact, usual))
            for linked in _linked(lists, copies[scores >= least_score]):
                rows = np.searchsorted(copies, linked)
                top = rows[np.argmax(scores[rows])]
                yield window_view(
                    batch,
                    BURST,
                    linked.tolist(),
                    main=len(linked),
                    score=float(scores[top]),
                    triangles=int(exact[top]),
                    most_before=round(float(past[top])),
                )

    def resumed(self, nodes: int) -> "BurstBaseline":
        """A copy for a graph that has grown, with none of the windows that are still open."""
        most = np.pad(self.most, (0, nodes - len(self.most)))
        return BurstBaseline(most, self.first_number, deque(self.edges, _REMEMBERED), self.closed)

    def _usual_most(self) -> float:
        """The most edges of late, but for one busy day, which is in three windows."""
        edges = sorted(self.edges)
        return min(edges[-1], 2 * edges[-4:][0])

    def _close(self, number: int) -> None:
        while self.open and self.open[0][0] <= number - 2:
            self.closed, edges, nodes, triangles = self.open.popleft()
            self.edges.append(edges)
            self.most[nodes] = np.maximum(self.most[nodes], triangles)


def _own_edges(lists: Adjacency, copies: Array, active: int) -> float:
    """Those among some bursting nodes, unless they are a loose crowd of all who are active."""
    edges = lists.ties(copies, copies).sum() / 2
    crowd = len(copies) > _CROWD * active and edges < _CROWD * math.comb(len(copies), 2)
    return 0 if crowd else edges


def _linked(lists: Adjacency, copies: Array) -> list[Array]:
    """Sorted nodes, parted into those that hang together."""
    labels = np.arange(len(copies))
    links = [(rows.copy(), columns.copy()) for rows, columns in lists.links(copies, copies)]
    while True:
        before = labels.copy()
        for rows, columns in links:
            np.minimum.at(labels, rows, labels[columns])
        if np.array_equal(labels := labels[labels], before):
            return [copies[labels == label] for label in np.unique(labels)]
