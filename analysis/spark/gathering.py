"""Gather the edges around the findings on the cluster, for the driver to explain and to save."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame
from pyspark.sql import functions as sql

from analysis.detectors.triangles.groups import MIN_CORE_SHARE_ATTACHED, find_groups
from analysis.findings.finding import Finding
from analysis.reading.loading import load_graph
from analysis.reading.options import ReadOptions
from analysis.spark.confirming import Confirmed
from analysis.spark.counting import ClusterGraph
from furl.graph.adjacency import Adjacency
from furl.graph.graph import Graph
from furl.runtime.progress import silent
from furl.wording import Note

# The egonets' edges, counting shared ones each time. It bounds the driver's memory and the joins.
MAX_EGONET_EDGES = 30_000_000
# Slightly more nodes are fetched around a core than can belong, as it may yet shift a little.
_MIN_CORE_SHARE_FETCHED = 0.8 * MIN_CORE_SHARE_ATTACHED
# Each round of fetching around groups joins all the edges several times.
_MAX_FETCH_ROUNDS = 3
# A group scores higher once all of it has been fetched, so those this much weaker are followed too.
_PARTIAL_SCORE_SLACK = 1


@dataclass(frozen=True, kw_only=True)
class Gathered:
    """A part of the graph with the whole egonets of ``centres``, and every group's edges."""

    graph: Graph
    centres: list[str]
    groups: list[Finding]
    notes: list[Note]


def gather(
    cluster: ClusterGraph, confirmed: Confirmed, min_score: float, work: Path, lists: Path
) -> Gathered:
    """Fetch the egonets of flagged and seed nodes, and find the groups in them.

    A group may reach beyond those egonets. So the nodes around its core are fetched too, and the
    search is run again, until every group is complete. Executors and driver share the folder
    ``work``. The neighbour lists are left in ``lists``.
    """
    centres, notes = _choose_centres(confirmed)
    fetcher = _EdgeFetcher(cluster.edges, work)
    fetcher.fetch_egonets(centres)
    fetched_sets: list[set[str]] = []
    for round_number in range(_MAX_FETCH_ROUNDS + 1):
        graph = fetcher.load()
        groups, search_notes = _find_gathered_groups(
            graph,
            Adjacency.build(graph.edges, graph.degree, lists, silent),
            confirmed=confirmed,
            centres=centres,
            min_score=min_score - _PARTIAL_SCORE_SLACK,
            total_nodes=cluster.totals.nodes,
        )
        complete, incomplete = [], []
        for group in groups:
            if any(group.members.keys() <= names for names in fetched_sets):
                complete.append(group)
            else:
                incomplete.append(group)
        if not incomplete or round_number == _MAX_FETCH_ROUNDS:
            break
        fetched_sets += fetcher.fetch_around([group.nodes for group in incomplete])
    if left_out := sum(group.score >= min_score for group in incomplete):
        text = (
            f"{left_out:,} group(s) were still growing after {_MAX_FETCH_ROUNDS} rounds, and are"
            " left out."
        )
        notes.append(Note("groups still growing", text))
    return Gathered(
        graph=graph,
        centres=centres,
        groups=[group for group in complete if group.score >= min_score],
        notes=notes + search_notes,
    )


class _EdgeFetcher:
    """Has the executors write induced subgraphs to a shared folder, for the driver to load."""

    def __init__(self, edges: DataFrame, folder: Path) -> None:
        self._edges = edges
        self._folder = folder

    def fetch_egonets(self, centres: list[str]) -> None:
        """Fetch each centre's edges, and those among its neighbours."""
        spokes = self._edges_from([[name] for name in centres])
        self._fetch_induced(spokes.select("set", sql.explode(sql.array("u", "node")).alias("node")))

    def fetch_around(self, cores: list[list[str]]) -> list[set[str]]:
        """Fetch the edges among the nodes adjacent to much of each core. Give those node sets."""
        min_links = sql.array(*(sql.lit(_MIN_CORE_SHARE_FETCHED * len(core)) for core in cores))
        links = self._edges_from(cores).groupBy("set", "node").count()
        around = links.where(sql.col("count") >= min_links[sql.col("set")]).persist()
        self._fetch_induced(around)
        rows = around.groupBy("set").agg(sql.collect_list("node")).collect()
        around.unpersist()
        return [set(names) for _, names in rows]

    def load(self) -> Graph:
        """Load all that has been fetched as one graph."""
        parts = sorted(self._folder.glob("edges-*/*.parquet"))
        options = ReadOptions(
            source_column=1, target_column=2, split="none", exact_names=True, two_sided=False
        )
        graph, _ = load_graph(parts, options, self._folder, silent)
        return graph

    def _edges_from(self, sets: list[list[str]]) -> DataFrame:
        """List the edges at some sets: the index of a ``set``, its member ``u``, and a ``node``."""
        members = pa.table(
            {
                "set": np.repeat(np.arange(len(sets)), list(map(len, sets))),
                "u": [name for names in sets for name in names],
            }
        )
        frame = sql.broadcast(self._edges.sparkSession.createDataFrame(members))
        both_ways = self._edges.unionByName(self._edges.toDF("v", "u"))
        return both_ways.join(frame, "u").select("set", "u", sql.col("v").alias("node"))

    def _fetch_induced(self, members: DataFrame) -> None:
        """Write out the edges that lie within any one set, given rows of ``set`` and ``node``."""
        sets = members.groupBy("node").agg(sql.collect_set("set"))
        joined = self._edges.join(sets.toDF("u", "left"), "u").join(sets.toDF("v", "right"), "v")
        inside = joined.where(sql.arrays_overlap("left", "right")).select("u", "v")
        number = len(list(self._folder.glob("edges-*")))
        inside.orderBy("u", "v").write.parquet(f"file://{self._folder}/edges-{number}")


def ids_of(graph: Graph, names: list[str]) -> list[int | None]:
    """Give each name's id in a graph, or None if it is not there."""
    return pc.index_in(pa.array(names, pa.large_string()), graph.names).to_pylist()


def _find_gathered_groups(
    graph: Graph,
    adjacency: Adjacency,
    *,
    confirmed: Confirmed,
    centres: list[str],
    min_score: float,
    total_nodes: int,
) -> tuple[list[Finding], list[Note]]:
    """Search the gathered graph for groups, from the red and seed nodes whose egonets it has."""
    red = confirmed.passed.filter(pc.field("score") > 0)
    red_names = red["node"].to_pylist()
    scores = zip(ids_of(graph, red_names), red["score"].to_pylist(), strict=True)
    has_egonet = set(centres)
    seeds = [name for name in red_names + confirmed.seeds["node"].to_pylist() if name in has_egonet]
    return find_groups(
        adjacency,
        graph.names,
        seeds=np.array(ids_of(graph, seeds), np.int64),
        red_scores={node: score for node, score in scores if node is not None},
        min_score=min_score,
        total_nodes=total_nodes,
        progress=silent,
    )


def _choose_centres(confirmed: Confirmed) -> tuple[list[str], list[Note]]:
    """Choose as many egonets as fit: the cheap near-stars first, and the strongest of a kind first.

    At least one is chosen, whatever its size.
    """
    green = confirmed.passed.filter(pc.field("score") < 0)
    red = confirmed.passed.filter(pc.field("score") > 0)
    centres: dict[str, None] = {}  # an ordered set
    edges_left = MAX_EGONET_EDGES
    for table in (green, red, confirmed.typical, confirmed.seeds):
        for row in table.to_pylist():
            edges = row["degree"] + row["triangles"]
            if row["node"] not in centres and (edges <= edges_left or not centres):
                centres[row["node"]] = None
                edges_left -= edges
    left_out = sum(name not in centres for name in confirmed.passed["node"].to_pylist())
    if not left_out:
        return list(centres), []
    text = (
        f"The egonets of {left_out:,} flagged or nearly flagged nodes were not gathered: a run from"
        f" a cluster holds up to {MAX_EGONET_EDGES:,} edges of egonets."
    )
    return list(centres), [Note("egonets not gathered", text)]
