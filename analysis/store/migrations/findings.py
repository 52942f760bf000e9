"""Read the findings of runs of versions 1 and 2, which stored each kind in a form of its own.

Nothing is rewritten on disk. Those versions stored ids alone, except for flagged nodes.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from analysis.detectors.detection import Detection
from analysis.detectors.flags import describing_components, flag_finding
from analysis.detectors.groups import group_finding
from analysis.findings.finding import Finding, unpack_links
from analysis.findings.kinds import EPISODE, GROUP, RING
from analysis.store.run_files import RunFiles
from analysis.store.stored_graph import StoredGraph, open_graph
from analysis.store.summary import Summary
from furl.graph.rows import Span

_Stored = dict[str, Any]
_Names = Callable[[list[int]], list[str]]
# The fields in which groups, episodes and rings had their ids.
_ID_FIELDS = ("core", "periphery", "nodes", "members", "shared")


def detection_of_version_2(stored: _Stored, files: RunFiles, summary: Summary) -> Detection:
    """Read an old ``findings.json``. Version 1 is version 2 with fewer fields."""
    detection = Detection(
        by_kind={},
        norm=summary.norm,
        law=summary.fit,
        former={int(node): name for node, name in stored.get("former", {}).items()},
        two_sided=stored.get("two_sided", False),
    )
    graph = open_graph(files, summary.evidence, detection.former, lambda _: None)
    detection = detection.adding_flags(_flags(detection, stored))
    readers = {GROUP: _group, EPISODE: _episode, RING: _ring}
    for kind, read in readers.items():
        entries = stored.get(f"{kind.name}s")
        if entries is not None:  # or else none were sought
            names = _name_lookup(entries, graph)
            detection = detection.adding(kind, [read(entry, names) for entry in entries])
    return detection


def _name_lookup(entries: list[_Stored], graph: StoredGraph) -> _Names:
    """Read all the names that some entries need at once, as each read goes to the disk."""
    ids = [node for entry in entries for name in _ID_FIELDS for node in entry.get(name, ())]
    name_of = dict(zip(ids, graph.names(ids), strict=True))
    return lambda ids: [name_of[node] for node in ids]


def _flags(detection: Detection, stored: _Stored) -> list[Finding]:
    if detection.norm is None:
        return []
    entries = stored["candidates"]
    flags = []
    usual = detection.norm.usual(np.array([entry["degree"] for entry in entries]))
    for entry, expected in zip(entries, usual.tolist(), strict=True):
        flag = flag_finding(
            node=entry["id"],
            name=entry["name"],
            score=entry["score"],
            degree=entry["degree"],
            triangles=entry["triangles"],
            expected=expected,
            confirmed=stored["confirmed"],
        )
        if entry["components"]:
            flag = describing_components(flag, entry["components"], entry["largest"])
        flags.append(replace(flag, story=entry.get("story", "")))
    return flags


def _group(entry: _Stored, names: _Names) -> Finding:
    arguments = {name: value for name, value in entry.items() if name != "story"}
    group = group_finding(names=names(entry["core"] + entry["periphery"]), **arguments)
    return replace(group, story=entry.get("story", ""))


def _episode(entry: _Stored, names: _Names) -> Finding:
    return Finding(
        kind=EPISODE,
        nodes=names(entry["nodes"]),
        others=names(entry["periphery"]),
        ids=entry["nodes"] + entry["periphery"],
        score=entry["score"],
        description=entry["reason"],
        figures={"shape": entry["kind"]},
        span=Span(**entry["span"]),
        basis="window",
        lasting_key=entry.get("key", ""),
    )


def _ring(entry: _Stored, names: _Names) -> Finding:
    ring = Finding(
        kind=RING,
        nodes=names(entry["members"]),
        others=names(entry["shared"]),
        ids=entry["members"] + entry["shared"],
        score=entry["score"],
        description=entry["reason"],
        figures={"links": entry["bits"], "outsiders": entry["outsiders"]},
    )
    return replace(ring, figures=ring.figures | {"density": float(unpack_links(ring).mean())})
