"""Count a loaded graph within a budget: exactly if it fits, else with the chosen estimator."""

from dataclasses import dataclass

import numpy as np

from furl.exact.triangles import exact_triangles
from furl.graph.graph import Graph
from furl.graph.partitions import shuffled
from furl.methods import Counting, method_named
from furl.options.counting import CountOptions
from furl.runtime.heap import release_memory
from furl.runtime.jit import Array
from furl.runtime.progress import Progress
from furl.sampling.counter import StreamCounter
from furl.sampling.kernel import CERTAIN, HELD_BACK, SEEN, TOTAL, VARIANCE


@dataclass(frozen=True)
class Counts:
    """Each node's local triangle count, as arrays by node id.

    A sampler counts each triangle that it finds with a weight q, the inverse of the probability of
    finding it.
    """

    triangles: Array  # the method's estimate: the paper's τ for a method with decay, and else its c
    unbiased: Array  # the estimate without decay, the paper's c: the sum of q
    seen: Array  # the triangles found, each counted once: a lower bound
    certain: Array  # those of them that any sample would have found
    variance: Array  # the sum of q(q - 1): the variance of c, were triangles found independently
    exact: bool

    @classmethod
    def of_exact(cls, triangles: Array) -> "Counts":
        """Wrap exact counts."""
        return cls(
            triangles=triangles,
            unbiased=triangles,
            seen=triangles,
            certain=triangles,
            variance=np.broadcast_to(0.0, len(triangles)),
            exact=True,
        )

    @classmethod
    def of(cls, counter: StreamCounter) -> "Counts":
        """Take the counts from a flushed counter. This overwrites its tally, and so ends it."""
        tally = counter.tally[: max(counter.nodes, counter.reserved_nodes)]
        decayed = np.subtract(tally[:, TOTAL], tally[:, HELD_BACK], out=tally[:, HELD_BACK])
        return cls(
            triangles=decayed,
            unbiased=tally[:, TOTAL],
            seen=tally[:, SEEN],
            certain=tally[:, CERTAIN],
            variance=tally[:, VARIANCE],
            exact=counter.sampler.exact_until is None,
        )


def count_graph(
    graph: Graph, options: CountOptions, buffer_size: int, progress: Progress
) -> Counts:
    """Count each node's triangles, with at most ``buffer_size`` edges in memory."""
    release_memory()
    fits = buffer_size >= graph.edges.rows
    if fits and options.counting is not Counting.WEIGHTED:
        return Counts.of_exact(exact_triangles(graph.edges, graph.degree, progress))
    if fits:  # weighted counts come from the estimator, which is exact while every edge fits
        buffer_size = max(buffer_size, method_named(options.method).min_buffer)
    return _count_as_stream(graph, options, buffer_size, progress)


def _count_as_stream(
    graph: Graph, options: CountOptions, buffer_size: int, progress: Progress
) -> Counts:
    """Run the chosen estimator over the graph's edges, with repeats if the method takes them."""
    counting = options.counting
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
