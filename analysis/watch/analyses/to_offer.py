"""From a detection in a watch to the findings that may become alerts."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from analysis.detectors.detection import Detection
from analysis.findings.finding import Finding
from analysis.findings.kinds import RED
from furl.graph.adjacency import Adjacency


def findings_to_offer(detection: Detection, lists: Adjacency, sensitivity: float) -> list[Finding]:
    """List what passes the threshold, groups first, as each stands for its members.

    A red node gets the figure ``red_neighbours``, by which the announcer tells that a group may be
    forming around it.
    """
    findings = detection.findings(sensitivity)
    findings.sort(
        key=lambda finding: (finding.basis == "window", finding.kind.is_flag, finding.score < 0)
    )
    red = sorted(detection.by_kind[RED], key=lambda flag: flag.ids)
    red_ids = np.array([flag.ids[0] for flag in red], np.int64)
    lone_ids = np.array(sorted(flag.ids[0] for flag in findings if flag.kind is RED), np.int64)
    neighbours = defaultdict(list)
    for rows, columns in lists.edges_between(lone_ids, red_ids):
        for node, place in zip(lone_ids[rows].tolist(), columns.tolist(), strict=True):
            neighbours[node].append(red[place].name)
    return [
        replace(finding, figures=finding.figures | {"red_neighbours": neighbours[finding.ids[0]]})
        if finding.kind is RED
        else finding
        for finding in findings
    ]
