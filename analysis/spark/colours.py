"""Cut a graph into tasks so that every triangle is in exactly one.

Each node gets one of k colours by its name's hash. There is a task for each choice of three
colours, with repetition, and an edge goes to the k tasks that have both of its colours. Task
{a, b, c} has only edges between different colours, and task {a, a, a} only edges within one.

Task {a, a, b} would also hold the triangles of {a, a, a}. So there each node of colour a comes in
two copies: an edge within a joins copy 0 of its lesser name to copy 1 of the other, and an edge to
b is given to both copies. That leaves each a-a-b triangle once, and no a-a-a triangle at all. A
task's names start with the copy's digit.
"""

import math

from pyspark.sql import DataFrame
from pyspark.sql import functions as sql

from furl.budget import plan_for
from furl.errors import InputError
from furl.options import CountOptions

# Two colours make four tasks. The shuffle is k times the graph, which is why k has a limit.
_FEWEST, _MOST = 2, 64
# A task of the larger size takes a minute or so; one of the smaller is not worth splitting.
_SMALL_TASK_EDGES, _TASK_EDGES = 1_000_000, 50_000_000


def choose_colours(
    options: CountOptions, nodes: int, text_bytes: int, edges: int, hub: int, cores: int
) -> int:
    """The fewest that keep the cores busy with tasks that fit the budget, even a hub's."""
    for colours in range(_FEWEST, _MOST + 1):
        # A hub's edges are spread over the tasks of its colour, at most 4/k of them in one.
        task_edges = math.ceil(6 * edges / colours**2 + 4 * hub / colours)
        share = min(3.3 / colours, 2 * task_edges / nodes)
        try:
            plan_for(options, round(share * nodes), round(share * (text_bytes + nodes)), task_edges)
        except InputError:
            if colours == _MOST:
                raise
            continue
        busy = math.comb(colours + 2, 3) >= cores or task_edges < _SMALL_TASK_EDGES
        if busy and task_edges <= _TASK_EDGES:
            return colours
    return _MOST


def dealt(edges: DataFrame, colours: int, seed: int) -> DataFrame:
    """One partition a task, in a seeded order of its own, so that a retry sees the same stream.

    ``edges`` are distinct, with ``u < v``.
    """
    left, right = (sql.pmod(sql.xxhash64(end, sql.lit(seed)), colours) for end in ("u", "v"))
    rows = edges.select(
        "u",
        "v",
        left.alias("a"),
        right.alias("b"),
        sql.explode(sql.sequence(sql.lit(0), sql.lit(colours - 1))).alias("x"),
    )
    a, b, x, copy = map(sql.col, ("a", "b", "x", "copy"))
    doubled = (a != b) & ((x == a) | (x == b))
    rows = rows.withColumn("copy", sql.explode(sql.sequence(sql.lit(0), doubled.cast("int"))))
    u_copy = sql.when(x == a, copy).otherwise(0)
    v_copy = sql.when(x == b, copy).otherwise((a == b).cast("int"))
    low, high = sql.least(a, b, x), sql.greatest(a, b, x)
    middle = a + b + x - low - high
    # The combinatorial number system gives the choices the numbers 0, 1, 2 and so on.
    task = high * (high + 1) * (high + 2) / 6 + middle * (middle + 1) / 2 + low
    names = (
        sql.concat(digit.cast("string"), sql.col(end)).alias(end)
        for digit, end in ((u_copy, "u"), (v_copy, "v"))
    )
    return (
        rows.select(*names, task.cast("int").alias("task"))
        .repartitionById(math.comb(colours + 2, 3), "task")
        .sortWithinPartitions(sql.xxhash64("u", "v", sql.lit(seed)), "u", "v")
        .select("u", "v")
    )
