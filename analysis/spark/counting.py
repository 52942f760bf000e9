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
from analysis.spark.colours import choose_colours, dealt, is_one_task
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
    """A graph counted on Spark. The ``persisted`` frames stay so until ``release``."""

    options: CountOptions
    edges: DataFrame
    tasks: DataFrame
    nodes: DataFrame
    totals: Totals
    seen: float
    hub: int
    persisted: list[DataFrame]

    @classmethod
    def count(
        cls,
        parsed: DataFrame,
        readings: list[Reading],
        options: CountOptions,
        for_scan: bool = False,
    ) -> "Cluster":
        """Count a frame from ``analysis.spark.reading``. A scan reads its edges and tasks again."""
        counting, persisted = options.counting, []
        if counting is Counting.WEIGHTED:
            raise InputError(f"Spark counts distinct edges, so it cannot run {options.method}.")

        def kept(frame: DataFrame, wanted: bool = True) -> DataFrame:
            if wanted:
                persisted.append(frame.persist(StorageLevel.DISK_ONLY))
            return frame

        tallies = map(sql.sum, ("records", "skipped", "comments", "arrivals", "text_bytes"))
        records, skipped, comments, arrivals, text_bytes, doubtful = (
            kept(parsed).agg(*tallies, sql.max("doubtful")).first()
        )
        readings[0].tally(COMMENTS_NOTICE, comments)
        if not arrivals:
            raise InputError(f"{readings[0].name}: the input holds no edges.")
        ends = parsed.select(sql.inline(sql.arrays_zip("u", "v"))).select(
            sql.least("u", "v").alias("u"), sql.greatest("u", "v").alias("v")
        )
        # A task drops repeats itself, so a small input is spared the shuffles that measure it.
        small = is_one_task(options, arrivals, text_bytes)
        edges = kept(ends.distinct(), for_scan or not small)
        colours = 1 if small else choose_colours(options, *_measure(edges))
        tasks = kept(dealt(ends if small else edges, colours, options.seed), for_scan)
        sums = kept(
            tasks.mapInArrow(partial(count_task, options=options), COUNTED)
            .groupBy("node")
            .agg(*(sql.sum(name).alias(name) for name in ("degree", *SUMS)))
        )
        of_tasks, of_nodes = (
            sums.groupBy(sql.isnotnull("node").alias("named"))
            .agg(
                sql.count("*").alias("nodes"),
                sql.max("degree").alias("hub"),
                *(sql.sum(name).alias(name) for name in ("degree", *SUMS)),
            )
            .toArrow()
            .sort_by("named")
            .to_pylist()
        )
        share, size = of_tasks["seen"] / of_tasks["certain"], of_nodes["degree"] // 2
        raw = sums.where("node is not null")
        if share == 1:
            known = dict.fromkeys(KNOWN, sql.col("triangles")) | {"doubt": sql.lit(0.0)}
            table = raw.select(*COLUMNS[:3]).withColumns(known)
        else:
            prior = _learn(raw, 2 * size, counting, options.seed)
            table = kept(raw.mapInArrow(partial(_calibrate, prior=prior), _NODES), for_scan)
        inputs = [
            replace(reading, skipped_rows=skipped * (reading is readings[0]))
            for reading in readings
        ]
        totals = Totals(
            of_nodes["nodes"],
            size,
            round(of_nodes["unbiased"] / 3),
            share == 1,
            options.method,
            round(share * size),
            records,
            records - arrivals,
            arrivals - size,
            tuple(inputs),
            naming=(_AS_TYPED.format(quoted(doubtful)),) if doubtful else (),
        )
        return cls(
            options, edges, tasks, table, totals, of_nodes["seen"], of_nodes["hub"], persisted
        )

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
        for frame in reversed(self.persisted):
            frame.unpersist()


def known_of(rows: pa.RecordBatch) -> Calibrated:
    """Some rows of ``Cluster.nodes`` as the single-machine code takes them."""
    return Calibrated(*(rows[name].to_numpy() for name in KNOWN))


def _measure(edges: DataFrame) -> tuple[int, int, int, int]:
    """The nodes, their names' bytes, the edges and the largest degree."""
    degrees = edges.select(sql.explode(sql.array("u", "v")).alias("node")).groupBy("node").count()
    nodes, text_bytes, ends, hub = degrees.agg(
        sql.count("*"), sql.sum(sql.octet_length("node")), sql.sum("count"), sql.max("count")
    ).first()
    return nodes, text_bytes, ends // 2, hub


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


def _calibrate(batches: Iterable[pa.RecordBatch], prior: Prior) -> Iterator[pa.RecordBatch]:
    for rows in batches:
        known = calibrate_unchecked(prior, rows["degree"].to_numpy(), _counts(rows))
        columns = [np.ascontiguousarray(values, np.float64) for values in vars(known).values()]
        yield pa.record_batch([*rows.select(COLUMNS[:3]).columns, *columns], [*COLUMNS[:3], *KNOWN])
