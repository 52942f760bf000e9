"""Count a loaded graph within a budget: exactly if it fits, else with the chosen estimator."""

from dataclasses import dataclass

import numpy as np

from furl.edges.graph import Graph
from furl.edges.partitions import shuffled
from furl.exact.triangles import exact_triangles
from furl.methods import Counting, method_named
from furl.options import CountOptions
from furl.runtime.heap import release_memory
from furl.runtime.jit import Array
from furl.runtime.progress import Progress
from furl.sampling.counter import StreamCounter
from furl.sampling.kernel import CERTAIN, HELD_BACK, SEEN, TOTAL, VARIANCE


@dataclass(frozen=True)
class Counts:
    """Triangles by node id.

    ``triangles`` is the method's own estimate and ``unbiased`` the same without decay. The
    others are the tally's columns of the same names (see ``furl.sampling.kernel``).
    """

    triangles: Array
    unbiased: Array
    seen: Array
    certain: Array
    variance: Array
    exact: bool

    @classmethod
    def of(cls, counter: StreamCounter) -> "Counts":
        """Take over the tally of a flushed counter, which is of no use afterwards."""
        tally = counter.tally[: max(counter.nodes, counter.reserved)]
        decayed = np.subtract(tally[:, TOTAL], tally[:, HELD_BACK], out=tally[:, HELD_BACK])
        exact = counter.sampler.exact_until is None
        return cls(
            decayed, tally[:, TOTAL], tally[:, SEEN], tally[:, CERTAIN], tally[:, VARIANCE], exact
        )


def count_graph(
    graph: Graph, options: CountOptions, buffer_size: int, progress: Progress
) -> Counts:
    """Count with at most ``buffer_size`` edges in memory."""
    counting = options.counting
    release_memory()
    fits = buffer_size >= graph.edges.rows
    if fits and counting is not Counting.WEIGHTED:
        triangles = exact_triangles(graph.edges, graph.degree, progress)
        return Counts(
            triangles,
            triangles,
            triangles,
            triangles,
            np.broadcast_to(0.0, len(triangles)),
            exact=True,
        )
    if fits:
        buffer_size = max(buffer_size, method_named(options.method).min_buffer)
    counter = StreamCounter.create(options, buffer_size, buffer_size / graph.edges.rows)
    counter.reserve(len(graph.names))
    spool = graph.edges if counting is Counting.SIMPLE else graph.arrivals
    assert spool is not None, "the graph was loaded for a method that takes no repeats"
    if options.shuffle:
        progress("Shuffling", 0, None)
        spool = shuffled(spool, spool.path.with_name("shuffled.bin"), options.seed)
    done = 0
    for block in spool.blocks():
        progress("Counting triangles", done, spool.rows)
        counter.update(block if counting is Counting.WEIGHTED else block[:, :2])
        done += len(block)
    counter.flush()
    if options.shuffle:
        spool.path.unlink()
    return Counts.of(counter)
