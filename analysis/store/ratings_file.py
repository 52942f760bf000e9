"""Write and read ``ratings.parquet``, by which a run tells accusers from the accused."""

from collections.abc import Iterable
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from analysis.detectors.stories.ratings import Ratings
from analysis.findings.finding import Finding
from analysis.store.run_files import RATINGS, RunFiles
from analysis.store.tables import write_parquet
from furl.graph.rows import RowSource
from furl.runtime.arrays import to_arrow, to_numpy

_COLUMNS = ["source", "target", "sign", "records"]


def write_ratings(folder: Path, findings: Iterable[Finding], records: RowSource) -> Ratings | None:
    """Count and store the ratings of some findings' nodes, if the records have values."""
    if ratings := _ratings_of(findings, records):
        columns = (getattr(ratings, name) for name in _COLUMNS)
        table = pa.Table.from_arrays([to_arrow(each, each.dtype) for each in columns], _COLUMNS)
        with (folder / RATINGS).open("wb") as file:
            write_parquet([table], file)
    return ratings


def read_ratings(
    files: RunFiles, findings: list[Finding], kept: RowSource | None
) -> Ratings | None:
    """Read a run's ratings. For a run that stored none, count those in its ``kept`` records."""
    if not (files.folder / RATINGS).exists():
        return _ratings_of(findings, kept) if kept else None
    with files.reading(RATINGS) as file:
        table = pq.ParquetFile(file).read()
        return Ratings(*(to_numpy(table[name]) for name in _COLUMNS))


def _ratings_of(findings: Iterable[Finding], records: RowSource) -> Ratings | None:
    if not records.has_values:
        return None
    return Ratings.of([node for finding in findings for node in finding.ids], records)
