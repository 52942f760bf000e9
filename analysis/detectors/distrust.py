"""Distrusted nodes: those that far more of their raters rate down than is usual."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from analysis.detectors.detection import Detection
from analysis.detectors.detector import Detector, Need, Subject
from analysis.detectors.surprise import least_figure, score_of, surprise
from analysis.findings.finding import Finding
from analysis.findings.kinds import DISTRUST
from furl.graph.partitions import Partitions, part_count
from furl.graph.rows import Rows
from furl.runtime.arrays import names_at
from furl.runtime.jit import Array
from furl.runtime.threads import ordered_map
from furl.wording import percent

_NAME = "distrusted nodes"
# With more negative pairs, a sign is a direction in a ledger, and no accusation.
_MAX_NEGATIVE_SHARE = 0.25
_MAX_SHARE_RATIO = 2  # of the negative share of all pairs to that of the mean node
_MIN_ACCUSERS = 3  # one or two are a quarrel, or a refund
_MAX_FOUND = 5000
_MAX_ACCUSERS_LISTED = 1000
_ID_BITS = 32


def _find_distrust(subject: Subject, found: Detection) -> Detection:
    assert subject.records is not None
    nodes = len(subject.graph.names)
    if not any(
        (rows.value < 0).any() for rows in subject.records.blocks() if rows.value is not None
    ):
        return replace(found, not_run={**found.not_run, _NAME: "no value is negative"})
    subject.progress("Finding distrusted nodes", 0, None)
    partitions = _by_pair(subject)
    raters, accusers = np.zeros((2, nodes), np.uint32)
    for keys, sums in _sums(partitions):
        np.add.at(raters, keys >> _ID_BITS, np.uint32(1))
        np.add.at(accusers, keys[sums < 0] >> _ID_BITS, np.uint32(1))
    pairs, negative = int(raters.sum()), int(accusers.sum())

    rated = np.flatnonzero(raters)
    of_a_node = float((accusers[rated] / raters[rated]).sum() + 1) / (len(rated) + 2)

    def share_without(node: int) -> float:
        """Nodes with much of the graph's distrust must not be their own norm, nor each other's."""
        of_pairs = (negative - int(accusers[node]) + 1) / (pairs - int(raters[node]) + 2)
        return min(of_pairs, _MAX_SHARE_RATIO * of_a_node)

    if share_without(int(accusers.argmax())) > _MAX_NEGATIVE_SHARE:
        return replace(found, not_run={**found.not_run, _NAME: "negative values are common"})
    flagged_at, nats = math.log(nodes), {}
    for node in np.flatnonzero(accusers >= _MIN_ACCUSERS).tolist():
        if accusers[node] > raters[node] * share_without(node):
            nats[node] = surprise(float(accusers[node]), float(raters[node]), share_without(node))
    least = least_figure(subject.min_score, flagged_at)
    chosen = sorted((node for node in nats if nats[node] >= least), key=lambda node: -nats[node])
    chosen = chosen[:_MAX_FOUND]
    findings = []
    for node, others in zip(chosen, _accusers_of(chosen, partitions), strict=True):
        name, *names = names_at(subject.graph.names, [node, *others])
        elsewhere = (negative - int(accusers[node])) / max(pairs - int(raters[node]), 1)
        findings.append(
            Finding(
                kind=DISTRUST,
                nodes=[name],
                others=names,
                ids=[node, *others],
                score=score_of(nats[node], flagged_at),
                description=(
                    f"{accusers[node]:,} of the {raters[node]:,} nodes that sent it values gave it"
                    f" a negative total. Elsewhere, {percent(elsewhere)} of totals are negative."
                ),
                figures={"raters": int(raters[node]), "negative": int(accusers[node])},
            )
        )
    partitions.spool.path.unlink()
    return found.adding(DISTRUST, findings)


DISTRUSTED = Detector(
    name=_NAME,
    kinds=(DISTRUST,),
    needs=Need.GRAPH | Need.VALUES,
    find=_find_distrust,
    stands_alone=True,
)


def _summed(keys: Array, values: Array) -> tuple[Array, Array]:
    distinct, places = np.unique(keys, return_inverse=True)
    return distinct, np.bincount(places, values)


def _by_pair(subject: Subject) -> Partitions:
    """Write rows of a pair's key, its target first, and a value. Each pair is in one part."""
    assert subject.records is not None
    parts = part_count(subject.graph.edges.rows)

    def rows_and_parts(block: Rows) -> tuple[Array, Array]:
        assert block.value is not None
        block = block.take((block.ends[:, 0] != block.ends[:, 1]) & ~np.isnan(block.value))
        assert block.value is not None
        keys, sums = _summed(
            block.ends[:, 1].astype(np.int64) << _ID_BITS | block.ends[:, 0], block.value
        )
        rows = np.column_stack([keys, sums.astype(np.float64).view(np.int64)]).view(np.uint32)
        return rows, ((rows[:, 0] + rows[:, 1]) % parts).astype(np.uint16)

    path = subject.work / "ratings.bin"
    return Partitions.of_blocks(subject.records.blocks(), path, parts, rows_and_parts, width=4)


def _sums(partitions: Partitions) -> Iterator[tuple[Array, Array]]:
    """Yield every pair's key and total, a part at a time."""

    def of_part(part: int) -> tuple[Array, Array]:
        pieces = (piece for _, piece in partitions.pieces(part))
        rows = np.concatenate([np.empty((0, 4), np.uint32), *pieces])
        keys, sums = _summed(rows.view(np.int64)[:, 0], rows.view(np.float64)[:, 1])
        return keys, sums.round(9)  # or values that cancel would leave a rounding error

    return ordered_map(of_part, range(partitions.bounds.shape[1] - 1))


def _accusers_of(nodes: list[int], partitions: Partitions) -> list[list[int]]:
    """List the first accusers of each of some nodes."""
    if not nodes:
        return []
    negative = (keys[sums < 0] for keys, sums in _sums(partitions))
    keys = np.sort(np.concatenate([keys[np.isin(keys >> _ID_BITS, nodes)] for keys in negative]))
    bounds = np.searchsorted(keys >> _ID_BITS, np.add.outer(nodes, [0, 1])).tolist()
    return [
        keys[start:stop][:_MAX_ACCUSERS_LISTED].astype(np.uint32).tolist() for start, stop in bounds
    ]
