"""Group edges into adjacency lists, by a counting sort on several threads.

Node ids are cut into stripes, which are dealt to the threads in turn. Each thread reads all the
edges but writes only the lists of its stripes. So no two write to the same list, and each has only
its share of the lists to keep in its cache.
"""

from typing import NamedTuple

import numpy as np

from furl.runtime.jit import LOOKAHEAD, Array, inline, kernel, prefetch, signed
from furl.runtime.threads import run_all, threads_for

# A stripe is 2**10 consecutive node ids, so threads seldom write to the same cache line.
_STRIPE_BITS = 10
# A thread collects its entries from this many edges in a small buffer, then writes them to lists.
_STAGE_ROWS = 2048


class Lists(NamedTuple):
    """Adjacency lists in compressed sparse row form.

    Node u has ``entries[offsets[u] : offsets[u + 1]]``. An entry is (other end, row of the edge),
    and each list is in order of row.
    """

    offsets: Array
    entries: Array


class _Job(NamedTuple):
    """One thread's share of ``group_rows``."""

    edges: Array
    wanted: Array
    first: int
    both_ends: bool
    thread: int
    threads: int  # a power of two
    stage: Array  # the buffer of entries: (node, other end, row)


def group_rows(edges: Array, wanted: Array, first: int, nodes: int, both_ends: bool) -> Lists:
    """Build adjacency lists from the rows of ``edges`` from ``first`` on.

    A row is listed under its first end if bit 0 of ``wanted[row]`` is set. With ``both_ends``, it
    is also listed under its second end if bit 1 is set.
    """
    threads = 1 << (threads_for(len(edges) - first).bit_length() - 1)
    jobs = [
        _Job(
            edges=edges,
            wanted=wanted,
            first=first,
            both_ends=both_ends,
            thread=thread,
            threads=threads,
            stage=np.zeros((2 * _STAGE_ROWS + 1, 3), np.uint32),
        )
        for thread in range(threads)
    ]
    offsets = np.zeros(nodes + 1, np.uint32)
    run_all(lambda job: _count_entries(job, offsets), jobs)
    _prefix_sums(offsets)
    lists = Lists(offsets, np.empty((offsets[-1], 2), np.uint32))
    run_all(lambda job: _place_entries(job, lists), jobs)
    return lists


@inline
def _stage_entries(job: _Job, stop: int) -> int:
    """Buffer this thread's entries from the rows before ``stop``, last first, and count them.

    Every entry is written, and ``used`` moves on only past those to keep, which avoids a branch.
    """
    used = np.uint64(0)
    for row in range(stop - 1, max(stop - _STAGE_ROWS, job.first) - 1, -1):
        u, v = job.edges[np.uint64(row), 0], job.edges[np.uint64(row), 1]
        wanted = job.wanted[np.uint64(row)]
        job.stage[used, 0], job.stage[used, 1], job.stage[used, 2] = u, v, row
        used += np.uint64(wanted & 1 & ((u >> _STRIPE_BITS) & (job.threads - 1) == job.thread))
        if job.both_ends:
            job.stage[used, 0], job.stage[used, 1], job.stage[used, 2] = v, u, row
            used += np.uint64(wanted >> 1 & ((v >> _STRIPE_BITS) & (job.threads - 1) == job.thread))
    return signed(used)


@kernel
def _count_entries(job: _Job, sizes: Array) -> None:
    for stop in range(len(job.edges), job.first, -_STAGE_ROWS):
        for i in range(_stage_entries(job, stop)):
            sizes[job.stage[i, 0]] += 1


@kernel
def _prefix_sums(sizes: Array) -> None:
    total = 0
    for node in range(len(sizes)):
        total += sizes[node]
        sizes[node] = total


@kernel
def _place_entries(job: _Job, lists: Lists) -> None:
    """Fill each list from its end, which leaves the offsets at the lists' starts."""
    ends, entries = lists
    stage = job.stage
    for stop in range(len(job.edges), job.first, -_STAGE_ROWS):
        used = _stage_entries(job, stop)
        for i in range(used):
            node = stage[i, 0]
            ends[node] -= 1
            stage[i, 0] = ends[node]
        for i in range(used):
            prefetch(entries, stage[min(i + 2 * LOOKAHEAD, used), 0])
            entries[stage[i, 0], 0], entries[stage[i, 0], 1] = stage[i, 1], stage[i, 2]
