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
    """Find the nodes that sent the main nodes only negative values, apart from each other.

    A main node may be one too, but never all are. Those that accuse more than they are accused are
    set aside first, and the rest are then judged without them. So a member stays one if it only
    answered its accusers in kind, and an accuser is one even if it also praised another.
    """
    members = set(main_ids)
    members -= _hostile_minority(members, rows.among(main_ids))
    among = rows.among(list(members))
    remaining = _without_accusers(members, among, suspects=members)
    if 2 * len(remaining) < len(members):
        # In a mob that rates one node down, each would draw those that praised it out after it.
        remaining = _without_accusers(members, among, only_negative_to(list(members), among))
    return (set(main_ids) | only_negative_to(list(remaining), rows)) - remaining


def _without_accusers(members: set[int], among: Rows, suspects: set[int]) -> set[int]:
    """Set the clearest accusers among some suspects aside, again and again."""
    while (leaving := _clearest_accusers(suspects, members, among)) and leaving != members:
        members = members - leaving
        among = among.among(list(members))
    return members


def _negative_balance(rows: Rows) -> Counter[int]:
    """Count the negative values that each node sent, less those that it got."""
    assert rows.value is not None
    sources, targets = rows.ends[rows.value < 0].T
    balance = Counter(sources.tolist())
    balance.subtract(targets.tolist())
    return balance


def _hostile_minority(members: set[int], among: Rows) -> set[int]:
    """Find members that accuse more than they are accused, and praise no one but each other.

    If they are half of the members or more, they are the story themselves: a mob, not its critics.
    """
    assert among.value is not None
    faction = {node for node, balance in _negative_balance(among).items() if balance > 0}
    praise = among.ends[among.value >= 0].tolist()
    while friendly := {u for u, v in praise if u in faction and v not in faction}:
        faction -= friendly
    return faction if 2 * len(faction) < len(members) else set()


def _clearest_accusers(suspects: set[int], members: set[int], among: Rows) -> set[int]:
    """Of the suspects that still sent only negative values, select those that got fewer back.

    If there are none, select those that come nearest.
    """
    assert among.value is not None
    candidates = suspects & only_negative_to(list(members), among)
    if not candidates:
        return set()
    balance = _negative_balance(among)
    least = min(max(balance[node] for node in candidates), 1)
    return {node for node in candidates if balance[node] >= least}
