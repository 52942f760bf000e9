"""Turn scored nodes into findings: red for tightly knit neighbours, and green for a near-star."""

from dataclasses import replace

import numpy as np

from analysis.detectors.detection import Detection
from analysis.detectors.detector import Detector, Extent, Need, Subject
from analysis.findings.finding import Finding
from analysis.findings.kinds import GREEN, GROUP, RED
from analysis.findings.reasons import estimated_reason, node_reason
from furl.exact.recount import components
from furl.runtime.arrays import names_at
from furl.runtime.heap import release_memory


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


def _find_flags(subject: Subject, found: Detection) -> Detection:
    scored = subject.scored
    degrees = scored.degree.astype(np.int64)
    rows = zip(
        scored.nodes.tolist(),
        names_at(subject.graph.names, scored.nodes),
        scored.scores.tolist(),
        degrees.tolist(),
        scored.triangles.round().astype(np.int64).tolist(),
        scored.norm.expected(degrees, scored.triangles).tolist() if scored.norm else [],
        strict=True,
    )
    flags = [
        flag_finding(
            node=node,
            name=name,
            score=score,
            degree=degree,
            triangles=count,
            expected=expected,
            confirmed=subject.extent is not Extent.SAMPLE,
        )
        for node, name, score, degree, count, expected in rows
    ]
    return replace(found, norm=scored.norm, law=scored.law).noting(scored.notes).adding_flags(flags)


FLAGS = Detector(
    name="red and green nodes", kinds=(RED, GREEN), needs=Need.SCORES, find=_find_flags
)


def with_components(subject: Subject, found: Detection) -> Detection:
    """Tell each flag that no group explains how many components its neighbours form."""
    if subject.lacks(Need.EGONETS):
        return found
    release_memory()
    # A red node in a group that scores as much is explained by it at any sensitivity. Components
    # cost the most for just those nodes, so they are not counted there.
    # Groups come strongest first, so in reverse each node ends with its highest score.
    groups = reversed(found.by_kind[GROUP])
    group_scores = {node: group.score for group in groups for node in group.ids}
    flags = found.scored_nodes
    chosen = [
        flag.ids[0]
        for flag in flags
        if (flag.kind is GREEN or flag.score > group_scores.get(flag.ids[0], 0))
        and flag.ids[0] not in subject.scored.without_egonet
    ]
    counts = components(
        subject.graph, np.array(chosen, np.int64), subject.plan.recount_edges, subject.progress
    )
    sizes = zip(counts.count.tolist(), counts.largest.tolist(), strict=True)
    by_id = dict(zip(chosen, sizes, strict=True))
    return found.adding_flags(
        [
            describing_components(flag, *by_id[flag.ids[0]]) if flag.ids[0] in by_id else flag
            for flag in flags
        ]
    )


def describing_components(flag: Finding, count: int, largest: int) -> Finding:
    """Reword a flag's reason to give the number of its neighbours' components, and the largest."""
    figures = flag.figures
    description = node_reason(
        figures["degree"], figures["triangles"], figures["expected"], count, largest
    )
    return replace(flag, description=description)
