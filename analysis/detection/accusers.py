"""Tell a finding's accusers from its members, where values are signed, as ratings are.

Those who rate a fraud ring down are as densely linked to it as its members are to each other.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from furl.edges.rows import Rows


def negatives_are_accusations(blocks: Iterable[Rows]) -> bool:
    """Tell whether negative values are the exception in a source. In a ledger they are not."""
    negative = positive = 0
    for rows in blocks:
        if rows.value is not None:
            negative += int(np.count_nonzero(rows.value < 0))
            positive += int(np.count_nonzero(rows.value > 0))
    return 0 < negative < positive


def accusers_of(main_ids: Sequence[int], rows: Rows) -> set[int]:
    """Find the nodes that sent some main nodes negative values, and no positive one.

    A main node may be one too. If all are, those that received the most negative values are not.
    """
    assert rows.value is not None
    sources, targets = rows.ends.T
    to_main = np.isin(targets, main_ids) & (sources != targets)
    negative = to_main & (rows.value < 0)
    accusers = set(sources[negative].tolist()) - set(sources[to_main & (rows.value > 0)].tolist())
    if accusers.issuperset(main_ids):
        accused, times = np.unique(targets[negative], return_counts=True)
        accusers -= set(accused[times == times.max()].tolist())
    return accusers
