"""A clustered power-law graph of any size, for benchmarks.

Nodes sit in communities with power-law sizes and are linked at random inside them, which makes the
triangles. The other edges join nodes drawn by power-law weights, which makes the hubs.
"""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from furl.runtime.jit import Array, kernel, signed

_INTRA_COMMUNITY_SHARE = 0.6
_WEIGHT_EXPONENT = 2.4
_MIN_COMMUNITY_NODES = 8
_MAX_COMMUNITY_NODES = 2000


class ClusteredPowerLaw:
    """Draws edges independently, so any number of them can be streamed; a few repeat."""

    def __init__(self, nodes: int, seed: int = 0) -> None:
        self._nodes = nodes
        self._random = np.random.default_rng(seed)
        sizes = _MIN_COMMUNITY_NODES * (
            1 + self._random.pareto(1.8, nodes // _MIN_COMMUNITY_NODES + 1)
        )
        bounds = np.cumsum(np.minimum(sizes, _MAX_COMMUNITY_NODES).astype(np.int64))
        self._bounds = np.concatenate([[0], bounds[bounds < nodes], [nodes]])
        # Larger communities have members of higher degree, and are less dense all the same.
        weights = np.cumsum(np.diff(self._bounds) ** 1.5)
        self._community_shares = weights / weights[-1]
        self._by_weight = self._random.permutation(nodes).astype(np.uint32)
        self._labels = self._random.permutation(nodes).astype(np.uint32)

    def draw(self, count: int) -> Array:
        """Draw ``count`` edges in random order, and drop the self-loops."""
        random = self._random
        inside = random.binomial(count, _INTRA_COMMUNITY_SHARE)
        community = np.searchsorted(self._community_shares, np.sort(random.random(inside)))
        first, size = self._bounds[community], self._bounds[community + 1] - self._bounds[community]
        local = first[:, None] + (random.random((inside, 2)) * size[:, None]).astype(np.int64)
        power = (_WEIGHT_EXPONENT - 1) / (_WEIGHT_EXPONENT - 2)
        # The offset keeps the largest hub near a thousandth of all edge ends.
        offset = (30 / self._nodes) ** (1 / power)
        quantiles = (
            offset + (1 - offset) * random.random((count - inside, 2))
        ) ** power - offset**power
        edges = np.concatenate([local, self._by_weight[(quantiles * self._nodes).astype(np.int64)]])
        edges = self._labels[edges.take(random.permutation(count), axis=0)]
        return edges[edges[:, 0] != edges[:, 1]]


def simple_graph(nodes: int, edges: int, seed: int = 0) -> Array:
    """Draw exactly ``edges`` distinct edges, shuffled."""
    model = ClusteredPowerLaw(nodes, seed)
    keys = np.empty(0, np.uint64)
    while len(keys) < edges:
        drawn = np.sort(model.draw(edges // 3), axis=1).view(np.uint64).ravel()
        keys = np.sort(np.concatenate([keys, drawn]))
        keys = keys[np.append(True, keys[1:] != keys[:-1])]
    random = np.random.default_rng(seed)
    rows = random.permutation(keys)[:edges].view(np.uint32).reshape(-1, 2)
    return np.where(random.random((edges, 1)) < 0.5, rows, rows[:, ::-1])


def holme_kim_graph(nodes: int, links: int, seed: int = 0) -> Array:
    """Grow a Holme-Kim graph (preferential attachment with triadic closure), and shuffle it.

    Here every node has triangles in step with its degree, so a star is out of place.
    """
    random = np.random.default_rng(seed)
    edges = np.zeros((nodes * links, 2), np.uint32)
    _grow(edges, links, random.random(len(edges)), random.random(len(edges)) < 0.5)
    edges = edges[links * (links + 1) :]
    return edges.take(random.permutation(len(edges)), axis=0)


@kernel
def _grow(edges: Array, links: int, uniforms: Array, closes_triangle: Array) -> None:
    """Fill in the edges. Node u's are the rows from u × links on, and the first form a clique."""
    anchor = 0
    for row in range(len(edges)):
        node, first = row // links, row - row % links
        if node <= links:
            other = (node + 1 + row % links) % (links + 1)
        elif closes_triangle[row] and row > first:
            other = signed(edges[anchor * links + (row + int(uniforms[first] * 997)) % links, 1])
        else:
            other = anchor = signed(
                edges[int(uniforms[row] * first), int(uniforms[row] * 2**30) % 2]
            )
        for earlier in range(first, row):
            if edges[earlier, 1] == other:
                other = int(uniforms[row] * node)
        edges[row, 0], edges[row, 1] = node, other


def as_text(edges: Array, prefix: str = "") -> bytes:
    """Write edges as space-separated lines, each name being the prefix and the id."""
    columns = [pa.array(np.ascontiguousarray(column)) for column in edges.T]
    if prefix:
        columns = [
            pc.binary_join_element_wise(prefix, column.cast(pa.string()), "") for column in columns
        ]
    sink = pa.BufferOutputStream()
    options = pyarrow.csv.WriteOptions(include_header=False, delimiter=" ", quoting_style="none")
    pyarrow.csv.write_csv(pa.table(columns, names=["u", "v"]), sink, options)
    return bytes(sink.getvalue())


def write_edges(path: Path, edges: Array, prefix: str = "") -> Path:
    """Save edges as a text file."""
    with path.open("wb") as file:
        for start in range(0, len(edges), 1 << 22):
            file.write(as_text(edges[start : start + (1 << 22)], prefix))
    return path


def write_payments(path: Path, nodes: int, records: int) -> Path:
    """Save shuffled records with a header, Unix times over a year, and amounts."""
    model, random = ClusteredPowerLaw(nodes), np.random.default_rng(0)
    with path.open("wb") as file:
        file.write(b"source,target,time,amount\n")
        for start in range(0, records, 1 << 22):
            edges = model.draw(min(1 << 22, records - start))
            times = 1_700_000_000 + random.integers(365 * 86_400, size=len(edges))
            amounts = random.lognormal(4, 1, len(edges)).round(2)
            table = pa.table([edges[:, 0], edges[:, 1], times, amounts], list("uvta"))
            pyarrow.csv.write_csv(table, file, pyarrow.csv.WriteOptions(include_header=False))
    return path


def crowded_graph(stars: int, hub_degree: int) -> Array:
    """Draw a graph with very many cases: stars, some cliques and a hub, on a ring lattice.

    Each of the lattice's nodes is linked to most of the next few, so a star stands out among them.
    """
    random, nodes = np.random.default_rng(0), 12 * stars
    reach = np.repeat(random.integers(6, 17, nodes // 100 + 1), 100)[:nodes]
    sources, steps = np.nonzero(
        (np.arange(16) < reach[:, None]) & (random.random((nodes, 16)) < 0.8)
    )
    parts = [np.column_stack([sources, (sources + steps + 1) % nodes])]
    # One large star is the first case, so that no page shows the hub before it is asked for.
    degrees = np.append(random.integers(14, 28, stars), hub_degree // 20)
    centres = np.repeat(nodes + 1 + np.arange(len(degrees)), degrees)
    parts.append(np.column_stack([centres, random.integers(nodes, size=len(centres))]))
    parts.append(np.column_stack([np.full(hub_degree, nodes), np.arange(hub_degree)]))
    pairs = np.column_stack(np.triu_indices(60, 1))
    parts += [random.choice(nodes, 60, replace=False)[pairs] for _ in range(stars // 230)]
    return random.permutation(np.concatenate(parts)).astype(np.uint32)
