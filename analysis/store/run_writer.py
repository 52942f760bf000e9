"""Write the files of a run. ``analysis.store.run`` reads them."""

from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pyarrow as pa

from analysis import runs
from analysis.estimates.counted_graph import Census
from analysis.store.cloud import merged_points
from analysis.store.exports import flags_csv, groups_json
from analysis.detection.findings import Findings
from analysis.store.run_folder import SUMMARY
from analysis.store.labels import NodeTable
from analysis.detection.law import PowerLaw
from analysis.detection.norm import Norm
from analysis.detection.options import HEADROOM
from analysis.store.summary import Evidence, Summary, Totals
from analysis.store.tables import column, write_parquet
from furl.runtime.jit import Array
from furl.options import Settings


@dataclass(frozen=True)
class Outcome:
    """What was found, what it was measured against, and what the user should know of its limits."""

    findings: Findings
    law: PowerLaw | None
    norm: Norm | None
    notes: list[str]


def save_table(path: Path, table: pa.Table) -> None:
    """Write a small table."""
    with path.open("wb") as file:
        write_parquet([table], file)


def save_labels(labels: NodeTable | None, names: pa.Array, settings: Settings, folder: Path) -> str:
    """Store a node table, and say what was made of it."""
    if labels is None:
        return ""
    table, note = labels.join(names, settings)
    save_table(folder / runs.LABELS, table)
    return note


def save_lengths(folder: Path, lengths: Array) -> None:
    """For a run that lacks some edges: how many neighbours each stored list has."""
    save_table(folder / runs.LENGTHS, pa.Table.from_arrays([column(lengths, np.int64)], ["length"]))


def save_nodes(
    census: Census, folder: Path, confirmed: Array, triangles: Array, weighted: Array | None = None
) -> None:
    """Write the per-node table and its scatter points. This uses up the census."""
    further = {} if weighted is None else {"weighted": weighted}
    with (folder / runs.NODES).open("wb") as file:
        write_parquet(census.tables(**further), file)
    # On the scatter, a confirmed node is drawn where it is and not also where it was thought to be.
    census.calibrated.best[confirmed] = triangles
    views = {"triangles": census.counts.triangles, "calibrated": census.calibrated.best, **further}
    for name, values in views.items():
        save_table(folder / runs.cloud_file(name), merged_points(census.graph.degree, values))


def save_findings(
    folder: Path,
    totals: Totals,
    settings: Settings,
    sensitivity: float,
    outcome: Outcome,
    evidence: Evidence,
    labelled: str = "",
    weighted_triangles: int | None = None,
) -> None:
    """Write the summary, the findings and their two exports, once the tables are there."""
    summary = Summary(
        **vars(totals),
        created=datetime.now(UTC).isoformat(timespec="seconds"),
        settings=settings,
        sensitivity=sensitivity,
        max_sensitivity=sensitivity * HEADROOM,
        fit=outcome.law,
        norm=outcome.norm,
        weighted_triangles=weighted_triangles,
        evidence=evidence,
        labelled=labelled,
        notes=tuple(outcome.notes),
    )
    (folder / runs.FINDINGS).write_text(outcome.findings.to_json(), "utf-8")
    (folder / SUMMARY).write_text(summary.to_json(), "utf-8")
    run = runs.Run(folder)
    (folder / runs.FLAGS).write_bytes(flags_csv(run))
    (folder / runs.GROUPS).write_bytes(groups_json(run))
