"""Count every node's degree and triangles on Spark. Only totals and samples reach the driver."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from pyspark import StorageLevel
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as sql

from analysis.estimates.calibration import Calibrated, calibrate_unchecked
from analysis.estimates.prior import Prior
from analysis.estimates.shrinkage import TRAINING_NODES, learn_prior
from analysis.reading.delimited.layout import COMMENTS_NOTICE
from analysis.reading.report import InputReport
from analysis.spark.colours import choose_colours, is_one_task, partition_into_tasks
from analysis.spark.tasks import (
    ALL_EDGES_COLUMN,
    COUNT_COLUMNS,
    COUNT_SCHEMA,
    HELD_EDGES_COLUMN,
    RECOUNT_SCHEMA,
    count_task,
    recount_task,
)
from analysis.store.summary import Totals
from furl.counting import Counts
from furl.errors import InputError
from furl.exact.signatures import SignatureStats
from furl.methods import Counting
from furl.options.counting import CountOptions
from furl.runtime.jit import Array
from furl.wording import quoted

_RAW_COLUMNS = ("node", "degree", "triangles")
_PUBLIC_COLUMNS = (*_RAW_COLUMNS, "calibrated", "low", "high")
# ``Calibrated``'s fields in order, under their names in the table.
_CALIBRATED_COLUMNS = ("calibrated", "low", "high", "floor", "ceiling", "standard_error")
_NODES_SCHEMA = "node string, degree long, triangles double, " + ", ".join(
    f"{name} double" for name in _CALIBRATED_COLUMNS
)
_NAMES_AS_TYPED = (
    "Spark takes names exactly as typed: it merges no spellings and leaves out no blanks."
    " This input has names such as {}, so its counts may differ from one machine's."
)


class _InputTallies(NamedTuple):
    """The tallies of a parsed frame, over all of its batches."""

    records: int
    skipped: int
    comments: int
    arrivals: int  # the records that are no self-loops
    text_bytes: int  # of the names in those
    suspect_name: str | None  # one that a scan on one machine might merge or leave out


@dataclass(frozen=True, kw_only=True)
class ClusterGraph:
    """A graph counted on Spark. The ``persisted`` frames stay so until ``release``."""

    options: CountOptions
    edges: DataFrame  # distinct, with u < v
    tasks: DataFrame  # a partition of tagged edges for each task
    nodes: DataFrame  # as ``_NODES_SCHEMA``
    totals: Totals
    sampled_triangles: float  # that the samples saw, summed over the nodes
    max_degree: int
    persisted: list[DataFrame]

    @classmethod
    def count(
        cls,
        parsed: DataFrame,
        reports: list[InputReport],
        options: CountOptions,
        for_scan: bool = False,
    ) -> "ClusterGraph":
        """Count a frame from ``analysis.spark.reading``.

        ``for_scan`` also persists the frames that a scan reads again.
        """
        if options.counting is Counting.WEIGHTED:
            raise InputError(f"Spark counts distinct edges, so it cannot run {options.method}.")
        persisted = []

        def persist(frame: DataFrame, *, when: bool = True) -> DataFrame:
            if when:
                persisted.append(frame.persist(StorageLevel.DISK_ONLY))
            return frame

        tallies = _tally_input(persist(parsed))
        reports[0].tally(COMMENTS_NOTICE, tallies.comments)
        if not tallies.arrivals:
            raise InputError(f"{reports[0].name}: the input holds no edges.")
        arrivals = parsed.select(sql.inline(sql.arrays_zip("u", "v"))).select(
            sql.least("u", "v").alias("u"), sql.greatest("u", "v").alias("v")
        )
        # A task drops repeats itself, so a small input is spared the shuffles that measure it.
        small = is_one_task(options, tallies.arrivals, tallies.text_bytes)
        edges = persist(arrivals.distinct(), when=for_scan or not small)
        colours = 1 if small else _colours_for(edges, options)
        tasks = partition_into_tasks(arrivals if small else edges, colours, options.seed)
        persist(tasks, when=for_scan)
        counts = tasks.mapInArrow(partial(count_task, options=options), COUNT_SCHEMA)
        sums = persist(counts.groupBy("node").agg(*_sums_of_counts()))
        over_tasks, over_nodes = _grand_totals(sums)
        held_share = over_tasks[HELD_EDGES_COLUMN] / over_tasks[ALL_EDGES_COLUMN]
        raw = sums.where("node is not null")
        if held_share == 1:
            nodes = _as_exact(raw)
        else:
            prior = _learn_prior(raw, over_nodes["degree"], options.counting, options.seed)
            nodes = raw.mapInArrow(partial(_calibrate, prior=prior), _NODES_SCHEMA)
            persist(nodes, when=for_scan)
        return cls(
            options=options,
            edges=edges,
            tasks=tasks,
            nodes=nodes,
            totals=_totals(over_nodes, held_share, tallies, reports, options.method),
            sampled_triangles=over_nodes["seen"],
            max_degree=over_nodes["max_degree"],
            persisted=persisted,
        )

    @property
    def table(self) -> DataFrame:
        """The public per-node table."""
        return self.nodes.select(*_PUBLIC_COLUMNS)

    def exact_counts(self, rows: pa.Table) -> Array:
        """Count the triangles of some rows of ``nodes`` exactly."""
        if self.totals.exact or not len(rows):
            return rows["floor"].to_numpy()
        task = partial(recount_task, options=self.options, chosen=rows["node"].combine_chunks())
        counts = self.tasks.mapInArrow(task, RECOUNT_SCHEMA)
        by_name = dict(counts.groupBy("node").sum("triangles").collect())
        return np.array([by_name[name] for name in rows["node"].to_pylist()])

    def release(self) -> None:
        """Free the cluster's memory and disk."""
        for frame in reversed(self.persisted):
            frame.unpersist()


def calibrated_of(rows: pa.RecordBatch) -> Calibrated:
    """Convert some rows of ``ClusterGraph.nodes`` to the form that one machine takes."""
    return Calibrated(*(rows[name].to_numpy() for name in _CALIBRATED_COLUMNS))


def _tally_input(parsed: DataFrame) -> _InputTallies:
    summed = ("records", "skipped", "comments", "arrivals", "text_bytes")
    row = parsed.agg(
        *(sql.sum(name).alias(name) for name in summed),
        sql.max("suspect_name").alias("suspect_name"),
    ).first()
    return _InputTallies(**row.asDict())


def _colours_for(edges: DataFrame, options: CountOptions) -> int:
    """Measure a graph of distinct edges, and choose its number of colours."""
    degrees = edges.select(sql.explode(sql.array("u", "v")).alias("node")).groupBy("node").count()
    nodes, text_bytes, degree_sum, max_degree = degrees.agg(
        sql.count("*"), sql.sum(sql.octet_length("node")), sql.sum("count"), sql.max("count")
    ).first()
    return choose_colours(
        options, nodes=nodes, text_bytes=text_bytes, edges=degree_sum // 2, max_degree=max_degree
    )


def _sums_of_counts() -> list[Column]:
    return [sql.sum(name).alias(name) for name in ("degree", *COUNT_COLUMNS)]


def _grand_totals(sums: DataFrame) -> tuple[dict[str, Any], dict[str, Any]]:
    """Total the tasks' rows of edge counts, and apart from those the nodes' rows, in one job."""
    totals = sums.groupBy(sql.isnotnull("node").alias("is_node")).agg(
        sql.count("*").alias("nodes"), sql.max("degree").alias("max_degree"), *_sums_of_counts()
    )
    over_tasks, over_nodes = totals.toArrow().sort_by("is_node").to_pylist()
    return over_tasks, over_nodes


def _totals(
    over_nodes: dict[str, Any],
    held_share: float,
    tallies: _InputTallies,
    reports: list[InputReport],
    method: str,
) -> Totals:
    """Make a run's totals. Skipped rows are not told apart by input, so the first has them all."""
    edges = over_nodes["degree"] // 2
    first, *others = reports
    inputs = [replace(first, skipped_rows=tallies.skipped)]
    inputs += [replace(report, skipped_rows=0) for report in others]
    suspect = tallies.suspect_name
    return Totals(
        nodes=over_nodes["nodes"],
        edges=edges,
        triangles=round(over_nodes["unbiased"] / 3),
        exact=held_share == 1,
        method=method,
        buffer=round(held_share * edges),
        records=tallies.records,
        self_loops=tallies.records - tallies.arrivals,
        repeats=tallies.arrivals - edges,
        inputs=tuple(inputs),
        naming=(_NAMES_AS_TYPED.format(quoted(suspect)),) if suspect else (),
    )


def _as_exact(raw: DataFrame) -> DataFrame:
    """Add the calibrated columns for exact counts: every estimate and bound is the count."""
    columns = dict.fromkeys(_CALIBRATED_COLUMNS, sql.col("triangles"))
    return raw.select(*_RAW_COLUMNS).withColumns(columns | {"standard_error": sql.lit(0.0)})


def _counts_of(rows: pa.Table | pa.RecordBatch) -> Counts:
    return Counts(**{name: rows[name].to_numpy() for name in COUNT_COLUMNS}, exact=False)


def _learn_prior(raw: DataFrame, degree_sum: int, counting: Counting, seed: int) -> Prior:
    """Fit the prior on a bounded sample of nodes, drawn with probability proportional to degree."""
    draws = sql.pmod(sql.xxhash64("node", sql.lit(seed)), degree_sum)
    sample = raw.where(draws < sql.col("degree") * TRAINING_NODES).toArrow().sort_by("node")
    degree = sample["degree"].to_numpy()
    random = np.random.default_rng(seed)
    stats = SignatureStats.of_degrees(degree)
    prior = learn_prior(degree, _counts_of(sample), stats, counting, random)
    # On some processors, BLAS rounds a node's product by its place in the batch, which here depends
    # on the partitions. numpy multiplies this type by itself, alike for every node.
    return replace(prior, quadratic_form=prior.quadratic_form.astype(np.longdouble))


def _calibrate(batches: Iterable[pa.RecordBatch], prior: Prior) -> Iterator[pa.RecordBatch]:
    for rows in batches:
        calibrated = calibrate_unchecked(prior, rows["degree"].to_numpy(), _counts_of(rows))
        columns = [np.ascontiguousarray(values, np.float64) for values in vars(calibrated).values()]
        yield pa.record_batch(
            [*rows.select(_RAW_COLUMNS).columns, *columns], [*_RAW_COLUMNS, *_CALIBRATED_COLUMNS]
        )
