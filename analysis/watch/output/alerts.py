"""An alert is a finding as one line of JSON. This is its format, both ways."""

from datetime import UTC, datetime
from typing import Any

import numpy as np

from analysis.findings.finding import Basis, Finding
from analysis.findings.kinds import EPISODE, GROUP
from analysis.pipeline import kinds
from furl.graph.rows import SECOND, Span

Alert = dict[str, Any]

# An alert's ``evidence``, by its finding's basis.
_EVIDENCE = {"graph": "all", "window": "recent", "journal": "recent", "sample": "sample"}
_BASES: dict[str, Basis] = {"all": "graph", "recent": "journal", "sample": "sample"}


def alert_of(
    finding: Finding, *, number: int, position: int, group_number: int, earlier: Finding | None
) -> Alert:
    """Make the alert for a finding that was seen after ``position`` records.

    An alert's ``kind`` is the finding's shape. If that is a group's, it gets the ``group_number``.
    ``earlier`` is what the finding has grown from, as ``finding_of`` gives it.
    """
    is_group = finding.shape == GROUP.name
    alert: Alert = {"kind": finding.shape}
    if is_group:
        alert["group"] = group_number
    alert |= finding.fields
    if is_group:  # so that a reader finds an episode's nodes where it finds any other's
        alert["core"] = finding.nodes
    elif len(finding.nodes) == 1:
        alert["node"] = finding.nodes[0]
    alert |= {
        "confirmed": finding.basis != "sample",
        "reason": finding.reason,
        "position": position,
        "evidence": _EVIDENCE[finding.basis],
    }
    if finding.span:
        alert |= finding.span.exported()
    alert["time"] = datetime.now(UTC).isoformat(timespec="seconds")
    alert |= {"alert": number, "grown_from": earlier and earlier.number}
    if earlier:
        new = len(set(finding.nodes) - set(earlier.nodes))
        alert["reason"] += (
            f" It has grown since alert {earlier.number}: {new:,} of its {len(finding.nodes):,}"
            " main nodes are new."
        )
    return alert


def finding_of(alert: Alert) -> Finding:
    """Read back enough of an alert's finding to match it with others.

    It has no ids, and its ``number`` is the alert's.
    """
    is_episode = all(name in alert for name in EPISODE.fields)
    kind = EPISODE if is_episode else kinds()[alert["kind"]]
    has_span = "start" in kind.fields
    return Finding(
        kind=kind,
        nodes=[alert[kind.main_field]] if kind.is_flag else alert[kind.main_field],
        others=alert.get(kind.other_field, []),
        ids=[],
        score=alert.get("score", 0.0),
        description=alert.get("reason", ""),
        figures={"shape": alert["kind"], "direction": alert.get("direction")},
        span=Span(micros_of(alert["start"]), micros_of(alert["end"])) if has_span else None,
        basis="window" if has_span else _BASES[alert["evidence"]],
        number=alert.get("alert", 0),
    )


def micros_of(time: str | float) -> int:
    """Read either end of ``Span.exported``."""
    if isinstance(time, str):
        return int(np.datetime64(time.removesuffix("+00:00"), "us").astype(np.int64))
    return round(time * SECOND)
