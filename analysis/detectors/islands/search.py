"""Choose the communities that are islands, and describe them."""

from typing import NamedTuple

import numpy as np

from analysis.detectors.detection import Detection
from analysis.detectors.detector import Detector, Need, Subject
from analysis.detectors.islands.louvain import Level, levels
from analysis.detectors.surprise import least_figure, score_of
from analysis.findings.finding import Finding
from analysis.findings.kinds import ISLAND
from furl.runtime.arrays import names_at
from furl.runtime.jit import Array
from furl.wording import Note, counted

# Fewer accounts are a family, and more are a community. A leaf counts toward neither the least size
# nor the volume, or any node with many one-time partners would be an island.
_MIN_ACCOUNTS, _MAX_ACCOUNTS = 8, 200
_MAX_VOLUME_SHARE = 0.1
_FLAGGED_RATIO = 10  # of (volume + 1) to (cut + 1)
_MAX_ISLANDS = 25
_MAX_ITEMS_LISTED = 1000


class _Island(NamedTuple):
    ratio: float
    nodes: Array
    volume: int
    cut: int


def _find_islands(subject: Subject, found: Detection) -> Detection:
    subject.progress("Finding islands", 0, None)
    degree, sides = subject.graph.degree, subject.sides if subject.records else None
    is_account = sides.is_member if sides and sides.two_sided else np.ones(len(degree), np.bool_)
    least = least_figure(subject.min_score, _FLAGGED_RATIO)
    candidates = [
        island
        for level in levels(subject.lists, degree, subject.work)
        for island in _best_of(level, degree, is_account, least)
    ]
    taken: set[int] = set()
    islands = []
    for island in sorted(candidates, key=lambda island: -island.ratio):
        if taken.isdisjoint(island.nodes.tolist()):
            taken.update(island.nodes.tolist())
            islands.append(_finding(island, is_account, subject))
    notes = []
    if any(one.score >= score_of(1, 1) for one in islands[_MAX_ISLANDS:]):
        notes = [
            Note("islands left out", f"Only the {_MAX_ISLANDS} most closed islands are shown.")
        ]
    return found.adding(ISLAND, islands[:_MAX_ISLANDS], notes)


ISLANDS = Detector(
    name="islands", kinds=(ISLAND,), needs=Need.GRAPH, find=_find_islands, stands_alone=True
)


def _best_of(level: Level, degree: Array, is_account: Array, least: float) -> list[_Island]:
    """List a level's best islands, with enough to spare for those that overlap another level's."""
    nodes, community, volume, cut = level
    is_closed = (volume + 1 >= least * (cut + 1)) & (volume <= _MAX_VOLUME_SHARE * degree.sum())
    nodes, community = nodes[is_closed[community]], community[is_closed[community]]
    closed, places = np.unique(community, return_inverse=True)
    accounts = np.bincount(places, is_account[nodes])
    linked = np.bincount(places, is_account[nodes] & (degree[nodes] > 1))
    ratios = (volume[closed] - 2 * np.bincount(places, degree[nodes] == 1) + 1) / (cut[closed] + 1)
    fits = (linked >= _MIN_ACCOUNTS) & (accounts <= _MAX_ACCOUNTS) & (ratios >= least)
    closed, ratios = closed[fits], ratios[fits]
    best = np.argsort(-ratios, kind="stable")[: 2 * _MAX_ISLANDS]
    return [
        _Island(float(ratio), nodes[community == one], int(volume[one]), int(cut[one]))
        for one, ratio in zip(closed[best], ratios[best], strict=True)
    ]


def _finding(island: _Island, is_account: Array, subject: Subject) -> Finding:
    nodes = island.nodes[
        np.argsort(-subject.graph.degree[island.nodes].astype(np.int64), kind="stable")
    ]
    accounts, items = nodes[is_account[nodes]].tolist(), nodes[~is_account[nodes]].tolist()
    who = (
        f"{len(accounts):,} members and {counted(len(items), 'item')}"
        if items
        else f"{len(accounts):,} nodes"
    )
    links, items = (island.volume - island.cut) // 2, items[:_MAX_ITEMS_LISTED]
    outward = f"only {island.cut:,}" if island.cut else "none"
    return Finding(
        kind=ISLAND,
        nodes=names_at(subject.graph.names, accounts),
        others=names_at(subject.graph.names, items),
        ids=accounts + items,
        score=score_of(island.ratio, _FLAGGED_RATIO),
        description=f"{who} have {links:,} links among themselves, and {outward} to anyone else.",
        figures={"links_inside": links, "links_outside": island.cut},
    )
