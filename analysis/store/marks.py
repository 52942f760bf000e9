"""The nodes that the scatter marks, and where they are on it."""

import json
from collections.abc import Sequence

import numpy as np

from analysis.cases.case import ACCUSER, Case
from analysis.findings.finding import Finding
from analysis.findings.kinds import CORE, GROUP, PERIPHERY
from analysis.store.stored_graph import StoredGraph
from furl.runtime.arrays import to_numpy
from furl.runtime.jit import Array


def mark_columns(
    graph: StoredGraph, flags: Sequence[Finding], cases: Sequence[Case]
) -> dict[str, Array]:
    """List the flags, strongest first, and then the other members of the cases' groups.

    A mark's *look* is the name of its flag's kind, or of its role. It has a height for each column
    of counts. A flag's is the exact count, except by weight. The names are lines of JSON.
    """
    strongest: dict[int, Finding] = {}  # a node may be flagged by several detectors
    for flag in sorted(flags, key=lambda flag: -abs(flag.score)):
        strongest.setdefault(flag.ids[0], flag)
    flags = list(strongest.values())
    looks = {flag.ids[0]: flag.kind.name for flag in flags}
    for role, ids in _group_members(cases).items():
        for node in ids:
            looks.setdefault(node, role)
    rows = graph.rows(list(looks))
    codes = {look: code for code, look in enumerate(dict.fromkeys(looks.values()))}
    names = json.dumps(rows["node"].to_pylist(), separators=("\n", ""))[1:-1]
    columns = {
        "looks": np.array(list(codes), np.str_),
        "mark look": np.array([codes[look] for look in looks.values()], np.uint8),
        "mark id": np.array(list(looks), np.int64),
        "mark name": np.frombuffer(names.encode(), np.uint8),
        "mark degree": to_numpy(rows["degree"]),
    }
    exact = np.array([flag.figures.get("triangles", np.nan) for flag in flags], np.float64)
    for counts in {"calibrated", "triangles", "weighted"}.intersection(rows.column_names):
        columns[f"mark {counts}"] = heights = to_numpy(rows[counts]).astype(np.float64)
        if counts != "weighted":
            np.copyto(heights[: len(flags)], exact, where=~np.isnan(exact))
    return columns


def _group_members(cases: Sequence[Case]) -> dict[str, list[int]]:
    """List the ids in groups by their roles in the cases, the role that counts most first."""
    members: dict[str, list[int]] = {CORE.name: [], ACCUSER: [], PERIPHERY.name: []}
    for case in cases:
        for group in (finding for finding in case.findings if finding.kind is GROUP):
            roles = dict.fromkeys(set(group.nodes).intersection(case.nodes), CORE.name)
            roles |= dict.fromkeys(case.accusers, ACCUSER)
            for name, node in zip(group.nodes + group.others, group.ids, strict=True):
                members[roles.get(name, PERIPHERY.name)].append(node)
    return members
