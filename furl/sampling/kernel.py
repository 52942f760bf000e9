"""The paper's IncreaseEstimation for a whole batch, shared by every method.

Arrivals are grouped by their end with more held edges, the pivot. The pivot's neighbours are put
in a small hash table once, and each arrival scans only its other end's. Threads take runs of
pivots and return their credits, which are added in a fixed order, so that the sums are the same
to the last bit on any number of cores.
"""

import itertools
from typing import NamedTuple

import numpy as np

from furl.runtime.grouping import Lists, group_rows
from furl.runtime.jit import LOOKAHEAD, Array, bit_length, inline, kernel, prefetch, signed
from furl.runtime.threads import ordered_map, run_all, threads_for
from furl.sampling.lifetimes import (
    Lifetimes,
    Multiplicities,
    weight_of,
)

# A tally has one row a node. Its columns:
TOTAL = 0  # the paper's c
HELD_BACK = 1  # the part of it that decay still holds back
SEEN = 2  # the triangles found, each counted once: a lower bound
CERTAIN = 3  # those of them that any sample would have found
VARIANCE = 4  # the sum of q(q - 1) over them: TOTAL's variance, were they independent
TALLY_COLUMNS = 5

# List entries a thread takes at a time; bounds the credits in flight.
_RUN_ENTRIES = 1 << 16
# A sparse table makes a miss, the usual case, a single predictable branch.
_SLOTS_PER_NEIGHBOUR = 32
_ROOMY_TABLE = 1 << 16
_NEVER = 2**32 - 1


class _Scratch(NamedTuple):
    table: Array
    by_neighbour: Array
    nodes: Array
    credits: Array


def add_triangles(lifetimes: Lifetimes, tally: Array) -> None:
    """Credit every triangle that a batch's arrivals close to its three nodes."""
    held, arrivals = _build_lists(lifetimes, len(tally))
    work = held.offsets + arrivals.offsets
    cuts = np.searchsorted(work, np.arange(0, work[-1], _RUN_ENTRIES, dtype=work.dtype))
    runs = np.unique(np.append(cuts, len(tally))).tolist()

    def close(run: tuple[int, int]) -> tuple[Array, Array]:
        first, stop = run
        widest = int(np.diff(held.offsets[first : stop + 1]).max())
        capacity = 2 * int(work[stop] - work[first])
        scratch = _Scratch(
            np.zeros(max(_ROOMY_TABLE, 2 << widest.bit_length()), np.uint32),
            np.zeros((widest + 2, TALLY_COLUMNS)),
            np.empty(capacity, np.uint32),
            np.empty((capacity, TALLY_COLUMNS)),
        )
        used = _close_triangles(lifetimes, held, arrivals, first, stop, scratch)
        return scratch.nodes[:used], scratch.credits[:used]

    for nodes, credits in ordered_map(close, itertools.pairwise(runs)):
        _add_credits(tally, nodes, credits)


def _build_lists(lifetimes: Lifetimes, nodes: int) -> tuple[Lists, Lists]:
    """Each node's held edges, and the arrivals whose pivot it is."""
    wanted = np.empty(len(lifetimes.edges), np.uint8)
    _mark_useful_ends(lifetimes, np.full(nodes, _NEVER, np.uint32), wanted)
    held = group_rows(lifetimes.edges, wanted, 0, nodes, both_ends=True)
    size = np.empty(nodes, np.uint8)
    _size_classes(held.offsets, size)
    threads = threads_for(len(lifetimes.edges) - lifetimes.start)
    cuts = np.linspace(lifetimes.start, len(lifetimes.edges), threads + 1).astype(np.int64)
    run_all(
        lambda i: _put_pivots_first(lifetimes, size, cuts[i], cuts[i + 1], wanted), range(threads)
    )
    return held, group_rows(lifetimes.edges, wanted, lifetimes.start, nodes, both_ends=False)


@kernel
def _mark_useful_ends(lifetimes: Lifetimes, next_arrival: Array, wanted: Array) -> None:
    """An edge is of use under an end only if an arrival touches that end while the edge is held."""
    edges = lifetimes.edges
    for place in range(len(edges) - 1, -1, -1):
        row, ahead = np.uint64(place), np.uint64(max(place - 2 * LOOKAHEAD, 0))
        prefetch(next_arrival, edges[ahead, 0])
        prefetch(next_arrival, edges[ahead, 1])
        u, v, last = edges[row, 0], edges[row, 1], signed(lifetimes.last_seen[row])
        wanted[row] = (signed(next_arrival[u]) <= last) + 2 * (signed(next_arrival[v]) <= last)
        if place >= lifetimes.start:
            next_arrival[u] = next_arrival[v] = row


@kernel
def _size_classes(offsets: Array, size: Array) -> None:
    """List lengths squeezed into a byte, so that all of them stay in the cache."""
    for node in range(len(size)):
        length = signed(offsets[node + 1]) - signed(offsets[node])
        size[node] = min(length, 128 + 4 * bit_length(length >> 7))


@kernel
def _put_pivots_first(
    lifetimes: Lifetimes, size: Array, first: int, stop: int, wanted: Array
) -> None:
    """Also narrows ``wanted`` from the held edges to the arrivals that may close a triangle."""
    for row in range(first, stop):
        u, v = lifetimes.edges[row, 0], lifetimes.edges[row, 1]
        swap = (u ^ v) * (size[u] < size[v])
        lifetimes.edges[row, 0], lifetimes.edges[row, 1] = u ^ swap, v ^ swap
        counts = len(lifetimes.weights) == 0 or lifetimes.weights[row - lifetimes.start] > 0
        wanted[row] = (size[u] > wanted[row] & 1) & (size[v] > wanted[row] >> 1) & counts


@inline
def _home(node: int, mask: np.uint64) -> np.uint64:
    return ((np.uint64(node) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(32)) & mask


@inline
def _occurrences(multiplicities: Multiplicities, edge: int, arrival: int) -> float:
    """O_e just before an arrival."""
    low, high = multiplicities.offsets[edge], multiplicities.offsets[edge + 1]
    while high - low > 1:
        middle = (low + high) // 2
        if multiplicities.rows[middle] < arrival:
            low = middle
        else:
            high = middle
    return float(multiplicities.totals[low])


@inline
def _credit(lifetimes: Lifetimes, arrival: int, a: int, b: int, into: Array, row: int) -> None:
    """Add the triangle of an arrival and the edges in rows a and b to ``row`` and to row 0."""
    sampled = (arrival - a > lifetimes.waiting_room) + (arrival - b > lifetimes.waiting_room)
    weight, fade = 1.0, 0.0  # a triangle seen for certain has no variance for decay to reduce
    if sampled:
        weight, (shares, phase, stride) = weight_of(lifetimes, arrival, sampled), lifetimes.fades
        fade = shares[np.uint64(phase + arrival - lifetimes.start) // np.uint64(stride)]
    found = 1.0
    if len(lifetimes.multiplicities.offsets):
        found = _occurrences(lifetimes.multiplicities, a, arrival)
        found *= _occurrences(lifetimes.multiplicities, b, arrival)
        found *= lifetimes.multiplicities.repeats[arrival]
    for target in (row, 0):
        into[target, TOTAL] += found * weight
        into[target, HELD_BACK] += found * weight * fade
        into[target, SEEN] += found
        into[target, CERTAIN] += found * (weight == 1.0)
        into[target, VARIANCE] += found * found * weight * (weight - 1.0)


@inline
def _emit(scratch: _Scratch, used: int, node: int, row: int) -> int:
    """Move a row of ``by_neighbour`` to the credits, if it has any."""
    if scratch.by_neighbour[row, SEEN] == 0:
        return used
    scratch.nodes[used] = node
    for column in range(TALLY_COLUMNS):
        scratch.credits[used, column] = scratch.by_neighbour[row, column]
        scratch.by_neighbour[row, column] = 0.0
    return used + 1


@kernel
def _close_triangles(
    lifetimes: Lifetimes, held: Lists, arrivals: Lists, first: int, stop: int, scratch: _Scratch
) -> int:
    """Rows of ``by_neighbour``: 0 the current arrival, 1..d the neighbours, d + 1 the pivot."""
    table, sums = scratch.table, scratch.by_neighbour
    entries, last = held.entries, len(arrivals.entries) - 1
    used = 0
    for pivot in range(first, stop):
        if arrivals.offsets[pivot] == arrivals.offsets[pivot + 1]:
            continue
        base = signed(held.offsets[pivot]) - 1
        degree = signed(held.offsets[pivot + 1]) - base - 1
        size = 256
        while size < _SLOTS_PER_NEIGHBOUR * degree and size < len(table):
            size *= 2
        mask = np.uint64(size - 1)
        for place in range(1, degree + 1):
            slot = _home(entries[base + place, 0], mask)
            while table[slot]:
                slot = (slot + np.uint64(1)) & mask
            table[slot] = place

        for index in range(arrivals.offsets[pivot], arrivals.offsets[pivot + 1]):
            prefetch(held.offsets, arrivals.entries[min(index + LOOKAHEAD, last), 0])
            prefetch(entries, held.offsets[arrivals.entries[min(index + LOOKAHEAD // 2, last), 0]])
            other, arrival = arrivals.entries[index, 0], signed(arrivals.entries[index, 1])
            for entry in range(held.offsets[other], held.offsets[other + 1]):
                third, a = entries[entry, 0], signed(entries[entry, 1])
                if a >= arrival:
                    break
                slot = _home(third, mask)
                while table[slot] and entries[base + table[slot], 0] != third:
                    slot = (slot + np.uint64(1)) & mask
                if table[slot]:
                    b = signed(entries[base + table[slot], 1])
                    if b < arrival <= min(lifetimes.last_seen[a], lifetimes.last_seen[b]):
                        _credit(lifetimes, arrival, a, b, sums, signed(table[slot]))
            if sums[0, SEEN]:
                for column in range(TALLY_COLUMNS):
                    sums[degree + 1, column] += sums[0, column]
                used = _emit(scratch, used, other, 0)

        if sums[degree + 1, SEEN]:
            used = _emit(scratch, used, pivot, degree + 1)
            for place in range(1, degree + 1):
                used = _emit(scratch, used, entries[base + place, 0], place)
        for spot in range(size):
            table[spot] = 0
    return used


@kernel
def _add_credits(tally: Array, nodes: Array, credits: Array) -> None:
    for i in range(len(nodes)):
        prefetch(tally, nodes[min(i + LOOKAHEAD, len(nodes) - 1)])
        for column in range(TALLY_COLUMNS):
            tally[nodes[i], column] += credits[i, column]
