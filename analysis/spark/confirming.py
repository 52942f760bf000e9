"""Screen and confirm on the cluster, as ``detection.shortlist`` does but with no tried pairs."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from pyspark.sql import functions as sql

from analysis.detection.bins import bin_numbers, degree_bins, reference_nodes
from analysis.detection.confirming import fit_reference
from analysis.detection.groups import cliquishness
from analysis.detection.law import PowerLaw
from analysis.detection.norm import Norm
from analysis.detection.shortlist import (
    LIKELY,
    WITHIN,
    blind_spots,
    cut_short,
    doubts_away,
)
from analysis.spark.counting import Cluster, known_of
from furl.edges.names import name_hashes
from furl.wording import Note

# The names go to every task, and come back with a few numbers each.
_MOST_SHORTLISTED = 200_000
_MOST_SEEDS = 2000


@dataclass(frozen=True)
class Confirmed:
    """Tables of ``node``, ``degree`` and ``triangles``, the strongest first.

    ``passed`` also has ``score``. ``dense`` are further nodes to search for groups from, and
    ``typical`` is an ordinary node of each degree bin.
    """

    norm: Norm | None
    law: PowerLaw | None
    passed: pa.Table
    dense: pa.Table
    typical: pa.Table
    notes: list[Note]


def confirm(cluster: Cluster, least_score: float) -> Confirmed:
    """Find every node whose exact score is ``least_score`` or more in size."""
    reference = _with_exact(cluster, _reference(cluster))
    degree, truth = reference["degree"].to_numpy(), reference["triangles"].to_numpy()
    norm, law = fit_reference(degree, truth)
    if norm is None:
        anyone = (
            cluster.nodes.select("node", "degree", "triangles")
            .orderBy("degree", "node")
            .limit(1)
            .toArrow()
        )
        return Confirmed(
            None,
            None,
            reference[:0].append_column("score", pa.array([], pa.float64())),
            reference[:0],
            anyone,
            [],
        )

    def rate(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for rows in batches:
            known, degree = known_of(rows), rows["degree"].to_numpy()
            rows = rows.append_column(
                "distance", pa.array(doubts_away(norm, least_score, degree, known, slice(None)))
            )
            yield rows.append_column("promise", pa.array(cliquishness(degree, known.best)))

    schema = cluster.nodes.withColumns({"distance": sql.lit(0.0), "promise": sql.lit(0.0)}).schema
    rated = (
        cluster.nodes.mapInArrow(rate, schema)
        .where(f"distance < {WITHIN} or promise > 0")
        .persist()
    )
    shortlist = (
        rated.where(f"distance < {WITHIN}")
        .orderBy("distance", "node")
        .limit(_MOST_SHORTLISTED)
        .toArrow()
    )
    dense = rated.where("promise > 0").orderBy(sql.desc("promise"), "node").limit(_MOST_SEEDS)
    seeds = dense.select("node", "degree", sql.col("calibrated").alias("triangles")).toArrow()
    notes = cut_short(max(rated.where(f"distance < {LIKELY}").count() - len(shortlist), 0))
    rated.unpersist()
    if not cluster.totals.exact:
        notes += blind_spots(
            cluster.seen, 3 * cluster.totals.triangles, cluster.hub, norm, least_score
        )

    checked = pa.concat_tables([reference, _with_exact(cluster, shortlist).cast(reference.schema)])
    checked = (
        checked.group_by(checked.column_names, use_threads=False).aggregate([]).sort_by("node")
    )
    scores = norm.score(checked["degree"].to_numpy(), checked["triangles"].to_numpy())
    order = np.argsort(-np.abs(scores), kind="stable")[: np.sum(np.abs(scores) >= least_score)]
    passed = checked.append_column("score", pa.array(scores)).take(order)
    typical = [
        nodes[np.argmin(np.abs(truth[nodes] / (norm.usual(degree[nodes]) + 1) - 1))]
        for nodes in degree_bins(degree)
    ]
    return Confirmed(norm, law, passed, seeds, reference.take(typical), notes)


def _reference(cluster: Cluster) -> pa.Table:
    """The very nodes that one machine would measure against, drawn by the bins' sizes."""
    degrees, counts = np.array(cluster.nodes.groupBy("degree").count().collect()).T
    sizes = np.bincount(bin_numbers(degrees), counts)

    def draw(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for rows in batches:
            hashes = name_hashes(rows["node"].cast(pa.large_string()))
            yield rows.take(reference_nodes(rows["degree"].to_numpy(), hashes, sizes))

    return cluster.nodes.mapInArrow(draw, cluster.nodes.schema).toArrow().sort_by("node")


def _with_exact(cluster: Cluster, rows: pa.Table) -> pa.Table:
    return rows.select(["node", "degree"]).append_column(
        "triangles", pa.array(cluster.exact(rows), pa.float64())
    )
