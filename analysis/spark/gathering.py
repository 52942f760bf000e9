"""Gather the edges around the findings on the cluster, for the driver to explain and to save."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame
from pyspark.sql import functions as sql

from analysis.detectors.detection import Detection
from analysis.detectors.detector import Extent, Subject
from analysis.detectors.groups import MIN_CORE_SHARE_ATTACHED
from analysis.estimates.scoring import ScoredNodes
from analysis.findings.kinds import GROUP
from analysis.pipeline import detect
from analysis.reading.loading import load_graph
from analysis.reading.options import ReadOptions
from analysis.settings import Settings
from analysis.spark.confirming import Confirmed
from analysis.spark.counting import ClusterGraph
from furl.budget import Plan
from furl.graph.adjacency import Adjacency
from furl.graph.graph import Graph
from furl.runtime.jit import Array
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
# The edges that the driver holds at a time, to count the components of flagged nodes' neighbours.
_DRIVER_PLAN = Plan(buffer_size=0, recount_edges=5_000_000)


@dataclass(frozen=True, kw_only=True)
class Gathered:
    """A part of the graph with the whole egonets of ``centres``, and every group's edges.

    It also has the flagged nodes whose edges were not gathered.
    """

    graph: Graph
    centres: list[str]
    detection: Detection


def gather(
    cluster: ClusterGraph, confirmed: Confirmed, settings: Settings, work: Path, lists: Path
) -> Gathered:
    """Fetch the egonets of flagged and seed nodes, and run the pipeline on them.

    A group may reach beyond those egonets. So the nodes around its core are fetched too, and the
    search is run again, until every group is complete. Executors and driver share the folder
    ``work``. The neighbour lists are left in ``lists``.
    """
    min_score = settings.search.min_score
    centres, notes = _choose_centres(confirmed)
    fetcher = _EdgeFetcher(cluster.edges, work)
    fetcher.fetch_egonets(centres)
    fetched_sets: list[set[str]] = []
    for round_number in range(_MAX_FETCH_ROUNDS + 1):
        graph = _with_nodes(fetcher.load(), confirmed.passed["node"])
        detection = detect(
            Subject(
                extent=Extent.GATHERED,
                graph=graph,
                lists=Adjacency.build(graph.edges, graph.degree, lists, silent),
                scored=_scored_in(graph, confirmed, centres),
                total_nodes=cluster.totals.nodes,
                search=settings.search,
                min_score=min_score - _PARTIAL_SCORE_SLACK,
                counting=settings.counting,
                plan=_DRIVER_PLAN,
                work=work,
            )
        )
        complete, incomplete = [], []
        for group in detection.by_kind[GROUP]:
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
    groups = [group for group in complete if group.score >= min_score]
    return Gathered(graph=graph, centres=centres, detection=detection.adding(GROUP, groups, notes))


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


def _with_nodes(graph: Graph, names: pa.ChunkedArray) -> Graph:
    """Add to a graph those of some nodes that it lacks, with no edges."""
    names = names.cast(graph.names.type).combine_chunks()
    lacking = names.filter(pc.invert(pc.is_in(names, graph.names)))
    return replace(
        graph,
        names=pa.concat_arrays([graph.names, lacking]),
        degree=np.pad(graph.degree, (0, len(lacking))),
    )


def _scored_in(graph: Graph, confirmed: Confirmed, centres: list[str]) -> ScoredNodes:
    """Give what the cluster confirmed by the ids of the gathered graph."""

    def ids_of(names: list[str]) -> Array:
        ids = pc.index_in(pa.array(names, graph.names.type), graph.names)
        return ids.to_numpy().astype(np.int64)

    passed, has_egonet = confirmed.passed, set(centres)
    flagged = passed["node"].to_pylist()
    return ScoredNodes(
        norm=confirmed.norm,
        law=confirmed.law,
        nodes=ids_of(flagged),
        degree=passed["degree"].to_numpy(),
        triangles=passed["triangles"].to_numpy(),
        scores=passed["score"].to_numpy(),
        seeds=ids_of([name for name in confirmed.seeds["node"].to_pylist() if name in has_egonet]),
        without_egonet=frozenset(ids_of(list(set(flagged) - has_egonet)).tolist()),
        notes=confirmed.notes,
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
