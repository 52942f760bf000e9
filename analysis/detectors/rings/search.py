"""Seek rings in a graph, and give each its score, exact figures and a reason."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from analysis.detectors.detection import Detection
from analysis.detectors.detector import Detector, Need, Subject
from analysis.detectors.episodes.describing import EPISODE_LINK_SHARE, shortest_stretch
from analysis.detectors.rings.blocks import Block, find_blocks
from analysis.detectors.rings.partners import seed_pairs
from analysis.detectors.stories.sentences import with_ring_accusers
from analysis.findings.finding import Finding, pack_links
from analysis.findings.kinds import RING
from analysis.findings.options import DEFAULT_SENSITIVITY, score_threshold
from analysis.sides.sides import Sides
from analysis.windows.ordering import times_of
from analysis.windows.timeline import Timeline
from furl.graph.graph import Graph
from furl.runtime.arrays import names_at
from furl.runtime.jit import Array
from furl.wording import Clock, Note, counted, format_time, percent, quoted

# The strength that is flagged at the default sensitivity. Ordinary communities of interest are
# beyond chance too, and this leaves out nearly all of those.
_FLAGGED_STRENGTH = 0.45
# A ring's links are synchronised only if a link has at most this chance of falling in their span.
_MAX_SPAN_CHANCE = 0.25
# A ring with more records than this is not timed, as finding its span is a loop in Python.
_MAX_TIMED_RECORDS = 200_000
# A name that is given as an example is cut to this length.
_MAX_EXAMPLE_CHARACTERS = 30


class _Synchrony(NamedTuple):
    """How unlikely it is that most of a block's links fall in a brief span, and that in words."""

    surprise: float  # in nats
    sentence: str


def _find_rings(subject: Subject, found: Detection) -> Detection:
    graph, sides, records, timeline = (
        subject.graph,
        subject.sides,
        subject.records,
        subject.timeline,
    )
    assert sides is not None
    assert records is not None
    progress = subject.progress
    pairs, seed_notes = seed_pairs(sides, subject.spare_bytes, progress)
    blocks, block_notes = find_blocks(sides, pairs, progress)
    synchronies = _synchronies(blocks, sides, timeline) if timeline else [None] * len(blocks)
    rings = [
        _ring_finding(block, sides, graph, synchrony, subject.prefixes)
        for block, synchrony in zip(blocks, synchronies, strict=True)
    ]
    rings = [ring for ring in rings if ring.score >= subject.min_score]
    # Sides by direction come from the records, and so reach only as far back as those.
    span = None if sides.two_sided else subject.records_span
    if span or not subject.records_span:  # so every link of a ring has its records
        rings = with_ring_accusers(rings, records)
    note = Note("sides", _sides_in_words(sides, graph, subject.search.swap_sides))
    found = replace(found, two_sided=sides.two_sided)
    found = found.adding(RING, rings, [note, *seed_notes, *block_notes])
    return found.only_within(span, [RING]) if span else found


RINGS = Detector(name="rings", kinds=(RING,), needs=Need.GRAPH | Need.TWO_SIDES, find=_find_rings)


def _sides_in_words(sides: Sides, graph: Graph, swap: bool) -> str:
    """Say which nodes were taken as members and which as items, and how to reverse that."""
    advice = "Leave out --swap-sides" if swap else "Give --swap-sides"
    if not sides.two_sided:
        shared = "who sends to them" if swap else "whom they send to"
        return f"Rings were sought among all nodes, by {shared}. {advice} for the reverse."
    members, items = np.flatnonzero(sides.is_member), np.flatnonzero(~sides.is_member)
    member = quoted(graph.names[members[0]].as_py(), _MAX_EXAMPLE_CHARACTERS)
    item = quoted(graph.names[items[0]].as_py(), _MAX_EXAMPLE_CHARACTERS)
    two_sided = "nearly two-sided" if np.any(sides.degree < graph.degree) else "two-sided"
    return (
        f"The graph is {two_sided}, so rings were sought: among"
        f" {counted(len(members), 'member')} such as {member}, by the {counted(len(items), 'item')}"
        f" that they share, such as {item}. {advice} for the reverse."
    )


def _ring_finding(
    block: Block, sides: Sides, graph: Graph, synchrony: _Synchrony | None, prefixes: Sequence[str]
) -> Finding:
    """Score a block and make its finding, with the best-linked members and items first.

    The score grows as the square root of its *strength*: surprise per link × √s × (2p - 1). Here s
    is the share of the members' links that lie in the block, which discounts for all else that they
    do. And p is its density: any loose community has a density near a half, once it is cut down to
    the members with half of the items.
    """
    link_count = int(block.links.sum())
    users_inside = block.links.sum(axis=0)
    # The score ignores the links within a side, but what is told of the ring must count them.
    degree = graph.degree if sides.two_sided else sides.degree
    outsiders = degree[block.items] - users_inside
    density = link_count / block.links.size
    link_share = link_count / sides.degree[block.members].sum()
    surprise = block.scored_surprise + (synchrony.surprise if synchrony else 0)
    strength = surprise / link_count * math.sqrt(link_share) * (2 * density - 1)
    rows = np.argsort(-block.links.sum(axis=1), kind="stable")
    columns = np.argsort(-users_inside, kind="stable")
    members = (block.members[rows] % sides.node_count).tolist()
    items = (block.items[columns] % sides.node_count).tolist()
    item_names = names_at(graph.names, items)
    way = "to" if block.members[0] < sides.node_count else "from"
    return Finding(
        kind=RING,
        nodes=names_at(graph.names, members),
        others=item_names,
        ids=members + items,
        score=score_threshold(DEFAULT_SENSITIVITY)
        * math.sqrt(max(strength, 0) / _FLAGGED_STRENGTH),
        description=_ring_reason(
            block,
            sides,
            outsiders,
            kinds=_kinds_of(item_names, prefixes),
            link_share=link_count / degree[block.members].sum(),
            synchrony=synchrony,
        ),
        figures={
            "density": density,
            "links": pack_links(block.links[rows][:, columns]),
            "outsiders": outsiders[columns].tolist(),  # each item's users outside the ring
            **({} if sides.two_sided else {"way": way}),
        },
    )


def _ring_reason(
    block: Block,
    sides: Sides,
    outsiders: Array,
    *,
    kinds: str,
    link_share: float,
    synchrony: _Synchrony | None,
) -> str:
    links, what = "links", f"members share {len(block.items):,} items{kinds}"
    if not sides.two_sided:
        sends = block.members[0] < sides.node_count
        links = "outgoing links" if sends else "incoming links"
        what = (
            f"nodes {'sent to' if sends else 'received from'} the same {len(block.items):,} nodes"
        )
    reason = (
        f"{len(block.members):,} {what}"
        f" {_usage(outsiders)}; {percent(block.links.mean())} of the possible links are there, and"
        f" they are {percent(link_share)} of the members' {links}."
    )
    return f"{reason} {synchrony.sentence}" if synchrony else reason


def _kinds_of(items: list[str], prefixes: Sequence[str]) -> str:
    """Count items by the prefixes of their names, or give "" if they have none.

    >>> _kinds_of(["ip:1", "card:7", "card:8"], ["account:", "ip:", "card:"])
    ' (card: 2, ip: 1)'
    """
    longest_first = sorted(prefixes, key=len, reverse=True)
    kinds = Counter(next(filter(item.startswith, longest_first), "") for item in items)
    counts = [f"{prefix} {count:,}" for prefix, count in kinds.most_common() if prefix]
    return f" ({', '.join(counts)})" if counts else ""


def _usage(outsiders: Array) -> str:
    """Say how many others use a ring's items: the median, and the most that any item has."""
    typical, most = round(np.median(outsiders)), int(outsiders.max())
    if not most:
        return "that no one else uses"
    if typical == most:
        return f"that have at most {counted(most, 'other user')} each"
    users = counted(typical, "other user") if typical else "no other user"
    return f"that typically have {users}, and at most {most:,}"


def _synchronies(blocks: list[Block], sides: Sides, timeline: Timeline) -> list[_Synchrony | None]:
    """Test whether each block's links were made together, in one pass over the stream."""
    if not blocks:
        return []
    ends, times = _records_among(blocks, sides, timeline)
    by_member = np.argsort(ends[:, 0], kind="stable")
    sorted_members = ends[by_member, 0]
    synchronies = []
    for block in blocks:
        bounds = np.searchsorted(sorted_members, [block.members, block.members + 1]).T.tolist()
        rows = np.sort(np.concatenate([by_member[first:stop] for first, stop in bounds]))
        rows = rows[np.isin(ends[rows, 1], block.items)]
        keys = ends[rows, 0] << 32 | ends[rows, 1]
        synchronies.append(_synchrony(block, times[rows], keys, timeline))
    return synchronies


def _records_among(blocks: list[Block], sides: Sides, timeline: Timeline) -> tuple[Array, Array]:
    """Read the records between nodes of any block: their ends, member first, and their times."""
    node_count = sides.node_count
    in_block = np.zeros(node_count, np.bool_)
    for block in blocks:
        in_block[block.members % node_count] = in_block[block.items % node_count] = True
    rows = np.concatenate(
        [part[in_block[part[:, 0]] & in_block[part[:, 1]]] for part in timeline.stream.blocks()]
    )
    ends = rows[:, :2].astype(np.int64)
    if not sides.two_sided:
        ends[:, 1] += node_count  # a receiver's id among the doubled nodes
    return np.where(sides.is_member[ends[:, :1]], ends, ends[:, ::-1]), times_of(rows)


def _synchrony(block: Block, times: Array, keys: Array, timeline: Timeline) -> _Synchrony | None:
    """Test whether a block's records, with these times and link keys, are bunched in time.

    Take the shortest span with a share s of the links, and let q be a link's chance of falling in
    it. The surprise is n KL(s ‖ q) + log q, where the last term pays for the choice of the span.
    A member's links often come at one sitting, so n counts members and not links.
    """
    link_count = block.links.sum()
    if len(keys) > _MAX_TIMED_RECORDS or len(np.unique(keys)) < link_count:
        return None  # too many records, or some links have none with a time
    stream = timeline.stream
    start, end = times[list(shortest_stretch(times, keys))].tolist()
    record_share = (len(stream.since(start)) - len(stream.since(end + 1))) / len(stream)
    # Links that repeat have more chances to fall within any span.
    chance = 1 - (1 - record_share) ** (len(keys) / link_count)
    if chance > _MAX_SPAN_CHANCE:
        return None
    inside, outside = EPISODE_LINK_SHARE, 1 - EPISODE_LINK_SHARE
    divergence = inside * math.log(inside / chance) + outside * math.log(outside / (1 - chance))
    surprise = len(block.members) * divergence + math.log(chance)
    if surprise <= 0:
        return None
    return _Synchrony(surprise, _synchrony_sentence(times, keys, start, end, timeline.clock))


def _synchrony_sentence(times: Array, keys: Array, start: int, end: int, clock: Clock) -> str:
    """Give the share of links with a record in a span. If some are older, they were only used."""
    inside = np.unique(keys[(times >= start) & (times <= end)])
    verb = "used" if np.isin(keys[times < start], inside).any() else "made"
    share = percent(len(inside) / len(np.unique(keys)))
    return (
        f"{share.capitalize()} of the ring's links were {verb} in {clock.lasted(start, end)},"
        f" from {format_time(start, clock.unit, clock.zone)}."
    )
