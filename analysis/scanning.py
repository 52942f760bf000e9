"""The whole analysis: count, screen, confirm, find groups, save."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from analysis import runs
from analysis.estimates.counted_graph import Census, plan_graph
from analysis.detection.findings import Candidate, Findings
from analysis.store.run_folder import building
from analysis.detection.groups import Group, dense_nodes, find_groups
from analysis.store.labels import NodeTable
from analysis.store.run import Run
from analysis.store.run_writer import Outcome, save_findings, save_labels, save_nodes
from analysis.detection.confirming import Screening, screen
from analysis.detection.options import HEADROOM, checked, threshold
from analysis.store.tables import column
from furl.edges.adjacency import Adjacency
from furl.budget import release_memory
from furl.counting import count_graph
from furl.loading import Graph, load_graph
from furl.runtime.jit import Array
from furl.methods import Counting, method_named
from furl.runtime.progress import Progress
from furl.exact.recount import components
from furl.options import Settings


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
    release_memory()
    adjacency = Adjacency.build(graph.edges, graph.degree, folder / runs.NEIGHBOURS, progress)
    candidates = _candidates(graph, screening)
    red = {node.id: node.score for node in candidates if node.score > 0}
    seeds = np.append(
        np.array(list(red), np.int64), dense_nodes(graph.degree, census.calibrated.best)
    )
    groups, notes = find_groups(adjacency, seeds, red, least_score, len(graph.degree), progress)
    del adjacency
    release_memory()
    candidates = _with_evidence(census, candidates, groups, progress)

    progress("Saving", 0, None)
    save_nodes(
        census, folder, screening.nodes, screening.triangles, weighted[0] if weighted else None
    )
    outcome = Outcome(
        Findings(candidates, groups), screening.law, screening.norm, screening.notes + notes
    )
    save_findings(
        folder,
        census.totals,
        census.settings,
        sensitivity,
        outcome,
        "all",
        labelled,
        weighted[1] if weighted else None,
    )


def _candidates(graph: Graph, screening: Screening) -> list[Candidate]:
    nodes = screening.nodes
    names = graph.names.take(column(nodes, np.int64)).to_pylist()
    figures = screening.scores, graph.degree[nodes], screening.triangles.astype(np.int64)
    rows = zip(nodes.tolist(), names, *(values.tolist() for values in figures), strict=True)
    return sorted((Candidate(*row) for row in rows), key=lambda node: (-abs(node.score), node.name))


def _with_evidence(
    census: Census, candidates: list[Candidate], groups: list[Group], progress: Progress
) -> list[Candidate]:
    """Add the components, except where a group always explains the node: those cost the most."""
    covering = {
        node: group.score for group in reversed(groups) for node in group.core + group.periphery
    }
    ids = [node.id for node in candidates if not 0 < node.score <= covering.get(node.id, 0)]
    found = components(census.graph, np.array(ids, np.int64), census.plan.round_size, progress)
    parts = zip(ids, found.count.tolist(), found.largest.tolist(), strict=True)
    evidence = {node: {"components": count, "largest": largest} for node, count, largest in parts}
    return [replace(node, **evidence.get(node.id, {})) for node in candidates]
