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
from analysis.spark.colours import DOUBLED, PLAIN
from furl.counting import count_graph
from furl.edges.graph import Graph
from furl.edges.names import name_buffers
from furl.exact.recount import recount
from furl.loading import load_graph
from furl.methods import method_named
from furl.options import CountOptions
from furl.reading.options import ReadOptions
from furl.runtime.hashing import salt_of
from furl.runtime.progress import silent
from furl.runtime.safe_writing import scratch_folder

SUMS = ("triangles", "unbiased", "seen", "certain", "variance")
# A row with no node has the task's own figures: in ``seen`` the edges held, in ``certain`` all.
COUNTED = "node string, degree long, " + ", ".join(f"{name} double" for name in SUMS)
RECOUNTED = "node string, triangles double"
# Multiples of this add up without rounding, and so alike in whichever order the tasks end.
_GRAIN = 2**-8


def count_task(
    batches: Iterator[pa.RecordBatch], options: CountOptions
) -> Iterator[pa.RecordBatch]:
    """Run the estimator, and give the nodes that it has triangles or a part of the degree for."""
    context = TaskContext.get()
    seed = int(salt_of(options.seed, f"task {context.partitionId() if context else 0}")) >> 2
    # The edges come shuffled, so a waiting room would only take from the reservoir.
    options = replace(options, seed=seed, shuffle=False, waiting_room=options.waiting_room or 0.0)
    with _loaded(batches, options) as graph:
        if graph is None:
            return
        size = max(plan_graph(graph, options).buffer_size, method_named(options.method).min_buffer)
        counts = count_graph(graph, options, size, silent)
    text, offsets = name_buffers(graph.names)
    digit, own = text[offsets[:-1]] - ord("0"), graph.degree.astype(np.int64)
    degree = np.select([digit == PLAIN, digit == DOUBLED], [own, own // 2])
    found = np.flatnonzero(counts.seen + degree)
    columns = {name: np.round(getattr(counts, name)[found] / _GRAIN) * _GRAIN for name in SUMS}
    names = _own_names(graph).take(found)
    yield pa.record_batch({"node": names, "degree": degree[found], **columns})
    figures = dict.fromkeys(SUMS, 0.0) | {
        "seen": min(size, graph.edges.rows),
        "certain": graph.edges.rows,
    }
    yield pa.record_batch(
        {"node": pa.nulls(1, pa.string()), "degree": [0]}
        | {name: [float(value)] for name, value in figures.items()}
    )


def recount_task(
    batches: Iterator[pa.RecordBatch], options: CountOptions, chosen: pa.Array
) -> Iterator[pa.RecordBatch]:
    """Count the chosen nodes' triangles in this task exactly, in rounds that fit its budget."""
    with _loaded(batches, options) as graph:
        if graph is None:
            return
        names = _own_names(graph)
        nodes = np.flatnonzero(pc.is_in(names, chosen).to_numpy(zero_copy_only=False))
        triangles = recount(graph, nodes, plan_graph(graph, options).round_size)
    yield pa.record_batch({"node": names.take(nodes), "triangles": triangles})


@contextmanager
def _loaded(batches: Iterator[pa.RecordBatch], options: CountOptions) -> Iterator[Graph | None]:
    if (first := next(batches, None)) is None:
        yield None
        return
    reader = pa.RecordBatchReader.from_batches(first.schema, chain([first], batches))
    with scratch_folder() as folder:
        reading = ReadOptions(
            source_column=1,
            target_column=2,
            split="none",
            exact_names=True,
            memory_limit=options.memory_bytes,
        )
        yield load_graph(reader, reading, folder, silent, options.takes_repeats)[0]


def _own_names(graph: Graph) -> pa.Array:
    return pc.utf8_slice_codeunits(graph.names, 1).cast(pa.string())
