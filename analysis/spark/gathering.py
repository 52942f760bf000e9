"""Gather the edges around the findings on the cluster, for the driver to explain and to save."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame
from pyspark.sql import functions as sql

from analysis.detection.groups import ATTACHED, find_groups
from analysis.findings.finding import Finding
from analysis.spark.confirming import Confirmed
from analysis.spark.counting import Cluster
from furl.edges.adjacency import Adjacency
from furl.edges.graph import Graph
from furl.loading import load_graph
from furl.reading.options import ReadOptions
from furl.runtime.progress import silent
from furl.wording import Note

# The egonets' edges, counting shared ones each time. It bounds the driver's memory and the joins.
MAX_EDGES = 30_000_000
# Slightly more nodes are fetched around a core than can belong, as it may yet shift a little.
_NEARLY_ATTACHED = 0.8 * ATTACHED
_ROUNDS = 3


@dataclass(frozen=True)
class Gathered:
    """A part of the graph with the whole egonets of ``centres``, and every group's edges."""

    graph: Graph
    centres: list[str]
    groups: list[Finding]
    notes: list[Note]


def gather(
    cluster: Cluster, confirmed: Confirmed, least_score: float, work: Path, lists: Path
) -> Gathered:
    """Executors and driver share the folder ``work``. The neighbour lists are left in ``lists``."""
    spark = cluster.edges.sparkSession
    centres, notes = _affordable(confirmed)
    both_ways = cluster.edges.unionByName(cluster.edges.toDF("v", "u"))

    def neighbours(sets: list[list[str]]) -> DataFrame:
        """For each set and each node, its ties to that set."""
        members = pa.table(
            {
                "set": np.repeat(np.arange(len(sets)), list(map(len, sets))),
                "u": [name for names in sets for name in names],
            }
        )
        return both_ways.join(sql.broadcast(spark.createDataFrame(members)), "u").select(
            "set", "u", sql.col("v").alias("node")
        )

    def fetch(members: DataFrame) -> None:
        """Add the edges that lie within any one set."""
        sets = members.groupBy("node").agg(sql.collect_set("set"))
        inside = cluster.edges.join(sets.toDF("u", "left"), "u").join(sets.toDF("v", "right"), "v")
        inside = (
            inside.where(sql.arrays_overlap("left", "right")).select("u", "v").orderBy("u", "v")
        )
        inside.write.parquet(f"file://{work}/edges-{len(list(work.glob('edges-*')))}")

    spokes = neighbours([[name] for name in centres])
    fetch(spokes.select("set", sql.explode(sql.array("u", "node")).alias("node")))
    complete: list[set[str]] = []
    for attempt in range(_ROUNDS + 1):
        parts = sorted(work.glob("edges-*/*.parquet"))
        graph, _ = load_graph(
            parts,
            ReadOptions(source_column=1, target_column=2, split="none", exact_names=True),
            work,
            silent,
        )
        adjacency = Adjacency.build(graph.edges, graph.degree, lists, silent)
        # A group scores higher once all of it has been fetched, so weaker ones are followed up too.
        found, stopped = _find(
            graph, adjacency, confirmed, centres, least_score - 1, cluster.totals.nodes
        )
        whole = [any(group.members.keys() <= fetched for fetched in complete) for group in found]
        if all(whole) or attempt == _ROUNDS:
            break
        cores = [group.nodes for group, done in zip(found, whole, strict=True) if not done]
        needed = sql.array(*(sql.lit(_NEARLY_ATTACHED * len(core)) for core in cores))[
            sql.col("set")
        ]
        around = (
            neighbours(cores)
            .groupBy("set", "node")
            .count()
            .where(sql.col("count") >= needed)
            .persist()
        )
        fetch(around)
        complete += [
            set(row[1]) for row in around.groupBy("set").agg(sql.collect_list("node")).collect()
        ]
        around.unpersist()
    groups = [
        group
        for group, done in zip(found, whole, strict=True)
        if done and group.score >= least_score
    ]
    if left := sum(group.score >= least_score for group in found) - len(groups):
        text = f"{left:,} group(s) were still growing after {_ROUNDS} rounds, and are left out."
        notes.append(Note("groups still growing", text))
    return Gathered(graph, centres, groups, notes + stopped)


def ids_of(graph: Graph, names: list[str]) -> list[int | None]:
    """Each name's id in a graph, if it is there."""
    return pc.index_in(pa.array(names, pa.large_string()), graph.names).to_pylist()


def _find(
    graph: Graph,
    adjacency: Adjacency,
    confirmed: Confirmed,
    centres: list[str],
    least_score: float,
    nodes: int,
) -> tuple[list[Finding], list[Note]]:
    red = confirmed.passed.filter(pc.field("score") > 0)
    scores = zip(ids_of(graph, red["node"].to_pylist()), red["score"].to_pylist(), strict=True)
    whole = set(centres)
    seeds = [
        name
        for table in (red, confirmed.dense)
        for name in table["node"].to_pylist()
        if name in whole
    ]
    known = {node: score for node, score in scores if node is not None}
    return find_groups(
        adjacency,
        graph.names,
        seeds=np.array(ids_of(graph, seeds), np.int64),
        red_scores=known,
        least_score=least_score,
        total_nodes=nodes,
        progress=silent,
    )


def _affordable(confirmed: Confirmed) -> tuple[list[str], list[Note]]:
    """As many egonets as fit: the cheap near-stars first, and the strongest of a kind first."""
    green, red = (
        confirmed.passed.filter(side) for side in (pc.field("score") < 0, pc.field("score") > 0)
    )
    centres: dict[str, None] = {}
    room = MAX_EDGES
    for table in (green, red, confirmed.typical, confirmed.dense):
        for row in table.to_pylist():
            cost = row["degree"] + row["triangles"]
            if row["node"] not in centres and (cost <= room or not centres):
                centres[row["node"]], room = None, room - cost
    left = sum(name not in centres for name in confirmed.passed["node"].to_pylist())
    if not left:
        return list(centres), []
    text = (
        f"The egonets of {left:,} flagged or nearly flagged nodes were not gathered: a run from a"
        f" cluster holds up to {MAX_EDGES:,} edges of egonets."
    )
    return list(centres), [Note("egonets not gathered", text)]
