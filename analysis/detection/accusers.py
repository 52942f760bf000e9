"""Tell a finding's accusers from its members, where values are signed, as ratings are.

Those who rate a fraud ring down are as densely linked to it as its members are to each other.
"""

from collections import Counter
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


def only_negative_to(ids: Sequence[int], rows: Rows) -> set[int]:
    """Find the nodes that sent values to some of ``ids``, all of them negative."""
    assert rows.value is not None
    sources, targets = rows.ends.T
    inward = np.isin(targets, ids) & (sources != targets)
    negative, other = sources[inward & (rows.value < 0)], sources[inward & (rows.value >= 0)]
    return set(np.setdiff1d(negative, other).tolist())


def accusers_of(main_ids: Sequence[int], rows: Rows) -> set[int]:
    """Find the nodes that sent the main nodes only negative values.

    A main node may be one too, but never all are. Those that accuse more than they are accused are
    set aside first, and the rest are then judged without them. So a member stays one if it only
    answered its accusers in kind, and an accuser is one even if it also praised another.
    """
    members = set(main_ids)
    among = rows.among(main_ids)
    while (leaving := _clearest_accusers(members, among)) and leaving != members:
        members -= leaving
        among = among.among(list(members))
    return (set(main_ids) | only_negative_to(list(members), rows)) - members


def _clearest_accusers(members: set[int], among: Rows) -> set[int]:
    """Of the members that sent only negative values, select those that sent more than they got.

    If there are none, select those that come nearest.
    """
    assert among.value is not None
    candidates = only_negative_to(list(members), among)
    if not candidates:
        return set()
    sources, targets = among.ends[among.value < 0].T
    balance = Counter(sources.tolist())
    balance.subtract(targets.tolist())
    least = min(max(balance[node] for node in candidates), 1)
    return {node for node in candidates if balance[node] >= least}
