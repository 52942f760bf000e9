"""What ``count`` and ``scan`` do: read a source, count it, and for a scan detect and save."""

import re
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

from analysis.detection.detect import detect
from analysis.detection.record_sentences import with_accusers, with_stories
from analysis.estimates.counted_graph import CountedGraph, plan_graph
from analysis.rings.search import find_rings
from analysis.settings import Settings
from analysis.store.labels import NodeTable
from analysis.store.records_writer import RecordsWriter
from analysis.store.run import NEIGHBOURS, TIMELINE, Run
from analysis.store.run_folder import building
from analysis.store.run_writer import save_findings, save_labels, save_nodes, save_table
from analysis.store.summary import Totals
from analysis.windows.search import Timeline
from furl.budget import spare_bytes
from furl.counting import count_graph
from furl.edges.batch import Batch
from furl.edges.graph import Graph
from furl.loading import load_graph
from furl.methods import Counting
from furl.reading.account import Reading
from furl.reading.tables.headings import names_ends
from furl.record_spool import RecordSpool
from furl.runtime.heap import release_memory
from furl.runtime.progress import Progress
from furl.runtime.safe_writing import scratch_folder
from furl.sizes import parse_size
from furl.wording import quoted

# Saving the records and indexing the neighbours each have blocks in flight.
_ROOM_FOR_BOTH = 200_000_000
# Enough to tell whether the records of a two-sided graph go both ways.
_RECORDS_FOR_SIDES = 5_000_000


def count_source(
    source: Any, settings: Settings, progress: Progress
) -> tuple[CountedGraph, Totals]:
    """Count a source, with spools in the system's temporary folder that are gone afterwards."""
    options = settings.counting
    with scratch_folder() as folder:
        graph, intake = load_graph(
            source, settings.reading, folder, progress, options.takes_repeats
        )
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
    options, search = settings.counting, settings.search
    with building(out, overwrite) as folder, tempfile.TemporaryDirectory(dir=folder.parent) as work:
        writer = RecordsWriter(folder, parse_size(search.keep_records))

        def keep(batch: Batch, source: int) -> int:
            """However few the run keeps, windows need every record's numbers, and rings some."""
            needed = search.windowed or writer.seen < _RECORDS_FOR_SIDES
            return max(writer.add(batch, source), batch.size * needed)

        records = RecordSpool(Path(work, "records.bin"), keep)
        reading = replace(
            settings.reading, details=True, windowed=search.window not in (None, "if-timed")
        )
        graph, intake = load_graph(
            source,
            reading,
            Path(work),
            progress,
            options.takes_repeats or bool(search.rings),
            records,
        )
        if search.windowed:
            progress("Putting the records in order", 0, None)
        timeline = Timeline.of(records, search, Path(work))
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
        room = spare_bytes(options, len(graph.names), graph.names.nbytes)
        with ThreadPoolExecutor(1) as pool:  # the search for groups leaves a core idle
            saving = pool.submit(writer.finish, records, intake.inputs)
            if room < _ROOM_FOR_BOTH:
                saving.result()
            detection = detect(counted, search.least_score, folder / NEIGHBOURS, progress)
            contents = saving.result()
        if contents.caveat:
            detection.notes.extend([contents.caveat] * bool(contents.cap))
        else:
            detection = with_stories(detection, records)
        progress("Saving", 0, None)
        save_nodes(folder, counted, detection, **further)
        totals = Totals.of(counted, intake, settings.counting.method)
        del counted, further
        release_memory()
        rings, two_sided, notes = find_rings(
            graph,
            totals.triangles,
            records,
            timeline,
            search,
            folder / NEIGHBOURS,
            Path(work),
            room,
            progress,
        )
        notes += [] if two_sided else _numbered_apart(graph, intake.inputs[0])
        detection = replace(
            detection, rings=rings, two_sided=two_sided, notes=detection.notes + notes
        )
        if timeline:
            names = graph.names
            del graph
            episodes, figures, notes = timeline.search(
                names, options, plan, search.least_score, progress
            )
            episodes = with_accusers(episodes, records)
            detection = replace(detection, episodes=episodes, notes=detection.notes + notes)
            save_table(folder / TIMELINE, figures)
        save_findings(folder, totals, settings, detection, "all", labelled, weighted)
    return Run(out)


def _numbered_apart(graph: Graph, reading: Reading) -> list[str]:
    """A question, if the columns name two kinds of thing and both hold plain numbers."""
    headings = reading.end_headings
    numbers = all(name.isdigit() for name in graph.names[:100].to_pylist())
    if len(headings) < 2 or not numbers or names_ends(headings, surely=False):
        return []
    if len({re.sub(r"[\W\d_]+[abuv]?$", "", own.lower()) for own in headings}) == 1:
        return []
    question = (
        f"A number under {quoted(headings[0])} and the same under {quoted(headings[1])} were taken"
        " for one node. If they are two things, give --two-sided."
    )
    return [question]
