"""Ask whether ids that look alike, such as user 1 and movie 1, are two things."""

import re

import numpy as np

from furl.edges.graph import Graph
from furl.reading.tables.headings import names_endpoints
from furl.runtime.arrays import names_at
from furl.runtime.jit import Array
from furl.wording import Note, quoted

_NAMES_CHECKED = 100


def two_sided_question(graph: Graph, headings: list[str], self_loops: int) -> list[Note]:
    """Ask about --two-sided, if the ends' ``headings`` name two things that share a number."""
    stems = {re.sub(r"[\W\d_]+[abuv]?$", "", heading.lower()) for heading in headings}
    if len(stems) < 2 or names_endpoints(headings, surely=False):  # such as user_1 and user_2
        return []
    # The graph does not show a name that is shared within one record, or by two targets.
    is_hidden = self_loops or len(headings) > 2
    suspects = np.arange(len(graph.names)) if is_hidden else _at_both_ends(graph)
    spread = suspects[:: len(suspects) // _NAMES_CHECKED + 1]
    if not any(map(str.isdigit, names_at(graph.names, spread.tolist()))):
        return []
    others = " or ".join(map(quoted, headings[1:]))
    text = (
        f"A number under {quoted(headings[0])} and the same under {others} were taken"
        " for one node. If they are two things, give --two-sided."
    )
    return [Note("perhaps two-sided", text)]


def _at_both_ends(graph: Graph) -> Array:
    """List the nodes that are the source of one edge and the target of another."""
    is_source, is_target = np.zeros((2, len(graph.names)), np.bool_)
    for block in graph.edges.blocks():
        is_source[block[:, 0]] = is_target[block[:, 1]] = True
    return np.flatnonzero(is_source & is_target)
