"""Sort edges into one list a node: a counting sort on several threads.

Each thread owns every so-many-th stripe of nodes and reads all the edges, so no two write to the
same list, and each has only its share of the lists to keep in its cache.
"""

from typing import NamedTuple

import numpy as np

from furl.runtime.jit import LOOKAHEAD, Array, inline, kernel, prefetch, signed
from furl.runtime.threads import run_all, threads_for

_STRIPE_BITS = 10
# A thread gathers its entries from this many rows before it goes to the lists with them.
_STAGE_ROWS = 2048


class Lists(NamedTuple):
    """Node u's entries are ``offsets[u]`` to ``offsets[u + 1]``: (other end, row), by row."""

    offsets: Array
    entries: Array


class _Job(NamedTuple):
    edges: Array
    wanted: Array
    first: int
    both_ends: bool
    lane: int
    lanes: int
    stage: Array


def group_rows(edges: Array, wanted: Array, first: int, nodes: int, both_ends: bool) -> Lists:
    """List the rows from ``first`` on under the ends that are ``wanted``: a bit for each."""
    lanes = 1 << (threads_for(len(edges) - first).bit_length() - 1)
    jobs = [
        _Job(
            edges,
            wanted,
            first,
            both_ends,
            lane,
            lanes,
            np.zeros((2 * _STAGE_ROWS + 1, 3), np.uint32),
        )
        for lane in range(lanes)
    ]
    offsets = np.zeros(nodes + 1, np.uint32)
    run_all(lambda job: _count(job, offsets), jobs)
    _accumulate(offsets)
    lists = Lists(offsets, np.empty((offsets[-1], 2), np.uint32))
    run_all(lambda job: _place(job, lists), jobs)
    return lists


@inline
def _gather(job: _Job, stop: int) -> int:
    """Stage this lane's entries from the rows before ``stop``, last first, without a branch."""
    used = np.uint64(0)
    for row in range(stop - 1, max(stop - _STAGE_ROWS, job.first) - 1, -1):
        u, v = job.edges[np.uint64(row), 0], job.edges[np.uint64(row), 1]
        wanted = job.wanted[np.uint64(row)]
        job.stage[used, 0], job.stage[used, 1], job.stage[used, 2] = u, v, row
        used += np.uint64(wanted & 1 & ((u >> _STRIPE_BITS) & (job.lanes - 1) == job.lane))
        if job.both_ends:
            job.stage[used, 0], job.stage[used, 1], job.stage[used, 2] = v, u, row
            used += np.uint64(wanted >> 1 & ((v >> _STRIPE_BITS) & (job.lanes - 1) == job.lane))
    return signed(used)


@kernel
def _count(job: _Job, sizes: Array) -> None:
    for stop in range(len(job.edges), job.first, -_STAGE_ROWS):
        for i in range(_gather(job, stop)):
            sizes[job.stage[i, 0]] += 1


@kernel
def _accumulate(sizes: Array) -> None:
    total = 0
    for node in range(len(sizes)):
        total += sizes[node]
        sizes[node] = total


@kernel
def _place(job: _Job, lists: Lists) -> None:
    """Fill each list from its end, which leaves the offsets at the starts."""
    ends, entries = lists
    stage = job.stage
    for stop in range(len(job.edges), job.first, -_STAGE_ROWS):
        used = _gather(job, stop)
        for i in range(used):
            node = stage[i, 0]
            ends[node] -= 1
            stage[i, 0] = ends[node]
        for i in range(used):
            prefetch(entries, stage[min(i + 2 * LOOKAHEAD, used), 0])
            entries[stage[i, 0], 0], entries[stage[i, 0], 1] = stage[i, 1], stage[i, 2]
