"""The whole analysis: count, screen, confirm, find groups, save."""

import tempfile
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from analysis import runs
from analysis.census import Census, plan_graph
from analysis.cloud import merged_points
from analysis.exports import flags_csv, groups_json
from analysis.findings import Candidate, Findings
from analysis.folders import SUMMARY, building
from analysis.groups import MAX_SEARCHES, find_groups
from analysis.labels import NodeTable
from analysis.norm import pairs
from analysis.runs import Run
from analysis.screening import Screening, screen
from analysis.sensitivity import HEADROOM, checked, threshold
from analysis.summary import Summary
from analysis.tables import column, write_parquet
from furl.adjacency import Adjacency
from furl.counting import count_graph
from furl.graph import load_graph
from furl.jit import Array
from furl.methods import Counting, method_named
from furl.progress import Progress
from furl.recount import components
from furl.settings import Settings

# Besides red nodes, searches for groups start from nodes this large and this dense.
_SEED_DEGREE, _SEED_DENSITY = 16, 0.5


def scan_into(
    source: Any,
    out: Path,
    settings: Settings,
    sensitivity: float,
    overwrite: bool,
    progress: Progress,
    labels: NodeTable | None = None,
) -> Run:
    """Analyse a source and save it as a run, whole or not at all."""
    sensitivity = checked(sensitivity)
    with building(out, overwrite) as folder, tempfile.TemporaryDirectory(dir=folder.parent) as work:
        graph = load_graph(source, settings, Path(work), progress)
        labelled = save_labels(labels, graph.names, settings, folder)
        plan = plan_graph(graph, settings)
        distinct, weighted = settings, None
        if method_named(settings.method).counting is Counting.WEIGHTED:
            # Flags are about who knows whom, so they come from the distinct edges all the same.
            counts = count_graph(graph, settings, plan.buffer_size, progress)
            weighted = counts.triangles.copy(), round(float(counts.unbiased.sum()) / 3)
            distinct = replace(settings, method="auto", weight_column=None)
            del counts
        census = replace(Census.of(graph, distinct, plan, progress), settings=settings)
        save_run(census, folder, sensitivity, progress, weighted, labelled)
    return Run(out)


def save_labels(labels: NodeTable | None, names: pa.Array, settings: Settings, folder: Path) -> str:
    """Store a node table with a run, and say what was made of it."""
    if labels is None:
        return ""
    table, note = labels.join(names, settings)
    with (folder / runs.LABELS).open("wb") as file:
        write_parquet([table], file)
    return note


def save_run(
    census: Census,
    folder: Path,
    sensitivity: float,
    progress: Progress,
    weighted: tuple[Array, int] | None = None,
    labelled: str = "",
) -> None:
    """Find a census's anomalies and write every file of a run into ``folder``."""
    graph, least_score = census.graph, threshold(sensitivity * HEADROOM)
    screening = screen(census, least_score, progress)
    candidates = _with_evidence(census, screening, progress)
    adjacency = Adjacency.build(graph.edges, graph.degree, folder / runs.NEIGHBOURS, progress)
    red = {node.id: node.score for node in candidates if node.score > 0}
    groups, complete = find_groups(adjacency, _seeds(census, list(red)), red, least_score, progress)
    notes = screening.notes
    if not complete:
        notes.append(
            f"The search for groups stopped after its {MAX_SEARCHES} most promising starting "
            "points, so smaller groups may be missing."
        )

    progress("Saving", 0, None)
    further = {"weighted": weighted[0]} if weighted else {}
    with (folder / runs.NODES).open("wb") as file:
        write_parquet(census.tables(**further), file)
    # On the scatter, a confirmed node is drawn where it is and not also where it was thought to be.
    census.calibrated.best[screening.nodes] = screening.triangles
    views = {"triangles": census.counts.triangles, "calibrated": census.calibrated.best, **further}
    for name, values in views.items():
        with (folder / runs.cloud_file(name)).open("wb") as file:
            write_parquet([merged_points(graph.degree, values)], file)
    summary = Summary(
        **vars(census.totals),
        created=datetime.now(UTC).isoformat(timespec="seconds"),
        settings=census.settings,
        sensitivity=sensitivity,
        max_sensitivity=sensitivity * HEADROOM,
        fit=screening.law,
        norm=screening.norm,
        weighted_triangles=weighted[1] if weighted else None,
        labelled=labelled,
        notes=tuple(notes),
    )
    (folder / runs.FINDINGS).write_text(Findings(candidates, groups).to_json(), "utf-8")
    (folder / SUMMARY).write_text(summary.to_json(), "utf-8")
    run = Run(folder)
    (folder / runs.FLAGS).write_bytes(flags_csv(run))
    (folder / runs.GROUPS).write_bytes(groups_json(run))


def _with_evidence(census: Census, screening: Screening, progress: Progress) -> list[Candidate]:
    graph, nodes = census.graph, screening.nodes
    evidence = components(graph, nodes, census.plan.round_size, progress)
    columns = (
        screening.scores,
        graph.degree[nodes],
        screening.triangles.astype(np.int64),
        evidence.count,
        evidence.largest,
    )
    names = graph.names.take(column(nodes, np.int64)).to_pylist()
    rows = zip(nodes.tolist(), names, *(values.tolist() for values in columns), strict=True)
    return sorted((Candidate(*row) for row in rows), key=lambda node: (-abs(node.score), node.name))


def _seeds(census: Census, red: list[int]) -> Array:
    """The red nodes, reddest first, then other dense nodes, the most clique-like first."""
    large = np.flatnonzero(census.graph.degree >= _SEED_DEGREE)
    triangles = census.calibrated.best[large]
    density = triangles / pairs(census.graph.degree[large])
    dense = density >= _SEED_DENSITY
    order = np.argsort(-(triangles * density**2)[dense], kind="stable")
    return np.concatenate([np.array(red, np.int64), large[dense][order]])
