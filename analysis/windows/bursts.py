"""Bursts: nodes with far more triangles in a window than in any earlier window."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from statistics import median
from typing import NamedTuple

import numpy as np

from analysis.estimates.counted_graph import CountedGraph
from analysis.estimates.norm import Norm
from analysis.estimates.scoring import exact_counts
from analysis.findings.finding import Finding
from analysis.findings.kinds import BURST
from analysis.findings.options import DEFAULT_SENSITIVITY, score_threshold
from analysis.windows.graphs import WindowGraphs
from analysis.windows.merging import window_view
from furl.graph.adjacency import Adjacency
from furl.runtime.jit import Array
from furl.runtime.progress import silent

# Added to both counts of a ratio, so that a handful of triangles is no burst.
_PSEUDOCOUNT = 10.0
# The ratio of triangles to the baseline that is flagged at the default sensitivity.
_FLAGGED_RATIO = 3.0
# A stream must be this many window lengths old before anything in it can be a burst.
_WARM_UP_LENGTHS = 5
# A window is busy if it has more edges than any of this many before it, which overlap by half.
_RECENT_WINDOWS = 28
# One busy day is in this many windows. So that it does not hide the next, the recent peak of edges
# is at most this many times the largest count outside so many windows.
_WINDOWS_PER_SPIKE, _MAX_SPIKE_RATIO = 3, 2
# A node that has only become more active keeps this share of its score above the threshold.
_ACTIVITY_SCORE_SHARE = 0.2
# A node is a burst's centre if its triangles for each of the window's edges have grown this much.
_MIN_CENTRE_SHARE_RATIO = 3.0
# A burst has more than one centre only if each has this share of the window's edges in its egonet.
_MIN_LINKED_CENTRE_SHARE = 0.1
# Their egonets overlap and so must be read, as might those of all of a clique's members.
_MAX_LINKED_CENTRES = 4
# A crowd of rising nodes, which may be everyone, is over this share of a window's nodes.
_MIN_CROWD_NODE_SHARE = 0.3
# A crowd has under this share of its pairs linked.
_MAX_CROWD_DENSITY = 0.3
# A crowd is everyone if it leaves less than this share of a usual window's edges outside it.
_MIN_SHARE_OUTSIDE_CROWD = 0.25


def _ratio_scores(triangles: Array, baseline: Array) -> Array:
    """Score the log of a smoothed ratio, scaled so that ``_FLAGGED_RATIO`` is just flagged."""
    ratio = (triangles + _PSEUDOCOUNT) / (baseline + _PSEUDOCOUNT)
    return score_threshold(DEFAULT_SENSITIVITY) * np.log(ratio) / math.log(_FLAGGED_RATIO)


def _discount_activity(against_past: Array, against_norm: Array) -> Array:
    """Lower the scores of nodes whose triangles are only the usual ones for their new degree.

    Such a node has only become active. That is a burst all the same, but it must not outrank one
    that is also unusually dense.
    """
    flagged = score_threshold(DEFAULT_SENSITIVITY)
    discounted = flagged + (against_past - flagged) * _ACTIVITY_SCORE_SHARE
    return np.minimum(against_past, np.maximum(against_norm, discounted))


class Jump(NamedTuple):
    """A bursting node's triangles in its window, and its most in any earlier one."""

    node: int
    triangles: int
    most_before: int


class _Risers(NamedTuple):
    """A window's nodes with far more triangles than before. They burst, unless everyone is busy."""

    copies: Array  # sorted
    degree: Array
    triangles: Array  # exact
    past: Array  # their most triangles in any closed window


class _OpenWindow(NamedTuple):
    """A window that may overlap the next one, and so is not yet part of the baseline."""

    number: int
    rows: range  # of the sorted stream
    edges: float
    nodes: Array  # the ids of those with triangles
    triangles: Array


@dataclass
class BurstBaseline:
    """The past that bursts are measured against, for one length of window.

    A window is *closed*, and joins the baseline, once the current window no longer overlaps it.
    A watch must look again at windows that can still get records. So it sets ``snapshot_at`` to the
    first of those, and next time resumes from ``settled``, a copy made on reaching that window.
    """

    max_triangles: Array  # by node id, the most triangles in any closed window
    first_number: int | None = None  # of the stream's first window
    # The edge counts of the latest closed windows.
    recent_edge_counts: deque[float] = field(default_factory=lambda: deque(maxlen=_RECENT_WINDOWS))
    last_closed: float = -math.inf  # the number of the latest closed window
    is_estimated: bool = False  # whether any window so far was counted from a sample
    snapshot_at: float = math.inf
    settled: "BurstBaseline | None" = None
    open_windows: deque[_OpenWindow] = field(default_factory=deque)

    @classmethod
    def empty(cls, nodes: int) -> "BurstBaseline":
        """Give the baseline of so many nodes with no past."""
        return cls(np.zeros(nodes, np.float32))

    def find_bursts(
        self,
        batch: WindowGraphs,
        counted: CountedGraph,
        lists: Adjacency,
        norm: Norm | None,
        min_score: float,
    ) -> Iterator[Finding]:
        """Advance through a batch of windows, and yield a view of each burst in them.

        Bursting nodes that are connected in their window make one view.
        """
        triangles = counted.calibrated.best
        self.is_estimated |= bool(counted.calibrated.standard_error.any())
        edges = batch.window_sums(batch.graph.degree) / 2
        degrees = np.arange(batch.graph.degree.max() + 1).clip(1)
        usual_by_degree = norm.usual(degrees) if norm else None
        with_triangles = np.flatnonzero(triangles > 0)
        bounds = np.searchsorted(with_triangles, batch.first_copies)
        for index, number in enumerate(batch.windows.numbers.tolist()):
            if number <= self.last_closed:
                continue
            copies = with_triangles[bounds[index] : bounds[index + 1]]
            window = _OpenWindow(
                number=number,
                rows=range(*batch.windows.ranges[index]),
                edges=edges[index],
                nodes=batch.nodes[copies],
                triangles=triangles[copies],
            )
            self._advance_to(window)
            if not self._is_warm(number) or not len(copies):
                continue
            # Screen by the estimates, and confirm by exact counts.
            copies = copies[
                _ratio_scores(window.triangles, self.max_triangles[window.nodes]) >= min_score
            ]
            if not len(copies):
                continue
            exact = exact_counts(counted, copies, silent)
            past = self.max_triangles[batch.nodes[copies]]
            degree = batch.graph.degree[copies]
            growth = self._general_growth(
                _Risers(copies=copies, degree=degree, triangles=exact, past=past),
                lists,
                window_nodes=batch.first_copies[index + 1] - batch.first_copies[index],
                window_edges=window.edges,
            )
            usual = past if usual_by_degree is None else usual_by_degree[degree]
            # When everyone has g times the edges, everyone has g³ times the triangles.
            scores = _discount_activity(
                against_past=_ratio_scores(exact / growth**3, past),
                against_norm=_ratio_scores(exact, usual),
            )
            nodes = batch.nodes[copies]
            figures = np.column_stack([nodes, exact, self._most_before(nodes).round()]).astype(int)
            for component in _connected_components(lists, copies[scores >= min_score]):
                rows = np.searchsorted(copies, component)
                rows = rows[np.argsort(-scores[rows], kind="stable")]
                # A ``Jump`` for every node, as the top ones may prove to be accusers.
                jumps = figures[rows]
                yield window_view(
                    batch,
                    BURST,
                    component.tolist(),
                    main_count=len(component),
                    score=float(scores[rows[0]]),
                    jumps=jumps,
                    past_is_estimated=self.is_estimated,
                )

    def resumed(self, nodes: int) -> "BurstBaseline":
        """Copy the baseline for a graph that has grown to ``nodes``, without the open windows."""
        return BurstBaseline(
            max_triangles=np.pad(self.max_triangles, (0, nodes - len(self.max_triangles))),
            first_number=self.first_number,
            recent_edge_counts=deque(self.recent_edge_counts, _RECENT_WINDOWS),
            last_closed=self.last_closed,
            is_estimated=self.is_estimated,
        )

    def reopened(self, number: float) -> "BurstBaseline":
        """Give a baseline in which the window of this number, and those it overlaps, are open.

        The nodes keep their most triangles, so a window that was searched gives no burst again.
        """
        is_older = self.first_number is not None and self.first_number < number
        return replace(
            self,
            last_closed=min(self.last_closed, number - 2),
            first_number=self.first_number if is_older else None,
        )

    def _advance_to(self, window: _OpenWindow) -> None:
        """Close the windows that end before this one starts, and open it."""
        while self.open_windows and self.open_windows[0].number <= window.number - 2:
            ended = self.open_windows.popleft()
            self.last_closed = ended.number
            self.recent_edge_counts.append(ended.edges)
            self.max_triangles[ended.nodes] = np.maximum(
                self.max_triangles[ended.nodes], ended.triangles
            )
        if window.number >= self.snapshot_at and not self.settled:
            self.settled = self.resumed(len(self.max_triangles))
        self.open_windows.append(window)
        if self.first_number is None:
            self.first_number = window.number

    def _most_before(self, nodes: Array) -> Array:
        """Give some nodes' most triangles in any window whose records precede the current one's.

        A window that overlaps the current one in time is not in the baseline, but may be one.
        """
        most = self.max_triangles[nodes]
        for window in self.open_windows:
            if window.rows.stop <= self.open_windows[-1].rows.start:
                _, here, there = np.intersect1d(nodes, window.nodes, return_indices=True)
                most[here] = np.maximum(most[here], window.triangles[there])
        return most

    def _is_warm(self, number: int) -> bool:
        """Tell whether a window has enough of a past. Numbers go up by 2 for each length."""
        if self.first_number is None or not self.recent_edge_counts:
            return False
        return number - self.first_number >= 2 * _WARM_UP_LENGTHS

    def _general_growth(
        self, risers: _Risers, lists: Adjacency, *, window_nodes: int, window_edges: float
    ) -> float:
        """Estimate how many times the recent peak of edges everyone has in a window: at least 1.

        A burst's own edges must not count, or it would hide itself the better the larger it is.
        They are those among the risers, as in a clique, or those in the egonet of a burst's centre,
        as in a wheel, whose spokes have too few triangles to rise. Whichever explains more of the
        window is left out.
        """
        peak = self._recent_peak_edges()
        if window_edges <= peak:
            return 1.0
        copies = risers.copies
        among = lists.count_neighbours_in(copies, copies).sum() / 2
        # A standing hub has much of any window in its egonet. A centre's share is new.
        is_new = risers.triangles / window_edges >= _MIN_CENTRE_SHARE_RATIO * risers.past / peak
        egonet_edges = np.where(is_new, risers.degree + risers.triangles, 0)
        is_large = len(copies) > _MIN_CROWD_NODE_SHARE * window_nodes
        is_sparse = among < _MAX_CROWD_DENSITY * math.comb(len(copies), 2)
        if not (is_large and is_sparse):
            around_centres = sum(
                _edges_around_centres(
                    lists, burst, egonet_edges[np.searchsorted(copies, burst)], window_edges
                )
                for burst in _connected_components(lists, copies)
            )
            background = window_edges - max(among, around_centres)
        elif window_edges - egonet_edges.max() <= peak:  # the whole rise is around one node
            background = peak
        else:
            background = _edges_despite_crowd(
                among=among,
                across=risers.degree.sum() - 2 * among,
                window_edges=window_edges,
                node_share=len(copies) / window_nodes,
                usual_edges=median(self.recent_edge_counts),
            )
        return max(background / peak, 1)

    def _recent_peak_edges(self) -> float:
        """Give the most edges in a recent window, capped so that one spike does not set it."""
        largest = sorted(self.recent_edge_counts)[-(_WINDOWS_PER_SPIKE + 1) :]
        return min(largest[-1], _MAX_SPIKE_RATIO * largest[0])


def _edges_despite_crowd(
    *, among: float, across: float, window_edges: float, node_share: float, usual_edges: float
) -> float:
    """Estimate the edges that a window would have if a crowd were only as busy as the other nodes.

    The crowd has ``node_share`` of the nodes, with edges ``among`` them and ``across`` to the rest.
    Where nodes keep to their own circles, it would have its share of the edges. Where they mix, the
    configuration model gives it across² / (4 × the edges among the rest). The larger one is taken.
    """
    outside = window_edges - among
    if outside < _MIN_SHARE_OUTSIDE_CROWD * usual_edges:
        return window_edges
    in_circles = outside / (1 - node_share)
    if_mixed = outside + across**2 / (4 * max(outside - across, 1))
    return min(max(in_circles, if_mixed), window_edges)


def _edges_around_centres(
    lists: Adjacency, burst: Array, egonet_edges: Array, window_edges: float
) -> float:
    """Count the edges in the egonets of a burst's centres: its nodes with the largest ones."""
    largest = np.argsort(-egonet_edges, kind="stable")[:_MAX_LINKED_CENTRES]
    centres = burst[largest[egonet_edges[largest] >= _MIN_LINKED_CENTRE_SHARE * window_edges]]
    edges = float(egonet_edges.max())
    if len(centres) < 2:
        return edges
    egonets = [np.sort(np.append(lists.neighbours(centre), centre)) for centre in centres.tolist()]
    for rank, egonet in enumerate(egonets[1:], 1):
        in_larger = np.array([np.isin(egonet, larger) for larger in egonets[:rank]])
        for rows, columns in lists.edges_between(egonet, egonet):  # each edge comes both ways
            is_counted = (in_larger[:, rows] & in_larger[:, columns]).any(axis=0)
            edges += np.count_nonzero(~is_counted) / 2
    return edges


def _connected_components(lists: Adjacency, copies: Array) -> list[Array]:
    """Split sorted nodes into components, by minimum-label propagation with pointer jumping."""
    labels = np.arange(len(copies))
    links = [(rows.copy(), columns.copy()) for rows, columns in lists.edges_between(copies, copies)]
    while True:
        before = labels.copy()
        for rows, columns in links:
            np.minimum.at(labels, rows, labels[columns])
        labels = labels[labels]
        if np.array_equal(labels, before):
            return [copies[labels == label] for label in sorted(set(labels.tolist()))]
