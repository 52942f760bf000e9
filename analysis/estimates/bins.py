"""Logarithmic degree bins, and a stratified sample of reference nodes from them."""

import numpy as np

from furl.runtime.jit import Array

BINS_PER_DOUBLING = 2
# A smaller bin has no reliable median, and is merged into the bin below it.
MIN_BIN_NODES = 8
# A bin's reference nodes have about this many edges in all, so every bin costs the same to recount.
_EDGES_PER_BIN = 40_000
# Bins of hubs still need enough nodes for quantiles, and bins of low degree gain nothing from more.
_MIN_REFERENCE_NODES_PER_BIN, _MAX_REFERENCE_NODES_PER_BIN = 100, 4000
# Keeps a degree on a bin's lower bound from being rounded into the bin below.
_ROUNDING_MARGIN = 1e-4


def bin_numbers(degree: Array) -> Array:
    """Give each degree's bin, floor(2 log2 d). The bins are 2, 3, 4-5, 6-7, 8-11 and so on."""
    return (BINS_PER_DOUBLING * np.log2(degree, dtype=np.float32) + _ROUNDING_MARGIN).astype(
        np.uint8
    )


def degree_bins(degree: Array) -> list[Array]:
    """Split the nodes of degree 2 or more into bins of node indices, by rising degree.

    A bin with too few nodes is merged into the one below. If the lowest has too few, it is dropped.
    """
    order = np.argsort(degree, kind="stable")
    order = order[degree[order] > 1]
    starts = np.flatnonzero(np.diff(bin_numbers(degree[order]).astype(np.int64), prepend=-1))
    bins = []
    stop = len(order)
    for start in starts[::-1]:
        if stop - start >= MIN_BIN_NODES:
            bins.append(order[start:stop])
            stop = start
    return bins[::-1]


def _sample_sizes(numbers: Array) -> Array:
    """Give the expected number of reference nodes for each bin number."""
    lowest_degree = 2 ** (numbers / BINS_PER_DOUBLING)
    return np.clip(
        _EDGES_PER_BIN / lowest_degree, _MIN_REFERENCE_NODES_PER_BIN, _MAX_REFERENCE_NODES_PER_BIN
    )


def reference_nodes(degree: Array, hashes: Array, bin_sizes: Array | None = None) -> Array:
    """Draw a sample of nodes, stratified by degree bin, from the 32-bit ``hashes`` of their names.

    Every run on a graph, whatever its budget, seed or order, thus measures against the same nodes.
    If ``degree`` covers only part of the graph, ``bin_sizes`` has the whole graph's count by bin.
    """
    nodes = np.flatnonzero(degree > 1)
    numbers = bin_numbers(degree[nodes])
    if bin_sizes is None:
        bin_sizes = np.bincount(numbers)
    rates = np.minimum(_sample_sizes(np.arange(len(bin_sizes))) / np.maximum(bin_sizes, 1), 1)
    max_hashes = (rates * (2**32 - 1)).astype(np.uint32)
    return nodes[hashes[nodes] <= max_hashes[numbers]]
