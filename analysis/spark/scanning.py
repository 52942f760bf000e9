"""Write a graph that was counted on Spark as an ordinary run."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pyspark.sql import functions as sql

from analysis.detectors.detection import Detection
from analysis.detectors.triangles.flags import flag_finding, with_components
from analysis.findings.finding import Finding
from analysis.findings.kinds import GROUP
from analysis.settings import Settings
from analysis.spark.confirming import Confirmed, confirm
from analysis.spark.counting import ClusterGraph
from analysis.spark.gathering import Gathered, gather, ids_of
from analysis.store.labels import NodeTable
from analysis.store.previous import Draft
from analysis.store.run_files import GATHERED, NEIGHBOURS, NODES, scatter_points_file
from analysis.store.run_writer import save_findings, save_labels, save_lengths, save_table
from analysis.store.scatter_points import grid_cells
from analysis.store.tables import ROW_GROUP_ROWS
from furl.runtime.progress import silent

# The edges that the driver holds at a time, to count the components of flagged nodes' neighbours.
_MAX_COMPONENT_EDGES = 5_000_000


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
    gathered = gather(cluster, confirmed, min_score, work, folder / NEIGHBOURS)
    names = _save_gathered(cluster, confirmed, gathered, folder, work)

    flags = _flags(confirmed, names)
    has_egonet = set(gathered.centres)
    with_egonets = [flag.ids[0] for flag in flags if flag.name in has_egonet]
    flags = with_components(flags, gathered.graph, with_egonets, _MAX_COMPONENT_EDGES, silent)
    detection = Detection(norm=confirmed.norm, law=confirmed.law, notes=confirmed.notes)
    detection = detection.adding_flags(flags).adding(GROUP, gathered.groups, gathered.notes)
    labelled = save_labels(labels, names, settings.reading, settings.name_rules, folder)
    draft.hand_over(settings.name_rules.key)
    save_findings(
        folder, cluster.totals, settings, detection, evidence="gathered", labelled=labelled
    )


def _flags(confirmed: Confirmed, names: pa.Array) -> list[Finding]:
    """Make the confirmed nodes' findings, with their ids among the gathered ``names``."""
    if confirmed.norm is None:
        return []
    passed = confirmed.passed
    ids = pc.index_in(passed["node"].cast(names.type), names).to_pylist()
    usual = confirmed.norm.usual(passed["degree"].to_numpy()).tolist()
    return [
        flag_finding(
            node=node,
            name=row["node"],
            score=row["score"],
            degree=row["degree"],
            triangles=int(row["triangles"]),
            expected=expected,
        )
        for node, row, expected in zip(ids, passed.to_pylist(), usual, strict=True)
    ]


def _save_gathered(
    cluster: ClusterGraph, confirmed: Confirmed, gathered: Gathered, folder: Path, work: Path
) -> pa.Array:
    """Save the rows of the gathered nodes and of other flagged ones. Returns their names by id."""
    graph = gathered.graph
    flagged = confirmed.passed["node"].to_pylist()
    not_gathered = [
        name for name, node in zip(flagged, ids_of(graph, flagged), strict=True) if node is None
    ]
    names = pa.concat_arrays([graph.names, pa.array(not_gathered, graph.names.type)])
    pq.write_table(pa.table({"node": names}), work / "names.parquet")
    wanted = cluster.edges.sparkSession.read.parquet(f"file://{work}/names.parquet")
    cluster.table.join(wanted, "node", "semi").write.parquet(f"file://{work}/rows")
    rows = pq.read_table(work / "rows")
    rows = rows.take(pc.index_in(names, rows["node"].cast(names.type).combine_chunks()))
    rows = rows.append_column(
        "whole", pc.is_in(names, pa.array(gathered.centres, names.type)).cast(pa.uint8())
    )
    pq.write_table(rows, folder / GATHERED, row_group_size=ROW_GROUP_ROWS)
    save_lengths(folder, np.pad(graph.degree, (0, len(not_gathered))))
    return names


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
