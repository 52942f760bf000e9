"""``count --spark`` and ``scan --spark``. pyspark is imported once it is known to be there."""

import io
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import reduce
from pathlib import Path
from typing import IO, TYPE_CHECKING

import pyarrow as pa

from analysis.reading.bytes.streams import display_name
from analysis.reading.node_tables import read_node_table
from analysis.reading.report import InputReport
from analysis.settings import Settings
from analysis.spark.session import session
from analysis.store.labels import NodeTable
from analysis.store.origin import Origin
from analysis.store.previous import drafting
from analysis.store.run import Run
from analysis.store.tables import write_csv
from furl.options.modes import SPARK
from furl.runtime.safe_writing import move
from furl.runtime.scratch import scratch_folder

if TYPE_CHECKING:
    from analysis.spark.counting import ClusterGraph


@contextmanager
def counted(
    master: str, files: Sequence[str], settings: Settings, for_scan: bool = False
) -> Iterator["ClusterGraph"]:
    """Count some files as one graph, and keep Spark running meanwhile."""
    settings.refuse_untaken(SPARK)
    with session(master, joins=for_scan) as spark:
        from analysis.spark.counting import ClusterGraph
        from analysis.spark.reading import parse_file

        reports = [InputReport(display_name(file)) for file in files]
        frames = (
            parse_file(spark, file, settings.reading, report)
            for file, report in zip(files, reports, strict=True)
        )
        parsed = reduce(lambda left, right: left.union(right), frames)
        yield ClusterGraph.count(parsed, reports, settings.counting, for_scan)


def scan(
    master: str,
    files: Sequence[str],
    out: Path,
    settings: Settings,
    overwrite: bool,
    labels: NodeTable | None,
    previous: str | os.PathLike[str] | None = None,
) -> Run:
    """Scan on a cluster. The executors must share ``out``'s file system with the driver."""
    if labels:  # a file that cannot be read is refused before the work, not after it
        read_node_table(labels.file, settings.reading)
    with (
        drafting(out, overwrite, previous) as draft,
        counted(master, files, settings, for_scan=True) as cluster,
    ):
        from analysis.spark.scanning import save_run

        work = draft.folder.with_name("work")
        work.mkdir()
        save_run(cluster, draft, work, settings, labels)
        Origin.of_scan(files, labels, master).keep_with(Run(draft.folder))
    return Run(out)


def write_parquet_folder(cluster: "ClusterGraph", output: Path) -> None:
    """Have the executors write the per-node table in parts, which appear all at once."""
    with scratch_folder(output.resolve().parent) as draft:
        cluster.table.write.parquet(f"file://{draft}/table")
        if output.exists():
            move(output, draft / "old")
        move(draft / "table", output)


def stream_csv(cluster: "ClusterGraph", file: IO[bytes]) -> int:
    """Write the per-node table as CSV through the driver, a partition at a time.

    Returns how many names were escaped so that a spreadsheet does not run them as formulas.
    """

    def encode(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for rows in batches:
            text = io.BytesIO()
            escaped = write_csv([pa.table(rows)], text, header=False)
            yield pa.record_batch({"text": [text.getvalue()], "escaped": [escaped]})

    file.write(",".join(cluster.table.columns).encode() + b"\n")
    escaped_names = 0
    chunks = cluster.table.mapInArrow(encode, "text binary, escaped long")
    for text, escaped in chunks.toLocalIterator():
        file.write(text)
        escaped_names += escaped
    return escaped_names
