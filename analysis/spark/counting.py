"""Every node's degree and triangles as a DataFrame. Only totals and samples reach the driver."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyarrow as pa
from pyspark import StorageLevel
from pyspark.sql import DataFrame
from pyspark.sql import functions as sql

from analysis.estimates.calibration import Calibrated, calibrate_unchecked
from analysis.estimates.prior import Prior
from analysis.estimates.shrinkage import TRAINING_NODES, learn_prior
from analysis.spark.colours import choose_colours, dealt
from analysis.spark.tasks import COUNTED, RECOUNTED, SUMS, count_task, recount_task
from analysis.store.summary import Totals
from furl.counting import Counts
from furl.errors import InputError
from furl.exact.signatures import Outline
from furl.methods import Counting
from furl.options import CountOptions
from furl.reading.account import Reading
from furl.reading.delimited.layout import COMMENTS_NOTICE
from furl.runtime.jit import Array
from furl.wording import quoted

COLUMNS = ("node", "degree", "triangles", "calibrated", "low", "high")
# ``Calibrated``'s fields in order, under their names in the table.
KNOWN = ("calibrated", "low", "high", "floor", "ceiling", "doubt")
_AS_TYPED = (
    "Spark takes names exactly as typed: it merges no spellings and leaves out no blanks."
    " This input"
    " has names such as {}, so its counts may differ from one machine's."
)
_NODES = "node string, degree long, triangles double, " + ", ".join(
    f"{name} double" for name in KNOWN
)


@dataclass(frozen=True)
class Cluster:
    """A graph counted on Spark. Its three frames are persisted until ``release``."""

    options: CountOptions
    edges: DataFrame
    tasks: DataFrame
    nodes: DataFrame
    totals: Totals
    seen: float
    hub: int

    @classmethod
    def count(cls, parsed: DataFrame, readings: list[Reading], options: CountOptions) -> "Cluster":
        """Count a frame from ``analysis.spark.reading``."""
        counting = options.counting
        if counting is Counting.WEIGHTED:
            raise InputError(f"Spark counts distinct edges, so it cannot run {options.method}.")
        parsed = parsed.persist(StorageLevel.DISK_ONLY)
        records, skipped, comments, doubtful, arrivals = parsed.agg(
            *map(sql.sum, ("records", "skipped", "comments")), sql.max("doubtful"), sql.count("u")
        ).first()
        readings[0].tally(COMMENTS_NOTICE, comments)
        if not arrivals:
            raise InputError(f"{readings[0].name}: the input holds no edges.")
        ends = parsed.where("u is not null").select(
            sql.least("u", "v").alias("u"), sql.greatest("u", "v").alias("v")
        )
        edges = ends.distinct().persist(StorageLevel.DISK_ONLY)
        degrees = (
            edges.select(sql.explode(sql.array("u", "v")).alias("node"))
            .groupBy("node")
            .agg(sql.count("*").alias("degree"))
            .persist()
        )
        nodes, text_bytes, degree_sum, hub = degrees.agg(
            sql.count("*"), sql.sum(sql.octet_length("node")), sql.sum("degree"), sql.max("degree")
        ).first()
        parsed.unpersist()
        size = degree_sum // 2

        cores = int(edges.sparkSession.sparkContext.defaultParallelism)
        colours = choose_colours(options, nodes, text_bytes, size, hub, cores)
        tasks = dealt(edges, colours, options.seed).persist(StorageLevel.DISK_ONLY)
        sums = (
            tasks.mapInArrow(partial(count_task, options=options), COUNTED)
            .groupBy("node")
            .agg(*(sql.sum(name).alias(name) for name in SUMS))
            .persist()
        )
        overall = {
            row.own: row
            for row in (
                sums.groupBy(sql.isnull("node").alias("own"))
                .agg(*(sql.sum(name).alias(name) for name in SUMS))
                .collect()
            )
        }
        share = overall[True].seen / overall[True].certain
        unbiased, seen = (
            (overall[False].unbiased, overall[False].seen) if False in overall else (0, 0)
        )

        raw = degrees.join(sums, "node", "left").fillna(0.0, list(SUMS))
        prior = None if share == 1 else _learn(raw, degree_sum, counting, options.seed)
        table = raw.mapInArrow(partial(_calibrate, prior=prior), _NODES).persist()
        table.count()
        for frame in (degrees, sums):
            frame.unpersist()
        inputs = [
            replace(reading, skipped_rows=skipped * (reading is readings[0]))
            for reading in readings
        ]
        totals = Totals(
            nodes,
            size,
            round(unbiased / 3),
            share == 1,
            options.method,
            round(share * size),
            records,
            records - arrivals,
            arrivals - size,
            tuple(inputs),
            naming=(_AS_TYPED.format(quoted(doubtful)),) if doubtful else (),
        )
        return cls(options, edges, tasks, table, totals, seen, hub)

    @property
    def table(self) -> DataFrame:
        """The per-node table."""
        return self.nodes.select(*COLUMNS)

    def exact(self, rows: pa.Table) -> Array:
        """The exact triangles of some rows of ``nodes``."""
        if self.totals.exact or not len(rows):
            return rows["floor"].to_numpy()
        task = partial(recount_task, options=self.options, chosen=rows["node"].combine_chunks())
        found = dict(
            self.tasks.mapInArrow(task, RECOUNTED).groupBy("node").sum("triangles").collect()
        )
        return np.array([found[name] for name in rows["node"].to_pylist()])

    def release(self) -> None:
        """Free the cluster's memory and disk."""
        for frame in (self.nodes, self.tasks, self.edges):
            frame.unpersist()


def known_of(rows: pa.RecordBatch) -> Calibrated:
    """Some rows of ``Cluster.nodes`` as the single-machine code takes them."""
    return Calibrated(*(rows[name].to_numpy() for name in KNOWN))


def _counts(rows: pa.Table | pa.RecordBatch) -> Counts:
    return Counts(**{name: rows[name].to_numpy() for name in SUMS}, exact=False)


def _learn(raw: DataFrame, degree_sum: int, counting: Counting, seed: int) -> Prior:
    """Fit the prior on a bounded sample, drawn by degree."""
    lots = sql.pmod(sql.xxhash64("node", sql.lit(seed)), degree_sum)
    sample = raw.where(lots < sql.col("degree") * TRAINING_NODES).toArrow().sort_by("node")
    degree = sample["degree"].to_numpy()
    return learn_prior(
        degree, _counts(sample), Outline.of_degrees(degree), counting, np.random.default_rng(seed)
    )


def _calibrate(batches: Iterable[pa.RecordBatch], prior: Prior | None) -> Iterator[pa.RecordBatch]:
    for rows in batches:
        counts = _counts(rows)
        known = (
            calibrate_unchecked(prior, rows["degree"].to_numpy(), counts)
            if prior
            else Calibrated.known(counts.triangles)
        )
        columns = [np.ascontiguousarray(values, np.float64) for values in vars(known).values()]
        yield pa.record_batch([*rows.select(COLUMNS[:3]).columns, *columns], [*COLUMNS[:3], *KNOWN])
