"""Seeded streams of any length, and their true totals."""

import itertools
from functools import cache

import numpy as np
import pandas as pd
from scipy import sparse

CLIQUE_SIZE = 30


@cache
def random_edges(edges, nodes):
    """Return edges with triangles and uneven degrees, among them repeats and self-loops.

    The nodes lie on a circle, and each links mostly to those near it.
    """
    random = np.random.default_rng([edges, nodes])
    activity = random.lognormal(0, 0.7, nodes)
    sources = random.choice(nodes, edges, p=activity / activity.sum())
    distances = random.geometric(1 / 60, edges) - 1
    return random.permuted(np.column_stack([sources, (sources + distances) % nodes]), axis=1)


def distinct_edges(edges):
    """Return each edge's first arrival, without self-loops."""
    repeated = pd.DataFrame(np.sort(edges, axis=1)).duplicated().to_numpy()
    return edges[~repeated & (edges[:, 0] != edges[:, 1])]


def clique(number, nodes):
    """Return the members of a planted clique. They lie far apart, and cliques share none."""
    return [number + place * (nodes // CLIQUE_SIZE) for place in range(CLIQUE_SIZE)]


def planted_edges(lengths, nodes):
    """Return a stream in parts of some lengths. Each ends with a clique, numbered as it is."""
    parts = np.split(random_edges(sum(lengths), nodes).copy(), np.cumsum(lengths)[:-1])
    for number, part in enumerate(parts):
        pairs = list(itertools.combinations(clique(number, nodes), 2))
        part[-len(pairs) :] = pairs
    return parts


def name_of(node):
    return f"user{node}"


def csv_lines(edges, first_record=0, details=False):
    """Return edges as CSV. With details, each has a time (one a minute), an amount and a memo."""
    lines = [f"{name_of(source)},{name_of(target)}" for source, target in edges.tolist()]
    if details:
        numbers = np.arange(first_record, first_record + len(edges))
        times = np.datetime64("2025-01-01T00:00:00") + numbers.astype("m8[m]")
        lines = [
            f"{line},{time},{number % 997}.50,memo {number % 7}"
            for line, time, number in zip(lines, times.astype(str), numbers, strict=True)
        ]
    return "".join(f"{line}\n" for line in lines).encode()


def csv_header(details=False):
    return b"source,target,time,amount,memo\n" if details else b"source,target\n"


def true_counts(edges):
    """Return each node's degree and triangles, by name."""
    sources, targets = distinct_edges(edges).T
    size = edges.max() + 1
    matrix = sparse.csr_array((np.ones(len(sources)), (sources, targets)), (size, size))
    matrix += matrix.T
    counts = pd.DataFrame(
        {"degree": matrix.sum(axis=1), "triangles": (matrix @ matrix * matrix).sum(axis=1) / 2},
        index=map(name_of, range(size)),
    )
    return counts[counts.degree > 0]
