"""What ``count`` and ``scan`` do: read a source, count it, and for a scan detect and save."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any

from analysis.detectors.detection import Detection
from analysis.detectors.detector import Subject
from analysis.estimates.counted_graph import CountedGraph, plan_graph
from analysis.estimates.scoring import index_and_score
from analysis.findings.options import WINDOW_IF_TIMED
from analysis.pipeline import detect
from analysis.reading.loading import ReadSummary, load_graph
from analysis.reading.record_spool import RecordSpool
from analysis.reading.sides import item_prefixes
from analysis.settings import Settings
from analysis.store.labels import NodeTable
from analysis.store.origin import Origin
from analysis.store.previous import drafting
from analysis.store.records_writer import RecordsWriter
from analysis.store.run import Run
from analysis.store.run_files import NEIGHBOURS
from analysis.store.run_writer import save_findings, save_labels, save_nodes
from analysis.store.summary import Totals
from analysis.windows.timeline import Timeline
from furl.budget import Plan, spare_bytes
from furl.counting import count_graph
from furl.graph.graph import Graph
from furl.methods import Counting
from furl.options.counting import CountOptions
from furl.runtime.heap import release_memory, share_one_heap
from furl.runtime.jit import Array
from furl.runtime.progress import Progress
from furl.runtime.scratch import scratch_folder
from furl.sizes import parse_size
from furl.wording import Note

# Saving the records and explaining the flags each have blocks in flight. With less memory to
# spare, they take turns.
_MIN_BYTES_FOR_OVERLAP = 200_000_000


def count_source(
    source: Any, settings: Settings, progress: Progress
) -> tuple[CountedGraph, Totals]:
    """Count a source, with spools in the system's temporary folder that are gone afterwards."""
    options = settings.counting
    with scratch_folder() as folder:
        graph, read_summary = load_graph(
            source, settings.reading, folder, progress, options.takes_repeats
        )
        counted = CountedGraph.of(graph, options, plan_graph(graph, options), progress)
    return counted, Totals.of(counted, read_summary, options.method)


def scan_into(
    source: Any,
    out: Path,
    settings: Settings,
    overwrite: bool,
    progress: Progress,
    labels: NodeTable | None = None,
    previous: str | os.PathLike[str] | None = None,
    keep_source: Callable[[Run], None] | None = None,
) -> Run:
    """Analyse a source and save it as a run, whole or not at all.

    ``keep_source`` tells the run where its source is, if that is not simply where it was read.
    """
    share_one_heap()
    with drafting(out, overwrite, previous) as draft:
        folder = draft.folder
        (work := folder.with_name("work")).mkdir()
        if labels:
            settings = replace(settings, reading=labels.ignoring_by_label(settings.reading))
        scan = _read(source, settings, folder, work, progress)
        if settings.search.window_micros or settings.search.window_records:
            progress("Putting the records in order", 0, None)
            scan.get_timeline()  # now, so that a length that does not fit wastes no counting
        rules = replace(settings.name_rules, has_fractions=scan.read_summary.has_fractions)
        labelled = save_labels(labels, scan.graph.names, settings.reading, rules, folder)
        totals, subject = _count_and_score(scan)
        detection = _detect_and_save_records(scan, subject)
        del subject
        release_memory()
        draft.hand_over(rules.key)
        release_memory()
        saved = save_findings(
            folder,
            totals,
            settings,
            draft.holding(detection, settings.search.sensitivity),
            records=scan.records,
            labelled=labelled,
            last_time=scan.records.last_time,
        )
        release_memory()
        draft.save_news(saved, scan.records)
        saved.save_catalogue()
        (keep_source or Origin.of_scan(source, labels).keep_with)(saved)
    return saved.moved_to(out)


@dataclass(frozen=True, kw_only=True)
class _Scan:
    """What the stages share: the source as it was read, and where to write."""

    graph: Graph
    records: RecordSpool
    read_summary: ReadSummary
    writer: RecordsWriter  # of the run's copy of the records
    settings: Settings
    folder: Path  # becomes the run
    work: Path  # for spools, which are gone afterwards
    progress: Progress

    @cached_property
    def plan(self) -> Plan:
        """The buffer that the budget gives this graph."""
        return plan_graph(self.graph, self.settings.counting)

    @cached_property
    def get_timeline(self) -> Callable[[], Timeline | None]:
        """Sorts the records by time, once, if windows are wanted."""
        return cache(partial(Timeline.of, self.records, self.settings.search, self.work))

    @property
    def counting(self) -> CountOptions:
        """How to count for findings. They are about who knows whom, and so never weighted."""
        options = self.settings.counting
        return replace(options, method="auto") if options.counting is Counting.WEIGHTED else options

    @property
    def spare_bytes(self) -> int:
        """The memory that the names leave."""
        return spare_bytes(self.counting, len(self.graph.names), self.graph.names.nbytes)


def _read(source: Any, settings: Settings, folder: Path, work: Path, progress: Progress) -> _Scan:
    """Parse the source, once, into a graph and a spool of its records."""
    search = settings.search
    writer = RecordsWriter(folder, parse_size(search.keep_records))
    records = RecordSpool(work / "records.bin", writer.add, settings.reading.timezone or "")
    needs_times = search.window not in (None, WINDOW_IF_TIMED)
    reading = replace(settings.reading, details=True, windowed=needs_times)
    keep_repeats = settings.counting.takes_repeats
    graph, read_summary = load_graph(source, reading, work, progress, keep_repeats, records)
    return _Scan(
        graph=graph,
        records=records,
        read_summary=read_summary,
        writer=writer,
        settings=settings,
        folder=folder,
        work=work,
        progress=progress,
    )


def _count_and_score(scan: _Scan) -> tuple[Totals, Subject]:
    """Count the triangles, score the nodes, and save their table. The counts are then freed."""
    search = scan.settings.search
    extra_columns, weighted_triangles = _count_weighted(scan)
    counted = CountedGraph.of(scan.graph, scan.counting, scan.plan, scan.progress)
    lists, scored = index_and_score(
        counted, search.min_score, scan.folder / NEIGHBOURS, scan.progress
    )
    scan.progress("Saving", 0, None)
    release_memory()
    save_nodes(scan.folder, counted, scored, **extra_columns)
    totals = Totals.of(counted, scan.read_summary, scan.settings.counting.method)
    return replace(totals, weighted_triangles=weighted_triangles), Subject(
        graph=scan.graph,
        lists=lists,
        scored=scored,
        total_nodes=totals.nodes,
        records=scan.records,
        has_repeats=bool(scan.read_summary.repeats),
        prefixes=item_prefixes(scan.settings.reading, scan.read_summary.inputs[0]),
        search=search,
        min_score=search.min_score,
        counting=scan.counting,
        plan=scan.plan,
        spare_bytes=scan.spare_bytes,
        work=scan.work,
        progress=scan.progress,
    )


def _count_weighted(scan: _Scan) -> tuple[dict[str, Array], int | None]:
    """Give a weighted method's column of the per-node table, and its total."""
    options = scan.settings.counting
    if options.counting is not Counting.WEIGHTED:
        return {}, None
    counts = count_graph(scan.graph, options, scan.plan.buffer_size, scan.progress)
    return {"weighted": counts.triangles.copy()}, round(float(counts.unbiased.sum()) / 3)


def _detect_and_save_records(scan: _Scan, subject: Subject) -> Detection:
    release_memory()
    # The search for groups leaves a core idle, which sorts and saves the records meanwhile.
    with ThreadPoolExecutor(1) as pool:
        sorting = pool.submit(scan.get_timeline)
        saving = pool.submit(scan.writer.finish, scan.records, scan.read_summary.inputs)
        if scan.spare_bytes < _MIN_BYTES_FOR_OVERLAP:
            saving.result()
        detection = detect(replace(subject, get_timeline=sorting.result))
        contents = saving.result()
    if contents.is_complete or not contents.cap:  # with --keep-records 0, the user knows
        return detection
    return detection.noting([Note("records left out", contents.caveat)])
