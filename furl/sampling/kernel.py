"""The paper's IncreaseEstimation for a whole batch, shared by every method.

Arrivals are grouped by their end with more held edges, the *pivot*. The pivot's neighbours are put
in a small hash table once, and each arrival scans only its other end's. Threads take ranges of
pivots and return their *credits*, the amounts to add to nodes' counts. Those are added in a fixed
order, so that the sums are the same to the last bit on any number of cores.
"""

import itertools
from typing import NamedTuple

import numpy as np

from furl.runtime.grouping import Lists, group_rows
from furl.runtime.jit import LOOKAHEAD, Array, bit_length, inline, kernel, prefetch, signed
from furl.runtime.threads import ordered_map, run_all, threads_for
from furl.sampling.lifetimes import Lifetimes, Multiplicities, triangle_weight

# A tally has one row a node. Its columns, in the order that checkpoints store:
TOTAL = 0  # the paper's c: the sum of the weights q of the triangles found
HELD_BACK = 1  # the part of it that decay still holds back
SEEN = 2  # the triangles found, each counted once: a lower bound
CERTAIN = 3  # those of them that any sample would have found
VARIANCE = 4  # the sum of q(q - 1) over them: TOTAL's variance, were they independent
TALLY_COLUMNS = 5

# List entries that a thread takes at a time. This bounds the credits that wait to be added.
_ENTRIES_PER_TASK = 1 << 16
# A sparse hash table makes a miss, the usual case, a single predictable branch.
_SLOTS_PER_NEIGHBOUR = 32
# The least of the table that a pivot uses. It is cleared after each pivot, so it starts small.
_MIN_USED_SLOTS = 256
# The least that is allocated. A pivot that would want more makes do with a denser table.
_MIN_ALLOCATED_SLOTS = 1 << 16
# Later than any row, for a node that no arrival touches.
_NO_ARRIVAL = 2**32 - 1
# The row of ``_Scratch.sums`` for the current arrival.
_ARRIVAL_ROW = 0


class _Scratch(NamedTuple):
    """One task's working memory, as kernels cannot allocate.

    ``table`` is a hash table with linear probing, from a pivot's neighbour to its place (1 to d) in
    the pivot's list; 0 is an empty slot. ``sums`` has a tally's columns: row 0 for the current
    arrival, rows 1 to d for the neighbours, and row d + 1 for the pivot. Finished sums move to
    ``credits``, with their node in ``nodes``.
    """

    table: Array
    sums: Array
    nodes: Array
    credits: Array


def add_triangles(lifetimes: Lifetimes, tally: Array) -> None:
    """Credit every triangle that a batch's arrivals close to its three nodes."""
    held, arrivals = _build_lists(lifetimes, len(tally))
    entries_before = held.offsets + arrivals.offsets  # by node
    task_starts = np.arange(0, entries_before[-1], _ENTRIES_PER_TASK, dtype=entries_before.dtype)
    cuts = np.unique(np.append(np.searchsorted(entries_before, task_starts), len(tally))).tolist()

    def credits_of(pivots: tuple[int, int]) -> tuple[Array, Array]:
        first, stop = pivots
        max_degree = int(np.diff(held.offsets[first : stop + 1]).max())
        max_credits = 2 * int(entries_before[stop] - entries_before[first])
        scratch = _Scratch(
            table=np.zeros(max(_MIN_ALLOCATED_SLOTS, 2 << max_degree.bit_length()), np.uint32),
            sums=np.zeros((max_degree + 2, TALLY_COLUMNS)),
            nodes=np.empty(max_credits, np.uint32),
            credits=np.empty((max_credits, TALLY_COLUMNS)),
        )
        used = _close_triangles(lifetimes, held, arrivals, first, stop, scratch)
        return scratch.nodes[:used], scratch.credits[:used]

    for nodes, credits in ordered_map(credits_of, itertools.pairwise(cuts)):
        _add_credits(tally, nodes, credits)


def _build_lists(lifetimes: Lifetimes, nodes: int) -> tuple[Lists, Lists]:
    """Return two lists for each node: its held edges, and the arrivals whose pivot it is."""
    wanted = np.empty(len(lifetimes.edges), np.uint8)  # by row: a bit for each end to list it under
    _mark_useful_ends(lifetimes, np.full(nodes, _NO_ARRIVAL, np.uint32), wanted)
    held = group_rows(lifetimes.edges, wanted, 0, nodes, both_ends=True)
    lengths = np.empty(nodes, np.uint8)
    _compress_lengths(held.offsets, lengths)
    threads = threads_for(lifetimes.arrivals)
    cuts = np.linspace(lifetimes.start, len(lifetimes.edges), threads + 1).astype(np.int64)
    run_all(
        lambda thread: _put_pivots_first(
            lifetimes, lengths, cuts[thread], cuts[thread + 1], wanted
        ),
        range(threads),
    )
    return held, group_rows(lifetimes.edges, wanted, lifetimes.start, nodes, both_ends=False)


@kernel
def _mark_useful_ends(lifetimes: Lifetimes, next_arrival: Array, wanted: Array) -> None:
    """Set a bit of ``wanted`` for each end of an edge that an arrival touches while it is held.

    Only under such an end can the edge be part of a triangle. The rows are walked backwards, so
    that ``next_arrival`` has, by node, the next row that touches it.
    """
    edges = lifetimes.edges
    for place in range(len(edges) - 1, -1, -1):
        row = np.uint64(place)
        ahead = np.uint64(max(place - 2 * LOOKAHEAD, 0))
        prefetch(next_arrival, edges[ahead, 0])
        prefetch(next_arrival, edges[ahead, 1])
        u, v = edges[row, 0], edges[row, 1]
        last = signed(lifetimes.held_until[row])
        # Arithmetic, as a branch here would be unpredictable.
        wanted[row] = (signed(next_arrival[u]) <= last) + 2 * (signed(next_arrival[v]) <= last)
        if place >= lifetimes.start:
            next_arrival[u] = next_arrival[v] = row


@kernel
def _compress_lengths(offsets: Array, lengths: Array) -> None:
    """Squeeze each list's length into a byte, so that all of them stay in the cache.

    A length is exact up to 128, and on a logarithmic scale beyond.
    """
    for node in range(len(lengths)):
        length = signed(offsets[node + 1]) - signed(offsets[node])
        lengths[node] = min(length, 128 + 4 * bit_length(length >> 7))


@kernel
def _put_pivots_first(
    lifetimes: Lifetimes, lengths: Array, first: int, stop: int, wanted: Array
) -> None:
    """Swap the ends of some arrivals so that the one with the longer list comes first.

    ``wanted`` then marks the arrivals that may close a triangle: those with a weight, and with
    another edge than themselves listed under each end.
    """
    for row in range(first, stop):
        u, v = lifetimes.edges[row, 0], lifetimes.edges[row, 1]
        swap = (u ^ v) * (lengths[u] < lengths[v])  # a branch here would be unpredictable
        lifetimes.edges[row, 0], lifetimes.edges[row, 1] = u ^ swap, v ^ swap
        has_weight = len(lifetimes.weights) == 0 or lifetimes.weights[row - lifetimes.start] > 0
        wanted[row] = (lengths[u] > wanted[row] & 1) & (lengths[v] > wanted[row] >> 1) & has_weight


@inline
def _first_slot(node: int, mask: np.uint64) -> np.uint64:
    """Return where probing for a node starts, by Fibonacci hashing."""
    return ((np.uint64(node) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(32)) & mask


@inline
def _fill_table(table: Array, entries: Array, base: int, degree: int) -> int:
    """Enter the neighbours ``entries[base + 1 : base + degree + 1]``. Return the slots in use."""
    slots = _MIN_USED_SLOTS
    while slots < _SLOTS_PER_NEIGHBOUR * degree and slots < len(table):
        slots *= 2
    mask = np.uint64(slots - 1)
    for place in range(1, degree + 1):
        slot = _first_slot(entries[base + place, 0], mask)
        while table[slot]:
            slot = (slot + np.uint64(1)) & mask
        table[slot] = place
    return slots


@inline
def _occurrences(multiplicities: Multiplicities, edge: int, arrival: int) -> float:
    """Return how often an edge has occurred just before an arrival (O_e), by binary search."""
    low, high = multiplicities.offsets[edge], multiplicities.offsets[edge + 1]
    while high - low > 1:
        middle = (low + high) // 2
        if multiplicities.rows[middle] < arrival:
            low = middle
        else:
            high = middle
    return float(multiplicities.totals[low])


@inline
def _add_triangle(
    lifetimes: Lifetimes, arrival: int, edge_a: int, edge_b: int, sums: Array, neighbour_row: int
) -> None:
    """Add the triangle of an arrival and two held edges to its third node's sums and its own."""
    room = lifetimes.waiting_room
    sampled_edges = (arrival - edge_a > room) + (arrival - edge_b > room)
    weight = 1.0
    held_back = 0.0  # a triangle seen for certain has no variance for decay to reduce
    if sampled_edges:
        weight = triangle_weight(lifetimes, arrival, sampled_edges)
        shares, phase, stride = lifetimes.decay_shares
        held_back = shares[np.uint64(phase + arrival - lifetimes.start) // np.uint64(stride)]
    triangles = 1.0
    if len(lifetimes.multiplicities.offsets):
        triangles = _occurrences(lifetimes.multiplicities, edge_a, arrival)
        triangles *= _occurrences(lifetimes.multiplicities, edge_b, arrival)
        triangles *= lifetimes.multiplicities.repeats[arrival]
    for row in (neighbour_row, _ARRIVAL_ROW):
        sums[row, TOTAL] += triangles * weight
        sums[row, HELD_BACK] += triangles * weight * held_back
        sums[row, SEEN] += triangles
        sums[row, CERTAIN] += triangles * (weight == 1.0)  # with no branch, for speed
        sums[row, VARIANCE] += triangles * triangles * weight * (weight - 1.0)


@inline
def _move_to_credits(scratch: _Scratch, used: int, node: int, row: int) -> int:
    """Move a row of the sums to a node's credit, unless it is zero. Return the credits in use."""
    if scratch.sums[row, SEEN] == 0:
        return used
    scratch.nodes[used] = node
    for column in range(TALLY_COLUMNS):
        scratch.credits[used, column] = scratch.sums[row, column]
        scratch.sums[row, column] = 0.0
    return used + 1


@kernel
def _close_triangles(
    lifetimes: Lifetimes, held: Lists, arrivals: Lists, first: int, stop: int, scratch: _Scratch
) -> int:
    """Find the triangles that the arrivals of the pivots ``first`` to ``stop`` close.

    Return the number of credits left in ``scratch``. Edges go by their rows in ``lifetimes``.
    """
    table = scratch.table
    sums = scratch.sums
    entries = held.entries
    held_until = lifetimes.held_until
    last = len(arrivals.entries) - 1
    used = 0
    for pivot in range(first, stop):
        if arrivals.offsets[pivot] == arrivals.offsets[pivot + 1]:
            continue
        base = signed(held.offsets[pivot]) - 1  # places in the pivot's list count from 1
        degree = signed(held.offsets[pivot + 1]) - base - 1
        pivot_row = degree + 1
        slots = _fill_table(table, entries, base, degree)
        mask = np.uint64(slots - 1)

        for index in range(arrivals.offsets[pivot], arrivals.offsets[pivot + 1]):
            prefetch(held.offsets, arrivals.entries[min(index + LOOKAHEAD, last), 0])
            prefetch(entries, held.offsets[arrivals.entries[min(index + LOOKAHEAD // 2, last), 0]])
            other, arrival = arrivals.entries[index, 0], signed(arrivals.entries[index, 1])
            # The common neighbours (the paper's N_uv): look each of the other end's up.
            for entry in range(held.offsets[other], held.offsets[other + 1]):
                third, other_edge = entries[entry, 0], signed(entries[entry, 1])
                if other_edge >= arrival:  # and so are the rest, as a list is in order of row
                    break
                slot = _first_slot(third, mask)
                while table[slot] and entries[base + table[slot], 0] != third:
                    slot = (slot + np.uint64(1)) & mask
                if table[slot]:
                    pivot_edge = signed(entries[base + table[slot], 1])
                    if pivot_edge < arrival <= min(held_until[other_edge], held_until[pivot_edge]):
                        third_row = signed(table[slot])
                        _add_triangle(lifetimes, arrival, other_edge, pivot_edge, sums, third_row)
            if sums[_ARRIVAL_ROW, SEEN]:  # both of the arrival's ends are in all its triangles
                for column in range(TALLY_COLUMNS):
                    sums[pivot_row, column] += sums[_ARRIVAL_ROW, column]
                used = _move_to_credits(scratch, used, other, _ARRIVAL_ROW)

        if sums[pivot_row, SEEN]:
            used = _move_to_credits(scratch, used, pivot, pivot_row)
            for place in range(1, degree + 1):
                used = _move_to_credits(scratch, used, entries[base + place, 0], place)
        for cleared in range(slots):
            table[cleared] = 0
    return used


@kernel
def _add_credits(tally: Array, nodes: Array, credits: Array) -> None:
    for index in range(len(nodes)):
        prefetch(tally, nodes[min(index + LOOKAHEAD, len(nodes) - 1)])
        for column in range(TALLY_COLUMNS):
            tally[nodes[index], column] += credits[index, column]
