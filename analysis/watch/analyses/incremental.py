"""The incremental check: suspect a few of the nodes that new edges touched, and count them exactly.

Suspects are sought among the newest edges alone. Counting them takes two passes over the journal,
and they are scored against the norm of the last long analysis.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from analysis.detectors.detector import Extent
from analysis.estimates.norm import Norm, wedge_count
from analysis.estimates.scoring import ScoredNodes
from analysis.findings.finding import Finding
from analysis.pipeline import detect
from analysis.watch.analyses.context import AnalysisContext
from analysis.watch.analyses.to_offer import findings_to_offer
from analysis.watch.stream.view import StreamView
from analysis.windows.graphs import disjoint_union
from furl.exact.triangles import exact_triangles
from furl.graph.adjacency import Adjacency
from furl.graph.graph import Graph
from furl.graph.marks import marked_rows
from furl.runtime.arrays import names_at
from furl.runtime.jit import Array, kernel
from furl.runtime.progress import silent
from furl.runtime.threads import ordered_map
from furl.sampling.degree_sketch import DegreeSketch

# New records are searched in slices of this many.
_SLICE_RECORDS = 1 << 18
# So many older ones are searched with them, for what was forming already.
_LOOKBACK_RECORDS = 1 << 16

# A node is *busy* if it has this many records in a slice. A clique's members are.
_MIN_BUSY_RECORDS = 7
# A suspected member has this many triangles among the busy nodes, and this share of those possible.
_MIN_MEMBER_TRIANGLES = 15
_MIN_MEMBER_DENSITY = 0.25
# Fewer edges among the busy nodes are not worth counting: a clique of six has this many.
_MIN_BUSY_EDGES = 15

# A suspected star's centre has this many records in a slice, and this many neighbours in all, of
# which this share is new.
_MIN_STAR_RECORDS = 30
_MIN_STAR_DEGREE = 30
_MIN_STAR_NEW_SHARE = 1 / 3

# The most edges of either kind in one check, which keeps it quick. The long analyses get the rest.
_MAX_BUSY_EDGES = 1 << 19
_MAX_SUSPECT_EDGES = 1 << 15
_MAX_SUSPECTS_PER_SHAPE = _MAX_SUSPECT_EDGES // _MIN_BUSY_RECORDS

# A node that did not stand out is counted again only once it has grown by this factor.
_RECHECK_GROWTH = 1.1
_MAX_REMEMBERED_NODES = 50_000
# A node that stood out is counted again with the suspects of this many further checks.
_FOLLOW_UP_CHECKS = 40


class CheckResult(NamedTuple):
    """What stands out around the new edges, and the names that were counted exactly."""

    findings: list[Finding]
    examined: set[str]


@dataclass
class IncrementalCheck:
    """Remembers from one check to the next how far it has got, and whom it has counted."""

    position: int  # the records before this have been checked
    norm: Norm | None = None
    norm_records: int = 1  # how many records the norm's graph was of
    norm_had_every_edge: bool = True
    _size_to_exceed: dict[int, float] = field(default_factory=dict)  # by id
    _follow_ups_left: dict[int, int] = field(default_factory=dict)  # by id

    def adopt_norm(self, norm: Norm | None, view: StreamView) -> None:
        """Score from now on against a norm that was fitted to a view's edges."""
        self.norm = norm
        self.norm_records = max(view.records_covered, 1)
        self.norm_had_every_edge = view.has_every_edge

    def forget_ids(self) -> None:
        """Drop all that goes by id, as the nodes are about to get new ones."""
        self._size_to_exceed.clear()
        self._follow_ups_left.clear()

    def run(self, context: AnalysisContext, sketch: DegreeSketch) -> CheckResult:
        """Check the records that came since the last time."""
        if len(self._size_to_exceed) > _MAX_REMEMBERED_NODES:
            self._size_to_exceed.clear()
        sizes = self._suspects(context, sketch)
        self.position = context.view.position
        if not sizes:
            return CheckResult([], set())
        nodes = _affordable(np.array(list(sizes | self._follow_ups_left)), sketch)
        result, outstanding = self._count_exactly(context, nodes)
        for node in sizes.keys() & nodes.tolist():
            growth = 1 if node in outstanding else _RECHECK_GROWTH
            self._size_to_exceed[node] = sizes[node] * growth
        left = {
            node: self._follow_ups_left.get(node, _FOLLOW_UP_CHECKS) - 1 for node in outstanding
        }
        self._follow_ups_left = {node: checks for node, checks in left.items() if checks}
        return result

    def _suspects(self, context: AnalysisContext, sketch: DegreeSketch) -> dict[int, float]:
        """Find likely members of cliques, and then likely centres of stars.

        Each id comes with a size that rises as it forms: its triangles, or its degree.
        """
        view = context.view
        busy_edges, star_ends = _search_slices(view, self.position - _LOOKBACK_RECORDS)
        suspects: dict[int, float] = {}
        for nodes, sizes in (
            _likely_members(busy_edges, context),
            _likely_stars(star_ends, sketch),
        ):
            largest = np.argsort(-sizes, kind="stable")[:_MAX_SUSPECTS_PER_SHAPE]
            for node, size in zip(nodes[largest].tolist(), sizes[largest].tolist(), strict=True):
                suspects.setdefault(node, size)
        has_new_edge = self._has_new_edge(view)
        return {
            node: size
            for node, size in suspects.items()
            if has_new_edge[node] and size > self._size_to_exceed.get(node, 0)
        }

    def _has_new_edge(self, view: StreamView) -> Array:
        """Mark the nodes that the new records touch; or all, if those are too many to bother."""
        if view.position - self.position > _LOOKBACK_RECORDS:
            return np.ones(len(view.names), np.bool_)
        touched = np.zeros(len(view.names), np.bool_)
        for block in view.edges(self.position):
            touched[block] = True
        return touched

    def _count_exactly(
        self, context: AnalysisContext, nodes: Array
    ) -> tuple[CheckResult, set[int]]:
        """Score some nodes in their egonets, and seek groups there. Also gives who stood out."""
        if not len(nodes):
            return CheckResult([], set()), set()
        view, search = context.view, context.settings.search
        graph, stream_ids = _egonets(context, nodes)
        suspects = np.flatnonzero(np.isin(stream_ids, nodes))  # by their ids in that graph
        if not len(suspects):
            return CheckResult([], set()), set()
        triangles = exact_triangles(graph.edges, graph.degree, silent)[suspects]
        dense = np.flatnonzero(_look_like_members(graph.degree[suspects], triangles))
        scored = ScoredNodes(
            norm=self.norm,
            nodes=suspects,
            degree=graph.degree[suspects],
            triangles=triangles,
            scores=self._scores(view, graph.degree[suspects], triangles),
            seeds=suspects[dense[np.argsort(-triangles[dense], kind="stable")]],
        ).reaching(search.min_score)
        lists = Adjacency.build(graph.edges, graph.degree, context.work / "lists.bin", silent)
        detection = detect(context.subject(Extent.SUSPECTS, graph, lists, scored))
        findings = findings_to_offer(detection, lists, search.sensitivity)
        in_findings = {int(stream_ids[node]) for finding in findings for node in finding.ids}
        examined = set(names_at(graph.names, suspects))
        return CheckResult(findings, examined), in_findings.intersection(nodes.tolist())

    def _scores(self, view: StreamView, degree: Array, triangles: Array) -> Array:
        if self.norm is None:
            return np.zeros(len(degree))
        # The graph has grown since the norm was fitted, and the usual may have moved as much. So
        # a red node must stand out even with fewer triangles, and a green one even with more.
        growth = max(view.records_covered / self.norm_records, 1)
        scores = self.norm.score(degree, triangles / growth**2).clip(min=0)
        # Once its first edges have left the journal, any old hub is a star by the whole graph's
        # norm. So stars then wait for a norm of the journal.
        if view.has_every_edge or not self.norm_had_every_edge:
            scores += self.norm.score(degree, triangles * growth).clip(max=0)
        return scores


def _search_slices(view: StreamView, start: int) -> tuple[list[Array], Array]:
    """Give the edges among busy nodes, and a star's likely centre once for each of its records."""
    records = np.zeros(len(view.names), np.uint8)
    busy_edges: list[Array] = []
    star_ends = [np.empty(0, np.uint32)]
    for block in view.edges(start, _SLICE_RECORDS):
        records[:] = 0
        _count_records(block, records)
        busy_edges.append(marked_rows(block, (records >= _MIN_BUSY_RECORDS).view(np.uint8), 2))
        ends = marked_rows(block, (records >= _MIN_STAR_RECORDS).view(np.uint8), 1).ravel()
        star_ends.append(ends[records[ends] >= _MIN_STAR_RECORDS])
        while sum(map(len, busy_edges)) > _MAX_BUSY_EDGES:
            busy_edges.pop(0)
    return busy_edges, np.concatenate(star_ends)


def _likely_members(busy_edges: list[Array], context: AnalysisContext) -> tuple[Array, Array]:
    if sum(map(len, busy_edges)) < _MIN_BUSY_EDGES:
        return np.empty(0, np.uint32), np.empty(0)
    graph, stream_ids, _ = disjoint_union([busy_edges], context.view.names, context.work)
    triangles = exact_triangles(graph.edges, graph.degree, silent)
    dense = _look_like_members(graph.degree, triangles)
    return stream_ids[dense], triangles[dense]


def _likely_stars(star_ends: Array, sketch: DegreeSketch) -> tuple[Array, Array]:
    nodes, new_records = np.unique(star_ends, return_counts=True)
    degree = sketch.degrees(nodes)
    likely = (new_records >= _MIN_STAR_NEW_SHARE * degree) & (degree >= _MIN_STAR_DEGREE)
    return nodes[likely], degree[likely].astype(np.int64)


def _look_like_members(degree: Array, triangles: Array) -> Array:
    return triangles >= np.maximum(_MIN_MEMBER_DENSITY * wedge_count(degree), _MIN_MEMBER_TRIANGLES)


def _affordable(nodes: Array, sketch: DegreeSketch) -> Array:
    """Keep as many of some nodes, from the first, as one check has the edges for."""
    degree = sketch.degrees(nodes)
    small = degree <= _MAX_SUSPECT_EDGES
    return nodes[small][np.cumsum(degree[small]) <= _MAX_SUSPECT_EDGES]


def _egonets(context: AnalysisContext, nodes: Array) -> tuple[Graph, Array]:
    """Build the graph of some nodes and their neighbours. Also gives their ids in the stream."""
    view = context.view
    is_suspect, in_egonet = np.zeros((2, len(view.names)), np.uint8)
    is_suspect[nodes] = 1

    def edges(marks: Array, ends: int) -> Iterator[Array]:
        return ordered_map(lambda block: marked_rows(block, marks, ends), view.edges())

    for block in edges(is_suspect, ends=1):
        in_egonet[block] = 1
    graph, stream_ids, _ = disjoint_union([edges(in_egonet, ends=2)], view.names, context.work)
    return graph, stream_ids


@kernel
def _count_records(block: Array, records: Array) -> None:
    """Count each node's records, up to the 255 that a byte holds."""
    for row in range(len(block)):
        for end in range(2):
            records[block[row, end]] += records[block[row, end]] < 255
