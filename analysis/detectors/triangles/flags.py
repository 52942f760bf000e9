"""Turn scored nodes into findings: red for tightly knit neighbours, and green for a near-star."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from analysis.estimates.norm import Norm
from analysis.findings.finding import Finding
from analysis.findings.kinds import GREEN, RED
from analysis.findings.reasons import estimated_reason, node_reason
from furl.exact.recount import components
from furl.graph.graph import Graph
from furl.runtime.arrays import names_at
from furl.runtime.jit import Array
from furl.runtime.progress import Progress

FLAG_COLUMNS = (
    *("node", "kind", "rank", "score", "degree"),
    *("triangles", "expected", "confirmed", "group", "reason"),
)


def flag_row(flag: Finding) -> dict[str, Any]:
    """Give a flag's cells under ``FLAG_COLUMNS``."""
    return flag.fields | {
        "kind": flag.kind.name,
        "rank": flag.number,
        "group": flag.figures.get("group"),
        "reason": flag.reason,
    }


def flag_finding(
    *,
    node: int,
    name: str,
    score: float,
    degree: int,
    triangles: int,
    expected: float,
    confirmed: bool = True,
) -> Finding:
    """Make one node's finding. ``expected`` is the usual number of triangles for its degree."""
    if confirmed:
        description = node_reason(degree, triangles, expected)
    else:
        description = estimated_reason(degree, triangles, expected)
    return Finding(
        kind=RED if score > 0 else GREEN,
        nodes=[name],
        ids=[node],
        score=score,
        description=description,
        figures={"degree": degree, "triangles": triangles, "expected": expected},
        basis="graph" if confirmed else "sample",
    )


def flag_findings(
    graph: Graph, norm: Norm, nodes: Array, scores: Array, triangles: Array, confirmed: bool = True
) -> list[Finding]:
    """Make the findings of some of a graph's nodes, in the order given."""
    degrees = graph.degree[nodes].astype(np.int64)
    rows = zip(
        nodes.tolist(),
        names_at(graph.names, nodes),
        scores.tolist(),
        degrees.tolist(),
        triangles.round().astype(np.int64).tolist(),
        norm.usual(degrees).tolist(),
        strict=True,
    )
    return [
        flag_finding(
            node=node,
            name=name,
            score=score,
            degree=degree,
            triangles=count,
            expected=expected,
            confirmed=confirmed,
        )
        for node, name, score, degree, count, expected in rows
    ]


def with_components(
    flags: list[Finding], graph: Graph, chosen: Sequence[int], budget: int, progress: Progress
) -> list[Finding]:
    """Count the connected components among the ``chosen`` nodes' neighbours, for their reasons."""
    counts = components(graph, np.array(chosen, np.int64), budget, progress)
    sizes = zip(counts.count.tolist(), counts.largest.tolist(), strict=True)
    by_id = dict(zip(chosen, sizes, strict=True))
    return [
        describing_components(flag, *by_id[flag.ids[0]]) if flag.ids[0] in by_id else flag
        for flag in flags
    ]


def describing_components(flag: Finding, count: int, largest: int) -> Finding:
    """Reword a flag's reason to give the number of its neighbours' components, and the largest."""
    figures = flag.figures
    description = node_reason(
        figures["degree"], figures["triangles"], figures["expected"], count, largest
    )
    return replace(flag, description=description)
