"""Logarithmic degree bins, and a stratified sample of reference nodes from them."""

import numpy as np

from furl.runtime.jit import LOOKAHEAD, Array, kernel, prefetch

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


def reference_nodes(
    degree: Array, hashes: Array, bin_sizes: Array | None = None, ids: Array | None = None
) -> Array:
    """Draw a sample of nodes, stratified by degree bin, from the 32-bit ``hashes`` of their names.

    Every run on a graph, whatever its budget, seed or order, thus measures against the same nodes.
    If ``degree`` covers only part of the graph, ``bin_sizes`` has the whole graph's count by bin.
    With ``ids``, node i has the hash ``hashes[ids[i]]``.
    """
    by_degree = np.zeros(int(degree.max(initial=1)) + 1, np.int64)
    nodes = np.empty(len(degree) + 1, np.int64)
    nodes = nodes[: _list_linked(degree, by_degree, nodes)]
    occurring = 2 + np.flatnonzero(by_degree[2:])
    numbers = bin_numbers(occurring)
    if bin_sizes is None:
        bin_sizes = np.bincount(numbers, by_degree[occurring])
    rates = np.minimum(_sample_sizes(np.arange(len(bin_sizes))) / np.maximum(bin_sizes, 1), 1)
    by_degree[occurring] = (rates * (2**32 - 1)).astype(np.uint32)[numbers]
    places = nodes if ids is None else ids.take(nodes)
    return nodes[: _keep_drawn(nodes, places, degree, hashes, by_degree)].copy()


@kernel
def _list_linked(degree: Array, by_degree: Array, nodes: Array) -> int:
    """List the nodes of degree 2 or more, and count them by degree. It needs a spare slot."""
    count = 0
    for node in range(len(degree)):
        nodes[count] = node
        count += degree[node] > 1
    for node in nodes[:count]:
        by_degree[degree[node]] += 1
    return count


@kernel
def _keep_drawn(nodes: Array, places: Array, degree: Array, hashes: Array, most: Array) -> int:
    """Move to the front the nodes whose hashes are at most that of their degree."""
    count = 0
    for index in range(len(nodes)):
        prefetch(hashes, places[min(index + LOOKAHEAD, len(nodes) - 1)])
        node, is_drawn = nodes[index], hashes[places[index]] <= most[degree[nodes[index]]]
        nodes[count] = node
        count += is_drawn
    return count
