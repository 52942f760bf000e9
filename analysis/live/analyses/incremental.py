"""The quick look: suspect a few of the nodes that new edges touched, and check those exactly.

Suspects are sought among the newest edges alone. Checking them is two passes over the journal, and
their score is against the norm of the last survey.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from analysis.detection.confirming import candidates_of, ranked
from analysis.detection.detect import explained
from analysis.detection.norm import Norm, pairs
from analysis.detection.options import SearchOptions
from analysis.detection.results import Detection
from analysis.live.sightings import Seen, sightings
from analysis.live.stream.view import Moment
from analysis.windows.graphs import side_by_side
from furl.budget import MIN_BATCH
from furl.edges.adjacency import Adjacency
from furl.exact.triangles import exact_triangles
from furl.runtime.jit import Array, kernel
from furl.runtime.progress import silent
from furl.runtime.threads import ordered_map
from furl.sampling.degree_sketch import DegreeSketch

# New edges are taken in slices, and with this many before them, for what was forming already.
_SLICE, _CONTEXT = 1 << 18, 1 << 16
# In a slice, a clique's member has this many records, and a star's centre that many.
_BUSY, _STARRY = 7, 30
# A member has this many triangles among the busy, and this share of those that it could have.
_TRIANGLES, _DENSITY = 15, 0.25
# This share of a centre's neighbours is new, at least.
_NEW = 1 / 3
# The most edges among busy nodes, and of suspects, in one look. The rest is left to the surveys.
_MOST_BUSY_EDGES, _MOST_SUSPECT_EDGES = 1 << 19, 1 << 15
# A node that did not stand out is checked again once it has grown by this factor.
_GROWN, _MOST_CHECKED = 1.1, 50_000
# A node that stood out is checked along with any others in this many further checks.
_FOLLOWED = 40


@dataclass
class Scout:
    """It has looked at the records before ``position``. ``norm`` is of a graph of ``norm_size``."""

    position: int
    norm: Norm | None = None
    norm_size: int = 1
    _checked: dict[int, float] = field(default_factory=dict)  # the size to exceed, by id
    _followed: dict[int, int] = field(default_factory=dict)

    def forget_ids(self) -> None:
        """They are about to change."""
        self._checked, self._followed = {}, {}

    def look(
        self, moment: Moment, sketch: DegreeSketch, search: SearchOptions, work: Path
    ) -> tuple[list[Seen], set[str]]:
        """What stands out around the new edges, and the names that were examined."""
        if len(self._checked) > _MOST_CHECKED:
            self._checked.clear()
        sizes = self._suspects(moment, sketch, work)
        self.position = moment.position
        if not sizes:
            return [], set()
        nodes = np.array(list(sizes | self._followed))
        degree = sketch.degrees(nodes)
        affordable = np.cumsum(degree * (degree <= _MOST_SUSPECT_EDGES)) <= _MOST_SUSPECT_EDGES
        nodes = nodes[affordable & (degree <= _MOST_SUSPECT_EDGES)]
        seen, examined, standing = self._check(moment, nodes, search, work)
        for node in sizes.keys() & nodes.tolist():
            self._checked[node] = sizes[node] * (1 if node in standing else _GROWN)
        followed = {node: self._followed.get(node, _FOLLOWED) - 1 for node in standing}
        self._followed = {node: left for node, left in followed.items() if left}
        return seen, examined

    def _suspects(self, moment: Moment, sketch: DegreeSketch, work: Path) -> dict[int, float]:
        """By id, with a size that grows as it forms: likely members first, then centres."""
        uses, touched = np.zeros((2, len(moment.names)), np.uint8)
        for block in moment.edges(max(self.position, moment.position - _CONTEXT)):
            touched[block] = True
        behind = moment.position - self.position > _CONTEXT
        busy, crowded = list[Array](), list[Array]()
        for block in moment.edges(self.position - _CONTEXT, _SLICE):
            uses[:] = 0
            _count_uses(block, uses)
            busy.append(_with_ends(block, uses, _BUSY, 2))
            ends = _with_ends(block, uses, _STARRY, 1).ravel()
            crowded.append(ends[uses[ends] >= _STARRY])
            while sum(map(len, busy)) > _MOST_BUSY_EDGES:
                del busy[0]
        nodes, sizes = np.unique(
            np.concatenate([np.empty(0, np.uint32), *crowded]), return_counts=True
        )
        degree = sketch.degrees(nodes)
        starry = (sizes >= _NEW * degree) & (degree >= _STARRY)
        kinds = [(nodes[starry], degree[starry].astype(np.int64))]
        if sum(map(len, busy)) >= _TRIANGLES:
            graph, nodes, _ = side_by_side([busy], moment.names, work)
            triangles = exact_triangles(graph.edges, graph.degree, silent)
            dense = triangles >= np.maximum(_DENSITY * pairs(graph.degree), _TRIANGLES)
            kinds.insert(0, (nodes[dense], triangles[dense]))
        suspects: dict[int, float] = {}
        for nodes, sizes in kinds:
            order = np.argsort(-sizes, kind="stable")[: _MOST_SUSPECT_EDGES // _BUSY]
            for node, size in zip(nodes[order].tolist(), sizes[order].tolist(), strict=True):
                suspects.setdefault(node, size)
        return {
            node: size
            for node, size in suspects.items()
            if (behind or touched[node]) and size > self._checked.get(node, 0)
        }

    def _check(
        self, moment: Moment, nodes: Array, search: SearchOptions, work: Path
    ) -> tuple[list[Seen], set[str], set[int]]:
        """The graph of some nodes and their neighbours has their exact figures, and any group's."""
        if not len(nodes):
            return [], set(), set()
        marks = np.zeros(len(moment.names), np.uint8)
        marks[nodes] = 2

        def edges(least: int, ends: int) -> Iterator[Array]:
            return ordered_map(lambda block: _with_ends(block, marks, least, ends), moment.edges())

        for block in edges(2, 1):
            marks[block] = np.maximum(marks[block], 1)
        graph, ids, _ = side_by_side([edges(1, 2)], moment.names, work)
        if not len(own := np.flatnonzero(marks[ids] == 2)):
            return [], set(), set()
        triangles = exact_triangles(graph.edges, graph.degree, silent)[own]
        degree, scores = graph.degree[own], np.zeros(len(own))
        if self.norm:
            # Since the norm was fitted the graph has grown, and the usual may have moved as much.
            growth = max(moment.size / self.norm_size, 1)
            scores = self.norm.score(degree, triangles / growth**2).clip(min=0)
            scores += self.norm.score(degree, triangles * growth).clip(max=0)
        passed = np.abs(scores) >= search.least_score
        flagged = ranked(candidates_of(graph, own[passed], scores[passed], triangles[passed]))
        dense = np.flatnonzero(triangles >= np.maximum(_DENSITY * pairs(degree), _TRIANGLES))
        lists = Adjacency.build(graph.edges, graph.degree, work / "lists.bin", silent)
        found = explained(
            Detection(flagged, [], self.norm, None, []),
            graph,
            own[dense[np.argsort(-triangles[dense], kind="stable")]],
            search.least_score,
            max(graph.edges.rows, MIN_BATCH),
            lists,
            silent,
            len(moment.names),
        )
        when = moment.evidence, moment.position, moment.span
        seen = sightings(found, graph, lists, search.sensitivity, *when)
        standing = {int(ids[node]) for one in seen for node in one.finding.ids} & {*nodes.tolist()}
        return seen, {graph.names[node].as_py() for node in own.tolist()}, standing


def _with_ends(block: Array, marks: Array, least: int, ends: int) -> Array:
    """The edges with one or both ``ends`` marked ``least`` or more."""
    chosen = np.empty((len(block) + 1, 2), np.uint32)
    return chosen[: _choose(block, marks, least, ends, chosen)].copy()


@kernel
def _choose(block: Array, marks: Array, least: int, ends: int, chosen: Array) -> int:
    used = np.uint64(0)
    for row in range(len(block)):
        u, v = block[row, 0], block[row, 1]
        chosen[used, 0], chosen[used, 1] = u, v
        used += np.uint64((marks[u] >= least) + (marks[v] >= least) >= ends)
    return int(used)


@kernel
def _count_uses(block: Array, uses: Array) -> None:
    for row in range(len(block)):
        for end in range(2):
            uses[block[row, end]] += uses[block[row, end]] < 255
