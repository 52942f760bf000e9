"""The same job in other libraries: ``python -m benchmarks.peers NAME EDGES OUT.parquet``.

Each is trusted that ids are small integers and no edge repeats.
"""

import sys
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq


def networkit(path: str) -> tuple[Any, Any]:
    """Count with NetworKit's reader and its clustering coefficient, in turbo mode on all cores."""
    import networkit as nk

    graph = nk.graphio.EdgeListReader(" ", 0).read(path)
    degree = np.array(nk.centrality.DegreeCentrality(graph).run().scores())
    clustering = nk.centrality.LocalClusteringCoefficient(graph, turbo=True).run().scores()
    return degree, np.round(np.array(clustering) * degree * (degree - 1) / 2)


def igraph(path: str) -> tuple[Any, Any]:
    """Count with igraph's C reader and its local transitivity."""
    import igraph as ig

    graph = ig.Graph.Read_Edgelist(path, directed=False)
    degree = np.array(graph.degree())
    clustering = np.array(graph.transitivity_local_undirected(mode="zero"))
    return degree, np.round(clustering * degree * (degree - 1) / 2)


def graphblas(path: str) -> tuple[Any, Any]:
    """Count with masked products of the adjacency matrix's lower triangle."""
    import graphblas as gb

    reading = pyarrow.csv.ReadOptions(column_names=["u", "v"])
    table = pyarrow.csv.read_csv(path, reading, pyarrow.csv.ParseOptions(delimiter=" "))
    u, v = (column.to_numpy() for column in table.columns)
    nodes = int(max(u.max(), v.max())) + 1
    lower = gb.Matrix.from_coo(np.maximum(u, v), np.minimum(u, v), 1, nrows=nodes, ncols=nodes)
    closed = gb.semiring.plus_pair(lower @ lower.T).new(mask=lower.S)
    upper = lower.T.new()
    opened = gb.semiring.plus_pair(upper @ lower.T).new(mask=upper.S)
    parts = (closed.reduce_rowwise(), closed.reduce_columnwise(), opened.reduce_rowwise())
    return np.bincount(np.concatenate([u, v])), sum(part.new().to_dense(0) for part in parts)


def networkx(path: str) -> tuple[Any, Any]:
    """Count with networkx, in pure Python."""
    import networkx as nx

    graph = nx.read_edgelist(path)
    return [degree for _, degree in graph.degree], list(nx.triangles(graph).values())


if __name__ == "__main__":
    degrees, triangles = globals()[sys.argv[1]](sys.argv[2])
    columns = {"node": np.arange(len(degrees)), "degree": degrees, "triangles": triangles}
    pq.write_table(pa.table(columns), sys.argv[3])
