"""Where to look for rings: members with several partners that share too much with them.

The graph is never projected. Under each of its items a member meets only so many of the other
users, so that an item costs a fixed multiple of its edges however popular it is.
"""

import math
from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from analysis.rings.sides import Sides
from furl.runtime.jit import LOOKAHEAD, Array, inline, kernel, prefetch, signed
from furl.runtime.progress import Progress
from furl.runtime.threads import THREADS, ordered_map
from furl.sizes import format_size
from furl.wording import Note

MIN_RING_MEMBERS = 5
FEWEST_SHARED = 3
# Meetings in all: this many an edge, or if that is more, as many as take about a second.
_MEETINGS_AN_EDGE, _LEAST_MEETINGS = 16, 200_000_000
_EDGE_BYTES = 8
_PIECES = 64


class _Lists(NamedTuple):
    """Node u has ``ids[offsets[u]:offsets[u + 1]]``. An item's users are in order of id."""

    offsets: Array
    ids: Array
    degree: Array  # in the whole graph
    edges: int


def seeds(sides: Sides, spare_bytes: int, progress: Progress) -> tuple[Array, list[Note]]:
    """Rows of a member and its best partner, the most promising first; and any corners cut."""
    is_member, degree, notes = sides.is_member, sides.degree, []
    useful = degree >= FEWEST_SHARED
    items = np.flatnonzero(useful & ~is_member)
    if (size := int(degree[items].sum()) * _EDGE_BYTES) > spare_bytes:
        items = items[np.argsort(degree[items], kind="stable")]
        left = items[np.cumsum(degree[items], dtype=np.int64) * _EDGE_BYTES > spare_bytes]
        useful[left] = False
        text = (
            f"To stay within --memory, rings were not sought by the {len(left):,} items with"
            f" {degree[left[0]]:,} users or more. That takes"
            f" {format_size(size - spare_bytes)} more."
        )
        notes.append(Note("items left out of rings", text))
    lists = _lists(sides, useful)
    users = np.diff(lists.offsets)[~is_member]
    sizes, counts = np.unique(users[users > 0], return_counts=True)
    budget = max(_MEETINGS_AN_EDGE * lists.edges, _LEAST_MEETINGS)
    widest = int(sizes.max(initial=1))
    reach = bisect_right(
        range(1, widest + 1), budget, key=lambda own: (counts * sizes * sizes.clip(max=own)).sum()
    )
    if reach < widest:
        text = (
            f"Under the {counts[sizes > reach].sum():,} items with over {reach:,} users, each was"
            f" compared with {reach:,} others. A small ring that shares only such items may be"
            " missed."
        )
        notes.append(Note("users compared in part", text))
    members = np.flatnonzero(useful & is_member).astype(np.uint32)
    scores, partners = np.zeros(len(members), np.float32), np.zeros(len(members), np.uint32)
    idle = [
        (np.zeros((len(degree), 2), np.float32), np.empty(len(members) + 1, np.uint32))
        for _ in range(THREADS)
    ]

    def meet(piece: int) -> None:
        own = slice(len(members) * piece // _PIECES, len(members) * (piece + 1) // _PIECES)
        scratch, best = idle.pop(), np.empty(MIN_RING_MEMBERS - 1)
        _meet(lists, members[own], reach, *scratch, best, scores[own], partners[own])
        idle.append(scratch)

    for piece, _ in enumerate(ordered_map(meet, range(_PIECES))):
        progress("Comparing members", piece + 1, _PIECES)
    # Among n members, the best partner by chance alone is about as surprising as 1 in n.
    likely = np.flatnonzero(scores > math.log(len(members) + 1) - 3)
    likely = likely[np.argsort(-scores[likely], kind="stable")]
    return np.column_stack([members[likely], partners[likely]]), notes


def _lists(sides: Sides, useful: Array) -> _Lists:
    """The edges between useful nodes, under both ends."""
    members, items = (np.flatnonzero(useful & (sides.is_member == side)) for side in (True, False))
    offsets = np.zeros(len(useful) + 1, np.int64)
    for nodes, others in ((members, items), (items, members)):
        offsets[nodes + 1] = sides.lists.ties(nodes, others)
    np.cumsum(offsets, out=offsets)
    ids, cursors = np.empty(offsets[-1], np.uint32), offsets[:-1].copy()
    for rows, columns in sides.lists.links(members, items):
        _place(members[rows], items[columns], cursors, ids)
    return _Lists(offsets, ids, sides.degree, int(sides.degree[sides.is_member].sum()))


@kernel
def _place(members: Array, items: Array, cursors: Array, ids: Array) -> None:
    for row in range(len(members)):
        prefetch(cursors, items[min(row + 2 * LOOKAHEAD, len(items) - 1)])
        prefetch(ids, cursors[items[min(row + LOOKAHEAD, len(items) - 1)]])
        member, item = members[row], items[row]
        ids[cursors[member]], ids[cursors[item]] = item, member
        cursors[member] += 1
        cursors[item] += 1


@inline
def _stretch(lists: _Lists, item: int, member: int, reach: int) -> tuple[int, int]:
    """The users around a member. Those who share items are neighbours under each of them."""
    first, stop = lists.offsets[item], lists.offsets[item + 1]
    if stop - first <= reach:
        return first, stop
    low, high = first, stop
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if lists.ids[middle] < member else (low, middle)
    first = max(min(low - reach // 2, stop - reach), first)
    return first, first + reach


@kernel
def _meet(
    lists: _Lists,
    members: Array,
    reach: int,
    sums: Array,
    met: Array,
    best: Array,
    scores: Array,
    partners: Array,
) -> None:
    """A member's score is the surprise of the last of its ``best`` partners, in nats.

    A row of ``sums`` has the items shared with one other, and the sum of their rarity.
    """
    for place in range(len(members)):
        member, count = members[place], 0
        last = lists.offsets[member + 1] - 1
        for entry in range(lists.offsets[member], last + 1):
            prefetch(lists.ids, lists.offsets[lists.ids[min(entry + 1, last)]])
            item = signed(lists.ids[entry])
            rarity = np.float32(math.log(lists.edges / lists.degree[item]))
            first, stop = _stretch(lists, item, member, reach)
            for other in lists.ids[first:stop]:
                met[count] = other
                count += sums[other, 0] == 0
                sums[other, 0] += 1
                sums[other, 1] += rarity
        for rank in range(len(best)):
            best[rank] = 0
        own = float(lists.degree[member])
        for other in met[:count]:
            shared, surprise = float(sums[other, 0]), float(sums[other, 1])
            sums[other, 0] = sums[other, 1] = 0
            if shared < FEWEST_SHARED or other == member:
                continue
            surprise -= shared * math.log(lists.degree[other])
            if surprise > best[-1]:  # less the ways to choose those items from its own
                surprise -= (
                    math.lgamma(own + 1) - math.lgamma(shared + 1) - math.lgamma(own - shared + 1)
                )
            if surprise > best[0]:
                partners[place] = other
            for rank in range(len(best)):
                if surprise > best[rank]:
                    best[rank], surprise = surprise, best[rank]
        scores[place] = best[-1]
