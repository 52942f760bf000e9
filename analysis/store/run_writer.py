"""Write the files of a run. ``analysis.store.run`` reads them."""

from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import chain
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pyarrow as pa

from analysis.cases.building import build_cases
from analysis.detectors.detection import Detection
from analysis.estimates.counted_graph import CountedGraph
from analysis.estimates.scoring import ScoredNodes
from analysis.reading.options import ReadOptions
from analysis.settings import Settings
from analysis.store.exports import cases_json, findings_json, flags_csv
from analysis.store.findings_file import write_findings
from analysis.store.labels import NodeTable
from analysis.store.ratings_file import write_ratings
from analysis.store.run import Run
from analysis.store.run_files import (
    CASES,
    FLAGS,
    LABELS,
    LENGTHS,
    NODES,
    TIMELINE,
    scatter_points_file,
)
from analysis.store.run_folder import SUMMARY
from analysis.store.scatter_points import merged_points
from analysis.store.summary import Evidence, Summary, Totals
from analysis.store.tables import ROW_GROUP_ROWS, write_parquet
from furl.graph.name_rules import NameRules
from furl.graph.rows import RowSource
from furl.runtime.arrays import to_arrow
from furl.runtime.jit import Array


def node_tables(counted: CountedGraph, **extra_columns: Array) -> Iterator[pa.Table]:
    """Build the per-node table a slice at a time, so that it is never copied whole."""
    graph, calibrated = counted.graph, counted.calibrated
    counts = {
        "triangles": counted.counts.triangles,
        "calibrated": calibrated.best,
        "low": calibrated.low,
        "high": calibrated.high,
        **extra_columns,
    }
    for start in range(0, len(graph.names), ROW_GROUP_ROWS):
        rows = slice(start, start + ROW_GROUP_ROWS)
        columns = {"node": graph.names[rows], "degree": to_arrow(graph.degree[rows], np.int64)}
        columns |= {name: to_arrow(values[rows], np.float64) for name, values in counts.items()}
        yield pa.Table.from_arrays(list(columns.values()), list(columns))


def save_table(path: Path, table: pa.Table) -> None:
    """Write a small table."""
    with path.open("wb") as file:
        write_parquet([table], file)


def save_labels(
    labels: NodeTable | None, names: pa.Array, options: ReadOptions, rules: NameRules, folder: Path
) -> str:
    """Store a node table, and say what was made of it."""
    if labels is None:
        return ""
    table, note = labels.join(names, options, rules)
    save_table(folder / LABELS, table)
    return note


def save_lengths(folder: Path, lengths: Array) -> None:
    """Write the length of each neighbour list, for a run that lacks some edges."""
    save_table(folder / LENGTHS, pa.Table.from_arrays([to_arrow(lengths, np.int64)], ["length"]))


def save_nodes(
    folder: Path, counted: CountedGraph, confirmed: ScoredNodes, **extra_columns: Array
) -> None:
    """Write the per-node table and its scatter points. This overwrites calibrated counts."""
    with (folder / NODES).open("wb") as file:
        write_parquet(node_tables(counted, **extra_columns), file)
    # On the scatter, a confirmed node is drawn where it is and not also where it was thought to be.
    best = counted.calibrated.best
    best[confirmed.nodes] = confirmed.triangles
    plotted = {"triangles": counted.counts.triangles, "calibrated": best, **extra_columns}
    for name, values in plotted.items():
        save_table(folder / scatter_points_file(name), merged_points(counted.graph.degree, values))


def save_findings(
    folder: Path,
    totals: Totals,
    settings: Settings,
    detection: Detection,
    *,
    records: RowSource | None = None,
    has_every_record: bool = True,
    evidence: Evidence = "all",
    labelled: str = "",
    last_time: int | None = None,
) -> Run:
    """Write the summary, the findings and their exports, once the tables are there.

    The cases are made from ``records``, however few of those the run keeps.
    """
    summary = Summary(
        **vars(totals),
        created=datetime.now(UTC).isoformat(timespec="seconds"),
        # A run that was never asked whether it is two-sided may be asked when it is run again.
        settings=SimpleNamespace(**settings.keywords() | {"two_sided": settings.reading.two_sided}),
        sensitivity=settings.search.sensitivity,
        max_sensitivity=settings.search.max_sensitivity,
        fit=detection.law,
        norm=detection.norm,
        evidence=evidence,
        labelled=labelled,
        notes=tuple(note.text for note in detection.notes),
        not_run=dict(detection.not_run),
        last_time=last_time,
    )
    if detection.windows is not None:
        save_table(folder / TIMELINE, detection.windows)
    write_findings(folder, detection)
    (folder / SUMMARY).write_text(summary.to_json(), "utf-8")
    run = Run(folder)
    run.detection = detection  # spares reading it back
    if records:
        ratings = write_ratings(folder, chain(*detection.by_kind.values()), records)
        findings = detection.findings(summary.sensitivity)
        cases = build_cases(
            findings, ratings, records if has_every_record else None, summary.zone, run.label_texts
        )
        run.case_list.own_cases = run.case_list.memory.applied(cases)
    (folder / FLAGS).write_bytes(flags_csv(run))
    (folder / CASES).write_bytes(cases_json(run))
    for kind in detection.sought:
        if kind.file:
            (folder / kind.file).write_bytes(findings_json(run, kind))
    return run
