"""Logarithmic degree bins, and the nodes that represent each."""

import numpy as np

from furl.runtime.jit import Array

BINS_PER_DOUBLING = 2
MIN_BIN_NODES = 8
# A bin is represented by nodes with about this many edges in all, within the limits below.
_EDGES_PER_BIN = 40_000
_FEWEST, _MOST = 100, 4000


def bin_numbers(degree: Array) -> Array:
    """Bins half a doubling wide: 2, 3, 4-5, 6-7, 8-11 and so on."""
    return (BINS_PER_DOUBLING * np.log2(degree, dtype=np.float32) + 1e-4).astype(np.uint8)


def degree_bins(degree: Array) -> list[Array]:
    """Indices of the nodes that could have a triangle, by bin; a thin bin joins the one below."""
    order = np.argsort(degree, kind="stable")
    order = order[degree[order] > 1]
    starts = np.flatnonzero(np.diff(bin_numbers(degree[order]).astype(np.int64), prepend=-1))
    bins, stop = [], len(order)
    for start in starts[::-1]:
        if stop - start >= MIN_BIN_NODES:
            bins.append(order[start:stop])
            stop = start
    return bins[::-1]


def quotas(numbers: Array) -> Array:
    """How many nodes represent the bins with these numbers."""
    return np.clip(_EDGES_PER_BIN / 2 ** (numbers / BINS_PER_DOUBLING), _FEWEST, _MOST)


def reference_nodes(degree: Array, hashes: Array, sizes: Array | None = None) -> Array:
    """A random sample of every bin that depends on the nodes' names alone.

    Every run on a graph, whatever its budget, seed or order, thus measures against the same nodes.
    If these are only some of the nodes, ``sizes`` says how many the whole graph has in each bin.
    """
    numbers = bin_numbers(degree)
    sizes = np.bincount(numbers) if sizes is None else sizes
    share = np.minimum(quotas(np.arange(len(sizes))) / np.maximum(sizes, 1), 1)
    limits = (share * (2**32 - 1)).astype(np.uint32)
    return np.flatnonzero((hashes <= limits[numbers]) & (degree > 1))
