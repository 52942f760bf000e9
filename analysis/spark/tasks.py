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
from analysis.reading.loading import load_graph
from analysis.reading.options import ReadOptions
from analysis.spark.colours import DOUBLED_TAG, ONE_COLOUR_TAG
from furl.counting import count_graph
from furl.exact.recount import recount
from furl.graph.graph import Graph
from furl.graph.names import name_buffers
from furl.methods import method_named
from furl.options.counting import CountOptions
from furl.runtime.hashing import salt_of
from furl.runtime.progress import silent
from furl.runtime.scratch import scratch_folder

# The fields of ``Counts``, each of which is summed over a node's tasks.
COUNT_COLUMNS = ("triangles", "unbiased", "seen", "certain", "variance")
COUNT_SCHEMA = "node string, degree long, " + ", ".join(f"{name} double" for name in COUNT_COLUMNS)
# Each task also gives one row with no node, where these columns count the edges that its buffer
# held, and all of its edges. They are thus summed in the same job as the nodes' counts.
HELD_EDGES_COLUMN, ALL_EDGES_COLUMN = "seen", "certain"
RECOUNT_SCHEMA = "node string, triangles double"
# Counts are rounded to multiples of this. Their sums are then exact, and so the same in whichever
# order the tasks end.
_ROUNDING_STEP = 2**-8


def count_task(
    batches: Iterator[pa.RecordBatch], options: CountOptions
) -> Iterator[pa.RecordBatch]:
    """Estimate triangles in one task's edges, and yield rows of ``COUNT_SCHEMA``.

    A node gets a row if the task saw any of its triangles, or counts a part of its degree.
    """
    context = TaskContext.get()
    seed = int(salt_of(options.seed, f"task {context.partitionId() if context else 0}")) >> 2
    # The edges come shuffled, so a waiting room would only take from the reservoir.
    options = replace(options, seed=seed, shuffle=False, waiting_room=options.waiting_room or 0.0)
    with _task_graph(batches, options) as graph:
        if graph is None:
            return
        buffer_size = max(
            plan_graph(graph, options).buffer_size, method_named(options.method).min_buffer
        )
        counts = count_graph(graph, options, buffer_size, silent)
    text, offsets = name_buffers(graph.names)
    tags = text[offsets[:-1]] - ord("0")
    task_degree = graph.degree.astype(np.int64)
    degree = np.select(
        [tags == ONE_COLOUR_TAG, tags == DOUBLED_TAG], [task_degree, task_degree // 2]
    )
    nodes = np.flatnonzero(counts.seen + degree)
    columns = {
        name: np.round(getattr(counts, name)[nodes] / _ROUNDING_STEP) * _ROUNDING_STEP
        for name in COUNT_COLUMNS
    }
    names = _untagged_names(graph).take(nodes)
    yield pa.record_batch({"node": names, "degree": degree[nodes], **columns})
    yield _edge_count_row(held=min(buffer_size, graph.edges.rows), total=graph.edges.rows)


def _edge_count_row(*, held: int, total: int) -> pa.RecordBatch:
    columns = {name: [0.0] for name in COUNT_COLUMNS}
    columns |= {HELD_EDGES_COLUMN: [float(held)], ALL_EDGES_COLUMN: [float(total)]}
    return pa.record_batch({"node": pa.nulls(1, pa.string()), "degree": [0], **columns})


def recount_task(
    batches: Iterator[pa.RecordBatch], options: CountOptions, chosen: pa.Array
) -> Iterator[pa.RecordBatch]:
    """Count the chosen nodes' triangles in this task exactly, in rounds that fit its budget."""
    with _task_graph(batches, options) as graph:
        if graph is None:
            return
        names = _untagged_names(graph)
        nodes = np.flatnonzero(pc.is_in(names, chosen).to_numpy(zero_copy_only=False))
        triangles = recount(graph, nodes, plan_graph(graph, options).recount_edges)
    yield pa.record_batch({"node": names.take(nodes), "triangles": triangles})


@contextmanager
def _task_graph(batches: Iterator[pa.RecordBatch], options: CountOptions) -> Iterator[Graph | None]:
    """Load a task's edges as a graph in a scratch folder. An empty task gives None."""
    first = next(batches, None)
    if first is None:
        yield None
        return
    reader = pa.RecordBatchReader.from_batches(first.schema, chain([first], batches))
    with scratch_folder() as folder:
        reading = ReadOptions(
            source_column=1,
            target_column=2,
            split="none",
            exact_names=True,
            two_sided=False,
            memory_limit=options.memory_bytes,
        )
        yield load_graph(reader, reading, folder, silent, options.takes_repeats)[0]


def _untagged_names(graph: Graph) -> pa.Array:
    return pc.utf8_slice_codeunits(graph.names, 1).cast(pa.string())
