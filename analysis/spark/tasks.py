"""What runs inside one Spark task: the single-machine code, on that task's edges."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark import TaskContext

from analysis.estimates.counted_graph import plan_graph
from furl.counting import count_graph
from furl.runtime.safe_writing import scratch_folder
from furl.loading import Graph, load_graph
from furl.runtime.hashing import salt_of
from furl.methods import method_named
from furl.runtime.progress import silent
from furl.exact.recount import recount
from furl.options import Settings

SUMS = ("triangles", "unbiased", "seen", "certain", "variance")
# A row with no node has the task's own figures: in ``seen`` the edges held, in ``certain`` all.
COUNTED = "node string, " + ", ".join(f"{name} double" for name in SUMS)
RECOUNTED = "node string, triangles double"


def count_task(batches: Iterator[pa.RecordBatch], settings: Settings) -> Iterator[pa.RecordBatch]:
    """Run the estimator, and give the nodes that it found triangles for."""
    context = TaskContext.get()
    seed = int(salt_of(settings.seed, f"task {context.partitionId() if context else 0}")) >> 2
    # The edges come shuffled, so a waiting room would only take from the reservoir.
    settings = replace(
        settings, seed=seed, shuffle=False, waiting_room=settings.waiting_room or 0.0
    )
    with _loaded(batches, settings) as graph:
        if graph is None:
            return
        size = max(
            plan_graph(graph, settings).buffer_size, method_named(settings.method).min_buffer
        )
        counts = count_graph(graph, settings, size, silent)
    found = np.flatnonzero(counts.seen)
    columns = {name: getattr(counts, name)[found].astype(np.float64) for name in SUMS}
    yield pa.record_batch({"node": _own_names(graph).take(found), **columns})
    figures = dict.fromkeys(SUMS, 0.0) | {
        "seen": min(size, graph.edges.rows),
        "certain": graph.edges.rows,
    }
    yield pa.record_batch(
        {"node": pa.nulls(1, pa.string())}
        | {name: [float(value)] for name, value in figures.items()}
    )


def recount_task(
    batches: Iterator[pa.RecordBatch], settings: Settings, chosen: pa.Array
) -> Iterator[pa.RecordBatch]:
    """Count the chosen nodes' triangles in this task exactly, in rounds that fit its budget."""
    with _loaded(batches, settings) as graph:
        if graph is None:
            return
        names = _own_names(graph)
        nodes = np.flatnonzero(pc.is_in(names, chosen).to_numpy(zero_copy_only=False))
        triangles = recount(graph, nodes, plan_graph(graph, settings).round_size)
    yield pa.record_batch({"node": names.take(nodes), "triangles": triangles})


@contextmanager
def _loaded(batches: Iterator[pa.RecordBatch], settings: Settings) -> Iterator[Graph | None]:
    if (first := next(batches, None)) is None:
        yield None
        return
    reader = pa.RecordBatchReader.from_batches(first.schema, chain([first], batches))
    with scratch_folder() as folder:
        yield load_graph(
            reader, replace(settings, source_column=1, target_column=2), folder, silent
        )


def _own_names(graph: Graph) -> pa.Array:
    return pc.utf8_slice_codeunits(graph.names, 1).cast(pa.string())
