"""Partition a graph into tasks by node colouring, so that every triangle is in exactly one.

Each node gets one of k colours by its name's hash. There is a task for each choice of three
colours, with repetition, and an edge goes to the k tasks that have both of its colours. Task
{a, b, c} has only edges between different colours, and task {a, a, a} only edges within one.

Task {a, a, b} would also hold the triangles of {a, a, a}. So there each node of colour a comes in
two copies: an edge within a joins copy 0 of its lesser name to copy 1 of the other, and an edge to
b is given to both copies. That leaves each a-a-b triangle once, and no a-a-a triangle at all.

Within a task, each name is prefixed with a digit, its *tag*:

- ``ONE_COLOUR_TAG`` in task {a, a, a}, where a node has all its neighbours of its own colour;
- ``DOUBLED_TAG`` for the b nodes of task {a, a, b}, which see each neighbour of colour a twice;
- otherwise the number of the copy, 0 or 1.

So a node's degree is its degree under the first tag, plus half of its degrees under the second.
"""

import math

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as sql

from furl.budget import plan_for
from furl.errors import InputError
from furl.options.counting import CountOptions

DOUBLED_TAG, ONE_COLOUR_TAG = 2, 3
# With two colours a task is larger than the graph. The shuffle is k times it, so k has a limit.
_COLOUR_COUNTS = (1, *range(3, 65))
# A task of this size takes a minute or two.
_MAX_TASK_EDGES = 50_000_000
# With k colours, a task has about this many times m/k² of the m edges,
_TASK_EDGES_FACTOR = 6
# up to this many times d/k of a hub's d edges, which are spread over the tasks of its colour,
_TASK_HUB_FACTOR = 4
# and up to this many times n/k of the n nodes: three colours' worth, and a margin.
_TASK_NODES_FACTOR = 3.3


def choose_colours(
    options: CountOptions, nodes: int, text_bytes: int, edges: int, max_degree: int
) -> int:
    """Choose the fewest colours whose tasks all fit the budget. The cluster's size has no say.

    ``text_bytes`` is the total length of the nodes' names.
    """
    for colours in _COLOUR_COUNTS:
        mean_edges = _TASK_EDGES_FACTOR * edges / colours**2
        hub_edges = _TASK_HUB_FACTOR * max_degree / colours
        task_edges = min(math.ceil(mean_edges + hub_edges), edges)
        node_share = 1.0
        if colours > 1:
            node_share = min(_TASK_NODES_FACTOR / colours, 2 * task_edges / nodes)
        tagged_bytes = text_bytes + nodes
        try:
            plan_for(
                options, round(node_share * nodes), round(node_share * tagged_bytes), task_edges
            )
        except InputError:
            if colours == _COLOUR_COUNTS[-1]:
                raise
            continue
        if task_edges <= _MAX_TASK_EDGES:
            break
    return colours


def is_one_task(options: CountOptions, records: int, text_bytes: int) -> bool:
    """Tell whether some records would fit one task even if no edge and no name came twice."""
    try:
        colours = choose_colours(
            options, nodes=2 * records, text_bytes=text_bytes, edges=records, max_degree=0
        )
    except InputError:
        return False
    return colours == 1


def partition_into_tasks(edges: DataFrame, colours: int, seed: int) -> DataFrame:
    """Make a frame of tagged edges with one partition for each task.

    Each is in a seeded random order, so that a retried task sees the same stream. ``edges`` have
    ``u < v``, and may repeat.
    """
    if colours == 1:  # nothing has to be shuffled, here or when the task's figures are summed
        tasks = edges.select(
            _tagged(sql.lit(ONE_COLOUR_TAG), "u"), _tagged(sql.lit(ONE_COLOUR_TAG), "v")
        ).coalesce(1)
    else:
        tasks = _edges_by_task(edges, colours, seed).repartitionById(
            math.comb(colours + 2, 3), "task"
        )
    return tasks.sortWithinPartitions(sql.xxhash64("u", "v", sql.lit(seed))).select("u", "v")


def _tagged(tag: Column, end: str) -> Column:
    return sql.concat(tag.cast("string"), sql.col(end)).alias(end)


def _edges_by_task(edges: DataFrame, colours: int, seed: int) -> DataFrame:
    """List each edge, tagged, once for each of its tasks and copies.

    Its ends have the colours a and b, and x is the task's third colour.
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
    one_colour = sql.when((a == b) & (x == a), ONE_COLOUR_TAG)
    u_tag = one_colour.when(x == a, copy).when(x == b, DOUBLED_TAG).otherwise(0)
    v_tag = one_colour.when(x == b, copy).when(x == a, DOUBLED_TAG).otherwise((a == b).cast("int"))
    low, high = sql.least(a, b, x), sql.greatest(a, b, x)
    middle = a + b + x - low - high
    # The combinatorial number system gives the choices the numbers 0, 1, 2 and so on.
    task = high * (high + 1) * (high + 2) / 6 + middle * (middle + 1) / 2 + low
    return rows.select(_tagged(u_tag, "u"), _tagged(v_tag, "v"), task.cast("int").alias("task"))
