"""Write a graph that was counted on Spark as an ordinary run."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pyspark.sql import functions as sql

from analysis.settings import Settings
from analysis.spark.confirming import confirm
from analysis.spark.counting import ClusterGraph
from analysis.spark.gathering import Gathered, gather
from analysis.store.labels import NodeTable
from analysis.store.previous import Draft
from analysis.store.run_files import GATHERED, NEIGHBOURS, NODES, scatter_points_file
from analysis.store.run_writer import save_findings, save_labels, save_lengths, save_table
from analysis.store.scatter_points import grid_cells
from analysis.store.tables import ROW_GROUP_ROWS


def save_run(
    cluster: ClusterGraph,
    draft: Draft,
    work: Path,
    settings: Settings,
    labels: NodeTable | None,
) -> None:
    """Find the anomalies in a counted graph, and write it all to the draft of a run.

    The executors write ``nodes.parquet``, as a folder of parts. The driver writes the rest.
    """
    folder, min_score = draft.folder, settings.search.min_score
    cluster.table.write.parquet(f"file://{folder / NODES}")
    for counts in ("triangles", "calibrated"):
        save_table(folder / scatter_points_file(counts), _cloud(cluster, counts))
    confirmed = confirm(cluster, min_score)
    gathered = gather(cluster, confirmed, settings, work, folder / NEIGHBOURS)
    _save_gathered(cluster, gathered, folder, work)
    names, detection = gathered.graph.names, gathered.detection
    labelled = save_labels(labels, names, settings.reading, settings.name_rules, folder)
    draft.hand_over(settings.name_rules.key)
    detection = draft.holding(detection, settings.search.sensitivity)
    run = save_findings(
        folder, cluster.totals, settings, detection, evidence="gathered", labelled=labelled
    )
    draft.save_news(run, None)


def _save_gathered(cluster: ClusterGraph, gathered: Gathered, folder: Path, work: Path) -> None:
    """Save the rows of the gathered graph's nodes, and the lengths of their lists."""
    names = gathered.graph.names
    pq.write_table(pa.table({"node": names}), work / "names.parquet")
    wanted = cluster.edges.sparkSession.read.parquet(f"file://{work}/names.parquet")
    cluster.table.join(wanted, "node", "semi").write.parquet(f"file://{work}/rows")
    rows = pq.read_table(work / "rows")
    rows = rows.take(pc.index_in(names, rows["node"].cast(names.type).combine_chunks()))
    rows = rows.append_column(
        "whole", pc.is_in(names, pa.array(gathered.centres, names.type)).cast(pa.uint8())
    )
    pq.write_table(rows, folder / GATHERED, row_group_size=ROW_GROUP_ROWS)
    save_lengths(folder, gathered.graph.degree)


def _cloud(cluster: ClusterGraph, counts: str) -> pa.Table:
    """Merge scatter points by grid cell. They are no stored node, so their id is -1."""
    points = cluster.nodes.select("degree", sql.col(counts).alias("triangles"))
    max_triangles = points.agg(sql.max("triangles")).first()[0]
    max_degree = cluster.max_degree  # the closure goes to the executors, and ``cluster`` cannot

    def add_cells(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for rows in batches:
            degree, triangles = rows["degree"].to_numpy(), rows["triangles"].to_numpy()
            cell = grid_cells(degree, triangles, max_degree, max_triangles)
            yield rows.append_column("cell", pa.array(cell))

    cells = points.mapInArrow(add_cells, "degree long, triangles double, cell int").groupBy("cell")
    merged = cells.agg(
        sql.min(sql.struct("degree", "triangles")).alias("point"), sql.count("*").alias("nodes")
    )
    return merged.select(sql.lit(-1).cast("long").alias("id"), "point.*", "nodes").toArrow()
