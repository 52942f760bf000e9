"""Who gave the nodes of some findings positive values, and who negative ones."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analysis.detectors.stories.accusers import has_accusations
from furl.graph.rows import Rows, RowSource
from furl.graph.spellings import NO_NODE
from furl.runtime.jit import Array

# Of a record's value. The last stands for a missing one.
_SIGNS = np.array([-1, 0, 1, np.nan])


@dataclass(frozen=True)
class Ratings:
    """The records into some nodes, counted by source, target and sign, in order of source.

    All sources that are not among those nodes are one, ``NO_NODE``. A run stores this, so that its
    accusers do not depend on the records that it keeps.
    """

    source: Array
    target: Array
    sign: Array
    records: Array

    @classmethod
    def of(cls, ids: Sequence[int], records: RowSource) -> "Ratings":
        """Count them, or count nothing if the source's negative values are no accusations."""
        nodes = np.unique(np.array([*ids, NO_NODE], np.uint32))
        outside = len(nodes) - 1
        places = np.full(max(ids, default=0) + 2, outside)  # greater ids are clipped to the last
        places[nodes[:-1]] = np.arange(outside)
        shape = len(nodes), len(nodes), len(_SIGNS)
        keys = counts = np.empty(0, np.int64)
        for rows in records.blocks() if ids and has_accusations(records) else ():
            assert rows.value is not None
            source, target = places.take(rows.ends, mode="clip").T
            into = np.flatnonzero((target != outside) & (source != target))
            sign = np.searchsorted(_SIGNS, np.sign(rows.value[into]))
            new_keys = np.ravel_multi_index((source[into], target[into], sign), shape)
            keys, inverse = np.unique(np.append(keys, new_keys), return_inverse=True)
            counts = np.bincount(inverse, np.append(counts, np.ones(len(into)))).astype(np.int64)
        source, target, sign = np.unravel_index(keys, shape)
        return cls(nodes[source], nodes[target], _SIGNS[sign], counts)

    @cached_property
    def reputations(self) -> dict[int, int]:
        """Each node's positive values less its negative ones, if it got any."""
        nodes, inverse = np.unique(self.target, return_inverse=True)
        sums = np.bincount(inverse, np.nan_to_num(self.sign) * self.records).astype(np.int64)
        return dict(zip(nodes.tolist(), sums.tolist(), strict=True))

    @cached_property
    def accused(self) -> set[int]:
        """The nodes that got a negative value from one of the others."""
        return set(self.target[(self.sign < 0) & (self.source != NO_NODE)].tolist())

    def among(self, ids: Sequence[int]) -> Rows:
        """Give the records among some of the nodes, with their signs for values."""
        nodes = np.unique(np.array(ids, np.uint32))
        bounds = np.searchsorted(self.source, [nodes, nodes + 1]).T.tolist()
        sent = np.concatenate([np.arange(first, stop) for first, stop in bounds])
        inside = sent[np.isin(self.target[sent], nodes)]
        rows = np.repeat(inside, self.records[inside])
        ends = np.column_stack([self.source[rows], self.target[rows]])
        return Rows(number=rows, ends=ends, value=self.sign[rows])
