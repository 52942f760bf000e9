"""Parse edges on the executors, with the reader that one machine uses.

A parsed frame has a row for each batch, as Spark's cost is by the row. ``u`` and ``v`` list the
ends of its records that are no self-loops, and the other columns are its tallies.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.errors import AnalysisException
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as sql
from pyspark.sql.types import DataType, StructType

from analysis.reading.bytes.parts import VERSIONED_TABLES, refuse_versioned_table
from analysis.reading.delimited.layout import COMMENTS_NOTICE
from analysis.reading.options import ReadOptions
from analysis.reading.records import Records
from analysis.reading.report import InputReport
from analysis.reading.tables.arrow import choose_arrow_columns, flatten_structs, read_arrow
from analysis.reading.tables.columns import SAMPLE_ROWS
from analysis.streams.line_layout import make_line_splitter
from furl.errors import InputError
from furl.graph.batch import Batch
from furl.graph.names import NameTable, name_buffers
from furl.graph.spellings import suspect_name

_PARSED_SCHEMA = (
    "u array<string>, v array<string>, records long, skipped long, comments long, arrivals long,"
    " text_bytes long, suspect_name string"
)


class _ReportWithoutLines(InputReport):
    """A report whose errors give no line number: a task does not know where its split starts."""

    def error(
        self, problem: str, line: int | None = None, kind: type[InputError] = InputError
    ) -> InputError:
        return super().error(problem, None, kind)


def parse_file(
    spark: SparkSession, file: str, options: ReadOptions, report: InputReport
) -> DataFrame:
    """Parse a file or a folder of like files, by path or URL: Parquet, delimited or JSON Lines."""
    if "://" not in file:
        if not Path(file).exists():
            raise report.error(
                "there is no such file. Spark reads paths and URLs, not standard input."
            )
        inside = Path(file).iterdir() if Path(file).is_dir() else ()
        refuse_versioned_table([path.name for path in inside], report)
        file = f"file://{Path(file).resolve()}"
    else:
        refuse_versioned_table(list(_table_markers(spark, file)), report)
    lines = spark.read.text(file).select(sql.col("value").cast("binary"))
    head = b"".join(bytes(row.value) + b"\n" for row in lines.head(SAMPLE_ROWS))
    if head.startswith(b"PAR1\x15"):
        report.format = "Parquet"
        return parse_frame(spark.read.parquet(file), options, report)
    if b"\0" in head:
        raise report.error(
            "Spark reads Parquet, and delimited text or JSON Lines, plain or named .gz or .bz2."
            " Convert this file."
        )
    text = _as_utf8(head, options, report)
    splitter, body = make_line_splitter(text, options, report)
    list(splitter.feed(body))
    # Executors cannot tell which lines come first, so titles and headings are dropped by value.
    preamble_lines = text[: len(text) - len(body)].count(b"\n")
    preamble = head.split(b"\n")[:preamble_lines]
    rows = lines.where(~sql.col("value").isin(preamble)) if preamble else lines
    return rows.mapInArrow(
        partial(_parse_lines, head=text, options=options, name=report.name), _PARSED_SCHEMA
    )


def parse_frame(frame: DataFrame, options: ReadOptions, report: InputReport) -> DataFrame:
    """Parse the edges in a DataFrame. The columns of their ends may be of any type."""
    sample = frame.limit(SAMPLE_ROWS).toArrow().combine_chunks().to_batches()
    if not sample:
        raise report.error("it holds no edges.")
    flat = flatten_structs(sample[0])
    columns = choose_arrow_columns(flat, options, report)
    # By position, since Spark would take a dot in a name for a path.
    numbered = frame.toDF(*(f"c{position}" for position in range(len(frame.columns))))
    leaves = [
        leaf for field in numbered.schema for leaf in _leaves(numbered[field.name], field.dataType)
    ]
    ends = [leaves[position] for position in columns.needed]
    split = columns.split or (options.split if columns.holds_mail else "none")
    options = replace(options, source_column=1, target_column=2, split=split)
    return (
        numbered.select(*ends)
        .toDF("u", "v")
        .mapInArrow(partial(_parse_columns, options=options, name=report.name), _PARSED_SCHEMA)
    )


def _leaves(column: Column, kind: DataType) -> Iterator[Column]:
    """Yield a column or, for a struct, each field within it, as ``flatten_structs`` orders them."""
    if not isinstance(kind, StructType):
        yield column
        return
    for field in kind:
        yield from _leaves(column.getField(field.name), field.dataType)


def _table_markers(spark: SparkSession, folder: str) -> Iterator[str]:
    """Yield each folder of ``VERSIONED_TABLES`` that a folder has, on any file system."""
    for marker in VERSIONED_TABLES:
        with suppress(AnalysisException):  # there is no such path
            spark.read.format("binaryFile").load(f"{folder.rstrip('/')}/{marker}").inputFiles()
            yield marker


def _as_utf8(text: bytes, options: ReadOptions, report: InputReport) -> bytes:
    try:
        return text if text.isascii() else text.decode(options.encoding or "utf-8").encode()
    except UnicodeError:
        raise report.error(
            f"this is not {options.encoding or 'UTF-8'} text. Name its encoding with --encoding."
        ) from None


def _parse_lines(
    batches: Iterable[pa.RecordBatch], head: bytes, options: ReadOptions, name: str
) -> Iterator[pa.RecordBatch]:
    """Parse one task's lines, in the layout that the file's ``head`` shows."""
    report = _ReportWithoutLines(name)
    splitter, body = make_line_splitter(head, options, report)
    list(splitter.feed(body))  # JSON Lines learns its keys here
    report.skipped_rows = 0
    report.tallies.clear()
    for batch in batches:
        lines = pa.ListArray.from_arrays([0, len(batch)], batch["value"])
        text = _as_utf8(pc.binary_join(lines, b"\n")[0].as_py() + b"\n", options, report)
        for records in splitter.feed(text):
            yield _as_row(records, options)


def _parse_columns(
    batches: Iterable[pa.RecordBatch], options: ReadOptions, name: str
) -> Iterator[pa.RecordBatch]:
    report = _ReportWithoutLines(name)
    for records in read_arrow(batches, options, report):
        yield _as_row(records, options)


def _as_row(records: Records, options: ReadOptions) -> pa.RecordBatch:
    """Pack records into one row of a parsed frame, moving their report's tallies into it."""
    records = records.without_bad_rows(skip=options.skip_bad_rows)
    batch, report = Batch(records.sources, records.targets), records.report
    table = NameTable()
    edges, _ = table.edges(batch)
    names = table.names().cast(pa.string())
    ends = {
        name: pa.ListArray.from_arrays([0, len(ids)], names.take(ids))
        for name, ids in zip("uv", edges.T, strict=True)
    }
    tallies = {
        "records": batch.size,
        "skipped": report.skipped_rows,
        "comments": report.tallies.pop(COMMENTS_NOTICE, 0),
        "arrivals": len(edges),
        "text_bytes": int(np.diff(name_buffers(table.names())[1])[edges].sum()),
        "suspect_name": suspect_name(table.names()),
    }
    report.skipped_rows = 0
    return pa.record_batch(ends | {name: [figure] for name, figure in tallies.items()})
