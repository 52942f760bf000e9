"""Screen and confirm on the cluster, like ``estimates.scoring`` but with no wedge sampling."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from pyspark.sql import functions as sql

from analysis.estimates.bins import bin_numbers, degree_bins, reference_nodes
from analysis.estimates.law import PowerLaw
from analysis.estimates.norm import Norm
from analysis.estimates.scoring import law_of_ordinary
from analysis.estimates.shortlist import (
    MAX_LIKELY_Z,
    MAX_SHORTLIST_Z,
    blind_spot_notes,
    cliquishness,
    cut_short_notes,
    z_distances,
)
from analysis.spark.counting import ClusterGraph, calibrated_of
from furl.graph.names import name_hashes
from furl.runtime.jit import Array
from furl.wording import Note

# The shortlist's names go to every task, and come back with a few numbers each.
_MAX_SHORTLIST_NODES = 200_000
# Each seed's egonet is gathered on the driver.
_MAX_SEEDS = 2000


@dataclass(frozen=True, kw_only=True)
class Confirmed:
    """The result of screening and confirming. Its tables have node, degree and triangles."""

    norm: Norm | None
    law: PowerLaw | None
    passed: pa.Table  # the nodes that reach the least score, strongest first, with their score too
    seeds: pa.Table  # further nodes to search for groups from, best first, with estimated counts
    typical: pa.Table  # an ordinary node of each degree bin
    notes: list[Note]


def confirm(cluster: ClusterGraph, min_score: float) -> Confirmed:
    """Find the nodes whose exact score is at least ``min_score`` in absolute value."""
    reference = _with_exact_counts(cluster, _reference_rows(cluster))
    degree, triangles = reference["degree"].to_numpy(), reference["triangles"].to_numpy()
    norm = Norm.fit(degree, triangles, (cluster.totals.nodes, cluster.totals.edges))
    if norm is None:
        nodes = cluster.nodes.select("node", "degree", "triangles")
        return Confirmed(
            norm=None,
            law=None,
            passed=reference[:0].append_column("score", pa.array([], pa.float64())),
            seeds=reference[:0],
            typical=nodes.orderBy("degree", "node").limit(1).toArrow(),
            notes=[],
        )
    shortlist, seeds, notes = _screen(cluster, norm, min_score)
    shortlist = _with_exact_counts(cluster, shortlist).cast(reference.schema)
    return Confirmed(
        norm=norm,
        law=law_of_ordinary(norm, degree, triangles),
        passed=_passing(pa.concat_tables([reference, shortlist]), norm, min_score),
        seeds=seeds,
        typical=reference.take(_typical_rows(degree, triangles, norm)),
        notes=notes,
    )


def _screen(
    cluster: ClusterGraph, norm: Norm, min_score: float
) -> tuple[pa.Table, pa.Table, list[Note]]:
    """Choose, from the estimates, the shortlist and the seeds for groups, with notes on limits."""

    def rate(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for rows in batches:
            calibrated = calibrated_of(rows)
            degree = rows["degree"].to_numpy()
            distances = z_distances(norm, min_score, degree, calibrated, slice(None))
            rows = rows.append_column("z", pa.array(distances))
            ratings = cliquishness(degree, calibrated.best)
            yield rows.append_column("cliquishness", pa.array(ratings))

    schema = cluster.nodes.withColumns({"z": sql.lit(0.0), "cliquishness": sql.lit(0.0)}).schema
    is_near = sql.col("z") < MAX_SHORTLIST_Z
    is_seed = sql.col("cliquishness") > 0
    rated = cluster.nodes.mapInArrow(rate, schema).where(is_near | is_seed).persist()
    shortlist = rated.where(is_near).orderBy("z", "node").limit(_MAX_SHORTLIST_NODES).toArrow()
    dense = rated.where(is_seed).orderBy(sql.desc("cliquishness"), "node").limit(_MAX_SEEDS)
    seeds = dense.select("node", "degree", sql.col("calibrated").alias("triangles")).toArrow()
    likely = rated.where(sql.col("z") < MAX_LIKELY_Z).count()
    rated.unpersist()
    notes = cut_short_notes(max(likely - len(shortlist), 0))
    if not cluster.totals.exact:
        notes += blind_spot_notes(
            norm,
            min_score,
            sampled_triangles=cluster.sampled_triangles,
            total_triangles=3 * cluster.totals.triangles,
            max_degree=cluster.max_degree,
        )
    return shortlist, seeds, notes


def _passing(counted: pa.Table, norm: Norm, min_score: float) -> pa.Table:
    """Score some exactly counted rows, which may repeat. Keep those that pass, strongest first."""
    rows = counted.group_by(counted.column_names, use_threads=False).aggregate([]).sort_by("node")
    scores = norm.score(rows["degree"].to_numpy(), rows["triangles"].to_numpy())
    order = np.argsort(-np.abs(scores), kind="stable")[: np.sum(np.abs(scores) >= min_score)]
    return rows.append_column("score", pa.array(scores)).take(order)


def _typical_rows(degree: Array, triangles: Array, norm: Norm) -> list[int]:
    """Pick from each degree bin the node whose count is nearest to the usual one, as a ratio."""
    return [
        nodes[np.argmin(np.abs(triangles[nodes] / (norm.usual(degree[nodes]) + 1) - 1))]
        for nodes in degree_bins(degree)
    ]


def _reference_rows(cluster: ClusterGraph) -> pa.Table:
    """Draw the same reference nodes as a scan on one machine would."""
    degrees, counts = np.array(cluster.nodes.groupBy("degree").count().collect()).T
    bin_sizes = np.bincount(bin_numbers(degrees), counts)

    def draw(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for rows in batches:
            hashes = name_hashes(rows["node"].cast(pa.large_string()))
            yield rows.take(reference_nodes(rows["degree"].to_numpy(), hashes, bin_sizes))

    return cluster.nodes.mapInArrow(draw, cluster.nodes.schema).toArrow().sort_by("node")


def _with_exact_counts(cluster: ClusterGraph, rows: pa.Table) -> pa.Table:
    triangles = pa.array(cluster.exact_counts(rows), pa.float64())
    return rows.select(["node", "degree"]).append_column("triangles", triangles)
