"""Cut a graph into tasks so that every triangle is in exactly one.

Each node gets one of k colours by its name's hash. There is a task for each choice of three
colours, with repetition, and an edge goes to the k tasks that have both of its colours. Task
{a, b, c} has only edges between different colours, and task {a, a, a} only edges within one.

Task {a, a, b} would also hold the triangles of {a, a, a}. So there each node of colour a comes in
two copies: an edge within a joins copy 0 of its lesser name to copy 1 of the other, and an edge to
b is given to both copies. That leaves each a-a-b triangle once, and no a-a-a triangle at all.

A task's names start with a digit: the copy's, or ``DOUBLED`` for the b nodes there, which see each
neighbour of colour a twice, or ``PLAIN`` in task {a, a, a}. Those two kinds add up to the degrees.
"""

import math

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as sql

from furl.budget import plan_for
from furl.errors import InputError
from furl.options import CountOptions

DOUBLED, PLAIN = 2, 3
# With two colours a task is larger than the graph. The shuffle is k times it, so k has a limit.
_CHOICES = (1, *range(3, 65))
# A task of this size takes a minute or two.
_TASK_EDGES = 50_000_000


def choose_colours(options: CountOptions, nodes: int, text_bytes: int, edges: int, hub: int) -> int:
    """The fewest with tasks that fit the budget, even a hub's. The cluster's size has no say."""
    for colours in _CHOICES:
        # A hub's edges are spread over the tasks of its colour, at most 4/k of them in one.
        task_edges = min(math.ceil(6 * edges / colours**2 + 4 * hub / colours), edges)
        share = min(3.3 / colours, 2 * task_edges / nodes) if colours > 1 else 1
        try:
            plan_for(options, round(share * nodes), round(share * (text_bytes + nodes)), task_edges)
        except InputError:
            if colours == _CHOICES[-1]:
                raise
            continue
        if task_edges <= _TASK_EDGES:
            break
    return colours


def is_one_task(options: CountOptions, records: int, text_bytes: int) -> bool:
    """Whether some records would fit one task even if no edge and no name came twice."""
    try:
        return choose_colours(options, 2 * records, text_bytes, records, 0) == 1
    except InputError:
        return False


def dealt(edges: DataFrame, colours: int, seed: int) -> DataFrame:
    """One partition a task, in a seeded order of its own, so that a retry sees the same stream.

    ``edges`` have ``u < v``, and may repeat.
    """
    if colours == 1:  # nothing has to be shuffled, here or when the task's figures are summed
        tasks = edges.select(_named(sql.lit(PLAIN), "u"), _named(sql.lit(PLAIN), "v")).coalesce(1)
    else:
        tasks = _coloured(edges, colours, seed).repartitionById(math.comb(colours + 2, 3), "task")
    return tasks.sortWithinPartitions(sql.xxhash64("u", "v", sql.lit(seed))).select("u", "v")


def _named(digit: Column, end: str) -> Column:
    return sql.concat(digit.cast("string"), sql.col(end)).alias(end)


def _coloured(edges: DataFrame, colours: int, seed: int) -> DataFrame:
    """Each edge once for each of its tasks."""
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
    plain = sql.when((a == b) & (x == a), PLAIN)
    u_digit = plain.when(x == a, copy).when(x == b, DOUBLED).otherwise(0)
    v_digit = plain.when(x == b, copy).when(x == a, DOUBLED).otherwise((a == b).cast("int"))
    low, high = sql.least(a, b, x), sql.greatest(a, b, x)
    middle = a + b + x - low - high
    # The combinatorial number system gives the choices the numbers 0, 1, 2 and so on.
    task = high * (high + 1) * (high + 2) / 6 + middle * (middle + 1) / 2 + low
    return rows.select(_named(u_digit, "u"), _named(v_digit, "v"), task.cast("int").alias("task"))
