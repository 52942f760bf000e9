"""Tell a finding's accusers from its members, where values are signed, as ratings are.

Those who rate a fraud ring down are as densely linked to it as its members are to each other.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from statistics import median

import numpy as np

from furl.graph.rows import Rows, RowSource

# Two camps are in a feud if at least this share of the values between them is negative.
_FEUD_NEGATIVE_SHARE = 0.75
# Where size must decide, a camp that sent less than this share of those is only a mob's target.
_MIN_ACCUSING_SHARE = 1 / 3
# Fewer accused nodes than make a triangle are no ring, so the camp that accuses them is the story.
_MIN_RING_SIZE = 3


def has_accusations(records: RowSource) -> bool:
    """Tell whether negative values are the exception in a source. In a ledger they are not."""
    negative = positive = 0
    for rows in map(Rows.once, records.blocks() if records.has_values else ()):
        assert rows.value is not None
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


def reputations_of(ids: Sequence[int], blocks: Iterable[Rows]) -> Counter[int]:
    """Count the positive values that each of some nodes got from others, less the negative ones."""
    reputations: Counter[int] = Counter()
    for rows in blocks:
        assert rows.value is not None
        sources, targets = rows.ends.T
        inward = np.isin(targets, ids) & (sources != targets)
        reputations.update(targets[inward & (rows.value > 0)].tolist())
        reputations.subtract(targets[inward & (rows.value < 0)].tolist())
    return reputations


def accusers_of(
    main_ids: Sequence[int], rows: Rows, reputations: Mapping[int, int] | None = None
) -> set[int]:
    """Find the nodes that sent the main nodes only negative values, apart from each other.

    A main node may be one too, but never all are. Those that accuse more than they are accused are
    set aside first, and the rest are then judged without them. So a member stays one if it only
    answered its accusers in kind, and an accuser is one even if it also praised another.

    Given the main nodes' ``reputations`` in the whole source, it also settles a feud among the
    rest. The ring's rivals are then all set aside, even one that accused no one.
    """
    assert rows.value is not None
    if not (rows.value < 0).any():
        return set()
    remaining = _members_among(set(main_ids), rows)
    if reputations is not None:
        among = rows.among(main_ids)
        inside = reputations_of(main_ids, [among])
        rivals = _rival_camp(among, {node: reputations[node] - inside[node] for node in main_ids})
        if _has_accusation_across(rivals, among.among(list(remaining))):
            # From the start, since a member that only answered that camp was taken for an accuser.
            remaining = _members_among(set(main_ids) - rivals, rows)
    return (set(main_ids) | only_negative_to(list(remaining), rows)) - remaining


def _members_among(nodes: set[int], rows: Rows) -> set[int]:
    """Select the nodes that are left once those that only accuse the rest are set aside."""
    members = nodes - _hostile_minority(nodes, rows.among(list(nodes)))
    among = rows.among(list(members))
    remaining = _without_accusers(members, among, suspects=members)
    if 2 * len(remaining) < len(members):
        # In a mob that rates one node down, each would draw those that praised it out after it.
        remaining = _without_accusers(members, among, only_negative_to(list(members), among))
    return remaining


def _rival_camp(among: Rows, outside_reputations: Mapping[int, int]) -> set[int]:
    """If some nodes are two camps in a feud, find the one that is not the ring, if that is clear.

    It is the one that outsiders rate up, if they rate the other down. Failing that, it is the
    smaller, if that does its share of the accusing and outsiders rate it no worse.
    """
    assert among.value is not None
    if not (among.value < 0).any() or not all(camps := _two_camps(among)):
        return set()

    def reputation(camp: set[int]) -> float:
        return median(outside_reputations[node] for node in camp)

    ring, rivals = sorted(camps, key=lambda camp: (reputation(camp), -len(camp)))
    from_rivals, to_rivals = np.isin(among.ends, list(rivals)).T
    is_between = from_rivals != to_rivals
    is_accusation = is_between & (among.value < 0)
    accusations = is_accusation.sum()
    if len(ring) < _MIN_RING_SIZE or accusations < _FEUD_NEGATIVE_SHARE * is_between.sum():
        return set()
    if reputation(ring) < 0 < reputation(rivals):
        return rivals
    does_its_share = (is_accusation & from_rivals).sum() >= _MIN_ACCUSING_SHARE * accusations
    return rivals if len(rivals) < len(ring) and does_its_share else set()


def _has_accusation_across(camp: set[int], among: Rows) -> bool:
    """Tell whether a negative value passed between a camp and another node, either way."""
    assert among.value is not None
    from_camp, to_camp = np.isin(among.ends, list(camp)).T
    return bool(((from_camp != to_camp) & (among.value < 0)).any())


def _two_camps(among: Rows) -> tuple[set[int], set[int]]:
    """Split a signed graph so that praise lies within the camps, and accusations between them.

    This is a local search on the frustration index of structural balance, which counts the records
    that do not lie so. All start in one camp, and the node whose move lowers it most moves next.
    """
    assert among.value is not None
    ties: defaultdict[int, Counter[int]] = defaultdict(Counter)  # praise less accusations
    for (source, target), value in zip(among.ends.tolist(), among.value.tolist(), strict=True):
        if source != target:
            sign = (value >= 0) - (value < 0)  # and 0 for a record with no value
            ties[source][target] += sign
            ties[target][source] += sign
    gain = {node: -partners.total() for node, partners in ties.items()}
    moved: set[int] = set()
    while gain and gain[node := max(gain, key=gain.__getitem__)] > 0:
        moved ^= {node}
        gain[node] = -gain[node]
        for partner, tie in ties[node].items():
            are_together = (partner in moved) == (node in moved)
            gain[partner] += -2 * tie if are_together else 2 * tie
    return moved, ties.keys() - moved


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
