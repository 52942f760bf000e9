"""Gather the records among the nodes of many findings in one pass, and look each finding's up."""

from collections.abc import Iterator, Sequence

import numpy as np

from furl.graph.rows import Rows, RowSource


class MemberRecords:
    """Some records, indexed by their sources."""

    def __init__(self, rows: Rows) -> None:
        self._rows = rows.take(np.argsort(rows.ends[:, 0], kind="stable"))
        self._sources = self._rows.ends[:, 0].astype(np.int64)

    @classmethod
    def of(cls, ids: Sequence[int], records: RowSource) -> "MemberRecords":
        """Gather every record between two of ``ids``."""
        return cls(Rows.joined(list(_blocks_among(ids, records))))

    @classmethod
    def without_repeats(cls, ids: Sequence[int], records: RowSource) -> "MemberRecords":
        """Gather only the earliest record of each source, target and sign, to bound the memory."""
        kept: list[Rows] = []
        for rows in _blocks_among(ids, records):
            kept.append(_earliest(rows))
            if sum(map(len, kept)) > 2 * len(kept[0]):
                kept = [_earliest(Rows.joined(kept))]
        return cls(Rows.joined(kept))

    def among(self, ids: Sequence[int]) -> Rows:
        """Select the records with both ends in ``ids``."""
        nodes = np.unique(ids)
        bounds = np.searchsorted(self._sources, [nodes, nodes + 1]).T.tolist()
        sent = self._rows.take(np.concatenate([np.arange(first, stop) for first, stop in bounds]))
        return sent.among(nodes)


def _blocks_among(ids: Sequence[int], records: RowSource) -> Iterator[Rows]:
    """Yield the records that join two different nodes among ``ids``."""
    is_wanted = np.zeros(max(ids) + 2, np.bool_)  # greater ids are clipped to the last place
    is_wanted[list(ids)] = True
    for rows in records.blocks():
        sent = rows.take(is_wanted.take(rows.ends[:, 0], mode="clip"))
        sources, targets = sent.ends.T
        yield sent.take(is_wanted.take(targets, mode="clip") & (sources != targets))


def _earliest(rows: Rows) -> Rows:
    """Keep the earliest record of each source, target and sign. One with no time comes first."""
    keys = [rows.ends[:, 0], rows.ends[:, 1]]
    if rows.value is not None:
        keys += [rows.value < 0, rows.value >= 0]  # a missing value is neither
    order = np.lexsort([rows.number if rows.time is None else rows.time, *keys])
    is_first = np.arange(len(order)) == 0
    for key in keys:
        is_first[1:] |= key[order[1:]] != key[order[:-1]]
    return rows.take(order[is_first])
