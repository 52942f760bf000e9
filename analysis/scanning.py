"""What ``count`` and ``scan`` do: read a source, count it, and for a scan detect and save."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from analysis.detection.detect import detect
from analysis.estimates.counted_graph import CountedGraph, plan_graph
from analysis.settings import Settings
from analysis.store.labels import NodeTable
from analysis.store.run import NEIGHBOURS, Run
from analysis.store.run_folder import building
from analysis.store.run_writer import save_findings, save_labels, save_nodes
from analysis.store.summary import Totals
from furl.counting import count_graph
from furl.edges.graph import Graph
from furl.loading import Intake, load_graph
from furl.methods import Counting
from furl.runtime.progress import Progress
from furl.runtime.safe_writing import scratch_folder


def count_source(
    source: Any, settings: Settings, progress: Progress
) -> tuple[CountedGraph, Totals]:
    """Count a source, with spools in the system's temporary folder that are gone afterwards."""
    options = settings.counting
    with scratch_folder() as folder:
        graph, intake = _load(source, settings, folder, progress)
        counted = CountedGraph.of(graph, options, plan_graph(graph, options), progress)
    return counted, Totals.of(counted, intake, options.method)


def scan_into(
    source: Any,
    out: Path,
    settings: Settings,
    overwrite: bool,
    progress: Progress,
    labels: NodeTable | None = None,
) -> Run:
    """Analyse a source and save it as a run, whole or not at all."""
    options = settings.counting
    with building(out, overwrite) as folder, tempfile.TemporaryDirectory(dir=folder.parent) as work:
        detailed = replace(settings, reading=replace(settings.reading, details=True))
        graph, intake = _load(source, detailed, Path(work), progress)
        labelled = save_labels(labels, graph.names, settings.reading, folder)
        plan, further, weighted = plan_graph(graph, options), {}, None
        if options.counting is Counting.WEIGHTED:
            # Flags are about who knows whom, so they come from the distinct edges all the same.
            counts = count_graph(graph, options, plan.buffer_size, progress)
            further, weighted = (
                {"weighted": counts.triangles.copy()},
                round(float(counts.unbiased.sum()) / 3),
            )
            options = replace(options, method="auto")
            del counts
        counted = CountedGraph.of(graph, options, plan, progress)
        detection = detect(counted, settings.search, folder / NEIGHBOURS, progress)
        progress("Saving", 0, None)
        save_nodes(folder, counted, detection, **further)
        totals = Totals.of(counted, intake, settings.counting.method)
        save_findings(folder, totals, settings, detection, "all", labelled, weighted)
    return Run(out)


def _load(
    source: Any, settings: Settings, folder: Path, progress: Progress
) -> tuple[Graph, Intake]:
    keep_repeats = settings.counting.counting is not Counting.SIMPLE
    return load_graph(source, settings.reading, folder, progress, keep_repeats)
