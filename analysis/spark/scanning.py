"""Write a graph that was counted on Spark as an ordinary run."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pyspark.sql import functions as sql

from analysis import runs
from analysis.store.cloud import cells_of
from analysis.detection.findings import Candidate, Findings
from analysis.store.labels import NodeTable
from analysis.store.run_writer import Outcome, save_findings, save_labels, save_lengths, save_table
from analysis.detection.options import HEADROOM, threshold
from analysis.spark.counting import Cluster
from analysis.spark.gathering import Gathered, gather, ids_of
from analysis.spark.confirming import Screened, screen
from analysis.store.tables import ROW_GROUP
from furl.exact.recount import components

_ROUND_EDGES = 5_000_000


def save_run(
    cluster: Cluster, folder: Path, work: Path, sensitivity: float, labels: NodeTable | None
) -> None:
    """The executors write ``nodes.parquet``, as a folder of parts; the driver writes the rest."""
    least_score = threshold(sensitivity * HEADROOM)
    cluster.table.write.parquet(f"file://{folder / runs.NODES}")
    for counts in ("triangles", "calibrated"):
        save_table(folder / runs.cloud_file(counts), _cloud(cluster, counts))
    screened = screen(cluster, least_score)
    gathered = gather(cluster, screened, least_score, work, folder / runs.NEIGHBOURS)
    names = _save_gathered(cluster, screened, gathered, folder, work)

    graph, rows = gathered.graph, screened.passed.to_pylist()
    centres = np.array(ids_of(graph, gathered.centres))
    parts = components(graph, centres, _ROUND_EDGES)
    evidence = dict(
        zip(
            gathered.centres,
            zip(parts.count.tolist(), parts.largest.tolist(), strict=True),
            strict=True,
        )
    )
    ids = pc.index_in(screened.passed["node"].cast(names.type), names).to_pylist()
    candidates = [
        Candidate(
            node,
            row["node"],
            row["score"],
            row["degree"],
            int(row["triangles"]),
            *evidence.get(row["node"], (0, 0)),
        )
        for node, row in zip(ids, rows, strict=True)
    ]
    outcome = Outcome(
        Findings(candidates, gathered.groups),
        screened.law,
        screened.norm,
        screened.notes + gathered.notes,
    )
    labelled = save_labels(labels, names, cluster.settings, folder)
    save_findings(
        folder, cluster.totals, cluster.settings, sensitivity, outcome, "gathered", labelled
    )


def _save_gathered(
    cluster: Cluster, screened: Screened, gathered: Gathered, folder: Path, work: Path
) -> pa.Array:
    """Save the rows of the gathered nodes and of other flagged ones. Returns their names by id."""
    graph, flagged = gathered.graph, screened.passed["node"].to_pylist()
    others = [
        name for name, node in zip(flagged, ids_of(graph, flagged), strict=True) if node is None
    ]
    names = pa.concat_arrays([graph.names, pa.array(others, graph.names.type)])
    pq.write_table(pa.table({"node": names}), work / "names.parquet")
    wanted = cluster.edges.sparkSession.read.parquet(f"file://{work}/names.parquet")
    cluster.table.join(wanted, "node", "semi").write.parquet(f"file://{work}/rows")
    rows = pq.read_table(work / "rows")
    rows = rows.take(pc.index_in(names, rows["node"].cast(names.type).combine_chunks()))
    rows = rows.append_column(
        "whole", pc.is_in(names, pa.array(gathered.centres, names.type)).cast(pa.uint8())
    )
    pq.write_table(rows, folder / runs.GATHERED, row_group_size=ROW_GROUP)
    save_lengths(folder, np.pad(graph.degree, (0, len(others))))
    return names


def _cloud(cluster: Cluster, counts: str) -> pa.Table:
    """Merged scatter points. They stand for no stored node, so their id is -1."""
    points = cluster.nodes.select("degree", sql.col(counts).alias("triangles"))
    extent = cluster.hub, points.agg(sql.max("triangles")).first()[0]

    def place(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for rows in batches:
            yield rows.append_column(
                "cell",
                pa.array(
                    cells_of(rows["degree"].to_numpy(), rows["triangles"].to_numpy(), *extent)
                ),
            )

    cells = points.mapInArrow(place, "degree long, triangles double, cell int").groupBy("cell")
    merged = cells.agg(
        sql.min(sql.struct("degree", "triangles")).alias("one"), sql.count("*").alias("nodes")
    )
    return merged.select(sql.lit(-1).cast("long").alias("id"), "one.*", "nodes").toArrow()
