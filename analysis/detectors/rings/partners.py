"""Choose seeds for the search for rings: members who share unlikely items with several others.

The graph is never projected onto its members. Under each of its items, a member is compared with
only so many of the item's other users, so an item costs a fixed multiple of its edges however
popular it is.
"""

import math
from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from analysis.sides.sides import Sides
from furl.runtime.jit import LOOKAHEAD, Array, inline, kernel, prefetch, signed
from furl.runtime.progress import Progress
from furl.runtime.threads import THREADS, ordered_map
from furl.sizes import format_size
from furl.wording import Note

MIN_RING_MEMBERS = 5  # smaller sets that share a few items are everywhere
# Two members are partners only if they share this many items.
_MIN_SHARED_ITEMS = 3
# A member with fewer items has no partner, and an item with fewer users says little of a ring.
_MIN_USEFUL_DEGREE = 3
# The budget for comparisons of two users of an item is this many for each edge.
_COMPARISONS_PER_EDGE = 16
# That budget is at least as many as take about a second.
_MIN_COMPARISON_BUDGET = 200_000_000
# An edge is held as a 32-bit id under each of its ends.
_BYTES_PER_EDGE = 8
# Members are scored in this many chunks, to balance the threads and to report progress.
_CHUNKS = 64
# The columns of ``_Scratch.overlaps``.
_SHARED, _RARITY = range(2)


class _Lists(NamedTuple):
    """Neighbour lists in memory: node u has ``ids[offsets[u]:offsets[u + 1]]``.

    An item's users are in order of id.
    """

    offsets: Array
    ids: Array
    degree: Array  # in the whole graph
    edges: int  # likewise


class _Scratch(NamedTuple):
    """One thread's working arrays, for the member that it is scoring."""

    overlaps: Array  # by other member: the items shared with it, and the sum of their rarities
    others: Array  # the members whose row of ``overlaps`` is in use
    top_scores: Array  # those of the best partners so far, falling


def seed_pairs(sides: Sides, spare_bytes: int, progress: Progress) -> tuple[Array, list[Note]]:
    """List rows of a member and its best partner, best first, with notes on any limits."""
    useful, memory_notes = _useful_nodes(sides, spare_bytes)
    lists = _load_lists(sides, useful)
    max_compared, time_notes = _comparison_limit(lists, sides.is_member)
    members = np.flatnonzero(useful & sides.is_member).astype(np.uint32)
    scores, partners, close_partners = _score_in_threads(lists, members, max_compared, progress)
    # Among n members, the best partner by chance alone scores about log n. A large ring makes its
    # own items common, so that no one partner is unlikely, but it is unlikely to have so many.
    crowd_bonus = np.log((close_partners / (MIN_RING_MEMBERS - 1)).clip(1))
    likely = np.flatnonzero(scores + crowd_bonus > math.log(len(members) + 1))
    likely = likely[np.argsort(-scores[likely], kind="stable")]
    return np.column_stack([members[likely], partners[likely]]), memory_notes + time_notes


def _useful_nodes(sides: Sides, spare_bytes: int) -> tuple[Array, list[Note]]:
    """Mark the nodes to compare by. The most popular items are left out if memory is short."""
    degree = sides.degree
    useful = degree >= _MIN_USEFUL_DEGREE
    items = np.flatnonzero(useful & ~sides.is_member)
    needed_bytes = int(degree[items].sum()) * _BYTES_PER_EDGE
    if needed_bytes <= spare_bytes:
        return useful, []
    items = items[np.argsort(degree[items], kind="stable")]
    left_out = items[np.cumsum(degree[items], dtype=np.int64) * _BYTES_PER_EDGE > spare_bytes]
    useful[left_out] = False
    text = (
        f"To stay within --memory, rings were not sought by the {len(left_out):,} items with"
        f" {degree[left_out[0]]:,} users or more. That takes"
        f" {format_size(needed_bytes - spare_bytes)} more."
    )
    return useful, [Note("items left out of rings", text)]


def _load_lists(sides: Sides, useful: Array) -> _Lists:
    """Read the edges between useful nodes into memory, under both of their ends."""
    members = np.flatnonzero(useful & sides.is_member)
    items = np.flatnonzero(useful & ~sides.is_member)
    offsets = np.zeros(len(useful) + 1, np.int64)
    offsets[members + 1] = sides.lists.count_neighbours_in(members, items)
    offsets[items + 1] = sides.lists.count_neighbours_in(items, members)
    np.cumsum(offsets, out=offsets)
    ids = np.empty(offsets[-1], np.uint32)
    cursors = offsets[:-1].copy()
    for rows, columns in sides.lists.edges_between(members, items):
        _append_edges(members[rows], items[columns], cursors, ids)
    edges = int(sides.degree[sides.is_member].sum())
    return _Lists(offsets=offsets, ids=ids, degree=sides.degree, edges=edges)


def _comparison_limit(lists: _Lists, is_member: Array) -> tuple[int, list[Note]]:
    """Find how many of an item's users each of them can be compared with, within the budget."""
    users = np.diff(lists.offsets)[~is_member]
    sizes, item_counts = np.unique(users[users > 0], return_counts=True)
    budget = max(_COMPARISONS_PER_EDGE * lists.edges, _MIN_COMPARISON_BUDGET)
    largest = int(sizes.max(initial=1))

    def comparisons(limit: int) -> int:
        return (item_counts * sizes * sizes.clip(max=limit)).sum()

    limit = bisect_right(range(1, largest + 1), budget, key=comparisons)
    if limit == largest:
        return limit, []
    text = (
        f"Under the {item_counts[sizes > limit].sum():,} items with over {limit:,} users, each was"
        f" compared with {limit:,} others. A small ring that shares only such items may be missed."
    )
    return limit, [Note("users compared in part", text)]


def _score_in_threads(
    lists: _Lists, members: Array, max_compared: int, progress: Progress
) -> tuple[Array, Array, Array]:
    """Give each member's score as a seed, its best partner, and its number of close partners."""
    scores = np.zeros(len(members), np.float32)
    partners, close_partners = np.zeros((2, len(members)), np.uint32)
    idle_scratch = [
        _Scratch(
            overlaps=np.zeros((len(lists.degree), 2), np.float32),
            others=np.empty(len(members) + 1, np.uint32),
            top_scores=np.empty(MIN_RING_MEMBERS - 1),
        )
        for _ in range(THREADS)
    ]

    def score_chunk(number: int) -> None:
        chunk = slice(len(members) * number // _CHUNKS, len(members) * (number + 1) // _CHUNKS)
        scratch = idle_scratch.pop()
        _score_members(
            lists=lists,
            members=members[chunk],
            max_compared=max_compared,
            scratch=scratch,
            scores=scores[chunk],
            partners=partners[chunk],
            close_partners=close_partners[chunk],
        )
        idle_scratch.append(scratch)

    for done, _ in enumerate(ordered_map(score_chunk, range(_CHUNKS)), 1):
        progress("Comparing members", done, _CHUNKS)
    return scores, partners, close_partners


@kernel
def _append_edges(members: Array, items: Array, cursors: Array, ids: Array) -> None:
    """Write each edge into both of its ends' lists, at their ``cursors``."""
    for row in range(len(members)):
        prefetch(cursors, items[min(row + 2 * LOOKAHEAD, len(items) - 1)])
        prefetch(ids, cursors[items[min(row + LOOKAHEAD, len(items) - 1)]])
        member, item = members[row], items[row]
        ids[cursors[member]], ids[cursors[item]] = item, member
        cursors[member] += 1
        cursors[item] += 1


@inline
def _compared_range(lists: _Lists, item: int, member: int, max_compared: int) -> tuple[int, int]:
    """Give the range of ``ids`` that has the users of an item to compare a member with.

    They are those nearest to it by id, so the same members meet under every item that they share.
    """
    first, stop = lists.offsets[item], lists.offsets[item + 1]
    if stop - first <= max_compared:
        return first, stop
    low, high = first, stop
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if lists.ids[middle] < member else (low, middle)
    first = max(min(low - max_compared // 2, stop - max_compared), first)
    return first, first + max_compared


@kernel
def _score_members(
    lists: _Lists,
    members: Array,
    max_compared: int,
    scratch: _Scratch,
    scores: Array,
    partners: Array,
    close_partners: Array,
) -> None:
    """Write each member's best partner, and as its score that of the last of its top partners.

    A partner's score is minus the log of a bound on the chance of sharing so much, in nats. Among m
    edges, a partner of degree b has an item of degree c with probability about bc/m. So if it has k
    of the member's a items, it scores Σ log(m/c) - k log b - log C(a, k). The term log(m/c) is an
    item's *rarity*.

    Also write how many ``close_partners`` it has: those with at least half of its items.
    """
    overlaps, others, top_scores = scratch
    for place in range(len(members)):
        member = members[place]
        other_count = 0
        last = lists.offsets[member + 1] - 1
        for entry in range(lists.offsets[member], last + 1):
            prefetch(lists.ids, lists.offsets[lists.ids[min(entry + 1, last)]])
            item = signed(lists.ids[entry])
            rarity = np.float32(math.log(lists.edges / lists.degree[item]))
            first, stop = _compared_range(lists, item, member, max_compared)
            for other in lists.ids[first:stop]:
                # Without a branch: one that is listed already is overwritten by the next.
                others[other_count] = other
                other_count += overlaps[other, _SHARED] == 0
                overlaps[other, _SHARED] += 1
                overlaps[other, _RARITY] += rarity
        for rank in range(len(top_scores)):
            top_scores[rank] = 0
        degree = float(lists.degree[member])
        for other in others[:other_count]:
            shared = float(overlaps[other, _SHARED])
            score = float(overlaps[other, _RARITY])
            overlaps[other, _SHARED] = overlaps[other, _RARITY] = 0
            if shared < _MIN_SHARED_ITEMS or other == member:
                continue
            close_partners[place] += 2 * shared >= degree
            score -= shared * math.log(lists.degree[other])
            if score > top_scores[-1]:  # log C(a, k) is slow, and can only lower it
                score -= (
                    math.lgamma(degree + 1)
                    - math.lgamma(shared + 1)
                    - math.lgamma(degree - shared + 1)
                )
            if score > top_scores[0]:
                partners[place] = other
            for rank in range(len(top_scores)):  # one step of an insertion sort
                if score > top_scores[rank]:
                    top_scores[rank], score = score, top_scores[rank]
        scores[place] = top_scores[-1]
